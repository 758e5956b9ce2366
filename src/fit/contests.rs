//! Sorts the tuples of a relation into contests: those that differ from an example in one column only.

use crate::check::program::RelationId;

use crate::dataflow::{RowId, Table};
use crate::facts::map_all;
use crate::value::word::Word;

use super::focus::Demand;
use super::wanted::Target;

/// The contests in one column of one relation.
pub(super) struct Contests {
    column: usize,
    arity: usize,
    /// A row for each contest, with the other columns of its tuples.
    keys: Table,
    /// For each contest, the values of its examples and those that are no rivals, both in order.
    examples: Vec<Vec<Word>>,
    passed: Vec<Vec<Word>>,
}

/// What is known of each example of a contest that is in the model, and of each rival.
pub(super) struct Contest<T> {
    pub(super) examples: Vec<T>,
    pub(super) rivals: Vec<T>,
}

/// For each contest, its tuples' values in the ranked column, each with something about the tuple.
pub(super) type Entries<T> = Vec<Vec<(Word, T)>>;

impl Contests {
    pub(super) fn of(target: &Target) -> impl Iterator<Item = Contests> {
        target.ranked.iter().map(|&column| Contests::new(target, column))
    }

    fn new(target: &Target, column: usize) -> Contests {
        let (arity, keys) = (target.arity, Table::new(target.arity - 1, 0));
        let mut all = Contests { column, arity, keys, examples: Vec::new(), passed: Vec::new() };
        let mut key = Vec::new();
        for tuple in target.positive() {
            all.fill(&mut key, tuple);
            let row = all.keys.entry(&key).index();
            all.examples.resize(all.examples.len().max(row + 1), Vec::new());
            all.examples[row].push(tuple[column]);
        }
        all.passed = all.examples.clone();
        for tuple in target.passed.rows().map(|row| target.passed.tuple(row)) {
            all.fill(&mut key, tuple);
            all.keys
                .find(&key)
                .into_iter()
                .for_each(|it| all.passed[it.index()].push(tuple[column]));
        }
        all.examples.iter_mut().chain(&mut all.passed).for_each(|values| values.sort_unstable());
        all
    }

    #[inline]
    fn fill(&self, key: &mut Vec<Word>, tuple: &[Word]) {
        key.clear();
        key.extend((0..self.arity).filter(|&at| at != self.column).map(|at| tuple[at]));
    }

    /// Asks a relation, whose first columns are those of the examples, for all that takes part.
    pub(super) fn demand(&self, relation: RelationId) -> Demand {
        let columns = (0..self.arity).filter(|&at| at != self.column).collect();
        let keys = self.keys.rows().map(|row| self.keys.tuple(row).to_vec()).collect();
        Demand { relation, columns, keys }
    }

    /// The entries that some tuples make. A tuple may have further columns.
    pub(super) fn gather<'a, T>(
        &self,
        tuples: impl Iterator<Item = (&'a [Word], T)>,
    ) -> Entries<T> {
        let mut entries: Entries<T> = self.examples.iter().map(|_| Vec::new()).collect();
        let mut key = Vec::new();
        for (tuple, about) in tuples {
            self.fill(&mut key, tuple);
            if let Some(row) = self.keys.find(&key) {
                entries[row.index()].push((tuple[self.column], about));
            }
        }
        entries
    }

    /// Like [`Contests::gather`], with each share of the tuples read by a thread of its own.
    pub(super) fn gather_shares<'a, T: Send>(
        &self,
        shares: Vec<impl Iterator<Item = (&'a [Word], T)> + Send>,
    ) -> Vec<Entries<T>> {
        map_all(shares.len(), shares, |share| self.gather(share))
    }

    pub(super) fn len(&self) -> usize {
        self.examples.len()
    }

    /// The tuple of a contest that has this value in the ranked column.
    pub(super) fn tuple(&self, at: usize, value: Word) -> Vec<Word> {
        let key = self.keys.tuple(RowId::at(at));
        [&key[..self.column], &[value], &key[self.column..]].concat()
    }

    /// Tells the examples of a contest from its rivals. No value may have several entries.
    pub(super) fn judge<T>(
        &self,
        at: usize,
        entries: impl Iterator<Item = (Word, T)>,
    ) -> Contest<T> {
        let mut contest = Contest { examples: Vec::new(), rivals: Vec::new() };
        for (value, about) in entries {
            if self.passed[at].binary_search(&value).is_err() {
                contest.rivals.push(about);
            } else if self.examples[at].binary_search(&value).is_ok() {
                contest.examples.push(about);
            }
        }
        contest
    }
}
