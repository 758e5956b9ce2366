//! Clauses and goals.

use crate::diagnostic::limits;
use crate::value::degree::{Combination, Degree, negative_cost};
use crate::value::function::Comparison;
use crate::value::schema::{COST, Measure};

use super::lexer::{self, Token};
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
        let mut head = self.symbol("the name of a relation")?;
        let is_rule = self.eat(Token::Arrow);
        if let Some(features) = head.arguments.last().filter(|last| !is_rule && last.is_carried()) {
            let error = self
                .source
                .error(features.span, "only a nonterminal of a grammar rule carries features");
            return Err(error.with_hint(
                "elsewhere a structure is an argument, as in `entry(dog, [num = sg])`",
            ));
        }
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
                Factor::Variable(self.name("a variable")?, Measure::Degree)
            }
            (Token::Name, Token::Open) if self.is_cost_factor() => {
                self.cost(|parser| match parser.peek() {
                    Token::Name if is_variable(parser.text()) => {
                        Ok(Factor::Variable(parser.name("a variable")?, Measure::Cost))
                    }
                    _ => parser
                        .cost_number("a number or a variable as the cost")
                        .map(Factor::Constant),
                })?
            }
            (Token::Int | Token::Real | Token::Minus, _) | (Token::Name, Token::Weight) => {
                let degree = self.degree("a number in (0, 1] or a variable as the factor")?;
                let span = start.to(self.previous);
                self.expect(Token::Weight, "`::` after the factor")?;
                let Some(degree) = degree.filter(|degree| degree.is_positive()) else {
                    let message =
                        format!("the factor {} is outside (0, 1]", self.source.slice(span));
                    return Err(self.source.error(span, message));
                };
                return Ok(Factor::Constant(degree));
            }
            _ => return Ok(Factor::Constant(Degree::ONE)),
        };
        self.advance();
        Ok(factor)
    }

    /// Whether `cost(...)` is followed by `::` here. If not, it is an atom.
    fn is_cost_factor(&self) -> bool {
        if self.text() != COST {
            return false;
        }
        let rest = lexer::tokens(&self.source.text[self.span().end..]).map(|(token, _)| token);
        let (mut rest, mut open) = (rest.take_while(|&token| token != Token::Dot), 0);
        rest.any(|token| {
            open += i32::from(token == Token::Open) - i32::from(token == Token::Close);
            open == 0
        }) && rest.next() == Some(Token::Weight)
    }

    /// `cost(`, what `within` reads, and `)`.
    fn cost<T>(&mut self, within: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.advance();
        self.expect(Token::Open, "`(`")?;
        let cost = within(self)?;
        let hint = "a cost is one number or one variable; a body can compute it, as in `K = M / 2`";
        self.expect(Token::Close, "`)`").map_err(|error| error.with_hint(hint))?;
        Ok(cost)
    }

    fn cost_number(&mut self, expected: &str) -> Parsed<Degree> {
        let start = self.span();
        let (cost, span) = (self.number(expected)?, start.to(self.previous));
        match cost {
            ..0.0 => Err(self.source.error(span, negative_cost(self.source.slice(span)))),
            f64::INFINITY => Err(self.source.error(span, "this number does not fit in 64 bits")),
            _ => Ok(Degree::from_cost(cost)),
        }
    }

    /// A number or a `cost(...)`; `None` for a number outside [0, 1].
    pub(super) fn degree(&mut self, expected: &str) -> Parsed<Option<Degree>> {
        if self.text() == COST && self.peek_second() == Token::Open {
            return self.cost(|parser| parser.cost_number("a number as the cost")).map(Some);
        }
        let is_negative = self.number(expected)? < 0.0;
        Ok(Degree::read(self.source.slice(self.previous)).ok().filter(|_| !is_negative))
    }

    /// A number with its sign. One too small for an `f64` is still not 0.
    fn number(&mut self, expected: &str) -> Parsed<f64> {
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
        self.named_atom("the name of a relation")
    }

    /// An atom, and any features that it carries.
    pub(super) fn symbol(&mut self, expected: &str) -> Parsed<Atom> {
        let atom = self.named_atom(expected)?;
        self.carried(atom)
    }

    fn named_atom(&mut self, expected: &str) -> Parsed<Atom> {
        let name = self.name(expected)?;
        let mut arguments = Vec::new();
        if self.eat(Token::Open) {
            arguments = self.list(Token::Close, Parser::part)?;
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
