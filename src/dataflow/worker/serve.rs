//! One worker's side of each kind of job.

use std::cell::Ref;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashSet;

use crate::dataflow::buffer;
use crate::dataflow::context::Phase;
use crate::dataflow::exchange::{Outboxes, Tag};
use crate::dataflow::groups::{Groups, Merged};
use crate::dataflow::index;
use crate::dataflow::job::{Change, Effort, Facts, Job, Order, Outcome, Purpose};
use crate::dataflow::round::Driver;
use crate::dataflow::state::{Gathered, State, Store};
use crate::dataflow::table::{Shard, Table};
use crate::plan::Removals;
use crate::plan::step::{StepId, TableId};
use crate::value::degree::Degree;
use crate::value::word::{Word, split_degree};

/// How many words of facts a worker picks out as its own before it enters them.
const PICKED: usize = 4000;
/// How many runs of its process's share of a file a worker sends in a round.
const DEALT: usize = 2;

impl Driver {
    pub(crate) fn serve(&mut self, order: Order) -> (Shard, Outcome) {
        let idle = {
            let state = &mut *self.state.borrow_mut();
            state.store.shard = order.shard;
            state.context.is_strict = true;
            std::mem::replace(&mut state.context.dictionary, order.dictionary)
        };
        match &*order.job {
            Job::Change(change) => self.change(change, order.facts),
            Job::Measure => self.measure(),
            Job::Forget { removals, was_question } => self.forget(removals, *was_question),
            Job::Schedule(turns) => {
                let catalog = &mut self.state.borrow_mut().catalog;
                catalog.schedule(turns);
                catalog.localise();
            }
            Job::Select { table, columns, key } => self.select(*table, columns, key),
            Job::Collect(tables) => self.collect(tables),
            Job::Derive { table, tuple } => self.derive(*table, tuple),
            Job::Gather { steps, limit } => {
                self.refires.extend(steps);
                self.gather(*limit);
            }
        }
        let state = &mut *self.state.borrow_mut();
        state.context.dictionary = idle;
        self.outcome.halt = std::mem::take(&mut state.failure).halt;
        let counts = std::mem::take(&mut state.store.counts);

        self.outcome.effort = Effort { index_rows: self.graph.indexes.rows(), ..counts.effort };
        (std::mem::take(&mut state.store.shard), std::mem::take(&mut self.outcome))
    }

    fn change(&mut self, change: &Change, facts: Arc<Vec<(TableId, Facts)>>) {
        self.state.borrow_mut().context.changes += 1;
        self.install(change);
        let old_weights = self.reweigh(change);
        let old_cutoff = self.state.borrow().context.settings.cutoff;
        if let Some(cutoff) = change.cutoff {
            self.state.borrow_mut().context.settings.cutoff = cutoff;
            self.clear_everything();
        }
        if change.purpose == Purpose::Update {
            self.wake_uncleared();
        }
        self.state_facts(&facts, change.purpose);
        self.deal_shares(&facts);
        drop(facts);
        if self.settle(change.purpose) && self.confirm_suspects() {
            // What a load for the best few leaves undone must not be taken up by a later question.
            if matches!(change.purpose, Purpose::Top(..)) {
                self.abandon();
            }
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
            state.catalog.add_table(table, spec);
            state.store.shard.replace(table, Table::new(spec.arity, usize::from(is_live)));
            state.store.counts.cleared.insert(table);
        }
        state.catalog.schedule(&change.turns);
        for (id, step) in &change.additions.steps {
            state.catalog.add_step(*id, step.clone(), is_live);
            state.store.shard.edit(step.head.table).widen_witnesses(1 + step.witness.len());
            state.registers.resize(state.registers.len().max(step.registers), Word(0));
            if step.atoms.is_empty() || !change.purpose.is_load() {
                self.refires.push(*id);
            }
        }
        for &(table, size) in &change.sizes {
            state.store.shard.edit(table).reserve(size / state.context.workers);
        }
        for &(table, ref fold) in &change.additions.folds {
            state.catalog.add_fold(table, fold.clone());
            state.groups.extend(fold.grouping().map(|it| (table, Groups::new(it.clone()))));
            state.outdate_fold(table);
        }
        for (table, merger) in &change.additions.mergers {
            let arity = state.catalog.table(*table).spec.arity;
            state.merged.entry(*table).or_insert_with(|| Merged::new(merger.rule.clone(), arity));
            state.catalog.add_source(*table, merger.clone());
        }
        state.context.is_strict = change.purpose != Purpose::Update
            || (state.catalog.folds.is_empty() && state.catalog.mergers.is_empty());
        if change.purpose.is_load() {
            state.catalog.unfilled.clear();
        }
        state.catalog.localise();
        if !is_live {
            state.catalog.keep_only_needed();
            let stated: FxHashSet<TableId> = change.sizes.iter().map(|&(table, _)| table).collect();
            let unique = state.catalog.unique_tables().filter(|table| !stated.contains(table));
            unique.for_each(|table| state.store.shard.edit(table).assume_unique());
        }
        drop(guard);
        self.update_indexes();
    }

