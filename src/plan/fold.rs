//! Folds: how a plan reads a lower stratum for negation, `degree` and aggregates.

use std::sync::Arc;

use crate::value::aggregate::Aggregate;
use crate::value::constraint::Expr;
use crate::value::schema::Measure;

use super::step::{Pattern, TableId, Term};

/// For each tuple of `keys`, one reading of `source`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fold {
    pub(crate) keys: TableId,
    pub(crate) source: TableId,
    pub(crate) function: Folding,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Folding {
    /// The key alone, with 1 less its degree.
    Complement,
    /// The key and its degree as a number, or its cost if it has one.
    Degree(Measure),
    /// The key and an aggregate of the group that it starts with.
    Aggregate(Arc<Grouping>),
}

/// How the tuples of a source become the members of groups.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Grouping {
    pub(crate) function: Aggregate,
    /// The tuples that count. Its variables are numbered by their columns.
    pub(crate) atom: Pattern,
    /// What a group hears of a tuple: the group's key, then what the fields below point to.
    pub(crate) member: Vec<Term>,
    pub(crate) key: usize,
    pub(crate) value: Option<usize>,
    /// A fault in this column is the result.
    pub(crate) fault: Option<usize>,
    pub(crate) window: Option<Window>,
}

/// The part of its group that a key reads: the members whose `column` lies between two ends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Window {
    pub(crate) column: usize,
    pub(crate) low: Option<End>,
    pub(crate) high: Option<End>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct End {
    /// Over the columns of the key.
    pub(crate) expr: Expr,
    pub(crate) is_strict: bool,
}

impl Grouping {
    /// Whether the result may be a fault even for a sound key.
    pub(super) fn can_fail(&self) -> bool {
        let mut ends = self.window.iter().flat_map(|window| window.low.iter().chain(&window.high));
        matches!(self.function, Aggregate::Sum | Aggregate::Avg)
            || self.fault.is_some()
            || ends.any(|end| end.expr.can_fail())
    }
}

impl Fold {
    pub(crate) fn grouping(&self) -> Option<&Arc<Grouping>> {
        if let Folding::Aggregate(grouping) = &self.function { Some(grouping) } else { None }
    }
}
