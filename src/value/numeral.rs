//! The one reader of numbers, so that a spelling has the same value in a file, a program, a
//! command and a sentence.

use super::ValueRef;

/// Why a text has no value as a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NumeralError {
    Malformed,
    /// Digits alone that do not fit in 64 bits, and the nearest `f64` to them.
    LongInteger(f64),
    /// The magnitude is above that of any `f64`.
    Overflow,
    /// The number is not 0, but the nearest `f64` is.
    Underflow,
}

/// Reads digits with an optional sign, point and exponent. A whole number that fits in 64 bits is
/// exact however it is written; any other is the nearest `f64`.
pub(crate) fn read_number(text: &str) -> Result<ValueRef<'static>, NumeralError> {
    if let Ok(integer) = text.parse() {
        return Ok(ValueRef::Int(integer));
    }
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    // The standard library would also read `inf` and `nan`.
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return Err(NumeralError::Malformed);
    }
    let nearest: f64 = text.parse().map_err(|_| NumeralError::Malformed)?;
    let rounded = ValueRef::number(nearest).ok_or(NumeralError::Overflow)?;
    if nearest.fract() != 0.0 {
        return Ok(rounded);
    }
    if unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NumeralError::LongInteger(nearest));
    }
    match integer(unsigned, text.starts_with('-')) {
        Some(integer) => Ok(ValueRef::Int(integer)),
        None if nearest == 0.0 => Err(NumeralError::Underflow),
        None => Ok(rounded),
    }
}

/// The value of a well-formed numeral without its sign, if that is whole and fits in 64 bits.
fn integer(unsigned: &str, is_negative: bool) -> Option<i64> {
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = whole.bytes().chain(fraction.bytes());
    let Some(zeros) = digits.clone().rev().position(|digit| digit != b'0') else { return Some(0) };
    let power = exponent.parse::<i64>().ok()?.checked_add(zeros as i64 - fraction.len() as i64)?;
    let sign = if is_negative { -1 } else { 1 };
    let significant =
        digits.take(whole.len() + fraction.len() - zeros).try_fold(0i64, |sum, digit| {
            sum.checked_mul(10)?.checked_add(sign * i64::from(digit - b'0'))
        })?;
    significant.checked_mul(10i64.checked_pow(power.try_into().ok()?)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_number_is_exact_however_it_is_written() {
        for (text, integer) in [
            ("9007199254740993.0", 9_007_199_254_740_993),
            ("+9.007199254740993E+15", 9_007_199_254_740_993),
            ("-90071992547409930e-1", -9_007_199_254_740_993),
            ("9223372036854775807.", i64::MAX),
            ("-.9223372036854775808e19", i64::MIN),
            ("-0.0e99999999999999999999", 0),
            ("1200e2", 120_000),
        ] {
            assert_eq!(read_number(text), Ok(ValueRef::Int(integer)), "{text}");
        }
    }

    #[test]
    fn other_numbers_are_the_nearest_or_say_why_they_are_none() {
        for (text, real) in [("2.50", 2.5), ("1e19", 1e19), ("0.99999999999999999999", 1.0)] {
            assert_eq!(read_number(text).ok(), ValueRef::number(real), "{text}");
        }
        for text in ["", "-", ".", "inf", "-NaN", "1e", "1_0", " 1", "--1", "0x10"] {
            assert_eq!(read_number(text), Err(NumeralError::Malformed), "{text}");
        }
        assert_eq!(read_number("10000000000000000000"), Err(NumeralError::LongInteger(1e19)));
        assert_eq!(read_number("-1e999"), Err(NumeralError::Overflow));
        assert_eq!(read_number("1e-999"), Err(NumeralError::Underflow));
    }
}