    fn state_facts(&mut self, all: &[(TableId, Facts)], purpose: Purpose) {
        let state = &mut *self.state.borrow_mut();
        let worker = state.context.worker;
        for files in all.chunk_by(|a, b| a.0 == b.0) {
            let table = files[0].0;
            let partition = state.catalog.table(table).spec.partition;
            if !purpose.is_load() {
                for (tuple, statement) in files.iter().flat_map(|(_, facts)| facts.iter()) {
                    if state.context.owner(partition.of(tuple).iter().copied()) == worker {
                        state.restate(table, tuple, statement);
                    }
                }
                continue;
            }
            let count: usize = files.iter().map(|(_, facts)| facts.len()).sum();

            let width = state.catalog.table(table).spec.arity + 3;
            let mut own = buffer::filled(Word(0), (count * width).min(PICKED) + width);
            for (_, facts) in files.iter().filter(|(_, facts)| !facts.is_share) {
                let mut end = 0;
                for row in facts.rows() {
                    // Which rows are this worker's cannot be predicted, so all are copied.
                    own[end..][..width].iter_mut().zip(row).for_each(|(to, from)| *to = *from);
                    end += width
                        * usize::from(
                            state.context.owner(partition.of(row).iter().copied()) == worker,
                        );
                    if end > PICKED {
                        state.load(table, &own[..std::mem::take(&mut end)], facts.file);
                    }
                }
                state.load(table, &own[..end], facts.file);
            }
        }
    }

    /// Sends the facts that only this process has read to the workers that hold them.
    fn deal_shares(&mut self, all: &[(TableId, Facts)]) {
        let shares = all.iter().filter(|(_, facts)| facts.is_share);
        let context = Ref::map(self.state.borrow(), |state| &state.context);
        let Some(each) = context.processes.map(|processes| processes.workers_each) else { return };
        let mut runs = shares.skip(context.worker % each).step_by(each).peekable();
        drop(context);
        while self.sum(vec![(0, runs.peek().is_some().into())])[&0] > 0 {
            self.round(Phase::Settle, |State { context, catalog, outboxes, .. }| {
                for (table, facts) in runs.by_ref().take(DEALT) {
                    let (partition, tag) =
                        (catalog.table(*table).spec.partition, Tag::Stated(*table));
                    for row in facts.rows() {
                        let to = context.owner(partition.of(row).iter().copied());
                        outboxes.to_tables.row(to, tag, row.len()).extend_from_slice(row);
                    }
                }
            });
        }
    }

