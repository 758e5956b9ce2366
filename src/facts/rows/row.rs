//! One row of a table: its cells, each trimmed or unquoted, and where each stands in the file.

use std::ops::Range;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::diagnostic::{Diagnostic, Place};

/// The delimiter that stands for any run of spaces and tabs.
pub(in crate::facts) const BLANKS: u8 = b' ';
/// The characters that may open a comment.
pub(in crate::facts) const COMMENT_MARKS: [char; 2] = ['#', '%'];

/// Whether the character is dropped from either end of an unquoted cell.
pub(in crate::facts) fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

/// Whether a line begins as a comment does and a value hardly would: `# `, `%% ` or a lone `#`.
pub(in crate::facts) fn opens_comment(line: &str, is_whole: bool) -> bool {
    line.trim_start().strip_prefix(COMMENT_MARKS).is_some_and(|rest| {
        let rest = rest.trim_start_matches(COMMENT_MARKS);
        rest.starts_with(' ') || (is_whole && rest.trim().is_empty())
    })
}

pub(in crate::facts) struct Span {
    pub(in crate::facts) content: Range<usize>,
    /// Where the cell lies in the row as it was written.
    pub(in crate::facts) source: Range<usize>,
    pub(in crate::facts) quoted: bool,
}

/// One row: a line, or several if a quoted cell holds line breaks.
#[derive(Default)]
pub(in crate::facts) struct Row {
    pub(in crate::facts) file: String,
    pub(in crate::facts) delimiter: u8,
    pub(in crate::facts) line: usize,
    pub(in crate::facts) last_line: usize,
    pub(in crate::facts) is_comment: bool,
    /// The row as it was written, and its cells' contents.
    pub(in crate::facts) source: String,
    pub(in crate::facts) contents: String,
    pub(in crate::facts) cells: Vec<Span>,
}

impl Row {
    pub(in crate::facts) fn width(&self) -> usize {
        self.cells.len()
    }

    /// The line, as a fact records it.
    #[inline]
    pub(in crate::facts) fn number(&self) -> u32 {
        u32::try_from(self.line).unwrap_or(u32::MAX)
    }

