//! Numbers by which an index orders its rows for a join on an inequality.
//!
//! Each atom's half of the inequality gives a *rank*, and two rows may match only if neither rank
//! exceeds the other's complement. A half that fails has rank 0, which matches everything.

use crate::plan::bound::{Bound, Half};
use crate::value::ValueRef;

use super::expression::Assignment;

/// Beyond this, integers may overflow, and that must be found by trying the pair.
const SAFE_MAGNITUDE: f64 = (1u64 << 62) as f64;
/// The most that rounding can move a long sum, as a share of its terms' magnitudes.
const ROUNDING: f64 = 1.0 / (1u64 << 44) as f64;
const NIBBLES: u32 = 31;

/// A number that never falls as the value rises, and is even only if no other value has it.
fn order(value: ValueRef<'_>) -> u128 {
    match value {
        ValueRef::Text(text) => {
            // Digits and what stands between them take one nibble, so that a whole date fits.
            let nibbles = text.bytes().flat_map(|byte| match byte {
                ..b'-' => [Some(0), Some(byte >> 4), Some(byte & 15)],
                b'-'..=b':' => [Some(byte - b'-' + 1), None, None],
                _ => [Some(15), Some(byte >> 4), Some(byte & 15)],
            });
            let mut nibbles = nibbles.flatten();
            let start = (0..NIBBLES)
                .fold(0, |start, _| start << 4 | u128::from(nibbles.next().unwrap_or(0)));
            1 << 127 | start << 1 | u128::from(nibbles.next().is_some() || text.ends_with('\0'))
        }
        ValueRef::Int(int) => {
            of_number(int as f64).wrapping_add_signed((i128::from(int) - int as f64 as i128) << 1)
        }
        ValueRef::Real(real) => of_number(real.0),
        ValueRef::Compound(_) => 1 << 127 | 1 << 126 | 1,
    }
}

/// Leaves room for the integers that lie between two floats.
fn of_number(number: f64) -> u128 {
    let bits = (number + 0.0).to_bits();
    u128::from(if number < 0.0 { !bits } else { bits | 1 << 63 }) << 16
}

pub(crate) fn rank(bound: &Bound, assignment: Assignment<'_>) -> u128 {
    let value = |expr| assignment.value(expr).ok();
    let known = || {
        bound.integers.iter().try_for_each(|end| value(end)?.as_int().map(drop))?;
        Some(match &bound.half {
            Half::Lesser(expr, is_strict) => order(value(expr)?.view()) | u128::from(*is_strict),
            Half::Greater(expr) => !order(value(expr)?.view()),
            Half::Sum { terms, reach, is_first } => {
                let (mut sum, mut magnitude) = (0.0, f64::MIN_POSITIVE.sqrt());
                for (scale, expr) in terms {
                    let term = value(expr)?.as_number()?;
                    (sum, magnitude) = (sum + scale.0 * term, magnitude + reach.0 * term.abs());
                }
                let least = (magnitude < SAFE_MAGNITUDE).then_some(sum - magnitude * ROUNDING)?;
                if *is_first { of_number(least) } else { !of_number(-least) }
            }
        })
    };
    known().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::order;
    use crate::value::Value;
    use crate::value::ValueRef;

    #[test]
    fn the_order_of_values_is_kept_and_strictness_loses_no_pair() {
        let ints = [i64::MIN, -1, 0, 1 << 53, i64::MAX - 2].into_iter().flat_map(|it| it..=it + 2);
        let reals = [-1e30, -0.5, 1e-300, 0.5, 9.3e18].map(|real| Value::number(real).unwrap());
        let texts = [
            "",
            "\0",
            "\0\0",
            " ",
            ",",
            "-",
            "9",
            ":",
            ";",
            "a",
            "a\0",
            "é",
            "2024-01-05 12:34:56",
            "2024-01-05 12:34:57",
            "abcdefghijklmn",
            "abcdefghijklmo",
        ];
        let values: Vec<Value> =
            ints.map(Value::from).chain(reals).chain(texts.map(Value::from)).collect();
        for (a, b) in
            values.iter().flat_map(|a| values.iter().map(move |b| (a, b))).filter(|(a, b)| a < b)
        {
            assert!(order(a.view()) | 1 <= order(b.view()), "{a} and {b}");
        }
        assert!(order(ValueRef::Text(texts[12])) < order(ValueRef::Text(texts[13])));
    }
}
