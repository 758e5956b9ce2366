//! Arrow's arrays as the columns of a frame, read in place.
//!
//! What the language has no type for becomes what a program would write for it: a boolean is `true`
//! or `false`, and a date is its ISO 8601 text, which orders as the dates do.

use std::fmt::Write;
use std::panic::AssertUnwindSafe;

use arrow_array::cast::AsArray;
use arrow_array::temporal_conversions::{as_date, as_datetime, as_time};
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, RecordBatch, StructArray, downcast_dictionary_array,
    downcast_run_array,
};
use arrow_buffer::ArrowNativeType;
use arrow_schema::{DataType, Schema, TimeUnit};

use super::Frame;
use super::series::{Cell, Cells, Mark, Parts, Reader, Series};
use crate::diagnostic::Error;
use crate::value::degree::POWERS;
use crate::value::{Value, ValueRef, read_number};

/// The key of a field's metadata that holds its [`Mark`].
pub(super) const MARK: &str = "gradus";
pub(super) const MARKS: [(Mark, &str); 2] = [(Mark::Cost, "cost"), (Mark::Spelled, "spelled")];

impl Frame {
    /// The rows of Arrow's record batches, which are not copied. Each batch must have the fields of
    /// `schema`. A named index of pandas gives the first columns, and any other is left out.
    ///
    /// The types are those of version 60 of the `arrow` crates. It needs the feature `arrow`.
    pub fn from_arrow(schema: &Schema, batches: &[RecordBatch]) -> Result<Frame, Error> {
        let is_alike = |batch: &RecordBatch| {
            let names = batch.schema_ref().fields().iter().map(|field| field.name());
            names.eq(schema.fields().iter().map(|field| field.name()))
        };
        if !batches.iter().all(is_alike) {
            return Err(Error::invalid("the record batches differ in their columns"));
        }
        let rows = batches.iter().map(RecordBatch::num_rows).sum();
        let arrays = |at| batches.iter().map(|batch| batch.column(at).clone()).collect();
        Ok(Frame::of_sources(schema, &sources(schema), rows, arrays))
    }

    pub(super) fn of_sources(
        schema: &Schema,
        sources: &[Source],
        rows: usize,
        mut arrays: impl FnMut(usize) -> Vec<ArrayRef>,
    ) -> Frame {
        let frame = Frame { rows, ..Frame::new() };
        sources.iter().fold(frame, |frame, source| match *source {
            Source::Range { ref name, start, step } => {
                let numbers = std::iter::successors(Some(start), |it| Some(it.wrapping_add(step)));
                frame.with(name, numbers.take(rows).collect::<Vec<i64>>())
            }
            Source::Field(at) => {
                let (field, arrays) = (schema.field(at), arrays(at));
                let mut starts = vec![0];
                arrays.iter().for_each(|array| starts.push(starts[starts.len() - 1] + array.len()));
                let written = field.metadata().get(MARK).map(String::as_str);
                let mark = MARKS.iter().find(|(_, name)| Some(*name) == written);
                let arrays = Arrays { arrays: AssertUnwindSafe(arrays), starts };
                let column = Series::of(Cells::Foreign(Box::new(arrays)));
                frame.with(field.name(), column.marked(mark.map_or(Mark::None, |it| it.0)))
            }
        })
    }
}

/// Where a column of the frame comes from.
pub(super) enum Source {
    Field(usize),
    /// An index that pandas describes instead of storing it.
    Range {
        name: String,
        start: i64,
        step: i64,
    },
}

