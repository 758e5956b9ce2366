//! How the relations depend on each other through the clauses that are evaluated, including those
//! that a rewriting has added.

use petgraph::graph::{DiGraph, NodeIndex};

use super::program::{Checked, RelationId};

#[derive(Clone, Debug, Default)]
pub(crate) struct Dependencies {
    /// For each relation, the number of its strongly connected component.
    components: Vec<usize>,
    /// For each relation that has a clause, whether it is part of a recursion.
    derived: Vec<Option<bool>>,
    /// The relations that a negation, `degree` or an aggregate reads from within their component,
    /// and those with `.merge` or `.top` that read their own.
    pub(super) unstratified: Vec<RelationId>,
}

impl Dependencies {
    pub(crate) fn of(program: &Checked) -> Dependencies {
        let (mut graph, count) = (DiGraph::<(), bool>::new(), program.relations.len());
        (0..count).for_each(|_| _ = graph.add_node(()));
        let is_folded = |at: usize| program.is_folded(RelationId::at(at));
        let mut derived: Vec<_> = (0..count).map(|at| is_folded(at).then_some(false)).collect();
        for clause in program.clauses.values() {
            let head = clause.head.relation.index();
            derived[head] = Some(false);
            for mention in clause.body.mentions() {
                let [from, to] = [head, mention.atom.relation.index()].map(NodeIndex::new);
                graph.add_edge(from, to, mention.is_lookup);
            }
        }
        let (mut components, mut unstratified) = (vec![0; count], Vec::new());
        for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            members.iter().for_each(|member| components[member.index()] = number);
        }
        for edge in graph.raw_edges() {
            let (head, read) = (edge.source().index(), edge.target().index());
            if components[head] == components[read] {
                derived[head] = Some(true);
                unstratified.extend(edge.weight.then(|| RelationId::at(read)));
                unstratified.extend(is_folded(head).then(|| RelationId::at(head)));
            }
        }
        Dependencies { components, derived, unstratified }
    }

    pub(crate) fn is_derived(&self, relation: RelationId) -> bool {
        self.derived[relation.index()].is_some()
    }

    pub(crate) fn is_recursive(&self, relation: RelationId) -> bool {
        self.derived[relation.index()] == Some(true)
    }

    /// Whether each depends on the other, or they are one.
    pub(super) fn are_mutual(&self, a: RelationId, b: RelationId) -> bool {
        self.components[a.index()] == self.components[b.index()]
    }
}
