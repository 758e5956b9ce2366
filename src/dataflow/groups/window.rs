//! A group of which each key reads an interval, as for the latest event before a moment, a rank or
//! a moving average.
//!
//! The members and the keys are both kept in order. One accumulator slides from key to key, so all
//! the keys together cost about as much as sorting.

use std::cmp::Reverse;
use std::ops::Range;

use crate::dataflow::eval::Assignment;
use crate::plan::fold::{End, Grouping, Window};
use crate::value::Value;
use crate::value::aggregate::Aggregate;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

use super::accumulator::{Accumulator, Member};

/// Up to this many changes are made in place; more are merged by sorting.
const FEW_CHANGES: usize = 32;

/// A position in a group's order. That runs downwards if it must, for every window to have a far
/// end, and for the nearest value to be the one there.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    First,
    Up(Value),
    Down(Reverse<Value>),
    Last,
}

/// A key, and the gaps at which its window ends: just before a place, or if `true` just after it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    far: (Place, bool),
    near: (Place, bool),
    key: Box<[Word]>,
}

/// What all the groups of one fold have in common.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub(super) grouping: &'a Grouping,
    pub(super) window: &'a Window,
    pub(super) dictionary: &'a Dictionary,
}

impl Frame<'_> {
    fn is_of_places(self, function: Aggregate) -> bool {
        let Grouping { value, fault, .. } = self.grouping;
        self.grouping.function == function && *value == Some(self.window.column) && fault.is_none()
    }

    fn is_downwards(self) -> bool {
        self.window.low.is_some()
            && (self.window.high.is_none() || self.is_of_places(Aggregate::Min))
    }

    /// Whether the result is the member at the far end.
    fn is_nearest(self) -> bool {
        self.is_of_places(if self.is_downwards() { Aggregate::Min } else { Aggregate::Max })
    }

    fn place(self, value: Value) -> Place {
        if self.is_downwards() { Place::Down(Reverse(value)) } else { Place::Up(value) }
    }

    /// A key's span, and the fault of an end that failed. Such an end shuts nothing out.
    fn span(self, key: &[Word]) -> (Span, Option<Word>) {
        let (assignment, mut fault) =
            (Assignment { registers: key, dictionary: self.dictionary }, None);
        let mut gap = |end: &Option<End>, is_far: bool| {
            let end = end.as_ref()?;
            let value = assignment.value(&end.expr).inspect_err(|&new| fault = Some(new)).ok()?;
            Some((self.place(value), end.is_strict != is_far))
        };
        let Window { low, high, .. } = self.window;
        let (near, far) = if self.is_downwards() { (high, low) } else { (low, high) };
        let near = gap(near, false).unwrap_or((Place::First, false));
        let far = gap(far, true).unwrap_or((Place::Last, true));
        (Span { far, near, key: key.into() }, fault)
    }
}

/// A multiset in order, whose changes wait until it is next read.
struct Sorted<T> {
    items: Vec<T>,
    added: Vec<T>,
    removed: Vec<T>,
}

impl<T> Default for Sorted<T> {
    fn default() -> Sorted<T> {
        Sorted { items: Vec::new(), added: Vec::new(), removed: Vec::new() }
    }
}

impl<T: Ord> Sorted<T> {
    fn change(&mut self, item: T, times: i64) {
        if times > 0 { self.added.push(item) } else { self.removed.push(item) }
    }

    fn settle(&mut self) {
        let (added, mut removed) =
            (std::mem::take(&mut self.added), std::mem::take(&mut self.removed));
        if added.len() + removed.len() <= FEW_CHANGES {
            for item in added {
                self.items.insert(self.items.partition_point(|other| *other < item), item);
            }
            for item in removed {
                self.items.remove(self.items.partition_point(|other| *other < item));
            }
        } else {
            self.items.extend(added);
            self.items.sort();
            removed.sort_unstable();
            let mut removed = removed.into_iter().peekable();
            self.items.retain(|item| removed.next_if_eq(item).is_none());
        }
    }
}

