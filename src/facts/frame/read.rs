//! Reads the facts of a frame as words, a run of rows at a time and on several threads.

use std::ops::{ControlFlow, Range};
use std::sync::{PoisonError, RwLock};

use super::Frame;
use super::cell::{self, fits};
use super::choice::Choice;
use super::series::{Cell, Mark, Reader};
use crate::diagnostic::{Diagnostic, Error, Place, limits};
use crate::facts::batch::{Batch, Block};
use crate::facts::cell::number::{Decimal, Numbers};
use crate::facts::parallel::{Spares, map_in_order};
use crate::facts::read::Pace;
use crate::facts::text::origin::Origin;
use crate::value::ValueRef;
use crate::value::degree::{Degree, FLOOR};
use crate::value::dictionary::Dictionary;
use crate::value::schema::{Column, ColumnType, Measure, Schema};
use crate::value::word::Word;

/// Few enough that the cells and their words stay in a core's own cache.
const RUN_ROWS: usize = 8192;
/// The rows that are tried a column at a time.
const BLOCK_ROWS: usize = 256;

/// The frame that the origin is, or holds as Parquet; `None` if it is text. With a schema,
/// a column that it has no use for may be left empty.
#[cfg_attr(not(feature = "parquet"), expect(unused_variables))]
pub(in crate::facts) fn frame_of(
    origin: &Origin,
    schema: Option<&Schema>,
    pace: Pace<'_>,
) -> Result<Option<Frame>, Error> {
    match origin {
        Origin::Frame(frame) => Ok(Some(frame.clone())),
        #[cfg(feature = "parquet")]
        _ if super::parquet::is_parquet(origin) => {
            super::parquet::read_parquet(origin, schema, pace).map(Some)
        }
        _ => Ok(None),
    }
}

