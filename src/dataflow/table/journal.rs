//! What a table's rows were before the current update. It yields the net changes, and undoes an
//! update that fails.

use std::ops::Range;

use crate::value::degree::Degree;
use crate::value::word::Word;

use super::{Best, RowId, Statement, Table};

/// How many rows are saved and emptied at a time, while they are in the cache.
const RUN: usize = 1024;

#[derive(Default)]
pub(super) struct Journal {
    /// The rows before this one were there when the update began.
    rows: usize,
    has: Vec<bool>,
    touched: Vec<RowId>,
    /// The words that each of those had.
    before: Vec<Word>,
    pub(super) statements: Vec<(RowId, Statement)>,
}

impl Journal {
    /// Keeps the words of one of so many rows, unless it has been touched before.
    #[inline(always)]
    fn note(&mut self, row: RowId, words: &[Word], rows: usize) {
        if self.has.get(row.index()) != Some(&true) {
            self.note_all(row.index()..row.index() + 1, words, rows);
        }
    }

    /// Keeps the words of rows that have not been touched.
    fn note_all(&mut self, run: Range<usize>, words: &[Word], rows: usize) {
        if self.has.len() < run.end {
            self.has.resize(rows.next_multiple_of(64), false);
        }
        self.has[run.clone()].fill(true);
        self.touched.extend(run.map(RowId::at));
        self.before.extend_from_slice(words);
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
            journal.note(row, &self.rows[row.index() * self.width..][..self.width], self.count);
        }
    }

    /// Makes every tuple absent and unpublished. The rows stay, for the tuples that come back.
    pub(crate) fn clear(&mut self) {
        let (arity, width, count) = (self.arity, self.width, self.count);
        let is_present = |row: &[Word]| Best::of(row, arity).degree().is_positive();
        for (at, rows) in self.rows[..count * width].chunks_mut(RUN * width).enumerate() {
            if let Some(journal) = &mut self.journal {
                let run = at * RUN..count.min((at + 1) * RUN);
                let is_untouched = !journal.has.iter().take(run.end).skip(run.start).any(|&it| it);
                if is_untouched && rows.chunks_exact(width).all(is_present) {
                    journal.note_all(run, rows, count);
                } else {
                    let present = run.zip(rows.chunks_exact(width)).filter(|it| is_present(it.1));
                    present.for_each(|(row, words)| journal.note(RowId::at(row), words, count));
                }
            }
            for row in rows.chunks_exact_mut(width) {
                row[arity..][..2].copy_from_slice(&[Word(0); 2]);
            }
        }
        (self.len, self.superseded) = Default::default();
    }

    /// The rows that the current update touched, each with its degree before and now.
    #[inline(always)]
    pub(crate) fn touched(&self) -> impl ExactSizeIterator<Item = (RowId, Degree, Degree)> + Clone {
        let journal = self.journal.as_ref().map(|it| (&it.touched[..], &it.before[..]));
        let ((touched, before), rows) = (journal.unwrap_or_default(), &self.rows[..]);
        let (arity, width) = (self.arity, self.width);
        touched.iter().zip(before.chunks_exact(width.max(1))).map(move |(&row, before)| {
            let now = Best::of(&rows[row.index() * width..], arity);
            (row, Best::of(before, arity).degree(), now.degree())
        })
    }

    /// Gives the touched rows their old degrees, witnesses and statements. They stay touched.
    pub(crate) fn undo(&mut self) {
        let Some(mut journal) = self.journal.take() else { return };
        for (&row, before) in journal.touched.iter().zip(journal.before.chunks_exact(self.width)) {
            self.write_best(row, Best::of(before, self.arity).degree());
            let witness = &before[self.arity + 2..];
            self.witness_mut(row).copy_from_slice(witness);
        }
        for (row, statement) in journal.statements.drain(..).rev() {
            self.write_statement(row, statement);
        }
        self.journal = Some(journal);
    }

    /// Empties the journal, and frees the rows that ended neither derived nor stated.
    pub(crate) fn commit(&mut self) {
        let Some(mut journal) = self.journal.take() else { return };
        if self.len < self.occupied() {
            let is_unused = |&row: &RowId| self.best(row).max(self.statement(row).degree).is_zero();
            let unused: Vec<RowId> = journal.touched.iter().copied().filter(is_unused).collect();
            self.free_all(&unused);
        }
        match journal.touched.len() > journal.has.len() / 32 {
            true => journal.has.fill(false),
            false => journal.touched.iter().for_each(|row| journal.has[row.index()] = false),
        }
        journal.touched.clear();
        journal.before.clear();
        journal.statements.clear();
        self.journal = Some(journal);
    }
}
