//! One assignment of a body, found with goals that have at most one variable. The engine drops the
//! others as they die, so this costs about what the clause does, however many assignments it has.

use std::sync::Arc;

use crate::check::program::{Body, Goal, Literal, Part};
use crate::check::safety;
use crate::database::Answer;
use crate::diagnostic::Error;
use crate::syntax::tree::Using;
use crate::value::Value;
use crate::value::constraint::{Constraint, Expr, Members, Var};
use crate::value::degree::{Combination, Degree};
use crate::value::function::{Comparison, Function};
use crate::value::schema::Domain;

use super::Inquiry;

/// A sample has this many members of one range, and this many combinations of all.
const SAMPLE: i64 = 1 << 10;
const COMBINATIONS: i64 = 1 << 20;

/// The value of each variable of a body, where it is known.
pub(crate) type Values = Vec<Option<Value>>;

/// Some parts of a body as a body. `min` combines them, so that only an absence leaves no answer.
pub(crate) fn with_parts(body: &Body, parts: Vec<Part>) -> Body {
    let using =
        Using { combination: Combination::Min, shares: Vec::new(), span: Default::default() };
    Body {
        parts,
        variables: body.variables.clone(),
        using: Some(using),
        source: body.source.clone(),
    }
}

pub(crate) fn bound_by(body: &Body, parts: &[Part]) -> Vec<bool> {
    let mut bound = vec![false; body.variables.len()];
    safety::bind(parts, &mut bound);
    bound
}

/// The places of a body's parts after the first `given`, in the order in which a reader would try
/// them: what can be decided, else an atom with a known argument, else what binds a variable.
pub(crate) fn reading_order(body: &Body, given: usize) -> Vec<usize> {
    let (mut order, mut waiting): (Vec<usize>, Vec<usize>) =
        (0..body.parts.len()).partition(|&at| at < given);
    let mut bound = bound_by(body, &body.parts[..given]);
    while !waiting.is_empty() {
        let is_bound = |var: Var| bound[var.index()];
        let rank = |&at: &usize| match &body.parts[waiting[at]].literal {
            Literal::Atom(atom) if atom.vars().all(is_bound) => 0,
            Literal::Atom(atom) if atom.vars().any(is_bound) => 1,
            Literal::Atom(_) => 2,
            Literal::Lookup(lookup) if lookup.keys.iter().copied().all(is_bound) => 0,
            Literal::Constraint(constraint)
                if constraint.vars().into_iter().all(is_bound)
                    || constraint.defines(is_bound).is_some() =>
            {
                0
            }
            Literal::Constraint(constraint) if constraint.enumerates(is_bound).is_some() => 3,
            _ => 4,
        };
        let next = waiting.remove((0..waiting.len()).min_by_key(rank).unwrap_or(0));
        safety::bind(&body.parts[next..=next], &mut bound);
        order.push(next);
    }
    order
}

impl Inquiry<'_> {
    /// The `top` best values that a body gives these variables.
    pub(crate) fn best_values(
        &mut self,
        body: &Body,
        answer: Vec<Var>,
        top: usize,
    ) -> Result<Vec<Answer>, Error> {
        self.model.check_limits(0)?;
        let span = body.parts.last().map(|part| part.span).unwrap_or_default();
        let goal = Goal { answer, per: Vec::new(), body: body.clone(), text: String::new(), span };
        Ok(self.model.ask(&goal, Some(top))?.answers)
    }

    /// The degree of a body's best assignment; `None` if it has none.
    pub(crate) fn best_degree(&mut self, body: &Body) -> Result<Option<Degree>, Error> {
        Ok(self.best_values(body, Vec::new(), 1)?.first().map(|answer| answer.precise))
    }

    /// The values of the `wanted` variables in the best assignment, the least among equals.
    pub(crate) fn best_assignment(
        &mut self,
        mut body: Body,
        wanted: &[bool],
    ) -> Result<Values, Error> {
        let mut values = vec![None; wanted.len()];
        for part in &body.parts {
            if let Literal::Constraint(Constraint::Compare(
                Comparison::Equal,
                Expr::Var(var),
                Expr::Constant(value),
            )) = &part.literal
            {
                values[var.index()] = Some(value.clone());
            }
        }
        for var in (0..wanted.len()).map(Var::at) {
            if wanted[var.index()] && values[var.index()].is_none() {
                let Some(best) = self.best_values(&body, vec![var], 1)?.pop() else { break };
                let value = values[var.index()].insert(best.values[0].clone());
                body.parts.push(Part::equation(
                    var,
                    Expr::Constant(value.clone()),
                    body.parts[0].span,
                ));
            }
        }
        Ok(values)
    }

    /// Cuts the long ranges that a body enumerates down to their first members, since only the whole
    /// body may narrow them. Returns the first place in `order` at which it cut one.
    pub(crate) fn sample(
        &mut self,
        body: &mut Body,
        order: &[usize],
    ) -> Result<Option<usize>, Error> {
        let (mut first, mut room, mut before) = (None, COMBINATIONS, Vec::new());
        let mut bound = vec![false; body.variables.len()];
        for (place, &at) in order.iter().enumerate() {
            if let Literal::Constraint(constraint) = &body.parts[at].literal
                && let Some((var, members)) = constraint.enumerates(|var| bound[var.index()])
            {
                let (width, span) = (room.min(SAMPLE), body.parts[at].span);
                let (size, cut) = match members {
                    Members::Fixed(domain) if let Domain::Range(low, high) = **domain => {
                        let size = high.saturating_sub(low).saturating_add(1);
                        let cut =
                            || Members::Fixed(Arc::new(Domain::Range(low, low + (width - 1))));
                        (size, (size > width).then(cut))
                    }
                    Members::Range(ends) => {
                        let [low, high] = (**ends).clone();
                        let steps = Expr::Constant(Value::from(width - 1));
                        let last = Expr::Apply(Function::Add, vec![low.clone(), steps]);
                        let is_long =
                            Constraint::Compare(Comparison::Less, last.clone(), high.clone());
                        let test = Part { literal: Literal::Constraint(is_long), span };
                        let test = with_parts(body, [&before[..], &[test]].concat());
                        let high = Expr::Apply(Function::Min, vec![last, high]);
                        let cut =
                            self.may_hold(&test)?.then(|| Members::Range(Box::new([low, high])));
                        (if cut.is_some() { width } else { width.isqrt() }, cut)
                    }
                    _ => (1, None),
                };
                room /= size.clamp(1, width);
                if let Some(cut) = cut {
                    body.parts[at].literal =
                        Literal::Constraint(Constraint::In(Expr::Var(var), cut));
                    first.get_or_insert(place);
                }
            }
            safety::bind(&body.parts[at..=at], &mut bound);
            before.push(body.parts[at].clone());
        }
        Ok(first)
    }

    /// Whether a body has an assignment, be it one in which a computation fails.
    pub(crate) fn may_hold(&mut self, body: &Body) -> Result<bool, Error> {
        match self.best_degree(body) {
            Err(error) if error.kind() == crate::ErrorKind::Invalid => Ok(true),
            degree => Ok(degree?.is_some()),
        }
    }
}
