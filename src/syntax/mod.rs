//! Text to syntax trees: programs, grammars, and the pieces of them that commands carry.
//!
//! The parser recovers at each full stop, so one run reports several mistakes. It bounds the depth
//! of every tree, so later stages may recurse over them.

mod clause;
mod directive;
mod expression;
mod grammar;
mod grammar_file;
mod lexer;
mod parser;
pub(crate) mod tree;

use crate::diagnostic::{Diagnostic, Error};
use crate::source::Source;

use lexer::Token;
use parser::Parser;
use tree::{Atom, Clause, Goal, Statement};

pub(crate) use grammar::{POSITION, WORD};
pub(crate) use grammar_file::{parse_gr, parse_pcfg};

/// The statements that could be read, and an error for each that could not.
pub(crate) fn parse_program(source: &Source, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
    Parser::new(source).statements(diagnostics)
}

/// One fact, clause or grammar rule. The full stop is optional, here and below.
pub(crate) fn parse_clause(source: &Source) -> Result<Clause, Error> {
    Parser::new(source).whole(Parser::clause)
}

/// A body, with or without a leading `?-`.
pub(crate) fn parse_goal(source: &Source) -> Result<Goal, Error> {
    Parser::new(source).whole(|parser| {
        parser.eat(Token::Query);
        parser.goal()
    })
}

pub(crate) fn parse_atom(source: &Source) -> Result<Atom, Error> {
    Parser::new(source).whole(Parser::atom)
}

/// Whether the text ends with a full stop that is outside any quotes or comment.
pub(crate) fn is_complete(text: &str) -> bool {
    lexer::tokens(text).last().is_some_and(|(token, _)| token == Token::Dot)
}

/// The text on one line, without its comments.
pub(crate) fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    let mut end = None;
    for (_, span) in lexer::tokens(text) {
        if end.is_some_and(|end| end < span.start) {
            line.push(' ');
        }
        line.push_str(&text[span.start..span.end]);
        end = Some(span.end);
    }
    line
}
