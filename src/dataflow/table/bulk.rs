//! Finds many tuples at once. A short run of them is taken through one stage after another, so that
//! the slots and rows which one stage asks for have arrived by the next.

use crate::value::word::{Word, degree_of};

use super::slots::Key;
use super::{Best, RowId, Table};

const RUN: usize = 128;

/// What is known of the rows of a run.
struct Run {
    keys: [Key; RUN],
    guesses: [RowId; RUN],
}

impl Run {
    fn new() -> Run {
        Run { keys: [Key::default(); RUN], guesses: [RowId(0); RUN] }
    }
}

impl Table {
    /// Starts to load the slots and the rows of a run, and returns its length.
    #[inline(always)]
    fn prefetch_run(&self, run: &mut Run, mut rows: &[Word], width: usize, arity: usize) -> usize {
        let mut count = 0;
        while count < RUN
            && let Some((row, rest)) = rows.split_at_checked(width)
        {
            run.keys[count] = self.slots.key(&row[..arity]);
            self.slots.prefetch(run.keys[count]);
            (count, rows) = (count + 1, rest);
        }
        for (&key, guess) in run.keys[..count].iter().zip(&mut run.guesses) {
            *guess = self.slots.guess(key);
            self.prefetch_row(*guess);
        }
        count
    }

    /// Visits each of some rows that start with a tuple, with this table's row for it, if any.
    #[inline(always)]
    pub(crate) fn find_all(
        &self,
        rows: &[Word],
        width: usize,
        mut visit: impl FnMut(&[Word], Option<RowId>),
    ) {
        let mut run = Run::new();
        for rows in rows.chunks(RUN * width) {
            self.prefetch_run(&mut run, rows, width, self.arity);
            for (row, &key) in rows.chunks_exact(width).zip(&run.keys) {
                visit(row, self.slots.search(key, |it| self.holds(it, &row[..self.arity])).ok());
            }
        }
    }

    /// Frees some absent rows.
    pub(super) fn free_all(&mut self, rows: &[RowId]) {
        for run in rows.chunks(RUN) {
            run.iter().for_each(|&row| self.slots.prefetch(self.slots.key(self.tuple(row))));
            run.iter().for_each(|&row| self.free(row));
        }
    }

    /// Like [`Table::find_all`], but adds an absent row for a tuple that has none. If `SIFTS`, it may
    /// leave out the rows whose degree is no better than their tuple's.
    #[inline(always)]
    pub(crate) fn enter_all<const SIFTS: bool>(
        &mut self,
        rows: &[Word],
        width: usize,
        mut visit: impl FnMut(&mut Table, &[Word], RowId),
    ) {
        match self.arity {
            arity if self.is_unique => {
                for row in rows.chunks_exact(width) {
                    let held = self.add_row(&row[..arity]);
                    visit(self, row, held);
                }
            }
            1 => self.enter_all_of::<1, SIFTS>(rows, width, &mut visit),
            2 => self.enter_all_of::<2, SIFTS>(rows, width, &mut visit),
            3 => self.enter_all_of::<3, SIFTS>(rows, width, &mut visit),
            _ => self.enter_all_of::<0, SIFTS>(rows, width, &mut visit),
        }
    }

    /// An `ARITY` of 0 stands for any.
    #[inline(never)]
    fn enter_all_of<const ARITY: usize, const SIFTS: bool>(
        &mut self,
        rows: &[Word],
        width: usize,
        visit: &mut impl FnMut(&mut Table, &[Word], RowId),
    ) {
        let arity = if ARITY == 0 { self.arity } else { ARITY };
        let (mut run, mut places) = (Run::new(), [0u8; RUN]);
        for rows in rows.chunks(RUN * width) {
            let row = |at: usize| &rows[at * width..][..width];
            let (count, mut kept) = (self.prefetch_run(&mut run, rows, width, arity), 0);
            for (at, guess) in run.guesses[..count].iter().enumerate() {
                let start = guess.index() * self.width;
                let loses = SIFTS
                    && self.rows.get(start..start + arity + 2).is_some_and(|held| {
                        let pairs = held[..arity].iter().zip(&row(at)[..arity]);
                        (pairs.fold(0, |bits, (a, b)| bits | (a.0 ^ b.0)) == 0)
                            & (degree_of(row(at)) <= Best::of(held, arity).degree())
                    });
                places[kept % RUN] = at as u8;
                kept += usize::from(!loses);
            }
            for at in places[..kept].iter().map(|&at| usize::from(at)) {
                let (tuple, guess) = (&row(at)[..arity], run.guesses[at % RUN]);
                // Row 0 is also the guess for a tuple without a slot, and it may be free.
                let is_right = guess != RowId(0) && self.holds(guess, tuple);
                let held = if is_right { guess } else { self.entry_at(tuple, run.keys[at % RUN]) };
                visit(self, row(at), held);
            }
        }
    }
}
