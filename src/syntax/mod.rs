//! Text to syntax trees: programs, grammars, and the pieces of them that commands carry.
//!
//! The parser recovers at each full stop, so one run reports several mistakes. It bounds the depth
//! of every tree, so later stages may recurse over them.

mod clause;
mod directive;
mod expression;
mod grammar;
mod grammar_file;
mod include;
mod lexer;
mod literal;
mod parser;
mod structure;
pub(crate) mod tree;

use crate::diagnostic::source::Source;
use crate::diagnostic::{Diagnostic, Error};

use lexer::Token;
use parser::Parser;
use tree::{Atom, Clause, Goal, Statement};

pub(crate) use grammar::{POSITION, SPARE_WORD, WORD};
pub(crate) use grammar_file::{parse_cfg, parse_fcfg, parse_gr, parse_pcfg};
pub(crate) use include::with_includes;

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

/// A nonterminal, with any arguments and features.
pub(crate) fn parse_symbol(source: &Source) -> Result<Atom, Error> {
    Parser::new(source).whole(|parser| parser.symbol("a nonterminal"))
}

/// Whether the text needs no further line. A clause with a body needs its full stop; anything else
/// may also end where no bracket is open and no operator waits.
pub(crate) fn is_complete(text: &str) -> bool {
    let (mut open, mut has_body, mut last) = (0, false, Token::End);
    for (token, _) in lexer::tokens(text) {
        match token {
            Token::Open | Token::OpenList | Token::OpenBrace => open += 1,
            Token::Close | Token::CloseList | Token::CloseBrace => open -= 1,
            Token::If | Token::Arrow => has_body = true,
            Token::Text(false) | Token::Unknown => return true,
            Token::Bar if open <= 0 => return true,
            _ => {}
        }
        last = token;
    }
    let is_operand = matches!(
        last,
        Token::Name | Token::Int | Token::Real | Token::Text(_) | Token::Close | Token::CloseBrace
    ) || last == Token::CloseList;
    last == Token::Dot || last == Token::End || (is_operand && open <= 0 && !has_body)
}

/// The text on one line, without its comments.
pub(crate) fn one_line(text: &str) -> String {
    fill_in(text, |_| None)
}

/// What follows the `not` that a text starts with, on one line and with some names replaced.
pub(crate) fn negated_text(text: &str, value: impl Fn(&str) -> Option<String>) -> String {
    fill_in(&text[lexer::tokens(text).next().map_or(0, |(_, not)| not.end)..], value)
}

/// The text on one line, with some of the names that stand as values replaced.
pub(crate) fn fill_in(text: &str, value: impl Fn(&str) -> Option<String>) -> String {
    let mut line = String::with_capacity(text.len());
    let (mut end, mut tokens) = (None, lexer::tokens(text).peekable());
    while let Some((token, span)) = tokens.next() {
        if end.is_some_and(|end| end < span.start) {
            line.push(' ');
        }
        let written = &text[span.start..span.end];
        let is_value = token == Token::Name && !matches!(tokens.peek(), Some((Token::Open, _)));
        line.push_str(is_value.then(|| value(written)).flatten().as_deref().unwrap_or(written));
        end = Some(span.end);
    }
    line
}

/// The names in a text that stand without quotes.
pub(crate) fn bare_names(text: &str) -> impl Iterator<Item = &str> {
    let names = lexer::tokens(text).filter(|(token, _)| *token == Token::Name);
    names.map(|(_, span)| &text[span.start..span.end])
}
