//! Grammars in the formats of other tools. Each reader finds the productions of its
//! format, and this module makes grammar rules of them.

mod category;
mod gr;
mod nltk;

use std::sync::Arc;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;
use crate::diagnostic::source::{Source, Span};
use crate::value::Value;
use crate::value::degree::{Combination, Degree};

use super::grammar::{SPARE_WORD, Threaded, WORD};
use super::tree::{Atom, Clause, Expr, ExprKind, Factor, Name, Statement};

pub(crate) use gr::parse_gr;
pub(crate) use nltk::{parse_cfg, parse_fcfg, parse_pcfg};

/// A rule, as slices of the source.
struct Production<'a> {
    weight: Degree,
    left: Category<'a>,
    right: Vec<Symbol<'a>>,
}

#[derive(Clone)]
struct Category<'a> {
    name: &'a str,
    features: Option<Expr>,
    /// The name and the features as written.
    text: &'a str,
}

impl<'a> From<&'a str> for Category<'a> {
    fn from(name: &'a str) -> Category<'a> {
        Category { name, features: None, text: name }
    }
}

enum Symbol<'a> {
    Nonterminal(Category<'a>),
    Terminal(&'a str),
}

impl<'a> Symbol<'a> {
    fn text(&self) -> &'a str {
        let (Symbol::Nonterminal(Category { text, .. }) | Symbol::Terminal(text)) = self;
        text
    }
}

/// Where a slice of the source's text lies.
fn span_of(source: &Source, slice: &str) -> Span {
    let start = slice.as_ptr().addr() - source.text.as_ptr().addr();
    Span { start, end: start + slice.len() }
}

fn on_one_line(text: &str) -> String {
    if !text.contains('\n') {
        return text.to_owned();
    }
    text.lines().map(|line| line.trim().trim_end_matches('\\')).collect()
}

fn too_long(source: &Source, left: &str) -> Diagnostic {
    let limit = limits::BODY_LENGTH;
    let message = format!("this rule has more than {limit} symbols, which is the limit");
    source.error(span_of(source, left), message)
}

fn statements(
    source: &Source,
    productions: Vec<Production>,
    start: Option<Category>,
) -> Vec<Statement> {
    let name = |text: &str| Name { text: text.to_owned(), span: span_of(source, text) };
    let atom = |it: Category| Atom {
        name: name(it.name),
        arguments: it.features.into_iter().collect(),
        span: span_of(source, it.text),
    };
    let is_taken = productions.iter().any(|rule| {
        rule.left.name == WORD
            || rule
                .right
                .iter()
                .any(|it| matches!(it, Symbol::Nonterminal(Category { name: WORD, .. })))
    });
    let words = if is_taken { SPARE_WORD } else { WORD };
    let mut statements = vec![Statement::Combine(Combination::Product, Span::default())];
    statements.extend(start.map(|start| Statement::Start(atom(start))));
    for Production { weight, left, right } in productions {
        let (end, written) =
            (span_of(source, right.last().map_or(left.text, Symbol::text)), on_one_line(left.text));
        let (mut head, mut threaded, mut text) = (atom(left), Threaded::default(), Vec::new());
        for symbol in right {
            match symbol {
                Symbol::Terminal(word) => {
                    let (span, word) = (span_of(source, word), Value::from(word));
                    text.push(format!("[{word}]"));
                    threaded.terminal(words, Expr { kind: ExprKind::Constant(word), span });
                }
                Symbol::Nonterminal(symbol) => {
                    text.push(on_one_line(symbol.text));
                    threaded.nonterminal(atom(symbol));
                }
            }
        }
        let span = head.span.to(end);
        let right = if text.is_empty() { "[]".to_owned() } else { text.join(", ") };
        statements.push(Statement::Clause(Arc::new(Clause {
            label: None,
            factor: Factor::Constant(weight),
            body: threaded.finish(&mut head),
            text: format!("{written} --> {right}"),
            head,
            using: None,
            is_rule: true,
            span,
        })));
    }
    statements
}
