//! The arithmetic of degrees.
//!
//! Every operation is monotone after rounding, and all but the mean stay at or below their least
//! input. The engine's termination and its acyclic witnesses rest on these two properties.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::diagnostic::Error;

/// The least positive degree. A product that would fall below it is held here.
pub(crate) const FLOOR: f64 = f64::MIN_POSITIVE;

/// A Łukasiewicz result this small is what rounding leaves of 0, as in `0.1 + 0.9 - 1`.
const ROUNDING_RESIDUE: f64 = 1e-14;

/// The powers of ten that an `f64` holds exactly, as far as they are needed.
pub(crate) const POWERS: [f64; 19] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18,
];

/// How a clause combines the degrees of its body's atoms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Combination {
    /// The least degree.
    #[default]
    Min,
    /// The product of the degrees.
    Product,
    /// `max(0, a + b - 1)`.
    Lukasiewicz,
    /// The mean of the degrees. It is refused in a recursive clause.
    Mean,
}

impl Combination {
    const NAMES: [(&'static str, Combination); 4] = [
        ("min", Combination::Min),
        ("product", Combination::Product),
        ("lukasiewicz", Combination::Lukasiewicz),
        ("mean", Combination::Mean),
    ];
}

impl FromStr for Combination {
    type Err = Error;

    fn from_str(name: &str) -> Result<Combination, Error> {
        let known = Combination::NAMES.iter().find(|(known, _)| *known == name);
        known.map(|&(_, combination)| combination).ok_or_else(|| {
            Error::invalid(format!(
                "`{name}` is not a combination: use min, product, lukasiewicz or mean"
            ))
        })
    }
}

impl fmt::Display for Combination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Combination::NAMES[*self as usize].0)
    }
}

/// A degree in [0, 1], in 63 bits that order as the degrees do. The top bit of its eight bytes is
/// always clear, for the types that store a degree with a flag.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Degree(u64);

impl Degree {
    /// The degree of what is absent.
    pub(crate) const ZERO: Degree = Degree(0);
    pub(crate) const ONE: Degree = Degree::normal(1.0);
    /// The least positive degree.
    pub(crate) const LEAST: Degree = Degree::normal(FLOOR);

    #[inline(always)]
    const fn normal(number: f64) -> Degree {
        Degree(number.to_bits())
    }

    /// The degree of a number in [0, 1].
    #[inline]
    pub(crate) fn new(number: f64) -> Degree {
        if number > 0.0 { Degree::normal(number.max(FLOOR)) } else { Degree::ZERO }
    }

    /// The degree as a number, which is positive if the degree is.
    #[inline(always)]
    pub(crate) fn get(self) -> f64 {
        f64::from_bits(self.0)
    }

    #[inline(always)]
    pub(crate) fn to_bits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub(crate) fn from_bits(bits: u64) -> Degree {
        Degree(bits)
    }

