//! The number of a forest's trees.

use std::fmt;

use num_bigint::BigUint;

use super::Forest;

/// A number of parse trees. `Display` writes every digit, or `infinite`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Count(Option<BigUint>);

impl Count {
    pub(crate) fn of(count: usize) -> Count {
        Count(Some(count.into()))
    }

    /// Whether a cycle of rules gives the sentence trees without end.
    pub fn is_infinite(&self) -> bool {
        self.0.is_none()
    }

    /// The number, if it fits.
    pub fn as_u64(&self) -> Option<u64> {
        self.0.as_ref()?.try_into().ok()
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(count) => count.fmt(f),
            None => f.write_str("infinite"),
        }
    }
}

impl Forest {
    /// The trees of each group of roots.
    pub(crate) fn counts(&self) -> Vec<Count> {
        let mut counts: Vec<Option<BigUint>> = vec![None; self.len()];
        for (nodes, _) in self.components().filter(|(_, is_cyclic)| !is_cyclic) {
            let each = self.alternatives(nodes[0]).iter().map(|alternative| {
                self.children(alternative)
                    .iter()
                    .map(|it| counts[it.index()].as_ref())
                    .product::<Option<BigUint>>()
            });
            counts[nodes[0].index()] = each.sum::<Option<BigUint>>();
        }
        let sums =
            self.roots.iter().map(|roots| roots.iter().map(|it| counts[it.index()].as_ref()));
        sums.map(|roots| Count(roots.sum())).collect()
    }
}
