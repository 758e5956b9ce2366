//! What an update would do to the facts and clauses, however it is written, for those who keep a
//! record of a live model.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::check::program::{Checked, RelationId};
use crate::database::View;
use crate::diagnostic::Error;
use crate::value::Value;
use crate::value::degree::Degree;
use crate::value::word::Word;

use super::commit::{Staged, only_in, rechecked};
use super::{Clause, Model, Update};

/// One thing that an update does to what is stated, as opposed to what is derived.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Effect {
    /// Removes the clause of this number.
    Drop(usize),
    /// Adds a clause, with the factor that it is written with.
    Add(Clause),
    /// Gives the clause of this number a factor.
    Weight(usize, f64),
    /// Follows a [`Effect::Weight`] whose factor is held at the least float, with the true one.
    TinyWeight(usize, Degree),
    /// Adds a sentence that the model lacks.
    Sentence(String),
    /// Removes a sentence.
    DropSentence(String),
    /// States or withdraws a fact.
    #[non_exhaustive]
    Fact {
        /// The relation's name.
        relation: Arc<str>,
        /// The arguments.
        tuple: Vec<Value>,
        /// The stated degree before the update; 0 if there is none.
        old: f64,
        /// The same, however small.
        precise_old: Degree,
        /// The stated degree that it gets; 0 withdraws it.
        new: f64,
        /// The same, however small.
        precise_new: Degree,
    },
}

impl Model {
    /// What an update would do, with its text parsed and its files read. The effects come in the
    /// order of [`Effect`]'s variants, and of two on one fact or clause the later holds. This fails
    /// as [`Model::validate`] does, changes nothing, and leaves the warnings to [`Model::update`].
    pub fn effects(&mut self, update: &Update) -> Result<Vec<Effect>, Error> {
        let silent = self.database.options.clone().on_warning(|_| {});
        let options = std::mem::replace(&mut self.database.options, silent);
        let staged = self.stage(update);
        self.database.options = options;
        Ok(self.effects_of(&staged?))
    }

    fn effects_of(&self, staged: &Staged) -> Vec<Effect> {
        let mut effects = Vec::new();
        let program: &Checked =
            staged.program.as_ref().map_or(&self.database.program, |new| &new.0);
        if staged.program.is_some() {
            let (old, new): (FxHashSet<_>, FxHashSet<_>) =
                rechecked(&self.database.program, program).into_iter().unzip();
            let dropped =
                only_in(&self.database.program, program).into_iter().filter(|id| !old.contains(id));
            effects.extend(
                dropped
                    .filter_map(|id| self.database.program.clauses[&id].number)
                    .map(Effect::Drop),
            );
            let added = only_in(program, &self.database.program)
                .into_iter()
                .filter(|id| !new.contains(id))
                .map(|id| &program.clauses[&id]);
            let mut added: Vec<Clause> =
                added.filter_map(|clause| Clause::of(clause, clause.weight)).collect();
            added.sort_by_key(|clause| clause.number);
            effects.extend(added.into_iter().map(Effect::Add));
        }
        for &(id, factor) in &staged.weights {
            let Some(number) = program.clauses[&id].number else { continue };
            effects.push(Effect::Weight(number, factor.get()));
            effects.extend(factor.is_tiny().then_some(Effect::TinyWeight(number, factor)));
        }
        if let Some(sentences) = &staged.sentences {
            let [old, new]: [FxHashSet<String>; 2] =
                [&self.sentences, sentences].map(|it| it.texts().collect());
            effects.extend(sentences.texts().filter(|it| !old.contains(it)).map(Effect::Sentence));
            effects.extend(
                self.sentences.texts().filter(|it| !new.contains(it)).map(Effect::DropSentence),
            );
        }
        let stated = staged.facts.iter().enumerate().filter(|(at, _)| !staged.spelt.contains(at));
        for (_, (id, facts)) in stated {
            effects.extend(facts.iter().map(|(words, statement)| {
                let old = self.degree_stated(*id, words);
                Effect::Fact {
                    relation: program.relation(*id).name.clone(),
                    tuple: self.database.engine.dictionary().values(words),
                    old: old.get(),
                    precise_old: old,
                    new: statement.degree.get(),
                    precise_new: statement.degree,
                }
            }));
        }
        effects
    }

    fn degree_stated(&self, relation: RelationId, tuple: &[Word]) -> Degree {
        let share = self
            .database
            .plan
            .table_of(relation)
            .map(|table| self.database.share(self.database.plan.facts_of(table), tuple));
        share
            .and_then(|share| Some(share.statement(share.find(tuple)?).degree))
            .unwrap_or(Degree::ZERO)
    }
}
