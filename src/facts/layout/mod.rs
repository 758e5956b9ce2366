//! Tells from the top of a file where its facts begin, how they are split and what each cell is.
//!
//! An option of the schema is never overruled by what the file looks like.

pub(super) mod columns;
mod delimiter;
pub(super) mod edge_list;
mod header;
pub(super) mod matrix_market;
mod sample;

use self::columns::Columns;
use self::edge_list::EdgeList;
use self::header::{Header, Likeness};
use self::matrix_market::Matrix;
use self::sample::{Line, Sample};
use super::cell::number::{Decimal, evident_mark};
use super::rows::row::{BLANKS, is_padding};
use super::text::Text;
use super::text::origin::Origin;
use crate::diagnostic::{Diagnostic, Place};
use crate::value::schema::{ColumnType, Measure, Schema};

pub(super) use self::header::{argument_keys, declared_keys, key};

/// What must be done to a line's cells to make them a row of a table.
pub(super) enum Format {
    Table,
    EdgeList(EdgeList),
    Matrix(Matrix),
}

pub(super) struct Layout {
    pub(super) format: Format,
    pub(super) delimiter: u8,
    pub(super) quotes: bool,
    pub(super) lines_above: usize,
    /// The cells of the header, as written.
    pub(super) header: Option<Vec<String>>,
    pub(super) columns: Columns,
    pub(super) decimal: Decimal,
}

impl Layout {
    /// For the formats that have their own syntax, without quotes or a header.
    fn of(format: Format, columns: Columns, lines_above: usize) -> Layout {
        let (delimiter, decimal) = (BLANKS, Decimal::Unknown);
        Layout { format, delimiter, quotes: false, lines_above, header: None, columns, decimal }
    }
}

