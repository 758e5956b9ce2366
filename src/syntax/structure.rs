//! Feature structures: `[num = sg, +aux, agr = A:[per = 3]]`.

use crate::value::function::{Comparison, truth};

use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::tree::{Atom, Expr, ExprKind, Structure, is_variable};

const EQUALS: Token = Token::Compare(Comparison::Equal);

impl Parser<'_> {
    /// Whether features follow the `[` that was just read. `[-a]` could only fail as a list.
    pub(super) fn starts_features(&self) -> bool {
        match (self.peek(), self.peek_second()) {
            (EQUALS | Token::Plus, _) | (Token::Name | Token::Text(true), EQUALS) => true,
            (Token::Minus, Token::Name) => {
                let rest = self.source.text[self.span().end..].trim_start();
                let after = rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
                !is_variable(rest) && !after.starts_with('(')
            }
            _ => false,
        }
    }

    /// The rest of a structure, after its `[`.
    #[inline(never)]
    pub(super) fn structure(&mut self, is_carried: bool) -> Parsed<ExprKind> {
        let mut structure = Box::new(Structure { is_carried, ..Structure::default() });
        if self.eat(EQUALS) {
            self.expect(Token::CloseList, "`]`")?;
            return Ok(ExprKind::Structure(structure));
        }
        while !self.eat(Token::CloseList) {
            if !structure.names.is_empty() {
                self.expect(Token::Comma, "`,` or `]`")?;
            }
            let start = self.span();
            let sign = [Token::Plus, Token::Minus].into_iter().find(|&sign| self.eat(sign));
            structure.names.push(match self.peek() {
                Token::Text(true) => self.quoted("a feature")?.into(),
                _ => self.name("a feature, as in `[num = sg]`")?.text.into(),
            });
            structure.values.push(match sign {
                Some(sign) => Expr {
                    kind: ExprKind::Constant(truth(sign == Token::Plus)),
                    span: start.to(self.previous),
                },
                None => {
                    self.expect(EQUALS, "`=` and the feature's value")?;
                    self.part()?
                }
            });
        }
        Ok(ExprKind::Structure(structure))
    }

    /// A part of a structure, a list or a term, which a variable may name, as in `A:[per = 3]`.
    pub(super) fn part(&mut self) -> Parsed<Expr> {
        match (self.peek(), self.peek_second()) {
            (Token::Name, Token::Colon) if is_variable(self.text()) => self.tagged(),
            _ => self.expression(),
        }
    }

    #[inline(never)]
    fn tagged(&mut self) -> Parsed<Expr> {
        let name = self.name("a variable")?;
        self.advance();
        let variable = Expr { kind: ExprKind::Name(name.text), span: name.span };
        let kind = ExprKind::Tagged(Box::new([variable, self.expression()?]));
        Ok(Expr { kind, span: name.span.to(self.previous) })
    }

    /// Gives a nonterminal the features that follow it, if any do.
    pub(super) fn carried(&mut self, mut atom: Atom) -> Parsed<Atom> {
        let start = self.span();
        if self.eat(Token::OpenList) {
            let is_signed = self.peek() == Token::Minus && self.peek_second() == Token::Name;
            if !self.starts_features() && !is_signed && start.start > atom.span.end {
                let error = self.source.error(start, "expected `,` or `.`, found `[`");
                return Err(error.with_hint(
                    "terminals follow a comma, and features are written `np[num = sg]`",
                ));
            }
            let kind = self.structure(true)?;
            atom.arguments.push(Expr { kind, span: start.to(self.previous) });
            atom.span = atom.span.to(self.previous);
        }
        Ok(atom)
    }
}