    #[inline(always)]
    pub(crate) fn is_zero(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    pub(crate) fn is_positive(self) -> bool {
        self.0 != 0
    }

    /// The product, which is 0 only if an input is.
    #[inline(always)]
    pub(crate) fn times(self, other: Degree) -> Degree {
        match self.get() * other.get() {
            product if product >= FLOOR => Degree::normal(product),
            _ => self.min(other).min(Degree::LEAST),
        }
    }

    /// `max(0, a + b - 1)`, in an order of operations that cannot round up past the lesser input.
    #[inline]
    pub(crate) fn lukasiewicz(self, other: Degree) -> Degree {
        let (low, high) = (self.min(other), self.max(other));
        match low.get() - (1.0 - high.get()) {
            _ if high == Degree::ONE => low,
            result if result < ROUNDING_RESIDUE => Degree::ZERO,
            result => Degree::normal(result),
        }
    }

    /// The mean that gives this the share `share`, and `other` the rest. That of 1 and 1 is 1.
    #[inline]
    pub(crate) fn mean(self, share: f64, other: Degree) -> Degree {
        Degree::normal((share * self.get() + (1.0 - share) * other.get()).clamp(FLOOR, 1.0))
    }

    /// 1 less the degree.
    pub(crate) fn complement(self) -> Degree {
        Degree::new(1.0 - self.get())
    }

    /// The least degree that this keeps, as a threshold.
    pub(crate) fn cutoff(self) -> Degree {
        Degree::new(self.get() * (1.0 - 1e-12)).max(Degree::LEAST)
    }

    /// Numbers bands of like degrees, from 0 for the best: 32 for each halving.
    #[inline(always)]
    pub(crate) fn band(self) -> usize {
        ((Degree::ONE.0 - self.0) >> 47) as usize
    }
}

impl fmt::Debug for Degree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// Writes a degree with 12 significant digits, or with every digit if `exact`.
///
/// ```
/// assert_eq!(gradus::format_degree(0.8 * 0.9, false), "0.72");
/// assert_eq!(gradus::format_degree(0.8 * 0.9, true), "0.7200000000000001");
/// ```
pub fn format_degree(degree: f64, exact: bool) -> String {
    let quick = if exact { None } else { spell_quickly(degree) };
    quick.unwrap_or_else(|| spell(degree, exact))
}

fn spell(degree: f64, exact: bool) -> String {
    let shown = if exact { degree } else { format!("{degree:.11e}").parse().unwrap_or(degree) };
    if shown != 0.0 && shown.abs() < 1e-7 { format!("{shown:e}") } else { format!("{shown}") }
}

/// Spells 12 digits as [`spell`] does, several times as fast. It gives up on degrees that are tiny,
/// that round to a power of ten, or that lie too near a tie for one product to tell.
fn spell_quickly(degree: f64) -> Option<String> {
    let places = (12..POWERS.len()).find(|&places| degree * POWERS[places] >= 1e11)?;
    let scaled = degree * POWERS[places];
    if scaled >= 1e12 - 1.0 || (scaled.fract() - 0.5).abs() < 1e-3 {
        return None;
    }
    let mut spelling = String::with_capacity(places + 3);
    spelling.push_str("0.");
    spelling.extend(std::iter::repeat_n('0', places - 12));
    spelling.push_str(itoa::Buffer::new().format((scaled + 0.5) as u64).trim_end_matches('0'));
    Some(spelling)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lukasiewicz(a: f64, b: f64) -> f64 {
        Degree::new(a).lukasiewicz(Degree::new(b)).get()
    }

    #[test]
    fn lukasiewicz_never_exceeds_its_least_input() {
        for a in (1..=1000).map(|n| f64::from(n) / 1000.0) {
            assert_eq!(lukasiewicz(a, 1.0), a);
            for b in (1..=1000).map(|n| f64::from(n) / 1000.0) {
                assert!(lukasiewicz(a, b) <= a.min(b));
                assert_eq!(lukasiewicz(a, b) > 0.0, a + b > 1.0005, "{a} and {b}");
            }
        }
    }

    #[test]
    fn the_quick_spelling_is_the_slow_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let tenths = (0..10).map(|places| 1.0 / POWERS[places]);
        let edges = tenths.flat_map(|power| [power.next_down(), power, power.next_up()]);
        let ties = (0..1000).map(|at| (f64::from(at) + 123_456_789_000.5) / 1e12);
        let spread = (0..50_000).map(|at| random.f64().powi(1 + at % 9));
        for degree in edges.chain(ties).chain(spread).chain([0.0, 12.5, FLOOR]) {
            assert_eq!(format_degree(degree, false), spell(degree, false));
        }
    }

    #[test]
    fn the_mean_of_ones_is_one() {
        assert!(
            (1..1000).all(|n| Degree::ONE.mean(f64::from(n) / 1000.0, Degree::ONE) == Degree::ONE)
        );
    }
}
