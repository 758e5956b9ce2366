//! One worker's side of a job.
//!
//! Every worker runs this same code and takes each decision from what all have reported, so they
//! stay in step without a leader, in one process or in several.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::{FxHashMap, FxHashSet};
use timely::worker::Worker;

use crate::plan::Removals;
use crate::plan::step::{StepId, TableId};
use crate::word::{Word, hash, split_degree};

use super::batch;
use super::context::{Context, Phase};
use super::graph::{Graph, RollCall};
use super::job::{Change, Job, Order, Outcome, Purpose};
use super::parcel::Tag;
use super::probe::Outboxes;
use super::settle::Status;
use super::shard::Shard;
use super::state::State;
use super::store::{LOOKAHEAD, Store};
use super::table::Table;
use super::wiring::Reader;

pub(super) struct Driver {
    pub(super) state: Rc<RefCell<State>>,
    pub(super) graph: Graph,
    pub(super) statuses: RollCall<Status>,
    counts: RollCall<Vec<(u32, u64)>>,
    /// The steps to fire again on all that is published, once nothing is left to retract.
    pub(super) refires: Vec<StepId>,
    pub(super) outcome: Outcome,
}

impl Driver {
    pub(super) fn new(worker: Worker, context: Context) -> Driver {
        let state = Rc::new(RefCell::new(State::new(context)));
        let graph = Graph::new(worker, &state);
        let (statuses, counts) = (graph.roll_call(), graph.roll_call());
        Driver { state, graph, statuses, counts, refires: Vec::new(), outcome: Outcome::default() }
    }

    pub(super) fn serve(&mut self, order: Order) -> (Shard, Outcome) {
        let idle = {
            let state = &mut *self.state.borrow_mut();
            state.store.shard = order.shard;
            state.context.is_strict = true;
            std::mem::replace(&mut state.context.dictionary, order.dictionary)
        };
        match &*order.job {
            Job::Change(change) => self.change(change),
            Job::Forget { removals, was_question } => self.forget(removals, *was_question),
            Job::Schedule(turns) => self.state.borrow_mut().wiring.schedule(turns),
            Job::Select { table, columns, key } => self.select(*table, columns, key),
            Job::Collect(tables) => self.collect(tables),
            Job::Derive { table, tuple } => self.derive(*table, tuple),
        }
        let state = &mut *self.state.borrow_mut();
        state.context.dictionary = idle;
        self.outcome.halt = std::mem::take(&mut state.trouble).halt;
        self.outcome.floored = std::mem::take(&mut state.store.tally).floored;
        (std::mem::take(&mut state.store.shard), std::mem::take(&mut self.outcome))
    }

    pub(super) fn round(&mut self, phase: Phase, prepare: impl FnOnce(&mut State)) {
        {
            let state = &mut *self.state.borrow_mut();
            state.context.phase = phase;
            prepare(state);
        }
        self.graph.round(&self.state);
        self.state.borrow_mut().context.phase = Phase::Settle;
    }

    /// Adds up, over all workers, a count for each of some tables or steps.
    pub(super) fn sum(&mut self, own: Vec<(u32, u64)>) -> FxHashMap<u32, u64> {
        let mut sums = FxHashMap::default();
        for (number, count) in self.counts.call(&mut self.graph, own).into_iter().flatten() {
            *sums.entry(number).or_default() += count;
        }
        sums
    }

    /// The union of every worker's steps, in order.
    pub(super) fn union(&mut self, own: impl Iterator<Item = StepId>) -> Vec<StepId> {
        let mut steps: Vec<StepId> =
            self.sum(own.map(|step| (step.0, 1)).collect()).into_keys().map(StepId).collect();
        steps.sort_unstable();
        steps
    }

