//! A live model driven by commands, as the front ends share it. Nothing here prints.

pub(crate) mod command;
pub(crate) mod explain;
pub(crate) mod failure;
pub(crate) mod json;

use std::path::Path;
use std::sync::Arc;

use gradus::{
    Answers, Changes, Clause, Counterexample, Model, Notation, Options, Parses, Program, Proofs,
    Sensitivity, Stats, Update, WhyNot,
};

use crate::state::{Opened, Stale, State};

use command::{Command, Edit};

pub(crate) use failure::Failure;

/// What a command gives back.
pub(crate) enum Reply {
    Answers(Answers),
    Changes(Changes),
    /// The number of updates that wait for `commit`.
    Pending(usize),
    /// The number of updates that `abort` discarded.
    Aborted(usize),
    Proofs(Proofs),
    WhyNot(WhyNot),
    Sensitivity(Sensitivity),
    Holds(Option<Counterexample>),
    Parses(Parses),
    Clauses(Vec<Clause>),
    /// The totals, and each relation with its tuples.
    Stats(Stats, Vec<(String, usize)>),
    /// The number of files written.
    Saved(usize),
    Stale(Vec<Stale>),
    /// The number of stale updates that were deleted.
    Discarded(usize),
    Help,
    Quit,
}

#[derive(Default)]
struct Transaction {
    edits: Vec<Edit>,
    /// Those of the edits that later ones may depend on.
    clause_edits: Update,
    /// Whether one of its updates was refused.
    has_failed: bool,
}

pub(crate) struct Session {
    pub(crate) model: Model,
    /// How many changes an update lists.
    pub(crate) max_changes: Option<usize>,
    /// How `save` writes degrees.
    pub(crate) notation: Notation,
    /// Whether a person sees each error, so that a refused update need not fail its transaction.
    pub(crate) is_interactive: bool,
    transaction: Option<Transaction>,
    state: Option<State>,
}

fn refuse(message: &str) -> Failure {
    Failure::Command(message.to_owned())
}

fn read(file: &Path) -> Result<(String, Arc<[u8]>), Failure> {
    let name = file.display().to_string();
    let bytes = std::fs::read(file).map_err(|error| {
        Failure::Command(format!("cannot read `{}`: {error}", name.escape_debug()))
    })?;
    Ok((name, bytes.into()))
}

impl Session {
    /// Loads a program, shows its model to `inspect`, and applies what the state file holds.
    /// Also returns the warnings about that file.
    pub(crate) fn open(
        program: &Path,
        options: &Options,
        state: Option<&Path>,
        inspect: impl FnOnce(&Model),
    ) -> Result<(Session, Vec<String>), Failure> {
        let (program, opened) = (Program::open(program)?, state.map(Opened::at).transpose()?);
        let mut model = Model::load(&program, options)?;
        inspect(&model);
        let (state, warnings) =
            opened.map(|opened| opened.restore(&mut model)).transpose()?.unzip();
        let (max_changes, notation, is_interactive, transaction) = Default::default();
        let session = Session { model, max_changes, notation, is_interactive, transaction, state };
        Ok((session, warnings.unwrap_or_default()))
    }

    fn state(&mut self) -> Result<&mut State, Failure> {
        self.state
            .as_mut()
            .ok_or_else(|| refuse("there is no state file; `--state FILE` names one"))
    }

    /// With a state file, leaves it to the caller to commit the updates.
    #[cfg(feature = "server")]
    pub(crate) fn defer_commits(&mut self) -> Option<crate::state::Committer> {
        self.state.as_mut().map(State::defer_commits)
    }

    /// The number of updates in the open transaction, if there is one.
    pub(crate) fn pending(&self) -> Option<usize> {
        self.transaction.as_ref().map(|transaction| transaction.edits.len())
    }

    /// Carries out a command given as text.
    pub(crate) fn run(&mut self, text: &str) -> Result<Reply, Failure> {
        let result = Command::parse(text).and_then(|command| self.execute(command));
        if command::may_edit(text) {
            result.map_err(|failure| self.fail_transaction(failure))
        } else {
            result
        }
    }

