//! The live model with what the server keeps beside it: a version that counts the updates, the
//! factors to reset to, the subscribers to tell, and what the page tunes with.

mod examples;
mod fit;
mod history;
mod tuning;

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use gradus::{Cancel, Changes, Clause, Degree, Diagnostic, Options, Update};
use rustc_hash::FxHashMap;

use crate::session::command::Edit;
use crate::session::json::{self, Json};
use crate::session::{Failure, Reply, Session, failure};

use super::response::{Bounded, Object};
use super::subscribers::Subscribers;

use tuning::Tuning;

pub(super) use examples::ExamplesRequest;
pub(super) use fit::FitRequest;
pub(super) use history::{Action, Direction};

/// How many warnings one reply carries.
const WARNINGS: usize = 20;
/// The bytes of values after which an update lists no more changes.
const LISTED_BYTES: usize = 4 << 20;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) query_time: Duration,
    pub(crate) update_time: Duration,
    pub(crate) body_bytes: usize,
    pub(crate) answers: usize,
    pub(crate) changes: usize,
}

/// The warnings that no reply has carried yet.
#[derive(Clone, Default)]
pub(crate) struct Warnings(Arc<Mutex<Vec<String>>>);

impl Warnings {
    pub(crate) fn add(&self, warning: &Diagnostic) {
        let mut warnings = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if warnings.len() < WARNINGS {
            warnings.push(failure::summary(warning));
        }
    }

    pub(super) fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

pub(crate) struct Workspace {
    pub(super) session: Session,
    /// The name of the program's file, without its folder.
    pub(super) name: String,
    pub(super) has_state: bool,
    pub(super) version: u64,
    pub(super) json: Json,
    pub(super) limits: Limits,
    pub(super) cancel: Cancel,
    pub(super) subscribers: Subscribers,
    pub(super) tuning: Tuning,
    /// The factor of each of the program's own clauses before any update, by number.
    starting_factors: FxHashMap<usize, Degree>,
    pub(super) warnings: Warnings,
}

/// Drops the smallest changes from a list of very long texts.
fn abridge(changes: &mut Changes) {
    let mut bytes = 0;
    changes.listed.retain(|change| {
        bytes += change.tuple.iter().filter_map(|it| it.as_text()).map(str::len).sum::<usize>();
        bytes <= LISTED_BYTES
    });
}

impl Workspace {
    /// `options` must report to `warnings` and obey `cancel`. Also returns the warnings about the
    /// state file.
    pub(crate) fn open(
        program: &Path,
        options: &Options,
        state: Option<&Path>,
        json: Json,
        limits: Limits,
        warnings: Warnings,
        cancel: &Cancel,
    ) -> Result<(Workspace, Vec<String>), Failure> {
        let mut starting_factors = FxHashMap::default();
        let (mut session, notes) = Session::open(program, options, state, |model| {
            starting_factors
                .extend(model.clauses().iter().map(|it| (it.number, it.precise_factor)));
        })?;
        session.max_changes = Some(limits.changes);
        let workspace = Workspace {
            tuning: Tuning::new(&mut session.model),
            session,
            name: program.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            has_state: state.is_some(),
            version: 0,
            json,
            limits,
            cancel: cancel.clone(),
            subscribers: Subscribers::new(),
            starting_factors,
            warnings,
        };
        Ok((workspace, notes))
    }

    /// The factor that the clause had at the start; `None` if an update added it.
    pub(super) fn starting_factor(&self, clause: &Clause) -> Option<Degree> {
        self.starting_factors.get(&clause.number).copied()
    }

    /// The factor that a reset gives the clause.
    pub(super) fn usual_factor(&self, clause: &Clause) -> Degree {
        self.starting_factor(clause).unwrap_or(clause.precise_written_factor)
    }

    /// Applies edits as one update.
    pub(super) fn update(&mut self, edits: &[Edit], action: Action) -> Result<Object, Failure> {
        self.act(edits.iter().fold(Update::new(), |update, edit| edit.append_to(update)), action)
    }

    /// Applies an update, and tells the subscribers. Once the update is made, nothing
    /// here can fail, so a client is never told of a failure that did not undo it.
    pub(super) fn apply(&mut self, update: Update) -> Result<Object, Failure> {
        self.warnings.take();
        let mut changes = self.session.update(update)?;
        self.version += 1;
        abridge(&mut changes);
        let Changes { raised, lowered, appeared, gone, .. } = changes;
        let warnings = match self.warnings.take().as_slice() {
            [] => String::new(),
            warnings => format!(r#","warnings":{}"#, json::texts(warnings)),
        };
        let reply = format!(
            r#"{{"ok":true{},"raised":{raised},"lowered":{lowered},"appeared":{appeared},"gone":{gone}{warnings},"version":{}}}"#,
            self.json.members(&Reply::Changes(changes)),
            self.version
        );
        self.subscribers.publish(&reply);
        Ok(Object(reply.into_bytes()))
    }

    pub(super) fn reset_weights(&mut self, action: Action) -> Result<Object, Failure> {
        let clauses = self.session.model.clauses();
        let moved =
            clauses.iter().filter(|clause| clause.precise_factor != self.usual_factor(clause));
        let edits: Vec<Edit> = moved
            .map(|it| Edit::Weight(it.number.to_string(), Ok(self.usual_factor(it))))
            .collect();
        self.update(&edits, action)
    }

    /// What `write` writes, within the limits of a reply.
    pub(super) fn collect(
        &self,
        write: impl FnOnce(&mut Bounded<'_>) -> io::Result<()>,
    ) -> Result<Vec<u8>, Failure> {
        let mut out = Bounded { bytes: Vec::new(), cancel: &self.cancel };
        write(&mut out)?;
        Ok(out.bytes)
    }

    /// A reply to the page.
    pub(super) fn view(&self, view: &serde_json::Value) -> Result<Object, Failure> {
        self.object(format_args!(r#","view":{view}"#))
    }

    /// A degree as the one number that the page keeps: itself, or else its negated cost.
    pub(super) fn level(&self, degree: Degree) -> f64 {
        let is_cost = degree.is_tiny() || (self.json.notation.costs && degree > Degree::ZERO);
        if is_cost && degree.rounded_cost() > 0.0 { -degree.rounded_cost() } else { degree.get() }
    }

    /// A reply with these members, each behind a comma, and the version that it was read from.
    pub(super) fn object(&self, members: impl Display) -> Result<Object, Failure> {
        self.collect(|out| write!(out, r#"{{"ok":true{members},"version":{}}}"#, self.version))
            .map(Object)
    }
}