    /// A cell past the end of the row is empty.
    #[inline]
    pub(in crate::facts) fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |span| &self.contents[span.content.clone()])
    }

    pub(in crate::facts) fn is_quoted(&self, index: usize) -> bool {
        self.cells.get(index).is_some_and(|span| span.quoted)
    }

    /// The width without the empty cells at the end.
    #[inline]
    pub(in crate::facts) fn filled(&self) -> usize {
        self.cells.iter().rposition(|span| !span.content.is_empty()).map_or(0, |last| last + 1)
    }

    /// Like [`Row::filled`], but a `""` among the first `arity` cells counts: it is empty text.
    #[inline]
    pub(in crate::facts) fn extent(&self, arity: usize) -> usize {
        let counts =
            |(at, span): (usize, &Span)| !span.content.is_empty() || (span.quoted && at < arity);
        self.cells.iter().enumerate().rposition(counts).map_or(0, |last| last + 1)
    }

    /// Whether the row begins with an unquoted `#` or `%`, as a comment or as data.
    #[inline]
    pub(in crate::facts) fn is_marked(&self) -> bool {
        matches!(self.cell(0).as_bytes().first(), Some(b'#' | b'%')) && !self.is_quoted(0)
    }

    /// Whether quotes that were meant as text may have joined several rows into this one: each
    /// of its lines has the `width` of a row, or a quote is a whole cell between tabs or blanks.
    pub(in crate::facts) fn may_hide_rows(&self, width: usize) -> bool {
        let cells = |line: &str| match self.delimiter {
            BLANKS => line.split_whitespace().count(),
            _ => line.split(self.separator()).count(),
        };
        let lines = self.source.lines();
        let lines = lines.filter(|line| !line.trim().is_empty() && !opens_comment(line, true));
        let is_even = |width| width > 1 && lines.clone().all(|line| cells(line) == width);
        let is_lone_quote = |span: &Span| {
            let cell = &self.source[span.source.clone()];
            cell.contains('\n') && cell[1..].starts_with(['\n', self.separator()])
        };
        let quoted = || self.cells.iter().filter(|span| span.quoted);
        (lines.clone().count() > 1 && (is_even(width) || is_even(self.width())))
            || (matches!(self.delimiter, b'\t' | BLANKS) && quoted().any(is_lone_quote))
    }

    pub(in crate::facts) fn place(&self, index: usize) -> Place {
        self.place_of(index, self.cells.get(index).map(|span| span.source.clone()))
    }

    pub(in crate::facts) fn whole_place(&self) -> Place {
        self.place_of(0, self.cells.last().map(|last| 0..last.source.end))
    }

    fn place_of(&self, index: usize, marked: Option<Range<usize>>) -> Place {
        let source = &self.source;
        let marked = marked.unwrap_or(source.len()..source.len());
        let before = &source[..marked.start];
        let start = before.rfind('\n').map_or(0, |at| at + 1);
        let line = source[start..].lines().next().unwrap_or_default();
        Place::new(&self.file, self.line + before.matches('\n').count(), index + 1)
            .showing(line, marked.start - start..marked.end.max(marked.start + 1) - start)
    }

    pub(in crate::facts) fn separator(&self) -> char {
        char::from(self.delimiter)
    }

    /// An error in the cell that is being read, which begins at `at` in the source.
    pub(in crate::facts) fn fault(&self, at: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.place_of(self.cells.len(), Some(at..at)))
    }

    /// Takes the cells between the delimiters, unless a quote does more than enclose one.
    #[inline]
    pub(in crate::facts) fn split_plainly(&mut self, has_quotes: bool) -> bool {
        let mut start = 0;
        self.contents.clone_from(&self.source);
        for cell in self.source.as_bytes().split(|&byte| byte == self.delimiter) {
            let cell = &self.source[start..start + cell.len()];
            let Range { start: from, end: to } = trimmed(cell);
            let quoted = match &cell.as_bytes()[from..to] {
                _ if !has_quotes => false,
                [b'"', inner @ .., b'"'] if inner.iter().all(|&byte| byte != b'"') => true,
                [b'"', ..] => return false,
                _ => false,
            };
            let content = start + from + usize::from(quoted)..start + to - usize::from(quoted);
            let source = start + from..start + to;
            self.cells.push(Span { content, source, quoted });
            start += cell.len() + 1;
        }
        true
    }

    /// Takes the unquoted cell at `at`, and returns where it ends.
    pub(in crate::facts) fn take_bare(&mut self, at: usize) -> Result<usize, Diagnostic> {
        let rest = &self.source[at..];
        let is_end = |byte| byte == self.delimiter || (byte == b'\t' && self.delimiter == BLANKS);
        let length = rest.bytes().position(is_end).unwrap_or(rest.len());
        let cell = rest[..length].trim_end_matches(is_padding);
        if cell.bytes().any(|byte| byte == b'\r' || byte == 0) {
            let fault = self.fault(at, "this cell holds a carriage return or a zero byte");
            return Err(fault.with_hint("the file is damaged, or mixes kinds of line break"));
        }
        self.push_source(at..at + cell.len());
        Ok(at + length)
    }

    /// Adds a part of the source as a cell.
    pub(in crate::facts) fn push_source(&mut self, source: Range<usize>) {
        let start = self.contents.len();
        self.contents.push_str(&self.source[source.clone()]);
        self.cells.push(Span { content: start..self.contents.len(), source, quoted: false });
    }

    /// Adds a cell that stands for a part of the source.
    pub(in crate::facts) fn push(&mut self, content: &str, source: Range<usize>, quoted: bool) {
        let start = self.contents.len();
        self.contents.push_str(content);
        self.cells.push(Span { content: start..self.contents.len(), source, quoted });
    }

    /// Brings the cell that was added last to NFC. Done to a whole line, that could make a
    /// delimiter of another character, or merge one with an accent.
    pub(in crate::facts) fn normalise_last(&mut self) {
        let Some(Span { content, .. }) = self.cells.last_mut() else { return };
        let cell = &self.contents[content.clone()];
        if !cell.is_ascii() && !is_nfc(cell) {
            let normal: String = cell.nfc().collect();
            self.contents.replace_range(content.clone(), &normal);
            content.end = content.start + normal.len();
        }
    }

    pub(in crate::facts) fn skip_padding(&self, at: usize) -> usize {
        let skips = |c| is_padding(c) && (self.delimiter == BLANKS || c != self.separator());
        self.source.len() - self.source[at..].trim_start_matches(skips).len()
    }
}

/// Where a cell lies within its padding.
#[inline]
pub(in crate::facts) fn trimmed(cell: &str) -> Range<usize> {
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
