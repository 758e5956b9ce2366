//! Finds whether the threshold is why a literal of a body is absent.
//!
//! The model holds nothing of what lies below the threshold, and deriving it could cost any amount.
//! So this follows missing atoms down, breadth first and for a bounded number of clauses, to a fact
//! below the threshold or to a clause whose body holds.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use crate::check::program::{Body, ClauseId, Literal, Part, Reading, RelationId};
use crate::diagnostic::{Error, ErrorKind};
use crate::explain::Inquiry;
use crate::explain::assignment::{Values, bound_by, with_parts};
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Expr, Var};
use crate::value::degree::Degree;
use crate::value::{Value, spell_atom};

use super::progress::{Progress, match_head};

/// How many clauses and scans of facts one question may try.
pub(super) const EFFORT: usize = 1000;
/// How many instances of one missing atom are followed.
const INSTANCES: usize = 32;

/// An atom that no tuple matches. `None` is any value.
type Missing = (RelationId, Vec<Option<Value>>);

fn value(argument: &Expr, values: impl Fn(Var) -> Option<Value>) -> Option<Value> {
    match argument {
        Expr::Constant(value) => Some(value.clone()),
        other => values(other.as_var()?),
    }
}

impl Inquiry<'_> {
    /// The atom that falls below the threshold, for want of which a body's next atom is missing.
    /// The assignment that leads to it becomes the one to show.
    pub(super) fn cut_by_threshold(
        &mut self,
        progress: &mut Progress,
        effort: &mut usize,
    ) -> Result<Option<String>, Error> {
        if self.model.program().threshold.is_zero() {
            return Ok(None);
        }
        let (mut roots, atoms): (Vec<Vec<Part>>, Vec<Missing>) =
            self.missing(progress)?.into_iter().unzip();
        let mut seen: FxHashSet<Missing> = atoms.iter().cloned().collect();
        let mut queue: VecDeque<(usize, Missing)> = atoms.into_iter().enumerate().collect();
        while let Some((root, missing)) = queue.pop_front() {
            let mut below = Vec::new();
            if let Some(tuple) = self.faint_instance(&missing, &mut below, effort)? {
                progress.chosen = roots.swap_remove(root);
                let spell =
                    |it: &Option<Value>| it.as_ref().map_or("_".to_owned(), Value::to_string);
                let tuple: Vec<String> = tuple.iter().map(spell).collect();
                return Ok(Some(spell_atom(
                    &self.model.program().relation(missing.0).name,
                    &tuple,
                )));
            }
            queue.extend(
                below.into_iter().filter(|it| seen.insert(it.clone())).map(|it| (root, it)),
            );
        }
        Ok(None)
    }

    /// The best instances of the atom that blocks a body, each with the equations that lead to it.
    fn missing(&mut self, progress: &Progress) -> Result<Vec<(Vec<Part>, Missing)>, Error> {
        let [Part { literal: Literal::Atom(atom), span }] = progress.blocking() else {
            return Ok(Vec::new());
        };
        let holding = progress.holding();
        let bound = bound_by(&holding, &holding.parts);
        let (mut known, open): (Vec<Var>, Vec<Var>) =
            atom.vars().partition(|var| bound[var.index()]);
        // A pattern cannot say that two open arguments are the same.
        if (0..open.len()).any(|at| open[..at].contains(&open[at])) {
            return Ok(Vec::new());
        }
        known.sort_unstable();
        known.dedup();
        let answers = match self.best_values(&holding, known.clone(), INSTANCES) {
            Err(error) if error.kind() == ErrorKind::Invalid => Vec::new(),
            answers => answers?,
        };
        let instances = answers.into_iter().map(|answer| {
            let of = |var: Var| Some(answer.values[known.binary_search(&var).ok()?].clone());
            let pattern = atom.arguments.iter().map(|argument| value(argument, of)).collect();
            let equations = known.iter().zip(answer.values);
            let equations =
                equations.map(|(&var, it)| Part::equation(var, Expr::Constant(it), *span));
            (equations.collect(), (atom.relation, pattern))
        });
        Ok(instances.collect())
    }

    /// An instance of a missing atom that is stated or derived below the threshold. Short of one,
    /// `below` gains the atoms that its clauses lack.
    fn faint_instance(
        &mut self,
        (relation, pattern): &Missing,
        below: &mut Vec<Missing>,
        effort: &mut usize,
    ) -> Result<Option<Vec<Option<Value>>>, Error> {
        if let Some(tuple) = pattern.iter().cloned().collect::<Option<Vec<Value>>>() {
            if self.stated_degree(*relation, &tuple).is_some() {
                return Ok(Some(pattern.clone()));
            }
        } else if let Some(tuple) = self.faint_fact(*relation, pattern, effort) {
            return Ok(Some(tuple.into_iter().map(Some).collect()));
        }
        if *effort == 0 {
            return Ok(None);
        }
        for id in self.clauses_of(*relation) {
            let clause = self.model.program().clauses[&id].clone();
            let is_tried = self.model.weight(id).is_positive() && *effort > 0;
            let Some(matched) = match_head(&clause, pattern).filter(|_| is_tried) else { continue };
            *effort -= 1;
            let progress = self.progress(id, matched)?;
            if !progress.blocking().is_empty() {
                below.extend(self.missing(&progress)?.into_iter().map(|(_, missing)| missing));
                continue;
            }
            let values = self.values(&progress)?;
            if !self.has_no_factor(id, &values) {
                let of = |var: Var| values[var.index()].clone();
                return Ok(Some(clause.head.arguments.iter().map(|it| value(it, of)).collect()));
            }
        }
        Ok(None)
    }

    /// The least stated tuple that fits a pattern which the model has no tuple for.
    fn faint_fact(
        &self,
        relation: RelationId,
        pattern: &[Option<Value>],
        effort: &mut usize,
    ) -> Option<Vec<Value>> {
        let (dictionary, mut key) = (self.model.dictionary(), Vec::new());
        for (at, value) in pattern.iter().enumerate() {
            if let Some(value) = value {
                key.push((at, dictionary.find(value.view())?));
            }
        }
        let shares = || self.model.shares(relation).filter(|share| share.stated() > 0);
        *effort = effort.checked_sub(usize::from(shares().next().is_some()))?;
        let stated = shares().flat_map(|share| {
            let rows = share.rows().filter(|&row| share.statement(row).degree.is_positive());
            rows.map(|row| share.tuple(row))
        });
        let fitting = stated.filter(|tuple| key.iter().all(|&(at, word)| tuple[at] == word));
        fitting.min_by(|a, b| dictionary.compare_tuples(a, b)).map(|tuple| dictionary.values(tuple))
    }

    /// Whether a body is blocked by a negation whose degree is above 0.
    pub(super) fn is_faint_negation(
        &mut self,
        id: ClauseId,
        progress: &Progress,
        values: &Values,
    ) -> Result<bool, Error> {
        let ([Part { literal: Literal::Lookup(lookup), span }], true) =
            (progress.blocking(), self.model.program().threshold.is_positive())
        else {
            return Ok(false);
        };
        let mut parts = match &lookup.reading {
            Reading::Not(atom) => vec![Part { literal: Literal::Atom(atom.clone()), span: *span }],
            Reading::Aggregate { function: Aggregate::Complement(_), parts, .. } => parts.clone(),
            _ => return Ok(false),
        };
        for &key in &lookup.keys {
            let Some(value) = values[key.index()].clone() else { return Ok(false) };
            parts.push(Part::equation(key, Expr::Constant(value), *span));
        }
        let mut enclosed: Body = with_parts(&progress.body, parts);
        let combination =
            self.model.program().combination_of(&self.model.program().clauses[&id].body);
        enclosed.using.iter_mut().for_each(|using| using.combination = combination);
        match self.best_degree(&enclosed) {
            Err(error) if error.kind() == ErrorKind::Invalid => Ok(false),
            degree => Ok(degree?.is_some_and(|degree| degree < Degree::ONE)),
        }
    }
}
