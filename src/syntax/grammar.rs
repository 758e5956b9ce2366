//! Grammar rules, which become clauses: each constituent gets the positions where it starts and
//! ends, and each starts where the one before it ends.

use crate::diagnostic::source::Span;

use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::tree::{Atom, Expr, ExprKind, Literal, LiteralKind, Name};

/// The relation of the terminals: `word(Word, Start, End)`.
pub(crate) const WORD: &str = "word";
/// The same where [`WORD`] is taken. No symbol of a grammar file can hold a space.
pub(crate) const SPARE_WORD: &str = "$ word";
/// The hidden relation of the places between words, where an empty rule applies.
pub(crate) const POSITION: &str = "$ position";

/// The body of a rule, as it is built from left to right.
#[derive(Default)]
pub(super) struct Threaded {
    body: Vec<Literal>,
    constituents: usize,
}

fn position(number: usize, span: Span) -> Expr {
    Expr { kind: ExprKind::Name(format!("${number}")), span }
}

fn atom(name: &str, argument: Expr) -> Atom {
    let span = argument.span;
    Atom { name: Name { text: name.to_owned(), span }, arguments: vec![argument], span }
}

impl Threaded {
    pub(super) fn nonterminal(&mut self, mut atom: Atom) {
        let span = atom.span;
        atom.arguments
            .extend([position(self.constituents, span), position(self.constituents + 1, span)]);
        self.constituents += 1;
        self.body.push(Literal { kind: LiteralKind::Constituent(atom), span });
    }

    pub(super) fn terminal(&mut self, relation: &str, word: Expr) {
        self.nonterminal(atom(relation, word));
    }

    pub(super) fn finish(mut self, head: &mut Atom) -> Vec<Literal> {
        let span = head.span;
        head.arguments.extend([position(0, span), position(self.constituents, span)]);
        if self.constituents == 0 {
            self.body
                .push(Literal { kind: LiteralKind::Atom(atom(POSITION, position(0, span))), span });
        }
        self.body
    }
}

impl Parser<'_> {
    pub(super) fn rule_body(&mut self, head: &mut Atom) -> Parsed<Vec<Literal>> {
        let mut threaded = Threaded::default();
        loop {
            if self.eat(Token::OpenList) {
                for word in self.list(Token::CloseList, Parser::expression)? {
                    self.count_literal(word.span)?;
                    threaded.terminal(WORD, word);
                }
            } else if self.eat(Token::OpenBrace) {
                threaded.body.extend(self.list(Token::CloseBrace, Parser::literal)?);
            } else if self.peek() == Token::Name {
                self.count_literal(self.span())?;
                threaded.nonterminal(self.symbol("a nonterminal")?);
            } else {
                return Err(self.unexpected("a nonterminal, `[words]` or `{ constraints }`"));
            }
            if !self.eat(Token::Comma) {
                return Ok(threaded.finish(head));
            }
        }
    }
}
