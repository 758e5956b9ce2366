//! Why a command failed.

use std::io;

use gradus::{Diagnostic, Error, ErrorKind};

use crate::state::StateError;

#[derive(Debug)]
pub(crate) enum Failure {
    Model(Error),
    /// A command that is malformed, or that cannot be carried out now.
    Command(String),
    /// Arguments that do not go together.
    Usage(String),
    /// The results could not be written.
    Output(io::Error),
    /// The state file could not be used, and nothing has changed.
    State(String),
    /// The model may differ from its state file.
    Diverged(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Model(error)
    }
}

impl From<StateError> for Failure {
    fn from(error: StateError) -> Failure {
        match error {
            StateError::Model(error) => Failure::Model(error),
            StateError::Refused(message) => Failure::State(message),
            StateError::Diverged(message) => Failure::Diverged(message),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Output(error)
    }
}

/// A diagnostic on one line: its place, its message and its hint.
pub(crate) fn summary(diagnostic: &Diagnostic) -> String {
    let place = diagnostic.place().map_or(String::new(), |place| format!("{place}: "));
    let hint = diagnostic.hint().map_or(String::new(), |hint| format!(" ({hint})"));
    format!("{place}{}{hint}", diagnostic.message())
}

impl Failure {
    /// One line for each error.
    pub(crate) fn summary(&self) -> String {
        match self {
            Failure::Model(error) => {
                let errors = error.diagnostics().iter().filter(|diagnostic| diagnostic.is_error());
                errors.map(summary).collect::<Vec<String>>().join("\n")
            }
            Failure::Command(message)
            | Failure::Usage(message)
            | Failure::State(message)
            | Failure::Diverged(message) => message.clone(),
            Failure::Output(error) => format!("cannot write the output: {error}"),
        }
    }

    /// Whether the model must not be used any more.
    pub(crate) fn is_fatal(&self) -> bool {
        self.is(ErrorKind::Failed) || matches!(self, Failure::Diverged(_))
    }

    pub(crate) fn is(&self, kind: ErrorKind) -> bool {
        matches!(self, Failure::Model(error) if error.kind() == kind)
    }
}
