//! Recognises a header, and a first row that only looks like one.

use super::sample::{Line, Sample};
use crate::facts::cell::number::{Decimal, Numbers};
use crate::facts::cell::{GUARD, excerpt, is_numeric, unguarded};
use crate::facts::rows::row::{BLANKS, COMMENT_MARKS};
use crate::value::schema::{COST, ColumnType, DEGREE, Schema, names_beside_cost, written_names};

/// The names that give the degree when no column is called `degree`.
pub(super) const DEGREE_ALIASES: [&str; 4] = ["weight", "confidence", "probability", "score"];

/// How far down a header is looked for.
const TITLE_ROWS: usize = 30;
/// Words that head columns far more often than they fill them.
const HEADINGS: [&str; 28] = [
    "child",
    "class",
    "col",
    "column",
    "destination",
    "dst",
    "entity",
    "from",
    "head",
    "id",
    "item",
    "key",
    "label",
    "name",
    "node",
    "object",
    "parent",
    "predicate",
    "relation",
    "source",
    "src",
    "subject",
    "tail",
    "target",
    "to",
    "type",
    "user",
    "value",
];

pub(super) struct Header {
    /// The position among the sample's lines.
    pub(super) index: usize,
    /// Each column's name, as [`key`] spells it.
    pub(super) names: Vec<String>,
}

/// The spelling under which names are compared: `First Name` is `first_name`.
pub(in crate::facts) fn key(name: &str) -> String {
    let name = name.trim();
    let name = if unguarded(name) == name { name } else { name.trim_start_matches(GUARD) };
    name.to_lowercase().replace([' ', '\u{a0}', '-'], "_")
}

pub(in crate::facts) fn declared_keys(schema: &Schema) -> Vec<String> {
    schema.columns.iter().filter_map(|column| column.name.as_deref()).map(key).collect()
}

/// The name by which each argument is found in a header. In a file that Gradus wrote it is the
/// written one, which for an argument called `degree` is `degree_`.
pub(in crate::facts) fn argument_keys(schema: &Schema, header: &[String]) -> Vec<Option<String>> {
    let declared = schema.columns.iter().map(|column| column.name.clone());
    let written: Vec<String> = written_names(declared.clone()).iter().map(|it| key(it)).collect();
    let has_degree = header.iter().any(|name| name == DEGREE);
    if has_degree && header[..header.len() - 1] == written {
        return written.into_iter().map(Some).collect();
    }
    let beside_cost = names_beside_cost(&written);
    if beside_cost != written
        && header.split_last().is_some_and(|(last, rest)| last == COST && rest == beside_cost)
    {
        return beside_cost.into_iter().map(Some).collect();
    }
    let renamed: Vec<Option<String>> =
        declared.clone().zip(written).map(|(name, written)| name.and(Some(written))).collect();
    if has_degree && renamed.iter().flatten().all(|name| header.contains(name)) {
        return renamed;
    }
    declared.map(|name| name.as_deref().map(key)).collect()
}

fn names_degree(name: &str, schema: &Schema) -> bool {
    name == DEGREE
        || DEGREE_ALIASES.contains(&name)
        || schema.dialect.degree.as_deref().is_some_and(|chosen| key(chosen) == name)
}

impl Header {
    pub(super) fn at(sample: &Sample, index: usize) -> Header {
        let line = &sample.lines[index];
        let mut names: Vec<String> = line.cells.iter().map(|cell| key(cell)).collect();
        if line.is_marked {
            names[0] = key(line.cell(0).trim_start_matches(COMMENT_MARKS));
            if names[0].is_empty() && sample.delimiter == BLANKS {
                names.remove(0);
            }
        }
        // R gives the column of row numbers no cell in the header.
        let below = sample.data(index + 1);
        let is_numbered = |line: &Line| {
            line.cells.len() == names.len() + 1 && line.cell(0).parse::<u64>().is_ok()
        };
        if line.starts_quoted
            && below.clone().all(is_numbered)
            && below.clone().count() > 1
            && below.zip(1..).all(|(line, number)| line.cell(0).parse() == Ok(number))
        {
            names.insert(0, String::new());
        }
        Header { index, names }
    }
}

/// The first row that holds every declared name or, if none is declared, that names the degree.
pub(super) fn find(sample: &Sample, schema: &Schema) -> Option<Header> {
    if schema.dialect.header == Some(false) {
        return None;
    }
    let declared = declared_keys(schema);
    let comments = sample.lines.iter().take_while(|line| line.is_marked).count();
    let end = sample.lines.len().min(comments + TITLE_ROWS);
    let mut candidates = (0..end).map(|at| Header::at(sample, at));
    candidates.find(|Header { index, names }| {
        let has_names = if declared.is_empty() {
            names.len() > schema.columns.len()
                && (names.iter().any(|name| names_degree(name, schema))
                    || (names[schema.columns.len()..] == [COST]
                        && has_written_costs(sample, *index)))
                && !names.iter().any(|name| is_numeric(name))
        } else {
            declared.iter().all(|name| names.contains(name))
        };
        has_names && !is_prose(sample, *index, names, schema)
    })
}

