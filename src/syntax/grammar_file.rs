//! Context-free grammars in the formats of other tools: `.gr`, and NLTK's `.pcfg`.

use rustc_hash::FxHashSet;

use crate::degree::Combination;
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::{Source, Span};
use crate::value::Value;

use super::grammar::{SPARE_WORD, Threaded, WORD};
use super::tree::{Atom, Clause, Expr, ExprKind, Factor, Name, Statement};

/// A rule, as spans of the source. Each symbol on the right tells whether it is a quoted word.
struct Production {
    weight: f64,
    left: Span,
    right: Vec<(Span, bool)>,
}

/// The lines that are neither blank nor `#` comments.
fn lines(source: &Source) -> impl Iterator<Item = Span> {
    let lines = source.text.split('\n').map(str::trim);
    lines
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .map(|line| span_of(source, line))
}

/// Where a slice of the source's text lies.
fn span_of(source: &Source, slice: &str) -> Span {
    let start = slice.as_ptr().addr() - source.text.as_ptr().addr();
    Span { start, end: start + slice.len() }
}

fn weight(source: &Source, text: &str) -> Result<f64, Diagnostic> {
    text.trim().parse().ok().filter(|weight| (0.0..=1.0).contains(weight)).ok_or_else(|| {
        source
            .error(span_of(source, text), "a rule's weight must be a number from 0 to 1")
            .with_hint("if the weights are counts, divide each by the total of its left side")
    })
}

/// Reads lines of a weight, a left side and a right side. A symbol never on the left is a word.
pub(crate) fn parse_gr(source: &Source, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
    let mut productions = Vec::new();
    let mut first_comment = None;
    for line in lines(source) {
        match gr_line(source, line, &mut first_comment) {
            Ok(production) => productions.push(production),
            Err(diagnostic) => diagnostics.push(diagnostic),
        }
        if diagnostics.len() >= limits::ERRORS {
            break;
        }
    }
    diagnostics.extend(first_comment.map(|span| {
        let hint = "a `#` between two symbols of a right side always does; elsewhere it is a word";
        source.warning(span, "this `#` is read as the start of a comment").with_hint(hint)
    }));
    let nonterminals: FxHashSet<&str> =
        productions.iter().map(|rule| source.slice(rule.left)).collect();
    for (symbol, is_word) in productions.iter_mut().flat_map(|rule| &mut rule.right) {
        *is_word = !nonterminals.contains(source.slice(*symbol));
    }
    let start = productions.iter().map(|rule| rule.left).find(|&left| source.slice(left) == "ROOT");
    statements(source, productions, start, diagnostics)
}

fn gr_line(
    source: &Source,
    line: Span,
    first_comment: &mut Option<Span>,
) -> Result<Production, Diagnostic> {
    let mut cells = source.slice(line).split_whitespace();
    let (Some(first), Some(left)) = (cells.next(), cells.next()) else {
        return Err(source.error(line, "expected a weight, a left side and a right side"));
    };
    let mut right: Vec<&str> = cells.collect();
    // `#` is also a word of the Treebank, so it starts a comment only between two other symbols.
    if let Some(at) = (1..right.len().saturating_sub(1)).find(|&at| right[at] == "#") {
        first_comment.get_or_insert(span_of(source, right[at]));
        right.truncate(at);
    }
    let right = right.into_iter().map(|symbol| (span_of(source, symbol), false)).collect();
    Ok(Production { weight: weight(source, first)?, left: span_of(source, left), right })
}

/// Reads lines such as `NP -> Det N [0.6] | 'John' [0.4]`.
pub(crate) fn parse_pcfg(source: &Source, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
    let (mut productions, mut start) = (Vec::new(), None);
    let mut lines = lines(source);
    while let Some(mut line) = lines.next().filter(|_| diagnostics.len() < limits::ERRORS) {
        while source.slice(line).ends_with('\\') {
            let Some(next) = lines.next() else { break };
            line = line.to(next);
        }
        if let Some(symbol) = source.slice(line).strip_prefix("%start") {
            start = Some(span_of(source, symbol.trim()));
        } else if let Err(diagnostic) = pcfg_line(source, line, &mut productions) {
            diagnostics.push(diagnostic);
        }
    }
    statements(source, productions, start, diagnostics)
}

