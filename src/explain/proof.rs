//! Proof trees, as users see them.

use std::ops::Index;
use std::sync::Arc;

use crate::value::degree::{Combination, Degree};
use crate::value::merge::Merge;
use crate::value::{Value, spell_atom};

/// How many members of an aggregate, or parts of a merged degree, a proof shows.
pub(super) const SHOWN: usize = 100;

/// The best proof trees of one atom, or of each answer to a goal, best first.
///
/// The nodes lie in one flat list, so no depth is too great, and a subproof that occurs twice is
/// one node. Index it with a [`ProofId`].
#[derive(Clone, Debug, Default)]
pub struct Proofs {
    pub(crate) nodes: Vec<ProofNode>,
    pub(crate) roots: Vec<ProofId>,
}

/// A node of [`Proofs`]. Children have lower ids than their parents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProofId(pub(crate) usize);

/// An atom, its degree in this tree, and why it has it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProofNode {
    /// The relation's name. For `not (...)` it is the brackets with their values, and has no arguments.
    pub relation: Arc<str>,
    /// The arguments. `None` is a `_` of a negated atom.
    pub tuple: Vec<Option<Value>>,
    /// The value of this subtree.
    pub degree: f64,
    /// The same, however small.
    pub precise: Degree,
    /// Where the degree comes from.
    pub reason: Reason,
    /// The atoms of the clause's body, positive and negated, in the order written; or the
    /// derivations that are merged.
    pub children: Vec<ProofId>,
    /// What the aggregates of the clause were taken over, for the first thousand from the roots down.
    pub aggregates: Vec<Aggregated>,
    /// The children that are terminals and nonterminals of a grammar rule.
    pub(crate) constituents: Vec<ProofId>,
}

/// Why an atom has a degree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Reason {
    /// It is a fact.
    #[non_exhaustive]
    Stated {
        /// The file and line that state it; `None` if an update did.
        place: Option<(Arc<str>, usize)>,
    },
    /// A clause gives it `factor` times the combination of the children.
    #[non_exhaustive]
    Derived {
        /// The clause's number.
        number: usize,
        /// The clause's label.
        label: Option<Arc<str>>,
        /// The factor, with any variable filled in.
        factor: f64,
        /// The same, however small.
        precise_factor: Degree,
        /// How the children's degrees combine.
        combination: Combination,
        /// Each child's share of a mean; empty if they are equal.
        shares: Vec<f64>,
        /// Each aggregate, `degree` and `cost` of the body, as written, and the value that it read.
        readings: Vec<(String, Value)>,
    },
    /// The body negates the atom. The node's degree is 1 less the atom's.
    Negated,
    /// The relation has `.merge`. The children are the greatest derivations of the same atom.
    #[non_exhaustive]
    Merged {
        /// How they are merged.
        merge: Merge,
        /// How many there are. At most 100 are children.
        count: usize,
    },
    /// The node is an answer to a goal of several literals, whose text stands for its relation. The
    /// children are its positive atoms.
    Answer,
}

/// An aggregate as one derivation read it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Aggregated {
    /// The aggregate, as it is written.
    pub aggregate: String,
    /// Its value.
    pub value: Value,
    /// How many assignments it was taken over.
    pub count: usize,
    /// At most 100 of them: the greatest values first, or the least for `min`; the best for `count`.
    pub members: Vec<Member>,
}

/// One assignment of an aggregate's body.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Member {
    /// The body's atoms or, if it has none, its variables, with their values.
    pub literals: Vec<String>,
    /// What it gives the aggregate; `None` for `count`.
    pub value: Option<Value>,
    /// The least degree of those atoms.
    pub degree: Degree,
}

impl Proofs {
    /// The root of each tree; none if the atom has degree 0.
    pub fn roots(&self) -> &[ProofId] {
        &self.roots
    }
}

impl Index<ProofId> for Proofs {
    type Output = ProofNode;

    fn index(&self, id: ProofId) -> &ProofNode {
        &self.nodes[id.0]
    }
}

impl ProofNode {
    pub(super) fn new(
        relation: Arc<str>,
        tuple: Vec<Option<Value>>,
        precise: Degree,
        reason: Reason,
    ) -> ProofNode {
        let (degree, (children, aggregates, constituents)) = (precise.get(), Default::default());
        ProofNode { relation, tuple, degree, precise, reason, children, aggregates, constituents }
    }

    /// The atom as a program would spell it, without any `not`.
    pub fn atom(&self) -> String {
        let arguments: Vec<String> = self
            .tuple
            .iter()
            .map(|value| value.as_ref().map_or("_".to_owned(), Value::to_string))
            .collect();
        spell_atom(&self.relation, &arguments)
    }
}
