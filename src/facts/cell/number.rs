//! The spellings of numbers in cells. Each is brought to the form that a program would use, and
//! read as it would be there.

use crate::value::degree::{Degree, FLOOR, POWERS};
use crate::value::notation::{NoDegree, written_cost};
use crate::value::schema::Measure;
use crate::value::{NumeralError, ValueRef, read_number};

/// What is known of a file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::facts) enum Decimal {
    /// A point is a decimal mark, and a comma among digits is ambiguous.
    Unknown,
    /// Declared: a comma separates thousands.
    Point,
    /// Declared: a point separates thousands.
    Comma,
    /// Seen in the file: a comma is a decimal mark, and a point alone is ambiguous.
    SeenComma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::facts) enum Reading {
    Number(ValueRef<'static>),
    /// A number whose value depends on the decimal mark.
    Ambiguous,
    Text,
}

/// The quick way for the commonest cells: up to 15 digits, with at most a minus and a mark.
/// Gives the digits and how many follow the mark; an `f64` holds both the digits and that power
/// of ten exactly, so their quotient is rounded correctly.
#[inline]
fn short(cell: &str, mark: u8) -> Option<(i64, usize)> {
    let digits = cell.as_bytes().strip_prefix(b"-").unwrap_or(cell.as_bytes());
    if digits.len() > 15
        || matches!(digits, [] | [b'0', b'0'..=b'9', ..] | [.., b'.' | b','] | [b',', ..])
    {
        return None;
    }
    let (mut mantissa, mut places) = (0, 0);
    for (at, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => mantissa = mantissa * 10 + i64::from(byte - b'0'),
            _ if byte == mark && places == 0 => places = digits.len() - at - 1,
            _ => return None,
        }
    }
    Some((if digits.len() < cell.len() { -mantissa } else { mantissa }, places))
}

/// The digits after the point of a short number: `1.50` needs one, and is written with two.
#[derive(Clone, Copy, Default)]
pub(in crate::facts) struct Places {
    pub(super) needed: usize,
    pub(super) written: usize,
    pub(super) has_comma: bool,
}

/// A quick look that tells most words, dates and times from anything like a number.
#[inline]
pub(super) fn is_surely_text(cell: &str) -> bool {
    let bytes = cell.as_bytes();
    let digits = bytes.iter().take_while(|byte| byte.is_ascii_digit()).count();
    match bytes[digits..] {
        [b'e' | b'E', ..] if digits > 0 => bytes[digits + 1..].iter().any(u8::is_ascii_alphabetic),
        [b'-', b'0'..=b'9', ..] => digits > 0,
        // The other first bytes of UTF-8 may begin a currency, a minus, a space or a wide digit.
        [b'a'..=b'z' | b'A'..=b'Z' | b'/' | b':' | b'_' | 0xc3..=0xe1 | 0xe3..=0xee, ..] => true,
        _ => false,
    }
}

/// A number taken apart: `-1,234.50e3` has the whole part `1,234` and the fraction `50`.
struct Parts<'a> {
    negative: bool,
    whole: &'a str,
    fraction: Option<&'a str>,
    exponent: Option<i32>,
    is_grouped: bool,
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

impl<'a> Parts<'a> {
    fn of(cell: &'a str, mark: char) -> Option<Parts<'a>> {
        let unsigned = cell.strip_prefix(['-', '\u{2212}']);
        let negative = unsigned.is_some();
        let rest = unsigned.unwrap_or(cell);
        let (rest, exponent) = match rest.split_once(['e', 'E']) {
            Some((rest, exponent)) => (rest, Some(exponent.parse().ok()?)),
            None => (rest, None),
        };
        let (whole, fraction) = rest.split_once(mark).map_or((rest, None), |(w, f)| (w, Some(f)));
        let is_grouped = !is_digits(whole);
        let separator = if mark == '.' { ',' } else { '.' };
        let is_sound = (!is_grouped || is_in_thousands(whole, separator))
            && fraction.is_none_or(is_digits)
            && whole.len() + fraction.map_or(0, str::len) > 0;
        is_sound.then_some(Parts { negative, whole, fraction, exponent, is_grouped })
    }

    /// Whether the spelling is rather that of a code: `007`, `5.`, `,5` or `192.168.100.200`.
    fn is_code(&self, mark: char) -> bool {
        (self.whole.len() > 1 && self.whole.starts_with('0'))
            || self.fraction == Some("")
            || (mark == ',' && self.whole.is_empty())
            || (self.fraction.is_none() && self.whole.matches('.').count() > 1)
    }

    /// The value of the number times `10^shift`.
    fn value(&self, shift: i32, scratch: &mut String) -> Result<ValueRef<'static>, NumeralError> {
        self.spell(shift, scratch);
        read_number(scratch)
    }

