//! Goals, atoms and tuples that come from a caller rather than from the program's file.

use std::sync::Arc;

use crate::check::program::{Checked, RelationId};
use crate::diagnostic::Error;
use crate::diagnostic::source::Source;

use crate::value::Value;

/// The text of a goal, an atom or a clause that is not part of a file.
pub(crate) fn snippet(name: &str, text: &str) -> Arc<Source> {
    Arc::new(Source::new(name, text.to_owned()))
}

/// The relation of this name, if the tuple fits it.
pub(crate) fn relation_for(
    program: &Checked,
    name: &str,
    tuple: &[Value],
) -> Result<RelationId, Error> {
    let id = program.find_relation(name)?;
    match program.relation(id).arity {
        arity if arity == tuple.len() => Ok(id),
        arity => Err(Error::invalid(format!("`{name}` has arity {arity}, not {}", tuple.len()))),
    }
}
