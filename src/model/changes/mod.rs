//! The net changes of an update, read from the tables' journals.

mod baseline;

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::program::RelationId;
use crate::database::{Database, View, keep_first};
use crate::dataflow::Effort;
use crate::grammar::ParseChange;
use crate::value::Value;
use crate::value::degree::Degree;
use crate::value::word::Word;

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
        let order = |a: &Found<'_>, b: &Found<'_>| {
            let by_name = || {
                a.relation.cmp(b.relation).then_with(|| dictionary.compare_tuples(a.tuple, b.tuple))
            };
            b.size.cmp(&a.size).then_with(by_name)
        };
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
                    share.touched().iter().map(|&(row, degree)| ((new, share.tuple(row)), degree)),
                );
            }
        }
        let (mut changes, mut found) = (Changes::default(), Vec::new());

        // A change smaller than this cannot be among those listed.
        let mut least = Degree::ZERO;
        for (shard, &id) in self
            .engine
            .shards()
            .iter()
            .flat_map(|shard| shard.edited().iter().map(move |id| (shard, id)))
        {
            let Some(relation) =
                self.plan.table(id).relation().filter(|relation| reported.contains(relation))
            else {
                continue;
            };
            let (own, successor) = (relation, successors.get(&relation).copied());
            let (relation, table) = (&self.program.relation(relation).name, shard.table(id));
            for &(row, old) in table.touched() {
                let (new, tuple) = (table.best(row), table.tuple(row));
                if successor
                    .is_some_and(|it| self.share(self.table(it), tuple).degree(tuple).is_positive())
                {
                    continue;
                }
                let is_inherited = !inherited.is_empty() && new.is_positive();
                let old =
                    *is_inherited.then(|| inherited.get(&(own, tuple))).flatten().unwrap_or(&old);
                changes.appeared += usize::from(old.is_zero() && new.is_positive());
                changes.gone += usize::from(new.is_zero() && old.is_positive());
                changes.raised += usize::from(old.is_positive() && new > old);
                changes.lowered += usize::from(new.is_positive() && new < old);
                if old == new || limit == Some(0) {
                    continue;
                }
                let size = old.distance(new);
                if size >= least {
                    found.push(Found { relation, tuple, old, new, size });
                    if limit.is_some_and(|limit| found.len() / 4 > limit.max(256)) {
                        keep_first(&mut found, limit, order);
                        least = found.last().map_or(least, |last| last.size);
                    }
                }
            }
        }
        keep_first(&mut found, limit, order);
        let listed = found.into_iter().map(|Found { relation, tuple, old, new, .. }| Change {
            relation: relation.clone(),
            tuple: dictionary.values(tuple),
            old: old.get(),
            new: new.get(),
            precise_old: old,
            precise_new: new,
        });
        Changes { listed: listed.collect(), ..changes }
    }
}