/// The columns in the order in which pandas shows them: it stores its index last.
pub(super) fn sources(schema: &Schema) -> Vec<Source> {
    let pandas = schema.metadata.get("pandas").and_then(|text| serde_json::from_str(text).ok());
    let pandas: serde_json::Value = pandas.unwrap_or_default();
    let index = pandas["index_columns"].as_array().map_or(&[][..], Vec::as_slice);
    let is_unnamed = |name: &str| name.starts_with("__index_level_");
    let levels = index.iter().filter_map(|level| match level.as_str() {
        Some(name) => schema.index_of(name).ok().filter(|_| !is_unnamed(name)).map(Source::Field),
        None => Some(Source::Range {
            name: level["name"].as_str().filter(|it| schema.index_of(it).is_err())?.to_owned(),
            start: level["start"].as_i64()?,
            step: level["step"].as_i64()?,
        }),
    });
    let fields = schema.fields().iter().map(|field| field.name().as_str()).enumerate();
    let others = fields.filter(|(_, name)| !is_unnamed(name) && !index.iter().any(|it| it == name));
    levels.chain(others.map(|(at, _)| Source::Field(at))).collect()
}

struct Arrays {
    arrays: AssertUnwindSafe<Vec<ArrayRef>>,
    starts: Vec<usize>,
}

impl Parts for Arrays {
    fn starts(&self) -> &[usize] {
        &self.starts
    }

    fn reader(&self, part: usize) -> Reader<'_> {
        reader(&self.arrays[part])
    }
}

fn reader(array: &dyn Array) -> Reader<'_> {
    let read = present(array);
    match array.nulls().filter(|nulls| nulls.null_count() > 0) {
        Some(nulls) => {
            Box::new(move |at: usize| if nulls.is_null(at) { Cell::Null } else { read.cell(at) })
        }
        None => read,
    }
}

