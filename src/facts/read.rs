//! Reads the rows of a file in chunks, on several threads, with the outcome of reading them in turn.
//!
//! Each chunk is read as if it began with a row and no error came before it. The chunks are then
//! joined in order, and one for which that mattered and was untrue is read again.

use std::ops::ControlFlow;

use super::cell::spellings::ColumnSpellings;
use super::dialect;
use super::layout::columns::Columns;
use super::layout::{self, Format, Layout};
use super::parallel::{Spares, map_in_order};
use super::rows::row::Row;
use super::rows::{Position, Rows};
use super::table::Table;
use super::text::Text;
use super::text::chunk::{Chunk, Sequel};
use super::text::origin::Origin;
use crate::diagnostic::limits;
use crate::diagnostic::{Diagnostic, Error};
use crate::value::ValueRef;
use crate::value::degree::Degree;
use crate::value::schema::Schema;

/// Small enough that a chunk and its words stay in a core's own cache.
const CHUNK_BYTES: usize = 240 << 10;
/// With fewer chunks than this, a second thread costs more than it saves.
const WORTH_SHARING: usize = 3;

/// How the work on a file is divided, which has no bearing on what is read.
#[derive(Clone, Copy)]
pub(crate) struct Pace<'a> {
    pub(super) threads: usize,
    pub(super) chunk_bytes: usize,
    pub(super) is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Pace<'_> {
    pub(crate) fn new(threads: usize, is_cancelled: &(dyn Fn() -> bool + Sync)) -> Pace<'_> {
        Pace { threads, chunk_bytes: CHUNK_BYTES, is_cancelled }
    }
}

/// Gathers the rows of one chunk.
pub(super) trait Sink: Send {
    fn add(
        &mut self,
        tuple: &[ValueRef<'_>],
        degree: Degree,
        row: &Row,
        columns: &Columns,
    ) -> Result<(), Diagnostic>;

    /// May take rows from `next` on by a quicker way, as long as there is nothing to say of them.
    fn add_quickly(&mut self, _table: &mut Table<'_>, _text: &str, _next: &mut Position) {}

    /// Follows the last row, on the same thread.
    fn close(&mut self) {}
}

/// A chunk that has been read.
struct Part<'a, S> {
    chunk: Chunk,
    table: Table<'a>,
    sink: S,
    errors: Vec<Diagnostic>,
    /// Where a row begins that the chunk does not finish.
    unfinished: Option<Position>,
    /// The last line that was read, if a fault has ended the reading.
    stopped_at: Option<usize>,
}

/// Reads a chunk until it has `most_errors`.
fn read_chunk<'a, S: Sink>(
    file: &str,
    mut table: Table<'a>,
    chunk: Chunk,
    mut sink: S,
    most_errors: usize,
) -> Part<'a, S> {
    let Layout { delimiter, quotes, .. } = *table.layout;
    let mut rows = Rows::new(&chunk.text, file, delimiter, quotes, chunk.lines_above);
    let (mut errors, mut unfinished) = (Vec::new(), None);
    while errors.len() < most_errors && !rows.is_lost {
        sink.add_quickly(&mut table, &chunk.text, &mut rows.next);
        let outcome = match rows.next() {
            Ok(Some(row)) => table.read_line(row, &mut |tuple, degree, row, columns| {
                sink.add(tuple, degree, row, columns)
            }),
            Ok(None) => break,
            Err(error) => Err(error),
        };
        if rows.is_cut_short && !matches!(chunk.sequel, Sequel::End) {
            (unfinished, rows.is_lost) = (Some(rows.start), false);
            break;
        }
        errors.extend(outcome.err());
    }
    let stopped_at = (errors.len() == most_errors || rows.is_lost).then_some(rows.next.lines_above);
    if let (Sequel::Failure(failure), None) = (&chunk.sequel, stopped_at) {
        errors.push(failure.clone());
    }
    sink.close();
    Part { chunk, table, sink, errors, unfinished, stopped_at }
}

