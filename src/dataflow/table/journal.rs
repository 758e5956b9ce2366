//! What a table's rows were before the current update. It yields the net changes, and undoes an
//! update that fails.

use crate::value::degree::Degree;
use crate::value::word::{Word, tail};

use super::{Best, RowId, Statement, Table};

#[derive(Default)]
pub(super) struct Journal {
    /// The rows before this one were there when the update began.
    rows: usize,
    has: Vec<bool>,
    degrees: Vec<(RowId, Degree)>,
    witnesses: Vec<Word>,
    pub(super) statements: Vec<(RowId, Statement)>,
}

impl Journal {
    /// Keeps the words of one of so many rows, unless it has been touched before.
    #[inline(always)]
    pub(super) fn note(&mut self, row: RowId, words: &[Word], arity: usize, rows: usize) {
        if self.has.len() <= row.index() {
            self.has.resize(rows.next_multiple_of(64), false);
        }
        if !std::mem::replace(&mut self.has[row.index()], true) {
            let (start, witness) = words.split_at(arity + 2);
            self.degrees.push((row, Best(tail(start)).degree()));
            witness.iter().for_each(|&word| self.witnesses.push(word));
        }
    }
}

impl Table {
    /// Records every change from now until the next commit.
    pub(crate) fn start_journal(&mut self) {
        self.journal.get_or_insert_default().rows = self.count;
    }

    /// Whether a row is older than the current update; a reused row counts as old.
    #[inline]
    pub(crate) fn is_old(&self, row: RowId) -> bool {
        self.journal.as_ref().is_some_and(|journal| row.index() < journal.rows)
    }

    #[inline(always)]
    pub(super) fn note(&mut self, row: RowId) {
        if let Some(journal) = &mut self.journal {
            let words = &self.rows[row.index() * self.width..][..self.width];
            journal.note(row, words, self.arity, self.count);
        }
    }

    /// The rows that the current update touched, each with its degree before.
    pub(crate) fn touched(&self) -> &[(RowId, Degree)] {
        self.journal.as_ref().map_or(&[], |journal| &journal.degrees)
    }

    /// Gives the touched rows their old degrees, witnesses and statements. They stay touched.
    pub(crate) fn undo(&mut self) {
        let Some(mut journal) = self.journal.take() else { return };
        for (at, &(row, degree)) in journal.degrees.iter().enumerate() {
            self.write_best(row, degree);
            let witness = self.witness_mut(row);
            witness.copy_from_slice(&journal.witnesses[at * witness.len()..][..witness.len()]);
        }
        for (row, statement) in journal.statements.drain(..).rev() {
            self.write_statement(row, statement);
        }
        self.journal = Some(journal);
    }

    /// Empties the journal, and frees the rows that ended neither derived nor stated.
    pub(crate) fn commit(&mut self) {
        let Some(mut journal) = self.journal.take() else { return };
        let has_absent_rows = self.len < self.occupied();
        for (row, _) in journal.degrees.drain(..) {
            journal.has[row.index()] = false;
            if has_absent_rows && self.best(row).is_zero() && self.statement(row).degree.is_zero() {
                self.free(row);
            }
        }
        journal.witnesses.clear();
        journal.statements.clear();
        self.journal = Some(journal);
    }
}
