//! The hash index of a table, with linear probing.
//!
//! A table is far larger than the cache, and absorbing offers is most of a run. The index is our
//! own so that an offer's slot and row can be prefetched, which a library's table does not allow.
//!
//! It may be split into *tiles* by one column, so that the work on a few values of that stays in
//! the cache.

use std::hint::select_unpredictable;

use prefetch_index::prefetch_index;

use crate::value::word::{Word, hash};

use super::RowId;

/// Up to this many slots, a tile grows fourfold.
const SMALL: usize = 1 << 14;

#[derive(Default)]
pub(super) struct Slots {
    tiles: Vec<Tile>,
    /// The column that chooses the tile, and the bits of a tile's number.
    column: usize,
    pub(super) bits: u32,
}

#[derive(Clone)]
struct Tile {
    /// A slot holds the high half of a hash and 1 more than a row's number, or else 0.
    slots: Vec<u64>,
    filled: usize,
}

/// The high half of a tuple's hash, and below it the number of its tile.
#[derive(Clone, Copy, Default)]
pub(super) struct Key(u64);

/// An empty slot where a tuple belongs.
pub(super) struct Vacancy(usize);

/// The tile of a value, among those of so many bits.
#[inline(always)]
pub(crate) fn tile_of(word: Word, bits: u32) -> u32 {
    (u64::from(word.0.wrapping_mul(0x9e37_79b9)) << bits >> 32) as u32
}

impl Slots {
    pub(super) fn new(column: usize, bits: u32) -> Slots {
        Slots { tiles: vec![Tile::new(); 1 << bits], column, bits }
    }

    #[inline(always)]
    pub(super) fn key(&self, tuple: &[Word]) -> Key {
        let tile = tuple.get(self.column).map_or(0, |&word| tile_of(word, self.bits));
        Key(hash(tuple.iter().copied()) >> 32 << 32 | u64::from(tile))
    }

    #[inline(always)]
    fn tile(&self, key: Key) -> &Tile {
        &self.tiles[key.0 as u32 as usize]
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, key: Key) {
        prefetch_index(&self.tile(key).slots, self.tile(key).home(key.0));
    }

    /// The first row with this key, or else row 0. It seldom takes a branch that is hard to predict.
    #[inline(always)]
    pub(super) fn guess(&self, key: Key) -> RowId {
        let (tile, ends) = (self.tile(key), |slot: u64| (slot == 0) | (slot >> 32 == key.0 >> 32));
        let mut at = tile.home(key.0);
        loop {
            let (first, second) = (tile.slots[at], tile.slots[tile.next(at)]);
            let slot = select_unpredictable(ends(first), first, second);
            // The same test as `ends`, in a form that the compiler does not split in two.
            if slot.min((slot ^ key.0) >> 32) == 0 {
                return RowId((slot as u32).saturating_sub(1));
            }
            at = tile.next(at + 1);
        }
    }

    /// The first row with this key that `is_wanted`.
    #[inline(always)]
    pub(super) fn search(
        &self,
        key: Key,
        is_wanted: impl Fn(RowId) -> bool,
    ) -> Result<RowId, Vacancy> {
        let tile = self.tile(key);
        let mut at = tile.home(key.0);
        loop {
            let slot = tile.slots[at];
            if slot == 0 {
                return Err(Vacancy(at));
            } else if slot >> 32 == key.0 >> 32 && is_wanted(RowId(slot as u32 - 1)) {
                return Ok(RowId(slot as u32 - 1));
            }
            at = tile.next(at);
        }
    }

    /// Keeps the tile at most five eighths full.
    #[inline(always)]
    pub(super) fn fill(&mut self, vacancy: Vacancy, key: Key, row: RowId) {
        let tile = &mut self.tiles[key.0 as u32 as usize];
        tile.slots[vacancy.0] = key.0 >> 32 << 32 | (u64::from(row.0) + 1);
        tile.filled += 1;
        if tile.filled * 8 > tile.slots.len() * 5 {
            tile.grow(tile.slots.len() * if tile.slots.len() < SMALL { 4 } else { 2 });
        }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = RowId> {
        let slots = self.tiles.iter().flat_map(|tile| &tile.slots);
        slots.filter(|&&slot| slot != 0).map(|&slot| RowId(slot as u32 - 1))
    }

    /// The row of each slot of a tile, or row 0 for one that is empty.
    pub(super) fn guesses(&self, tile: u32) -> Option<impl ExactSizeIterator<Item = RowId>> {
        let slots = self.tiles.get(tile as usize)?.slots.iter();
        Some(slots.map(|&slot| RowId((slot as u32).saturating_sub(1))))
    }

    /// Makes room for this many rows in all.
    pub(super) fn make_room(&mut self, rows: usize) {
        let slots = ((rows >> self.bits) * 8).div_ceil(5).next_power_of_two();
        self.tiles.iter_mut().filter(|it| it.slots.len() < slots).for_each(|it| it.grow(slots));
    }

    pub(super) fn forget(&mut self, tile: u32) {
        self.tiles[tile as usize] = Tile::new();
    }

    /// Empties a row's slot, and closes the gap that this leaves.
    pub(super) fn remove(&mut self, key: Key, row: RowId) {
        let tile = &mut self.tiles[key.0 as u32 as usize];
        let mask = tile.slots.len() - 1;
        let distance = |from: usize, to: usize| to.wrapping_sub(from) & mask;
        let mut gap = tile.home(key.0);
        while tile.slots[gap] as u32 != row.0 + 1 {
            gap = tile.next(gap);
        }
        let mut next = tile.next(gap);
        while tile.slots[next] != 0 {
            if distance(tile.home(tile.slots[next]), next) >= distance(gap, next) {
                tile.slots[gap] = tile.slots[next];
                gap = next;
            }
            next = tile.next(next);
        }
        (tile.slots[gap], tile.filled) = (0, tile.filled - 1);
    }
}

impl Tile {
    fn new() -> Tile {
        Tile { slots: vec![0; 4], filled: 0 }
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (((hash >> 32) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn next(&self, at: usize) -> usize {
        (at + 1) & (self.slots.len() - 1)
    }

    /// The slots are nearly in the order of their hashes, so this reads and writes in sequence.
    #[cold]
    fn grow(&mut self, slots: usize) {
        let (mut old, mut filled) = (std::mem::replace(&mut self.slots, vec![0; slots]), 0);
        // Which slots are empty cannot be predicted, so they are dropped without a branch.
        for at in 0..old.len() {
            old[filled] = old[at];
            filled += usize::from(old[at] != 0);
        }
        for &slot in &old[..filled] {
            let mut at = self.home(slot);
            while self.slots[at] != 0 {
                at = self.next(at);
            }
            self.slots[at] = slot;
        }
    }
}
