//! `--state`: the updates made on top of a program's own files, kept in an SQLite file.
//!
//! The file holds their net effect, one row to a fact, clause or sentence, so its size and the time
//! to restore it do not depend on the length of the history. An update is written before the model
//! computes it, and committed after: a full disk leaves the model alone, an update that the model
//! refuses leaves the file alone, and a kill at any moment leaves it whole or absent.

mod delta;
mod entry;
mod identity;
mod lock;
mod replay;
mod store;

use std::path::Path;

use gradus::{Changes, Error, Model, Update};

use delta::Delta;
use entry::Entry;
use store::{RowId, Store};

/// Why the state could not be opened, restored or changed.
pub(crate) enum StateError {
    Model(Error),
    /// Neither the file nor the model has changed.
    Refused(String),
    /// The model may differ from the file, and must not be used any more.
    Diverged(String),
}

impl From<Error> for StateError {
    fn from(error: Error) -> StateError {
        StateError::Model(error)
    }
}

/// A stored update that does not apply to the program as it is now.
#[derive(Clone)]
pub(crate) struct Stale {
    row: RowId,
    /// The update, as the shell would take it.
    pub(crate) update: String,
    pub(crate) reason: String,
}

/// A state file that is locked and found sound, and has yet to be applied to a model.
pub(crate) struct Opened {
    store: Store,
    entries: Vec<(RowId, Entry)>,
}

pub(crate) struct State {
    store: Store,
    delta: Delta,
    stale: Vec<Stale>,
}

impl Opened {
    /// Creates the file if there is none. A file that is refused is not written to.
    pub(crate) fn at(path: &Path) -> Result<Opened, StateError> {
        Store::open(path).map(|(store, entries)| Opened { store, entries })
    }

    /// Applies the stored updates to a model that has just been loaded. Also returns warnings.
    pub(crate) fn restore(self, model: &mut Model) -> Result<(State, Vec<String>), StateError> {
        let replay::Outcome { delta, stale, warnings } = replay::replay(self.entries, model)?;
        Ok((State { store: self.store, delta, stale }, warnings))
    }
}

impl State {
    /// Applies an update to the model and to the file, or to neither.
    pub(crate) fn update(
        &mut self,
        model: &mut Model,
        update: &Update,
    ) -> Result<Changes, StateError> {
        let effects = model.effects(update)?;
        let (prepared, row_changes) =
            self.store.prepare(|prepared| self.delta.record(effects, prepared))?;
        let changes = model.update(update)?;
        prepared.commit()?;
        self.delta.commit(row_changes);
        Ok(changes)
    }

    /// The stored updates that did not apply at the start, and that nothing has replaced since.
    pub(crate) fn stale(&mut self) -> Result<&[Stale], StateError> {
        self.store.retain_present(&mut self.stale, |stale| stale.row)?;
        Ok(&self.stale)
    }

    /// Deletes the stale updates, and returns their number.
    pub(crate) fn discard(&mut self) -> Result<usize, StateError> {
        let count = self.stale()?.len();
        let rows = self.stale.iter().map(|stale| stale.row);
        let (prepared, ()) = self
            .store
            .prepare(|prepared| rows.into_iter().try_for_each(|row| prepared.delete(row)))?;
        prepared.commit()?;
        self.stale.clear();
        Ok(count)
    }
}
