//! Turns cells into values of their column's type, and into degrees.
//!
//! A leading `'` is a guard only before text that needs one, so `'tis` stays as it is, and the
//! writer and the reader share one test of which text that is.

pub(super) mod number;
pub(super) mod spellings;

use rustc_hash::FxHashSet;

use self::number::{Decimal, Numbers, Reading, is_formatted, is_surely_text};
use self::spellings::{ColumnSpellings, Spellings};
use super::rows::row::Row;
use crate::diagnostic::{Diagnostic, Place};
use crate::value::degree::{Degree, negative_cost};
use crate::value::notation::{NoDegree, written_cost};
use crate::value::schema::{Column, ColumnType, Domain, Measure};
use crate::value::spelling::{is_spelled, read_value};
use crate::value::{Value, ValueRef};

/// The characters with which a spreadsheet's formula may begin.
pub(super) const FORMULA_MARKS: [char; 4] = ['=', '+', '-', '@'];
pub(super) const GUARD: char = '\'';

/// Whether the text is what some program writes for a missing value.
#[inline]
pub(super) fn is_missing(text: &str) -> bool {
    matches!(text, "NA" | "N/A" | "n/a" | "NaN" | "nan" | "NULL" | "null" | "\\N" | "#N/A")
}

/// Whether the text may stand for a missing value or a number, and so is warned of if unquoted.
#[inline]
pub(super) fn is_doubtful(text: &str) -> bool {
    match text {
        _ if is_missing(text) => true,
        "#DIV/0!" | "#VALUE!" | "#REF!" | "#NAME?" | "#NUM!" => true,
        // The rule below the header of a Markdown table.
        "---" | ":---" | "---:" | ":---:" => true,
        _ => !is_surely_text(text) && is_formatted(text),
    }
}

/// Whether an untyped column would not read the text as text.
pub(super) fn is_numeric(text: &str) -> bool {
    Numbers::new(Decimal::Unknown).untyped(text) != Reading::Text
}

/// The text that a cell stands for.
#[inline]
pub(super) fn unguarded(cell: &str) -> &str {
    let Some(rest) = cell.strip_prefix(GUARD) else { return cell };
    let core = rest.trim_start_matches(GUARD);
    if core.starts_with(FORMULA_MARKS) || is_numeric(core) { rest } else { cell }
}

/// The start of a cell, short enough for a message.
pub(super) fn excerpt(cell: &str) -> String {
    match cell.char_indices().nth(40) {
        Some((at, _)) => format!("`{}...`", &cell[..at]),
        None => format!("`{cell}`"),
    }
}

/// Reads one argument of a relation from one column of a file.
pub(super) struct Argument<'a> {
    column: &'a Column,
    index: usize,
    /// The members of a domain that lists them, in a form that is searched without allocating.
    members: FxHashSet<ValueRef<'a>>,
    /// About the first cell that may have been meant as something other than text.
    pub(super) warning: Option<Diagnostic>,
    pub(super) spellings: Spellings,
}

impl<'a> Argument<'a> {
    pub(super) fn new(column: &'a Column, index: usize) -> Argument<'a> {
        let mut members = FxHashSet::default();
        if let ColumnType::Domain(_, domain) = &column.kind
            && let Domain::Set(values) = &**domain
        {
            members.extend(values.iter().map(Value::view));
        }
        Argument { column, index, members, warning: None, spellings: Spellings::default() }
    }

    pub(super) fn kind(&self) -> &'a ColumnType {
        &self.column.kind
    }

    /// Takes in what the cells that follow have shown.
    pub(super) fn append(&mut self, next: Argument<'a>) {
        self.warning = self.warning.take().or(next.warning);
        self.spellings.append(next.spellings);
    }

    /// Whether a row of empty cells gives this argument a value.
    pub(super) fn takes_empty(&self, row: &Row) -> bool {
        match self.column.kind {
            ColumnType::Text => self.index < row.width(),
            ColumnType::Any | ColumnType::Term => row.is_quoted(self.index),
            _ => self.members.contains(&ValueRef::Text("")),
        }
    }

    /// What the column's numbers were spelled as, with the words for a warning about them.
    pub(super) fn into_spellings(self, file: &str) -> ColumnSpellings {
        ColumnSpellings {
            place: Place::new(file, 0, self.index + 1),
            name: self.name(),
            advice: self.declare_text(),
            spellings: self.spellings,
        }
    }

