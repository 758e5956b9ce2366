//! Rounds: the dataflow graph, and the driver that runs it in step with the other workers.
//!
//! Every worker runs the same code and takes each decision from what all have reported, so they
//! stay in step without a leader, in one process or in several.

#[cfg(test)]
mod assumptions;
mod batcher;
mod graph;
mod poll;
mod status;

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use timely::worker::Worker;

use crate::dataflow::context::{Context, Phase};
use crate::dataflow::index::Indexes;
use crate::dataflow::job::Outcome;
use crate::dataflow::state::State;
use crate::plan::step::{StepId, TableId};

use graph::{AllGather, Graph};

pub(crate) use graph::PeerDied;
pub(crate) use poll::briefly;
pub(crate) use status::Status;

pub(crate) struct Driver {
    pub(crate) state: Rc<RefCell<State>>,
    pub(crate) graph: Graph,
    pub(crate) statuses: AllGather<Status>,
    counts: AllGather<Vec<(u32, u64)>>,
    /// The steps to fire again on all that is published, once nothing is left to retract.
    pub(crate) refires: Vec<StepId>,
    pub(crate) outcome: Outcome,
}

impl Driver {
    pub(crate) fn new(worker: Worker, context: Context) -> Driver {
        let state = Rc::new(RefCell::new(State::new(context)));
        let graph = Graph::new(worker, &state);
        let (statuses, counts) = (graph.all_gather(), graph.all_gather());
        Driver { state, graph, statuses, counts, refires: Vec::new(), outcome: Outcome::default() }
    }

    pub(crate) fn round(&mut self, phase: Phase, prepare: impl FnOnce(&mut State)) {
        self.round_after(phase, |state, _| prepare(state));
    }

    /// A round, after a stint of this worker's own that reads the indexes.
    pub(crate) fn round_after(&mut self, phase: Phase, stint: impl FnOnce(&mut State, &Indexes)) {
        {
            let state = &mut *self.state.borrow_mut();
            state.context.phase = phase;
            stint(state, &self.graph.indexes);
        }
        self.graph.round(&self.state);
        self.state.borrow_mut().context.phase = Phase::Settle;
    }

    /// Adds up, over all workers, a count for each of some tables or steps.
    pub(crate) fn sum(&mut self, own: Vec<(u32, u64)>) -> FxHashMap<u32, u64> {
        let mut sums = FxHashMap::default();
        for (number, count) in self.counts.gather(&mut self.graph, own).into_iter().flatten() {
            *sums.entry(number).or_default() += count;
        }
        sums
    }

    /// The union of every worker's steps, in order.
    pub(crate) fn union(&mut self, own: impl Iterator<Item = StepId>) -> Vec<StepId> {
        let mut steps: Vec<StepId> =
            self.sum(own.map(|step| (step.0, 1)).collect()).into_keys().map(StepId).collect();
        steps.sort_unstable();
        steps
    }

    /// How many tuples some tables have, or had before this job, on all workers.
    pub(crate) fn sizes(&mut self, tables: FxHashSet<TableId>) -> impl Fn(TableId) -> u64 + use<> {
        let state = self.state.borrow();
        let own = tables
            .into_iter()
            .map(|table| (table.0, state.store.shard.table(table).occupied() as u64))
            .collect();
        drop(state);
        let sizes = self.sum(own);
        move |table| sizes[&table.0]
    }

    /// The tables that the steps read.
    pub(crate) fn inputs(&self, steps: &[StepId]) -> FxHashSet<TableId> {
        let state = self.state.borrow();
        steps
            .iter()
            .flat_map(|&step| &state.catalog.step(step).step.atoms)
            .map(|atom| atom.table)
            .collect()
    }

    /// Empties the indexes that were dropped, and fills the new ones. The outboxes must be empty.
    pub(crate) fn update_indexes(&mut self) {
        let mut state = self.state.borrow_mut();
        state.catalog.dropped.drain(..).for_each(|index| self.graph.indexes.clear(index));
        let unfilled = std::mem::take(&mut state.catalog.unfilled);
        drop(state);
        if !unfilled.is_empty() {
            self.round(Phase::Mute, |state| state.replay(unfilled.into_iter()));
        }
    }
}
