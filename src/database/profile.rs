//! Charges what the steps and tables cost in the last computation to the clauses that were written.

use std::collections::BTreeMap;
use std::time::Duration;

use rustc_hash::FxHashMap;

use crate::check::program::{Checked, Clause, ClauseId};
use crate::dataflow::{Cost, Job};
use crate::diagnostic::Error;
use crate::plan::step::{StepId, TableId};

use super::Database;
use super::options::ClauseProfile;

fn by_id<T: std::hash::Hash + Eq>(costs: Vec<(T, Cost)>) -> FxHashMap<T, Cost> {
    let mut sums: FxHashMap<T, Cost> = FxHashMap::default();
    for (id, cost) in costs {
        let sum = sums.entry(id).or_default();
        *sum = Cost { time: sum.time + cost.time, tuples: sum.tuples + cost.tuples };
    }
    sums
}

impl Database {
    /// The steps of a clause, each with the number of clauses that share it.
    fn steps_of(&self, id: ClauseId) -> impl Iterator<Item = (StepId, usize)> {
        let helpers = self
            .plan
            .helpers_of(id)
            .flat_map(|(_, steps, users)| steps.iter().map(move |&it| (it, users)));
        self.plan.planned(id).last.iter().map(|&step| (step, 1)).chain(helpers)
    }

    /// The clause on whose behalf one works; `None` for a goal's demand.
    pub(super) fn origin<'a>(&self, program: &'a Checked, id: ClauseId) -> Option<&'a Clause> {
        program.clauses.get(&self.askers.get(&id).copied().unwrap_or(Some(id))?).map(|it| &**it)
    }

    /// The clause that a step belongs to.
    pub(super) fn user_of(&self, program: &Checked, step: StepId) -> Option<ClauseId> {
        program.clauses.keys().copied().find(|&id| self.steps_of(id).any(|(own, _)| own == step))
    }

    /// What each clause cost, with one clause that stands for it. `program` may be a new one.
    pub(super) fn profile(
        &mut self,
        program: Option<&Checked>,
    ) -> Result<Vec<(ClauseId, ClauseProfile)>, Error> {
        let outcome = self.engine.run(Job::Measure, &|_, _| {})?;
        let (steps, tables) = (by_id(outcome.step_costs), by_id(outcome.table_costs));
        let program = program.unwrap_or(&self.program);
        // A table's own time is that of its indexes, or of its fold, so its readers share it.
        let mut readers: FxHashMap<TableId, u32> = FxHashMap::default();
        for &step in steps.keys() {
            self.plan
                .step(step)
                .atoms
                .iter()
                .for_each(|atom| *readers.entry(atom.table).or_default() += 1);
        }
        let mut profiles: BTreeMap<usize, (ClauseId, ClauseProfile)> = BTreeMap::new();
        for (&id, clause) in &program.clauses {
            let origin = self.origin(program, id);
            let number = origin.and_then(|it| it.number.or(it.owner)).unwrap_or(0);
            let (label, text, time, tuples, helper_tuples) = Default::default();
            let (_, profile) = profiles.entry(number).or_insert((
                id,
                ClauseProfile { number, label, text, time, tuples, helper_tuples },
            ));
            if clause.number.is_some() {
                (profile.label, profile.text) =
                    (clause.label.as_deref().map(str::to_owned), clause.text.clone());
            }
            for (step, users) in self.steps_of(id) {
                let (cost, step) = (steps[&step], self.plan.step(step));
                let read =
                    step.atoms.iter().map(|atom| tables[&atom.table].time / readers[&atom.table]);
                profile.time += (cost.time + read.sum::<Duration>()) / users as u32;
                let is_own = step.last.is_some() && clause.owner.is_none() && !clause.is_crisp;
                *if is_own { &mut profile.tuples } else { &mut profile.helper_tuples } +=
                    cost.tuples / users as u64;
            }
        }
        Ok(profiles.into_values().collect())
    }

    pub(super) fn report_profile(&mut self, program: Option<&Checked>) -> Result<(), Error> {
        let Some(listener) = self.options.on_profile.clone() else { return Ok(()) };
        let mut profiles: Vec<ClauseProfile> =
            self.profile(program)?.into_iter().map(|it| it.1).collect();
        profiles.retain(|it| !it.time.is_zero() || it.tuples + it.helper_tuples > 0);
        profiles.sort_by_key(|profile| std::cmp::Reverse(profile.time));
        listener(&profiles);
        Ok(())
    }
}
