//! The last two words of a row of an index: a degree that is added or taken back.

use crate::value::degree::Degree;
use crate::value::word::{Word, split, tail};

const RETRACTION: u64 = 1 << 63;

/// A difference of +1 or -1, with the degree that it applies to. An insertion has the words of its
/// degree alone.
#[derive(Clone, Copy)]
pub(crate) struct Delta(u64);

impl Delta {
    #[inline(always)]
    pub(crate) fn insertion(degree: Degree) -> Delta {
        Delta(degree.to_bits())
    }

    #[inline(always)]
    pub(crate) fn retraction(degree: Degree) -> Delta {
        Delta(degree.to_bits() | RETRACTION)
    }

    #[inline(always)]
    pub(crate) fn of(row: &[Word]) -> Delta {
        Delta(tail(row))
    }

    #[inline(always)]
    pub(crate) fn is_retraction(self) -> bool {
        self.0 & RETRACTION != 0
    }

    #[inline(always)]
    pub(crate) fn degree(self) -> Degree {
        Degree::from_bits(self.0 & !RETRACTION)
    }

    #[inline(always)]
    pub(crate) fn words(self) -> [Word; 2] {
        split(self.0)
    }
}
