//! A sum of floats that is never rounded until it is read, so that it depends on no order and a
//! term can be taken out again.

/// Every float is a whole multiple of 2 to the minus this.
const FINEST: i32 = 1074;
const DIGITS: usize = 70;

/// A fixed-point number in base 2^32, whose carries wait until it is read.
#[derive(Clone)]
pub(super) struct ExactSum([i64; DIGITS]);

impl Default for ExactSum {
    fn default() -> ExactSum {
        ExactSum([0; DIGITS])
    }
}

impl ExactSum {
    /// Adds a finite number, once or minus once.
    pub(super) fn add(&mut self, number: f64, times: i64) {
        let (bits, sign) = (number.abs().to_bits(), times * number.signum() as i64);
        let exponent = (bits >> 52) as usize;
        let place = exponent.saturating_sub(1);
        let mantissa = u128::from(bits - ((place as u64) << 52)) << (place % 32);
        for (at, digit) in self.0[place / 32..][..3].iter_mut().enumerate() {
            *digit += sign * i64::from((mantissa >> (32 * at)) as u32);
        }
    }

    /// The nearest float, which may be infinite.
    pub(super) fn get(&self) -> f64 {
        let carried = |sign: i64| {
            let mut carry = 0;
            let digits = self.0.map(|digit| {
                let sum = sign * digit + carry;
                carry = sum >> 32;
                sum as u32
            });
            (carry == 0).then_some((sign as f64, digits))
        };
        let Some((sign, digits)) = carried(1).or_else(|| carried(-1)) else { return f64::INFINITY };
        let lowest = digits.iter().rposition(|&digit| digit != 0).unwrap_or(0).saturating_sub(2);
        let top = digits[lowest..][..3].iter().rev().fold(0, |top, &it| top << 32 | u128::from(it));
        let is_inexact = digits[..lowest].iter().any(|&digit| digit != 0);
        let half = 2f64.powi((32 * lowest as i32 - FINEST) / 2);
        sign * (top | u128::from(is_inexact)) as f64 * half * half
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sum_of_two_is_the_rounded_one_whatever_came_and_went() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut number = |scale: i32| (random.f64() - 0.5) * 2f64.powi(scale + random.i32(-60..60));
        for scale in (-960..960).step_by(3) {
            let (a, b, mut sum) = (number(scale), number(scale), ExactSum::default());
            for (term, times) in
                [(f64::MAX, 1), (a, 1), (-5e-324, 1), (b, 1), (f64::MAX, -1), (-5e-324, -1)]
            {
                sum.add(term, times);
            }
            assert_eq!(sum.get(), a + b);
        }
    }
}