/// Gives each chunk's rows to a sink that `start` makes for about so many rows, and the sinks to
/// `accept` in the file's order. After an error, which lists the first bad rows, what was accepted
/// must be discarded.
///
/// Returns what each argument's numbers were spelled as, to be checked against the facts, and the
/// number of lines.
pub(super) fn read_rows<S: Sink>(
    origin: &Origin,
    schema: &Schema,
    pace: Pace<'_>,
    warnings: &mut Vec<Diagnostic>,
    start: impl Fn(usize) -> S + Sync,
    mut accept: impl FnMut(S) + Send,
) -> Result<(Vec<ColumnSpellings>, usize), Error> {
    let mut text = Text::open(origin, true)?;
    let schema = &*dialect::settle(origin, &mut text, schema, warnings)?;
    let layout = layout::detect(origin, &mut text, schema, warnings)?;
    warnings.extend(text.warning.take());
    let file = origin.to_string();
    let (mut lines_above, spares) = (Some(layout.lines_above), Spares::default());
    let of_layout = warnings.len();
    if let Origin::Share(share) = origin {
        lines_above = Some(text.share(share, layout.lines_above)?);
    }
    let mut chunks = std::iter::from_fn(|| {
        let chunk = text.take_chunk(pace.chunk_bytes, lines_above?, spares.take());
        let has_more = matches!(chunk.sequel, Sequel::More);
        lines_above = has_more.then_some(chunk.lines_above + chunk.lines);
        Some(chunk)
    });
    let first: Vec<Chunk> = chunks.by_ref().take(WORTH_SHARING).collect();
    let threads = if first.len() < WORTH_SHARING { 1 } else { pace.threads };
    let chunks = first.into_iter().chain(chunks);
    let read = |chunk: Chunk, most_errors| {
        let sink = start(chunk.lines.min(chunk.text.len() / layout.columns.width.max(1)));
        read_chunk(&file, Table::new(schema, &layout), chunk, sink, most_errors)
    };

    let (mut table, mut errors) = (Table::new(schema, &layout), Vec::new());
    let (mut unfinished, mut stopped_at, mut is_cancelled) = (None::<(String, usize)>, None, false);
    let join = |mut part| {
        let Part { chunk, errors: own, .. } = &mut part;
        let most_errors = limits::ERRORS - errors.len();
        let is_misread = unfinished.is_some() || (!errors.is_empty() && own.len() >= most_errors);
        if let Some((text, lines_above)) = unfinished.take() {
            chunk.text.insert_str(0, &text);
            chunk.lines_above = lines_above;
        }
        if is_misread {
            part = read(part.chunk, most_errors);
        }
        unfinished =
            part.unfinished.map(|row| (part.chunk.text[row.offset..].to_owned(), row.lines_above));
        spares.give(part.chunk.text);
        table.append(part.table);
        errors.extend(part.errors);
        if errors.is_empty() {
            accept(part.sink);
        }
        (stopped_at, is_cancelled) = (part.stopped_at, (pace.is_cancelled)());
        match stopped_at.is_some() || is_cancelled {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    };
    map_in_order(threads, chunks, |chunk| read(chunk, limits::ERRORS), join);

    if is_cancelled {
        return Err(Error::cancelled());
    }
    if let Format::Matrix(matrix) = &layout.format
        && errors.is_empty()
    {
        errors.extend(matrix.check_count(table.entries).err());
    }
    // How far the decoding has run ahead of a fault is a matter of chance.
    let is_reached = stopped_at.is_none_or(|line| text.lines_before_warning < line);
    warnings.extend(text.warning.filter(|_| is_reached));
    warnings.extend(table.take_warnings());
    if matches!(origin, Origin::Share(_)) && warnings.len() > of_layout {
        errors.push(Diagnostic::error("a share of this file is in doubt"));
    }
    Error::if_any(errors)?;
    let spellings = table.arguments.into_iter().map(|argument| argument.into_spellings(&file));
    Ok((spellings.collect(), text.lines))
}
