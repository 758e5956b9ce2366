//! A frame as Arrow's arrays, in the plainest type that holds each column's values.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, Float64Array, Int64Array, LargeListArray, LargeStringArray, NullArray, RecordBatch,
    RecordBatchOptions,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{Field, Schema};

use super::cell::unspell;
use super::from_arrow::{MARK, MARKS};

use super::series::{Cells, Mark, Series};
use super::{Frame, cost_name, costs};
use crate::diagnostic::Error;
use crate::facts::parallel::map_all;
use crate::value::{Value, ValueRef};

/// Lists within lists that are deeper than this are spelled.
const DEEPEST: usize = 8;
/// With fewer rows than this, a second thread costs more than it saves.
const MANY: usize = 1 << 16;

impl Frame {
    /// The frame as one record batch. It needs the feature `arrow`.
    ///
    /// A column holds 64-bit integers, floats, texts, or lists of one of these. Any other mixture
    /// is text, spelled as in a program where it would be misread, and [`Frame::from_arrow`] gives
    /// the values back. If a degree is too small for a float, the costs follow the degrees.
    pub fn to_arrow(&self) -> Result<RecordBatch, Error> {
        if let Some(message) = self.raggedness() {
            return Err(Error::invalid(message));
        }
        let mut columns = self.columns.clone();
        for (name, column) in self.columns() {
            if let Some(degrees) = column.as_degrees().filter(|it| it.iter().any(|it| it.is_tiny()))
            {
                columns.iter_mut().zip(self.names_beside_cost()).for_each(|(it, name)| it.0 = name);
                columns.push((cost_name(name), costs(degrees, true)));
            }
        }
        let threads = match self.rows < MANY {
            true => 1,
            false => std::thread::available_parallelism().map_or(1, usize::from).min(columns.len()),
        };
        let converted = map_all(threads, columns, |(name, column)| {
            let (array, mark) = array(&column);
            let mut field = Field::new(name, array.data_type().clone(), true);
            if let Some((_, mark)) = MARKS.iter().find(|(known, _)| *known == mark) {
                field.metadata_mut().insert(MARK, *mark);
            }
            (field, array)
        });
        let (fields, arrays): (Vec<Field>, Vec<ArrayRef>) = converted.into_iter().unzip();
        let options = RecordBatchOptions::new().with_row_count(Some(self.rows));
        RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), arrays, &options)
            .map_err(|cause| Error::invalid(cause.to_string()))
    }
}

fn array(column: &Series) -> (ArrayRef, Mark) {
    let array: ArrayRef = match &*column.cells {
        Cells::Ints(ints) => Arc::new(Int64Array::from(ints.clone())),
        Cells::Offsets(cells, least) => {
            Arc::new(Int64Array::from_iter_values(cells.iter().map(|&it| least + i64::from(it))))
        }
        Cells::Floats(floats) => Arc::new(Float64Array::from(floats.clone())),
        Cells::Degrees(degrees) => {
            Arc::new(Float64Array::from_iter_values(degrees.iter().map(|degree| degree.get())))
        }
        Cells::Coded(codes, values) => match Kind::of(&mut values.iter(), 0) {
            Kind::Text => coded_texts(codes, values),
            kind => return kind.array(codes.iter().map(|&code| &values[code as usize]), None),
        },
        _ => {
            let cells: Vec<Option<Value>> = (0..column.len()).map(|row| column.get(row)).collect();
            let nulls = cells.contains(&None).then(|| cells.iter().map(Option::is_some).collect());
            let Some(filler) = cells.iter().flatten().next() else {
                return (Arc::new(NullArray::new(cells.len())), Mark::None);
            };
            let kind = Kind::of(&mut cells.iter().flatten(), 0);
            let (array, mark) =
                kind.array(cells.iter().map(|it| it.as_ref().unwrap_or(filler)), nulls);
            return (array, if column.mark == Mark::None { mark } else { column.mark });
        }
    };
    (array, column.mark)
}

/// What all of some values are.
#[derive(PartialEq)]
enum Kind {
    Nothing,
    Int,
    Float,
    Text,
    List(Box<Kind>),
    Mixed,
}

