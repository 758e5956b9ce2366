//! The arithmetic of degrees.
//!
//! Every operation is monotone after rounding, and all but the mean stay at or below their least
//! input. The engine's termination and its acyclic witnesses rest on these two properties.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::diagnostic::Error;

/// The least normal float. A degree below it is *tiny*, and is held here when given as a number.
pub(crate) const FLOOR: f64 = f64::MIN_POSITIVE;

/// The cost of the greatest tiny degree: the next float after the cost of [`FLOOR`].
const TINY_COST: f64 = 708.3964185322642;
/// What is added to the bits of a normal degree, to leave room for the tiny ones beneath.
const NORMAL: u64 = 1 << 62;
/// The bits of a tiny degree and those of its cost add up to this.
const TINY: u64 = f64::INFINITY.to_bits();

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

/// A degree in [0, 1] that never underflows. Its *cost* is `-ln(degree)`.
///
/// Wherever the library gives a degree as an `f64`, one below the least normal float is held at
/// that float, and a `Degree` beside it, named `precise`, has its true size.
///
/// ```
/// let far: gradus::Degree = "cost(5226.5)".parse()?;
/// assert_eq!((far.cost(), far.get()), (5226.5, f64::MIN_POSITIVE));
/// assert!(far > gradus::Degree::of_cost(5227.0)?);
/// # Ok::<(), gradus::Error>(())
/// ```
// Its 63 bits order as the degrees do. A normal float is kept as it is, and anything less as its
// cost, in reverse order. The top bit is always clear, for the types that store a flag there.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Degree(u64);

impl Degree {
    /// The degree of what is absent.
    pub const ZERO: Degree = Degree(0);
    /// The degree of what holds fully.
    pub const ONE: Degree = Degree::normal(1.0);

    #[inline(always)]
    const fn normal(number: f64) -> Degree {
        Degree(number.to_bits() + NORMAL)
    }

    fn tiny(cost: f64) -> Degree {
        Degree(TINY - cost.clamp(TINY_COST, f64::MAX).to_bits())
    }

    /// The degree of a number in [0, 1].
    #[inline]
    pub(crate) fn new(number: f64) -> Degree {
        match number {
            FLOOR.. => Degree::normal(number),
            _ if number > 0.0 => Degree::tiny(-number.ln()),
            _ => Degree::ZERO,
        }
    }

    /// The degree `exp(-cost)`, for a cost of 0 or more. Only an infinite cost gives 0.
    pub(crate) fn from_cost(cost: f64) -> Degree {
        match cost {
            f64::INFINITY => Degree::ZERO,
            TINY_COST.. => Degree::tiny(cost),
            _ => Degree::normal((-cost).exp().max(FLOOR)),
        }
    }

    /// The degree of a number, which must lie in [0, 1].
    pub fn of(number: f64) -> Result<Degree, Error> {
        let degree = (0.0..=1.0).contains(&number).then(|| Degree::new(number));
        degree.ok_or_else(|| Error::invalid(format!("the degree {number} is outside [0, 1]")))
    }

    /// The degree `exp(-cost)`. The cost must be 0 or more.
    pub fn of_cost(cost: f64) -> Result<Degree, Error> {
        match cost {
            0.0.. => Ok(Degree::from_cost(cost)),
            ..0.0 => Err(Error::invalid(negative_cost(cost))),
            _ => Err(Error::invalid("a cost must be a number")),
        }
    }

    /// `-ln(degree)`, which is infinite for 0.
    #[inline]
    pub fn cost(self) -> f64 {
        match self {
            Degree::ONE => 0.0,
            _ if self.0 > NORMAL => -self.or_zero().ln(),
            _ => f64::from_bits(TINY - self.0),
        }
    }

    /// Whether the degree is positive, but less than any normal float.
    #[inline]
    pub fn is_tiny(self) -> bool {
        (1..NORMAL).contains(&self.0)
    }

    /// The degree as a number, or 0 if it is tiny.
    #[inline(always)]
    fn or_zero(self) -> f64 {
        f64::from_bits(self.0.saturating_sub(NORMAL))
    }

    /// The degree as a number, which is positive if the degree is.
    #[inline(always)]
    pub fn get(self) -> f64 {
        if self.is_tiny() { FLOOR } else { self.or_zero() }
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
        match self.or_zero() * other.or_zero() {
            product if product >= FLOOR => Degree::normal(product),
            _ => self.times_by_costs(other),
        }
    }

    #[cold]
    #[inline(never)]
    fn times_by_costs(self, other: Degree) -> Degree {
        if self.is_tiny() && other.is_tiny() {
            let sum = f64::from_bits(TINY - self.0) + f64::from_bits(TINY - other.0);
            return Degree((TINY - sum.to_bits()).max(1));
        }
        Degree::tiny(self.cost() + other.cost()).min(self).min(other)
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
        let mean = share * self.or_zero() + (1.0 - share) * other.or_zero();
        if mean >= FLOOR && (mean * f64::EPSILON >= FLOOR || !self.min(other).is_tiny()) {
            return Degree::normal(mean.min(1.0));
        }
        self.mean_by_costs(share, other)
    }

