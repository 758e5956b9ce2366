//! An update: a list of edits.

mod stage;

use std::path::PathBuf;
use std::sync::Arc;

use crate::database::{Given, given};
use crate::facts::{Input, Origin};
use crate::value::Value;
use crate::value::degree::Degree;

#[derive(Clone, Debug)]
enum Edit {
    /// A degree of `None` withdraws the fact.
    Fact(String, Vec<Value>, Option<Given>),
    Add(String),
    Remove(String),
    Weight(String, Given),
    Drop(String),
    Bulk(Bulk, String, Input),
    Weights(Origin),
    Sentence(String),
    DropSentence(String),
}

/// What is done with many facts.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Bulk {
    State,
    Withdraw,
    Replace,
}

/// Edits to a live model, which [`Model::update`] applies in order and as one step.
///
/// ```
/// use gradus::Update;
///
/// let update = Update::new()
///     .state("edge", ["a", "b"], 0.4)
///     .remove("edge(b, c)")
///     .add("far: 0.5 :: far(X) :- edge(_, X).")
///     .weight("hop", 0.8);
/// assert_eq!(update.len(), 4);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Update {
    edits: Vec<Edit>,
    max_changes: Option<usize>,
}

impl Update {
    /// An update that changes nothing.
    pub fn new() -> Update {
        Update::default()
    }

    fn with(mut self, edit: Edit) -> Update {
        self.edits.push(edit);
        self
    }

    /// States a fact with a degree in (0, 1], replacing its stated degree.
    pub fn state(
        self,
        relation: &str,
        tuple: impl IntoIterator<Item = impl Into<Value>>,
        degree: f64,
    ) -> Update {
        self.with(Edit::Fact(
            relation.to_owned(),
            tuple.into_iter().map(Into::into).collect(),
            Some(given(degree)),
        ))
    }

    /// Like [`Update::state`], for a degree of any smallness or a cost.
    pub fn state_precise(
        self,
        relation: &str,
        tuple: impl IntoIterator<Item = impl Into<Value>>,
        degree: Degree,
    ) -> Update {
        let tuple = tuple.into_iter().map(Into::into).collect();
        self.with(Edit::Fact(relation.to_owned(), tuple, Some(Ok(degree))))
    }

    /// Withdraws a stated fact, if there is one. What clauses derive of it stays.
    pub fn withdraw(
        self,
        relation: &str,
        tuple: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Update {
        self.with(Edit::Fact(
            relation.to_owned(),
            tuple.into_iter().map(Into::into).collect(),
            None,
        ))
    }

    /// States a fact or adds a clause, written as in a program.
    #[expect(clippy::should_implement_trait, reason = "it pairs with `remove`, not with `+`")]
    pub fn add(self, fact_or_clause: &str) -> Update {
        self.with(Edit::Add(fact_or_clause.to_owned()))
    }

    /// Like [`Update::withdraw`], for an atom written as in a program.
    pub fn remove(self, atom: &str) -> Update {
        self.with(Edit::Remove(atom.to_owned()))
    }

    /// Sets the factor of the clause with this label or number; 0 switches it off.
    pub fn weight(self, clause: &str, factor: f64) -> Update {
        self.with(Edit::Weight(clause.to_owned(), given(factor)))
    }

    /// Like [`Update::weight`], for a factor of any smallness or a cost.
    pub fn weight_precise(self, clause: &str, factor: Degree) -> Update {
        self.with(Edit::Weight(clause.to_owned(), Ok(factor)))
    }

    /// Removes the clause with this label or number.
    pub fn drop_clause(self, clause: &str) -> Update {
        self.with(Edit::Drop(clause.to_owned()))
    }

    /// States each fact of a file, which is read as the relation's `.input` says.
    pub fn load(self, relation: &str, file: impl Into<PathBuf>) -> Update {
        self.state_all(relation, file.into())
    }

    /// Like [`Update::load`], for a [`Frame`](crate::Frame) or a file.
    pub fn state_all(self, relation: &str, facts: impl Into<Input>) -> Update {
        self.with(Edit::Bulk(Bulk::State, relation.to_owned(), facts.into()))
    }

    /// Withdraws each fact of a frame or a file. A frame needs no degrees.
    pub fn withdraw_all(self, relation: &str, facts: impl Into<Input>) -> Update {
        self.with(Edit::Bulk(Bulk::Withdraw, relation.to_owned(), facts.into()))
    }

    /// Makes the facts of a frame or a file the only stated ones of the relation.
    pub fn replace(self, relation: &str, facts: impl Into<Input>) -> Update {
        self.with(Edit::Bulk(Bulk::Replace, relation.to_owned(), facts.into()))
    }

    /// Like [`Update::load`], for the content of a file. Diagnostics and proofs call it `name`.
    pub fn load_bytes(self, relation: &str, name: &str, bytes: impl Into<Arc<[u8]>>) -> Update {
        self.state_all(
            relation,
            Input::of(Origin::Memory { name: name.to_owned(), bytes: bytes.into() }),
        )
    }

    /// Sets the factors in a file with the columns `clause,weight`.
    pub fn weights(self, file: impl Into<PathBuf>) -> Update {
        self.with(Edit::Weights(Origin::File(file.into())))
    }

    /// Like [`Update::weights`], for the content of a file.
    pub fn weights_bytes(self, name: &str, bytes: impl Into<Arc<[u8]>>) -> Update {
        self.with(Edit::Weights(Origin::Memory { name: name.to_owned(), bytes: bytes.into() }))
    }

    /// Adds a sentence to a grammar's model, unless it is there. Its words are separated by spaces.
    pub fn sentence(self, words: &str) -> Update {
        self.with(Edit::Sentence(words.to_owned()))
    }

    /// Removes a sentence that has been added, and all that was derived from it.
    pub fn drop_sentence(self, words: &str) -> Update {
        self.with(Edit::DropSentence(words.to_owned()))
    }

    /// Appends the edits of another update.
    pub fn then(mut self, other: Update) -> Update {
        self.edits.extend(other.edits);
        self
    }

    /// Lists only this many changes, the largest. All are still counted.
    pub fn max_changes(mut self, limit: usize) -> Update {
        self.max_changes = Some(limit);
        self
    }

    /// The number of edits.
    pub fn len(&self) -> usize {
        self.edits.len()
    }

    /// Whether there are no edits.
    pub fn is_empty(&self) -> bool {
        self.edits.is_empty()
    }
}
