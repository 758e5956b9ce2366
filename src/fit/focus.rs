//! Models for a fit: cut down to some tuples, and with factors that change often.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::program::{Atom, Body, Checked, ClauseId, Goal, Literal, Part, RelationId};
use crate::check::{Dependencies, Needs};
use crate::database::inputs::Files;
use crate::database::{Database, Draft};
use crate::dataflow::{Change, Facts, Job, Table};
use crate::diagnostic::Error;
use crate::plan::Sketch;
use crate::plan::step::TableId;
use crate::value::constraint::{Expr, Var};
use crate::value::degree::Degree;
use crate::value::word::Word;

/// Asks for the tuples of a relation that have one of these keys in some columns.
pub(super) struct Demand {
    pub(super) relation: RelationId,
    pub(super) columns: Vec<usize>,
    pub(super) keys: Vec<Vec<Word>>,
}

/// The weights that change if clauses get these factors by their numbers.
fn changed(
    program: &Checked,
    weights: &FxHashMap<ClauseId, Degree>,
    factor: impl Fn(usize) -> Option<Degree>,
) -> FxHashMap<ClauseId, Degree> {
    let mut changed = FxHashMap::default();
    for (&id, clause) in &program.clauses {
        if let Some(factor) = clause.number.and_then(&factor).filter(|&it| it != weights[&id]) {
            changed.extend(program.auxiliary_weights(id, factor).chain([(id, factor)]));
        }
    }
    changed
}

impl Draft<'_> {
    /// Gives clauses factors by their numbers.
    pub(super) fn reweigh(&mut self, factor: impl Fn(usize) -> Option<Degree>) {
        self.weights.extend(changed(&self.program, &self.weights, factor));
    }

    /// Drops the goals, and all that is needed neither for the `whole` relations nor for the demands.
    /// A relation may still get other tuples, whose degrees may be too low. The facts must be read.
    pub(super) fn focus(&mut self, whole: &[RelationId], demands: Vec<Demand>) {
        self.program.goals = demands.into_iter().map(|demand| self.goal_for(demand)).collect();
        let goals: Vec<&Body> = self.program.goals.iter().map(|goal| &goal.body).collect();
        let is_needed = self.program.reachable(Needs { relations: whole, goals: &goals });
        self.program.clauses.retain(|_, clause| is_needed[clause.head.relation.index()]);
        self.facts.retain(|(relation, _)| is_needed[relation.index()]);
        self.analysis.dependencies = Dependencies::of(&self.program);
        self.restrict(whole, false);
        self.program.goals.clear();
    }

    /// States the keys as a relation, and returns the goal that joins them with the one demanded.
    fn goal_for(&mut self, Demand { relation, columns, keys }: Demand) -> Arc<Goal> {
        let asked = self.program.add_hidden("$ asked", relation, columns.len());
        let mut facts = Facts::new(columns.len(), Files::NONE);
        let mut sketches = vec![Sketch::default(); columns.len()];
        for key in &keys {
            facts.push(key.iter().copied(), Degree::ONE, 0);
            sketches.iter_mut().zip(key).for_each(|(sketch, &word)| sketch.add(word));
        }
        self.statistics.record(asked, keys.len(), &sketches);
        self.facts.push((asked, facts));

        let (arity, span) = (self.program.relation(relation).arity, Default::default());
        let parts = [(asked, columns), (relation, (0..arity).collect())].map(|(id, columns)| {
            let arguments = columns.into_iter().map(|at| Expr::Var(Var::at(at))).collect();
            Part { literal: Literal::Atom(Atom::new(id, arguments)), span }
        });
        let (variables, source) = (vec!["_".to_owned(); arity], self.program.source.clone());
        let body = Body { parts: parts.into(), variables, using: None, source };
        Arc::new(Goal { answer: Vec::new(), per: Vec::new(), body, text: String::new(), span })
    }
}

impl Database {
    /// Gives clauses factors by their numbers, in one update that reports no changes.
    pub(super) fn reweigh(
        &mut self,
        factor: impl Fn(usize) -> Option<Degree>,
    ) -> Result<(), Error> {
        let weights = changed(&self.program, &self.weights, factor);
        let change = Change { weights: self.step_weights(&weights), ..Change::default() };
        let outcome = self.run(Job::Change(change), None);
        self.engine.commit();
        outcome.map(|_| self.weights.extend(weights))
    }

    /// The tuples of a table, on all workers.
    pub(super) fn tuples(&self, table: TableId) -> impl Iterator<Item = (&[Word], Degree)> {
        self.engine.shares(table).flat_map(Table::tuples)
    }
}
