//! The literals of a body: atoms, constraints, negations, and brackets around any of them.

use crate::diagnostic::limits;
use crate::diagnostic::source::Span;
use crate::value::aggregate::Aggregate;
use crate::value::function::{Comparison, Function};
use crate::value::schema::Measure;

use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::tree::{Domain, Expr, ExprKind, Literal, LiteralKind, Name};

/// What stands after a bracket. Only what follows tells `(p(X), q)` from `(abs(X) + 1) < 3`.
///
/// Brackets nest deeply, so the functions that recur through them keep their frames small.
enum Item {
    Literal(Box<Literal>),
    Expr(Box<Expr>),
}

impl Parser<'_> {
    pub(super) fn body(&mut self) -> Parsed<Vec<Literal>> {
        let mut body = vec![self.literal()?];
        while self.eat(Token::Comma) {
            body.push(self.literal()?);
        }
        Ok(body)
    }

    pub(super) fn count_literal(&mut self, span: Span) -> Parsed<()> {
        self.literals += 1;
        if self.literals > limits::BODY_LENGTH {
            return Err(self.over_limit(
                span,
                "this body",
                limits::BODY_LENGTH,
                "atoms and constraints",
            ));
        }
        Ok(())
    }

    pub(super) fn literal(&mut self) -> Parsed<Literal> {
        self.count_literal(self.span())?;
        let item = self.item()?;
        self.as_literal(item)
    }

    #[inline(never)]
    fn as_literal(&self, item: Item) -> Parsed<Literal> {
        match item {
            Item::Literal(literal) => Ok(*literal),
            Item::Expr(expr) => {
                let span = expr.span;
                let atom = expr.into_atom().ok_or_else(|| self.unexpected("a comparison or `in`"));
                Ok(Literal { kind: LiteralKind::Atom(atom?), span })
            }
        }
    }

    fn eat_not(&mut self) -> bool {
        use Token::*;
        let is_followed = matches!(
            self.peek_second(),
            Name | Open | Int | Real | Text(_) | Minus | Not | OpenList
        );
        self.eat(Not) || (is_followed && self.eat_word("not"))
    }

    fn item(&mut self) -> Parsed<Item> {
        let start = self.span();
        if self.eat_not() {
            self.descend()?;
            let item = self.item()?;
            self.depth -= 1;
            return self.negated(start, item);
        }
        if self.peek() != Token::Open {
            return self.positive(start, None);
        }
        self.descend()?;
        self.advance();
        let mut item = self.item()?;
        if self.peek() == Token::Comma {
            item = self.group(start, item)?;
        }
        self.expect(Token::Close, "`)`")?;
        self.depth -= 1;
        match item {
            Item::Expr(first) => self.positive(start, Some(first)),
            literal => Ok(literal),
        }
    }

    #[inline(never)]
    fn negated(&self, start: Span, item: Item) -> Parsed<Item> {
        let kind = negation(self.as_literal(item)?);
        Ok(Item::Literal(Box::new(Literal { kind, span: start.to(self.previous) })))
    }

    #[inline(never)]
    fn group(&mut self, start: Span, first: Item) -> Parsed<Item> {
        let mut body = vec![self.as_literal(first)?];
        while self.eat(Token::Comma) {
            body.push(self.literal()?);
        }
        let span = start.to(self.span());
        Ok(Item::Literal(Box::new(Literal { kind: LiteralKind::Group(body), span })))
    }

    /// An expression or a constraint, whose first operand may have been read in brackets.
    #[inline(never)]
    fn positive(&mut self, start: Span, bracketed: Option<Box<Expr>>) -> Parsed<Item> {
        let left = match bracketed {
            Some(first) => {
                self.operators_after(Expr { span: start.to(self.previous), ..*first }, 0)?
            }
            None => self.expression()?,
        };
        let kind = if matches!(self.peek(), Token::Compare(_)) {
            self.comparisons(left)?
        } else if self.eat_word("is") {
            LiteralKind::Compare(left, vec![(Comparison::Equal, self.expression()?)])
        } else if self.eat_word("in") {
            LiteralKind::In(left, self.domain()?)
        } else if self.peek_second() == Token::Name && self.eat_word("not") {
            if !self.eat_word("in") {
                return Err(self.unexpected("`in`"));
            }
            LiteralKind::NotIn(left, self.domain()?)
        } else {
            return Ok(Item::Expr(Box::new(left)));
        };
        Ok(Item::Literal(Box::new(Literal { kind, span: start.to(self.previous) })))
    }

    fn comparisons(&mut self, first: Expr) -> Parsed<LiteralKind> {
        let mut links: Vec<(Comparison, Expr)> = Vec::new();
        while let Token::Compare(comparison) = self.peek() {
            let (_, span) = self.advance();
            if let Some(&(before, _)) = links.last() {
                self.count_literal(span)?;
                if [before, comparison] == [Comparison::Unequal; 2] {
                    let message = "a chain of `!=` would compare only neighbours";
                    let hint = "write `all_different(X, Y, Z)`, or each comparison by itself";
                    return Err(self.source.error(span, message).with_hint(hint));
                }
            }
            links.push((comparison, self.expression()?));
        }
        Ok(LiteralKind::Compare(first, links))
    }

    pub(super) fn domain(&mut self) -> Parsed<Domain> {
        if self.eat(Token::OpenBrace) {
            return self.list(Token::CloseBrace, Parser::expression).map(Domain::Set);
        }
        let low = self.expression()?;
        if self.eat(Token::Range) {
            return Ok(Domain::Range(low, self.expression()?));
        }
        match &low.kind {
            ExprKind::Name(text) => Ok(Domain::Named(Name { text: text.clone(), span: low.span })),
            ExprKind::Constant(value) if value.as_list().is_none() => Err(self.unexpected("`..`")),
            ExprKind::Operator(function, _) if function.is_arithmetic() => {
                Err(self.unexpected("`..`"))
            }
            _ => Ok(Domain::List(low)),
        }
    }
}

/// The negation of a literal, in the simplest form that has its meaning.
fn negation(Literal { kind, span }: Literal) -> LiteralKind {
    match kind {
        LiteralKind::Atom(atom) => LiteralKind::Not(atom),
        LiteralKind::In(element, domain) => LiteralKind::NotIn(element, domain),
        LiteralKind::Compare(left, mut links)
            if links.len() == 1 && has_value(&left) && has_value(&links[0].1) =>
        {
            links[0].0 = links[0].0.negated();
            LiteralKind::Compare(left, links)
        }
        LiteralKind::Group(body) => LiteralKind::NotAll(body),
        kind => LiteralKind::NotAll(vec![Literal { kind, span }]),
    }
}

/// The least of nothing has no value, nor has the cost of an absent atom. So neither a comparison
/// with it nor the opposite one holds.
fn has_value(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Aggregate(function, ..) => matches!(function, Aggregate::Count | Aggregate::Sum),
        ExprKind::Call(call) if let Some(measure) = Measure::named(&call.name.text) => {
            measure == Measure::Degree
                && call.arguments.iter().flat_map(Expr::operands).all(has_value)
        }
        ExprKind::Call(call)
            if [Function::Unify, Function::Feature]
                .map(Function::name)
                .contains(&&*call.name.text) =>
        {
            false
        }
        ExprKind::Tagged(_) => false,
        _ => expr.operands().iter().all(has_value),
    }
}
