//! The text of a program or a command, and places within it.

use crate::diagnostic::{Diagnostic, Place};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Span {
    pub(crate) fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
    line_starts: Vec<usize>,
    /// The files whose text follows that of the first, each with the number of lines before it.
    included: Vec<(usize, String)>,
}

impl Source {
    pub(crate) fn new(name: &str, text: String) -> Source {
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        Source { name: name.to_owned(), text, line_starts, included: Vec::new() }
    }

    /// Adds the text of another file, and returns where it starts.
    pub(crate) fn append(&mut self, name: &str, text: &str) -> usize {
        let start = self.text.len() + 1;
        self.included.push((self.line_starts.len(), name.to_owned()));
        self.line_starts.push(start);
        self.line_starts.extend(text.match_indices('\n').map(|(at, _)| start + at + 1));
        self.text.extend(["\n", text]);
        start
    }

    /// The file in which the span starts, and the line there, counted from 1.
    pub(crate) fn file_and_line(&self, span: Span) -> (&str, usize) {
        let line = self.line(span);
        let file = self.included.iter().rfind(|(before, _)| *before < line);
        file.map_or((&self.name, line), |(before, name)| (name, line - before))
    }

    fn line(&self, span: Span) -> usize {
        self.line_starts.partition_point(|&start| start <= span.start)
    }

    pub(crate) fn slice(&self, span: Span) -> &str {
        &self.text[span.start..span.end]
    }

    pub(crate) fn place(&self, span: Span) -> Place {
        let line = self.line(span);
        let start = self.line_starts[line - 1];
        let end = self.line_starts.get(line).map_or(self.text.len(), |next| next - 1);
        let column = self.text[start..span.start].chars().count() + 1;
        let (file, line) = self.file_and_line(span);
        Place::new(file, line, column)
            .showing(&self.text[start..end], span.start - start..span.end - start)
    }

    pub(crate) fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.place(span))
    }

    pub(crate) fn warning(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::warning(message).at(self.place(span))
    }
}
