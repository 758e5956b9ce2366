//! Applies a checked update to the plan and the dataflow, whole or not at all.
//!
//! The job itself only adds steps and changes weights, which the workers can undo. A dropped clause
//! gets the weight 0, and its steps are forgotten once the job has succeeded.

use std::time::Instant;

use rustc_hash::FxHashMap;

use crate::check::program::{Checked, ClauseId, RelationId};
use crate::check::{Analysis, ColumnKinds};
use crate::database::View;
use crate::database::survey::grown_kinds;
use crate::dataflow::{Change, Facts, Job};
use crate::diagnostic::{Diagnostic, Error};
use crate::grammar::{Parser, Sentences};
use crate::plan::{Context, Order};
use crate::value::degree::Degree;

use super::{Changes, Model, Relation};

/// An update that has passed every check that needs no computation.
pub(super) struct Staged {
    /// The new program, if the clauses change.
    pub(super) program: Option<(Checked, Analysis)>,
    /// The kinds of all the facts, where these replace what was stated.
    pub(super) kinds: Option<ColumnKinds>,
    pub(super) weights: Vec<(ClauseId, Degree)>,
    /// In order; a degree of 0 withdraws.
    pub(super) facts: Vec<(RelationId, Facts)>,
    /// The places in `facts` of those that spell a sentence.
    pub(super) spelt: Vec<usize>,
    pub(super) sentences: Option<Sentences>,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) started: Instant,
}

impl Default for Staged {
    fn default() -> Staged {
        let (program, kinds, weights, facts, spelt, sentences, warnings) = Default::default();
        Staged {
            program,
            kinds,
            weights,
            facts,
            spelt,
            sentences,
            warnings,
            started: Instant::now(),
        }
    }
}

impl Staged {
    /// Adds facts that spell a sentence.
    pub(super) fn spell(&mut self, facts: Vec<(RelationId, Facts)>) {
        self.spelt.extend(self.facts.len()..self.facts.len() + facts.len());
        self.facts.extend(facts);
    }
}

/// The clauses of `a` that `b` lacks.
pub(super) fn only_in(a: &Checked, b: &Checked) -> Vec<ClauseId> {
    a.clauses.keys().copied().filter(|id| !b.clauses.contains_key(id)).collect()
}

/// The rules that were checked again because a new one changed their nonterminals: each old and new.
pub(super) fn rechecked(old: &Checked, new: &Checked) -> Vec<(ClauseId, ClauseId)> {
    if old.categories == new.categories {
        return Vec::new();
    }
    let renewed =
        |id: ClauseId| Some((id, new.find_clause(&old.clauses[&id].number?.to_string()).ok()?));
    only_in(old, new).into_iter().filter_map(renewed).collect()
}

