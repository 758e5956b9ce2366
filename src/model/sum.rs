//! Sums degrees so that the result does not depend on their order.

const MANTISSA_BITS: u32 = 52;

/// Adds up exactly the degrees of each binary exponent, and then those sums from the least.
pub(super) fn sum(degrees: impl Iterator<Item = f64>) -> f64 {
    let mut sums = vec![0u128; 1024];
    for bits in degrees.map(f64::to_bits) {
        sums[(bits >> MANTISSA_BITS) as usize] +=
            u128::from(bits & ((1 << MANTISSA_BITS) - 1) | 1 << MANTISSA_BITS);
    }
    let scaled = sums.iter().zip(0u64..).map(|(&sum, exponent)| {
        sum as f64 * f64::EPSILON * f64::from_bits(exponent << MANTISSA_BITS)
    });
    scaled.fold(0.0, |total, part| total + part)
}
