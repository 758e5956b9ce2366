//! One column of a frame, and the reading of its cells, however they are stored.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use unicode_normalization::is_nfc;

use crate::value::degree::Degree;
use crate::value::schema::Measure;
use crate::value::word::Word;
use crate::value::{Value, ValueRef};

/// A column of a [`Frame`](crate::Frame). It is made from a vector of integers, floats, texts,
/// values or degrees. `None` and NaN are missing values.
#[derive(Clone)]
pub struct Series {
    pub(super) cells: Arc<Cells>,
    pub(super) mark: Mark,
}

pub(super) enum Cells {
    Ints(Vec<i64>),
    /// Integers, as their distances from the least.
    Offsets(Vec<u32>, i64),
    Floats(Vec<f64>),
    /// All the texts, and where each begins and the last ends.
    Texts(String, Vec<usize>),
    Values(Vec<Option<Value>>),
    /// For each row, a position among the values.
    Coded(Vec<u32>, Vec<Value>),
    Degrees(Vec<Degree>),
    #[cfg_attr(not(feature = "arrow"), expect(dead_code))]
    Foreign(Box<dyn Parts>),
}

/// Cells that another library holds, in parts.
pub(super) trait Parts: Send + Sync + std::panic::RefUnwindSafe {
    /// The first row of each part, and then the number of rows.
    fn starts(&self) -> &[usize];

    /// Reads one part, by its own rows.
    fn reader(&self, part: usize) -> Reader<'_>;
}

/// What Gradus says of a column that it wrote, where the type does not tell.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    None,
    /// The numbers are the costs of the facts.
    Cost,
    /// The texts spell values of several kinds.
    Spelled,
}

/// A cell as it is stored, before its use is known.
pub(super) enum Cell<'a> {
    Null,
    Float(f64),
    Degree(Degree),
    Borrowed(ValueRef<'a>),
    Owned(Value),
    /// What the cell is, which no value can stand for.
    #[cfg_attr(not(feature = "arrow"), expect(dead_code))]
    Refused(Box<str>),
}

pub(super) type Reader<'a> = Box<dyn Read<'a> + 'a>;

/// Reads one cell, or many in a loop that is compiled for their type.
pub(super) trait Read<'a> {
    fn cell(&self, row: usize) -> Cell<'a>;

    /// Appends the cells' values, for as long as they need no conversion.
    fn values(&self, rows: Range<usize>, values: &mut Vec<ValueRef<'a>>) {
        values.extend(rows.map_while(|row| match self.cell(row) {
            Cell::Borrowed(value) => Some(value),
            Cell::Float(float) => ValueRef::number(float),
            _ => None,
        }));
    }

    /// Writes the word of each cell at the start of a row of `width`, if all are small integers.
    fn integers(&self, rows: Range<usize>, words: &mut [Word], width: usize) -> bool {
        rows.zip(words.chunks_mut(width)).all(|(row, words)| match self.cell(row) {
            Cell::Borrowed(ValueRef::Int(int)) => {
                Word::from_int(int).map(|it| words[0] = it).is_some()
            }
            _ => false,
        })
    }

    /// Appends the cells' degrees, for as long as they are numbers in range.
    fn degrees(&self, rows: Range<usize>, measure: Measure, degrees: &mut Vec<Degree>) {
        degrees.extend(rows.map_while(|row| match self.cell(row) {
            Cell::Float(float) => measure.degree(float).ok(),
            Cell::Borrowed(value) => measure.degree(value.as_number()?).ok(),
            _ => None,
        }));
    }
}

impl<'a, F: Fn(usize) -> Cell<'a>> Read<'a> for F {
    #[inline(always)]
    fn cell(&self, row: usize) -> Cell<'a> {
        self(row)
    }
}

impl<'a> Cell<'a> {
    #[inline(always)]
    pub(super) fn text(text: &'a str) -> Cell<'a> {
        match text.is_ascii() || is_nfc(text) {
            true => Cell::Borrowed(ValueRef::Text(text)),
            false => Cell::Owned(text.into()),
        }
    }

    /// The value, if the cell has one.
    #[inline(always)]
    pub(super) fn view(&self) -> Option<ValueRef<'_>> {
        match self {
            Cell::Borrowed(value) => Some(*value),
            Cell::Owned(value) => Some(value.view()),
            Cell::Float(float) => ValueRef::number(*float),
            Cell::Degree(degree) => ValueRef::number(degree.get()),
            Cell::Null | Cell::Refused(_) => None,
        }
    }

    pub(super) fn is_missing(&self) -> bool {
        matches!(self, Cell::Null) || matches!(self, Cell::Float(float) if float.is_nan())
    }
}

impl Series {
    pub(super) fn of(cells: Cells) -> Series {
        Series { cells: Arc::new(cells), mark: Mark::None }
    }

    /// A column of results, whose texts stand for nothing but themselves.
    pub(crate) fn exactly(values: impl Iterator<Item = Value>) -> Series {
        let values: Vec<Value> = values.collect();
        Series::of(Cells::Coded((0..values.len() as u32).collect(), values))
    }

