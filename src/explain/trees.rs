//! The nodes of the proof trees that a search has made, each once.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::id::id;
use crate::value::Value;
use crate::value::degree::Degree;

use super::proof::{ProofId, ProofNode, Proofs, Reason};

id! {
    /// A tuple that the search has met.
    ItemId
}

/// What tells two trees apart: the tuple, the clause, the factor's bits, the children and readings.
type Identity = (ItemId, Option<usize>, u64, Vec<ProofId>, Vec<Value>);

/// A negated atom, or the text of negated brackets, and its degree.
type Negation = (Arc<str>, Vec<Option<Value>>, Degree);

/// The nodes made so far, each once.
#[derive(Default)]
pub(crate) struct Trees {
    nodes: Vec<ProofNode>,
    pub(super) known: FxHashMap<Identity, ProofId>,
    negations: FxHashMap<Negation, ProofId>,
}

impl Trees {
    pub(super) fn push(&mut self, node: ProofNode) -> ProofId {
        self.nodes.push(node);
        ProofId(self.nodes.len() - 1)
    }

    pub(super) fn negation(
        &mut self,
        relation: Arc<str>,
        tuple: Vec<Option<Value>>,
        degree: Degree,
    ) -> ProofId {
        let key = (relation.clone(), tuple.clone(), degree);
        let node = self.negations.get(&key).copied().unwrap_or_else(|| {
            let (precise, degree, reason, (children, constituents)) =
                (degree, degree.get(), Reason::Negated, Default::default());
            self.push(ProofNode {
                relation,
                tuple,
                degree,
                precise,
                reason,
                children,
                constituents,
            })
        });
        self.negations.insert(key, node);
        node
    }

    pub(crate) fn finish(self, roots: Vec<ProofId>) -> Proofs {
        Proofs { nodes: self.nodes, roots }
    }
}
