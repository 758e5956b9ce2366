//! Chooses the delimiter under which the top of a file best fits the declared relation.

use memchr::memchr2;

use super::header;
use super::sample::{Line, Sample};
use crate::diagnostic::Diagnostic;
use crate::facts::cell::number::{Decimal, Numbers};
use crate::facts::rows::row::BLANKS;
use crate::value::schema::Schema;

/// In rising order of preference. A semicolon beats a comma, which may be a decimal mark.
const CANDIDATES: [u8; 5] = [BLANKS, b'|', b',', b';', b'\t'];

/// How well a delimiter does. Earlier fields count for more.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    splits_header: bool,
    /// The header is a single cell, or is split by blanks, as a sentence would be too.
    finds_header: bool,
    /// A value rarely holds a tab.
    splits_at_tabs: bool,
    /// The width of the rows, if it suits the relation.
    fitting_width: usize,
    splits: bool,
}

/// The delimiter that Excel's `sep=;` line names.
pub(super) fn announced(text: &str) -> Option<u8> {
    let line = text.lines().next()?.trim_matches('"');
    match line.as_bytes().split_at_checked(4)? {
        (start, [delimiter, rest @ ..]) if start.eq_ignore_ascii_case(b"sep=") => {
            let is_padding = rest.iter().all(|byte| byte == delimiter || b" \r".contains(byte));
            (is_padding && !delimiter.is_ascii_alphanumeric()).then_some(*delimiter)
        }
        _ => None,
    }
}

/// The sample under the best delimiter, or under `usual` if none splits the rows.
pub(super) fn choose(
    schema: &Schema,
    usual: u8,
    text: &str,
    take: impl Fn(u8) -> Sample,
    warnings: &mut Vec<Diagnostic>,
) -> Sample {
    let (mut samples, mut of_absent) = (Vec::new(), None);
    let mut ranked = CANDIDATES.map(|delimiter| {
        let mut own = || merit(samples.push_mut(take(delimiter)), schema);
        // Those that do not occur all do alike.
        let is_absent = delimiter != BLANKS && memchr2(delimiter, b'"', text.as_bytes()).is_none();
        (if is_absent { *of_absent.get_or_insert_with(own) } else { own() }, delimiter)
    });
    ranked.sort_by_key(|&(merit, _)| merit);
    let [.., (second, rival), (best, delimiter)] = ranked;
    // Where tabs are usual, the commas in a single column are part of its values.
    let is_one_column = usual == b'\t' && schema.columns.len() == 1 && !best.finds_header;
    let keeps_usual = best.fitting_width == 0 && (is_one_column || ranked.contains(&(best, usual)));
    let chosen = if keeps_usual { usual } else { delimiter };
    let taken = samples.into_iter().find(|sample| sample.delimiter == chosen);
    let sample = taken.unwrap_or_else(|| take(chosen));
    if best == second
        && best.fitting_width > 0
        && rival != BLANKS
        && let Some(line) = sample.data(0).next()
    {
        let (chosen, rival) = (char::from(delimiter), char::from(rival));
        let message = format!("both `{chosen}` and `{rival}` fit as delimiter; `{chosen}` is used");
        let hint = format!("add `with delimiter = \"{chosen}\"` or `with delimiter = \"{rival}\"`");
        warnings.push(Diagnostic::warning(message).at(line.place.clone()).with_hint(hint));
    }
    sample
}

fn merit(sample: &Sample, schema: &Schema) -> Merit {
    let is_blanks = sample.delimiter == BLANKS;
    if let Some(found) = header::find(sample, schema) {
        let splits_header = !is_blanks && found.names.len() > 1;
        let splits = found.names.len() > 1;
        return Merit { splits_header, finds_header: true, splits, ..Merit::default() };
    }
    let (arity, width) = (schema.columns.len(), sample.usual_width(0));
    let rows = sample.data(0).count();
    let alike = sample.data(0).filter(|line| line.cells.len() == width);
    let fitting = alike.clone().filter(|line| fits(line, arity, is_blanks)).count();
    let is_even = width > 1 && 2 * alike.count() >= rows;
    let does_fit = is_even && 2 * fitting >= rows;
    Merit {
        splits_at_tabs: is_even && sample.delimiter == b'\t',
        fitting_width: if does_fit { width } else { 0 },
        splits: is_even && !is_blanks,
        ..Merit::default()
    }
}

fn fits(line: &Line, arity: usize, is_blanks: bool) -> bool {
    let mut numbers = Numbers::new(Decimal::Unknown);
    let mut is_split = |cell: &String| !cell.contains([',', ';', '|']) || numbers.is_number(cell);
    if is_blanks && !line.cells.iter().all(&mut is_split) {
        return false;
    }
    let last = line.cell(arity);
    // In a list of names, `Apollo 1` is one of them.
    let is_name = is_blanks && arity == 1 && last.len() == 1;
    let is_degree = numbers.degree(last).is_ok();
    line.cells.len() == arity || (line.cells.len() == arity + 1 && is_degree && !is_name)
}
