//! Which nonterminals carry features, and which of their columns are open.

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Category {
    pub(super) has_features: bool,
    /// A bit for each argument that is open.
    pub(super) open: u64,
}

/// The nonterminals that are matched by unifying. A live model's only ever gain.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Categories(pub(super) FxHashMap<String, Category>);

impl Category {
    pub(super) fn is_open(self, argument: usize) -> bool {
        self.open.checked_shr(argument as u32).is_some_and(|bits| bits & 1 == 1)
    }
}

impl Categories {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn of(&self, nonterminal: &str) -> Category {
        self.0.get(nonterminal).copied().unwrap_or_default()
    }

    /// Whether the last column before the nonterminal's positions holds its features.
    pub(crate) fn has_features(&self, nonterminal: &str) -> bool {
        self.of(nonterminal).has_features
    }
}
