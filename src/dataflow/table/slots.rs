//! The hash index of a table, with linear probing.
//!
//! A table is far larger than the cache, and absorbing offers is most of a run. The index is our
//! own so that an offer's slot and row can be prefetched, which a library's table does not allow.

use prefetch_index::prefetch_index;

use super::RowId;

/// A slot holds the high half of a hash and 1 more than a row's number, or else 0.
#[derive(Default)]
pub(super) struct Slots(Vec<u64>);

/// An empty slot where a tuple belongs.
pub(super) struct Vacancy(usize);

impl Slots {
    pub(super) fn new() -> Slots {
        Slots(vec![0; 2])
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (((hash >> 32) * self.0.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn next(&self, at: usize) -> usize {
        (at + 1) & (self.0.len() - 1)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, hash: u64) {
        prefetch_index(&self.0, self.home(hash));
    }

    /// The first row with this hash that `is_wanted`.
    #[inline(always)]
    pub(super) fn search(
        &self,
        hash: u64,
        is_wanted: impl Fn(RowId) -> bool,
    ) -> Result<RowId, Vacancy> {
        let mut at = self.home(hash);
        loop {
            let slot = self.0[at];
            if slot == 0 {
                return Err(Vacancy(at));
            } else if slot >> 32 == hash >> 32 && is_wanted(RowId(slot as u32 - 1)) {
                return Ok(RowId(slot as u32 - 1));
            }
            at = self.next(at);
        }
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, vacancy: Vacancy, hash: u64, row: RowId) {
        self.0[vacancy.0] = hash >> 32 << 32 | (u64::from(row.0) + 1);
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = RowId> {
        self.0.iter().filter(|&&slot| slot != 0).map(|&slot| RowId(slot as u32 - 1))
    }

    /// Keeps the slots at most five eighths full with this many rows.
    #[inline(always)]
    pub(super) fn make_room(&mut self, rows: usize) {
        if rows * 8 > self.0.len() * 5 {
            self.grow((rows * 8).div_ceil(5).next_power_of_two());
        }
    }

    /// The slots are nearly in the order of their hashes, so this reads and writes in sequence.
    #[cold]
    fn grow(&mut self, slots: usize) {
        for slot in
            std::mem::replace(&mut self.0, vec![0; slots]).into_iter().filter(|&slot| slot != 0)
        {
            let mut at = self.home(slot);
            while self.0[at] != 0 {
                at = self.next(at);
            }
            self.0[at] = slot;
        }
    }

    /// Empties a row's slot, and closes the gap that this leaves.
    pub(super) fn remove(&mut self, hash: u64, row: RowId) {
        let distance =
            |slots: &Slots, from: usize, to: usize| to.wrapping_sub(from) & (slots.0.len() - 1);
        let mut gap = self.home(hash);
        while self.0[gap] as u32 != row.0 + 1 {
            gap = self.next(gap);
        }
        let mut next = self.next(gap);
        while self.0[next] != 0 {
            if distance(self, self.home(self.0[next]), next) >= distance(self, gap, next) {
                self.0[gap] = self.0[next];
                gap = next;
            }
            next = self.next(next);
        }
        self.0[gap] = 0;
    }
}
