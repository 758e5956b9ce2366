//! The groups of a `.merge` or a `.top`, on one worker.
//!
//! A group is kept in order, best first, so its result depends on its members alone. Changes wait
//! until the sources are complete, and are then applied a group at a time.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use crate::dataflow::context::Context;
use crate::dataflow::exchange::{Delta, Segment};
use crate::dataflow::table::{RowId, Table};
use crate::plan::merger::Rule;
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::merge::Merge;
use crate::value::word::{Word, degree_of, split_degree};

use super::exact::ExactSum;

/// So many degrees are merged in ascending order, rounding as they go. More are summed exactly.
const FEW_DEGREES: usize = 256;
/// Up to this many changes are each put in their place, without a pass over their group.
const FEW_CHANGES: usize = 8;
/// The changes are sorted in buckets of this many groups, each of which fits the cache.
const BUCKET: usize = 1 << 12;

pub(crate) struct Merged {
    rule: Rule,
    /// The words of a member: under `.top` a tuple, and then a degree.
    width: usize,
    keys: Table,
    /// The members of each group; none in a model that is never updated.
    groups: Vec<Vec<Word>>,
    totals: FxHashMap<RowId, Box<ExactSum>>,
    /// By bucket, rows of a group and a member that ends in a [`Delta`].
    changes: Vec<Vec<Word>>,
    changed: Vec<usize>,
}

fn order(a: &[Word], b: &[Word], dictionary: &Dictionary) -> Ordering {
    let tuple = ..a.len() - 2;
    let by_degree = Delta::of(b).degree().cmp(&Delta::of(a).degree());
    by_degree.then_with(|| dictionary.compare_tuples(&a[tuple], &b[tuple]))
}

/// Those of some sorted members that others lack, each as often as they do.
fn without<'a>(
    members: impl Iterator<Item = &'a [Word]>,
    others: impl Iterator<Item = &'a [Word]>,
    dictionary: &Dictionary,
) -> impl Iterator<Item = &'a [Word]> {
    let mut others = others.peekable();
    members.filter(move |member| {
        while others.next_if(|other| order(other, member, dictionary).is_lt()).is_some() {}
        others.next_if(|other| order(other, member, dictionary).is_eq()).is_none()
    })
}

impl Merged {
    pub(crate) fn new(rule: Rule, arity: usize) -> Merged {
        let (key, tuple) = match &rule {
            Rule::Merge(_) => (arity, 0),
            Rule::Top(top) => (top.key.len(), arity),
        };
        let (groups, totals, changes, changed) = Default::default();
        Merged {
            rule,
            width: tuple + 2,
            keys: Table::new(key, 0),
            groups,
            totals,
            changes,
            changed,
        }
    }

    /// Takes in rows of a key and a member that ends in a [`Delta`].
    pub(crate) fn absorb(&mut self, segment: &Segment<'_>) {
        let Merged { keys, changes, changed, width, .. } = self;
        keys.enter_all::<false>(segment.rows, segment.width, |_, row, group| {
            let at = group.index() / BUCKET;
            if changes.len() <= at {
                changes.resize_with(at + 1, Vec::new);
            }
            changed.extend(changes[at].is_empty().then_some(at));
            changes[at].push(Word(group.0));
            changes[at].extend(row[row.len() - *width..].iter().copied());
        });
    }

    /// Applies the changes to one bucket of groups, and tells whether there was one. It gives `state`
    /// each tuple whose degree may have moved.
    pub(crate) fn settle_some(
        &mut self,
        context: &Context,
        mut state: impl FnMut(&[Word], Degree),
    ) -> bool {
        let Some(bucket) = self.changed.pop() else { return false };
        let (rows, dictionary) = (std::mem::take(&mut self.changes[bucket]), &*context.dictionary);
        let (mut spare, mut shown, width) = (Vec::new(), Vec::new(), self.width);
        let mut changes = by_group(&rows, width + 1);
        for changes in changes.chunk_by_mut(|a, b| a[0] == b[0]) {
            let group = RowId(changes[0][0].0);
            changes.iter_mut().for_each(|row| *row = &row[1..]);
            if context.settings.is_live && self.groups.len() <= group.index() {
                self.groups.resize_with(self.keys.rows().len(), Vec::new);
            }
            spare.clear();
            let members = self.groups.get_mut(group.index()).unwrap_or(&mut spare);
            match &self.rule {
                Rule::Merge(merge) => {
                    apply(members, changes, usize::MAX, dictionary);
                    let total = total(&mut self.totals, group, *merge, members, changes);
                    let ascending = members.chunks_exact(width).rev().map(degree_of);
                    state(self.keys.tuple(group), merge.of(ascending, total));
                }
                Rule::Top(top) => {
                    shown.clear();
                    shown.extend(members.iter().take(top.count.saturating_mul(width)));
                    let kept = if context.settings.is_live { usize::MAX } else { top.count };
                    apply(members, changes, kept, dictionary);
                    let (old, new) =
                        (shown.chunks_exact(width), members.chunks_exact(width).take(top.count));
                    without(old.clone(), new.clone(), dictionary)
                        .for_each(|gone| state(&gone[..width - 2], Degree::ZERO));
                    without(new, old, dictionary)
                        .for_each(|come| state(&come[..width - 2], degree_of(come)));
                }
            }
            if members.is_empty() && context.settings.is_live {
                *members = Vec::new();
                self.keys.free(group);
            }
        }
        true
    }
}

