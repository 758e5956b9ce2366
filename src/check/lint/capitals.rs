//! Warns of a variable that was probably meant as text, such as `TP53` or `Mary`.

use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;

use crate::check::program::{Body, Checked, Clause, Literal};
use crate::check::safety;

impl Checked {
    /// The variables that match anything, since they occur once, and are spelled like a value.
    pub(super) fn unquoted_values(&self, is_value: impl Fn(&str) -> bool) -> Vec<Diagnostic> {
        let found = self.written().filter(|(_, clause, _)| clause.number.is_some());
        let found = found.filter_map(|(_, clause, body)| unquoted_value(clause, body, &is_value));
        found.take(limits::ERRORS).collect()
    }
}

fn unquoted_value(
    clause: &Clause,
    body: &Body,
    is_value: impl Fn(&str) -> bool,
) -> Option<Diagnostic> {
    let uses = || {
        let in_body = body.parts.iter().flat_map(|part| safety::vars(&part.literal));
        in_body.chain(clause.head.vars()).chain(clause.factor)
    };
    body.parts.iter().find_map(|part| {
        let Literal::Atom(atom) = &part.literal else { return None };
        let name = atom.vars().find_map(|var| {
            let name = &body.variables[var.index()];
            // One letter is the usual name of a variable, whatever the data holds.
            let is_suspect = name.chars().count() > 1 && !name.starts_with('_') && is_value(name);
            (is_suspect && uses().filter(|&other| other == var).count() == 1).then_some(name)
        })?;
        let message = format!("`{name}` is a variable, so it matches any value");
        let hint = format!("for the text, write \"{name}\"; for any value, write `_{name}`");
        Some(body.source.warning(part.span, message).with_hint(hint))
    })
}