#[derive(Default)]
pub(super) struct Windows {
    members: Sorted<(Place, Member)>,
    spans: Sorted<Span>,
}

impl Windows {
    pub(super) fn change_member(&mut self, frame: Frame<'_>, at: Word, member: Member, times: i64) {
        self.members.change((frame.place(frame.dictionary.value(at)), member), times);
    }

    pub(super) fn change_key(&mut self, frame: Frame<'_>, key: &[Word], times: i64) {
        self.spans.change(frame.span(key).0, times);
    }

    pub(super) fn clear_members(&mut self) {
        self.members = Sorted::default();
    }

    pub(super) fn clear_keys(&mut self) {
        self.spans = Sorted::default();
    }

    pub(super) fn is_empty(&self) -> bool {
        self.members.items.is_empty() && self.spans.items.is_empty()
    }

    /// Applies the changes, and visits the keys whose results they may have moved.
    pub(super) fn settle(&mut self, frame: Frame<'_>, mut visit: impl FnMut(&[Word])) {
        let changed = || self.members.added.iter().chain(&self.members.removed).map(|it| &it.0);
        let ends = changed().min().cloned().zip(changed().max().cloned());
        self.members.settle();
        self.spans.settle();
        let Some((least, greatest)) = ends else { return };
        let (members, spans) = (&self.members.items, &self.spans.items);
        let next = members.get(members.partition_point(|it| it.0 <= greatest));
        let hidden_from = next.filter(|_| frame.is_nearest()).map(|next| (next.0.clone(), true));
        let (least, greatest) = ((least, true), (greatest, false));
        let reaching = spans[spans.partition_point(|span| span.far < least)..].iter();
        let seeing =
            reaching.take_while(|span| hidden_from.as_ref().is_none_or(|gap| span.far < *gap));
        seeing.filter(|span| span.near <= greatest).for_each(|span| visit(&span.key));
    }

    /// The result for each of some keys, in their order.
    pub(super) fn read(&self, frame: Frame<'_>, keys: &[&[Word]]) -> Vec<Option<Word>> {
        let (members, Frame { grouping, dictionary, .. }) = (&self.members.items, frame);
        let before = |gap: &(Place, bool)| match gap {
            (Place::First, _) => 0,
            (Place::Last, _) => members.len(),
            (place, false) => members.partition_point(|it| it.0 < *place),
            (place, true) => members.partition_point(|it| it.0 <= *place),
        };
        let (mut results, mut sliding) = (vec![None; keys.len()], Vec::new());
        for (at, key) in keys.iter().enumerate() {
            let (span, fault) = frame.span(key);
            let start = before(&span.near);
            let range = start..before(&span.far).max(start);
            match members[range.clone()].last() {
                Some(_) if fault.is_some() => results[at] = fault,
                last if frame.is_nearest() => results[at] = last.map(|last| last.1.value),
                _ if grouping.function == Aggregate::Count && grouping.fault.is_none() => {
                    results[at] = Some(dictionary.invent(&Value::from(range.len() as i64)))
                }
                _ => sliding.push((range, at)),
            }
        }
        // Mo's order, which for windows that move one way is simply theirs.
        let stride = 1 + members.len() / sliding.len().isqrt().max(1);
        sliding.sort_unstable_by_key(|(range, _)| (range.start / stride, range.end, range.start));
        let (mut accumulator, mut held) = (Accumulator::default(), 0..0);
        for (range, at) in sliding {
            let outside = |a: &Range<usize>, b: &Range<usize>| {
                (a.start..a.end.min(b.start)).chain(a.start.max(b.end)..a.end)
            };
            let changes = outside(&range, &held)
                .map(|at| (at, 1))
                .chain(outside(&held, &range).map(|at| (at, -1)));
            changes.for_each(|(at, times)| {
                accumulator.change(grouping.function, members[at].1, times, dictionary)
            });
            (results[at], held) = (accumulator.read(grouping.function, dictionary), range);
        }
        results
    }
}
