//! Decides which of a declaration's options hold for a file.
//!
//! They all hold for the file that the program names, and for others of its kind. A file that Gradus
//! wrote is not of its kind, and is known by its first line.

use std::borrow::Cow;

use super::text::Text;
use super::text::origin::Origin;
use super::write::FactWriter;
use crate::diagnostic::{Diagnostic, Place};
use crate::value::schema::{Dialect, NO_DEGREE, Schema};

/// Gives `text` its encoding, and returns the schema by which to read it.
pub(super) fn settle<'a>(
    origin: &Origin,
    text: &mut Text,
    schema: &'a Schema,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Cow<'a, Schema>, Diagnostic> {
    let Dialect { encoding, decimal, degree, .. } = &schema.dialect;
    let header = |columns: &Vec<String>| FactWriter::new(Vec::new(), columns, false)?.finish();
    if !schema.written.iter().flat_map(header).any(|header| text.starts_with(&header)) {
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
    let degree = degree.clone().filter(|name| name == NO_DEGREE);
    Ok(Cow::Owned(Schema { dialect: Dialect { degree, ..Dialect::default() }, ..schema.clone() }))
}
