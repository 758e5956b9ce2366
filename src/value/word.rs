//! Values as 32-bit words, so that a row is a short slice that hashes and sorts quickly.

use serde::{Deserialize, Serialize};

use crate::value::degree::Degree;

/// The words below this are integers, offset so that their order is kept.
const FIRST_ENTRY: u32 = 0b11 << 30;
const INT_OFFSET: i64 = 1 << 30;
const FAULT_BIT: u32 = 1 << 29;

/// An integer in `-2^30..2^31`, an entry of the dictionary, or a *fault*: the result of a failed
/// computation, which is the entry of its message with one more bit set.
///
/// Rows also carry degrees and tags, in words of their own.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Word(pub(crate) u32);

impl Word {
    /// What a fault column holds when nothing failed.
    pub(crate) const SOUND: Word = Word(0);
    /// How many entries the dictionary can number.
    pub(crate) const ENTRIES: usize = FAULT_BIT as usize;

    #[inline]
    pub(crate) fn from_int(int: i64) -> Option<Word> {
        (-INT_OFFSET..2 * INT_OFFSET).contains(&int).then(|| Word((int + INT_OFFSET) as u32))
    }

    #[inline]
    pub(crate) fn as_int(self) -> Option<i64> {
        (self.0 < FIRST_ENTRY).then(|| i64::from(self.0) - INT_OFFSET)
    }

    pub(crate) fn from_entry(entry: usize) -> Word {
        Word(FIRST_ENTRY | entry as u32)
    }

    #[inline]
    pub(crate) fn as_entry(self) -> Option<usize> {
        (self.0 >= FIRST_ENTRY).then_some((self.0 & (FAULT_BIT - 1)) as usize)
    }

    /// The fault whose message is this entry.
    pub(crate) fn into_fault(self) -> Word {
        Word(self.0 | FAULT_BIT)
    }

    #[inline]
    pub(crate) fn is_fault(self) -> bool {
        self.0 >= FIRST_ENTRY | FAULT_BIT
    }
}

/// Eight bytes as two words, the high one first.
#[inline(always)]
pub(crate) fn split(bits: u64) -> [Word; 2] {
    [Word((bits >> 32) as u32), Word(bits as u32)]
}

/// The eight bytes in the last two words of a row.
#[inline(always)]
pub(crate) fn tail(row: &[Word]) -> u64 {
    let at = row.len() - 2;
    u64::from(row[at].0) << 32 | u64::from(row[at + 1].0)
}

#[inline(always)]
pub(crate) fn split_degree(degree: Degree) -> [Word; 2] {
    split(degree.to_bits())
}

/// The degree in the last two words of a row.
#[inline(always)]
pub(crate) fn degree_of(row: &[Word]) -> Degree {
    Degree::from_bits(tail(row))
}

/// The hash of a tuple. Its high half picks a slot, and its low half a worker.
#[inline]
pub(crate) fn hash(words: impl IntoIterator<Item = Word>) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = words
        .into_iter()
        .fold(ODD, |state, word| (state.rotate_left(32) ^ u64::from(word.0)).wrapping_mul(ODD));
    let wide = u128::from(mixed) * u128::from(0xd6e8_feb8_6659_fd93_u64);
    (wide >> 64) as u64 ^ wide as u64
}