    /// Were this inlined, the compiler would lift a logarithm out of every join's loop, and always take it.
    #[cold]
    #[inline(never)]
    fn mean_by_costs(self, share: f64, other: Degree) -> Degree {
        let least = self.max(other).cost();
        let scaled = |degree: Degree| (least - degree.cost()).exp();
        Degree::from_cost(least - (share * scaled(self) + (1.0 - share) * scaled(other)).ln())
    }

    /// The greater less the lesser.
    #[inline]
    pub(crate) fn distance(self, other: Degree) -> Degree {
        let (low, high) = (self.min(other), self.max(other));
        if low.is_zero() || low == high {
            return if low == high { Degree::ZERO } else { high };
        } else if !low.is_tiny() || high.or_zero() * f64::EPSILON >= FLOOR {
            return Degree::new(high.or_zero() - low.or_zero());
        }
        Degree::from_cost(high.cost() - (-(high.cost() - low.cost()).exp_m1()).ln())
    }

    /// 1 less the degree.
    pub(crate) fn complement(self) -> Degree {
        Degree::new(1.0 - self.get())
    }

    /// The least degree that this keeps, as a threshold.
    pub(crate) fn cutoff(self) -> Degree {
        match self.0 > NORMAL {
            true => Degree::new(self.get() * (1.0 - 1e-12)),
            false => Degree::tiny(self.cost() * (1.0 + 1e-12)),
        }
    }

    /// Numbers bands of like degrees, from 0 for the best: 32 for each halving of a normal degree.
    /// Below those there are 2,048 for each doubling of the cost, and after 32 doublings 32.
    #[inline(always)]
    pub(crate) fn band(self) -> usize {
        const GREATEST_TINY: u64 = TINY - TINY_COST.to_bits();
        if self.0 > NORMAL {
            return ((Degree::ONE.0 - self.0) >> 47) as usize;
        }
        let below = GREATEST_TINY - self.0;
        ((1 << 15) + (below.min(32 << 52) >> 41) + (below.saturating_sub(32 << 52) >> 47)) as usize
    }
}

impl fmt::Debug for Degree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_tiny() { write!(f, "cost({})", self.cost()) } else { self.get().fmt(f) }
    }
}

pub(crate) fn negative_cost(cost: impl fmt::Display) -> String {
    format!(
        "the cost {cost} is negative; a best derivation needs costs of 0 or more, or else each \
         further step could make it cheaper, without end on a cycle"
    )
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

    /// Runs of neighbours at each place where the representation or the arithmetic changes, in order.
    fn ladder() -> Vec<Degree> {
        let costs =
            [0.0, 1e-9, 0.5, TINY_COST / 2.0, 700.0, TINY_COST, 1024.0, 1e6, 1e300, f64::MAX];
        let places = costs.map(Degree::from_cost).into_iter().chain([Degree::new(FLOOR)]);
        let near = places.flat_map(|it| it.0.saturating_sub(8)..it.0 + 8).map(Degree);
        let is_valid = |it: &Degree| {
            *it <= Degree::tiny(0.0) || (Degree::new(FLOOR)..=Degree::ONE).contains(it)
        };
        let mut random = fastrand::Rng::with_seed(1);
        let spread = (0..200).map(|_| Degree::from_cost(random.f64() * 1500.0));
        let mut ladder: Vec<Degree> = near.filter(is_valid).chain(spread).collect();
        ladder.sort_unstable();
        ladder
    }

    #[test]
    fn a_product_never_exceeds_its_least_input_and_never_falls_when_an_input_rises() {
        let ladder = ladder();
        for &a in &ladder {
            assert_eq!(a.times(Degree::ONE), a);
            assert!(ladder.iter().map(|&b| a.times(b)).is_sorted(), "{a:?}");
            for &b in &ladder {
                let (product, cost) = (a.times(b), a.cost() + b.cost());
                assert!(product <= a.min(b) && product == b.times(a));
                assert_eq!(product.is_zero(), a.min(b).is_zero());
                assert!(
                    cost == f64::INFINITY || (product.cost() - cost).abs() <= 1e-15 * (1.0 + cost)
                );
            }
        }
    }

    #[test]
    fn costs_and_bands_follow_the_order_of_the_degrees() {
        assert_eq!(Degree::new(FLOOR).cost().next_up(), TINY_COST);
        let positive = || ladder().into_iter().rev().filter(|degree| degree.is_positive());
        assert!(
            positive().map(Degree::cost).is_sorted() && positive().map(Degree::band).is_sorted()
        );
        assert!(Degree::from_cost(1e6).band() < Degree::from_cost(1e6 + 1000.0).band());
        assert_eq!(Degree::from_cost(5000.0).times(Degree::from_cost(2500.5)).cost(), 7500.5);
    }

    #[test]
    fn a_mean_of_tiny_degrees_is_tiny() {
        let (a, b) = (Degree::from_cost(1000.0), Degree::from_cost(1000.0 + 3f64.ln()));
        assert!((a.mean(0.5, b).cost() - (1000.0 + 1.5f64.ln())).abs() < 1e-12);
        assert_eq!(a.mean(0.5, Degree::ONE), Degree::new(0.5));
    }

    #[test]
    fn the_mean_of_ones_is_one() {
        assert!(
            (1..1000).all(|n| Degree::ONE.mean(f64::from(n) / 1000.0, Degree::ONE) == Degree::ONE)
        );
    }
}
