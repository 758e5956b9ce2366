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
        let Some(journal) = &mut self.journal else { return };
        if journal.has.len() <= row.index() {
            journal.has.resize(self.count.next_multiple_of(64), false);
        }
        if !std::mem::replace(&mut journal.has[row.index()], true) {
            let (start, witness) =
                self.rows[row.index() * self.width..][..self.width].split_at(self.arity + 2);
            journal.degrees.push((row, Best(tail(start)).degree()));
            journal.witnesses.extend(witness.iter().copied());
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
