//! Finds many tuples at once. Three are in hand at a time: one's slot is being loaded, one's row,
//! and one is visited.

use std::borrow::Borrow;

use crate::value::word::{Word, hash};

use super::{LOOKAHEAD, RowId, Table};

/// Room for what is known of the tuples in hand.
const RING: usize = 4 * LOOKAHEAD;

/// Visits each row with the hash of its leading tuple, and the table's row for that if it is known.
#[inline(always)]
fn prefetching<T: Borrow<Table>>(
    mut table: T,
    rows: &[Word],
    width: usize,
    arity: usize,
    mut visit: impl FnMut(&mut T, &[Word], u64, Option<RowId>),
) {
    let count = rows.len() / width;
    let row = |at: usize| &rows[at * width..][..width];
    let (ahead, mut hashes, mut guesses) = (LOOKAHEAD.min(count), [0; RING], [None; RING]);
    for at in 0..count + 2 * ahead {
        if at < count {
            hashes[at % RING] = hash(row(at)[..arity].iter().copied());
            table.borrow().slots.prefetch(hashes[at % RING]);
        }
        if let Some(at) = at.checked_sub(ahead).filter(|&at| at < count) {
            let table = table.borrow();
            let guess = table.slots.search(hashes[at % RING], |_| true).ok();
            guesses[at % RING] = guess.inspect(|&row| table.prefetch_row(row));
        }
        if let Some(at) = at.checked_sub(2 * ahead) {
            let known =
                guesses[at % RING].filter(|&guess| table.borrow().holds(guess, &row(at)[..arity]));
            visit(&mut table, row(at), hashes[at % RING], known);
        }
    }
}

impl Table {
    /// Visits each of some rows that start with a tuple, with this table's row for it, if any.
    #[inline(always)]
    pub(crate) fn find_all(
        &self,
        rows: &[Word],
        width: usize,
        mut visit: impl FnMut(&[Word], Option<RowId>),
    ) {
        prefetching(self, rows, width, self.arity, |_, row, hash, known| {
            let search =
                || self.slots.search(hash, |held| self.holds(held, &row[..self.arity])).ok();
            visit(row, known.or_else(search));
        });
    }

    /// Like [`Table::find_all`], but adds an absent row for a tuple that has none.
    #[inline(always)]
    pub(crate) fn enter_all(
        &mut self,
        rows: &[Word],
        width: usize,
        mut visit: impl FnMut(&mut Table, &[Word], RowId),
    ) {
        match self.arity {
            arity if self.is_unique => {
                for row in rows.chunks_exact(width) {
                    let held = self.add_row();
                    self.rows[held.index() * self.width..]
                        .iter_mut()
                        .zip(&row[..arity])
                        .for_each(|(to, from)| *to = *from);
                    visit(self, row, held);
                }
            }
            1 => self.enter_all_of(1, rows, width, &mut visit),
            2 => self.enter_all_of(2, rows, width, &mut visit),
            3 => self.enter_all_of(3, rows, width, &mut visit),
            arity => self.enter_all_of(arity, rows, width, &mut visit),
        }
    }

    #[inline(always)]
    fn enter_all_of(
        &mut self,
        arity: usize,
        rows: &[Word],
        width: usize,
        visit: &mut impl FnMut(&mut Table, &[Word], RowId),
    ) {
        prefetching(
            self,
            rows,
            width,
            arity,
            #[inline(always)]
            |table, row, hash, known| {
                let held = match known {
                    Some(held) => held,
                    None => table.entry_hashed(&row[..arity], hash),
                };
                visit(table, row, held);
            },
        );
    }
}
