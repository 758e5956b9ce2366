//! Which indexes and hashes a model can do without, until it is updated if it ever is.
//!
//! The rows of an index that is not *kept* are joined as they pass, and dropped. Of two tables that
//! are both complete before their join is needed, the larger can also be *postponed*: it is scanned
//! once the other is indexed, as in a hash join.

use rustc_hash::FxHashSet;

use crate::dataflow::exchange::IndexId;
use crate::plan::Turn;
use crate::plan::step::{Op, Step, TableId};

use super::indexes::{IndexSpec, Placement};
use super::{Catalog, Reader};

impl Catalog {
    fn partners(&self, id: IndexId) -> impl Iterator<Item = IndexId> {
        self.index(id)
            .joins
            .iter()
            .map(|&(step, side)| self.step(step).sides[side.other() as usize].0)
    }

    fn turn_of(&self, id: IndexId) -> Turn {
        self.table(self.index(id).spec.table).turn
    }

    /// Whether something that an index is joined with can still gain tuples when its own arrive.
    fn is_needed(&self, id: IndexId) -> bool {
        let is_later = |turn: Turn| turn.is_late || turn.level >= self.turn_of(id).level;
        self.partners(id).map(|partner| self.turn_of(partner)).any(is_later)
            || !self.index(id).multiway.is_empty()
    }

    pub(crate) fn keep_only_needed(&mut self) {
        for id in self.index_ids.values().copied().collect::<Vec<IndexId>>() {
            self.indexes[id.index()].is_kept = self.is_needed(id);
        }
        self.note_indexed_levels();
    }

    /// Empties an index of a live model's table that is to be settled afresh. Unless that needs it, it
    /// stays empty until it is woken, so that a series of such updates does not fill it each time.
    pub(crate) fn restart_index(&mut self, id: IndexId) {
        let is_kept = self.is_needed(id)
            || self.turn_of(id).is_late
            || !self.index(id).spec.bounds.is_empty();
        self.indexes[id.index()].is_kept = is_kept;
        _ = if is_kept { self.dormant.remove(&id) } else { self.dormant.insert(id) };
        self.dropped.push(id);
    }

    /// Has an index filled, if it is dormant.
    pub(crate) fn wake(&mut self, id: IndexId) {
        if self.dormant.remove(&id) {
            self.indexes[id.index()].is_kept = true;
            self.unfilled.push(Reader::Index(id));
        }
    }

    /// Wakes the indexes of all tables but these.
    pub(crate) fn wake_all_but(&mut self, tables: &FxHashSet<TableId>) {
        let mut dormant = self.dormant.clone();
        dormant.retain(|&id| !tables.contains(&self.index(id).spec.table));
        dormant.into_iter().for_each(|id| self.wake(id));
    }

    fn note_indexed_levels(&mut self) {
        let kept = self.indexes.iter().filter(|(_, index)| index.is_kept);
        self.indexed_levels =
            Some(kept.map(|(at, _)| self.turn_of(IndexId::at(at)).level).collect());
    }

    fn kept_on(&self, level: u32) -> impl Iterator<Item = IndexId> {
        let all = self.indexes.iter().map(|(at, _)| IndexId::at(at));
        all.filter(move |&id| self.index(id).is_kept && self.turn_of(id).level == level)
    }

    /// The tables of a level that have a kept index.
    pub(crate) fn indexed_on(&self, level: u32) -> FxHashSet<TableId> {
        self.kept_on(level).map(|id| self.index(id).spec.table).collect()
    }

    /// Postpones what it can of a level that is yet to be published, the largest tables first, down
    /// to those of `least` tuples.
    /// Returns each such index with the level after which it is to be scanned.
    pub(crate) fn postpone(
        &mut self,
        level: u32,
        least: u64,
        size: impl Fn(TableId) -> u64,
    ) -> Vec<(u32, IndexId)> {
        let mut large: Vec<IndexId> = self.kept_on(level).collect();
        large.retain(|&id| size(self.index(id).spec.table) >= least);
        large.sort_by_key(|&id| std::cmp::Reverse(size(self.index(id).spec.table)));
        let mut postponed = Vec::new();
        for id in large {
            let Some(after) = self.scan_level(id) else { continue };
            for partner in self.partners(id).collect::<Vec<IndexId>>() {
                let index = &mut self.indexes[partner.index()];
                (index.is_kept, index.is_scanned_against) = (true, true);
            }
            let index = &mut self.indexes[id.index()];
            index.is_kept = false;
            let IndexSpec { table, constants, .. } = index.spec.clone();
            self.table_mut(table).readers.remove(&constants, Reader::Index(id));
            postponed.push((after, id));
        }
        self.note_indexed_levels();
        postponed
    }

    /// The level at which an index and its partners are complete, if no head is needed by then.
    fn scan_level(&self, id: IndexId) -> Option<u32> {
        let (index, turns) =
            (self.index(id), || self.partners(id).chain([id]).map(|it| self.turn_of(it)));
        let after = turns().map(|turn| turn.level).max()?;
        let mut heads = index.joins.iter().map(|&(step, _)| self.step(step).step.head.table);
        let is_free = index.multiway.is_empty()
            && !index.is_scanned_against
            && index.spec.placement != Placement::Everywhere
            && self.partners(id).all(|partner| partner != id)
            && turns().all(|turn| !turn.is_late)
            && heads.all(|head| self.table(head).turn.level > after);
        is_free.then_some(after)
    }

    /// The tables that are offered no tuple twice and are never searched, so that they need no hash.
    pub(crate) fn unique_tables(&self) -> impl Iterator<Item = TableId> {
        let is_published_once =
            |id: TableId| !self.table(id).turn.is_late && !self.table(id).turn.is_recursive;
        let offers_once = move |step: &Step| {
            let repeats = |op: &Op| matches!(op, Op::Enumerate(_) | Op::Recover(..));
            matches!(step.atoms.len(), 1 | 2)
                && step.witness.is_empty()
                && !step.ops.iter().any(repeats)
                && step.atoms.iter().all(|atom| is_published_once(atom.table))
        };
        self.table_ids().filter(move |&id| {
            let mut writers = self.table(id).writers.items();
            let is_unique = match (writers.next(), writers.next()) {
                (Some(step), None) => offers_once(&self.step(step).step),
                _ => self.folds.contains_key(&id) || self.mergers.contains_key(&id),
            };
            is_unique && is_published_once(id) && !self.is_searched(id)
        })
    }

    /// Whether a fold looks for tuples in a table.
    pub(crate) fn is_searched(&self, id: TableId) -> bool {
        let searches = |out| self.folds[out].keys == id || self.folds[out].grouping().is_none();
        self.table(id).folds.iter().any(searches)
    }

    /// The tables that the rows of an index meet.
    pub(crate) fn tables_met(&self, id: IndexId) -> impl Iterator<Item = TableId> {
        self.partners(id).map(|partner| self.index(partner).spec.table)
    }
}
