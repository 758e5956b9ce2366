//! Splits text into rows of cells, each trimmed or unquoted and with its place.
//!
//! The `csv` crate splits the lines, but quotes are resolved here: the crate forgets which cells
//! were quoted, and accepts an unclosed or stray quote, which would swallow rows in silence.

use std::io::Read;
use std::ops::Range;

use csv::{ReaderBuilder, StringRecord, Terminator};

use crate::diagnostic::{Diagnostic, Error, Place};
use crate::limits;

/// The delimiter that stands for any run of spaces and tabs.
pub(super) const BLANKS: u8 = b' ';
/// The characters that may open a comment.
pub(super) const COMMENT_MARKS: [char; 2] = ['#', '%'];

const QUOTE_HINT: &str = "put the whole cell in quotes, and write each quote within it twice";

/// Whether the character is dropped from either end of an unquoted cell.
pub(super) fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

/// Whether a line begins as a comment does and a value hardly would: `# `, `%% ` or a lone `#`.
pub(super) fn opens_comment(line: &str, is_whole: bool) -> bool {
    line.trim_start().strip_prefix(COMMENT_MARKS).is_some_and(|rest| {
        let rest = rest.trim_start_matches(COMMENT_MARKS);
        rest.starts_with(' ') || (is_whole && rest.trim().is_empty())
    })
}

struct Span {
    content: Range<usize>,
    /// Where the cell lies in the row as it was written.
    source: Range<usize>,
    quoted: bool,
}

/// One row: a line, or several if a quoted cell holds line breaks.
#[derive(Default)]
pub(super) struct Row {
    pub(super) file: String,
    pub(super) delimiter: u8,
    pub(super) line: usize,
    pub(super) last_line: usize,
    pub(super) is_comment: bool,
    record: StringRecord,
    /// The row as it was written, and its cells' contents. Both are empty if `record` suffices.
    source: String,
    contents: String,
    cells: Vec<Span>,
}

impl Row {
    pub(super) fn width(&self) -> usize {
        self.cells.len()
    }

    /// A cell past the end of the row is empty.
    #[inline]
    pub(super) fn cell(&self, index: usize) -> &str {
        let contents = if self.source.is_empty() { self.record.as_slice() } else { &self.contents };
        self.cells.get(index).map_or("", |span| &contents[span.content.clone()])
    }

    pub(super) fn is_quoted(&self, index: usize) -> bool {
        self.cells.get(index).is_some_and(|span| span.quoted)
    }