/// Whether the rows below a header end in costs that never fall, as in a file that Gradus wrote.
pub(super) fn has_written_costs(sample: &Sample, header: usize) -> bool {
    let last = sample.lines[header].cells.len() - 1;
    let cost = |line: &Line| line.cell(last).parse::<f64>().ok().filter(|cost| *cost >= 0.0);
    let costs: Option<Vec<f64>> = sample.data(header + 1).map(cost).collect();
    sample.delimiter == b',' && costs.is_some_and(|costs| costs.is_sorted())
}

/// Whether a line holds the names only as a comment or a title may, among other words.
fn is_prose(sample: &Sample, index: usize, names: &[String], schema: &Schema) -> bool {
    let is_blanks = sample.delimiter == BLANKS;
    let width = sample.usual_width(index + 1);
    let is_phrase = is_blanks
        && schema.dialect.delimiter.is_none()
        && schema.columns.len() == 1
        && !names.iter().any(|name| names_degree(name, schema));
    let is_loose = is_blanks || sample.lines[index].is_marked;
    let is_below_data =
        sample.lines[index].is_comment && sample.lines[..index].iter().any(|line| !line.is_marked);
    is_phrase || is_below_data || (is_loose && width > 0 && width != names.len())
}

/// What a first row that does not hold the declared names seems to be.
pub(super) enum Likeness {
    Fact,
    /// A row of words of which nothing can be told.
    Either,
    /// A header, for the reason given.
    Header(String),
}

pub(super) fn likeness(sample: &Sample, index: usize, schema: &Schema) -> Likeness {
    let first = &sample.lines[index];
    let below = sample.data(index + 1);
    let is_number = |cell: &str| Numbers::new(Decimal::Unknown).is_number(cell);
    let all_below = |column: usize, test: &dyn Fn(&str) -> bool| {
        below.clone().next().is_some() && below.clone().all(|line| test(line.cell(column)))
    };
    let mut columns = 0..first.cells.len();
    // pandas leaves the cell above its index empty.
    let numbered = columns.clone().skip(usize::from(first.cell(0).is_empty()));
    if numbered.len() > 1
        && numbered
            .clone()
            .zip(0..)
            .all(|(column, number)| first.cell(column).parse() == Ok(number))
        && numbered.clone().any(|column| all_below(column, &|cell| !is_number(cell)))
    {
        return Likeness::Header("it numbers the columns".to_owned());
    }
    if first.cells.iter().any(|cell| is_number(cell)) {
        return Likeness::Fact;
    }
    let names = Header::at(sample, index).names;
    let declared = declared_keys(schema);
    if declared.iter().any(|name| names.contains(name)) {
        let missing = declared.iter().filter(|name| !names.contains(name));
        let missing: Vec<String> = missing.map(|name| format!("`{name}`")).collect();
        if !missing.is_empty() {
            return Likeness::Header(format!(
                "it has declared names but lacks {}",
                missing.join(", ")
            ));
        }
        let width = sample.usual_width(index + 1);
        if width > 0 && width != names.len() {
            return Likeness::Header(format!(
                "it has {} cells, and the rows below have {width}",
                names.len()
            ));
        }
    }
    let is_domain = |column: usize| {
        schema.columns.get(column).is_some_and(|c| matches!(c.kind, ColumnType::Domain(..)))
    };
    if let Some(column) = columns.find(|&c| !is_domain(c) && all_below(c, &is_number)) {
        return Likeness::Header(format!("{} stands above numbers", excerpt(first.cell(column))));
    }

    let is_heading = |name: &String| {
        let stem = name.trim_end_matches("_id").trim_end_matches(|c: char| !c.is_alphabetic());
        HEADINGS.contains(&stem) || names_degree(name, schema)
    };
    let headings = names.iter().filter(|name| is_heading(name)).count();
    // A copy of the whole row is no evidence: files that were joined repeat their header.
    let others = below.clone().filter(|line| line.cells != first.cells);
    let recurs = |cell: &String| others.clone().any(|line| line.cells.contains(cell));
    if first.cells.iter().take(schema.columns.len()).any(|cell| !cell.is_empty() && recurs(cell)) {
        return if 2 * headings < names.len() { Likeness::Fact } else { Likeness::Either };
    }
    if headings == names.len() {
        return Likeness::Header("its cells are usual names of columns".to_owned());
    }
    // A domain refuses a column's name in any case.
    if (0..first.cells.len()).any(is_domain) { Likeness::Fact } else { Likeness::Either }
}