/// Reads the cells that are not null.
fn present(array: &dyn Array) -> Reader<'_> {
    use DataType as Type;
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    macro_rules! each {
        ($typed:expr, $cell:expr) => {{
            let typed = $typed;
            Box::new(move |at: usize| $cell(typed.value(at)))
        }};
    }
    match array.data_type() {
        Type::Null => Box::new(|_: usize| Cell::Null),
        Type::Boolean => {
            each!(array.as_boolean(), |it| Cell::text(if it { "true" } else { "false" }))
        }
        Type::Int8 => map::<Int8Type>(array, integer),
        Type::Int16 => map::<Int16Type>(array, integer),
        Type::Int32 => map::<Int32Type>(array, integer),
        Type::Int64 => map::<Int64Type>(array, integer),
        Type::UInt8 => map::<UInt8Type>(array, integer),
        Type::UInt16 => map::<UInt16Type>(array, integer),
        Type::UInt32 => map::<UInt32Type>(array, integer),
        Type::UInt64 => map::<UInt64Type>(array, |it| {
            i64::try_from(it).map_or_else(|_| numeral(&it.to_string()), integer)
        }),
        Type::Float16 => map::<Float16Type>(array, |it| {
            shortest(it.to_f64(), 3, |near| {
                <Float16Type as ArrowPrimitiveType>::Native::from_f64(near) == it
            })
        }),
        Type::Float32 => {
            map::<Float32Type>(array, |it| shortest(it.into(), 6, |near| near as f32 == it))
        }
        Type::Float64 => map::<Float64Type>(array, Cell::Float),
        Type::Decimal32(_, scale) => decimals::<Decimal32Type>(array, *scale),
        Type::Decimal64(_, scale) => decimals::<Decimal64Type>(array, *scale),
        Type::Decimal128(_, scale) => decimals::<Decimal128Type>(array, *scale),
        Type::Decimal256(_, scale) => decimals::<Decimal256Type>(array, *scale),
        Type::Utf8 => each!(array.as_string::<i32>(), Cell::text),
        Type::LargeUtf8 => each!(array.as_string::<i64>(), Cell::text),
        Type::Utf8View => each!(array.as_string_view(), Cell::text),
        Type::Binary => each!(array.as_binary::<i32>(), bytes),
        Type::LargeBinary => each!(array.as_binary::<i64>(), bytes),
        Type::BinaryView => each!(array.as_binary_view(), bytes),
        Type::FixedSizeBinary(16) => each!(array.as_fixed_size_binary(), uuid),
        Type::FixedSizeBinary(_) => each!(array.as_fixed_size_binary(), bytes),
        Type::Date32 => map::<Date32Type>(array, |it| text(as_date::<Date32Type>(it.into()))),
        Type::Date64 => map::<Date64Type>(array, |it| text(as_date::<Date64Type>(it))),
        Type::Timestamp(Second, zone) => instants::<TimestampSecondType>(array, zone.is_some()),
        Type::Timestamp(Millisecond, zone) => {
            instants::<TimestampMillisecondType>(array, zone.is_some())
        }
        Type::Timestamp(Microsecond, zone) => {
            instants::<TimestampMicrosecondType>(array, zone.is_some())
        }
        Type::Timestamp(Nanosecond, zone) => {
            instants::<TimestampNanosecondType>(array, zone.is_some())
        }
        Type::Time32(Second) => times::<Time32SecondType>(array),
        Type::Time32(_) => times::<Time32MillisecondType>(array),
        Type::Time64(Microsecond) => times::<Time64MicrosecondType>(array),
        Type::Time64(_) => times::<Time64NanosecondType>(array),
        Type::Duration(Second) => map::<DurationSecondType>(array, integer),
        Type::Duration(Millisecond) => decimals::<DurationMillisecondType>(array, 3),
        Type::Duration(Microsecond) => decimals::<DurationMicrosecondType>(array, 6),
        Type::Duration(Nanosecond) => decimals::<DurationNanosecondType>(array, 9),
        Type::List(_) => lists(array.as_list::<i32>().values(), |at| {
            let offsets = array.as_list::<i32>().value_offsets();
            offsets[at].as_usize()..offsets[at + 1].as_usize()
        }),
        Type::LargeList(_) => lists(array.as_list::<i64>().values(), |at| {
            let offsets = array.as_list::<i64>().value_offsets();
            offsets[at].as_usize()..offsets[at + 1].as_usize()
        }),
        Type::FixedSizeList(_, size) => lists(array.as_fixed_size_list().values(), |at| {
            at * size.as_usize()..(at + 1) * size.as_usize()
        }),
        Type::Struct(_) => structures(array.as_struct()),
        Type::Dictionary(..) => downcast_dictionary_array! {
            array => {
                let (keys, read) = (array.keys().values(), reader(array.values()));
                Box::new(move |at: usize| read.cell(keys[at].as_usize()))
            },
            other => unknown(other),
        },
        Type::RunEndEncoded(..) => downcast_run_array! {
            array => {
                let read = reader(array.values());
                Box::new(move |at: usize| read.cell(array.get_physical_index(at)))
            },
            other => unknown(other),
        },
        other => unknown(other),
    }
}

fn map<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    cell: impl Fn(T::Native) -> Cell<'static> + 'a,
) -> Reader<'a> {
    let values: &[T::Native] = array.as_primitive::<T>().values();
    Box::new(move |at: usize| cell(values[at]))
}

fn unknown(kind: &DataType) -> Reader<'_> {
    Box::new(move |_: usize| {
        Cell::Refused(format!("of the type {kind}, which Gradus does not read").into())
    })
}

fn integer(int: impl Into<i64>) -> Cell<'static> {
    Cell::Borrowed(ValueRef::Int(int.into()))
}

/// An integer past 64 bits is a code, and is kept as text, as it is in a fact file.
fn numeral(digits: &str) -> Cell<'static> {
    read_number(digits).map_or_else(|_| Cell::Owned(digits.into()), Cell::Borrowed)
}

