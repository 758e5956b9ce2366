//! Notices codes that an untyped column has read as numbers, such as `0E1`, or `3.10` beside `3.1`.
//!
//! The commonest cells, plainly spelled numbers, cost nothing here: no two of them are one value.
//! The other numbers are logged, and compared with the facts once the file is read. The logs of
//! consecutive parts of a file need only be appended.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::excerpt;
use crate::diagnostic::{Diagnostic, Place};
use crate::value::read_number;

/// The size at which a column's log ends. Later lines are not checked.
const LOG_BYTES: usize = 32 << 20;
/// With more respelled numbers than this for each text, the texts are the odd ones out.
const NUMBERS_PER_TEXT: usize = 4;

#[derive(Default)]
pub(super) struct Spellings {
    /// The line of each number that is not plainly spelled, in order.
    lines: Vec<u32>,
    /// Their cells, each followed by a line break.
    cells: String,
    texts: usize,
}

impl Spellings {
    #[inline]
    pub(super) fn add_text(&mut self) {
        self.texts += 1;
    }

    #[inline]
    pub(super) fn add_number(&mut self, line: u32, cell: &str) {
        // An integer too long for the quick reader is plain all the same.
        let is_plain = cell.len() > 15 && cell.bytes().all(|byte| byte.is_ascii_digit());
        if !is_plain && self.cells.len() < LOG_BYTES {
            self.lines.push(line);
            self.cells.push_str(cell);
            self.cells.push('\n');
        }
    }

    fn logged(&self) -> impl Iterator<Item = (u32, &str)> {
        self.lines.iter().copied().zip(self.cells.split('\n'))
    }

    /// Each fact's line and value, with its cell if that is logged.
    fn beside<K>(
        &self,
        values: impl Iterator<Item = (u32, K)>,
    ) -> impl Iterator<Item = (u32, K, Option<&str>)> {
        let end = self.lines.last().copied().filter(|_| self.cells.len() >= LOG_BYTES);
        let mut logged = self.logged().peekable();
        values.take_while(move |&(line, _)| line < end.unwrap_or(u32::MAX)).map(
            move |(line, value)| {
                // A row of degree 0 is logged, but is no fact.
                while logged.next_if(|&(at, _)| at < line).is_some() {}
                (line, value, logged.next_if(|&(at, _)| at == line).map(|(_, cell)| cell))
            },
        )
    }

    /// The first cell whose value is spelled in another way too.
    fn merged<K: Eq + Hash, I: Iterator<Item = (u32, K)>>(
        &self,
        values: impl Fn() -> I,
    ) -> Option<(u32, String)> {
        let describe = |(line, cell): (u32, &str), other_line: u32, other: Option<&str>| {
            let other = other.map_or("the cell".to_owned(), excerpt);
            (
                line,
                format!(
                    "{} is read as the same number as {other} on line {other_line}",
                    excerpt(cell)
                ),
            )
        };
        let mut firsts = FxHashMap::default();
        let mut has_others = false;
        for (line, value, cell) in self.beside(values()) {
            let Some(cell) = cell else {
                has_others = true;
                continue;
            };
            let &mut (first_line, first) = firsts.entry(value).or_insert((line, cell));
            if first != cell {
                return Some(describe((line, cell), first_line, Some(first)));
            }
        }
        let mut others =
            self.beside(values()).take_while(|_| has_others).filter(|(.., cell)| cell.is_none());
        others.find_map(|(line, value, _)| {
            let &first = firsts.get(&value)?;
            Some(describe(first, line, printed(first.1).as_deref()))
        })
    }

    /// The first number that would be printed otherwise, if the column also holds texts.
    fn among_texts(&self) -> Option<(u32, String)> {
        if self.texts == 0 {
            return None;
        }
        let mut respelled = self.logged().filter_map(|(line, cell)| {
            Some((line, cell, printed(cell).filter(|printed| printed != cell)?))
        });
        let (line, cell, printed) = respelled.next()?;
        respelled.nth(NUMBERS_PER_TEXT * self.texts - 1).is_none().then(|| {
            (
                line,
                format!(
                    "{} stands among texts, but is read as the number {printed}",
                    excerpt(cell)
                ),
            )
        })
    }
}

/// How the cell's number is printed, unless that depends on the file's decimal mark.
fn printed(cell: &str) -> Option<String> {
    read_number(cell).ok().map(|number| number.to_string())
}

/// The spellings in one column of a file that has been read.
pub(crate) struct ColumnSpellings {
    pub(super) spellings: Spellings,
    /// The file and the column.
    pub(super) place: Place,
    pub(super) name: String,
    /// How to make the column text.
    pub(super) advice: String,
}

impl ColumnSpellings {
    /// Warns if the column seems to hold codes. `values` gives the line of each fact in the file's
    /// order, and its value in this column under any key that tells values apart.
    pub(crate) fn misread_codes<K: Eq + Hash, I: Iterator<Item = (u32, K)>>(
        &self,
        values: impl Fn() -> I,
    ) -> Option<Diagnostic> {
        if self.spellings.lines.is_empty() {
            return None;
        }
        let (line, problem) =
            self.spellings.merged(values).or_else(|| self.spellings.among_texts())?;
        let place = Place::new(&self.place.file, line as usize, self.place.column);
        let warning = Diagnostic::warning(format!("in {}, {problem}", self.name)).at(place);
        Some(warning.with_hint(format!("if these are codes, {}", self.advice)))
    }
}
