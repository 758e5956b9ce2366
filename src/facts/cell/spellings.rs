//! Notices codes that an untyped column has read as numbers, such as `0E1`, or `3.10` beside `3.1`.
//!
//! The commonest cells, plainly spelled numbers, cost nothing here: no two of them are one value.
//! The other numbers are logged, and compared with the facts once the file is read, unless their
//! decimal places alone show that no value has two spellings.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::excerpt;
use super::number::Places;
use crate::diagnostic::{Diagnostic, Place};
use crate::value::read_number;

/// The size at which a column's log ends. Later lines are not checked.
const LOG_BYTES: usize = 32 << 20;
/// With more respelled numbers than this for each text, the texts are the odd ones out.
const NUMBERS_PER_TEXT: usize = 4;
/// For each logged number, how many ranks of values get a place in an array.
const RANKS: usize = 4;

#[derive(Default)]
pub(in crate::facts) struct Spellings {
    /// The line of each number that is not plainly spelled, in order, and where its cell ends.
    log: Vec<(u32, u32)>,
    /// Their cells, each followed by a line break.
    cells: String,
    /// By the decimal places that short numbers need, the set of those they are written with.
    places: [u16; 16],
    /// Whether the log has a number that `places` does not describe.
    has_others: bool,
    texts: usize,
    line_of_last_text: u32,
}

impl Spellings {
    #[inline]
    pub(super) fn add_text(&mut self, line: u32) {
        (self.texts, self.line_of_last_text) = (self.texts + 1, line);
    }

    #[inline]
    pub(in crate::facts) fn add_simple(&mut self, line: u32, cell: &str, places: Places) {
        self.places[places.needed] |= 1 << places.written;
        if places.needed < places.written || places.has_comma {
            self.add_to_log(line, cell);
        }
    }

    #[inline]
    pub(super) fn add_number(&mut self, line: u32, cell: &str) {
        // An integer too long for the quick reader is plain all the same.
        if cell.len() <= 15 || !cell.bytes().all(|byte| byte.is_ascii_digit()) {
            self.has_others = true;
            self.add_to_log(line, cell);
        }
    }

    #[inline]
    fn add_to_log(&mut self, line: u32, cell: &str) {
        if self.cells.len() < LOG_BYTES {
            self.cells.push_str(cell);
            self.cells.push('\n');
            self.log.push((line, self.cells.len() as u32));
        }
    }

    /// Takes back the cell of a line that will be read again.
    pub(in crate::facts) fn forget(&mut self, line: u32) {
        if self.log.pop_if(|last| last.0 == line).is_some() {
            self.cells.truncate(self.start(self.log.len()));
        }
        if self.line_of_last_text == line {
            (self.texts, self.line_of_last_text) = (self.texts - 1, 0);
        }
    }

    /// Adds the spellings of the lines that follow.
    pub(super) fn append(&mut self, next: Spellings) {
        self.places.iter_mut().zip(next.places).for_each(|(own, next)| *own |= next);
        self.has_others |= next.has_others;
        self.texts += next.texts;
        let length = self.cells.len();
        if length < LOG_BYTES {
            let fitting = next.log.partition_point(|&(_, end)| length + (end as usize) < LOG_BYTES);
            let taken = &next.log[..next.log.len().min(fitting + 1)];
            self.log.extend(taken.iter().map(|&(line, end)| (line, length as u32 + end)));
            self.cells.push_str(&next.cells[..next.start(taken.len())]);
        }
    }

    fn start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |previous| self.log[previous].1 as usize)
    }

    fn entry(&self, index: usize) -> (u32, &str) {
        let (line, end) = self.log[index];
        (line, &self.cells[self.start(index)..end as usize - 1])
    }

    fn logged(&self) -> impl Iterator<Item = (u32, &str)> {
        (0..self.log.len()).map(|index| self.entry(index))
    }

    /// Each fact's line and value, with its index in the log if it is there.
    fn beside<K>(
        &self,
        values: impl Iterator<Item = (u32, K)>,
    ) -> impl Iterator<Item = (u32, K, Option<usize>)> {
        let last = self.log.last().filter(|_| self.cells.len() >= LOG_BYTES);
        let (end, mut next) = (last.map_or(u32::MAX, |last| last.0), 0);
        values.take_while(move |&(line, _)| line < end).map(move |(line, value)| {
            // A row of degree 0 is logged, but is no fact.
            while self.log.get(next).is_some_and(|logged| logged.0 < line) {
                next += 1;
            }
            let index = self.log.get(next).filter(|logged| logged.0 == line).map(|_| next);
            next += usize::from(index.is_some());
            (line, value, index)
        })
    }

    /// The first cell whose value is spelled in another way too.
    fn merged<K: Eq + Hash, I: Iterator<Item = (u32, K)>>(
        &self,
        values: impl Fn() -> I,
        rank: impl Fn(&K) -> Option<usize>,
    ) -> Option<(u32, String)> {
        if !self.has_others && self.places.iter().all(|written| written.count_ones() < 2) {
            return None;
        }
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
        // For each value, one more than its first index in the log, or 0.
        let (mut ranked, mut hashed) = (vec![0u32; RANKS * self.log.len()], FxHashMap::default());
        let rank = |value: &K| rank(value).filter(|&rank| rank < RANKS * self.log.len());
        let mut has_plain = false;
        for (_, value, index) in self.beside(values()) {
            let Some(index) = index else {
                has_plain = true;
                continue;
            };
            let slot = match rank(&value) {
                Some(rank) => &mut ranked[rank],
                None => hashed.entry(value).or_default(),
            };
            if *slot == 0 {
                *slot = index as u32 + 1;
            }
            let first = *slot as usize - 1;
            if first != index && self.entry(first).1 != self.entry(index).1 {
                let (first_line, first) = self.entry(first);
                return Some(describe(self.entry(index), first_line, Some(first)));
            }
        }
        let mut plain =
            self.beside(values()).take_while(|_| has_plain).filter(|(.., index)| index.is_none());
        plain.find_map(|(line, value, _)| {
            let slot = rank(&value).map_or_else(|| hashed.get(&value), |rank| ranked.get(rank))?;
            let first = self.entry(slot.checked_sub(1)? as usize);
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
pub(in crate::facts) struct ColumnSpellings {
    pub(super) spellings: Spellings,
    /// The file and the column.
    pub(super) place: Place,
    pub(super) name: String,
    /// How to make the column text.
    pub(super) advice: String,
}

impl ColumnSpellings {
    /// Warns if the column seems to hold codes. `values` gives the line of each fact in the file's
    /// order, and its value in this column under any key that tells values apart. `rank` may
    /// number some keys densely, which spares hashing them.
    pub(in crate::facts) fn misread_codes<K: Eq + Hash, I: Iterator<Item = (u32, K)>>(
        &self,
        values: impl Fn() -> I,
        rank: impl Fn(&K) -> Option<usize>,
    ) -> Option<Diagnostic> {
        if self.spellings.log.is_empty() {
            return None;
        }
        let (line, problem) =
            self.spellings.merged(values, rank).or_else(|| self.spellings.among_texts())?;
        let place = Place::new(&self.place.file, line as usize, self.place.column);
        let warning = Diagnostic::warning(format!("in {}, {problem}", self.name)).at(place);
        Some(warning.with_hint(format!("if these are codes, {}", self.advice)))
    }
}
