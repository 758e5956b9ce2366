//! Finds the rows of one key whose ranks, one or two, are each at most a given one.
//!
//! The ranks follow the key in each row, so the rows are in the order of the first. A tree of the
//! least second ranks then leads to the matches alone, as in a priority search tree.

use std::ops::Range;

use crate::value::word::Word;

/// The words of one rank, the highest first.
pub(crate) const RANK: usize = 4;
/// The rows or nodes beneath a node of the tree.
const FANOUT: usize = 8;

#[inline]
pub(crate) fn rank_at(row: &[Word], at: usize) -> u128 {
    row[at..][..RANK].iter().fold(0, |rank, word| rank << 32 | u128::from(word.0))
}

pub(crate) fn rank_words(rank: u128) -> [Word; RANK] {
    [96, 64, 32, 0].map(|shift| Word((rank >> shift) as u32))
}

/// From the leaves up, the least second rank beneath each node.
pub(crate) struct Minima(Vec<Vec<u128>>);

impl Minima {
    pub(crate) fn new(rows: &[Word], width: usize, at: usize) -> Minima {
        let leaves = rows.chunks_exact(width).map(|row| rank_at(row, at)).collect();
        let above = |level: &Vec<u128>| {
            let least = level.chunks(FANOUT).filter_map(|ranks| ranks.iter().min().copied());
            (level.len() > FANOUT).then(|| least.collect())
        };
        Minima(std::iter::successors(Some(leaves), above).collect())
    }

    /// Visits, in order, those of some rows whose second rank is at most `most`.
    pub(crate) fn search(&self, rows: Range<usize>, most: u128, visit: &mut impl FnMut(usize)) {
        self.descend(self.0.len() - 1, 0, &rows, most, visit);
    }

    fn descend(
        &self,
        height: usize,
        parent: usize,
        rows: &Range<usize>,
        most: u128,
        visit: &mut impl FnMut(usize),
    ) {
        let shift = FANOUT.ilog2() as usize * height;
        let end = rows.end.div_ceil(1 << shift).min((parent + 1) * FANOUT);
        for node in (rows.start >> shift).max(parent * FANOUT)..end {
            match height {
                _ if self.0[height][node] > most => {}
                0 => visit(node),
                _ => self.descend(height - 1, node, rows, most, visit),
            }
        }
    }
}
