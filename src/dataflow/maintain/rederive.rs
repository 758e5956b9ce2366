//! Finds the derivations that publishing will not: those that retracted tuples still have, and
//! those of a step that is new or whose factor rose.

use rustc_hash::FxHashSet;

use crate::dataflow::catalog::{Reader, Rederivation, Search};
use crate::dataflow::context::Phase;
use crate::dataflow::eval::Firing;
use crate::dataflow::exchange::{Side, Tag};
use crate::dataflow::join::Prober;
use crate::dataflow::round::Driver;
use crate::dataflow::state::State;
use crate::plan::step::StepId;
use crate::value::degree::Degree;
use crate::value::word::split_degree;

impl Driver {
    pub(crate) fn rederive(&mut self, has_lost: bool) {
        if has_lost {
            let own = self.state.borrow_mut().steps_without_probe();
            let steps = self.union(own.into_iter());
            self.plan_rederivations(steps);
        }
        let mut steps = std::mem::take(&mut self.refires);
        steps.sort_unstable();
        steps.dedup();
        for &step in &steps {
            let catalog = &mut self.state.borrow_mut().catalog;
            catalog.step(step).sides.clone().iter().for_each(|&(index, _)| catalog.wake(index));
        }
        self.update_indexes();
        let readers = self.readers_to_refire(&steps);
        self.round(Phase::Settle, |state| {
            state.ask_for_lost();
            state.replay(readers.into_iter());
            state.fire_bodiless(&steps);
        });
    }

    fn plan_rederivations(&mut self, steps: Vec<StepId>) {
        if steps.is_empty() {
            return;
        }
        let size = self.sizes(self.inputs(&steps));
        let mut state = self.state.borrow_mut();
        for step in steps {
            if state.catalog.step(step).rederivation.is_none() {
                state.catalog.plan_rederivation(step, &size);
            }
            self.refires.extend(
                (state.catalog.step(step).rederivation == Some(Rederivation::Refire))
                    .then_some(step),
            );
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
            steps.iter().filter_map(|&step| match state.catalog.step(step).step.atoms.as_slice() {
                [] => None,
                [left, right] => Some(Reader::Refire(
                    step,
                    if size(right.table) < size(left.table) { Side::Right } else { Side::Left },
                )),
                [_] => Some(Reader::Step(step)),
                _ => Some(Reader::Refire(step, Side::Left)),
            });
        readers.collect()
    }
}

impl State {
    /// The steps that could derive a lost tuple and have no probe to ask with.
    fn steps_without_probe(&mut self) -> FxHashSet<StepId> {
        let mut steps = FxHashSet::default();
        for &(table, row) in &self.store.lost {
            self.catalog.table(table).writers.for_each(
                self.store.shard.table(table).tuple(row),
                |step| {
                    let listed = self.catalog.step(step);
                    if listed.weight.is_positive()
                        && !matches!(
                            listed.rederivation,
                            Some(Rederivation::Probe(_) | Rederivation::Search)
                        )
                    {
                        steps.insert(step);
                    }
                },
            );
        }
        steps
    }

    fn ask_for_lost(&mut self) {
        let State { context, catalog, store, outboxes, failure, registers, .. } = self;
        let mut prober = Prober {
            context,
            catalog,
            to_indexes: &mut outboxes.to_indexes,
            to_tables: &mut outboxes.to_tables,
            failure,
        };
        for (table, row) in std::mem::take(&mut store.lost) {
            let tuple = store.shard.table(table).tuple(row);
            catalog.table(table).writers.for_each(tuple, |step| {
                let listed = catalog.step(step);
                match (listed.rederivation, listed.searches.last()) {
                    _ if listed.weight.is_zero() || !listed.step.head.bind(tuple, registers) => {}
                    (Some(Rederivation::Probe(probe)), _) => {
                        prober.send(probe, registers, Degree::ONE)
                    }
                    (Some(Rederivation::Search), Some(Search { start, .. })) => {
                        let row =
                            prober.to_indexes.row(context.worker, Tag::Head(step), start.len() + 2);
                        row.extend(
                            start
                                .iter()
                                .map(|var| registers[var.index()])
                                .chain(split_degree(Degree::ONE)),
                        );
                    }
                    _ => {}
                }
            });
        }
    }

    /// Fires those of the steps that have no atoms, each on one worker.
    fn fire_bodiless(&mut self, steps: &[StepId]) {
        let State { context, catalog, outboxes, failure, registers, .. } = self;
        for &step in steps.iter().filter(|step| step.index() % context.workers == context.worker) {
            if catalog.step(step).step.atoms.is_empty() {
                Firing::new(context, step, catalog.step(step), &mut outboxes.to_tables, failure)
                    .fire(registers, Degree::ONE);
            }
        }
    }
}
