//! Turns the effects of an update into changes of rows, so that the file holds no more than what
//! sets the model apart from its program's files.

use gradus::{Effect, Model, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::{Added, Entry, Fact};
use super::identity::Roster;
use super::store::{Draft, RowId};

/// What the file holds of one clause.
#[derive(Clone, Default)]
pub(super) struct Account {
    pub(super) rows: Vec<RowId>,
    /// The clause itself, if an update added it.
    pub(super) added: Option<Added>,
}

/// The accounts of the clauses that an update touches, by number, once it is committed.
pub(super) type Amendment = FxHashMap<usize, Account>;

pub(super) struct Ledger {
    pub(super) roster: Roster,
    /// The name and arity of each relation of the program's own text.
    relations: FxHashMap<String, usize>,
    pub(super) accounts: FxHashMap<usize, Account>,
    /// The keys of the stored facts that the program's files may state too. Withdrawing one of these
    /// must be stored; withdrawing any other only deletes its row.
    pub(super) shadowed: FxHashSet<String>,
}

impl Ledger {
    /// The ledger of a model that has had no update.
    pub(super) fn new(model: &Model) -> Ledger {
        let relations = model.relations().into_iter();
        Ledger {
            roster: Roster::new(model.clauses()),
            relations: relations.map(|it| (it.name().to_owned(), it.columns().len())).collect(),
            accounts: FxHashMap::default(),
            shadowed: FxHashSet::default(),
        }
    }

    pub(super) fn record(
        &mut self,
        effects: Vec<Effect>,
        draft: &Draft<'_>,
    ) -> rusqlite::Result<Amendment> {
        let mut amendment = Amendment::default();
        for effect in effects {
            match effect {
                Effect::Drop(number) => self.clause(number, None, &mut amendment, draft)?,
                Effect::Weight(number, factor) => {
                    self.clause(number, Some(factor), &mut amendment, draft)?;
                }
                Effect::Add(clause) => {
                    let added = Added::new(&clause);
                    let rows = vec![draft.put(None, &Entry::Clause(added.clone()))?];
                    amendment.insert(clause.number, Account { rows, added: Some(added) });
                }
                Effect::Sentence(words) => _ = draft.put(None, &Entry::Sentence(words))?,
                Effect::Fact { relation, tuple, old, new, .. } => {
                    self.fact(&relation, &tuple, old > 0.0, new, draft)?;
                }
                other => {
                    let cause = format!("this format cannot hold {other:?}");
                    return Err(rusqlite::Error::ToSqlConversionFailure(cause.into()));
                }
            }
        }
        Ok(amendment)
    }

    pub(super) fn amend(&mut self, amendment: Amendment) {
        for (number, account) in amendment {
            match account.rows.is_empty() {
                true => self.accounts.remove(&number),
                false => self.accounts.insert(number, account),
            };
        }
    }

    /// Records a clause's new factor or, with `None`, its removal.
    fn clause(
        &self,
        number: usize,
        factor: Option<f64>,
        amendment: &mut Amendment,
        draft: &Draft<'_>,
    ) -> rusqlite::Result<()> {
        let known = || self.accounts.get(&number).cloned().unwrap_or_default();
        let Account { rows, added } = amendment.entry(number).or_insert_with(known);
        let entry = match (self.roster.numbered(number), factor) {
            (None, None) => None,
            (None, factor) => added.clone().map(|added| Entry::Clause(Added { factor, ..added })),
            (Some(own), None) => {
                // A stored clause that is stale because this one has its label would take its place.
                own.label.iter().try_for_each(|label| draft.delete_key(&Added::key(label)))?;
                Some(Entry::Drop(self.roster.identify(own)))
            }
            (Some(own), Some(factor)) if factor == own.factor && factor == own.written_factor => {
                None
            }
            (Some(own), Some(factor)) => {
                Some(Entry::Weight { clause: self.roster.identify(own), factor })
            }
        };
        // An added clause keeps its row, which gives its place among the others.
        let place = rows.first().copied().filter(|_| added.is_some());
        rows.drain(..).try_for_each(|row| draft.delete(row))?;
        rows.extend(entry.map(|entry| draft.put(place, &entry)).transpose()?);
        Ok(())
    }

    fn fact(
        &mut self,
        relation: &str,
        tuple: &[Value],
        was_stated: bool,
        degree: f64,
        draft: &Draft<'_>,
    ) -> rusqlite::Result<()> {
        let declares = self.relations.get(relation) != Some(&tuple.len());
        let fact = Fact::new(relation, tuple, degree, declares);
        let key = fact.key();
        if was_stated && !draft.has(&key)? {
            self.shadowed.insert(key.clone());
        }
        match degree > 0.0 || self.shadowed.contains(&key) {
            true => draft.put(None, &Entry::Fact(fact)).map(drop),
            false => draft.delete_key(&key),
        }
    }
}
