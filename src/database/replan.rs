//! Plans clauses again before an update makes their relations ten times what they were planned for.
//!
//! The new steps replace the old in a change of their own, on the facts as they still are. It moves
//! no degree, since the data never decides the order in which degrees are rounded.

use rustc_hash::FxHashMap;

use crate::check::Analysis;
use crate::check::program::{Checked, ClauseId, RelationId};
use crate::dataflow::{Change, Facts, Job, Table};
use crate::diagnostic::Error;
use crate::plan::step::StepId;
use crate::plan::{Context, Order, Sketch};
use crate::value::degree::Degree;

use super::Database;
use super::view::View;

const GROWTH: usize = 10;
/// Any plan will do for fewer tuples than this.
const FEW: usize = 1000;

/// A clause with new steps, and the id that its old steps are held under.
type Swapped = (ClauseId, ClauseId);

impl Database {
    pub(crate) fn replan_for(&mut self, facts: &[(RelationId, Facts)]) -> Result<(), Error> {
        let mut incoming: FxHashMap<RelationId, usize> = FxHashMap::default();
        facts.iter().for_each(|(id, facts)| *incoming.entry(*id).or_default() += facts.len());
        let (held, few) = (
            |id| self.engine.shares(self.table(id)).map(Table::len).sum::<usize>(),
            if self.options.acts_large { 1 } else { FEW },
        );
        incoming.retain(|&id, count| {
            let is_stated = id.index() < self.program.relations.len()
                && !self.analysis.dependencies.is_derived(id);
            is_stated && held(id) + *count >= few.max(GROWTH * self.statistics.rows(id))
        });
        if incoming.is_empty() {
            return Ok(());
        }
        let before = self.statistics.clone();
        for &id in incoming.keys() {
            let mut sketches = vec![Sketch::default(); self.program.relation(id).arity];
            let old = self.engine.shares(self.table(id)).flat_map(Table::tuples).map(|it| it.0);
            let new = facts.iter().filter(|it| it.0 == id).flat_map(|it| it.1.iter());
            let tuples = old.chain(new.map(|it| it.0));
            let rows = tuples
                .inspect(|tuple| {
                    sketches.iter_mut().zip(*tuple).for_each(|(it, &word)| it.add(word))
                })
                .count();
            self.statistics.record(id, rows, &sketches);
        }
        let stale = self.program.clauses.iter().filter(|(_, clause)| {
            let mentions = clause.body.mentions();
            mentions.len() > 1 && mentions.iter().any(|it| incoming.contains_key(&it.atom.relation))
        });
        let stale: Vec<ClauseId> = stale.map(|(&id, _)| id).collect();
        self.replan(&stale).inspect_err(|_| self.statistics = before)
    }

    fn replan(&mut self, clauses: &[ClauseId]) -> Result<(), Error> {
        let swapped = self.swap_plans(clauses, None);
        if swapped.is_empty() {
            return Ok(());
        }
        let change = Change {
            weights: self.step_weights(&self.swapped_weights(&swapped)),
            turns: self.plan.schedule(&self.program, &self.analysis, Order::Components),
            additions: self.plan.take_additions(),
            ..Change::default()
        };
        let outcome = self.run(Job::Change(change), None);
        self.engine.commit();
        self.drop_plans(&swapped, outcome.is_ok());
        let removals = self.plan.take_removals();
        self.run(Job::Forget { removals, was_question: false }, None)?;
        let turns = self.plan.schedule(&self.program, &self.analysis, Order::Components);
        self.run(Job::Schedule(turns), None).and(outcome).map(drop)
    }

    /// The clauses that a new program keeps but joins, and so rounds, in another order, since one
    /// of their relations has gained its first clause or lost its last.
    pub(crate) fn reordered_by(&self, program: &Checked, analysis: &Analysis) -> Vec<ClauseId> {
        let has_flipped =
            |id| analysis.dependencies.is_derived(id) != self.analysis.dependencies.is_derived(id);
        let kept = self.program.clauses.iter().filter(|(id, _)| program.clauses.contains_key(id));
        let reordered = kept.filter(|(_, clause)| {
            let mentions = clause.body.mentions();
            mentions.len() > 1 && mentions.iter().any(|it| has_flipped(it.atom.relation))
        });
        reordered.map(|(&id, _)| id).collect()
    }

    /// Plans clauses again, for a new program if there is one, and returns those whose steps differ.
    pub(crate) fn swap_plans(
        &mut self,
        clauses: &[ClauseId],
        new: Option<(&Checked, &Analysis)>,
    ) -> Vec<Swapped> {
        let Database { program, analysis, statistics, engine, plan, .. } = self;
        let (program, analysis) = new.unwrap_or((program, analysis));
        // The old steps are held under ids from the top, below that of a question.
        let mut swapped: Vec<Swapped> =
            clauses.iter().copied().zip((0..u32::MAX).rev().map(ClauseId)).collect();
        swapped.retain(|&(id, former)| {
            let context = Context {
                program,
                analysis,
                statistics,
                dictionary: engine.dictionary_mut(),
                is_question: false,
            };
            plan.replan(context, id, &program.expanded(&program.clauses[&id]), former)
        });
        swapped
    }

    /// The weights that switch the new steps on and the old ones off.
    pub(crate) fn swapped_weights(&self, swapped: &[Swapped]) -> FxHashMap<ClauseId, Degree> {
        let weights = swapped.iter();
        weights
            .flat_map(|&(id, former)| [(id, self.weights[&id]), (former, Degree::ZERO)])
            .collect()
    }

    pub(crate) fn step_weights(
        &self,
        weights: &FxHashMap<ClauseId, Degree>,
    ) -> Vec<(StepId, Degree)> {
        weights
            .iter()
            .flat_map(|(&id, &weight)| {
                self.plan.planned(id).last.iter().map(move |&step| (step, weight))
            })
            .collect()
    }

    /// Takes the old steps out of the plan, or else the new ones.
    pub(crate) fn drop_plans(&mut self, swapped: &[Swapped], keeps_new: bool) {
        for &(id, former) in swapped {
            if !keeps_new {
                self.plan.swap(id, former);
            }
            self.plan.remove_clause(former);
        }
    }
}
