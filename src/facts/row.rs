//! One row of a table: its cells, each trimmed or unquoted, and where each stands in the file.

use std::ops::Range;

use csv::StringRecord;

use crate::diagnostic::{Diagnostic, Place};

/// The delimiter that stands for any run of spaces and tabs.
pub(super) const BLANKS: u8 = b' ';
/// The characters that may open a comment.
pub(super) const COMMENT_MARKS: [char; 2] = ['#', '%'];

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

pub(super) struct Span {
    pub(super) content: Range<usize>,
    /// Where the cell lies in the row as it was written.
    pub(super) source: Range<usize>,
    pub(super) quoted: bool,
}

/// One row: a line, or several if a quoted cell holds line breaks.
#[derive(Default)]
pub(super) struct Row {
    pub(super) file: String,
    pub(super) delimiter: u8,
    pub(super) line: usize,
    pub(super) last_line: usize,
    pub(super) is_comment: bool,
    pub(super) record: StringRecord,
    /// The row as it was written, and its cells' contents. Both are empty if `record` suffices.
    pub(super) source: String,
    pub(super) contents: String,
    pub(super) cells: Vec<Span>,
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

    pub(super) fn separator(&self) -> char {
        char::from(self.delimiter)
    }

    /// An error in the cell that is being read, which begins at `at` in the source.
    pub(super) fn fault(&self, at: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.place_of(self.cells.len(), Some(at..at)))
    }

    /// Takes the cells as the `csv` crate split them, unless a quote does more than enclose one.
    #[inline]
    pub(super) fn split_plainly(&mut self, has_quotes: bool) -> bool {
        let mut start = 0;
        for (index, cell) in self.record.iter().enumerate() {
            let Range { start: from, end: to } = trimmed(cell);
            let quoted = match &cell.as_bytes()[from..to] {
                _ if !has_quotes => false,
                [b'"', inner @ .., b'"'] if inner.iter().all(|&byte| byte != b'"') => true,
                [b'"', ..] => return false,
                _ => false,
            };
            let content = start + from + usize::from(quoted)..start + to - usize::from(quoted);
            let source = start + from + index..start + to + index;
            self.cells.push(Span { content, source, quoted });
            start += cell.len();
        }
        true
    }

    /// Takes the unquoted cell at `at`, and returns where it ends.
    pub(super) fn take_bare(&mut self, at: usize) -> Result<usize, Diagnostic> {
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

    pub(super) fn skip_padding(&self, at: usize) -> usize {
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

pub(super) fn join(record: &StringRecord, separator: char, line: &mut String) {
    for cell in record {
        line.push_str(cell);
        line.push(separator);
    }
    line.pop();
}