    /// Writes the number times `10^shift` as a program would.
    fn spell(&self, shift: i32, scratch: &mut String) {
        scratch.clear();
        scratch.push_str(if self.negative { "-0" } else { "0" });
        scratch.extend(self.whole.chars().filter(char::is_ascii_digit));
        if self.fraction.is_some() || self.exponent.is_some() || shift != 0 {
            scratch.extend([".", self.fraction.unwrap_or_default(), "e"]);
            let exponent = self.exponent.unwrap_or(0).saturating_add(shift);
            scratch.push_str(itoa::Buffer::new().format(exponent));
        }
    }
}

fn is_in_thousands(whole: &str, separator: char) -> bool {
    let mut groups = whole.split(separator);
    let leads = |first: &str| (1..=3).contains(&first.len()) && !first.starts_with('0');
    groups.next().is_some_and(|first| leads(first) && is_digits(first))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Whether the text is a number as a spreadsheet displays one: `$5`, `(5)`, `5-`, `5%`, `5 000`.
pub(in crate::facts) fn is_formatted(text: &str) -> bool {
    let core = text.trim_matches(['$', '€', '£', '¥', '%', '(', ')', ' ', '\u{a0}']);
    let core = core.strip_suffix('-').unwrap_or(core);
    let whole = core.split(['.', ',']).next().unwrap_or_default().trim_start_matches('-');
    let is_spaced = |gap| whole.contains(gap) && is_in_thousands(whole, gap);
    (core.len() < text.len() && Parts::of(core, '.').or_else(|| Parts::of(core, ',')).is_some())
        || (whole.len() > 4 && [' ', '\u{a0}', '\u{202f}', '\''].into_iter().any(is_spaced))
        || (!core.is_empty() && core.chars().all(|c| matches!(c, '０'..='９' | '．')))
}

/// The decimal mark of a cell that is a number under only one of them.
pub(in crate::facts) fn evident_mark(cell: &str) -> Option<char> {
    let cell = without_percent(cell).0;
    let reads = |mark| Parts::of(cell, mark).is_some_and(|parts| !parts.is_code(mark));
    match (reads('.'), reads(',')) {
        (true, false) => Some('.'),
        (false, true) => Some(','),
        _ => None,
    }
}

/// The cell without a percent sign, and the power of ten that the sign stands for.
fn without_percent(cell: &str) -> (&str, i32) {
    cell.strip_suffix('%').map_or((cell, 0), |rest| (rest.trim_end(), -2))
}

/// Reads numbers under one decimal mark, without allocating for each.
pub(in crate::facts) struct Numbers {
    decimal: Decimal,
    scratch: String,
}

impl Numbers {
    pub(in crate::facts) fn new(decimal: Decimal) -> Numbers {
        Numbers { decimal, scratch: String::new() }
    }

    /// Whether an option has settled the decimal mark.
    pub(in crate::facts) fn is_declared(&self) -> bool {
        matches!(self.decimal, Decimal::Point | Decimal::Comma)
    }

    #[inline]
    fn mark(&self) -> u8 {
        if matches!(self.decimal, Decimal::Unknown | Decimal::Point) { b'.' } else { b',' }
    }

    /// Reads a short number like `-12` or `1.50`. Also gives its decimal places, which tell it from
    /// every other such spelling of the number.
    #[inline]
    pub(super) fn simple(&self, cell: &str) -> Option<(ValueRef<'static>, Places)> {
        let (mut mantissa, written) = short(cell, self.mark())?;
        let is_odd = matches!(cell.as_bytes(), [b'.', ..] | [b'-', b'.', ..])
            || (mantissa == 0 && cell.starts_with('-'));
        if is_odd {
            return None;
        }
        let mut needed = written;
        while needed > 0 && mantissa % 10 == 0 {
            (mantissa, needed) = (mantissa / 10, needed - 1);
        }
        let number = match needed {
            0 => ValueRef::Int(mantissa),
            _ => ValueRef::Real((mantissa as f64 / POWERS[needed]).into()),
        };
        Some((number, Places { needed, written, has_comma: written > 0 && self.mark() == b',' }))
    }

    /// Reads a cell of an untyped column, where `007`, `+49` and over-long integers are text.
    #[inline]
    pub(in crate::facts) fn untyped(&mut self, cell: &str) -> Reading {
        match cell.as_bytes().first() {
            Some(b'0'..=b'9' | b'-' | b'.' | 0xe2) => {
                self.quick(cell).unwrap_or_else(|| self.read(cell, 0, false))
            }
            _ => Reading::Text,
        }
    }

    /// Reads a cell that is declared to be a number, and so may have a plus or a percent sign.
    #[inline]
    pub(in crate::facts) fn typed(&mut self, cell: &str) -> Reading {
        self.quick(cell).unwrap_or_else(|| {
            let (cell, shift) = without_percent(without_plus(cell.trim()));
            self.read(cell, shift, true)
        })
    }

    #[inline]
    fn quick(&self, cell: &str) -> Option<Reading> {
        match short(cell, self.mark()) {
            Some((integer, 0)) => Some(Reading::Number(ValueRef::Int(integer))),
            Some((mantissa, places)) => {
                ValueRef::number(mantissa as f64 / POWERS[places]).map(Reading::Number)
            }
            None => self.long(cell),
        }
    }

    /// A number with too many digits for [`short`], as programs print them.
    fn long(&self, cell: &str) -> Option<Reading> {
        let digits = cell.strip_prefix('-').unwrap_or(cell).as_bytes();
        if !matches!(digits, [b'1'..=b'9', ..] | [b'0', b'.', ..]) {
            return None;
        }
        let has_points = self.mark() == b'.';
        let is_plain = match digits.iter().position(|&byte| byte == b'.') {
            Some(point) => has_points && digits.get(point + 1).is_some_and(u8::is_ascii_digit),
            None => true,
        };
        read_number(cell).ok().filter(|_| is_plain).map(Reading::Number)
    }

    fn read(&mut self, cell: &str, shift: i32, is_typed: bool) -> Reading {
        let (mark, other) = match self.decimal {
            Decimal::Unknown | Decimal::Point => ('.', ','),
            Decimal::Comma | Decimal::SeenComma => (',', '.'),
        };
        let under = |mark| Parts::of(cell, mark).filter(|parts| is_typed || !parts.is_code(mark));
        let Some(parts) = under(mark) else {
            let is_settled = self.decimal == Decimal::Point || under(other).is_none();
            return if is_settled { Reading::Text } else { Reading::Ambiguous };
        };
        let is_whole = parts.fraction.is_none() && parts.exponent.is_none();
        match self.decimal {
            Decimal::Unknown if parts.is_grouped => Reading::Ambiguous,
            Decimal::SeenComma if parts.is_grouped && is_whole => Reading::Ambiguous,
            _ => match parts.value(shift, &mut self.scratch) {
                Err(NumeralError::LongInteger(nearest)) if is_typed => ValueRef::number(nearest),
                number => number.ok(),
            }
            .map_or(Reading::Text, Reading::Number),
        }
    }

    /// Reads a degree or a cost. An infinite cost is the degree 0.
    #[inline]
    pub(in crate::facts) fn measure(
        &mut self,
        cell: &str,
        measure: Measure,
    ) -> Result<Degree, NoDegree> {
        if measure == Measure::Degree {
            return self.degree(cell);
        }
        match self.typed(cell) {
            Reading::Number(cost) => measure.degree(cost.as_number().ok_or(NoDegree::Malformed)?),
            _ if ["inf", "Inf", "Infinity"].contains(&cell) => Ok(Degree::ZERO),
            _ => Err(NoDegree::Malformed),
        }
    }

    /// Whether the cell is spelled as a degree, be it out of range.
    pub(in crate::facts) fn is_number(&mut self, cell: &str) -> bool {
        self.degree(cell) != Err(NoDegree::Malformed)
    }

    /// Reads a degree of any smallness. Either decimal mark will do, since it has no thousands.
    #[inline]
    pub(in crate::facts) fn degree(&mut self, cell: &str) -> Result<Degree, NoDegree> {
        if let Some((mantissa, places)) = short(cell, self.mark()) {
            return Measure::Degree.degree(mantissa as f64 / POWERS[places]);
        }
        match cell.parse() {
            Ok(degree @ FLOOR..=1.0) => return Ok(Degree::new(degree)),
            Ok(0.0..FLOOR) => return Degree::read(cell),
            _ if written_cost(cell).is_some() => return Degree::read(cell),
            _ => {}
        }
        let (cell, shift) = without_percent(without_plus(cell.trim()));
        let is_comma = self.decimal != Decimal::Point && cell.contains(',');
        let parts = Parts::of(cell, if is_comma { ',' } else { '.' }).ok_or(NoDegree::Malformed)?;
        parts.spell(shift, &mut self.scratch);
        Degree::read(&self.scratch)
    }
}

fn without_plus(cell: &str) -> &str {
    cell.strip_prefix('+').filter(|rest| !rest.starts_with(['-', '\u{2212}'])).unwrap_or(cell)
}