    /// Fires the suspect steps on the settled model, where a fault is real. Tells if none had one.
    fn confirm_suspects(&mut self) -> bool {
        if std::mem::replace(&mut self.state.borrow_mut().context.is_strict, true) {
            return true;
        }
        let own = std::mem::take(&mut self.state.borrow_mut().failure.suspects);
        self.refires = self.union(own.into_iter());
        self.refires.is_empty() || self.settle(Purpose::Update)
    }

    /// Gives up the work in hand.
    pub(crate) fn abandon(&mut self) {
        let state = &mut *self.state.borrow_mut();
        state.context.signals.tuples.fetch_sub(state.store.counts.reported, Relaxed);
        state.store = Store { shard: std::mem::take(&mut state.store.shard), ..Store::default() };
        state.outboxes = Outboxes::new(state.context.workers);
        self.refires.clear();
    }

    fn undo(&mut self, old_weights: Vec<(StepId, Degree)>) {
        self.abandon();
        self.round(Phase::Mute, |state| {
            old_weights
                .into_iter()
                .rev()
                .for_each(|(step, weight)| state.catalog.step_mut(step).weight = weight);
            state.store.shard.undo();
            state.republish_touched();
        });
        self.state.borrow_mut().restore_merged();
    }

    fn forget(&mut self, removals: &Removals, was_question: bool) {
        let mut state = self.state.borrow_mut();
        state.context.unified.take();
        removals.steps.iter().for_each(|&step| state.catalog.remove_step(step, was_question));
        for &table in &removals.tables {
            state
                .context
                .signals
                .tuples
                .fetch_sub(state.store.shard.table(table).len() as i64, Relaxed);
            state.catalog.remove_table(table);
            state.groups.remove(&table);
            state.merged.remove(&table);
            state.store.shard.replace(table, Table::default());
        }
        state.catalog.localise();
        drop(state);
        self.update_indexes();
    }

    fn measure(&mut self) {
        let State { context, catalog, .. } = &*self.state.borrow();
        self.outcome.step_costs =
            catalog.step_ids().map(|id| (id, catalog.step(id).meter.cost(context))).collect();
        self.outcome.table_costs =
            catalog.table_ids().map(|id| (id, catalog.table(id).meter.cost(context))).collect();
    }

    fn select(&mut self, table: TableId, columns: &[usize], key: &[Word]) {
        let index = self.state.borrow_mut().catalog.cached_index(table, columns);
        self.update_indexes();
        let state = self.state.borrow();
        let columns = &state.catalog.index(index).spec.columns;
        self.outcome.selected = index::read(&self.graph.indexes.sections(index), key);
        let mut indexed = Vec::new();
        for row in self.outcome.selected.chunks_exact_mut(columns.len() + 2) {
            row.clone_into(&mut indexed);
            columns.iter().zip(&indexed).for_each(|(&column, &word)| row[column] = word);
        }
    }

    fn collect(&mut self, tables: &[TableId]) {
        self.round(Phase::Mute, |State { context, store, outboxes, .. }| {
            let Some(processes) =
                context.processes.filter(|processes| context.worker >= processes.workers_each)
            else {
                return;
            };
            for &table in tables {
                for (tuple, degree) in store.shard.table(table).tuples() {
                    let row = outboxes.to_tables.row(
                        context.worker % processes.workers_each,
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
            let store = &mut self.state.borrow_mut().store;
            store.lost.extend(store.shard.table(table).find(tuple).map(|row| (table, row)));
        }
        self.gather(u64::MAX);
    }

    /// Works off the lost tuples and the steps to fire again, and keeps the offers from their tables.
    fn gather(&mut self, limit: u64) {
        let room = limit.div_ceil(self.state.borrow().context.workers as u64);
        self.state.borrow_mut().gathered = Some(Gathered { runs: Vec::new(), room });
        if !self.settle(Purpose::Question) {
            self.abandon();
        }
        let gathered = self.state.borrow_mut().gathered.take();
        self.outcome.derivations = gathered.map(|gathered| gathered.runs).unwrap_or_default();
    }
}