    /// How many tuples some tables have, or had before this job, on all workers.
    pub(super) fn sizes(&mut self, tables: FxHashSet<TableId>) -> impl Fn(TableId) -> u64 + use<> {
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
    pub(super) fn inputs(&self, steps: &[StepId]) -> FxHashSet<TableId> {
        let state = self.state.borrow();
        steps
            .iter()
            .flat_map(|&step| &state.wiring.step(step).step.atoms)
            .map(|atom| atom.table)
            .collect()
    }

    /// Empties the indexes that were dropped, and fills the new ones. The outboxes must be empty.
    pub(super) fn update_indexes(&mut self) {
        let mut state = self.state.borrow_mut();
        state.wiring.dropped.drain(..).for_each(|index| self.graph.indexes.clear(index));
        let unfilled = std::mem::take(&mut state.wiring.unfilled);
        drop(state);
        if !unfilled.is_empty() {
            self.round(Phase::Mute, |state| state.replay(unfilled.into_iter().map(Reader::Index)));
        }
    }

    fn change(&mut self, change: &Change) {
        self.install(change);
        let old_weights = self.reweigh(change);
        let old_cutoff = self.state.borrow().context.settings.cutoff;
        if let Some(cutoff) = change.cutoff {
            self.state.borrow_mut().context.settings.cutoff = cutoff;
            self.clear_everything();
        }
        self.state_facts(change);
        if self.settle(change.purpose) && self.confirm_suspects() {
            return;
        }
        if !change.purpose.is_load() {
            self.state.borrow_mut().context.settings.cutoff = old_cutoff;
            self.undo(old_weights);
        }
    }

    fn install(&mut self, change: &Change) {
        let mut guard = self.state.borrow_mut();
        let state = &mut *guard;
        let is_live = state.context.settings.is_live;
        for &(table, spec) in &change.additions.tables {
            state.wiring.add_table(table, spec);
            state.store.shard.replace(table, Table::new(spec.arity, usize::from(is_live)));
            state.store.tally.cleared.insert(table);
        }
        state.wiring.schedule(&change.turns);
        for (id, step) in &change.additions.steps {
            state.wiring.add_step(*id, step.clone(), is_live);
            state.store.shard.edit(step.head.table).widen_witnesses(1 + step.witness.len());
            state.registers.resize(state.registers.len().max(step.registers), Word(0));
            if step.atoms.is_empty() || !change.purpose.is_load() {
                self.refires.push(*id);
            }
        }
        for &(table, fold) in &change.additions.folds {
            state.wiring.add_fold(table, fold);
            state.outdate_fold(table);
        }
        state.context.is_strict =
            change.purpose != Purpose::Update || state.wiring.folds.is_empty();
        if change.purpose.is_load() {
            state.wiring.unfilled.clear();
        }
        if !is_live {
            state.wiring.keep_only_needed();
        }
        drop(guard);
        self.update_indexes();
    }

    fn state_facts(&mut self, change: &Change) {
        let state = &mut *self.state.borrow_mut();
        let (worker, workers) = (state.context.worker, state.context.workers);
        for &(table, ref facts) in &change.facts {
            if change.purpose.is_load() {
                state.store.shard.edit(table).reserve(facts.len() / workers);
            }
            let mut later = facts.iter().skip(2 * LOOKAHEAD);
            for (tuple, statement) in facts.iter() {
                if let Some((later, _)) = later.next() {
                    state.store.shard.table(table).prefetch_slot(hash(later.iter().copied()));
                }
                if state.context.owner(tuple.iter().copied()) != worker {
                    continue;
                }
                match change.purpose.is_load() {
                    true => state.load(table, tuple, statement),
                    false => state.restate(table, tuple, statement),
                }
            }
        }
    }

    /// Fires the suspect steps on the settled model, where a fault is real. Tells if none had one.
    fn confirm_suspects(&mut self) -> bool {
        if std::mem::replace(&mut self.state.borrow_mut().context.is_strict, true) {
            return true;
        }
        let own = std::mem::take(&mut self.state.borrow_mut().trouble.suspects);
        self.refires = self.union(own.into_iter());
        self.refires.is_empty() || self.settle(Purpose::Update)
    }

    /// Gives up the work in hand.
    pub(super) fn abandon(&mut self) {
        let state = &mut *self.state.borrow_mut();
        state.context.signals.tuples.fetch_sub(state.store.tally.reported, Relaxed);
        state.store = Store { shard: std::mem::take(&mut state.store.shard), ..Store::default() };
        state.outboxes = Outboxes::new(state.context.workers);
        self.refires.clear();
    }

    fn undo(&mut self, old_weights: Vec<(StepId, f64)>) {
        self.abandon();
        self.round(Phase::Mute, |state| {
            old_weights
                .into_iter()
                .rev()
                .for_each(|(step, weight)| state.wiring.step_mut(step).weight = weight);
            state.store.shard.undo();
            state.republish_touched();
        });
    }

    fn forget(&mut self, removals: &Removals, was_question: bool) {
        let mut state = self.state.borrow_mut();
        removals.steps.iter().for_each(|&step| state.wiring.remove_step(step, was_question));
        for &table in &removals.tables {
            state
                .context
                .signals
                .tuples
                .fetch_sub(state.store.shard.table(table).len() as i64, Relaxed);
            state.wiring.remove_table(table);
            state.store.shard.replace(table, Table::default());
        }
        drop(state);
        self.update_indexes();
    }

    fn select(&mut self, table: TableId, columns: &[usize], key: &[Word]) {
        let index = self.state.borrow_mut().wiring.cached_index(table, columns);
        self.update_indexes();
        let state = self.state.borrow();
        let columns = &state.wiring.index(index).spec.columns;
        self.outcome.selected = batch::read(&self.graph.indexes.sections(index), key);
        let mut indexed = Vec::new();
        for row in self.outcome.selected.chunks_exact_mut(columns.len() + 2) {
            row.clone_into(&mut indexed);
            columns.iter().zip(&indexed).for_each(|(&column, &word)| row[column] = word);
        }
    }

    fn collect(&mut self, tables: &[TableId]) {
        self.round(Phase::Mute, |State { context, store, outboxes, .. }| {
            let Some(abroad) =
                context.abroad.filter(|abroad| context.worker >= abroad.workers_each)
            else {
                return;
            };
            for &table in tables {
                for (tuple, degree) in store.shard.table(table).tuples() {
                    let row = outboxes.to_tables.row(
                        context.worker % abroad.workers_each,
                        Tag::Collected(table),
                        tuple.len() + 2,
                    );
                    row.extend(tuple.iter().copied().chain(split_degree(degree)));
                }
            }
        });
    }

    fn derive(&mut self, table: TableId, tuple: &[Word]) {
        {
            let state = &mut *self.state.borrow_mut();
            state
                .store
                .lost
                .extend(state.store.shard.table(table).find(tuple).map(|row| (table, row)));
            state.gathered = Some(Vec::new());
        }
        if !self.settle(Purpose::Question) {
            self.abandon();
        }
        self.outcome.derivations = self.state.borrow_mut().gathered.take().unwrap_or_default();
        self.outcome.derivations.retain(|(_, offer)| offer.starts_with(tuple));
    }
}
