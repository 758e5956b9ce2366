//! The degrees that a table's tuples had at some moment. Only those that differ now are kept, so it
//! costs nothing to take, and a constant for each later change.

use crate::value::degree::Degree;
use crate::value::word::Word;

use super::Table;

pub(crate) struct Baseline {
    differing: Table,
    /// For each row of those, the degree that its tuple had.
    degrees: Vec<Degree>,
    /// How many tuples have been raised, have been lowered, have appeared and are gone.
    pub(crate) counts: [usize; 4],
}

/// Where a change is counted.
fn kind(old: Degree, new: Degree) -> usize {
    match (old, new) {
        (Degree::ZERO, _) => 2,
        (_, Degree::ZERO) => 3,
        _ => usize::from(new < old),
    }
}

impl Baseline {
    pub(crate) fn new(arity: usize) -> Baseline {
        Baseline { differing: Table::new(arity, 0), degrees: Vec::new(), counts: [0; 4] }
    }

    /// Takes in the changes that the journal of a share of the table holds.
    pub(crate) fn note(&mut self, share: &Table) {
        for (row, old, new) in share.touched().filter(|(_, old, new)| old != new) {
            let known = self.differing.occupied();
            let row = self.differing.entry(share.tuple(row));
            if self.differing.occupied() > known {
                self.degrees.resize(self.degrees.len().max(row.index() + 1), old);
                self.degrees[row.index()] = old;
            } else {
                self.counts[kind(self.degrees[row.index()], old)] -= 1;
            }
            match self.degrees[row.index()] {
                first if first == new => self.differing.free(row),
                first => self.counts[kind(first, new)] += 1,
            }
        }
    }

    /// Whether some tuple is gone.
    pub(crate) fn has_gone(&self) -> bool {
        self.counts[kind(Degree::ONE, Degree::ZERO)] > 0
    }

    /// The degree that a tuple had, unless that is the one that it has.
    #[inline]
    pub(crate) fn degree(&self, tuple: &[Word]) -> Option<Degree> {
        self.differing.find(tuple).map(|row| self.degrees[row.index()])
    }

    /// The tuples that differ, with the degrees that they had.
    pub(crate) fn tuples(&self) -> impl Iterator<Item = (&[Word], Degree)> {
        let rows = self.differing.occupied_rows();
        rows.map(|row| (self.differing.tuple(row), self.degrees[row.index()]))
    }
}
