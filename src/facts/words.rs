//! Reads the facts of a file as words.

use super::batch::{Batch, Dropped, TRAILER};
use super::cell::spellings::ColumnSpellings;
use super::frame::read::{frame_of, read_frame};
use super::layout::columns::Columns;
use super::parallel::Spares;
use super::quick::Quick;
use super::read::{Pace, Sink, read_rows};
use super::rows::Position;
use super::rows::row::Row;
use super::table::Table;
use super::text::origin::Origin;
use crate::diagnostic::{Diagnostic, Error};
use crate::value::ValueRef;
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::schema::Schema;
use crate::value::word::Word;

/// The facts of a file whose degree is positive, in the file's order.
pub(crate) struct FileFacts {
    /// Runs of rows. A row is a tuple, a line and the two words of a degree.
    pub(crate) runs: Vec<Vec<Word>>,
    /// Whether there were more facts than were wanted, so that some are left out.
    pub(crate) is_partial: bool,
    /// The lines that were read.
    pub(crate) lines: usize,
    skipped: Vec<bool>,
    dropped: Vec<Dropped>,
    spellings: Vec<ColumnSpellings>,
}

/// An argument that is `skipped` is checked like any other, but is 0 in every fact.
pub(crate) fn read_facts(
    origin: &Origin,
    schema: &Schema,
    skipped: &[bool],
    most_facts: u64,
    pace: Pace<'_>,
    dictionary: &mut Dictionary,
    warnings: &mut Vec<Diagnostic>,
) -> Result<FileFacts, Error> {
    let mut skipped = skipped.to_vec();
    skipped.resize(schema.columns.len(), false);
    if let Some(frame) = frame_of(origin, Some(schema), pace)? {
        let runs = read_frame(&frame, schema, &skipped, most_facts, pace, dictionary, warnings)?;
        let (is_partial, dropped, spellings) = (runs.is_none(), Vec::new(), Vec::new());
        return Ok(FileFacts {
            runs: runs.unwrap_or_default(),
            is_partial,
            lines: 0,
            skipped,
            dropped,
            spellings,
        });
    }
    let (mut runs, mut dropped, mut count) = (Vec::new(), Vec::new(), 0);
    let spares = Spares::default();
    let start = |rows| Words {
        batch: Batch::new(&schema.columns, &skipped, rows, spares.take()),
        quick: None,
    };
    let (spellings, lines) =
        read_rows(origin, schema, pace, warnings, start, |Words { batch, .. }| {
            count += batch.len() as u64;
            if batch.len() > 0 && count <= most_facts {
                let (rows, numbers, emptied) = batch.intern(dictionary);
                spares.give(emptied);
                runs.push(rows);
                dropped.push(numbers);
            }
        })?;
    Ok(FileFacts { runs, is_partial: count > most_facts, lines, skipped, dropped, spellings })
}

impl FileFacts {
    /// Warns of each untyped column that seems to hold codes.
    pub(crate) fn misread_codes(&self) -> Vec<Diagnostic> {
        let arity = self.spellings.len();
        let words = |at: usize| {
            let rows = self.runs.iter().flat_map(move |run| run.chunks_exact(arity + TRAILER));
            rows.map(move |row| (row[arity].0, row[at]))
        };
        let numbers = |at: usize| {
            self.runs.iter().zip(&self.dropped).flat_map(move |(run, dropped)| {
                let rows = run.chunks_exact(arity + TRAILER).enumerate();
                rows.map(move |(index, row)| (row[arity].0, dropped.number(at, index)))
            })
        };
        let check = |(at, column): (usize, &ColumnSpellings)| match self.skipped[at] {
            false => column.misread_codes(|| words(at), |word| word.as_entry()),
            true => column.misread_codes(|| numbers(at), |_| None),
        };
        self.spellings.iter().enumerate().filter_map(check).collect()
    }
}

struct Words<'a> {
    batch: Batch<'a>,
    quick: Option<Quick>,
}

impl Sink for Words<'_> {
    fn add(
        &mut self,
        tuple: &[ValueRef<'_>],
        degree: Degree,
        row: &Row,
        _: &Columns,
    ) -> Result<(), Diagnostic> {
        tuple.iter().enumerate().for_each(|(argument, &value)| self.batch.set(argument, value));
        self.batch.end_row(degree, row.number());
        Ok(())
    }

    fn add_quickly(&mut self, table: &mut Table<'_>, text: &str, next: &mut Position) {
        if table.schema.dialect.skips_missing {
            return;
        }
        let quick = self.quick.get_or_insert_with(|| Quick::new(table, text));
        quick.read(table, text, next, &mut self.batch);
    }

    fn close(&mut self) {
        self.batch.order_values();
        self.batch.seal();
    }
}
