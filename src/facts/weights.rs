//! Reads `clause,weight` files, which are tables like any other but have no options.

use super::cell::excerpt;
use super::cell::number::{Decimal, Numbers};
use super::layout::columns::Columns;
use super::read::{Pace, Sink, read_rows};
use super::rows::row::Row;
use super::text::origin::Origin;
use crate::diagnostic::{Diagnostic, Error, Place};
use crate::value::ValueRef;
use crate::value::degree::{Degree, negative_cost};
use crate::value::notation::{NoDegree, written_cost};
use crate::value::schema::{Column, ColumnType, Measure, Schema};

const HINT: &str =
    "a weights file is CSV with the columns `clause,weight`, and rows like `hop,0.8`";

/// One row of a weights file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WeightRow {
    /// A label or a number.
    pub(crate) clause: String,
    pub(crate) weight: Degree,
    /// The place of the clause's cell.
    pub(crate) place: Place,
}

impl Sink for Vec<WeightRow> {
    fn add(
        &mut self,
        tuple: &[ValueRef<'_>],
        _: Degree,
        row: &Row,
        columns: &Columns,
    ) -> Result<(), Diagnostic> {
        let fault = |at: usize, message: String| Diagnostic::error(message).at(row.place(at));
        if let Some(at) = columns.degree {
            let message = "a weights file has no column for a degree".to_owned();
            return Err(fault(at, message).with_hint(HINT));
        }
        let columns = &columns.arguments;
        let clause = match tuple[0] {
            ValueRef::Text(clause) if !clause.is_empty() => clause.to_owned(),
            _ => return Err(fault(columns[0], "the clause is missing".to_owned())),
        };
        let cell = row.cell(columns[1]);
        let weight = match tuple[1].as_number() {
            Some(number) => Measure::Degree.degree(number),
            None => Numbers::new(Decimal::Unknown).degree(cell),
        };
        let weight = weight.map_err(|cause| {
            let message = match (cause, written_cost(cell).map(excerpt)) {
                (NoDegree::NegativeCost, Some(cost)) => negative_cost(cost),
                (_, Some(cost)) => format!("the cost {cost} is not a number"),
                (_, None) => format!("the weight {} is outside [0, 1]", excerpt(cell)),
            };
            fault(columns[1], message)
        })?;
        self.push(WeightRow { clause, weight, place: row.place(columns[0]) });
        Ok(())
    }
}

/// Reads the rows in the file's order. The header is optional.
pub(crate) fn read_weights(
    origin: &Origin,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<WeightRow>, Error> {
    let column = |name: &str, kind| Column { name: Some(name.to_owned()), kind };
    let schema = Schema {
        relation: "weights".to_owned(),
        columns: vec![column("clause", ColumnType::Text), column("weight", ColumnType::Weight)],
        ..Schema::default()
    };
    let (mut weights, mut notes) = (Vec::new(), Vec::new());
    let (start, accept) = (|_| Vec::new(), |rows: Vec<WeightRow>| weights.extend(rows));
    let outcome = read_rows(origin, &schema, Pace::new(1, &|| false), &mut notes, start, accept);
    warnings.extend(notes.into_iter().map(without_options));
    if let Err(error) = outcome {
        Error::if_any(error.diagnostics().iter().cloned().map(without_options).collect())?;
    }
    Ok(weights)
}

/// Replaces a hint at an option of `.input`, which a weights file does not have.
fn without_options(diagnostic: Diagnostic) -> Diagnostic {
    let names_option = diagnostic.hint().is_some_and(|hint| hint.contains("`with "));
    if names_option { diagnostic.with_hint(HINT) } else { diagnostic }
}
