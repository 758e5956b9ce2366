//! Warnings about programs that are legal but doubtful. None of them changes a result, and a
//! correct program gets none.
//!
//! [`habits`] and [`empty`] need only the text. The others also see what the facts hold.

mod capitals;
mod empty;
pub(crate) mod habits;
mod kinds;
mod letter_case;
mod lower_case_variables;
mod mismatches;
mod sources;

use rustc_hash::FxHashSet;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;

use super::program::{Body, Checked, Goal};

pub(crate) use kinds::{ColumnKinds, Kinds};
pub(crate) use sources::Column;

/// The facts of a program, as far as lints look at them.
pub(crate) trait Stated {
    fn kinds(&self) -> &ColumnKinds;
    /// Every text, each once. It may yield more than the facts hold.
    fn texts(&self) -> impl Iterator<Item = &str>;
    fn has_text(&self, text: &str) -> bool;
    /// This takes a pass over the relation's facts.
    fn texts_in(&self, column: Column) -> FxHashSet<&str>;
}

impl Checked {
    /// The warnings that the facts give rise to, about the clauses and about these goals.
    pub(crate) fn lint(&self, goals: &[&Goal], stated: &impl Stated) -> Vec<Diagnostic> {
        let clauses = self.written().filter(|(_, clause, _)| clause.number.is_some());
        let bodies: Vec<&Body> =
            clauses.map(|(.., body)| body).chain(goals.iter().map(|goal| &goal.body)).collect();
        let kinds = self.derived_kinds(stated.kinds());
        let mismatches = bodies.iter().filter_map(|body| self.mismatch(body, &kinds));
        let mut warnings: Vec<Diagnostic> = mismatches.take(limits::ERRORS).collect();
        warnings.extend(self.unquoted_values(|name| stated.has_text(name)));
        warnings.extend(self.lower_case_variables(|name| stated.has_text(name)));
        warnings.extend(self.wrong_cases(&bodies, stated));
        warnings
    }
}
