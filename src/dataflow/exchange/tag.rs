//! What the rows of a segment are, and the numbers by which every worker knows where they go.

use crate::id::id;
use crate::plan::step::{StepId, TableId};

id! {
    /// An index within the arrangement.
    IndexId
}

id! {
    /// One stage of the search for a tuple's derivations.
    ProbeId
}

/// One of the two atoms of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Side {
    Left,
    Right,
}

impl Side {
    pub(crate) const BOTH: [Side; 2] = [Side::Left, Side::Right];

    pub(crate) fn other(self) -> Side {
        Side::BOTH[1 - self as usize]
    }
}

/// What an aggregate's groups are told of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Feed {
    Members,
    /// The keys that read windows.
    Keys,
}

/// What the rows of a segment are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Tag {
    /// Changes to an index, each ending in a [`Delta`](super::Delta).
    Kept(IndexId),
    /// Rows of an index that no later join will look up, so they are joined and dropped.
    Passing(IndexId),
    /// Rows of one atom of a step, to be joined with the other again.
    Refire(StepId, Side),
    /// Partial derivations, to be extended by an index or a table.
    Probe(ProbeId),
    /// What lost heads bind, to be extended by all the atoms of a multiway step.
    Head(StepId),
    /// Changes to the groups of a fold, each ending in a [`Delta`](super::Delta).
    Group(TableId, Feed),
    /// Changes to the groups of a merger, each ending in a [`Delta`](super::Delta).
    Merged(TableId),
    /// The results of a merger, or facts that one process has read: a tuple, a spare word and a degree.
    Stated(TableId),
    /// Derivations: a head, a witness and a degree.
    Offer(StepId),
    /// Derivations that no longer hold.
    Withdrawal(StepId),
    /// Settled tuples, on their way to the first process.
    Collected(TableId),
}

impl Tag {
    pub(super) fn encode(self) -> [u32; 2] {
        match self {
            Tag::Kept(index) => [0, index.0],
            Tag::Passing(index) => [1, index.0],
            Tag::Refire(step, Side::Left) => [2, step.0],
            Tag::Refire(step, Side::Right) => [3, step.0],
            Tag::Probe(probe) => [4, probe.0],
            Tag::Offer(step) => [5, step.0],
            Tag::Withdrawal(step) => [6, step.0],
            Tag::Head(step) => [7, step.0],
            Tag::Group(fold, Feed::Members) => [8, fold.0],
            Tag::Group(fold, Feed::Keys) => [9, fold.0],
            Tag::Collected(table) => [10, table.0],
            Tag::Merged(table) => [11, table.0],
            Tag::Stated(table) => [12, table.0],
        }
    }

    pub(super) fn decode(kind: u32, number: u32) -> Tag {
        match kind {
            0 => Tag::Kept(IndexId(number)),
            1 => Tag::Passing(IndexId(number)),
            2 => Tag::Refire(StepId(number), Side::Left),
            3 => Tag::Refire(StepId(number), Side::Right),
            4 => Tag::Probe(ProbeId(number)),
            5 => Tag::Offer(StepId(number)),
            6 => Tag::Withdrawal(StepId(number)),
            7 => Tag::Head(StepId(number)),
            8 => Tag::Group(TableId(number), Feed::Members),
            9 => Tag::Group(TableId(number), Feed::Keys),
            11 => Tag::Merged(TableId(number)),
            12 => Tag::Stated(TableId(number)),
            _ => Tag::Collected(TableId(number)),
        }
    }
}
