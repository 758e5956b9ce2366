//! Sums degrees or costs so that the result does not depend on their order.

const MANTISSA_BITS: u32 = 52;

/// Adds up exactly the numbers of each binary exponent, and then those sums from the least. None
/// is negative, and one below the least normal float counts as 0.
pub(super) fn sum(numbers: impl Iterator<Item = f64>) -> f64 {
    let mut sums = vec![0u128; 2047];
    for bits in numbers.map(f64::to_bits) {
        sums[(bits >> MANTISSA_BITS) as usize] +=
            u128::from(bits & ((1 << MANTISSA_BITS) - 1) | 1 << MANTISSA_BITS);
    }
    let scaled = sums.iter().zip(0u64..).map(|(&sum, exponent)| {
        sum as f64 * f64::EPSILON * f64::from_bits(exponent << MANTISSA_BITS)
    });
    scaled.fold(0.0, |total, part| total + part)
}
