//! Splits text into rows of cells, and brings each cell to NFC.
//!
//! The `csv` crate splits the lines, but quotes are resolved here: the crate forgets which cells
//! were quoted, and accepts an unclosed or stray quote, which would swallow rows in silence.

pub(super) mod row;

use std::io::Read;

use csv::{ReaderBuilder, Terminator};
use unicode_normalization::is_nfc;

use self::row::{BLANKS, Row, Span, join, opens_comment};
use crate::diagnostic::{Diagnostic, Error};
use crate::limits;

const QUOTE_HINT: &str = "put the whole cell in quotes, and write each quote within it twice; if \
                          quotes are ordinary text in this file, add `with quote = \"none\"`";

/// Reads the rows of a text in which every line ends in LF.
pub(super) struct Rows<R> {
    reader: csv::Reader<R>,
    /// Whether `"` encloses cells.
    quotes: bool,
    lines_above: usize,
    /// Set by a fault after which the start of the next row is unknown.
    is_lost: bool,
    row: Row,
}

impl<R: Read> Rows<R> {
    pub(super) fn new(
        text: R,
        file: &str,
        delimiter: u8,
        quotes: bool,
        lines_above: usize,
    ) -> Rows<R> {
        let reader = ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .quoting(false)
            .delimiter(delimiter)
            .terminator(Terminator::Any(b'\n'))
            .from_reader(text);
        let row = Row { file: file.to_owned(), delimiter, ..Row::default() };
        Rows { reader, quotes, lines_above, is_lost: false, row }
    }

    /// The next row that holds anything, if only `""`. It may be called again after an error.
    #[inline]
    pub(super) fn next(&mut self) -> Result<Option<&mut Row>, Diagnostic> {
        while !self.is_lost && self.read_line()? {
            self.split()?;
            if self.row.extent(usize::MAX) > 0 {
                return Ok(Some(&mut self.row));
            }
        }
        Ok(None)
    }

    #[inline]
    fn read_line(&mut self) -> Result<bool, Diagnostic> {
        let found = self.reader.read_record(&mut self.row.record).map_err(|cause| {
            self.is_lost = true;
            failure(&self.row.file, &cause)
        })?;
        self.row.last_line = self.lines_above + self.reader.position().line() as usize - 1;
        Ok(found)
    }

    #[inline]
    fn split(&mut self) -> Result<(), Diagnostic> {
        let row = &mut self.row;
        row.line = row.last_line;
        row.cells.clear();
        row.source.clear();
        let bytes = row.record.as_slice().as_bytes();
        let has_specials = memchr::memchr3(b'"', b'\r', 0, bytes).is_some();
        let is_plain = row.delimiter != BLANKS
            && bytes.len() <= limits::ROW_CELLS
            && row.record.len() <= limits::ROW_CELLS
            && (!has_specials || memchr::memchr2(b'\r', 0, bytes).is_none())
            && (bytes.is_ascii() || row.record.iter().all(is_nfc));
        if is_plain && row.split_plainly(has_specials && self.quotes) {
            row.is_comment = row.is_marked() && opens_comment(row.cell(0), row.filled() == 1);
        } else {
            self.split_carefully()?;
        }
        Ok(())
    }

    fn split_carefully(&mut self) -> Result<(), Diagnostic> {
        let row = &mut self.row;
        row.cells.clear();
        row.contents.clear();
        join(&row.record, row.separator(), &mut row.source);
        row.is_comment = opens_comment(&row.source, true);
        let mut at = 0;
        loop {
            let start = self.row.skip_padding(at);
            let is_quoted =
                self.quotes && !self.row.is_comment && self.row.source[start..].starts_with('"');
            at = if is_quoted { self.take_quoted(start)? } else { self.row.take_bare(start)? };
            let row = &mut self.row;
            row.normalise_last();
            if let Some(last) = row.cells.pop_if(|last| last.content.len() > limits::TEXT_BYTES) {
                let message = format!("this cell is larger than {} MiB", limits::TEXT_BYTES >> 20);
                return Err(row.fault(last.source.start, message));
            }
            if row.cells.len() > limits::ROW_CELLS {
                let message = format!("this row has more than {} cells", limits::ROW_CELLS);
                return Err(row.fault(start, message));
            }
            if at == row.source.len() {
                return Ok(());
            }
            at += 1;
        }
    }

    /// Takes the cell whose opening quote is at `open`, and returns where it ends.
    fn take_quoted(&mut self, open: usize) -> Result<usize, Diagnostic> {
        let start = self.row.contents.len();
        let mut at = open + 1;
        loop {
            let row = &mut self.row;
            let rest = &row.source[at..];
            let Some(length) = rest.bytes().position(|byte| byte == b'"') else {
                row.contents.push_str(rest);
                at = row.source.len();
                self.continue_cell(open, start)?;
                continue;
            };
            row.contents.push_str(&rest[..length]);
            at += length + 1;
            if !row.source[at..].starts_with('"') {
                break;
            }
            row.contents.push('"');
            at += 1;
        }
        let row = &mut self.row;
        let end = if row.delimiter == BLANKS { at } else { row.skip_padding(at) };
        let is_end = |&next: &u8| next == row.delimiter || next == b'\t' || next == b'\r';
        if row.source.as_bytes().get(end).is_none_or(is_end) {
            let content = start..row.contents.len();
            row.cells.push(Span { content, source: open..at, quoted: true });
            return Ok(end);
        }
        if row.source[open..].contains('\n') {
            return Err(self.unclosed(open, "this quote is not closed where a cell ends"));
        }
        if row.delimiter == b'\t' {
            // Most programs that write tabs quote nothing, so these quotes are part of the text.
            row.contents.truncate(start);
            return row.take_bare(open);
        }
        Err(row.fault(end, "text follows the closing quote of this cell").with_hint(QUOTE_HINT))
    }

    /// Adds the next line to a row whose last cell is still open.
    fn continue_cell(&mut self, open: usize, start: usize) -> Result<(), Diagnostic> {
        let previous = self.row.last_line;
        if !self.read_line()? {
            return Err(self.unclosed(open, "this quote is never closed"));
        }
        let row = &mut self.row;
        let breaks = row.last_line - previous;
        if row.contents.len() - start + breaks > limits::TEXT_BYTES {
            let limit = limits::TEXT_BYTES >> 20;
            return Err(
                self.unclosed(open, &format!("this quote is not closed within {limit} MiB"))
            );
        }
        if row.source.len() > limits::ROW_BYTES {
            self.is_lost = true;
            let message = format!("this row is longer than {} MiB", limits::ROW_BYTES >> 20);
            return Err(row.fault(open, message));
        }
        row.source.extend(std::iter::repeat_n('\n', breaks));
        join(&row.record, row.separator(), &mut row.source);
        Ok(())
    }

    fn unclosed(&mut self, open: usize, message: &str) -> Diagnostic {
        self.is_lost = true;
        self.row.fault(open, message).with_hint(QUOTE_HINT)
    }
}

/// Recovers the diagnostic that the decoding layer passed through the `csv` crate.
#[cold]
fn failure(file: &str, cause: &csv::Error) -> Diagnostic {
    if let csv::ErrorKind::Io(cause) = cause.kind()
        && let Some(error) = cause.get_ref().and_then(|inner| inner.downcast_ref::<Error>())
        && let Some(diagnostic) = error.diagnostics().first()
    {
        return diagnostic.clone();
    }
    Diagnostic::error(format!("cannot read `{file}`: {cause}"))
}
