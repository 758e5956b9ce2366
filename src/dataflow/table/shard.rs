//! One worker's share of every table.
//!
//! A shard travels to its worker with each job and back with the result, so between jobs the model
//! reads it directly, with no lock and no copy.

use rustc_hash::FxHashMap;

use crate::plan::step::TableId;
use crate::value::word::Word;

use super::Table;

#[derive(Default)]
pub(crate) struct Shard {
    tables: Vec<Table>,
    /// For each fold, its last result for each key: the value is kept as the witness.
    memos: FxHashMap<TableId, Table>,
    /// The tables that the current update may have changed, and a flag for each table.
    edited: Vec<TableId>,
    is_edited: Vec<bool>,
    is_journaling: bool,
}

impl Shard {
    #[inline]
    pub(crate) fn table(&self, table: TableId) -> &Table {
        &self.tables[table.index()]
    }

    #[inline]
    pub(crate) fn edit(&mut self, table: TableId) -> &mut Table {
        if !std::mem::replace(&mut self.is_edited[table.index()], true) {
            self.edited.push(table);
            if self.is_journaling {
                self.tables[table.index()].start_journal();
                self.memos.get_mut(&table).into_iter().for_each(Table::start_journal);
            }
        }
        &mut self.tables[table.index()]
    }

    pub(crate) fn memo(&mut self, fold: TableId, keys: usize) -> &mut Table {
        self.edit(fold);
        self.memos.entry(fold).or_insert_with(|| {
            let mut memo = Table::new(keys, 2);
            if self.is_journaling {
                memo.start_journal();
            }
            memo
        })
    }

    /// Puts a table in place, in the stead of any that had its number.
    pub(crate) fn replace(&mut self, id: TableId, table: Table) {
        if self.tables.len() <= id.index() {
            self.tables.resize_with(id.index() + 1, Table::default);
            self.is_edited.resize(id.index() + 1, false);
        }
        self.tables[id.index()] = table;
        self.memos.remove(&id);
    }

    pub(crate) fn edited(&self) -> &[TableId] {
        &self.edited
    }

    pub(crate) fn undo(&mut self) {
        for table in &self.edited {
            self.tables[table.index()].undo();
            self.memos.get_mut(table).into_iter().for_each(Table::undo);
        }
    }

    /// Ends an update. Every update after the first is journaled.
    pub(crate) fn commit(&mut self) {
        for table in self.edited.drain(..) {
            self.is_edited[table.index()] = false;
            self.tables[table.index()].commit();
            self.memos.get_mut(&table).into_iter().for_each(Table::commit);
        }
        self.is_journaling = true;
    }

    pub(crate) fn words(&self) -> impl Iterator<Item = Word> {
        self.tables.iter().chain(self.memos.values()).flat_map(Table::words)
    }
}
