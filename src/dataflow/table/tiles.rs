//! A table whose hash index is split by its pivot, so that it can be settled a few tiles at a time.

use super::Table;
use super::slots::Slots;

/// A tile with more slots than this does not fit the cache.
const CACHED: usize = 1 << 15;

impl Table {
    /// Splits the index into tiles of so many bits, unless it is split. Returns the bits that it has.
    pub(crate) fn split(&mut self, column: usize, bits: u32) -> u32 {
        if self.slots.bits == 0 {
            let whole = std::mem::replace(&mut self.slots, Slots::new(column, bits));
            for row in whole.rows() {
                let key = self.slots.key(self.tuple(row));
                if let Err(vacancy) = self.slots.search(key, |_| false) {
                    self.slots.fill(vacancy, key, row);
                }
            }
        }
        self.slots.bits
    }

    /// Loads the slots and the rows that a tile has kept from before the table was cleared. In one
    /// sweep that costs far less than a miss at each first use.
    pub(crate) fn start_tile(&self, tile: u32) {
        let rows = self.slots.guesses(tile).filter(|rows| rows.len() <= CACHED);
        rows.into_iter().flatten().for_each(|row| self.prefetch_row(row));
    }

    /// Promises that no tuple of a tile will enter again, and that none will be looked for.
    pub(crate) fn finish_tile(&mut self, tile: u32) {
        self.slots.forget(tile);
    }
}
