//! The edge lists of networkx: two nodes and a Python dictionary, as in `a b {'weight': 0.5}`.
//!
//! A line becomes a row of the nodes, the attributes that are declared, and the degree.

use std::ops::Range;

use super::columns::Columns;
use super::header::{DEGREE_ALIASES, declared_keys, key};
use crate::diagnostic::{Diagnostic, Place};
use crate::facts::cell::excerpt;
use crate::facts::rows::row::{BLANKS, Row, is_padding, opens_comment};
use crate::value::schema::{DEGREE, Measure, NO_DEGREE, Schema};

/// The edges from which the attributes of a list are told.
const SAMPLE_EDGES: usize = 200;
/// The delimiters other than blanks.
const MARKS: [char; 4] = ['\t', ',', ';', '|'];

pub(in crate::facts) struct EdgeList {
    delimiter: char,
    /// The attributes that give the arguments after the nodes.
    arguments: Vec<String>,
    /// The attribute that gives the degree. An edge without it has the degree 1.
    degree: Option<String>,
    measure: Measure,
}

/// Where the parts of an edge lie in its line.
struct Edge {
    nodes: [Range<usize>; 2],
    /// Each attribute's name, as [`key`] spells it, and its value.
    attributes: Vec<(String, Range<usize>)>,
}

pub(in crate::facts) fn is_comment(line: &str) -> bool {
    opens_comment(line, true) || (line.trim_start().starts_with('#') && !line.ends_with('}'))
}

/// What stands before the first dictionary, unless another mark splits every line, as in a table
/// whose last column ends in braces.
fn delimiter<'a>(lines: impl Iterator<Item = &'a str> + Clone) -> Option<char> {
    let before = lines.clone().find_map(|line| line.split_once('{'))?.0;
    let mark = before.trim_end_matches(' ').chars().next_back().filter(|last| MARKS.contains(last));
    let splits_all = |mark: char| {
        lines.clone().all(|line| line.split('{').next().is_some_and(|it| it.contains(mark)))
    };
    let is_table = MARKS.into_iter().any(|other| Some(other) != mark && splits_all(other));
    mark.or(before.ends_with(' ').then_some(' ')).filter(|_| !is_table)
}

