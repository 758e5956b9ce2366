//! The values that tuples hold, numbers, text, lists, terms and feature structures, and beside
//! them words, functions and degrees.
//!
//! Each value has one representation (`1.0` is `1`, `-0.0` is `0`, text is in NFC), so equal
//! values are equal bit for bit and can be interned and hashed.

pub(crate) mod aggregate;
pub(crate) mod compound;
pub(crate) mod constraint;
pub(crate) mod degree;
pub(crate) mod dictionary;
pub(crate) mod digest;
pub(crate) mod features;
pub(crate) mod function;
pub(crate) mod merge;
pub(crate) mod notation;
mod numeral;
pub(crate) mod schema;
pub(crate) mod spelling;
pub(crate) mod text;
pub(crate) mod wire;
pub(crate) mod word;

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use ordered_float::OrderedFloat;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use compound::Compound;

pub(crate) use numeral::{NumeralError, read_number};

/// 2^63, the first magnitude that an `i64` cannot hold.
const INT_BOUND: f64 = 9_223_372_036_854_775_808.0;

/// Why a function has no result.
type Cause = &'static str;

/// A number, a text, a list, a term or a feature structure, which order in that way. Text orders by
/// code point.
///
/// `Display` writes the value as a program would spell it, with quotes where they are needed, and
/// `FromStr` reads that.
///
/// ```
/// use gradus::Value;
///
/// assert_eq!(Value::number(1.0), Some(Value::from(1)));
/// assert_ne!(Value::from("1"), Value::from(1));
/// assert_eq!(Value::from("New York").to_string(), "\"New York\"");
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Value(Owned);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Owned {
    Int(i64),
    Real(OrderedFloat<f64>),
    Text(Arc<str>),
    Compound(Compound),
}

/// A borrowed value. A `Real` is finite and not an `i64`; a `Text` is in NFC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ValueRef<'a> {
    Int(i64),
    Real(OrderedFloat<f64>),
    Text(&'a str),
    Compound(&'a Compound),
}

impl Value {
    /// The value of a number, or `None` if it is infinite or not a number.
    pub fn number(number: f64) -> Option<Value> {
        ValueRef::number(number).map(ValueRef::to_value)
    }

    /// The value as an integer, if it is a whole number that fits 64 bits.
    pub fn as_int(&self) -> Option<i64> {
        match self.0 {
            Owned::Int(int) => Some(int),
            _ => None,
        }
    }

    /// The value as the nearest `f64`, if it is a number.
    pub fn as_number(&self) -> Option<f64> {
        self.view().as_number()
    }

    /// The value's text, if it is a text.
    pub fn as_text(&self) -> Option<&str> {
        match &self.0 {
            Owned::Text(text) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn is_compound(&self) -> bool {
        matches!(self.0, Owned::Compound(_))
    }

    pub(crate) fn view(&self) -> ValueRef<'_> {
        match &self.0 {
            Owned::Int(int) => ValueRef::Int(*int),
            Owned::Real(real) => ValueRef::Real(*real),
            Owned::Text(text) => ValueRef::Text(text),
            Owned::Compound(compound) => ValueRef::Compound(compound),
        }
    }
}

impl ValueRef<'_> {
    pub(crate) fn number(number: f64) -> Option<ValueRef<'static>> {
        if !number.is_finite() {
            None
        } else if number.fract() == 0.0 && (-INT_BOUND..INT_BOUND).contains(&number) {
            Some(ValueRef::Int(number as i64))
        } else {
            Some(ValueRef::Real(OrderedFloat(number)))
        }
    }

    pub(crate) fn as_number(self) -> Option<f64> {
        match self {
            ValueRef::Int(int) => Some(int as f64),
            ValueRef::Real(real) => Some(real.0),
            _ => None,
        }
    }

    pub(crate) fn to_value(self) -> Value {
        Value(match self {
            ValueRef::Int(int) => Owned::Int(int),
            ValueRef::Real(real) => Owned::Real(real),
            ValueRef::Text(text) => Owned::Text(text.into()),
            ValueRef::Compound(compound) => Owned::Compound(compound.clone()),
        })
    }
}

/// Compares exactly, which converting the integer to `f64` would not.
fn compare_mixed(int: i64, real: f64) -> Ordering {
    if real >= INT_BOUND {
        Ordering::Less
    } else if real < -INT_BOUND || int > real.floor() as i64 {
        Ordering::Greater
    } else {
        Ordering::Less
    }
}

impl Ord for ValueRef<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        use ValueRef::{Compound, Int, Real, Text};
        match (*self, *other) {
            (Int(a), Int(b)) => a.cmp(&b),
            (Real(a), Real(b)) => a.cmp(&b),
            (Int(a), Real(b)) => compare_mixed(a, b.0),
            (Real(a), Int(b)) => compare_mixed(b, a.0).reverse(),
            (Text(a), Text(b)) => a.cmp(b),
            (Compound(a), Compound(b)) => a.cmp(b),
            (Compound(_), _) => Ordering::Greater,
            (_, Compound(_)) => Ordering::Less,
            (Text(_), _) => Ordering::Greater,
            (_, Text(_)) => Ordering::Less,
        }
    }
}

impl PartialOrd for ValueRef<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Value {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Owned::Int(a), Owned::Int(b)) => a.cmp(b),
            _ => self.view().cmp(&other.view()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<i64> for Value {
    fn from(int: i64) -> Value {
        Value(Owned::Int(int))
    }
}

impl From<i32> for Value {
    fn from(int: i32) -> Value {
        Value(Owned::Int(int.into()))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        if text.is_ascii() || is_nfc(text) {
            Value(Owned::Text(text.into()))
        } else {
            Value(Owned::Text(text.nfc().collect::<String>().into()))
        }
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Value::from(text.as_str())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().fmt(f)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Spells a ground atom as a program would.
pub(crate) fn spell_atom<T: fmt::Display>(relation: &str, arguments: &[T]) -> String {
    if arguments.is_empty() {
        return relation.to_owned();
    }
    let arguments: Vec<String> = arguments.iter().map(T::to_string).collect();
    format!("{relation}({})", arguments.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_order_exactly_and_before_text() {
        let real = |x| Value::number(x).unwrap();
        let ascending = [
            real(-1e30),
            Value::from(i64::MIN),
            real(-1.5),
            Value::from(-1),
            real(0.5),
            Value::from(i64::MAX - 1),
            Value::from(i64::MAX),
            real(INT_BOUND),
            Value::from("0"),
            Value::from("a"),
        ];
        for (i, a) in ascending.iter().enumerate() {
            for (j, b) in ascending.iter().enumerate() {
                assert_eq!(a.cmp(b), i.cmp(&j), "{a} against {b}");
            }
        }
    }

    #[test]
    fn each_value_has_one_representation() {
        assert_eq!(Value::number(-0.0), Some(Value::from(0)));
        assert_eq!(Value::from("e\u{301}"), Value::from("\u{e9}"));
        assert_eq!(Value::number(f64::NAN), None);
    }
}
