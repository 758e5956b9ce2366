//! Narrows the range of a variable by propagating bounds through linear comparisons. An equation
//! with one unbound variable leaves it at most one value.

use crate::plan::linear::{Linear, Narrowing};
use crate::value::function::Comparison;

use super::expression::Assignment;

/// Bounds may creep, as in `X < Y, Y < X`, so propagation stops after this many passes.
const PASSES: usize = 12;
/// Coefficients up to this size keep every sum within 128 bits.
const MAX_COEFFICIENT: u64 = 1 << 48;
/// A sum with a real in it is computed in floats, of whose 53 bits a long sum keeps this many.
const EXACT_BITS: u32 = 44;

/// The least and the greatest of some integers.
type Bounds = (i128, i128);

/// `sum of coefficient * variable + rest <= 0`, with the rest at its least.
struct Inequality {
    coefficients: Vec<i128>,
    rest: i128,
}

/// The values that the first variable of `narrowing` can still take; `None` if nothing is known.
pub(crate) fn narrow(narrowing: &Narrowing, assignment: Assignment<'_>) -> Option<(i64, i64)> {
    let ranges = narrowing
        .ranges
        .iter()
        .map(|ends| assignment.range(ends).ok().map(|(low, high)| (low.into(), high.into())));
    let mut ranges: Vec<Bounds> =
        ranges.collect::<Option<_>>().filter(|ranges: &Vec<Bounds>| !ranges.is_empty())?;
    let mut inequalities = Vec::new();
    for (sum, comparison) in &narrowing.comparisons {
        let Some((coefficients, (least, most))) = evaluate(sum, &ranges, assignment) else {
            continue;
        };
        let gap = i128::from(matches!(comparison, Comparison::Less | Comparison::Greater));
        if !matches!(comparison, Comparison::Less | Comparison::AtMost) {
            inequalities.push(Inequality {
                coefficients: coefficients.iter().map(|c| -c).collect(),
                rest: gap - most,
            });
        }
        if !matches!(comparison, Comparison::Greater | Comparison::AtLeast) {
            inequalities.push(Inequality { coefficients, rest: gap + least });
        }
    }
    for _ in 0..PASSES {
        let mut moved = false;
        for inequality in &inequalities {
            match inequality.tighten(&mut ranges) {
                Some(tightened) => moved |= tightened,
                None => return Some((1, 0)),
            }
        }
        if !moved {
            break;
        }
    }
    Some((ranges[0].0 as i64, ranges[0].1 as i64))
}

/// The coefficient of each variable, and bounds on the rest. A rest that is not an integer gets
/// bounds a whole step beyond it, for strict comparisons, and beyond what rounding may add.
fn evaluate(
    sum: &Linear,
    ranges: &[Bounds],
    assignment: Assignment<'_>,
) -> Option<(Vec<i128>, Bounds)> {
    let coefficient = |expr| {
        assignment
            .value(expr)
            .ok()?
            .as_int()
            .filter(|int| int.unsigned_abs() <= MAX_COEFFICIENT)
            .map(i128::from)
    };
    let (mut coefficients, mut magnitude) = (vec![0; ranges.len()], 0);
    for (place, scale) in &sum.terms {
        let (scale, (low, high)) = (coefficient(scale)?, ranges[*place]);
        coefficients[*place] += scale;
        magnitude += scale.abs() * low.abs().max(high.abs());
    }
    let (mut rest, mut rounds) = ((0, 0), false);
    for (scale, expr) in &sum.rest {
        let (scale, value) = (coefficient(scale)?, assignment.value(expr).ok()?);
        let (middle, slack) = match value.as_int() {
            Some(int) => (i128::from(int), 0),
            None => (
                value.as_number().filter(|real| real.abs() < MAX_COEFFICIENT as f64)? as i128,
                2 * scale.abs(),
            ),
        };
        rest = (rest.0 + scale * middle - slack, rest.1 + scale * middle + slack);
        magnitude += (scale * middle).abs();
        rounds |= value.as_int().is_none();
    }
    let error = if rounds { magnitude >> EXACT_BITS } else { 0 };
    Some((coefficients, (rest.0 - error, rest.1 + error)))
}

impl Inequality {
    /// Tells whether a bound moved, or `None` if the inequality cannot hold.
    fn tighten(&self, ranges: &mut [Bounds]) -> Option<bool> {
        let least = |coefficient: i128, (low, high): Bounds| {
            coefficient * if coefficient > 0 { low } else { high }
        };
        let room = -self.rest
            - self
                .coefficients
                .iter()
                .zip(&*ranges)
                .map(|(&c, &range)| least(c, range))
                .sum::<i128>();
        if room < 0 {
            return None;
        }
        let mut moved = false;
        for (&coefficient, range) in self.coefficients.iter().zip(ranges) {
            if coefficient.abs() * (range.1 - range.0) > room {
                let width = room / coefficient.abs();
                *range = if coefficient > 0 {
                    (range.0, range.0 + width)
                } else {
                    (range.1 - width, range.1)
                };
                moved = true;
            }
        }
        Some(moved)
    }
}