impl EdgeList {
    /// Recognises a list by its first edges, if the relation's further columns are attributes.
    pub(super) fn detect(
        text: &str,
        file: &str,
        lines_above: usize,
        schema: &Schema,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Option<(EdgeList, Columns)>, Diagnostic> {
        let lines = text.lines().zip(lines_above + 1..);
        let lines = lines.filter(|(line, _)| !line.trim().is_empty() && !is_comment(line));
        let lines = lines.take(SAMPLE_EDGES);
        let first = lines.clone().next().filter(|_| schema.dialect.header != Some(true));
        let (Some((first, number)), Some(further)) = (first, schema.columns.get(2..)) else {
            return Ok(None);
        };
        let chosen = schema.dialect.delimiter.map(char::from);
        let Some(delimiter) = chosen.or_else(|| delimiter(lines.clone().map(|(line, _)| line)))
        else {
            return Ok(None);
        };
        let edges = lines.filter_map(|(line, _)| Some((line, Edge::of(line, delimiter)?)));
        let edges: Vec<(&str, Edge)> = edges.collect();
        let has_dictionary = |(line, edge): &(&str, Edge)| line[edge.nodes[1].end..].contains('{');
        let is_header = |edge: Edge| {
            let names = edge.nodes.map(|node| key(&first[node]));
            !first.contains('{') && declared_keys(schema).iter().any(|name| names.contains(name))
        };
        if Edge::of(first, delimiter).is_none_or(is_header) || !edges.iter().any(has_dictionary) {
            return Ok(None);
        }
        let attributes = edges.iter().flat_map(|(_, edge)| &edge.attributes);
        let mut free: Vec<&str> = attributes.map(|(name, _)| name.as_str()).collect();
        free.sort_unstable();
        free.dedup();
        let found = |name: &String| free.contains(&name.as_str());
        let arguments = further.iter().map(|it| it.name.as_deref().map(key).filter(found));
        let Some(arguments) = arguments.collect::<Option<Vec<String>>>() else { return Ok(None) };

        let place = Place::new(file, number, 3).showing(first, 0..first.len());
        let names = || {
            [DEGREE]
                .into_iter()
                .chain(DEGREE_ALIASES)
                .map(str::to_owned)
                .filter(|it| !arguments.contains(it))
        };
        let measure = schema.dialect.measure;
        let degree = match schema.dialect.degree.as_deref() {
            Some(NO_DEGREE) => None,
            Some(name) if found(&key(name)) => Some(key(name)),
            Some(name) => {
                let error = Diagnostic::error(format!(
                    "the edges have no `{name}` for the {}",
                    measure.name()
                ));
                return Err(error.at(place).suggesting(name, free.into_iter()));
            }
            // The first edges may all lack the weight that later ones have.
            None => names().find(found).or(names().find(|name| name == DEGREE_ALIASES[0])),
        };
        free.retain(|name| !arguments.iter().chain(&degree).any(|used| used == name));
        if !free.is_empty() && schema.dialect.degree.is_none() {
            let listed: Vec<String> = free.iter().take(8).map(|name| excerpt(name)).collect();
            let (relation, listed) = (&schema.relation, listed.join(", "));
            let message =
                format!("attributes that `{relation}` does not declare are skipped: {listed}");
            let hint = "name the attribute of the degree `with degree = \"NAME\"`, or `\"none\"`";
            warnings.push(Diagnostic::warning(message).at(place).with_hint(hint));
        }
        let arity = schema.columns.len();
        let columns = Columns {
            arguments: (0..arity).collect(),
            measure,
            degree: Some(arity),
            width: arity + 1,
        };
        Ok(Some((EdgeList { delimiter, arguments, degree, measure }, columns)))
    }

    /// Replaces the cells of a row, which was split at blanks, by those of its edge.
    pub(in crate::facts) fn split(&self, row: &mut Row) -> Result<(), Diagnostic> {
        let Some(edge) = Edge::of(&row.source, self.delimiter) else {
            let message = "this line is not an edge like those above it";
            let hint = "an edge is two nodes and its attributes, as in `a b {'weight': 0.5}`";
            return Err(Diagnostic::error(message).at(row.whole_place()).with_hint(hint));
        };
        let value = |name| edge.attributes.iter().rfind(|(other, _)| other == name);
        let end = row.source.len()..row.source.len();
        row.cells.clear();
        for node in &edge.nodes {
            row.push_source(node.clone());
            row.normalise_last();
        }
        for name in &self.arguments {
            let missing = || row.fault(end.start, format!("this edge has no `{name}`"));
            push_value(row, value(name).ok_or_else(missing)?.1.clone())?;
        }
        match self.degree.as_ref().and_then(value) {
            Some((_, degree)) => push_value(row, degree.clone())?,
            None => row.push(if self.measure == Measure::Cost { "0" } else { "1" }, end, false),
        }
        Ok(())
    }
}

impl Edge {
    fn of(line: &str, delimiter: char) -> Option<Edge> {
        let is_blanks = delimiter == char::from(BLANKS);
        let is_end = |c: char| c == delimiter || (is_blanks && c == '\t');
        let node = |from: usize| {
            let rest = line.get(from..)?;
            let start = if is_blanks { trimmed(line, from..line.len()).start } else { from };
            let end = rest[start - from..].find(is_end).map_or(line.len(), |at| start + at);
            let node = trimmed(line, start..end);
            let is_node = !node.is_empty() && !line[node.clone()].starts_with(['{', '"']);
            is_node.then_some((node, end + 1))
        };
        let (first, next) = node(0)?;
        let (second, next) = node(next)?;
        let rest = trimmed(line, next.min(line.len())..line.len());
        let attributes = if rest.is_empty() { Vec::new() } else { dictionary(line, rest.start)? };
        Some(Edge { nodes: [first, second], attributes })
    }
}

fn trimmed(line: &str, range: Range<usize>) -> Range<usize> {
    let rest = line[range.clone()].trim_start_matches(is_padding);
    let start = range.end - rest.len();
    start..start + rest.trim_end_matches(is_padding).len()
}

/// The items of the dictionary that opens at `open`, which only a comment may follow.
fn dictionary(line: &str, open: usize) -> Option<Vec<(String, Range<usize>)>> {
    let mut bytes = line[open..].strip_prefix('{')?.bytes().zip(open + 1..);
    let (mut items, mut start, mut colon) = (Vec::new(), open + 1, None);
    let (mut depth, mut quote) = (0usize, None);
    while let Some((byte, at)) = bytes.next() {
        match byte {
            b'\\' if quote.is_some() => drop(bytes.next()),
            _ if quote.is_some() => quote = quote.filter(|&quote| quote != byte),
            b'\'' | b'"' => quote = Some(byte),
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' if depth > 0 => depth -= 1,
            b':' if depth == 0 => colon = colon.or(Some(at)),
            b',' | b'}' if depth == 0 => {
                if let Some(colon) = colon.take() {
                    let name = key(line[start..colon].trim().trim_matches(['\'', '"']));
                    items.push((name, trimmed(line, colon + 1..at)));
                } else if !line[start..at].trim().is_empty() {
                    return None;
                }
                start = at + 1;
                if byte == b'}' {
                    let rest = line[start..].trim_start();
                    return (rest.is_empty() || rest.starts_with('#')).then_some(items);
                }
            }
            _ => {}
        }
    }
    None
}

/// Adds a Python value as a cell: a string without its quotes, and NumPy's `np.float64(0.5)` as
/// the number within.
fn push_value(row: &mut Row, source: Range<usize>) -> Result<(), Diagnostic> {
    let value = &row.source[source.clone()];
    let within =
        value.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    let value = within.unwrap_or(value);
    let string = ['\'', '"'].iter().find_map(|&it| value.strip_prefix(it)?.strip_suffix(it));
    let content = string.map_or(Some(value.to_owned()), unescaped);
    let is_quoted = string.is_some();
    let content = content.filter(|content| content.len() <= crate::diagnostic::limits::TEXT_BYTES);
    let unread = || row.fault(source.start, "this text is too long, or has an unknown escape");
    row.push(&content.ok_or_else(unread)?, source, is_quoted);
    row.normalise_last();
    Ok(())
}

/// Undoes the escapes that Python's `repr` writes.
fn unescaped(string: &str) -> Option<String> {
    let (mut text, mut rest) = (String::new(), string);
    while let Some((before, escape)) = rest.split_once('\\') {
        let (kind, after) = escape.split_at_checked(1)?;
        let length = match kind {
            "x" => 2,
            "u" => 4,
            "U" => 8,
            _ => 0,
        };
        let (digits, after) = after.split_at_checked(length)?;
        text.push_str(before);
        text.push(match kind {
            "n" => '\n',
            "r" => '\r',
            "t" => '\t',
            "\\" | "'" | "\"" => kind.parse().ok()?,
            _ => char::from_u32(u32::from_str_radix(digits, 16).ok()?)?,
        });
        rest = after;
    }
    Some(text + rest)
}
