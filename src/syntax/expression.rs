//! Expressions, by precedence: sums, products, signs, then values, calls and aggregates.

use crate::diagnostic::limits;
use crate::diagnostic::source::Span;
use crate::value::aggregate::Aggregate;
use crate::value::function::Function;
use crate::value::{NumeralError, Value, read_number};

use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::tree::{Expr, ExprKind};

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.operators(0)
    }

    pub(super) fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(self.over_limit(self.span(), "this expression", limits::NESTING, "levels"));
        }
        Ok(())
    }

    fn infix(&self) -> Option<(Function, u8)> {
        Some(match self.peek() {
            Token::Plus => (Function::Add, 0),
            Token::Minus => (Function::Subtract, 0),
            Token::Star => (Function::Multiply, 1),
            Token::Slash => (Function::Divide, 1),
            Token::DoubleSlash => (Function::FloorDivide, 1),
            Token::Name if self.text() == "mod" => (Function::Modulo, 1),
            _ => return None,
        })
    }

    fn operators(&mut self, weakest: u8) -> Parsed<Expr> {
        let first = self.operand()?;
        self.operators_after(first, weakest)
    }

    pub(super) fn operators_after(&mut self, mut left: Expr, weakest: u8) -> Parsed<Expr> {
        let mut tallest = None;
        while let Some((function, strength)) =
            self.infix().filter(|(_, strength)| *strength >= weakest)
        {
            self.advance();
            let right = self.operators(strength + 1)?;
            let span = left.span.to(right.span);
            let levels = 1 + tallest.unwrap_or_else(|| height(&left)).max(height(&right));
            if levels > limits::NESTING {
                return Err(self.over_limit(span, "this expression", limits::NESTING, "levels"));
            }
            tallest = Some(levels);
            left = Expr { kind: ExprKind::Operator(function, vec![left, right]), span };
        }
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Expr> {
        self.descend()?;
        let start = self.span();
        let kind = match (self.peek(), self.peek_second()) {
            (Token::Int | Token::Real, _) => self.numeral(start, "")?,
            (Token::Minus, Token::Int | Token::Real) => {
                self.advance();
                self.numeral(start, "-")?
            }
            (Token::Minus, _) => {
                self.advance();
                ExprKind::Operator(Function::Negate, vec![self.operand()?])
            }
            (Token::Text(true), _) => ExprKind::Constant(Value::from(self.quoted("a text")?)),
            (Token::Open, _) => {
                self.advance();
                let inner = self.expression()?;
                self.expect(Token::Close, "`)`")?;
                inner.kind
            }
            (Token::OpenList, _) => self.list_value()?,
            (Token::Name, Token::OpenBrace) => self.aggregate()?,
            (Token::Name, Token::Open) => ExprKind::Call(self.atom()?),
            (Token::Name, _) => ExprKind::Name(self.name("a name")?.text),
            _ => return Err(self.unexpected("an atom, a variable or a value")),
        };
        self.depth -= 1;
        Ok(Expr { kind, span: start.to(self.previous) })
    }

    #[inline(never)]
    fn list_value(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let empty = ExprKind::Constant(Value::empty_list());
        if self.eat(Token::CloseList) {
            return Ok(empty);
        } else if self.starts_features() {
            return self.structure(false);
        }
        let mut operands = vec![self.part()?];
        while self.eat(Token::Comma) {
            operands.push(self.part()?);
        }
        let has_rest = self.eat(Token::Bar);
        operands.push(if has_rest {
            self.part()?
        } else {
            Expr { kind: empty, span: self.span() }
        });
        self.expect(Token::CloseList, if has_rest { "`]`" } else { "`,`, `|` or `]`" })?;
        Ok(ExprKind::Operator(Function::Cons, operands))
    }

    fn numeral(&mut self, start: Span, sign: &str) -> Parsed<ExprKind> {
        self.refuse_code()?;
        let text = format!("{sign}{}", self.text());
        let (_, end) = self.advance();
        let value = match read_number(&text) {
            Err(NumeralError::Underflow) => Some(Value::from(0)),
            number => number.ok().map(|number| number.to_value()),
        };
        value.map(ExprKind::Constant).ok_or_else(|| {
            let error = self.source.error(start.to(end), "this number does not fit in 64 bits");
            error.with_hint("if it is an identifier, put it in quotes")
        })
    }

    /// Refuses a date, or digits behind a zero. In a fact file they are text, and would not match.
    fn refuse_code(&self) -> Parsed<()> {
        const DATE: &[u8] = b"0000-00-00";
        let Span { start, end } = self.span();
        let shape = self.source.text[start..]
            .bytes()
            .map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
        let (span, problem) = if shape.take(DATE.len()).eq(DATE.iter().copied()) {
            let span = Span { start, end: start + DATE.len() };
            (span, "this looks like a date, but would be a subtraction")
        } else if self.peek() == Token::Int && end > start + 1 && self.text().starts_with('0') {
            (self.digit_groups(), "a number has no leading zero")
        } else {
            return Ok(());
        };
        Err(self
            .source
            .error(span, problem)
            .with_hint(format!("for the text, write \"{}\"", self.source.slice(span))))
    }

    fn aggregate(&mut self) -> Parsed<ExprKind> {
        let name = self.name("an aggregate")?;
        let aggregate = Aggregate::named(&name.text).ok_or_else(|| {
            let message = format!("`{}` is not an aggregate", name.text);
            self.source.error(name.span, message).with_hint("use count, sum, min, max or avg")
        })?;
        self.aggregates += 1;
        if self.aggregates > limits::AGGREGATE_NESTING {
            return Err(self.over_limit(
                name.span,
                "this aggregate",
                limits::AGGREGATE_NESTING,
                "levels",
            ));
        }
        self.advance();
        let mut value = None;
        if aggregate != Aggregate::Count {
            value = Some(Box::new(self.expression()?));
            let example = format!("`:`, as in `{} {{ P : price(_, P) }}`", name.text);
            self.expect(Token::Colon, &example)?;
        }
        let body = self.body()?;
        if self.peek() == Token::Colon {
            let hint = "`count` takes a body alone, as in `count { knows(A, _) }`";
            return Err(self.unexpected("`,` or `}`").with_hint(hint));
        }
        self.expect(Token::CloseBrace, "`,` or `}`")?;
        self.aggregates -= 1;
        Ok(ExprKind::Aggregate(aggregate, value, body))
    }
}

/// The height of the tree. A chain such as `1 + 1 + ...` is tall although nothing in it nests.
fn height(expr: &Expr) -> usize {
    1 + expr.operands().iter().map(height).max().unwrap_or(0)
}
