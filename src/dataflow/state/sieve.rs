//! Remembers the best of the recent offers to one table, so that a join can drop most of those that
//! would lose. It is a cache of fixed size, which pays while the work keeps to a few tiles.

use crate::value::degree::Degree;
use crate::value::word::Word;

const PLACES: usize = 1 << 14;

pub(crate) struct Sieve {
    /// A tuple, and the best degree that it has been offered.
    places: Box<[(u64, Degree); PLACES]>,
    /// Clears the second word of an offer if the tuple has only one.
    mask: u32,
    /// Spreads the pivots, and keeps close values of the other column close.
    strides: [u32; 2],
}

impl Sieve {
    /// `None` if a tuple is too wide.
    pub(crate) fn new(arity: usize, pivot: usize) -> Option<Sieve> {
        let mask = *[0, u32::MAX].get(arity.checked_sub(1)?)?;
        let places = vec![(0, Degree::ZERO); PLACES].try_into().ok()?;
        Some(Sieve { places, mask, strides: [0, 1].map(|at| if at == pivot { 10_125 } else { 1 }) })
    }

    /// Whether an offer that starts with these words may win. It is then taken to be made.
    #[inline(always)]
    pub(crate) fn passes(&mut self, first: Word, second: Word, degree: Degree) -> bool {
        let (first, second) = (first.0, second.0 & self.mask);
        let at =
            first.wrapping_mul(self.strides[0]).wrapping_add(second.wrapping_mul(self.strides[1]));
        let (place, tuple) =
            (&mut self.places[at as usize % PLACES], u64::from(first) << 32 | u64::from(second));
        let best = std::hint::select_unpredictable(place.0 == tuple, place.1, Degree::ZERO);
        if degree > best {
            *place = (tuple, degree);
        }
        degree > best
    }
}
