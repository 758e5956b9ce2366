//! Reads the ordinary rows of a table straight from the text, eight bytes at a time.
//!
//! An ordinary row is one line with a cell for each column, of which there is nothing to say. Any
//! other is left untouched for `rows` and `table`, which define what a row means.

use unicode_normalization::is_nfc;

use super::batch::Batch;
use super::cell::number::Places;
use super::layout::Format;
use super::rows::Position;
use super::rows::row::{BLANKS, COMMENT_MARKS, trimmed};
use super::table::Table;
use crate::diagnostic::limits;
use crate::value::ValueRef;
use crate::value::degree::{Degree, POWERS};
use crate::value::schema::{ColumnType, Measure};

/// A 1 in each byte.
const ONES: u64 = u64::MAX / 0xff;
const TENS: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

/// What a cell is tried as, before its end is known.
#[derive(Clone, Copy, PartialEq)]
enum Guess {
    Nothing,
    Integer,
    Degree,
}

/// A column of the file.
struct Field {
    /// The byte that follows its cells.
    end: u8,
    guess: Guess,
    argument: Option<usize>,
    is_degree: bool,
}

pub(super) struct Quick {
    /// Empty if no row of this file is ordinary.
    fields: Vec<Field>,
    delimiter: u8,
    quotes: bool,
    is_ascii: bool,
    /// The first cell of a row that may repeat the header.
    header: String,
}

impl Quick {
    pub(super) fn new(table: &Table<'_>, text: &str) -> Quick {
        let layout = table.layout;
        let (columns, delimiter) = (&layout.columns, layout.delimiter);
        let header = layout.header.iter().flatten().next().cloned().unwrap_or_default();
        let field = |at: usize| {
            let argument = columns.arguments.iter().position(|&column| column == at);
            let is_degree = columns.degree == Some(at);
            let guess = match (argument.map(|it| table.arguments[it].kind()), is_degree) {
                _ if at == 0 && header.starts_with(|c: char| c.is_ascii_digit() || c == '-') => {
                    Guess::Nothing
                }
                (Some(ColumnType::Any | ColumnType::Int | ColumnType::Number), false) => {
                    Guess::Integer
                }
                (None, true) if columns.measure == Measure::Degree => Guess::Degree,
                _ => Guess::Nothing,
            };
            let end = if at + 1 == columns.width { b'\n' } else { delimiter };
            Field { end, guess, argument, is_degree }
        };
        let applies = matches!(layout.format, Format::Table)
            && !matches!(delimiter, b'0'..=b'9' | b'.' | b'-' | b'"' | b'#' | b'%');
        let fields = (0..if applies { columns.width } else { 0 }).map(field).collect();
        Quick { fields, delimiter, quotes: layout.quotes, is_ascii: text.is_ascii(), header }
    }

    /// Reads rows up to the first that is not ordinary.
    pub(super) fn read(
        &self,
        table: &mut Table<'_>,
        text: &str,
        next: &mut Position,
        batch: &mut Batch<'_>,
    ) {
        let scratch = &mut String::new();
        while next.offset < text.len() && !self.fields.is_empty() {
            let Ok(line) = u32::try_from(next.lines_above + 1) else { return };
            let Some(offset) = self.row(table, text, next.offset, line, batch, scratch) else {
                table.arguments.iter_mut().for_each(|argument| argument.spellings.forget(line));
                return batch.abandon_row();
            };
            *next = Position { offset, lines_above: next.lines_above + 1 };
        }
    }

    /// Reads the row at `start`, and returns where the next begins.
    #[inline(always)]
    fn row(
        &self,
        table: &mut Table<'_>,
        text: &str,
        start: usize,
        line: u32,
        batch: &mut Batch<'_>,
        scratch: &mut String,
    ) -> Option<usize> {
        let (bytes, mut at, mut degree) = (text.as_bytes(), start, Degree::ONE);
        for field in &self.fields {
            if field.guess == Guess::Integer
                && let Some(argument) = field.argument
                && let Some((integer, end)) = integer(bytes, at)
                && bytes[end] == field.end
            {
                table.arguments[argument].spellings.add_simple(line, "", Places::default());
                batch.set(argument, ValueRef::Int(integer));
                at = end + 1;
            } else if field.guess == Guess::Degree
                && let Some((fraction, end)) = fraction(bytes, at)
                && bytes[end] == field.end
            {
                (degree, at) = (Degree::new(fraction), end + 1);
            } else {
                let (cell, is_quoted, end) = self.cell(text, at, field.end, scratch)?;
                if at == start && self.may_open_no_fact(cell, is_quoted) {
                    return None;
                }
                if let Some(argument) = field.argument {
                    let (reader, numbers) = (&mut table.arguments[argument], &mut table.numbers);
                    batch.set(argument, reader.read_quietly(cell, is_quoted, line, numbers)?);
                }
                if field.is_degree {
                    degree = table.numbers.measure(cell, table.layout.columns.measure).ok()?;
                }
                at = end + 1;
            }
        }
        batch.end_row(degree, line);
        Some(at)
    }

