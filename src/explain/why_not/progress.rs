//! How far a body gets.

use crate::check::program::{Body, Clause, ClauseId, Part};
use crate::diagnostic::{Error, ErrorKind};
use crate::explain::Inquiry;
use crate::explain::assignment::{Values, bound_by, reading_order, with_parts};
use crate::value::Value;
use crate::value::constraint::{Expr, Var};

/// A body in reading order, after the equations that match its head.
pub(super) struct Progress {
    pub(super) body: Body,
    /// The same parts with long ranges cut short, and the place of the first that was.
    sample: Vec<Part>,
    first_cut: usize,
    matched: usize,
    /// The parts before this place hold together.
    held: usize,
    /// Values that the assignment to be shown must have.
    pub(super) chosen: Vec<Part>,
}

impl Progress {
    pub(super) fn reached(&self) -> &[Part] {
        &self.body.parts[self.matched..self.held]
    }

    /// The part that leaves no assignment. Beyond a range that was cut short, all that is known is
    /// that the remaining parts together leave none.
    pub(super) fn blocking(&self) -> &[Part] {
        let rest = &self.body.parts[self.held..];
        if self.held > self.first_cut { rest } else { &rest[..rest.len().min(1)] }
    }

    /// The parts that hold, as a body.
    pub(super) fn holding(&self) -> Body {
        self.beginning(self.held)
    }

    fn beginning(&self, length: usize) -> Body {
        with_parts(&self.body, [&self.sample[..length], &self.chosen].concat())
    }
}

/// The equations that give a clause's head these values; `None` if nothing can.
pub(super) fn match_head(clause: &Clause, pattern: &[Option<Value>]) -> Option<Vec<Part>> {
    let mut given: Vec<(Var, &Value)> = Vec::new();
    for (argument, value) in clause.head.arguments.iter().zip(pattern) {
        match (argument, value) {
            (_, None) => {}
            (Expr::Var(var), Some(value))
                if given.iter().all(|it| it.0 != *var || it.1 == value) =>
            {
                given.push((*var, value))
            }
            (Expr::Constant(constant), Some(value)) if constant == value => {}
            _ => return None,
        }
    }
    let equation = |(var, value): (Var, &Value)| {
        Part::equation(var, Expr::Constant(value.clone()), clause.span)
    };
    Some(given.into_iter().map(equation).collect())
}

impl Inquiry<'_> {
    pub(super) fn progress(
        &mut self,
        id: ClauseId,
        equations: Vec<Part>,
    ) -> Result<Progress, Error> {
        let (written, matched) = (self.model.program().written_body(id), equations.len());
        let body = with_parts(written, [equations, written.parts.clone()].concat());
        let parts = reading_order(&body, matched).into_iter().map(|at| body.parts[at].clone());
        let body = with_parts(&body, parts.collect());
        let (mut sample, length) = (body.clone(), body.parts.len());
        let first_cut = self.sample(&mut sample, &Vec::from_iter(0..length))?.unwrap_or(length);
        let mut progress = Progress {
            body,
            sample: sample.parts,
            first_cut,
            matched,
            held: matched,
            chosen: Vec::new(),
        };
        // Most clauses are blocked early, so the steps start short. A computation that fails does
        // not block: the rest of the body must reject it, or the model could not exist.
        let (mut fails, mut step) = (length + 1, 1);
        while progress.held + 1 < fails {
            let next = progress.held + step.min((fails - progress.held) / 2);
            if self.may_hold(&progress.beginning(next))? {
                (progress.held, step) = (next, step * 2);
            } else {
                fails = next;
            }
        }
        if (first_cut + 1..length).contains(&progress.held) && self.may_hold(&progress.body)? {
            progress.held = length;
        }
        Ok(progress)
    }

    /// The best assignment of the parts that hold, as far as no computation fails in them. The
    /// variables of long ranges keep their names.
    pub(super) fn values(&mut self, progress: &Progress) -> Result<Values, Error> {
        let body = &progress.body;
        for length in (progress.matched..=progress.held).rev() {
            let mut wanted = bound_by(body, &body.parts[..length.min(progress.first_cut)]);
            wanted
                .iter_mut()
                .zip(&body.variables)
                .for_each(|(wanted, name)| *wanted &= name != "_");
            match self.best_assignment(progress.beginning(length), &wanted) {
                Err(error) if error.kind() == ErrorKind::Invalid => {}
                values => return values,
            }
        }
        Ok(vec![None; body.variables.len()])
    }

    pub(super) fn has_no_factor(&self, id: ClauseId, values: &Values) -> bool {
        let clause = &self.model.program().clauses[&id];
        let value = clause.factor.and_then(|factor| values[factor.index()].as_ref());
        value.is_some_and(|value| clause.measure.factor(value).is_ok_and(|factor| factor.is_zero()))
    }
}
