//! Negation, `degree` and aggregates. When a fold's level is reached, all that it reads is settled;
//! each key that changed is then read again, and the result is stated like a fact.
//!
//! A fold's keys, its source and its results are all placed by the key, so this is local work.

use std::rc::Rc;

use crate::aggregate::Aggregate;
use crate::dataflow::index::{self, Indexes, Section};
use crate::dataflow::state::State;
use crate::dataflow::table::{RowId, STATED, Statement};
use crate::degree::Degree;
use crate::plan::step::{Folding, TableId};
use crate::value::Value;
use crate::word::Word;

/// A fold's result for one key: its value, if it has one, and its degree.
type Folded = (Option<Word>, Degree);

const ABSENT: Folded = (None, Degree::ZERO);

impl State {
    /// Marks the folds over these rows as out of date.
    pub(crate) fn outdate_folds(&mut self, id: TableId, rows: impl Iterator<Item = RowId>) {
        let mut key = Vec::new();
        for row in rows {
            for &out in &self.catalog.table(id).folds {
                let (keys, listed) = (self.catalog.folds[&out].fold.keys, self.catalog.table(out));
                key.clear();
                key.extend(&self.store.shard.table(id).tuple(row)[..listed.spec.partition]);
                if id == keys || self.store.shard.table(keys).find(&key).is_some() {
                    let entry = (out, self.store.shard.memo(out, key.len()).entry(&key));
                    let stale = self.store.stale.entry(listed.turn.level).or_default();
                    stale.extend((stale.last() != Some(&entry)).then_some(entry));
                }
            }
        }
    }

    /// Marks the folds over a table as out of date for all their keys.
    pub(crate) fn outdate_all_folds(&mut self, id: TableId) {
        for out in self.catalog.table(id).folds.clone() {
            self.outdate_fold(out);
        }
    }

    pub(crate) fn outdate_fold(&mut self, out: TableId) {
        let (keys, listed) =
            (self.store.shard.table(self.catalog.folds[&out].fold.keys), self.catalog.table(out));
        let present: Vec<Vec<Word>> = keys.tuples().map(|(key, _)| key.to_vec()).collect();
        for key in present {
            let row = self.store.shard.memo(out, key.len()).entry(&key);
            self.store.stale.entry(listed.turn.level).or_default().push((out, row));
        }
    }

    /// Brings the folds of one level up to date.
    pub(crate) fn fold(&mut self, level: u32, indexes: &Indexes) {
        let mut stale = self.store.stale.remove(&level).unwrap_or_default();
        stale.sort_unstable();
        stale.dedup();
        for entries in stale.chunk_by(|a, b| a.0 == b.0) {
            let out = entries[0].0;
            let (spec, index) = (self.catalog.table(out).spec, self.catalog.folds[&out].index);
            let sections = index.map_or(Vec::new(), |index| indexes.sections(index));
            for &(_, row) in entries {
                let memo = self.store.shard.memo(out, spec.partition);
                let key = memo.tuple(row).to_vec();
                let value = (spec.arity > spec.partition && memo.best(row).is_positive())
                    .then(|| memo.witness(row).1[0]);
                let (old, new) = ((value, memo.best(row)), self.read_key(out, &key, &sections));
                if old == new {
                    continue;
                }
                self.store.shard.memo(out, spec.partition).set_best(
                    row,
                    new.1,
                    STATED,
                    new.0.as_slice(),
                );
                if old.1.is_positive() && (old.0 != new.0 || new.1.is_zero()) {
                    self.restate(out, &[&key, old.0.as_slice()].concat(), Statement::NONE);
                }
                if new.1.is_positive() {
                    let (tuple, statement) = (
                        [&key, new.0.as_slice()].concat(),
                        Statement { degree: new.1, ..Statement::NONE },
                    );
                    if self.context.settings.is_live {
                        self.restate(out, &tuple, statement)
                    } else {
                        self.load(out, &tuple, statement)
                    }
                }
            }
        }
    }

    fn read_key(&self, out: TableId, key: &[Word], sections: &[Rc<Section>]) -> Folded {
        let (fold, dictionary) = (self.catalog.folds[&out].fold, &self.context.dictionary);
        let keys = self.store.shard.table(fold.keys);
        if keys.find(key).is_none_or(|row| keys.published(row).is_zero()) {
            return ABSENT;
        }
        let degree = || self.store.shard.table(fold.source).degree(key);
        match (fold.function, key.iter().find(|word| word.is_fault())) {
            (Folding::Complement, _) => (None, degree().complement()),
            (_, Some(&fault)) => (Some(fault), Degree::ONE),
            (Folding::Degree, None) => (
                Value::number(degree().get()).map(|degree| dictionary.invent(&degree)),
                Degree::ONE,
            ),
            (Folding::Aggregate { function, value, fault }, None) => {
                let rows = index::read(sections, key);
                let rows = rows.chunks_exact(self.catalog.table(fold.source).spec.arity + 2);
                if let Some(fault) = fault.and_then(|column| {
                    rows.clone().map(|row| row[column]).find(|word| word.is_fault())
                }) {
                    return (Some(fault), Degree::ONE);
                }
                let result = match value {
                    Some(column) if function != Aggregate::Count => {
                        function.apply(rows.map(|row| dictionary.value(row[column])).collect())
                    }
                    _ => Ok(Some(Value::from(rows.len() as i64))),
                };
                match result {
                    Ok(None) => ABSENT,
                    Ok(Some(value)) => (Some(dictionary.invent(&value)), Degree::ONE),
                    Err(message) => (Some(dictionary.fault(message)), Degree::ONE),
                }
            }
        }
    }
}