    /// Notes that what may have been an update was refused.
    pub(crate) fn fail_transaction(&mut self, failure: Failure) -> Failure {
        if let Some(transaction) = &mut self.transaction {
            transaction.has_failed |= !self.is_interactive;
        }
        failure
    }

    pub(crate) fn execute(&mut self, command: Command) -> Result<Reply, Failure> {
        Ok(match command {
            Command::Query(goal) => Reply::Answers(self.model.query(&goal, None)?),
            Command::Edit(edit) => self.edit(edit)?,
            Command::Load { relation, file } => read(&file)
                .and_then(|(name, bytes)| self.edit(Edit::Load { relation, name, bytes }))?,
            Command::Weights(file) => {
                read(&file).and_then(|(name, bytes)| self.edit(Edit::Weights { name, bytes }))?
            }
            Command::Begin if self.transaction.is_some() => {
                return Err(refuse("a transaction is already open; `commit` or `abort` it"));
            }
            Command::Begin => {
                Reply::Pending(self.transaction.insert(Transaction::default()).edits.len())
            }
            Command::Commit => match self.close()? {
                Transaction { has_failed: true, .. } => {
                    return Err(refuse(
                        "an update of this transaction was refused, so none was applied",
                    ));
                }
                Transaction { edits, .. } => Reply::Changes(self.apply(&edits)?),
            },
            Command::Abort => Reply::Aborted(self.close()?.edits.len()),
            Command::Why { atom, count } => Reply::Proofs(self.model.why(&atom, count)?),
            Command::Sensitivity(atom) => Reply::Sensitivity(self.model.sensitivity(&atom)?),
            Command::WhyNot(atom) => Reply::WhyNot(self.model.why_not(&atom)?),
            Command::Holds(clause) => Reply::Holds(self.model.counterexample(&clause)?),
            Command::Clauses => Reply::Clauses(self.model.clauses()),
            Command::Stats => {
                let relations = self
                    .model
                    .relations()
                    .into_iter()
                    .map(|relation| (relation.name().to_owned(), relation.len()));
                Reply::Stats(self.model.stats(), relations.collect())
            }
            Command::Save(folder) => self
                .model
                .save_as(folder, self.notation)
                .map(|()| Reply::Saved(self.model.outputs().len()))?,
            Command::Stale => Reply::Stale(self.state()?.stale()?.to_vec()),
            Command::Discard if self.transaction.is_some() => {
                return Err(refuse("`discard` cannot be part of a transaction"));
            }
            Command::Discard => Reply::Discarded(self.state()?.discard()?),
            Command::Help => Reply::Help,
            Command::Quit => Reply::Quit,
        })
    }

    fn close(&mut self) -> Result<Transaction, Failure> {
        self.transaction.take().ok_or_else(|| refuse("no transaction is open; `begin` opens one"))
    }

    fn edit(&mut self, edit: Edit) -> Result<Reply, Failure> {
        if let Some(transaction) = &mut self.transaction {
            let trial = edit.append_to(transaction.clause_edits.clone());
            self.model.validate(&trial)?;
            if edit.may_change_clauses() {
                transaction.clause_edits = trial;
            }
            transaction.edits.push(edit);
            return Ok(Reply::Pending(transaction.edits.len()));
        }
        let changes = self.apply(std::slice::from_ref(&edit))?;
        Ok(match edit {
            Edit::Sentence(words) => Reply::Parses(self.model.parses(&words, 1)?),
            _ => Reply::Changes(changes),
        })
    }

    /// Applies edits as one update.
    pub(crate) fn apply(&mut self, edits: &[Edit]) -> Result<Changes, Failure> {
        self.update(edits.iter().fold(Update::new(), |update, edit| edit.append_to(update)))
    }

    /// Every change to the model passes through here. It is in the state file by the time this
    /// returns, unless commits are deferred.
    pub(crate) fn update(&mut self, update: Update) -> Result<Changes, Failure> {
        let update = self.max_changes.into_iter().fold(update, Update::max_changes);
        Ok(match &mut self.state {
            Some(state) => state.update(&mut self.model, &update)?,
            None => self.model.update(&update)?,
        })
    }
}