/// The number with the fewest digits that a narrow float stands for: 0.9, and not 0.899999976.
/// Every number of `sure` digits has a float of its own.
fn shortest(exact: f64, sure: i32, is_same: impl Fn(f64) -> bool) -> Cell<'static> {
    if exact.fract() == 0.0 && exact.abs() < 1e15 || !exact.is_finite() {
        return Cell::Float(exact);
    }
    let whole = exact.abs().log10().floor() as i32 + 1;
    let mut roundings = (sure..=9).filter_map(|digits| {
        match usize::try_from(digits - whole).ok().and_then(|places| POWERS.get(places)) {
            Some(scale) => Some((exact * scale).round() / scale),
            None => format!("{exact:.*e}", digits as usize - 1).parse().ok(),
        }
    });
    Cell::Float(roundings.find(|&near| is_same(near)).unwrap_or(exact))
}

fn decimals<T: ArrowPrimitiveType<Native: ToString>>(array: &dyn Array, scale: i8) -> Reader<'_> {
    map::<T>(array, move |digits| {
        let small = digits.to_i64().filter(|small| small.unsigned_abs() < 1 << 53);
        match (small, usize::try_from(scale).ok().and_then(|scale| POWERS.get(scale))) {
            (Some(small), Some(power)) => Cell::Float(small as f64 / power),
            _ if scale == 0 => numeral(&digits.to_string()),
            _ => numeral(&format!("{}e{}", digits.to_string(), -i32::from(scale))),
        }
    })
}

fn bytes(bytes: &[u8]) -> Cell<'_> {
    str::from_utf8(bytes)
        .map_or_else(|_| Cell::Refused("bytes that are not UTF-8".into()), Cell::text)
}

fn uuid(bytes: &[u8]) -> Cell<'static> {
    let mut text = String::new();
    for (at, byte) in bytes.iter().enumerate() {
        _ = write!(text, "{}{byte:02x}", if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" });
    }
    Cell::Owned(text.into())
}

fn text(time: Option<impl ToString>) -> Cell<'static> {
    let beyond = || Cell::Refused("a date or a time beyond the calendar".into());
    time.map_or_else(beyond, |time| Cell::Owned(time.to_string().into()))
}

/// Midnight is its date, since that is how pandas holds one. An instant with a zone is in UTC.
fn instants<T: ArrowTimestampType>(array: &dyn Array, has_zone: bool) -> Reader<'_> {
    map::<T>(array, move |it| {
        text(as_datetime::<T>(it).map(|it| match format!("{it:?}") {
            spelled if has_zone => spelled + "+00:00",
            spelled => spelled.trim_end_matches("T00:00:00").to_owned(),
        }))
    })
}

fn times<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array) -> Reader<'_> {
    map::<T>(array, |it| text(as_time::<T>(it.into())))
}

fn lists<'a>(
    members: &'a dyn Array,
    range: impl Fn(usize) -> std::ops::Range<usize> + 'a,
) -> Reader<'a> {
    let read = reader(members);
    Box::new(move |at: usize| {
        let mut list = Vec::new();
        for member in range(at).map(|at| read.cell(at)) {
            match (member.view(), &member) {
                (Some(value), _) => list.push(value.to_value()),
                (_, Cell::Refused(_)) => return member,
                _ => return Cell::Refused("a list with a null, a NaN or an infinity in it".into()),
            }
        }
        built(Value::list(list))
    })
}

/// A field that is null is left open.
fn structures(array: &StructArray) -> Reader<'_> {
    let fields: Vec<Reader<'_>> = array.columns().iter().map(|column| reader(column)).collect();
    Box::new(move |at: usize| {
        let mut pairs = Vec::new();
        for (field, cell) in array.fields().iter().zip(fields.iter().map(|read| read.cell(at))) {
            match cell.view() {
                Some(value) => pairs.push((field.name().as_str(), value.to_value())),
                None if cell.is_missing() => {}
                None => return cell,
            }
        }
        built(Value::features(pairs))
    })
}

fn built(value: Result<Value, Error>) -> Cell<'static> {
    value.map_or_else(|error| Cell::Refused(error.diagnostics()[0].message().into()), Cell::Owned)
}