fn pcfg_line(
    source: &Source,
    line: Span,
    productions: &mut Vec<Production>,
) -> Result<(), Diagnostic> {
    let sides = source.slice(line).split_once("->").map(|(left, rest)| (left.trim(), rest));
    let Some((left, mut rest)) = sides.filter(|(left, _)| left.split_whitespace().count() == 1)
    else {
        return Err(source.error(line, "expected a rule such as `NP -> Det N [0.6]`"));
    };
    let (mut right, mut found) = (Vec::new(), None);
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\\');
        let here = span_of(source, rest);
        match rest.chars().next() {
            end @ (None | Some('|' | '#')) => {
                let weight = found.take().ok_or_else(|| {
                    source.error(
                        Span { end: here.start, ..here },
                        "expected a probability such as `[0.6]`",
                    )
                })?;
                productions.push(Production {
                    weight,
                    left: span_of(source, left),
                    right: std::mem::take(&mut right),
                });
                if end != Some('|') {
                    return Ok(());
                }
                rest = &rest[1..];
            }
            Some(_) if found.is_some() => {
                return Err(source.error(here, "expected `|` or the end of the rule"));
            }
            Some(open @ ('[' | '\'' | '"' | '\u{2018}' | '\u{201c}')) => {
                let close = match open {
                    '[' => ']',
                    '\u{2018}' => '\u{2019}',
                    '\u{201c}' => '\u{201d}',
                    quote => quote,
                };
                let inside = rest[open.len_utf8()..].split_once(close);
                let (inner, after) = inside
                    .ok_or_else(|| source.error(here, format!("this `{open}` is not closed")))?;
                match open {
                    '[' => found = Some(weight(source, inner)?),
                    _ => right.push((span_of(source, inner), true)),
                }
                rest = after;
            }
            Some(_) => {
                let end = rest
                    .find(|c: char| c.is_whitespace() || c == '[' || c == '|')
                    .unwrap_or(rest.len());
                right.push((span_of(source, &rest[..end]), false));
                rest = &rest[end..];
            }
        }
    }
}

fn statements(
    source: &Source,
    productions: Vec<Production>,
    start: Option<Span>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Statement> {
    let name = |span: Span| Name { text: source.slice(span).to_owned(), span };
    let atom = |span: Span| Atom { name: name(span), arguments: Vec::new(), span };
    let is_taken = productions.iter().any(|rule| source.slice(rule.left) == WORD);
    let words = if is_taken { SPARE_WORD } else { WORD };
    let mut statements = vec![Statement::Combine(Combination::Product, Span::default())];
    statements.extend(start.map(|start| Statement::Start(name(start))));
    for Production { weight, left, right } in productions {
        let span = right.last().map_or(left, |&(last, _)| left.to(last));
        if right.len() > limits::BODY_LENGTH && diagnostics.len() < limits::ERRORS {
            let message = format!(
                "this rule has more than {} symbols, which is the limit",
                limits::BODY_LENGTH
            );
            diagnostics.push(source.error(span, message));
        }
        let (mut head, mut threaded) = (atom(left), Threaded::default());
        let mut text = Vec::new();
        for (span, is_word) in right {
            if is_word {
                let word = Value::from(source.slice(span));
                text.push(format!("[{word}]"));
                threaded.terminal(words, Expr { kind: ExprKind::Constant(word), span });
            } else {
                text.push(source.slice(span).to_owned());
                threaded.nonterminal(atom(span));
            }
        }
        let right = if text.is_empty() { "[]".to_owned() } else { text.join(", ") };
        statements.push(Statement::Clause(Clause {
            label: None,
            factor: Factor::Constant(weight),
            body: threaded.finish(&mut head),
            text: format!("{} --> {right}", head.name.text),
            head,
            using: None,
            is_rule: true,
            span,
        }));
    }
    statements
}
