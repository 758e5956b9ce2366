//! Sums degrees or costs so that the result does not depend on their order.

const MANTISSA_BITS: u32 = 52;

/// For each binary exponent, the exact sum of the numbers that have it.
pub(super) struct Sum(Vec<u128>);

impl Sum {
    /// No number is negative, and one below the least normal float counts as 0.
    pub(super) fn of(numbers: impl Iterator<Item = f64>) -> Sum {
        let mut sums = vec![0u128; 2047];
        numbers.map(f64::to_bits).for_each(|bits| {
            sums[(bits >> MANTISSA_BITS) as usize] +=
                u128::from(bits & ((1 << MANTISSA_BITS) - 1) | 1 << MANTISSA_BITS);
        });
        Sum(sums)
    }

    pub(super) fn of_sums(sums: impl IntoIterator<Item = Sum>) -> Sum {
        let mut all = Sum::of(std::iter::empty());
        for Sum(sums) in sums {
            all.0.iter_mut().zip(sums).for_each(|(all, sum)| *all += sum);
        }
        all
    }

    /// Adds up the sums of the exponents, from the least.
    pub(super) fn total(&self) -> f64 {
        let scaled = self.0.iter().zip(0u64..).map(|(&sum, exponent)| {
            sum as f64 * f64::EPSILON * f64::from_bits(exponent << MANTISSA_BITS)
        });
        scaled.fold(0.0, |total, part| total + part)
    }

    /// As it is told to another process.
    pub(super) fn to_numbers(&self) -> Vec<u64> {
        self.0.iter().flat_map(|&sum| [(sum >> 64) as u64, sum as u64]).collect()
    }

    pub(super) fn from_numbers(numbers: &[u64]) -> Sum {
        let pairs = numbers.as_chunks().0.iter();
        Sum(pairs.map(|&[high, low]| u128::from(high) << 64 | u128::from(low)).collect())
    }
}
