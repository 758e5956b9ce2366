//! `--state`: the updates made on top of a program's own files, kept in an SQLite file.
//!
//! The file holds their net effect, one row to a fact, clause or sentence, so its size and the time
//! to restore it do not depend on the length of the history. An update is written before the model
//! computes it, and committed after: a full disk leaves the model alone, an update that the model
//! refuses leaves the file alone, and a kill at any moment leaves it whole or absent.

mod delta;
mod entry;
mod group;
mod identity;
mod lock;
mod replay;
mod store;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

use gradus::{Changes, Error, Model, Update};

use delta::Delta;
use entry::Entry;
use store::{RowId, Store};

#[cfg(feature = "server")]
pub(crate) use entry::clause_source;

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

/// Commits the updates of a [`State`], from any thread.
#[derive(Clone)]
pub(crate) struct Committer(Arc<Mutex<Store>>);

pub(crate) struct State {
    store: Committer,
    /// Whether each update is committed as it is made.
    is_prompt: bool,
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
        let store = Committer(Arc::new(Mutex::new(self.store)));
        Ok((State { store, is_prompt: true, delta, stale }, warnings))
    }
}

impl Committer {
    fn lock(&self) -> Result<MutexGuard<'_, Store>, StateError> {
        let message = "stopping, because an update was left half written";
        self.0.lock().map_err(|_| StateError::Diverged(message.to_owned()))
    }

    /// Waits for the update in hand, if there is one, and makes all so far durable.
    pub(crate) fn commit(&self) -> Result<(), StateError> {
        self.lock()?.commit()
    }
}

impl State {
    /// Leaves the commits to the caller, who must show nothing of an update before its commit.
    #[cfg(feature = "server")]
    pub(crate) fn defer_commits(&mut self) -> Committer {
        self.is_prompt = false;
        self.store.clone()
    }

    fn commit_if_prompt(&self) -> Result<(), StateError> {
        if self.is_prompt { self.store.commit() } else { Ok(()) }
    }

    /// Applies an update to the model and to the file, or to neither.
    pub(crate) fn update(
        &mut self,
        model: &mut Model,
        update: &Update,
    ) -> Result<Changes, StateError> {
        let effects = model.effects(update)?;
        let (row_changes, changes) = self.store.lock()?.change(
            |prepared| self.delta.record(effects, prepared),
            || Ok(model.update(update)?),
        )?;
        self.delta.commit(row_changes);
        self.commit_if_prompt()?;
        Ok(changes)
    }

    /// The stored updates that did not apply at the start, and that nothing has replaced since.
    pub(crate) fn stale(&mut self) -> Result<&[Stale], StateError> {
        self.store.lock()?.retain_present(&mut self.stale, |stale| stale.row)?;
        Ok(&self.stale)
    }

    /// Deletes the stale updates, and returns their number.
    pub(crate) fn discard(&mut self) -> Result<usize, StateError> {
        let count = self.stale()?.len();
        let rows = self.stale.iter().map(|stale| stale.row);
        self.store.lock()?.change(
            |prepared| rows.into_iter().try_for_each(|row| prepared.delete(row)),
            || Ok(()),
        )?;
        self.commit_if_prompt()?;
        self.stale.clear();
        Ok(count)
    }
}