    pub(super) fn marked(self, mark: Mark) -> Series {
        Series { mark, ..self }
    }

    /// The number of cells.
    pub fn len(&self) -> usize {
        match &*self.cells {
            Cells::Ints(cells) => cells.len(),
            Cells::Floats(cells) => cells.len(),
            Cells::Texts(_, starts) => starts.len() - 1,
            Cells::Values(cells) => cells.len(),
            Cells::Coded(cells, _) | Cells::Offsets(cells, _) => cells.len(),
            Cells::Degrees(cells) => cells.len(),
            Cells::Foreign(parts) => parts.starts().last().copied().unwrap_or(0),
        }
    }

    /// Whether there are no cells.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value in a row; `None` if there is no such row, or the cell holds no value.
    pub fn get(&self, row: usize) -> Option<Value> {
        match &*self.cells {
            Cells::Offsets(cells, least) => Some((least + i64::from(*cells.get(row)?)).into()),
            Cells::Values(cells) => cells.get(row)?.clone(),
            Cells::Coded(codes, values) => Some(values[*codes.get(row)? as usize].clone()),
            _ if row < self.len() => {
                let (reader, first) = self.reader(row);
                reader.cell(first).view().map(ValueRef::to_value)
            }
            _ => None,
        }
    }

    /// The cells, if they are degrees, as those of the last column of a result are.
    pub fn as_degrees(&self) -> Option<&[Degree]> {
        if let Cells::Degrees(degrees) = &*self.cells { Some(degrees) } else { None }
    }

    /// The cells, if the column was made of floats, as one of costs is.
    pub fn as_floats(&self) -> Option<&[f64]> {
        if let Cells::Floats(floats) = &*self.cells { Some(floats) } else { None }
    }

    /// Whether Gradus made the column, so that no text of it stands for another value.
    pub(super) fn is_exact(&self) -> bool {
        self.mark == Mark::Spelled || matches!(*self.cells, Cells::Coded(..))
    }

    /// The rows before which a [`Series::reader`] must stop.
    pub(super) fn breaks(&self) -> &[usize] {
        if let Cells::Foreign(parts) = &*self.cells { parts.starts() } else { &[] }
    }

    /// A reader of the cells from `row` up to the next break, and its own number for that row.
    pub(super) fn reader(&self, row: usize) -> (Reader<'_>, usize) {
        let reader: Reader<'_> = match &*self.cells {
            Cells::Ints(ints) => Box::new(|at: usize| Cell::Borrowed(ValueRef::Int(ints[at]))),
            Cells::Offsets(cells, least) => Box::new(move |at: usize| {
                Cell::Borrowed(ValueRef::Int(least + i64::from(cells[at])))
            }),
            Cells::Floats(floats) => Box::new(|at: usize| Cell::Float(floats[at])),
            Cells::Texts(texts, starts) => {
                Box::new(|at: usize| Cell::text(&texts[starts[at]..starts[at + 1]]))
            }
            Cells::Values(values) => Box::new(|at: usize| {
                values[at].as_ref().map_or(Cell::Null, |it| Cell::Borrowed(it.view()))
            }),
            Cells::Coded(codes, values) => {
                Box::new(|at: usize| Cell::Borrowed(values[codes[at] as usize].view()))
            }
            Cells::Degrees(degrees) => Box::new(|at: usize| Cell::Degree(degrees[at])),
            Cells::Foreign(parts) => {
                let part = parts.starts().partition_point(|&start| start <= row) - 1;
                return (parts.reader(part), row - parts.starts()[part]);
            }
        };
        (reader, row)
    }

    fn of_texts(texts: &[impl AsRef<str>]) -> Series {
        let (mut all, mut starts) = (String::new(), vec![0]);
        for text in texts {
            all.push_str(text.as_ref());
            starts.push(all.len());
        }
        Series::of(Cells::Texts(all, starts))
    }
}

impl fmt::Debug for Series {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Series").field("len", &self.len()).finish_non_exhaustive()
    }
}

macro_rules! from_vectors {
    ($($item:ty => |$cells:ident| $series:expr),* $(,)?) => {$(
        impl From<Vec<$item>> for Series {
            fn from($cells: Vec<$item>) -> Series {
                $series
            }
        }
    )*};
}

from_vectors! {
    i64 => |cells| Series::of(Cells::Ints(cells)),
    i32 => |cells| Series::of(Cells::Ints(cells.into_iter().map(i64::from).collect())),
    u32 => |cells| Series::of(Cells::Ints(cells.into_iter().map(i64::from).collect())),
    f64 => |cells| Series::of(Cells::Floats(cells)),
    &str => |cells| Series::of_texts(&cells),
    String => |cells| Series::of_texts(&cells),
    Value => |cells| Series::of(Cells::Values(cells.into_iter().map(Some).collect())),
    Option<Value> => |cells| Series::of(Cells::Values(cells)),
    Degree => |cells| Series::of(Cells::Degrees(cells)),
}
