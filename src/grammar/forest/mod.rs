//! A packed forest: every tree of some constituents, in space that is polynomial in their words.
//!
//! It is read off the model. A node is a tuple, and an alternative is a derivation by one step of
//! the plan, so a long rule is packed as its helper tables pack it. Every node has a tree.

mod components;
mod count;
mod extract;
mod inside;
mod rules;
mod weight;

use std::ops::Range;

use crate::check::program::{ClauseId, RelationId};
use crate::id::id;
use crate::plan::step::StepId;
use crate::value::degree::Degree;
use crate::value::word::Word;

pub use count::Count;
pub(crate) use extract::{Extraction, Root};
pub use inside::Total;
pub(crate) use weight::Weight;

id! {
    /// A node of one forest.
    NodeId
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Nonterminal(RelationId),
    Word,
    /// Some constituents of a rule. In a tree, its children take its place.
    Partial,
    /// What a rule's braces ask for, at its best degree. No tree shows it.
    Condition,
}

struct Node {
    kind: Kind,
    tuple: Range<u32>,
    alternatives: Range<u32>,
}

/// One way to derive a node. Its degree is the factor times the combination of the children.
pub(crate) struct Alternative {
    /// The rule that it completes. Its weight is part of the factor.
    pub(crate) clause: Option<ClauseId>,
    /// The step whose atoms the children are, or else `STATED`.
    pub(crate) step: StepId,
    pub(crate) factor: Degree,
    children: Range<u32>,
}

/// Nodes that all lead to each other, as a run of [`Forest::order`].
struct Component {
    end: u32,
    is_cyclic: bool,
}

#[derive(Default)]
pub(crate) struct Forest {
    nodes: Vec<Node>,
    words: Vec<Word>,
    alternatives: Vec<Alternative>,
    children: Vec<NodeId>,
    order: Vec<NodeId>,
    components: Vec<Component>,
    /// The nodes of each group of roots that was asked for.
    pub(crate) roots: Vec<Vec<NodeId>>,
}

fn run<'a, T>(items: &'a [T], range: &Range<u32>) -> &'a [T] {
    &items[range.start as usize..range.end as usize]
}

impl Forest {
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn kind(&self, node: NodeId) -> Kind {
        self.nodes[node.index()].kind
    }

    /// The tuple of a nonterminal or a word, which ends with its two positions.
    pub(crate) fn tuple(&self, node: NodeId) -> &[Word] {
        run(&self.words, &self.nodes[node.index()].tuple)
    }

    pub(crate) fn alternatives(&self, node: NodeId) -> &[Alternative] {
        run(&self.alternatives, &self.nodes[node.index()].alternatives)
    }

    /// Those that are not conditions come in the order of the sentence.
    pub(crate) fn children(&self, alternative: &Alternative) -> &[NodeId] {
        run(&self.children, &alternative.children)
    }

    /// The strongly connected components, children before parents, and whether each has a cycle.
    pub(crate) fn components(&self) -> impl DoubleEndedIterator<Item = (&[NodeId], bool)> {
        self.components.iter().enumerate().map(|(at, component)| {
            let start = at.checked_sub(1).map_or(0, |before| self.components[before].end);
            (run(&self.order, &(start..component.end)), component.is_cyclic)
        })
    }
}
