//! Negation, `degree` and aggregates. When a fold's level is reached, all that it reads is settled;
//! each key that changed is then read again, and the result is stated like a fact.
//!
//! A fold's keys, its groups and its results are all placed by the key, so this is local work.

use crate::dataflow::state::State;
use crate::dataflow::table::{RowId, STATED, Statement};
use crate::plan::fold::{Fold, Folding};
use crate::plan::step::TableId;

use crate::value::degree::Degree;
use crate::value::word::{Word, degree_of, split_degree};

/// How many keys are read before their results are stated.
const RUN: usize = 4096;

impl State {
    /// Marks the folds over these rows as out of date. An aggregate's groups know their own changes.
    pub(crate) fn outdate_folds(&mut self, id: TableId, rows: impl Iterator<Item = RowId> + Clone) {
        for &out in &self.catalog.table(id).folds {
            let (fold, shard) = (&self.catalog.folds[&out], &self.store.shard);
            let keys = shard.table(fold.keys);
            let stale: Vec<RowId> = match fold.grouping() {
                _ if id == fold.keys => rows.clone().collect(),
                None if keys.occupied() > 0 => {
                    rows.clone().filter_map(|row| keys.find(shard.table(id).tuple(row))).collect()
                }
                _ => continue,
            };
            if !stale.is_empty() {
                self.store.outdate(self.catalog.table(out).turn.level, out).extend(stale);
            }
        }
    }

    /// Marks a fold as out of date for all its keys.
    pub(crate) fn outdate_fold(&mut self, out: TableId) {
        let keys = self.store.shard.table(self.catalog.folds[&out].keys);
        let present: Vec<RowId> = keys.rows().filter(|&row| keys.best(row).is_positive()).collect();
        self.store.outdate(self.catalog.table(out).turn.level, out).extend(present);
    }

    /// Brings the folds of one level up to date.
    pub(crate) fn fold(&mut self, level: u32) {
        for (out, mut stale) in self.store.stale.remove(&level).unwrap_or_default() {
            if self.catalog.mergers.contains_key(&out) {
                self.merge(out);
                continue;
            }
            let started = self.context.settings.is_profiled.then(std::time::Instant::now);
            let fold = self.catalog.folds[&out].clone();
            let keys = self.store.shard.table(fold.keys);
            if let Some(groups) = self.groups.get_mut(&out) {
                groups.settle(&self.context.dictionary, |key| stale.extend(keys.find(key)));
            }
            stale.sort_unstable();
            stale.dedup();
            if !self.context.settings.is_live {
                self.store.shard.edit(out).reserve(stale.len());
            }
            let keys = self.store.shard.table(fold.keys);
            // The windows of a group are read together.
            let window = fold.grouping().filter(|grouping| grouping.window.is_some());
            if let Some(grouping) = window {
                stale.sort_by_key(|&row| &keys.tuple(row)[..grouping.key]);
            }
            for rows in stale.chunks(if window.is_some() { usize::MAX } else { RUN }) {
                match fold.function {
                    Folding::Complement => self.state_results(out, &self.complements(&fold, rows)),
                    _ => {
                        let values = self.values(out, &fold, rows);
                        let results = self.replace_values(out, &fold, rows, values);
                        self.state_results(out, &results);
                    }
                }
            }
            started
                .into_iter()
                .for_each(|it| self.catalog.table(out).meter.spend(&self.context, it.elapsed()));
        }
    }

    /// Each row is a tuple, a spare word and a degree, which is 0 to withdraw it.
    pub(super) fn state_results(&mut self, out: TableId, rows: &[Word]) {
        if !self.context.settings.is_live {
            return self.load(out, rows, Statement::NONE.file);
        }
        let arity = self.catalog.table(out).spec.arity;
        for row in rows.chunks_exact(arity + 3) {
            self.restate(
                out,
                &row[..arity],
                Statement { degree: degree_of(row), ..Statement::NONE },
            );
        }
    }

    fn complements(&self, fold: &Fold, rows: &[RowId]) -> Vec<Word> {
        let (keys, source) =
            (self.store.shard.table(fold.keys), self.store.shard.table(fold.source));
        let width = self.catalog.table(fold.keys).spec.arity + 3;
        let mut asked = Vec::with_capacity(rows.len() * width);
        for &row in rows {
            asked.extend_from_slice(keys.tuple(row));
            asked.extend([Word(0)].into_iter().chain(split_degree(keys.published(row))));
        }
        let mut results = Vec::with_capacity(asked.len());
        source.find_all(&asked, width, |row, held| {
            let complement = held.map_or(Degree::ONE, |held| source.best(held).complement());
            let degree = if degree_of(row).is_zero() { Degree::ZERO } else { complement };
            results.extend(row[..width - 2].iter().copied().chain(split_degree(degree)));
        });
        results
    }

    /// The value for each key, whether or not the key is still wanted.
    fn values(&mut self, out: TableId, fold: &Fold, rows: &[RowId]) -> Vec<Option<Word>> {
        let (shard, dictionary) = (&self.store.shard, &self.context.dictionary);
        let keys: Vec<&[Word]> =
            rows.iter().map(|&row| shard.table(fold.keys).tuple(row)).collect();
        if let Folding::Degree(measure) = fold.function {
            let degrees = keys.iter().map(|key| shard.table(fold.source).degree(key));
            return degrees.map(|it| measure.value(it).map(|it| dictionary.invent(&it))).collect();
        }
        let (groups, grouping) =
            self.groups.get_mut(&out).zip(fold.grouping()).expect("an aggregate has groups");
        let mut values = Vec::with_capacity(keys.len());
        for keys in keys.chunk_by(|a, b| a[..grouping.key] == b[..grouping.key]) {
            groups.read(keys, dictionary, &mut values);
        }
        values
    }

    /// Notes each key's new value, and returns the results to withdraw and to state.
    fn replace_values(
        &mut self,
        out: TableId,
        fold: &Fold,
        rows: &[RowId],
        values: Vec<Option<Word>>,
    ) -> Vec<Word> {
        let (mut results, mut key) = (Vec::new(), Vec::new());
        for (&row, value) in rows.iter().zip(values) {
            let keys = self.store.shard.table(fold.keys);
            keys.tuple(row).clone_into(&mut key);
            let fault = key.iter().copied().find(|word| word.is_fault());
            let (mut old, new) =
                (None, fault.or(value).filter(|_| keys.published(row).is_positive()));
            if self.context.settings.is_live {
                let memo = self.store.shard.memo(out, key.len());
                let row = memo.entry(&key);
                old = memo.best(row).is_positive().then(|| memo.witness(row).1[0]);
                let degree = if new.is_some() { Degree::ONE } else { Degree::ZERO };
                memo.set_best(row, degree, STATED, new.as_slice());
            }
            for (value, degree) in [(old, Degree::ZERO), (new, Degree::ONE)] {
                if let Some(value) = value.filter(|_| old != new) {
                    results.extend(
                        key.iter().copied().chain([value, Word(0)]).chain(split_degree(degree)),
                    );
                }
            }
        }
        results
    }
}
