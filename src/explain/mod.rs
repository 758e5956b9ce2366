//! Why an atom has its degree, why it has none, whether a clause holds, and the steps of the chain.

mod assignment;
mod best_proofs;
mod chain;
mod holds;
mod members;
mod merged;
mod proof;
mod trees;
mod why;
mod why_not;

use crate::database::View;

pub(crate) use best_proofs::Search;
pub(crate) use chain::chain;
pub use chain::{Chain, Rise};
pub use holds::Counterexample;
pub(crate) use members::widened;
pub use merged::Outranked;
pub use proof::{Aggregated, Member, ProofId, ProofNode, Proofs, Reason};
pub use why_not::{Blocker, Obstacle, WhyNot};

/// Finds out about a model by asking it goals.
pub(crate) struct Inquiry<'a> {
    pub(crate) model: &'a mut dyn View,
}
