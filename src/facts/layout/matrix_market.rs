//! Matrix Market coordinate files: a banner, a line of sizes, and then one entry a line.

use super::columns::Columns;
use crate::diagnostic::{Diagnostic, Place};
use crate::facts::cell::excerpt;
use crate::facts::rows::row::Row;
use crate::facts::text::Text;
use crate::value::schema::{Measure, NO_DEGREE, Schema};

/// Which entries the file leaves out.
#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    SkewSymmetric,
}

pub(in crate::facts) struct Matrix {
    symmetry: Symmetry,
    /// The cells of an entry.
    width: usize,
    /// The numbers of rows, columns and entries, and where they are stated.
    sizes: [u64; 3],
    place: Place,
}

/// Some collections write the banner with a single `%`.
pub(super) fn has_banner(text: &str) -> bool {
    let mut words = text.lines().next().unwrap_or_default().split_whitespace();
    let name = words.next().and_then(|word| word.strip_prefix('%'));
    name.is_some_and(|name| name.trim_start_matches('%').eq_ignore_ascii_case("MatrixMarket"))
        && words.next().is_some_and(|object| object.eq_ignore_ascii_case("matrix"))
}

/// Takes the next line, whose number is `number`.
fn take_line(
    text: &mut Text,
    file: &str,
    number: usize,
) -> Result<Option<(String, Place)>, Diagnostic> {
    let Some(line) = text.next_line()?.map(str::to_owned) else { return Ok(None) };
    text.skip_lines(1)?;
    let place = Place::new(file, number, 1).showing(&line, 0..line.len());
    Ok(Some((line, place)))
}

impl Matrix {
    /// Reads down to the first entry. Also returns how many lines that took.
    pub(super) fn open(
        text: &mut Text,
        file: &str,
        schema: &Schema,
    ) -> Result<(Matrix, Columns, usize), Diagnostic> {
        let ended = || Diagnostic::error(format!("`{file}` ends before the sizes of its matrix"));
        let (banner, place) = take_line(text, file, 1)?.ok_or_else(ended)?;
        let (symmetry, width) = kind(&banner).map_err(|error| error.at(place.clone()))?;
        let columns = columns(schema, width).map_err(|error| error.at(place))?;
        let mut number = 2;
        let (line, place) = loop {
            let (line, place) = take_line(text, file, number)?.ok_or_else(ended)?;
            if !line.trim().is_empty() && !line.trim_start().starts_with('%') {
                break (line, place);
            }
            number += 1;
        };
        let sizes: Option<Vec<u64>> =
            line.split_whitespace().map(|size| size.parse().ok()).collect();
        let Some(Ok(sizes)) = sizes.map(<[u64; 3]>::try_from) else {
            let message = "expected the matrix's numbers of rows, columns and entries";
            return Err(Diagnostic::error(message).at(place));
        };
        if symmetry != Symmetry::General && sizes[0] != sizes[1] {
            return Err(Diagnostic::error("a symmetric matrix must be square").at(place));
        }
        Ok((Matrix { symmetry, width, sizes, place }, columns, number))
    }

    /// Returns whether the entry also stands for its mirror image.
    pub(in crate::facts) fn check_entry(&self, row: &Row) -> Result<bool, Diagnostic> {
        if row.filled() != self.width {
            let message =
                format!("an entry of this matrix has {} cells, not {}", self.width, row.filled());
            return Err(Diagnostic::error(message).at(row.whole_place()));
        }
        let index = |at: usize| {
            let (cell, size) = (row.cell(at), self.sizes[at]);
            let index = cell.parse().ok().filter(|index| (1..=size).contains(index));
            index.ok_or_else(|| {
                let message = format!("{} is not an index from 1 to {size}", excerpt(cell));
                Diagnostic::error(message).at(row.place(at))
            })
        };
        let (first, second): (u64, u64) = (index(0)?, index(1)?);
        Ok(first != second && self.symmetry != Symmetry::General)
    }

    /// Turns an entry into its mirror image.
    pub(in crate::facts) fn mirror(&self, row: &mut Row) {
        row.cells.swap(0, 1);
        if self.symmetry == Symmetry::SkewSymmetric && self.width == 3 {
            let (value, source) = (row.cell(2), row.cells[2].source.clone());
            let negated = value
                .strip_prefix('-')
                .map_or_else(|| format!("-{}", value.trim_start_matches('+')), str::to_owned);
            row.cells.truncate(2);
            row.push(&negated, source, false);
        }
    }

    pub(in crate::facts) fn check_count(&self, entries: u64) -> Result<(), Diagnostic> {
        let stated = self.sizes[2];
        if entries == stated {
            return Ok(());
        }
        Err(Diagnostic::error(format!(
            "this line promises {stated} entries, but the file has {entries}"
        ))
        .at(self.place.clone())
        .with_hint("if the file is whole, correct the last number"))
    }
}

/// The symmetry that a banner names, and the cells of an entry.
fn kind(banner: &str) -> Result<(Symmetry, usize), Diagnostic> {
    let banner = banner.to_ascii_lowercase();
    let words: Vec<&str> = banner.split_whitespace().skip(2).collect();
    let unknown = || {
        Diagnostic::error("this kind of Matrix Market file is not read").with_hint(
            "Gradus reads `coordinate` files that are real, integer or pattern, and general, \
             symmetric or skew-symmetric",
        )
    };
    let width = match words[..] {
        ["coordinate", "real" | "double" | "integer" | "unsigned-integer", _] => 3,
        ["coordinate", "pattern", _] => 2,
        _ => return Err(unknown()),
    };
    match words[2] {
        "general" => Ok((Symmetry::General, width)),
        "symmetric" | "hermitian" => Ok((Symmetry::Symmetric, width)),
        "skew-symmetric" => Ok((Symmetry::SkewSymmetric, width)),
        _ => Err(unknown()),
    }
}

/// The value is the third argument if the relation has one, and else the degree. With the option
/// `cost` it is the cost, under any name.
fn columns(schema: &Schema, width: usize) -> Result<Columns, Diagnostic> {
    let (arity, chosen) = (schema.columns.len(), schema.dialect.degree.as_deref());
    if !(2..=width).contains(&arity) {
        let fitting = if width == 2 { "2" } else { "2 or 3" };
        let relation = schema.declaration();
        return Err(Diagnostic::error(format!(
            "this matrix gives {fitting} arguments, but `{relation}` takes {arity}"
        )));
    }
    let measure = schema.dialect.measure;
    if measure == Measure::Cost && width == 3 && chosen != Some(NO_DEGREE) {
        return Ok(Columns { arguments: (0..arity).collect(), measure, degree: Some(2), width });
    }
    if let Some(name) = chosen.filter(|&name| name != NO_DEGREE) {
        let message = format!("a matrix has no header to name the column `{name}`");
        return Err(
            Diagnostic::error(message).with_hint(format!("drop the option `{}`", measure.name()))
        );
    }
    let degree = (arity < width && chosen.is_none()).then_some(2);
    Ok(Columns { arguments: (0..arity).collect(), measure, degree, width })
}
