//! Standard output, and how results are to look on it.

mod chain;
mod fit;
mod grammar;
mod grid;
mod proof;
mod relations;
mod replies;
mod tree;

use std::borrow::Cow;
use std::io::{self, BufWriter, StdoutLock, Write};

use gradus::{Cancel, Degree, Notation};

use crate::session::json::Json;

use super::arguments::Format;
use super::console::{Console, escape_controls, has_colour};

pub(super) struct Printer {
    out: BufWriter<StdoutLock<'static>>,
    pub(super) format: Format,
    pub(super) notation: Notation,
    has_colour: bool,
    pub(super) console: Console,
    /// Once this is cancelled, writing fails, so that a long listing can be stopped.
    pub(super) cancel: Cancel,
}

/// The parameters of an ANSI escape.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Style(&'static str);

impl Style {
    pub(super) const PLAIN: Style = Style("");
    pub(super) const BOLD: Style = Style("1");
    pub(super) const DIM: Style = Style("2");
    pub(super) const RISE: Style = Style("32");
    pub(super) const FALL: Style = Style("31");
    pub(super) const MARK: Style = Style("33");
}

impl Printer {
    pub(super) fn new(format: Format, notation: Notation, console: Console) -> Printer {
        let has_colour = has_colour(&io::stdout()) && format == Format::Table;
        Printer {
            out: BufWriter::with_capacity(1 << 16, io::stdout().lock()),
            format,
            notation,
            has_colour,
            console,
            cancel: Cancel::new(),
        }
    }

    pub(super) fn json(&self) -> Json {
        Json { notation: self.notation }
    }

    pub(super) fn degree(&self, degree: Degree) -> String {
        self.notation.spell(degree)
    }

    pub(super) fn paint<'a>(&self, style: Style, text: impl Into<Cow<'a, str>>) -> Cow<'a, str> {
        let text = text.into();
        if self.has_colour && style != Style::PLAIN {
            format!("\x1b[{}m{text}\x1b[0m", style.0).into()
        } else {
            text
        }
    }

    pub(super) fn line(&mut self, style: Style, text: &str) -> io::Result<()> {
        let painted = self.paint(style, escape_controls(text));
        writeln!(self, "{painted}")
    }

    /// A sentence for people, which in CSV would be taken for a row, and so goes to standard error.
    pub(super) fn remark(&mut self, style: Style, text: &str) -> io::Result<()> {
        if self.format == Format::Table {
            return self.line(style, text);
        }
        self.flush()?;
        self.console.note(&escape_controls(text));
        Ok(())
    }
}

pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl Write for Printer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.cancel.is_cancelled() {
            return Err(io::Error::other("cancelled"));
        }
        self.console.clear_progress();
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.console.clear_progress();
        self.out.flush()
    }
}