/// The rows of one bucket, with those of each group together.
fn by_group(rows: &[Word], width: usize) -> Vec<&[Word]> {
    let mut sorted: Vec<&[Word]> = rows.chunks_exact(width).collect();
    if sorted.len() < BUCKET / 8 {
        sorted.sort_unstable_by_key(|row| row[0]);
        return sorted;
    }
    let mut starts = vec![0; BUCKET];
    sorted.iter().for_each(|row| starts[row[0].0 as usize % BUCKET] += 1);
    starts.iter_mut().fold(0, |sum, start| sum + std::mem::replace(start, sum));
    for row in rows.chunks_exact(width) {
        let start = &mut starts[row[0].0 as usize % BUCKET];
        sorted[*start] = row;
        *start += 1;
    }
    sorted
}

/// Adds and removes members, of which at least the `kept` best stay.
fn apply(members: &mut Vec<Word>, changes: &mut [&[Word]], kept: usize, dictionary: &Dictionary) {
    let (width, order) = (changes[0].len(), |a: &&[Word], b: &&[Word]| order(a, b, dictionary));
    let is_gone = |row: &&[Word]| Delta::of(row).is_retraction();
    if members.is_empty() && !changes.iter().any(is_gone) {
        let kept = kept.min(changes.len());
        if kept < changes.len() {
            changes.select_nth_unstable_by(kept, order);
        }
        changes[..kept].sort_unstable_by(order);
        members.reserve_exact(kept * width);
        return members.extend(changes[..kept].iter().copied().flatten());
    }
    changes.sort_unstable_by(|a, b| is_gone(a).cmp(&is_gone(b)).then_with(|| order(a, b)));
    if changes.len() > FEW_CHANGES {
        let (come, gone) = changes.split_at(changes.partition_point(|row| !is_gone(row)));
        let mut all: Vec<&[Word]> = members.chunks_exact(width).chain(come.to_vec()).collect();
        all.sort_by(order);
        let left = without(all.into_iter(), gone.iter().copied(), dictionary);
        *members = left.flatten().copied().collect();
        return;
    }
    for change in changes.iter() {
        let (mut low, mut high) = (0, members.len() / width);
        while low < high {
            let middle = low.midpoint(high);
            match order(&&members[middle * width..][..width], change) {
                Ordering::Less => low = middle + 1,
                _ => high = middle,
            }
        }
        if is_gone(change) {
            members.drain(low * width..(low + 1) * width);
        } else {
            let member = change[..width - 2].iter().copied().chain(split_degree(degree_of(change)));
            members.splice(low * width..low * width, member);
        }
    }
}

/// The sum of the terms of a large group, which follows the changes that have just been applied.
fn total(
    totals: &mut FxHashMap<RowId, Box<ExactSum>>,
    group: RowId,
    merge: Merge,
    members: &[Word],
    changes: &[&[Word]],
) -> Option<f64> {
    let known = if totals.is_empty() { None } else { totals.remove(&group) };
    if members.len() <= 2 * FEW_DEGREES {
        return None;
    }
    let rows = if known.is_some() { changes.to_vec() } else { members.chunks_exact(2).collect() };
    let total = totals.entry(group).or_insert(known.unwrap_or_default());
    for delta in rows.into_iter().map(Delta::of) {
        total.add(merge.term(delta.degree()), if delta.is_retraction() { -1 } else { 1 });
    }
    Some(total.get())
}
