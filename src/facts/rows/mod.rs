//! Splits text into rows of cells, and brings each cell to NFC.
//!
//! The `csv` crate would forget which cells were quoted, and accept an unclosed or stray quote,
//! which swallows rows in silence.

pub(super) mod row;

use unicode_normalization::is_nfc;

use self::row::{BLANKS, Row, Span, opens_comment};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;

const QUOTE_HINT: &str = "put the whole cell in quotes, and write each quote within it twice; if \
                          quotes are ordinary text in this file, add `with quote = \"none\"`";

/// Reads the rows of a text in which every line ends in LF.
pub(super) struct Rows<'a> {
    text: &'a str,
    /// Where the next line begins.
    pub(super) next: Position,
    /// Where the row that was read last begins.
    pub(super) start: Position,
    /// Whether `"` encloses cells.
    quotes: bool,
    /// Set by a fault after which the start of the next row is unknown.
    pub(super) is_lost: bool,
    /// Whether that fault is the end of the text within quotes.
    pub(super) is_cut_short: bool,
    row: Row,
}

/// The start of a line.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) offset: usize,
    pub(super) lines_above: usize,
}

impl<'a> Rows<'a> {
    pub(super) fn new(
        text: &'a str,
        file: &str,
        delimiter: u8,
        quotes: bool,
        lines_above: usize,
    ) -> Rows<'a> {
        let row = Row { file: file.to_owned(), delimiter, ..Row::default() };
        let start = Position { offset: 0, lines_above };
        Rows { text, next: start, start, quotes, is_lost: false, is_cut_short: false, row }
    }

    /// The next row that holds anything, if only `""`. It may be called again after an error.
    pub(super) fn next(&mut self) -> Result<Option<&mut Row>, Diagnostic> {
        while !self.is_lost {
            self.start = self.next;
            let Some(line) = self.read_line() else { break };
            self.split(line)?;
            if self.row.extent(usize::MAX) > 0 {
                return Ok(Some(&mut self.row));
            }
        }
        Ok(None)
    }

    /// The next line that is not empty.
    fn read_line(&mut self) -> Option<&'a str> {
        loop {
            let rest = &self.text[self.next.offset..];
            let length = memchr::memchr(b'\n', rest.as_bytes())?;
            self.next.offset += length + 1;
            self.next.lines_above += 1;
            if length > 0 {
                self.row.last_line = self.next.lines_above;
                return Some(&rest[..length]);
            }
        }
    }

    fn split(&mut self, line: &str) -> Result<(), Diagnostic> {
        let row = &mut self.row;
        row.line = row.last_line;
        row.cells.clear();
        line.clone_into(&mut row.source);
        let is_plain = row.delimiter != BLANKS
            && line.len() < limits::ROW_CELLS
            && memchr::memchr2(b'\r', 0, line.as_bytes()).is_none()
            && (line.is_ascii() || line.split(row.separator()).all(is_nfc));
        if is_plain && row.split_plainly(self.quotes) {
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
        let Some(line) = self.read_line() else {
            self.is_cut_short = true;
            return Err(self.unclosed(open, "this quote is never closed"));
        };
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
        row.source.push_str(line);
        Ok(())
    }

    fn unclosed(&mut self, open: usize, message: &str) -> Diagnostic {
        self.is_lost = true;
        self.row.fault(open, message).with_hint(QUOTE_HINT)
    }
}
