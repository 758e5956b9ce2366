//! All that one worker knows. Its operators and its driver take turns with it.

mod agenda;
mod sieve;
mod tiling;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::dataflow::catalog::Catalog;
use crate::dataflow::context::{Context, Failure};
use crate::dataflow::exchange::{IndexId, Outboxes};
use crate::dataflow::groups::{Groups, Merged};
use crate::dataflow::job::Effort;
use crate::dataflow::table::{RowId, Shard};
use crate::plan::step::{StepId, TableId};
use crate::value::degree::Degree;
use crate::value::word::Word;

pub(crate) use agenda::{Agenda, Entry, Front, Level};
pub(crate) use sieve::Sieve;
pub(crate) use tiling::Tiling;

pub(crate) struct State {
    pub(crate) context: Context,
    pub(crate) catalog: Catalog,
    pub(crate) store: Store,
    pub(crate) outboxes: Outboxes,
    pub(crate) failure: Failure,
    /// Room for the registers of any step.
    pub(crate) registers: Vec<Word>,
    /// Room for the rows that are being published.
    pub(crate) moved: Vec<Moved>,
    /// The groups of each aggregate.
    pub(crate) groups: FxHashMap<TableId, Groups>,
    /// The groups of each merger.
    pub(crate) merged: FxHashMap<TableId, Merged>,
    /// When set, offers are gathered here instead of reaching their tables.
    pub(crate) gathered: Option<Gathered>,
}

impl State {
    pub(crate) fn new(context: Context) -> State {
        let (store, failure, registers, moved, groups, gathered) = Default::default();
        State {
            outboxes: Outboxes::new(context.workers),
            catalog: Catalog::new(context.workers),
            context,
            store,
            failure,
            registers,
            moved,
            groups,
            merged: FxHashMap::default(),
            gathered,
        }
    }
}

/// The tables, and the work that they wait for.
#[derive(Default)]
pub(crate) struct Store {
    pub(crate) shard: Shard,
    pub(crate) agenda: Agenda,
    /// The rows that lost their witness, and whose published degree must be retracted.
    pub(crate) orphans: Vec<Entry>,
    /// The rows that were retracted, and whose other derivations must be found.
    pub(crate) lost: Vec<Entry>,
    /// By level, the folds that are out of date, each with rows of its table of keys.
    pub(crate) stale: BTreeMap<u32, BTreeMap<TableId, Vec<RowId>>>,
    /// By the level that they wait for, the postponed indexes of each table, and its next row.
    pub(crate) scans: BTreeMap<(u32, TableId), (Vec<IndexId>, usize)>,
    /// By level, the recursions that are being settled a few pivots at a time.
    pub(crate) tilings: FxHashMap<u32, Tiling>,
    /// These last for one stint, in which nothing is retracted.
    pub(crate) sieves: FxHashMap<TableId, Sieve>,
    pub(crate) counts: Counts,
}

/// Counts for the current job.
#[derive(Default)]
pub(crate) struct Counts {
    /// The tuples gained, less those lost.
    pub(crate) gained: i64,
    /// The part of that which the shared counter knows of.
    pub(crate) reported: i64,
    /// For each table, how many of its older tuples were lost or raised.
    pub(crate) disturbed: FxHashMap<TableId, u64>,
    /// Their sum.
    pub(crate) disturbances: u64,
    /// The tables that this job has cleared.
    pub(crate) cleared: FxHashSet<TableId>,
    /// The words of the offers that have arrived since the workers last reported.
    pub(crate) offered: usize,
    pub(crate) effort: Effort,
}

impl Counts {
    pub(crate) fn disturb(&mut self, table: TableId, tuples: usize) {
        if tuples > 0 {
            *self.disturbed.entry(table).or_default() += tuples as u64;
            self.disturbances += tuples as u64;
        }
    }
}

impl Store {
    /// Marks a fold as out of date, and returns the keys for which it is.
    pub(crate) fn outdate(&mut self, level: u32, fold: TableId) -> &mut Vec<RowId> {
        self.stale.entry(level).or_default().entry(fold).or_default()
    }

    pub(crate) fn orphan_all(&mut self, id: TableId, rows: &[RowId]) {
        let table = self.shard.edit(id);
        rows.iter().for_each(|&row| table.clear_best(row));
        self.orphans.extend(rows.iter().map(|&row| (id, row)));
        self.counts.gained -= rows.len() as i64;
    }
}

/// A row whose published degree goes from `old` to `new`; either may be 0.
#[derive(Clone, Copy)]
pub(crate) struct Moved {
    pub(crate) row: RowId,
    pub(crate) old: Degree,
    pub(crate) new: Degree,
}

/// Runs of offers by one step, and how many more offers this worker may gather.
pub(crate) struct Gathered {
    pub(crate) runs: Vec<(StepId, Vec<Word>)>,
    pub(crate) room: u64,
}
