//! Turns a typed cell into a value of its argument's type, or into a degree.
//!
//! A cell keeps its type unless the argument is declared with another. It is then converted as it
//! would be on its way through a fact file. A failure is the end of a sentence about the cell.

use super::series::Cell;
use crate::diagnostic::limits;
use crate::facts::cell::excerpt;
use crate::facts::cell::number::{Numbers, Reading};
use crate::value::degree::Degree;
use crate::value::function::plain;
use crate::value::notation::NoDegree;
use crate::value::schema::{ColumnType, Measure};
use crate::value::spelling::{is_spelled, read_value};
use crate::value::{Value, ValueRef, read_number};

/// Whether a value needs no conversion to be of a type.
#[inline(always)]
pub(super) fn fits(value: ValueRef<'_>, kind: &ColumnType) -> bool {
    match (value, kind) {
        (ValueRef::Text(text), _) if text.len() > limits::TEXT_BYTES => false,
        (_, ColumnType::Any) => true,
        (ValueRef::Text(text), ColumnType::Term) => !is_spelled(text),
        (_, ColumnType::Term) | (ValueRef::Text(_), ColumnType::Text) => true,
        (ValueRef::Int(_), ColumnType::Int) => true,
        (ValueRef::Int(_) | ValueRef::Real(_), ColumnType::Number) => true,
        (_, ColumnType::Domain(_, domain)) => domain.contains(value),
        _ => false,
    }
}

/// The value that a text stands for in a column of several kinds.
pub(super) fn unspell(text: &str) -> Result<Value, String> {
    match read_number(text) {
        Ok(number) => Ok(number.to_value()),
        Err(_) if is_spelled(text) => read_value(text),
        Err(_) => Ok(text.into()),
    }
}

/// The value of a cell that does not fit as it is.
#[cold]
pub(super) fn convert(
    cell: &Cell<'_>,
    kind: &ColumnType,
    numbers: &mut Numbers,
) -> Result<Value, String> {
    let value = cell.view().ok_or_else(|| valueless(cell))?;
    let converted = match (value, kind) {
        (ValueRef::Text(text), _) if text.len() > limits::TEXT_BYTES => {
            return Err(format!("is larger than {} MiB", limits::TEXT_BYTES >> 20));
        }
        (ValueRef::Text(text), ColumnType::Term) => {
            let fault = |cause| format!("is {}, which is not a value: {cause}", excerpt(text));
            return read_value(text).map_err(fault);
        }
        (ValueRef::Text(text), _) => match (truth(text), numbers.typed(text)) {
            (Some(holds), _) => Some(Value::from(i64::from(holds))),
            (_, Reading::Number(number)) => Some(number.to_value()),
            _ => None,
        },
        _ => value.as_number().map(|_| value.to_string().into()),
    };
    converted.filter(|converted| fits(converted.view(), kind)).ok_or_else(|| {
        let wanted = match kind {
            ColumnType::Text => "text".to_owned(),
            ColumnType::Int => "an integer of at most 64 bits".to_owned(),
            ColumnType::Domain(name, _) => format!("in the domain `{name}`"),
            _ => "a number".to_owned(),
        };
        format!("is {}, which is not {wanted}", shown(value))
    })
}

#[inline(always)]
pub(super) fn degree(
    cell: &Cell<'_>,
    measure: Measure,
    numbers: &mut Numbers,
) -> Result<Degree, NoDegree> {
    match cell {
        Cell::Float(float) => measure.degree(*float),
        Cell::Degree(degree) => Ok(*degree),
        _ => match cell.view().ok_or(NoDegree::Malformed)? {
            ValueRef::Text(text) if let Some(holds) = truth(text) => {
                measure.degree(f64::from(u8::from(holds)))
            }
            ValueRef::Text(text) if text.starts_with("cost") => Degree::read(text),
            ValueRef::Text(text) => numbers.measure(text, measure),
            other => measure.degree(other.as_number().ok_or(NoDegree::Malformed)?),
        },
    }
}

#[cold]
pub(super) fn no_degree(cell: &Cell<'_>, cause: NoDegree) -> String {
    let Some(shown) = cell.view().map(shown) else { return valueless(cell) };
    match cause {
        NoDegree::Outside => format!("is {shown}, which is outside [0, 1]"),
        NoDegree::Malformed => format!("is {shown}, which is not a number"),
        NoDegree::NegativeCost => {
            format!("is {shown}, but best derivations need costs of 0 or more")
        }
    }
}

/// A boolean is the text that the language has for it, and a number where one is needed.
fn truth(text: &str) -> Option<bool> {
    text.parse().ok()
}

fn shown(value: ValueRef<'_>) -> String {
    excerpt(&plain(&value.to_value()))
}

fn valueless(cell: &Cell<'_>) -> String {
    match cell {
        Cell::Float(float) if float.is_nan() => "is NaN".to_owned(),
        Cell::Float(_) => "is infinite".to_owned(),
        Cell::Refused(what) => format!("is {what}"),
        _ => "is null".to_owned(),
    }
}