    #[inline]
    pub(super) fn read<'r>(
        &mut self,
        row: &'r Row,
        numbers: &mut Numbers,
    ) -> Result<ValueRef<'r>, Diagnostic> {
        let (cell, is_quoted) = (row.cell(self.index), row.is_quoted(self.index));
        match self.read_quietly(cell, is_quoted, row.number(), numbers) {
            Some(value) => Ok(value),
            None => self.complain(row, numbers),
        }
    }

    /// The value of a cell, unless there is something new to say about it.
    #[inline(always)]
    pub(super) fn read_quietly<'r>(
        &mut self,
        cell: &'r str,
        is_quoted: bool,
        line: u32,
        numbers: &mut Numbers,
    ) -> Option<ValueRef<'r>> {
        let is_excused = is_quoted || self.warning.is_some();
        match &self.column.kind {
            ColumnType::Text if is_excused || !cell.is_empty() => {}
            _ if cell.is_empty() => return None,
            ColumnType::Text => {}
            ColumnType::Term if is_spelled(unguarded(cell)) => {
                read_value(unguarded(cell)).ok()?;
            }
            ColumnType::Any | ColumnType::Term => {
                let mut reading = Reading::Text;
                if !is_surely_text(cell) {
                    if let Some((number, places)) = numbers.simple(cell) {
                        self.spellings.add_simple(line, cell, places);
                        return Some(number);
                    }
                    reading = numbers.untyped(cell);
                }
                match reading {
                    Reading::Number(number) => {
                        self.spellings.add_number(line, cell);
                        return Some(number);
                    }
                    Reading::Text if !is_doubtful(cell) => self.spellings.add_text(line),
                    Reading::Text if is_excused => {}
                    _ => return None,
                }
            }
            ColumnType::Weight
                if written_cost(cell).is_some()
                    || numbers.degree(cell).is_ok_and(Degree::is_tiny) => {}
            kind @ (ColumnType::Int | ColumnType::Number | ColumnType::Weight) => {
                return match (numbers.typed(cell), kind) {
                    (Reading::Number(ValueRef::Real(_)), ColumnType::Int) => None,
                    (Reading::Number(number), _) => Some(number),
                    _ => None,
                };
            }
            ColumnType::Domain(_, domain) => return self.member(domain, cell, numbers),
        }
        Some(ValueRef::Text(unguarded(cell)))
    }

    /// Refuses, or reads with a warning, a cell that cannot be read quietly.
    #[cold]
    fn complain<'r>(
        &mut self,
        row: &'r Row,
        numbers: &mut Numbers,
    ) -> Result<ValueRef<'r>, Diagnostic> {
        let cell = row.cell(self.index);
        match self.column.kind {
            _ if cell.is_empty() => self.empty(row),
            ColumnType::Term
                if is_spelled(unguarded(cell))
                    && let Err(cause) = read_value(unguarded(cell)) =>
            {
                let message = format!(
                    "{} is not a value, as {} must be: {cause}",
                    excerpt(cell),
                    self.name()
                );
                Err(self.error(row, message).with_hint(
                    "write it as a program would, and quote the cell if it holds the delimiter",
                ))
            }
            ColumnType::Any | ColumnType::Term if numbers.untyped(cell) == Reading::Text => {
                self.doubt_untyped(row);
                Ok(ValueRef::Text(unguarded(cell)))
            }
            ColumnType::Any | ColumnType::Term => Err(self.ambiguous(row, numbers)),
            ColumnType::Int | ColumnType::Number | ColumnType::Weight
                if numbers.typed(cell) == Reading::Ambiguous =>
            {
                Err(self.ambiguous(row, numbers))
            }
            _ => Err(self.mistyped(row)),
        }
    }

    /// Tries the cell as an untyped column reads it, then as text, then as any number.
    fn member<'r>(
        &self,
        domain: &Domain,
        cell: &'r str,
        numbers: &mut Numbers,
    ) -> Option<ValueRef<'r>> {
        let holds = |value: &ValueRef<'_>| match domain {
            Domain::Range(..) => domain.contains(*value),
            Domain::Set(_) => self.members.contains(value),
        };
        let number = |reading| match reading {
            Reading::Number(number) => Some(number).filter(holds),
            _ => None,
        };
        number(numbers.untyped(cell))
            .or_else(|| Some(ValueRef::Text(unguarded(cell))).filter(holds))
            .or_else(|| number(numbers.typed(cell)))
    }

    #[cold]
    fn empty(&mut self, row: &Row) -> Result<ValueRef<'static>, Diagnostic> {
        let (text, is_quoted) = (ValueRef::Text(""), row.is_quoted(self.index));
        let fault = || self.error(row, format!("the cell for {} is empty", self.name()));
        match self.column.kind {
            ColumnType::Text if is_quoted => {}
            ColumnType::Text => self.doubt(row, "if it is meant, write it as `\"\"`"),
            ColumnType::Term if is_quoted => {}
            ColumnType::Any if is_quoted => self.doubt_untyped(row),
            ColumnType::Any => {
                let hint = format!("fill it in, or {} to read empty text", self.declare_text());
                return Err(fault().with_hint(hint));
            }
            _ if self.members.contains(&text) => {}
            _ => return Err(fault().with_hint("fill it in, or remove the row")),
        }
        Ok(text)
    }

    #[cold]
    fn doubt_untyped(&mut self, row: &Row) {
        if self.warning.is_none() {
            self.doubt(row, &format!("if it is meant, {}", self.declare_text()));
        }
    }

    #[cold]
    fn doubt(&mut self, row: &Row, hint: &str) {
        if self.warning.is_none() {
            let cell = row.cell(self.index);
            let what = if cell.is_empty() { "an empty cell".to_owned() } else { excerpt(cell) };
            let message = format!(
                "{what} for {} is read as text, not as a number or a missing value",
                self.name()
            );
            self.warning =
                Some(Diagnostic::warning(message).at(row.place(self.index)).with_hint(hint));
        }
    }

    #[cold]
    fn mistyped(&self, row: &Row) -> Diagnostic {
        let wanted = match &self.column.kind {
            ColumnType::Int => "an integer of at most 64 bits".to_owned(),
            ColumnType::Domain(name, _) => format!("in the domain `{name}`"),
            _ => "a number".to_owned(),
        };
        let cell = row.cell(self.index);
        let members = self.members.iter().filter_map(|member| match member {
            ValueRef::Text(text) => Some(*text),
            _ => None,
        });
        self.error(row, format!("{} is not {wanted}, as {} must be", excerpt(cell), self.name()))
            .suggesting(cell, members)
    }

    #[cold]
    fn ambiguous(&self, row: &Row, numbers: &Numbers) -> Diagnostic {
        let cell = excerpt(row.cell(self.index));
        if numbers.is_declared() {
            return self
                .error(row, format!("{cell} does not have the declared decimal mark"))
                .with_hint(format!("correct the cell, or {}", self.declare_text()));
        }
        self.error(row, format!("the value of {cell} depends on the decimal mark")).with_hint(
            format!(
                "add `with decimal = \",\"` or `with decimal = \".\"`, or {}",
                self.declare_text()
            ),
        )
    }

    fn error(&self, row: &Row, message: String) -> Diagnostic {
        Diagnostic::error(message).at(row.place(self.index))
    }

    fn name(&self) -> String {
        let name = self.column.name.as_ref();
        name.map_or_else(|| format!("column {}", self.index + 1), |name| format!("`{name}`"))
    }

    fn declare_text(&self) -> String {
        format!("declare the column as `{}: text`", self.column.name.as_deref().unwrap_or("_"))
    }
}

