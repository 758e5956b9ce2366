//! Clauses and goals.

use crate::diagnostic::limits;
use crate::value::degree::Combination;
use crate::value::function::Comparison;

use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::tree::{Atom, Clause, Factor, Goal, Using, is_variable};

impl Parser<'_> {
    pub(super) fn clause(&mut self) -> Parsed<Clause> {
        let start = self.span();
        let mut label = None;
        if self.peek() == Token::Name && self.peek_second() == Token::Colon {
            label = Some(self.name("a label")?);
            self.advance();
        }
        let factor = self.factor()?;
        let mut head = self.atom()?;
        let is_rule = self.eat(Token::Arrow);
        let body = if is_rule {
            self.rule_body(&mut head)?
        } else if self.eat_neck() {
            self.body()?
        } else {
            Vec::new()
        };
        let using = self.using()?;
        let text = super::one_line(self.source.slice(head.span.to(self.previous)));
        Ok(Clause {
            label,
            factor,
            head,
            body,
            using,
            is_rule,
            span: start.to(self.previous),
            text,
        })
    }

    /// `:-`, or `<-`, which is two tokens so that `X<-1` stays a comparison.
    fn eat_neck(&mut self) -> bool {
        if self.peek() == Token::Compare(Comparison::Less) && self.peek_second() == Token::Minus {
            self.advance();
            return self.eat(Token::Minus);
        }
        self.eat(Token::If)
    }

    fn factor(&mut self) -> Parsed<Factor> {
        let start = self.span();
        let factor = match (self.peek(), self.peek_second()) {
            (Token::Name, Token::Weight)
                if is_variable(self.text())
                    && !["NaN", "Inf", "Infinity"].contains(&self.text()) =>
            {
                Factor::Variable(self.name("a variable")?)
            }
            (Token::Int | Token::Real | Token::Minus, _) | (Token::Name, Token::Weight) => {
                let number = self.number("a number in (0, 1] or a variable as the factor")?;
                let span = start.to(self.previous);
                self.expect(Token::Weight, "`::` after the factor")?;
                if !(number > 0.0 && number <= 1.0) {
                    let message =
                        format!("the factor {} is outside (0, 1]", self.source.slice(span));
                    return Err(self.source.error(span, message));
                }
                return Ok(Factor::Constant(number));
            }
            _ => return Ok(Factor::Constant(1.0)),
        };
        self.advance();
        Ok(factor)
    }

    /// A number that serves as a weight. One too small for an `f64` is still positive.
    pub(super) fn number(&mut self, expected: &str) -> Parsed<f64> {
        let sign = if self.eat(Token::Minus) { -1.0 } else { 1.0 };
        let text = self.text();
        let parsed =
            text.parse::<f64>().ok().filter(|_| matches!(self.peek(), Token::Int | Token::Real));
        let number = parsed.ok_or_else(|| self.unexpected(expected))?;
        self.advance();
        let mut digits = text.bytes().take_while(|byte| !byte.eq_ignore_ascii_case(&b'e'));
        let is_positive = digits.any(|byte| (b'1'..=b'9').contains(&byte));
        Ok(sign * if is_positive { number.max(f64::from_bits(1)) } else { 0.0 })
    }

    pub(super) fn goal(&mut self) -> Parsed<Goal> {
        let start = self.span();
        let body = self.body()?;
        Ok(Goal { body, using: self.using()?, span: start.to(self.previous) })
    }

    fn using(&mut self) -> Parsed<Option<Using>> {
        if !self.eat_word("using") {
            return Ok(None);
        }
        let start = self.span();
        let combination = self.combination()?;
        let mut shares = Vec::new();
        if combination == Combination::Mean && self.eat(Token::Open) {
            shares = self.list(Token::Close, |parser| parser.number("a share"))?;
        }
        Ok(Some(Using { combination, shares, span: start.to(self.previous) }))
    }

    pub(super) fn combination(&mut self) -> Parsed<Combination> {
        let name = self.name("a combination")?;
        name.text.parse().map_err(|_| {
            let message = format!("`{}` is not a combination", name.text);
            self.source.error(name.span, message).with_hint("use min, product, lukasiewicz or mean")
        })
    }

    pub(super) fn atom(&mut self) -> Parsed<Atom> {
        let name = self.name("the name of a relation")?;
        let mut arguments = Vec::new();
        if self.eat(Token::Open) {
            arguments = self.list(Token::Close, Parser::expression)?;
        }
        if arguments.len() > limits::ARITY {
            return Err(self.over_limit(
                name.span,
                &format!("`{}`", name.text),
                limits::ARITY,
                "arguments",
            ));
        }
        Ok(Atom { span: name.span.to(self.previous), name, arguments })
    }
}