/// Leaves `text` at the first line below the header or title.
pub(super) fn detect(
    origin: &Origin,
    text: &mut Text,
    schema: &Schema,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Layout, Diagnostic> {
    let file = origin.to_string();
    let mut skipped = text.skip_lines(schema.dialect.skip.unwrap_or(0))?;
    Sample::prepare(text, &file)?;
    if skipped == 0 && text.ahead().chars().all(is_padding) {
        let message = format!("`{file}` is empty, so it states nothing");
        let hint = "if that is meant, give it a header or a comment such as `# none`";
        warnings.push(Diagnostic::warning(message).with_hint(hint));
    }
    if skipped == 0 && matrix_market::has_banner(text.ahead()) {
        let (matrix, columns, lines_above) = Matrix::open(text, &file, schema)?;
        return Ok(Layout::of(Format::Matrix(matrix), columns, lines_above));
    }
    if let Some((list, columns)) = EdgeList::detect(text.ahead(), &file, skipped, schema, warnings)?
    {
        return Ok(Layout::of(Format::EdgeList(list), columns, skipped));
    }
    let announced = delimiter::announced(text.ahead());
    if announced.is_some() {
        skipped += text.skip_lines(1)?;
    }
    let is_souffle = origin.has_extension("facts");
    let usual = if is_souffle || origin.has_extension("tsv") { b'\t' } else { b',' };
    let take = |delimiter| Sample::take(text.ahead(), &file, delimiter, skipped, schema);
    let sample = match schema.dialect.delimiter.or(announced) {
        Some(delimiter) => take(delimiter),
        None => delimiter::choose(schema, usual, text.ahead(), take, warnings),
    };

    let (header, start) = match header::find(&sample, schema) {
        Some(header) => (Some(below_title(&sample, header)?), 0),
        None => {
            let start = first_row(&sample, schema, warnings);
            (unmatched(&sample, start, schema, is_souffle, warnings)?, start)
        }
    };
    let start = header.as_ref().map_or(start, |header| header.index + 1);
    let last_above = start.checked_sub(1).map(|index| &sample.lines[index]);
    let columns = match (&header, sample.data(start).next()) {
        (Some(Header { index, names }), _) => {
            let (place, has_costs) =
                (&sample.lines[*index].place, header::has_written_costs(&sample, *index));
            columns::by_name(schema, names, has_costs, place, warnings)?
        }
        (None, Some(first)) => {
            columns::by_position(schema, sample.usual_width(start), &first.place)?
        }
        (None, None) => {
            let bare = Schema { dialect: Default::default(), ..schema.clone() };
            columns::by_position(&bare, 0, &Place::new(&file, 1, 1))?
        }
    };
    let lines_above = last_above.map_or(skipped, |line| line.last_number);
    if let Some(fault) = &sample.first_fault
        && header.is_none()
        && fault.place().is_some_and(|place| place.line <= lines_above)
    {
        return Err(fault.clone());
    }
    text.skip_lines(lines_above - skipped)?;
    Ok(Layout {
        format: Format::Table,
        delimiter: sample.delimiter,
        quotes: schema.dialect.quotes != Some(false),
        lines_above,
        header: header.map(|header| sample.lines[header.index].cells.clone()),
        decimal: decimal(&sample, start, schema, &columns),
        columns,
    })
}

/// Accepts a header only if what stands above it cannot be facts.
fn below_title(sample: &Sample, header: Header) -> Result<Header, Diagnostic> {
    let (above, line) = (&sample.lines[..header.index], &sample.lines[header.index]);
    let filled = |line: &Line| line.cells.iter().filter(|cell| !cell.is_empty()).count();
    let is_title = |other: &Line| other.is_marked || filled(other) < filled(line);
    let is_set_apart = above.last().is_some_and(|last| last.last_number + 1 < line.number);
    if is_set_apart || above.iter().all(is_title) {
        return Ok(header);
    }
    Err(Diagnostic::error("this row looks like the header, but the rows above it look like facts")
        .at(line.place.clone())
        .with_hint(format!(
            "add `with skip = {}` to start here, or `with header = false` if it is a fact",
            line.number - 1
        )))
}

/// The first line that is neither a comment nor a title, in a file without the declared header.
fn first_row(sample: &Sample, schema: &Schema, warnings: &mut Vec<Diagnostic>) -> usize {
    let (width, arity) = (sample.usual_width(0), schema.columns.len());
    let is_comment = |line: &Line| {
        line.is_comment || (line.is_marked && (line.cells.len() != width || width < arity))
    };
    let is_title =
        |line: &Line| line.cells.len() == 1 && width > 1 && arity > 1 && !is_comment(line);
    let start = sample.lines.iter().take_while(|line| is_comment(line) || is_title(line)).count();
    let has_shape = |line: &Line| {
        line.cells.len() == width && width >= arity.max(2) && sample.delimiter != BLANKS
    };
    if let Some(line) = sample.lines[..start].iter().rfind(|line| is_title(line) || has_shape(line))
    {
        let what = if is_title(line) { "title" } else { "comment" };
        let message = format!("this line is skipped as a {what}, though it could be a fact");
        let hint = format!("if it is a {what}, add `with skip = {}`", line.last_number);
        warnings.push(Diagnostic::warning(message).at(line.place.clone()).with_hint(hint));
    }
    start
}

/// Decides whether a first row without the declared names is a header all the same.
fn unmatched(
    sample: &Sample,
    index: usize,
    schema: &Schema,
    is_souffle: bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Option<Header>, Diagnostic> {
    let Some(line) = sample.lines.get(index) else { return Ok(None) };
    if let Some(has_header) = schema.dialect.header {
        return Ok(has_header.then(|| Header::at(sample, index)));
    }
    let settle = |diagnostic: Diagnostic| {
        diagnostic.at(line.place.clone()).with_hint(
            "add `with header = true` to take the columns in order, or `with header = false` \
             if the row is a fact",
        )
    };
    match header::likeness(sample, index, schema) {
        Likeness::Header(reason) if header::declared_keys(schema).is_empty() => {
            let message = format!("this row is taken as a header: {reason}");
            warnings.push(settle(Diagnostic::warning(message)));
            Ok(Some(Header::at(sample, index)))
        }
        Likeness::Header(reason) => Err(settle(Diagnostic::error(format!(
            "this row looks like a header that does not match `{}`: {reason}",
            schema.declaration()
        )))),
        Likeness::Either if !is_souffle => {
            let message = "this row is read as a fact, though it could be a header";
            warnings.push(settle(Diagnostic::warning(message)));
            Ok(None)
        }
        _ => Ok(None),
    }
}

/// A comma is taken as the decimal mark if some number needs it and no argument needs a point.
/// An untyped `1,5` may be a list, so it counts only between semicolons.
fn decimal(sample: &Sample, start: usize, schema: &Schema, columns: &Columns) -> Decimal {
    if let Some(mark) = schema.dialect.decimal {
        return if mark == b',' { Decimal::Comma } else { Decimal::Point };
    }
    let shows = |at: usize, mark: char| {
        sample.data(start).any(|line| evident_mark(line.cell(at)) == Some(mark))
    };
    let (mut comma, mut point) = (columns.degree.is_some_and(|at| shows(at, ',')), false);
    point |= columns.measure == Measure::Cost && columns.degree.is_some_and(|at| shows(at, '.'));
    for (column, &at) in schema.columns.iter().zip(&columns.arguments) {
        if !matches!(column.kind, ColumnType::Text | ColumnType::Term) {
            comma |= (column.kind != ColumnType::Any || sample.delimiter == b';') && shows(at, ',');
            point |= shows(at, '.');
        }
    }
    if comma && !point { Decimal::SeenComma } else { Decimal::Unknown }
}