    /// The width without the empty cells at the end.
    #[inline]
    pub(super) fn filled(&self) -> usize {
        self.cells.iter().rposition(|span| !span.content.is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether the row begins with an unquoted `#` or `%`, as a comment or as data.
    #[inline]
    pub(super) fn is_marked(&self) -> bool {
        matches!(self.cell(0).as_bytes().first(), Some(b'#' | b'%')) && !self.is_quoted(0)
    }

    /// Whether the row has several lines that each look like a row, as stray quotes would cause.
    pub(super) fn may_hide_rows(&self) -> bool {
        let mut counts = self.source.lines().map(|line| line.matches(self.separator()).count());
        self.last_line > self.line
            && self.width() > 1
            && counts.all(|count| count + 1 == self.width())
    }

    pub(super) fn place(&self, index: usize) -> Place {
        self.place_of(index, self.cells.get(index).map(|span| span.source.clone()))
    }

    pub(super) fn whole_place(&self) -> Place {
        self.place_of(0, self.cells.last().map(|last| 0..last.source.end))
    }

    fn place_of(&self, index: usize, marked: Option<Range<usize>>) -> Place {
        let mut source = self.source.clone();
        if source.is_empty() {
            join(&self.record, self.separator(), &mut source);
        }
        let marked = marked.unwrap_or(source.len()..source.len());
        let before = &source[..marked.start];
        let start = before.rfind('\n').map_or(0, |at| at + 1);
        let line = source[start..].lines().next().unwrap_or_default();
        Place::new(&self.file, self.line + before.matches('\n').count(), index + 1)
            .showing(line, marked.start - start..marked.end.max(marked.start + 1) - start)
    }

    fn separator(&self) -> char {
        char::from(self.delimiter)
    }

    /// An error in the cell that is being read, which begins at `at` in the source.
    fn fault(&self, at: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.place_of(self.cells.len(), Some(at..at)))
    }

    #[inline]
    fn split_plain(&mut self) {
        let mut start = 0;
        for (index, cell) in self.record.iter().enumerate() {
            let Range { start: from, end: to } = trimmed(cell);
            let content = start + from..start + to;
            let source = content.start + index..content.end + index;
            self.cells.push(Span { content, source, quoted: false });
            start += cell.len();
        }
    }

    /// Takes the unquoted cell at `at`, and returns where it ends.
    fn take_bare(&mut self, at: usize) -> Result<usize, Diagnostic> {
        let rest = &self.source[at..];
        let is_end = |byte| byte == self.delimiter || (byte == b'\t' && self.delimiter == BLANKS);
        let length = rest.bytes().position(is_end).unwrap_or(rest.len());
        let cell = rest[..length].trim_end_matches(is_padding);
        if cell.bytes().any(|byte| byte == b'\r' || byte == 0) {
            let fault = self.fault(at, "this cell holds a carriage return or a zero byte");
            return Err(fault.with_hint("the file is damaged, or mixes kinds of line break"));
        }
        let content = self.contents.len()..self.contents.len() + cell.len();
        self.contents.push_str(cell);
        self.cells.push(Span { content, source: at..at + cell.len(), quoted: false });
        Ok(at + length)
    }

    fn skip_padding(&self, at: usize) -> usize {
        let skips = |c| is_padding(c) && (self.delimiter == BLANKS || c != self.separator());
        self.source.len() - self.source[at..].trim_start_matches(skips).len()
    }
}

#[inline]
fn trimmed(cell: &str) -> Range<usize> {
    let bytes = cell.as_bytes();
    if bytes.first().is_some_and(u8::is_ascii_graphic)
        && bytes.last().is_some_and(u8::is_ascii_graphic)
    {
        return 0..cell.len();
    }
    let rest = cell.trim_start_matches(is_padding);
    let start = cell.len() - rest.len();
    start..start + rest.trim_end_matches(is_padding).len()
}

fn join(record: &StringRecord, separator: char, line: &mut String) {
    for cell in record {
        line.push_str(cell);
        line.push(separator);
    }
    line.pop();
}

/// Reads the rows of a text in which every line ends in LF.
pub(super) struct Rows<R> {
    reader: csv::Reader<R>,
    lines_above: usize,
    /// Set by a fault after which the start of the next row is unknown.
    is_lost: bool,
    row: Row,
}

impl<R: Read> Rows<R> {
    pub(super) fn new(text: R, file: &str, delimiter: u8, lines_above: usize) -> Rows<R> {
        let reader = ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .quoting(false)
            .delimiter(delimiter)
            .terminator(Terminator::Any(b'\n'))
            .from_reader(text);
        let row = Row { file: file.to_owned(), delimiter, ..Row::default() };
        Rows { reader, lines_above, is_lost: false, row }
    }

    /// The next row that is not blank. It may be called again after an error.
    #[inline]
    pub(super) fn next(&mut self) -> Result<Option<&Row>, Diagnostic> {
        while !self.is_lost && self.read_line()? {
            self.split()?;
            if self.row.filled() > 0 {
                return Ok(Some(&self.row));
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
        let is_plain = row.delimiter != BLANKS
            && bytes.len() <= limits::ROW_CELLS
            && row.record.len() <= limits::ROW_CELLS
            && memchr::memchr3(b'"', b'\r', 0, bytes).is_none();
        if is_plain {
            row.split_plain();
            row.is_comment = row.is_marked() && opens_comment(row.cell(0), row.filled() == 1);
        } else {
            self.split_carefully()?;
        }
        Ok(())
    }

    fn split_carefully(&mut self) -> Result<(), Diagnostic> {
        let row = &mut self.row;
        row.contents.clear();
        join(&row.record, row.separator(), &mut row.source);
        row.is_comment = opens_comment(&row.source, true);
        let mut at = 0;
        loop {
            let start = self.row.skip_padding(at);
            let is_quoted = !self.row.is_comment && self.row.source[start..].starts_with('"');
            at = if is_quoted { self.take_quoted(start)? } else { self.row.take_bare(start)? };
            let row = &mut self.row;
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