    /// Whether a row with this first cell may be blank, a comment or the header.
    #[inline(always)]
    fn may_open_no_fact(&self, cell: &str, is_quoted: bool) -> bool {
        cell.is_empty() || (!is_quoted && cell.starts_with(COMMENT_MARKS)) || cell == self.header
    }

    /// The cell at `at`, whether it is quoted, and where the byte `follower` ends it.
    #[inline(always)]
    fn cell<'t>(
        &self,
        text: &'t str,
        at: usize,
        follower: u8,
        scratch: &'t mut String,
    ) -> Option<(&'t str, bool, usize)> {
        let bytes = text.as_bytes();
        let is_quoted = self.quotes && bytes[at] == b'"';
        let (cell, end) = if is_quoted {
            match find(bytes, at + 1, b'"') {
                close if bytes[close] != b'"' => return None,
                close if bytes[close + 1] == b'"' => unescape(text, at + 1, scratch)?,
                close => (&text[at + 1..close], close + 1),
            }
        } else {
            let end = find(bytes, at, self.delimiter);
            let padded = &text[at..end];
            let cell = &padded[trimmed(padded)];
            (!self.quotes || !cell.starts_with('"')).then_some((cell, end))?
        };
        let is_ordinary = bytes[end] == follower
            && cell.len() <= limits::TEXT_BYTES
            && (!cell.is_empty() || self.delimiter != BLANKS)
            && (self.is_ascii || is_normal(cell));
        is_ordinary.then_some((cell, is_quoted, end))
    }
}

/// The quoted cell whose content begins at `at`, with each doubled quote once, and where it ends.
fn unescape<'s>(text: &str, mut at: usize, cell: &'s mut String) -> Option<(&'s str, usize)> {
    cell.clear();
    loop {
        let quote = find(text.as_bytes(), at, b'"');
        match text.as_bytes()[quote..] {
            [b'"', b'"', ..] => cell.push_str(&text[at..=quote]),
            [b'"', ..] => {
                cell.push_str(&text[at..quote]);
                return Some((cell, quote + 1));
            }
            _ => return None,
        }
        at = quote + 2;
    }
}

/// Whether a text is in NFC. Latin, Cyrillic and Han letters are told by their first bytes.
#[inline]
fn is_normal(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, ..0xcc | 0xd0 | 0xd1 | 0xe4..=0xe9)) || is_nfc(text)
}

/// The eight bytes at `at`, the first lowest, with zeros past the end.
#[inline(always)]
fn load(bytes: &[u8], at: usize) -> u64 {
    match bytes.get(at..at + 8).and_then(<[u8]>::first_chunk) {
        Some(&eight) => u64::from_le_bytes(eight),
        None => load_last(&bytes[at..]),
    }
}

#[cold]
fn load_last(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |eight, &byte| eight << 8 | u64::from(byte))
}

/// Where the next `wanted` byte or control character is. The last line break ends every search.
#[inline(always)]
fn find(bytes: &[u8], mut at: usize, wanted: u8) -> usize {
    // A borrow can mark a wrong byte, but only after a right one.
    let below = |eight: u64, bound: u64| eight.wrapping_sub(ONES * bound) & !eight & (ONES << 7);
    loop {
        let eight = load(bytes, at);
        let marks = below(eight, 0x20) | below(eight ^ (ONES * u64::from(wanted)), 1);
        if marks != 0 {
            return at + marks.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
}

/// The value and the count of the digits with which eight bytes begin.
#[inline(always)]
fn leading_digits(eight: u64) -> (u64, usize) {
    let values = eight ^ (ONES * u64::from(b'0'));
    let others = (values.wrapping_add(ONES * 0x76) | values) & (ONES << 7);
    let count = others.trailing_zeros() / 8;
    let digits = values.unbounded_shl(64 - 8 * count);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32, count as usize)
}

/// The value and the count of up to 16 digits at `at`.
#[inline(always)]
fn digits(bytes: &[u8], at: usize) -> (u64, usize) {
    let (high, count) = leading_digits(load(bytes, at));
    if count < 8 {
        return (high, count);
    }
    let (low, more) = leading_digits(load(bytes, at + 8));
    (high * TENS[more] + low, 8 + more)
}

/// A plainly spelled integer of up to 15 digits, and where it ends.
#[inline(always)]
fn integer(bytes: &[u8], at: usize) -> Option<(i64, usize)> {
    if bytes[at] == b'-' {
        let (value, count) = digits(bytes, at + 1);
        let is_plain = (1..16).contains(&count) && bytes[at + 1] != b'0';
        return is_plain.then(|| (-(value as i64), at + 1 + count));
    }
    let (value, count) = digits(bytes, at);
    let is_plain = (1..16).contains(&count) && (bytes[at] != b'0' || count == 1);
    is_plain.then_some((value as i64, at + count))
}

/// A degree like `0.25`, and where it ends. An `f64` holds 15 digits and their power of ten
/// exactly, so the quotient is rounded correctly.
#[inline(always)]
fn fraction(bytes: &[u8], at: usize) -> Option<(f64, usize)> {
    let (value, count) = bytes[at..].starts_with(b"0.").then(|| digits(bytes, at + 2))?;
    (1..16).contains(&count).then(|| (value as i64 as f64 / POWERS[count], at + 2 + count))
}
