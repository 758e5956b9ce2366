//! Reads files of examples: fact files with a header, whose rows count even at the degree 0.

use super::frame::Frame;
use super::frame::read::{Job, RowSink, frame_of};
use super::layout::columns::Columns;
use super::layout::{self, declared_keys, key};
use super::read::{Pace, Sink, read_rows};
use super::rows::row::Row;
use super::text::Text;
use super::text::origin::Origin;
use crate::diagnostic::{Category, Diagnostic, Error, Place};
use crate::value::degree::Degree;
use crate::value::schema::{COST, DEGREE, Measure, Schema};
use crate::value::{Value, ValueRef};

const HINT: &str = "examples have a header, a column for each argument, and perhaps one called \
                    `degree`; save them as CSV in UTF-8, with a point in each number";

/// One row of a file of examples.
pub(crate) struct ExampleRow {
    pub(crate) tuple: Vec<Value>,
    pub(crate) degree: Degree,
    pub(crate) line: usize,
}

impl Sink for Vec<ExampleRow> {
    fn add(
        &mut self,
        tuple: &[ValueRef<'_>],
        degree: Degree,
        row: &Row,
        _: &Columns,
    ) -> Result<(), Diagnostic> {
        let tuple = tuple.iter().map(|value| value.to_value()).collect();
        self.push(ExampleRow { tuple, degree, line: row.line });
        Ok(())
    }
}

/// The rows of a frame so far, and the values of the next.
#[derive(Default)]
struct FrameRows(Vec<ExampleRow>, Vec<Value>);

impl RowSink for FrameRows {
    fn set(&mut self, _: usize, value: ValueRef<'_>) {
        self.1.push(value.to_value());
    }

    fn end_row(&mut self, degree: Degree, number: u32) {
        self.0.push(ExampleRow {
            tuple: std::mem::take(&mut self.1),
            degree,
            line: number as usize,
        });
    }

    fn abandon_row(&mut self) {
        self.1.clear();
    }
}

/// By name if the frame has all the names, and else by position.
fn of_frame(
    frame: &Frame,
    named: &Schema,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<ExampleRow>, Error> {
    let header: Vec<String> = frame.columns().map(|(name, _)| key(name)).collect();
    let (names, mut schema, mut rows) = (declared_keys(named), named.clone(), FrameRows::default());
    if !names.iter().all(|name| header.contains(name)) {
        schema.columns.iter_mut().for_each(|column| column.name = None);
    }
    take_costs(&mut schema, &names, &header);
    Job::new(frame, &schema, warnings)?.read_all(&mut rows)?;
    Ok(rows.0)
}

/// A column `cost` beside the arguments stands for the degrees, if none is called `degree`.
fn take_costs(schema: &mut Schema, names: &[String], header: &[String]) {
    let has = |name: &str| header.iter().any(|it| key(it) == name);
    if header.len() > names.len() && !has(DEGREE) && has(COST) && !names.iter().any(|it| it == COST)
    {
        (schema.dialect.degree, schema.dialect.measure) = (Some(COST.to_owned()), Measure::Cost);
    }
}

/// The cells of a file's header, if it has one, with its line.
fn header(origin: &Origin, schema: &Schema) -> Result<Option<(Vec<String>, usize)>, Diagnostic> {
    let mut text = Text::open(origin, true)?;
    text.declare(None)?;
    let layout = layout::detect(origin, &mut text, schema, &mut Vec::new())?;
    Ok(layout.header.map(|cells| (cells, layout.lines_above)))
}

/// The schema for one file: by name if its header has all the names, and else by position.
fn settle(
    origin: &Origin,
    named: &Schema,
    is_value: &dyn Fn(&str) -> bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Schema, Diagnostic> {
    let mut schema = named.clone();
    let names = declared_keys(named);
    let has_names =
        |cells: &[String]| names.iter().all(|name| cells.iter().any(|it| key(it) == *name));
    let mut found = header(origin, named).ok().flatten().filter(|(cells, _)| has_names(cells));
    if found.is_none() {
        schema.columns.iter_mut().for_each(|column| column.name = None);
        schema.dialect.header = Some(true);
        found = header(origin, &schema)?;
        let Some((cells, line)) = &found else { return Ok(schema) };
        if cells.iter().any(|cell| super::cell::is_numeric(cell)) {
            // That is no header, unless it numbers the columns, which the usual rules will tell.
            schema.dialect.header = None;
            return Ok(schema);
        } else if cells.iter().all(|cell| is_value(cell)) {
            let message = "this row is taken as the header, though it could be an example";
            let place = Place::new(&origin.to_string(), *line, 1);
            let hint = format!("if it is one, put `{}` above it", names.join(","));
            warnings.push(Diagnostic::warning(message).at(place).with_hint(hint));
        }
    }
    take_costs(&mut schema, &names, found.as_ref().map_or(&[], |(cells, _)| cells));
    Ok(schema)
}

/// Reads the rows in the file's order. `schema` names every column, and `is_value` tells whether a
/// text is among the model's values.
pub(crate) fn read_examples(
    origin: &Origin,
    schema: &Schema,
    is_value: &dyn Fn(&str) -> bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<ExampleRow>, Error> {
    // The top of the file is read more than once, which a pipe does not allow.
    let origin = match origin {
        Origin::File(path)
            if !path.is_file()
                && let Ok(bytes) = std::fs::read(path) =>
        {
            &Origin::Memory { name: origin.to_string(), bytes: bytes.into() }
        }
        other => other,
    };
    let (mut rows, mut notes) = (Vec::new(), Vec::new());
    let pace = Pace::new(1, &|| false);
    let outcome = match frame_of(origin, None, pace)? {
        Some(frame) => of_frame(&frame, schema, &mut notes).map(|all| rows = all),
        None => {
            settle(origin, schema, is_value, &mut notes).map_err(Error::from).and_then(|schema| {
                let (start, accept) = (|_| Vec::new(), |more: Vec<ExampleRow>| rows.extend(more));
                read_rows(origin, &schema, pace, &mut notes, start, accept).map(drop)
            })
        }
    };
    warnings.extend(notes.into_iter().map(without_options));
    if let Err(error) = outcome.map_err(|error| error.in_category(Category::Data)) {
        Error::if_any(error.diagnostics().iter().cloned().map(without_options).collect())?;
    }
    Ok(rows)
}

/// Replaces a hint at an option of `.input`, which a file of examples does not have.
fn without_options(diagnostic: Diagnostic) -> Diagnostic {
    let names_option = diagnostic.hint().is_some_and(|hint| hint.contains("`with "));
    if names_option { diagnostic.with_hint(HINT) } else { diagnostic }
}
