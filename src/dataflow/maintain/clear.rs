//! Starts part of the model afresh when an update has disturbed much of it.
//!
//! Repairing a tuple costs several times what deriving it does. So once a set share of a table and
//! of all that is derived from it is disturbed, they are emptied and settled again, and no update
//! costs much more than a load. The journal still yields only the net changes.

use std::collections::BTreeSet;

use crate::dataflow::catalog::feeds;
use crate::dataflow::context::Phase;
use crate::dataflow::round::Driver;
use crate::dataflow::state::State;
use crate::plan::step::{StepId, TableId};

/// Clearing pays once more than one tuple in this many is disturbed.
const ONE_IN: u64 = 16;
/// Scanning a tuple to fire a step again is this many times cheaper than deriving one.
const SCANS_PER_TUPLE: u64 = 4;

impl State {
    /// How much this job has disturbed each derived table that it has not already cleared.
    fn disturbed(&self) -> impl Iterator<Item = (TableId, u64)> {
        let all = self.store.counts.disturbed.iter().map(|(&table, &count)| (table, count));
        all.filter(|(table, _)| {
            !self.context.settings.acts_large
                && !self.store.counts.cleared.contains(table)
                && !self.catalog.table(*table).writers.is_empty()
        })
    }

    /// The disturbed tuples in all, and whether they are a large share of any one table.
    pub(crate) fn disturbance(&self) -> (u64, bool) {
        self.disturbed().fold((0, false), |(total, is_much_disturbed), (table, count)| {
            (
                total + count,
                is_much_disturbed
                    || count * ONE_IN > self.store.shard.table(table).occupied() as u64,
            )
        })
    }

    /// A table and all that steps derive from it. A fold passes on net changes, so it ends there.
    fn downstream(&self, table: TableId) -> BTreeSet<TableId> {
        let (mut tables, mut pending) = (BTreeSet::from([table]), vec![table]);
        while let Some(table) = pending.pop() {
            pending.extend(
                self.catalog.derived_from(table).into_iter().filter(|&next| tables.insert(next)),
            );
        }
        tables
    }

    fn writers(&self, tables: &BTreeSet<TableId>) -> Vec<StepId> {
        tables.iter().flat_map(|&table| self.catalog.table(table).writers.items()).collect()
    }

    fn clear(&mut self, tables: &BTreeSet<TableId>) {
        self.writers(tables).into_iter().for_each(|step| self.catalog.forget_rederivation(step));
        // An orphan has left its table's tuples already, but its folds have yet to hear of it.
        for (table, row) in self.store.orphans.clone() {
            if tables.contains(&table) && !self.catalog.table(table).folds.is_empty() {
                self.outdate_folds(table, std::iter::once(row));
            }
        }
        self.store.orphans.retain(|(table, _)| !tables.contains(table));
        self.store.lost.retain(|(table, _)| !tables.contains(table));
        for &table in tables {
            for out in self.catalog.table(table).folds.clone() {
                self.outdate_fold(out);
                for (feed, ..) in feeds(&self.catalog.folds[&out]).filter(|feed| feed.1 == table) {
                    self.groups.entry(out).and_modify(|groups| groups.clear(feed));
                }
            }
        }
        // What this job has settled already will meet these tables' tuples a second time.
        self.catalog.wake_all_but(&tables.iter().copied().collect());
        for &id in tables {
            self.catalog.uncache(id);
            self.catalog.indexes_of(id).into_iter().for_each(|it| self.catalog.restart_index(it));
            let table = self.store.shard.edit(id);
            self.store.counts.gained -= table.len() as i64;
            self.store.counts.cleared.insert(id);
            self.store.counts.effort.cleared += table.len();
            table.clear();
            if table.stated() > 0 {
                table.rows().for_each(|row| {
                    self.offer_stated(id, row, self.store.shard.table(id).statement(row).degree)
                });
            }
        }
    }
}

impl Driver {
    pub(crate) fn clear_everything(&mut self) {
        let state = self.state.borrow();
        let tables: BTreeSet<TableId> = state.catalog.table_ids().collect();
        self.refires = state.writers(&tables);
        self.refires.retain(|&step| state.catalog.step(step).step.atoms.is_empty());
        drop(state);
        self.clear(&tables);
    }

    fn clear(&mut self, tables: &BTreeSet<TableId>) {
        let merged = self.state.borrow().catalog.merged_among(tables);
        if !merged.is_empty() {
            self.round(Phase::Mute, |state| {
                merged.into_iter().for_each(|(source, out)| state.unmerge(source, out))
            });
        }
        let mut state = self.state.borrow_mut();
        state.clear(tables);
        // Publishing the tables afresh will fire all the steps that read them.
        self.refires.retain(|&step| {
            state.catalog.step(step).step.atoms.iter().all(|atom| !tables.contains(&atom.table))
        });
        drop(state);
        self.update_indexes();
    }

    /// Fills the dormant indexes that an update may need: those of the tables that it has not cleared.
    pub(crate) fn wake_uncleared(&mut self) {
        {
            let state = &mut *self.state.borrow_mut();
            state.catalog.wake_all_but(&state.store.counts.cleared);
        }
        self.update_indexes();
    }

    /// Considers the most disturbed table, and tells whether it was cleared.
    pub(crate) fn clear_if_cheaper(&mut self) -> bool {
        let own = self.state.borrow().disturbed().map(|(table, count)| (table.0, count)).collect();
        let disturbed = self.sum(own);
        let Some((&worst, _)) = disturbed.iter().max_by_key(|&(&table, &count)| (count, table))
        else {
            return false;
        };
        let state = self.state.borrow();
        let tables = state.downstream(TableId(worst));
        let atoms =
            |step: &StepId| state.catalog.step(*step).step.atoms.iter().map(|atom| atom.table);
        let mut seeds = state.writers(&tables);
        seeds.retain(|step| atoms(step).all(|table| !tables.contains(&table)));
        let scans: Vec<Vec<TableId>> = seeds.iter().map(|step| atoms(step).collect()).collect();
        drop(state);

        let size = self.sizes(tables.iter().chain(scans.iter().flatten()).copied().collect());
        let scanned: BTreeSet<TableId> = scans
            .iter()
            .filter_map(|atoms| atoms.iter().copied().min_by_key(|&table| size(table)))
            .collect();
        let afresh = tables.iter().map(|&table| size(table)).sum::<u64>()
            + scanned.into_iter().map(&size).sum::<u64>() / SCANS_PER_TUPLE;
        if tables.iter().filter_map(|table| disturbed.get(&table.0)).sum::<u64>() * ONE_IN <= afresh
        {
            return false;
        }
        self.clear(&tables);
        self.refires.extend(seeds);
        true
    }
}