/// The runs of rows that a fact file would give, with the row's number for its line.
/// `None` if there are more than `most_facts`.
pub(in crate::facts) fn read_frame(
    frame: &Frame,
    schema: &Schema,
    skipped: &[bool],
    most_facts: u64,
    pace: Pace<'_>,
    dictionary: &mut Dictionary,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Option<Vec<Vec<Word>>>, Error> {
    let job = Job::new(frame, schema, warnings)?;

    // A batch is to take each value as it is.
    let plain = vec![Column { name: None, kind: ColumnType::Text }; schema.columns.len()];
    let (spares, dictionary) = (Spares::default(), RwLock::new(dictionary));
    let read = |ends: &[usize]| {
        let mut batch = Batch::new(&plain, skipped, ends[1] - ends[0], spares.take());
        let errors = job.read(ends[0]..ends[1], &mut batch);
        batch.seal();
        batch.look_up(&dictionary.read().unwrap_or_else(PoisonError::into_inner));
        (batch, errors)
    };
    let (mut runs, mut errors, mut count) = (Vec::new(), Vec::new(), 0);
    let mut is_cancelled = false;
    map_in_order(pace.threads, job.breaks.windows(2), read, |(batch, own)| {
        errors.extend(own);
        count += batch.len() as u64;
        if errors.is_empty() && batch.len() > 0 {
            let (rows, _, emptied) =
                batch.intern(&mut dictionary.write().unwrap_or_else(PoisonError::into_inner));
            spares.give(emptied);
            runs.push(rows);
        }
        is_cancelled = (pace.is_cancelled)();
        match is_cancelled || errors.len() >= limits::ERRORS || count > most_facts {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    if is_cancelled {
        return Err(Error::cancelled());
    }
    errors.truncate(limits::ERRORS);
    Error::if_any(errors)?;
    Ok((count <= most_facts).then_some(runs))
}

/// Takes the rows of a frame, a cell at a time.
pub(in crate::facts) trait RowSink {
    fn set(&mut self, argument: usize, value: ValueRef<'_>);

    fn end_row(&mut self, degree: Degree, number: u32);

    fn abandon_row(&mut self);

    /// May take a block of rows a column at a time, as [`Batch::add_block`] does.
    fn add_block(
        &mut self,
        _: &[Degree],
        _: u32,
        _: impl FnMut(usize, &mut Block<'_>) -> bool,
    ) -> bool {
        false
    }
}

impl RowSink for Batch<'_> {
    #[inline(always)]
    fn set(&mut self, argument: usize, value: ValueRef<'_>) {
        Batch::set(self, argument, value);
    }

    #[inline(always)]
    fn end_row(&mut self, degree: Degree, number: u32) {
        Batch::end_row(self, degree, number);
    }

    fn abandon_row(&mut self) {
        Batch::abandon_row(self);
    }

    fn add_block(
        &mut self,
        degrees: &[Degree],
        first: u32,
        fill: impl FnMut(usize, &mut Block<'_>) -> bool,
    ) -> bool {
        Batch::add_block(self, degrees, first, fill)
    }
}

pub(in crate::facts) struct Job<'a> {
    frame: &'a Frame,
    schema: &'a Schema,
    choice: Choice,
    /// The ends of the runs, within each of which every column lies in one piece.
    breaks: Vec<usize>,
}

fn number(row: usize) -> u32 {
    u32::try_from(row + 1).unwrap_or(u32::MAX)
}

/// Why a row is no fact.
enum Fault {
    Width(usize),
    /// A column, and what is wrong with its cell.
    Cell(usize, String),
}

/// The columns that are used, from the first row of a run on.
struct Readers<'a>(Vec<Option<(Reader<'a>, usize)>>);

impl<'a> Readers<'a> {
    /// A column's reader, and its own numbers for some rows.
    fn block(&self, column: usize, rows: &Range<usize>) -> Option<(&Reader<'a>, Range<usize>)> {
        let (reader, first) = self.0.get(column)?.as_ref()?;
        Some((reader, first + rows.start..first + rows.end))
    }

    #[inline(always)]
    fn cell(&self, column: usize, row: usize) -> Cell<'a> {
        self.0
            .get(column)
            .and_then(Option::as_ref)
            .map_or(Cell::Null, |(it, first)| it.cell(first + row))
    }
}

impl<'a> Job<'a> {
    pub(in crate::facts) fn new(
        frame: &'a Frame,
        schema: &'a Schema,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Job<'a>, Error> {
        if let Some(message) = frame.raggedness() {
            return Err(Error::invalid(message));
        }
        let choice = Choice::of(frame, schema, warnings)?;
        let columns = choice.used().filter_map(|at| frame.columns.get(at));
        let mut breaks: Vec<usize> =
            columns.flat_map(|(_, column)| column.breaks()).copied().collect();
        breaks.extend((0..frame.rows).step_by(RUN_ROWS).chain([frame.rows]));
        breaks.sort_unstable();
        breaks.dedup();
        Ok(Job { frame, schema, choice, breaks })
    }

    pub(in crate::facts) fn read_all(&self, sink: &mut impl RowSink) -> Result<(), Error> {
        let runs = self.breaks.windows(2).flat_map(|ends| self.read(ends[0]..ends[1], sink));
        Error::if_any(runs.take(limits::ERRORS).collect()).map(drop)
    }

    fn read(&self, rows: Range<usize>, batch: &mut impl RowSink) -> Vec<Diagnostic> {
        let readers = self.frame.columns.iter().enumerate().map(|(at, (_, column))| {
            self.choice.used().any(|used| used == at).then(|| column.reader(rows.start))
        });
        let (readers, mut numbers) = (Readers(readers.collect()), Numbers::new(Decimal::Unknown));
        let skips_missing = self.schema.dialect.skips_missing;
        let mut errors = Vec::new();
        let (mut values, mut degrees, mut done) = (Vec::new(), Vec::new(), 0);
        while done < rows.len() {
            let (at, row) = (done, rows.start + done);
            let block = at..rows.len().min(at + BLOCK_ROWS);
            if at % BLOCK_ROWS == 0
                && self.read_degrees(&readers, block.clone(), &mut degrees)
                && batch.add_block(&degrees, number(row), |argument, words| {
                    self.read_column(&readers, block.clone(), argument, words, &mut values)
                })
            {
                done = block.end;
                continue;
            }
            done += 1;
            let width = self.frame.widths.as_ref().map_or(self.frame.columns.len(), |it| it[row]);
            let fault = match self.read_row(&readers, at, width, batch, &mut numbers) {
                Ok(degree) => {
                    batch.end_row(degree, number(row));
                    continue;
                }
                Err(fault) => fault,
            };
            batch.abandon_row();
            let is_missing =
                |column: usize| column < width && readers.cell(column, at).is_missing();
            match fault {
                Fault::Width(width) => errors.push(self.bad_width(row, width)),
                Fault::Cell(..) if skips_missing && self.choice.used().any(is_missing) => {}
                Fault::Cell(column, fault) => {
                    errors.push(self.bad_cell(row, column, &fault, is_missing(column)));
                }
            }
            if errors.len() == limits::ERRORS {
                break;
            }
        }
        errors
    }

    /// The quick way takes each column of a block in turn. It fails if anything needs a second look.
    fn read_degrees(
        &self,
        readers: &Readers<'_>,
        rows: Range<usize>,
        degrees: &mut Vec<Degree>,
    ) -> bool {
        let Choice { columns, costs, fallback } = &self.choice;
        if self.frame.widths.is_some()
            || costs.is_some()
            || !self.has_width(self.frame.columns.len())
        {
            return false;
        }
        degrees.clear();
        match columns.degree.or(*fallback).and_then(|at| readers.block(at, &rows)) {
            Some((reader, rows)) => reader.degrees(rows, columns.measure, degrees),
            None => degrees.resize(rows.len(), Degree::ONE),
        }
        degrees.len() == rows.len() && !degrees.contains(&Degree::ZERO)
    }

    fn read_column<'r>(
        &self,
        readers: &Readers<'r>,
        rows: Range<usize>,
        argument: usize,
        block: &mut Block<'_>,
        values: &mut Vec<ValueRef<'r>>,
    ) -> bool {
        let (at, kind) =
            (self.choice.columns.arguments[argument], &self.schema.columns[argument].kind);
        let Some((reader, rows)) = readers.block(at, &rows) else { return false };
        let takes_integers = matches!(kind, ColumnType::Any | ColumnType::Int | ColumnType::Number);
        if takes_integers && reader.integers(rows.clone(), block.words, block.width) {
            return true;
        }
        values.clear();
        reader.values(rows.clone(), values);
        let is_plain = values.len() == rows.len()
            && self.frame.columns[at].1.mark != Mark::Spelled
            && values.iter().all(|&value| fits(value, kind));
        is_plain.then(|| block.set_all(values)).is_some()
    }

    fn has_width(&self, width: usize) -> bool {
        let Choice { columns, costs, .. } = &self.choice;
        (columns.arguments.len()..=columns.width + usize::from(costs.is_some())).contains(&width)
    }

    /// Gives the batch the row's arguments, and returns its degree.
    fn read_row(
        &self,
        readers: &Readers<'_>,
        row: usize,
        width: usize,
        batch: &mut impl RowSink,
        numbers: &mut Numbers,
    ) -> Result<Degree, Fault> {
        let Choice { columns, costs, fallback } = &self.choice;
        if !self.has_width(width) {
            return Err(Fault::Width(width));
        }
        for (argument, (&at, declared)) in
            columns.arguments.iter().zip(&self.schema.columns).enumerate()
        {
            let mut cell = readers.cell(at, row);
            let is_spelled = self.frame.columns[at].1.mark == Mark::Spelled;
            if is_spelled && let Some(ValueRef::Text(text)) = cell.view() {
                let fault = |cause| Fault::Cell(at, format!("is not a value: {cause}"));
                cell = Cell::Owned(cell::unspell(text).map_err(fault)?);
            }
            let is_exact = || self.frame.columns[at].1.is_exact();
            match (cell.view(), &declared.kind) {
                (Some(value), kind) if fits(value, kind) => batch.set(argument, value),
                (Some(value), ColumnType::Term) if is_exact() => batch.set(argument, value),
                (_, kind) => {
                    let value = cell::convert(&cell, kind, numbers);
                    batch.set(argument, value.map_err(|fault| Fault::Cell(at, fault))?.view());
                }
            }
        }
        let mut read = |at: usize, measure| {
            let cell = readers.cell(at, row);
            let degree = cell::degree(&cell, measure, numbers);
            degree.map_err(|cause| Fault::Cell(at, cell::no_degree(&cell, cause)))
        };
        let Some(at) = columns.degree.filter(|&at| at < width).or(*fallback) else {
            return Ok(Degree::ONE);
        };
        match (read(at, columns.measure)?, costs) {
            (held, Some(at)) if held.get() == FLOOR => read(*at, Measure::Cost),
            (degree, _) => Ok(degree),
        }
    }

    #[cold]
    fn bad_width(&self, row: usize, width: usize) -> Diagnostic {
        let (declaration, arity) = (self.schema.declaration(), self.schema.columns.len());
        let cells = if width == 1 { "cell" } else { "cells" };
        let measure = self.choice.columns.measure.name();
        Diagnostic::error(format!(
            "row {} has {width} {cells}, but `{declaration}` takes {arity} and perhaps a {measure}",
            row + 1
        ))
        .at(Place::new(self.frame.name(), row + 1, width.min(arity + 1) + 1))
    }

    #[cold]
    fn bad_cell(&self, row: usize, at: usize, fault: &str, is_missing: bool) -> Diagnostic {
        let (columns, relation) = (&self.choice.columns, &self.schema.relation);
        let own = Some(&self.frame.columns[at].0).filter(|name| **name != at.to_string());
        let declared = || self.schema.columns.get(at)?.name.as_ref();
        let column = match own.or_else(declared) {
            Some(name) => format!("the column `{name}`"),
            None if columns.degree == Some(at) => format!("the {}", columns.measure.name()),
            None => format!("column {}", at + 1),
        };
        let error =
            Diagnostic::error(format!("{column} of `{relation}` {fault}, in row {}", row + 1))
                .at(Place::new(self.frame.name(), row + 1, at + 1));
        if is_missing {
            error.with_hint(
                "rows count from 1; `skip_missing`, or the command's --skip-missing, passes over such rows",
            )
        } else if columns.arguments.contains(&at) || own.is_none() {
            error
        } else {
            let measure = columns.measure.name();
            error.with_hint(format!(
                "if this column is not the {measure}, add `with degree = \"none\"` or name another"
            ))
        }
    }
}
