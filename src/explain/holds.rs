//! Whether the model satisfies a weighted clause.

use crate::check::program::{Clause, Goal, Part};
use crate::database::{Answer, snippet};
use crate::diagnostic::Error;
use crate::syntax;
use crate::value::constraint::{Expr, Var};
use crate::value::degree::Degree;
use crate::value::{Value, spell_atom};

use super::Inquiry;
use super::assignment::{bound_by, reading_order};

/// An assignment for which a clause asks more of its head than the model gives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Counterexample {
    /// Each named variable of the clause, with its value.
    pub bindings: Vec<(String, Value)>,
    /// The head, as a program would spell it.
    pub atom: String,
    /// The head's degree in the model.
    pub degree: f64,
    /// The degree that the clause asks of it.
    pub required: f64,
    /// The head's degree, however small.
    pub precise: Degree,
    /// What the clause asks, however small.
    pub precise_required: Degree,
}

impl Inquiry<'_> {
    pub(crate) fn counterexample(&mut self, clause: &str) -> Result<Option<Counterexample>, Error> {
        let source = snippet("clause", clause);
        let clause = self.model.program().clause(&source, &syntax::parse_clause(&source)?)?;
        let mut answer: Vec<Var> = clause.head.vars().chain(clause.factor).collect();
        answer.sort_unstable();
        answer.dedup();
        let goal = Goal {
            per: Vec::new(),
            answer,
            body: clause.body.clone(),
            text: String::new(),
            span: clause.span,
        };
        let mut worst: Option<(Counterexample, Answer)> = None;
        for answer in self.model.ask(&goal, None)?.answers {
            self.model.check_limits(0)?;
            let shortfall = |found: &Counterexample| found.precise_required.distance(found.precise);
            if let Some(found) = self.violation(&clause, &goal.answer, &answer)?
                && worst.as_ref().is_none_or(|(worst, _)| shortfall(&found) > shortfall(worst))
            {
                worst = Some((found, answer));
            }
        }
        let Some((mut worst, answer)) = worst else { return Ok(None) };

        let equations = goal.answer.iter().zip(answer.values);
        let equations =
            equations.map(|(&var, value)| Part::equation(var, Expr::Constant(value), clause.span));
        let mut body = goal.body;
        body.parts.splice(..0, equations);
        let (mut sample, order) = (body.clone(), reading_order(&body, goal.answer.len()));
        let is_as_good = |degree: Degree| degree >= answer.precise.cutoff();
        if self.sample(&mut sample, &order)?.is_some()
            && self.best_degree(&sample)?.is_some_and(is_as_good)
        {
            body = sample;
        }
        let mut wanted = bound_by(&body, &body.parts);
        (0..wanted.len()).for_each(|at| wanted[at] &= body.name(Var::at(at)).is_some());
        let values = self.best_assignment(body.clone(), &wanted)?;
        let named = body.variables.into_iter().zip(values).zip(wanted);
        worst.bindings = named
            .filter_map(|((name, value), wanted)| Some((name, value.filter(|_| wanted)?)))
            .collect();
        Ok(Some(worst))
    }

    fn violation(
        &self,
        clause: &Clause,
        vars: &[Var],
        answer: &Answer,
    ) -> Result<Option<Counterexample>, Error> {
        let value = |var: Var| &answer.values[vars.partition_point(|&other| other < var)];
        let factor = match clause.factor.map(value) {
            None => clause.weight,
            Some(value) => clause
                .measure
                .factor(value)
                .map_err(|cause| clause.body.source.error(clause.span, cause))?,
        };
        let tuple = clause.head.arguments.iter().filter_map(|argument| match argument {
            Expr::Constant(constant) => Some(constant.clone()),
            other => other.as_var().map(|var| value(var).clone()),
        });
        let tuple: Vec<Value> = tuple.collect();
        let (degree, required) =
            (self.model.degree_of(clause.head.relation, &tuple), factor.times(answer.precise));
        // A head may fall short by what rounding in another order could cost it.
        let is_met =
            required < self.model.program().threshold.cutoff() || degree >= required.cutoff();
        let atom = || spell_atom(&self.model.program().relation(clause.head.relation).name, &tuple);
        Ok((!is_met).then(|| Counterexample {
            bindings: Vec::new(),
            atom: atom(),
            degree: degree.get(),
            required: required.get(),
            precise: degree,
            precise_required: required,
        }))
    }
}
