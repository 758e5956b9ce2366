//! Finds the derivations that publishing will not: those that retracted tuples still have, and
//! those of a step that is new or whose factor rose.

use rustc_hash::FxHashSet;

use crate::plan::step::StepId;

use super::context::Phase;
use super::driver::Driver;
use super::fire::Firing;
use super::probe::{Prober, Repair};
use super::state::State;
use super::wiring::{Reader, Side};

impl Driver {
    pub(super) fn repair(&mut self, has_lost: bool) {
        if has_lost {
            let own = self.state.borrow_mut().steps_without_probe();
            let steps = self.union(own.into_iter());
            self.plan_repairs(steps);
        }
        let mut steps = std::mem::take(&mut self.refires);
        steps.sort_unstable();
        steps.dedup();
        let readers = self.readers_to_refire(&steps);
        self.round(Phase::Settle, |state| {
            state.ask_for_lost();
            state.replay(readers.into_iter());
            state.fire_bodiless(&steps);
        });
    }

    fn plan_repairs(&mut self, steps: Vec<StepId>) {
        if steps.is_empty() {
            return;
        }
        let size = self.sizes(self.inputs(&steps));
        let mut state = self.state.borrow_mut();
        for step in steps {
            if state.wiring.step(step).repair.is_none() {
                state.wiring.plan_repair(step, &size);
            }
            self.refires
                .extend((state.wiring.step(step).repair == Some(Repair::Refire)).then_some(step));
        }
        drop(state);
        self.update_indexes();
    }

    /// For each step that has atoms, the one with the fewest tuples.
    fn readers_to_refire(&mut self, steps: &[StepId]) -> Vec<Reader> {
        if steps.is_empty() {
            return Vec::new();
        }
        let size = self.sizes(self.inputs(steps));
        let state = self.state.borrow();
        let readers =
            steps.iter().filter_map(|&step| match state.wiring.step(step).step.atoms.as_slice() {
                [] => None,
                [left, right] => Some(Reader::Refire(
                    step,
                    if size(right.table) < size(left.table) { Side::Right } else { Side::Left },
                )),
                _ => Some(Reader::Step(step)),
            });
        readers.collect()
    }
}

impl State {
    /// The steps that could derive a lost tuple and have no probe to ask with.
    fn steps_without_probe(&mut self) -> FxHashSet<StepId> {
        let mut steps = FxHashSet::default();
        for &(table, row) in &self.store.lost {
            self.wiring.table(table).writers.for_each(
                self.store.shard.table(table).tuple(row),
                |step| {
                    let wired = self.wiring.step(step);
                    if wired.weight > 0.0 && !matches!(wired.repair, Some(Repair::Probe(_))) {
                        steps.insert(step);
                    }
                },
            );
        }
        steps
    }

    fn ask_for_lost(&mut self) {
        let State { context, wiring, store, outboxes, trouble, registers, .. } = self;
        let mut prober = Prober {
            context,
            wiring,
            to_indexes: &mut outboxes.to_indexes,
            to_tables: &mut outboxes.to_tables,
            trouble,
        };
        for (table, row) in std::mem::take(&mut store.lost) {
            let tuple = store.shard.table(table).tuple(row);
            wiring.table(table).writers.for_each(tuple, |step| {
                let wired = wiring.step(step);
                if let Some(Repair::Probe(probe)) = wired.repair
                    && wired.weight > 0.0
                    && wired.step.head.bind(tuple, registers)
                {
                    prober.send(probe, registers, 1.0);
                }
            });
        }
    }

    /// Fires those of the steps that have no atoms, each on one worker.
    fn fire_bodiless(&mut self, steps: &[StepId]) {
        let State { context, wiring, outboxes, trouble, registers, .. } = self;
        for &step in steps.iter().filter(|step| step.index() % context.workers == context.worker) {
            if wiring.step(step).step.atoms.is_empty() {
                Firing::new(context, step, wiring.step(step), &mut outboxes.to_tables, trouble)
                    .fire(registers, 1.0);
            }
        }
    }
}