impl Model {
    pub(super) fn commit(
        &mut self,
        mut staged: Staged,
        max_changes: Option<usize>,
    ) -> Result<Changes, Error> {
        self.watch_bounds(&mut staged)?;
        self.database.replan_for(&staged.facts)?;
        let Staged { program, kinds, weights: given, facts, sentences, warnings, started, .. } =
            staged;
        let (mut change, mut weights) = (Change::default(), FxHashMap::default());
        let (mut added, mut dropped, mut swapped) = (Vec::new(), Vec::new(), Vec::new());
        if let Some((program, analysis)) = &program {
            (added, dropped) = (
                only_in(program, &self.database.program),
                only_in(&self.database.program, program),
            );
            self.extend_plan(program, analysis, &added);
            let reordered = self.database.reordered_by(program, analysis);
            swapped = self.database.swap_plans(&reordered, Some((program, analysis)));
            weights = self.database.swapped_weights(&swapped);
            weights.extend(
                added
                    .iter()
                    .map(|&id| (id, program.clauses[&id].weight))
                    .chain(dropped.iter().map(|&id| (id, Degree::ZERO))),
            );
            for (old, new) in rechecked(&self.database.program, program) {
                let weight = self.database.weights[&old];
                weights.extend(program.auxiliary_weights(new, weight).chain([(new, weight)]));
            }
            change.turns = self.database.plan.schedule(program, analysis, Order::Components);
            change.cutoff = (program.threshold != self.database.program.threshold)
                .then(|| program.threshold.cutoff());
            change.additions = self.database.plan.take_additions();
        }
        for (id, weight) in given {
            let program = program.as_ref().map_or(&self.database.program, |(program, _)| program);
            weights.insert(id, weight);
            // A reload gives every clause its weight, the auxiliary ones too.
            if program.clauses[&id].owner.is_none() {
                weights.extend(program.auxiliary_weights(id, weight));
            }
        }
        change.weights = self.database.step_weights(&weights);
        change.facts = facts
            .into_iter()
            .map(|(relation, facts)| (self.database.facts_table(relation), facts))
            .collect();

        let outcome = match self
            .database
            .run(Job::Change(change), program.as_ref().map(|(program, _)| program))
        {
            Ok(outcome) => outcome,
            Err(error) => {
                self.database.engine.commit();
                self.database.drop_plans(&swapped, false);
                if let Some((program, _)) = program {
                    self.shrink_plan(&added, program.relations.len())?;
                }
                return Err(error);
            }
        };

        let mut reported = self.database.outputs.clone();
        if let Some((program, analysis)) = program {
            let outputs = program.outputs();
            if outputs != self.database.outputs {
                let files: Vec<String> = self.outputs().iter().map(Relation::file_stem).collect();
                self.former_files.extend(files);
            }
            (self.database.columns, self.database.outputs) = (program.column_names(), outputs);
            (self.database.program, self.database.analysis) = (program, analysis);
            reported.extend(&self.database.outputs);
        }
        self.database.weights.extend(weights);
        if let Some(kinds) = kinds {
            self.database.kinds = kinds;
        }
        let mut changes = self.database.changes(&reported, max_changes);
        let is_touched = self.database.engine.touched() > 0;
        self.database.engine.commit();
        self.database.options.warn(&warnings);

        self.database.drop_plans(&swapped, true);
        swapped.iter().for_each(|(_, former)| _ = self.database.weights.remove(former));
        for id in dropped {
            self.database.weights.remove(&id);
            self.database.plan.remove_clause(id);
        }
        self.database.forget(false)?;
        if is_touched || sentences.is_some() {
            sentences.into_iter().for_each(|sentences| self.sentences = sentences);
            changes.parses =
                Parser { model: &mut self.database }.reparse(&self.sentences, &mut self.reported);
        }
        (changes.elapsed, changes.effort) = (started.elapsed(), outcome.effort);
        Ok(changes)
    }

    /// A counter whose bound becomes text is no longer sure to end, so its rounds must be counted.
    fn watch_bounds(&self, staged: &mut Staged) -> Result<(), Error> {
        if staged.kinds.is_none() {
            staged.kinds =
                grown_kinds(&self.database.kinds, &staged.facts, self.database.engine.dictionary());
        }
        if staged.program.is_none()
            && staged.kinds.is_some()
            && !self.database.analysis.counters.is_empty()
        {
            staged.program =
                Some((self.database.program.clone(), self.database.program.analyse()?));
        }
        if let Some((program, analysis)) = &mut staged.program {
            let kinds = staged.kinds.as_ref().unwrap_or(&self.database.kinds);
            let found = program.distrust_text_bounds(analysis, kinds).into_iter();
            staged
                .warnings
                .extend(found.filter(|found| !self.database.analysis.warnings.contains(found)));
        }
        Ok(())
    }

    fn extend_plan(&mut self, program: &Checked, analysis: &Analysis, added: &[ClauseId]) {
        (self.database.program.relations.len()..program.relations.len())
            .for_each(|at| _ = self.database.plan.table_for(program, RelationId::at(at)));
        for &id in added {
            let head = self.database.plan.table_for(program, program.clauses[&id].head.relation);
            let context = Context {
                program,
                analysis,
                statistics: &self.database.statistics,
                dictionary: self.database.engine.dictionary_mut(),
                is_question: false,
            };
            self.database.plan.add_clause(
                context,
                id,
                &program.expanded(&program.clauses[&id]),
                head,
            );
        }
    }

    /// Takes back what a failed update added to the plan, and the turns that it gave the tables.
    fn shrink_plan(&mut self, added: &[ClauseId], relations: usize) -> Result<(), Error> {
        added.iter().for_each(|&id| self.database.plan.remove_clause(id));
        (self.database.program.relations.len()..relations).for_each(|at| {
            self.database.plan.remove_table(self.database.table(RelationId::at(at)))
        });
        self.database.forget(false)?;
        self.database
            .run(
                Job::Schedule(self.database.plan.schedule(
                    &self.database.program,
                    &self.database.analysis,
                    Order::Components,
                )),
                None,
            )
            .map(drop)
    }
}