impl Kind {
    fn of(values: &mut dyn Iterator<Item = &Value>, depth: usize) -> Kind {
        let (mut ints, mut floats, mut texts, mut has_long_int) = (false, false, false, false);
        let mut lists = Vec::new();
        for value in values {
            match (value.view(), value.as_list()) {
                (ValueRef::Int(int), _) => {
                    (ints, has_long_int) = (true, has_long_int || int.unsigned_abs() > 1 << 53);
                }
                (ValueRef::Real(_), _) => floats = true,
                (ValueRef::Text(_), _) => texts = true,
                (_, Some(members)) if depth < DEEPEST => lists.push(members),
                _ => return Kind::Mixed,
            }
        }
        match (ints, floats, texts, !lists.is_empty()) {
            (false, false, false, false) => Kind::Nothing,
            (true, false, false, false) => Kind::Int,
            (_, true, false, false) if !has_long_int => Kind::Float,
            (false, false, true, false) => Kind::Text,
            (false, false, false, true) => {
                match Kind::of(&mut lists.into_iter().flatten(), depth + 1) {
                    Kind::Mixed => Kind::Mixed,
                    members => Kind::List(Box::new(members)),
                }
            }
            _ => Kind::Mixed,
        }
    }

    fn array<'a>(
        &self,
        values: impl ExactSizeIterator<Item = &'a Value> + Clone,
        nulls: Option<NullBuffer>,
    ) -> (ArrayRef, Mark) {
        let array: ArrayRef = match self {
            Kind::Nothing => Arc::new(NullArray::new(values.len())),
            Kind::Int => Arc::new(Int64Array::new(
                values.map(|it| it.as_int().unwrap_or(0)).collect(),
                nulls,
            )),
            Kind::Float => {
                let floats = values.map(|value| value.as_number().unwrap_or(0.0));
                Arc::new(Float64Array::new(floats.collect(), nulls))
            }
            Kind::Text => texts(values.map(|value| value.as_text().unwrap_or_default()), nulls),
            Kind::List(kind) => {
                let lists = values.filter_map(Value::as_list);
                let offsets = OffsetBuffer::from_lengths(lists.clone().map(|list| list.len()));
                let members: Vec<&Value> = lists.flatten().collect();
                let (members, _) = kind.array(members.into_iter(), None);
                let field = Field::new_list_field(members.data_type().clone(), true);
                Arc::new(LargeListArray::new(Arc::new(field), offsets, members, nulls))
            }
            Kind::Mixed => return (texts(values.map(spell), nulls), Mark::Spelled),
        };
        (array, Mark::None)
    }
}

fn texts(
    texts: impl ExactSizeIterator<Item = impl AsRef<str>>,
    nulls: Option<NullBuffer>,
) -> ArrayRef {
    let (mut bytes, mut offsets) = (Vec::new(), Vec::with_capacity(texts.len() + 1));
    offsets.push(0);
    offsets.extend(texts.map(|text| {
        bytes.extend_from_slice(text.as_ref().as_bytes());
        bytes.len() as i64
    }));
    Arc::new(LargeStringArray::new(OffsetBuffer::new(offsets.into()), bytes.into(), nulls))
}

/// Copies a short text as a block of one size, which needs no call, and may overshoot its end.
fn coded_texts(codes: &[u32], values: &[Value]) -> ArrayRef {
    const BLOCK: usize = 16;
    let (mut pool, mut places) = (Vec::new(), Vec::with_capacity(values.len()));
    for text in values.iter().filter_map(Value::as_text) {
        places.push((pool.len(), text.len()));
        pool.extend_from_slice(text.as_bytes());
    }
    pool.extend([0; BLOCK]);
    let size: usize = codes.iter().map(|&code| places[code as usize].1).sum();
    let (mut bytes, mut offsets) = (vec![0; size + BLOCK], Vec::with_capacity(codes.len() + 1));
    let (room, pool, places, mut end) = (&mut bytes[..], &pool[..], &places[..], 0);
    offsets.push(0);
    offsets.extend(codes.iter().map(move |&code| {
        let (from, length) = places[code as usize];
        match length <= BLOCK {
            true => room[end..][..BLOCK].copy_from_slice(&pool[from..][..BLOCK]),
            false => room[end..][..length].copy_from_slice(&pool[from..][..length]),
        }
        end += length;
        end as i64
    }));
    bytes.truncate(size);
    Arc::new(LargeStringArray::new(OffsetBuffer::new(offsets.into()), bytes.into(), None))
}

fn spell(value: &Value) -> String {
    match value.as_text() {
        Some(text) if unspell(text).as_ref() == Ok(value) => text.to_owned(),
        _ => value.to_string(),
    }
}
