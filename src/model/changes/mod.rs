//! The net changes of an update, read from the tables' journals.

mod baseline;

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::program::RelationId;
use crate::database::{Database, View, keep_first};
use crate::dataflow::{Effort, RowId, Table};
use crate::facts::map_all;
use crate::grammar::ParseChange;
use crate::value::Value;
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

/// With fewer touched rows than this, a second thread costs more than it saves.
const WORTH_SHARING: usize = 1 << 16;

/// What an update changed in the output relations.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Changes {
    /// The changes, the largest first; all of them unless the update set a limit.
    pub listed: Vec<Change>,
    /// How many tuples had a lower degree before.
    pub raised: usize,
    /// How many had a higher one, and are still there.
    pub lowered: usize,
    /// How many are new.
    pub appeared: usize,
    /// How many are gone.
    pub gone: usize,
    /// The sentences that are new, or whose best parse or its degree changed.
    pub parses: Vec<ParseChange>,
    /// How long the update took.
    pub elapsed: Duration,
    #[doc(hidden)]
    pub effort: Effort,
}

/// One tuple whose degree changed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The relation's name.
    pub relation: Arc<str>,
    /// The arguments.
    pub tuple: Vec<Value>,
    /// The degree before; 0 if the tuple is new.
    pub old: f64,
    /// The degree now; 0 if the tuple is gone.
    pub new: f64,
    /// The degree before, however small.
    pub precise_old: Degree,
    /// The degree now, however small.
    pub precise_new: Degree,
}

impl Changes {
    /// How many tuples changed, listed or not.
    pub fn changed(&self) -> usize {
        self.raised + self.lowered + self.appeared + self.gone
    }
}

struct Found<'a> {
    relation: &'a Arc<str>,
    tuple: &'a [Word],
    old: Degree,
    new: Degree,
    size: Degree,
}

/// Counts the changes of some tuples, and keeps those that may be among the largest.
struct Gathering<'a> {
    dictionary: &'a Dictionary,
    limit: Option<usize>,
    /// How many have been raised, have been lowered, have appeared and are gone.
    counts: [usize; 4],
    found: Vec<Found<'a>>,
}

impl<'a> Gathering<'a> {
    /// Each row of a share of the relation comes with its degree before and now.
    fn add(
        &mut self,
        relation: &'a Arc<str>,
        share: &'a Table,
        rows: impl Iterator<Item = (RowId, Degree, Degree)> + Clone,
    ) {
        self.counts = rows.clone().fold(self.counts, |counts, (_, old, new)| {
            let (was, is) = (old.is_positive(), new.is_positive());
            let kinds = [was & (new > old), is & (new < old), is & !was, was & !is];
            std::array::from_fn(|at| counts[at] + usize::from(kinds[at]))
        });
        if self.limit == Some(0) {
            return;
        }
        // A change smaller than this cannot be among those listed.
        let mut least = Degree::ZERO;
        for (row, old, new) in rows.filter(|(_, old, new)| old != new) {
            let size = old.distance(new);
            if size >= least {
                self.found.push(Found { relation, tuple: share.tuple(row), old, new, size });
                if self.limit.is_some_and(|limit| self.found.len() / 4 > limit.max(256)) {
                    self.keep_largest();
                    least = self.found.last().map_or(least, |last| last.size);
                }
            }
        }
    }

    fn keep_largest(&mut self) {
        keep_first(&mut self.found, self.limit, |a, b| {
            let by_tuple = || self.dictionary.compare_tuples(a.tuple, b.tuple);
            b.size.cmp(&a.size).then_with(|| a.relation.cmp(b.relation)).then_with(by_tuple)
        });
    }
}

impl Database {
    /// For each relation that the update has emptied because its `.merge` or `.top` changed, the one
    /// that has taken its place.
    fn successors(&self) -> FxHashMap<RelationId, RelationId> {
        let edited = self.engine.shards().iter().flat_map(|shard| shard.edited());
        let pairs = edited.filter_map(|&table| {
            let id = self.plan.table(table).relation()?;
            Some((id, self.successor(id)?))
        });
        pairs.collect()
    }

    fn successor(&self, id: RelationId) -> Option<RelationId> {
        let old = Some(self.program.relation(id)).filter(|old| old.is_hidden)?;
        let new = self.program.named(&old.name).filter(|&new| new != id)?;
        (self.program.relation(new).arity == old.arity).then_some(new)
    }

    /// Reads the journals of an update that has succeeded, for its caller and for the baseline.
    pub(super) fn changes(&mut self, reported: &[RelationId], limit: Option<usize>) -> Changes {
        self.note_in_baseline();
        let dictionary = self.engine.dictionary();
        // A relation that had no tuples leaves no trace in the journals when another takes its place.
        let heirs = reported.iter().filter_map(|&id| self.successor(id));
        let mut reported: FxHashSet<RelationId> = reported.iter().copied().chain(heirs).collect();
        // The degrees that the tuples of successors had before.
        let (successors, mut inherited) = (self.successors(), FxHashMap::default());
        for (&old, &new) in &successors {
            if reported.contains(&old) || reported.contains(&new) {
                reported.extend([old, new]);
            }
            for share in self.shares(old) {
                inherited.extend(
                    share.touched().map(|(row, degree, _)| ((new, share.tuple(row)), degree)),
                );
            }
        }
        let start = || Gathering { dictionary, limit, counts: [0; 4], found: Vec::new() };
        let gather = |shard: usize| {
            let (shard, mut own) = (&self.engine.shards()[shard], start());
            for &table in shard.edited() {
                let relation = self.plan.table(table).relation();
                let Some(id) = relation.filter(|id| reported.contains(id)) else { continue };
                let (name, share) = (&self.program.relation(id).name, shard.table(table));
                if successors.is_empty() {
                    own.add(name, share, share.touched());
                    continue;
                }
                let rows = share.touched().filter_map(|(row, old, new)| {
                    let (tuple, heir) = (share.tuple(row), successors.get(&id));
                    let held = heir.map(|&it| self.share(self.table(it), tuple).degree(tuple));
                    let before = inherited.get(&(id, tuple)).filter(|_| new.is_positive());
                    held.is_none_or(Degree::is_zero).then_some((row, *before.unwrap_or(&old), new))
                });
                own.add(name, share, rows);
            }
            own
        };
        let (shards, mut all) = (self.engine.shards().len(), start());
        let threads = if self.engine.touched() < WORTH_SHARING { 1 } else { shards };
        for mut own in map_all(threads, (0..shards).collect(), gather) {
            all.counts = std::array::from_fn(|at| all.counts[at] + own.counts[at]);
            all.found.append(&mut own.found);
        }
        all.keep_largest();
        let Gathering { counts: [raised, lowered, appeared, gone], found, .. } = all;
        let listed = found.into_iter().map(|Found { relation, tuple, old, new, .. }| Change {
            relation: relation.clone(),
            tuple: dictionary.values(tuple),
            old: old.get(),
            new: new.get(),
            precise_old: old,
            precise_new: new,
        });
        Changes { listed: listed.collect(), raised, lowered, appeared, gone, ..Changes::default() }
    }
}
