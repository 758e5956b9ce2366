//! Which recursions a worker can settle by itself, without rounds.
//!
//! Such a recursion is linear, so what its fresh rows meet belongs to lower levels and stands still.
//! Its offers stay with the worker, because it has all the tuples or because they keep their pivot.

use rustc_hash::FxHashMap;

use crate::dataflow::exchange::{IndexId, Side};
use crate::plan::step::{Step, StepId, TableId};

use super::Catalog;
use super::indexes::Placement;

/// Rows that more steps than this read are better sorted once than looked up for each.
const MOST_JOINS: usize = 8;

#[derive(Default)]
pub(crate) struct LocalLevel {
    /// The tables of its recursions.
    pub(crate) tables: Vec<TableId>,
    /// Whether a step makes one pivot of another, or has none.
    pub(crate) mixes_pivots: bool,
}

impl Catalog {
    /// Whether a step reads a table that is not complete before its head's turn.
    fn is_recursive_in(&self, step: &Step, table: TableId) -> bool {
        let turn = self.table(table).turn;
        turn.is_late || turn.level >= self.table(step.head.table).turn.level
    }

    fn linear_atom(&self, step: &Step) -> Option<usize> {
        let level = |table| self.table(table).turn.level;
        let own = step.linear_atom(|table| self.is_recursive_in(step, table));
        own.filter(|&own| level(step.atoms[own].table) == level(step.head.table))
    }

    /// Whether the offers of a step belong to the worker that holds one of its atoms.
    fn stays(&self, step: &Step, atom: usize) -> bool {
        let partition = |table| self.table(table).spec.partition;
        step.carried(partition(step.head.table), atom) == Some(partition(step.atoms[atom].table))
    }

    /// The atom of a join of which every worker gets a copy.
    pub(super) fn copied_atom(&self, step: &Step) -> Option<usize> {
        let own = self.linear_atom(step).filter(|&own| self.stays(step, own));
        own.filter(|_| self.workers > 1).map(|own| 1 - own).or(step.access.broadcast)
    }

    /// Adds a table to its level, and the joins of its steps to `direct`, unless it needs rounds.
    fn add_local(
        &self,
        table: TableId,
        level: &mut LocalLevel,
        direct: &mut Vec<(IndexId, StepId, Side)>,
    ) -> Option<()> {
        let listed = self.table(table);
        if !listed.turn.is_banded || listed.turn.is_late || self.folds.contains_key(&table) {
            return None;
        }
        for id in listed.writers.items() {
            let (step, sides) = (&self.step(id).step, &self.step(id).sides);
            if !step.atoms.iter().any(|atom| self.is_recursive_in(step, atom.table)) {
                continue;
            }
            let own = self.linear_atom(step)?;
            let (stays, index) = (self.stays(step, own), sides.get(own).map(|it| it.0));
            let is_here = index.is_none_or(|it| self.index(it).spec.placement == Placement::Local);
            if self.workers > 1 && !(stays && is_here) {
                return None;
            }
            level.mixes_pivots |= !stays || listed.spec.partition.pivot().is_none();
            direct.extend(index.map(|index| (index, id, Side::BOTH[own])));
        }
        level.tables.push(table);
        Some(())
    }

    /// Finds the local levels and their direct joins, if they may have changed.
    pub(crate) fn localise(&mut self) {
        if !std::mem::take(&mut self.has_new_recursion) {
            return;
        }
        let mut recursive: FxHashMap<u32, Vec<TableId>> = FxHashMap::default();
        for table in self.table_ids().filter(|&table| self.table(table).turn.is_recursive) {
            recursive.entry(self.table(table).turn.level).or_default().push(table);
        }
        self.local_levels.clear();
        self.indexes.iter_mut().for_each(|(_, index)| index.direct.clear());
        for (number, tables) in recursive {
            let (mut level, mut direct) = (LocalLevel::default(), Vec::new());
            let is_local =
                tables.into_iter().all(|it| self.add_local(it, &mut level, &mut direct).is_some());
            direct.sort_unstable();
            if is_local && direct.chunk_by(|a, b| a.0 == b.0).all(|it| it.len() <= MOST_JOINS) {
                self.local_levels.insert(number, level);
                for (index, step, side) in direct {
                    self.indexes[index.index()].direct.push((step, side));
                }
            }
        }
    }
}
