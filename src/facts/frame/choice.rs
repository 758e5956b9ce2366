//! Decides what each column of a frame is for, by the rules of a fact file.

use super::Frame;
use super::series::Mark;
use crate::diagnostic::{Diagnostic, Place};
use crate::facts::layout::columns::{Columns, by_name};
use crate::facts::layout::{argument_keys, declared_keys, key};
use crate::value::schema::{COST, DEGREE, Measure, NO_DEGREE, Schema};

pub(super) struct Choice {
    pub(super) columns: Columns,
    /// The costs that Gradus wrote beside the degrees, since some are too small for a float.
    pub(super) costs: Option<usize>,
    /// For a frame of rows: where a row without a last cell for it has its degree.
    pub(super) fallback: Option<usize>,
}

impl Choice {
    pub(super) fn of(
        frame: &Frame,
        schema: &Schema,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Choice, Diagnostic> {
        let mut names: Vec<String> = frame.columns().map(|(name, _)| key(name)).collect();
        // pandas numbers the columns that have no names.
        if names.iter().enumerate().all(|(at, name)| *name == at.to_string()) {
            return Ok(Choice::by_position(frame, schema));
        }
        let ends_in_costs = frame.columns.last().is_some_and(|(_, last)| last.mark == Mark::Cost);
        let mut costs = None;
        if ends_in_costs && matches!(&names[..], [.., degree, _] if degree == DEGREE) {
            names.pop();
            costs = Some(names.len());
        }
        let mut schema = schema.clone();
        let dialect = &mut schema.dialect;
        if let Some(chosen) = dialect.degree.as_deref().filter(|&chosen| chosen != NO_DEGREE) {
            // As with a file, the declared column is not looked for in what Gradus wrote.
            let is_written = schema.written.as_ref().is_some_and(|written| {
                let written = written.iter().map(|name| key(name));
                names.iter().cloned().eq(written.chain([DEGREE.to_owned()]))
            });
            if ends_in_costs && costs.is_none() {
                (dialect.degree, dialect.measure) = (Some(COST.to_owned()), Measure::Cost);
            } else if is_written || (dialect.ignores_degrees && !names.contains(&key(chosen))) {
                (dialect.degree, dialect.measure) = (None, Measure::Degree);
            }
        }
        let place = Place::new(frame.name(), 1, 1);
        let mut columns = by_name(&schema, &names, ends_in_costs, &place, warnings)?;
        warnings.extend(unmatched(frame, &schema, &names, &columns)?);
        columns.degree.take_if(|_| schema.dialect.ignores_degrees);
        let costs = costs.filter(|&at| columns.degree == Some(at - 1));
        Ok(Choice { columns, costs, fallback: None })
    }

    fn by_position(frame: &Frame, schema: &Schema) -> Choice {
        let (arity, dialect) = (schema.columns.len(), &schema.dialect);
        let chosen = dialect.degree.as_deref().map(key);
        let is_read = !schema.dialect.ignores_degrees && chosen.as_deref() != Some(NO_DEGREE);
        let mut declared = schema.columns.iter().map(|column| column.name.as_deref().map(key));
        let columns = Columns {
            arguments: (0..arity).collect(),
            degree: Some(arity).filter(|_| is_read && frame.columns.len() > arity),
            measure: dialect.measure,
            width: arity + 1,
        };
        let fallback = declared.position(|name| is_read && name.is_some() && name == chosen);
        Choice { columns, costs: None, fallback }
    }

    /// The columns that are read.
    pub(super) fn used(&self) -> impl Iterator<Item = usize> {
        self.columns.arguments.iter().copied().chain(self.columns.degree).chain(self.costs)
    }
}

/// Warns if no declared name was found, and fails if only some were: one is then likely misspelt.
fn unmatched(
    frame: &Frame,
    schema: &Schema,
    names: &[String],
    columns: &Columns,
) -> Result<Option<Diagnostic>, Diagnostic> {
    let keys = argument_keys(schema, names);
    let lacking: Vec<&String> = keys.iter().flatten().filter(|key| !names.contains(key)).collect();
    let Some(first) = lacking.first().filter(|_| schema.dialect.header != Some(true)) else {
        return Ok(None);
    };
    let (name, declaration) = (frame.name(), schema.declaration());
    let hint = "rename the columns, or add `with header = true` to take them in order";
    if lacking.len() < declared_keys(schema).len() {
        let message = format!("`{name}` has no column `{first}`, which `{declaration}` declares");
        let error = Diagnostic::error(message).with_hint(hint);
        return Err(error.suggesting(first, names.iter().map(String::as_str)));
    }
    let taken: Vec<&str> = columns.arguments.iter().map(|&at| &*frame.columns[at].0).collect();
    let message = format!(
        "`{name}` has none of the names of `{declaration}`, so it is read by position: {}",
        taken.join(", ")
    );
    Ok(Some(Diagnostic::warning(message).with_hint(hint)))
}
