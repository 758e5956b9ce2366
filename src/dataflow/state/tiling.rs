//! Lets the entries of a recursion onto the agenda a few tiles at a time.
//!
//! What follows from them has the same pivots, so it fits the cache. A batch takes more tiles while
//! batches are small or their rounds are thin.

use super::Entry;

/// A batch with fewer tuples than this, or with fewer than `THIN` in a round, is doubled.
const SMALL: usize = 4096;
const THIN: usize = 16;

pub(crate) struct Tiling {
    /// The entries that wait, each with its tile, the first tile last.
    held: Vec<(u32, Entry)>,
    /// The tiles of the batch in hand.
    pub(crate) tiles: Vec<u32>,
    /// The tuples that it has published, and in how many rounds.
    tuples: usize,
    rounds: usize,
}

impl Tiling {
    /// How many bits a tile's number has, for a table that starts from so many entries.
    pub(crate) fn bits(entries: usize) -> u32 {
        (entries.max(1).ilog2() + 3).min(14)
    }

    pub(crate) fn new(mut held: Vec<(u32, Entry)>) -> Tiling {
        held.sort_unstable_by_key(|&(tile, _)| std::cmp::Reverse(tile));
        Tiling { held, tiles: Vec::new(), tuples: 0, rounds: 0 }
    }

    pub(crate) fn count_round(&mut self, tuples: usize) {
        (self.tuples, self.rounds) = (self.tuples + tuples, self.rounds + 1);
    }

    /// Starts the next batch, and visits its entries.
    pub(crate) fn next_batch(&mut self, mut visit: impl FnMut(Entry)) {
        let enough = SMALL.max(THIN * self.rounds);
        let wanted = match self.tuples {
            tuples if tuples < enough => self.tiles.len() * 2,
            tuples if tuples > 3 * enough => self.tiles.len() / 2,
            _ => self.tiles.len(),
        };
        (self.tuples, self.rounds) = (0, 0);
        self.tiles.clear();
        while self.tiles.len() < wanted.max(1)
            && let Some(&(tile, _)) = self.held.last()
        {
            self.tiles.push(tile);
            while let Some((_, entry)) = self.held.pop_if(|held| held.0 == tile) {
                visit(entry);
            }
        }
    }
}