#[inline]
pub(super) fn degree(
    row: &Row,
    index: usize,
    measure: Measure,
    numbers: &mut Numbers,
) -> Result<Degree, Diagnostic> {
    let cell = row.cell(index);
    numbers.measure(cell, measure).map_err(|cause| match (cause, measure) {
        (NoDegree::NegativeCost, _) => {
            let cost = excerpt(written_cost(cell).unwrap_or(cell));
            Diagnostic::error(negative_cost(cost)).at(row.place(index))
        }
        (_, Measure::Cost) => bad_cost(row, index, numbers.typed(cell) == Reading::Ambiguous),
        (_, Measure::Degree) => bad_degree(row, index, cause == NoDegree::Outside),
    })
}

#[cold]
fn bad_cost(row: &Row, index: usize, is_ambiguous: bool) -> Diagnostic {
    let cell = excerpt(row.cell(index));
    let (message, hint) = if row.cell(index).is_empty() {
        ("the cost is missing".to_owned(), "write 0 for a fact that is free and `inf` for none")
    } else if is_ambiguous {
        let hint = "add `with decimal = \",\"` or `with decimal = \".\"`";
        (format!("the value of {cell} depends on the decimal mark"), hint)
    } else {
        (format!("the cost {cell} is not a number"), "write a number of 0 or more")
    };
    Diagnostic::error(message).at(row.place(index)).with_hint(hint)
}

#[cold]
fn bad_degree(row: &Row, index: usize, is_number: bool) -> Diagnostic {
    let cell = row.cell(index);
    let (message, advice) = if cell.is_empty() {
        ("the degree is missing".to_owned(), "write 1 for a fact that holds and 0 for none")
    } else if is_number {
        (format!("the degree {} is outside [0, 1]", excerpt(cell)), "write 85% or 0.85, not 85")
    } else {
        (format!("the degree {} is not a number", excerpt(cell)), "write a number from 0 to 1")
    };
    Diagnostic::error(message).at(row.place(index)).with_hint(format!(
        "{advice}; if this column is not the degree, add `with degree = \"none\"` or name another"
    ))
}
