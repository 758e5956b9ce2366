//! Writes facts as CSV that loads again to the same facts.
//!
//! Text is quoted wherever the reader would trim, skip or doubt it, which is more often than the
//! `csv` crate can be told to, and guarded with `'` wherever it would be read as something else.

mod portable;
pub(super) mod staging;

use std::io::{self, BufWriter, Write};

use super::cell::{FORMULA_MARKS, GUARD, is_doubtful, is_numeric, unguarded};
use super::rows::row::{COMMENT_MARKS, is_padding};
use crate::value::ValueRef;
use crate::value::degree::Degree;
use crate::value::notation::Notation;
use crate::value::schema::names_beside_cost;
use crate::value::spelling::is_spelled;

/// Writes a header and then rows, in the order given.
pub(crate) struct FactWriter<W: Write> {
    out: BufWriter<W>,
    notation: Notation,
    /// The last degree and its spelling. Rows come best first, so degrees repeat.
    degree: Option<Degree>,
    spelling: String,
    /// The columns that are meant to be read as `term`, where text must not look like anything else.
    pub(crate) terms: Vec<usize>,
}

impl<W: Write> FactWriter<W> {
    pub(crate) fn new(out: W, columns: &[String], notation: Notation) -> io::Result<Self> {
        let out = BufWriter::with_capacity(64 << 10, out);
        let mut writer =
            FactWriter { out, notation, degree: None, spelling: String::new(), terms: Vec::new() };
        let columns = if notation.costs { &names_beside_cost(columns) } else { columns };
        for column in columns {
            writer.write_text(column)?;
            writer.out.write_all(b",")?;
        }
        writeln!(writer.out, "{}", notation.name())?;
        Ok(writer)
    }

    pub(crate) fn write(&mut self, tuple: &[ValueRef<'_>], degree: Degree) -> io::Result<()> {
        for (column, value) in tuple.iter().enumerate() {
            match *value {
                ValueRef::Int(int) => {
                    self.out.write_all(itoa::Buffer::new().format(int).as_bytes())
                }
                ValueRef::Real(_) => write!(self.out, "{value}"),
                ValueRef::Text(text) if !(self.terms.contains(&column) && is_spelled(text)) => {
                    self.write_text(text)
                }
                _ => self.write_text(&value.to_string()),
            }?;
            self.out.write_all(b",")?;
        }
        if self.degree.replace(degree) != Some(degree) {
            self.spelling = self.notation.spell(degree);
            self.spelling.push('\n');
        }
        self.out.write_all(self.spelling.as_bytes())
    }

    pub(crate) fn finish(mut self) -> io::Result<W> {
        self.out.flush()?;
        self.out.into_inner().map_err(io::IntoInnerError::into_error)
    }

    fn write_text(&mut self, text: &str) -> io::Result<()> {
        let is_guarded = (!self.notation.exact && text.starts_with(FORMULA_MARKS))
            || is_numeric(text)
            || unguarded(text).len() < text.len();
        let is_quoted = text.is_empty()
            || text.bytes().any(|byte| matches!(byte, b',' | b'"' | b';' | b'|' | ..b' '))
            || text.starts_with(|c| is_padding(c) || COMMENT_MARKS.contains(&c))
            || text.ends_with(is_padding)
            || is_doubtful(text);
        if is_quoted {
            self.out.write_all(b"\"")?;
        }
        if is_guarded {
            self.out.write_all(&[GUARD as u8])?;
        }
        if !is_quoted {
            return self.out.write_all(text.as_bytes());
        }
        for (at, piece) in text.split('"').enumerate() {
            if at > 0 {
                self.out.write_all(b"\"\"")?;
            }
            self.out.write_all(piece.as_bytes())?;
        }
        self.out.write_all(b"\"")
    }
}
