//! Sums of degrees, which may lie far below or above what an `f64` holds.

use std::f64::consts::LN_2;
use std::ops::{Add, Mul};

use crate::value::degree::Degree;

/// 2^512, and the least and greatest mantissa.
const BASE: f64 = f64::from_bits((1023 + 512) << 52);
const LOW: f64 = f64::from_bits((1023 - 256) << 52);
const HIGH: f64 = f64::from_bits((1023 + 256) << 52);
const LN_BASE: f64 = 512.0 * LN_2;

/// `mantissa × BASE^exponent`, from 0 to infinity. Within the floats, it rounds as they do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Weight {
    mantissa: f64,
    exponent: f64,
}

impl Weight {
    pub(crate) const ZERO: Weight = Weight { mantissa: 0.0, exponent: f64::NEG_INFINITY };
    pub(crate) const INFINITE: Weight = Weight { mantissa: f64::INFINITY, exponent: f64::INFINITY };

    #[inline]
    fn scaled(mut mantissa: f64, mut exponent: f64) -> Weight {
        while !(LOW..HIGH).contains(&mantissa) {
            (mantissa, exponent) = match mantissa {
                f64::INFINITY => return Weight::INFINITE,
                HIGH.. => (mantissa / BASE, exponent + 1.0),
                _ if mantissa > 0.0 => (mantissa * BASE, exponent - 1.0),
                _ => return Weight::ZERO,
            };
        }
        Weight { mantissa, exponent }
    }

    #[inline]
    pub(crate) fn new(number: f64) -> Weight {
        Weight::scaled(number, 0.0)
    }

    #[inline]
    pub(crate) fn of(degree: Degree) -> Weight {
        if !degree.is_tiny() {
            return Weight::new(degree.get());
        }
        let exponent = (-degree.cost() / LN_BASE).round();
        let rest = (-degree.cost() - exponent * LN_BASE).clamp(-LN_BASE, LN_BASE);
        Weight::scaled(rest.exp(), exponent)
    }

    pub(crate) fn ln(self) -> f64 {
        self.mantissa.ln() + self.exponent * LN_BASE
    }

    /// The nearest float, which may be 0 or infinite.
    #[inline]
    pub(crate) fn get(self) -> f64 {
        let scale = if self.exponent < 0.0 { 1.0 / BASE } else { BASE };
        (0..self.exponent.abs().min(3.0) as u8).fold(self.mantissa, |number, _| number * scale)
    }

    /// The quotient; 0 if this is 0 or the other is infinite.
    #[inline]
    pub(crate) fn over(self, other: Weight) -> f64 {
        Weight::scaled(self.mantissa / other.mantissa, self.exponent - other.exponent).get()
    }
}

impl Mul for Weight {
    type Output = Weight;

    #[inline]
    fn mul(self, other: Weight) -> Weight {
        Weight::scaled(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Add for Weight {
    type Output = Weight;

    #[inline]
    fn add(self, other: Weight) -> Weight {
        let (small, large) =
            if self.exponent < other.exponent { (self, other) } else { (other, self) };
        match large.exponent - small.exponent {
            0.0 => Weight::scaled(large.mantissa + small.mantissa, large.exponent),
            1.0 => Weight::scaled(large.mantissa + small.mantissa / BASE, large.exponent),
            _ => large,
        }
    }
}
