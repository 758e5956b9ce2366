//! The nodes of the proof trees that a search has made, each once.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::program::Clause;
use crate::id::id;
use crate::value::Value;
use crate::value::constraint::Var;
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

/// A lookup of a clause, as one derivation read it.
pub(super) struct Read {
    pub(super) clause: Arc<Clause>,
    pub(super) part: usize,
    pub(super) keys: Vec<(Var, Value)>,
    pub(super) value: Value,
}

/// The nodes made so far, each once.
#[derive(Default)]
pub(crate) struct Trees {
    nodes: Vec<ProofNode>,
    pub(super) known: FxHashMap<Identity, ProofId>,
    negations: FxHashMap<Negation, ProofId>,
    /// In the order of the nodes.
    pub(super) reads: Vec<(ProofId, Read)>,
}

impl Trees {
    pub(super) fn push(&mut self, node: ProofNode) -> ProofId {
        self.nodes.push(node);
        ProofId(self.nodes.len() - 1)
    }

    pub(super) fn constituents(&self, tree: ProofId) -> Vec<ProofId> {
        self.nodes[tree.0].constituents.clone()
    }

    pub(super) fn negation(
        &mut self,
        relation: Arc<str>,
        tuple: Vec<Option<Value>>,
        degree: Degree,
    ) -> ProofId {
        let key = (relation.clone(), tuple.clone(), degree);
        let known = self.negations.get(&key).copied();
        let node = known
            .unwrap_or_else(|| self.push(ProofNode::new(relation, tuple, degree, Reason::Negated)));
        self.negations.insert(key, node);
        node
    }

    pub(super) fn finish_with_reads(
        mut self,
        roots: Vec<ProofId>,
    ) -> (Proofs, Vec<(ProofId, Read)>) {
        let reads = std::mem::take(&mut self.reads);
        (self.finish(roots), reads)
    }

    pub(crate) fn finish(self, roots: Vec<ProofId>) -> Proofs {
        Proofs { nodes: self.nodes, roots }
    }
}
