//! Turns the effects of an update into changes of rows, so that the file holds no more than what
//! sets the model apart from its program's files.

use gradus::{Degree, Effect, Model, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::{Added, Entry, Fact, cost_of};
use super::identity::OwnClauses;
use super::store::{Prepared, RowId};

/// What the file holds of one clause.
#[derive(Clone, Default)]
pub(super) struct ClauseRows {
    pub(super) rows: Vec<RowId>,
    /// The clause itself, if an update added it.
    pub(super) added: Option<Added>,
}

/// The rows of the clauses that an update touches, by number, once it is committed.
pub(super) type RowChanges = FxHashMap<usize, ClauseRows>;

pub(super) struct Delta {
    pub(super) own_clauses: OwnClauses,
    /// The name and arity of each relation of the program's own text.
    relations: FxHashMap<String, usize>,
    pub(super) clause_rows: FxHashMap<usize, ClauseRows>,
    /// The keys of the stored facts that the program's files may state too. Withdrawing one of these
    /// must be stored; withdrawing any other only deletes its row.
    pub(super) shadowed: FxHashSet<String>,
}

impl Delta {
    /// The delta of a model that has had no update.
    pub(super) fn new(model: &Model) -> Delta {
        let relations = model.relations().into_iter();
        Delta {
            own_clauses: OwnClauses::new(model.clauses()),
            relations: relations.map(|it| (it.name().to_owned(), it.columns().len())).collect(),
            clause_rows: FxHashMap::default(),
            shadowed: FxHashSet::default(),
        }
    }

    pub(super) fn record(
        &mut self,
        effects: Vec<Effect>,
        prepared: &Prepared<'_>,
    ) -> rusqlite::Result<RowChanges> {
        let mut row_changes = RowChanges::default();
        for effect in effects {
            match effect {
                Effect::Drop(number) => self.clause(number, None, &mut row_changes, prepared)?,
                Effect::Weight(number, factor) if let Ok(factor) = Degree::of(factor) => {
                    self.clause(number, Some(factor), &mut row_changes, prepared)?;
                }
                Effect::TinyWeight(number, factor) => {
                    self.clause(number, Some(factor), &mut row_changes, prepared)?;
                }
                Effect::Add(clause) => {
                    let added = Added::new(&clause);
                    let rows = vec![prepared.put(None, &Entry::Clause(added.clone()))?];
                    row_changes.insert(clause.number, ClauseRows { rows, added: Some(added) });
                }
                Effect::Sentence(words) => _ = prepared.put(None, &Entry::Sentence(words))?,
                Effect::DropSentence(words) => Entry::Sentence(words)
                    .key()
                    .iter()
                    .try_for_each(|key| prepared.delete_key(key))?,
                Effect::Fact { relation, tuple, old, precise_new, .. } => {
                    self.fact(&relation, &tuple, old > 0.0, precise_new, prepared)?;
                }
                other => {
                    let cause = format!("this format cannot hold {other:?}");
                    return Err(rusqlite::Error::ToSqlConversionFailure(cause.into()));
                }
            }
        }
        Ok(row_changes)
    }

    pub(super) fn commit(&mut self, row_changes: RowChanges) {
        for (number, account) in row_changes {
            match account.rows.is_empty() {
                true => self.clause_rows.remove(&number),
                false => self.clause_rows.insert(number, account),
            };
        }
    }

    /// Records a clause's new factor or, with `None`, its removal.
    fn clause(
        &self,
        number: usize,
        factor: Option<Degree>,
        row_changes: &mut RowChanges,
        prepared: &Prepared<'_>,
    ) -> rusqlite::Result<()> {
        let known = || self.clause_rows.get(&number).cloned().unwrap_or_default();
        let ClauseRows { rows, added } = row_changes.entry(number).or_insert_with(known);
        let entry = match (self.own_clauses.numbered(number), factor) {
            (None, None) => None,
            (None, Some(factor)) => added.clone().map(|added| {
                Entry::Clause(Added { factor: Some(factor.get()), cost: cost_of(factor), ..added })
            }),
            (Some(own), None) => {
                // A stored clause that is stale because this one has its label would take its place.
                own.label.iter().try_for_each(|label| prepared.delete_key(&Added::key(label)))?;
                Some(Entry::Drop(self.own_clauses.identify(own)))
            }
            (Some(own), Some(factor))
                if factor == own.precise_factor && factor == own.precise_written_factor =>
            {
                None
            }
            (Some(own), Some(factor)) => Some(Entry::Weight {
                clause: self.own_clauses.identify(own),
                factor: factor.get(),
                cost: cost_of(factor),
            }),
        };
        // An added clause keeps its row, which gives its place among the others.
        let place = rows.first().copied().filter(|_| added.is_some());
        rows.drain(..).try_for_each(|row| prepared.delete(row))?;
        rows.extend(entry.map(|entry| prepared.put(place, &entry)).transpose()?);
        Ok(())
    }

    fn fact(
        &mut self,
        relation: &str,
        tuple: &[Value],
        was_stated: bool,
        degree: Degree,
        prepared: &Prepared<'_>,
    ) -> rusqlite::Result<()> {
        let declares = self.relations.get(relation) != Some(&tuple.len());
        let fact = Fact::new(relation, tuple, degree, declares);
        let key = fact.key();
        if was_stated && !prepared.has(&key)? {
            self.shadowed.insert(key.clone());
        }
        match degree > Degree::ZERO || self.shadowed.contains(&key) {
            true => prepared.put(None, &Entry::Fact(fact)).map(drop),
            false => prepared.delete_key(&key),
        }
    }
}
