//! Decides which of a declaration's options hold for a file.
//!
//! They all hold for the file that the program names, and for others of its kind. A file that Gradus
//! wrote is not of its kind, and is known by its first line.

use std::borrow::Cow;

use super::text::Text;
use super::text::origin::Origin;
use super::write::FactWriter;
use crate::diagnostic::{Diagnostic, Place};
use crate::value::notation::Notation;
use crate::value::schema::{COST, Dialect, Measure, NO_DEGREE, Schema};

/// Gives `text` its encoding, and returns the schema by which to read it.
pub(super) fn settle<'a>(
    origin: &Origin,
    text: &mut Text,
    schema: &'a Schema,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Cow<'a, Schema>, Diagnostic> {
    let Dialect { encoding, decimal, degree, measure, .. } = &schema.dialect;
    let skips_missing = schema.dialect.skips_missing;
    let is_written = |notation: Notation| {
        let header =
            |columns: &Vec<String>| FactWriter::new(Vec::new(), columns, notation)?.finish();
        schema.written.iter().flat_map(header).any(|header| text.starts_with(&header))
    };
    let has_costs = is_written(Notation::costs(false));
    if !has_costs && !is_written(Notation::degrees(false)) {
        text.declare(encoding.as_deref())?;
        return Ok(Cow::Borrowed(schema));
    }
    text.prefer_utf8(encoding.as_deref())?;
    if *decimal == Some(b',') {
        let message = "this is the header of a file that Gradus wrote, so `1.234` is a fraction";
        warnings.push(
            Diagnostic::warning(message)
                .at(Place::new(&origin.to_string(), 1, 1))
                .with_hint("`decimal = \",\"` holds for it only if `.input` names it"),
        );
    }
    let (degree, measure) = match degree.as_deref() {
        Some(NO_DEGREE) => (degree.clone(), *measure),
        Some(COST) if has_costs => (degree.clone(), *measure),
        Some(_) if has_costs => (Some(COST.to_owned()), Measure::Cost),
        _ => (None, Measure::Degree),
    };
    Ok(Cow::Owned(Schema {
        dialect: Dialect { degree, measure, skips_missing, ..Dialect::default() },
        ..schema.clone()
    }))
}
