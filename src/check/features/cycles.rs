//! A recursion through grammar rules ends if each turn takes a word, whatever values it builds.
//! This finds the rules that may go round without one.

use petgraph::graph::{DiGraph, NodeIndex};

use crate::check::categories::Category;
use crate::check::program::{Checked, Clause, RelationId};
use crate::syntax::tree::{self, Expr};

use super::openness::constituents;

pub(in crate::check) struct Cycles {
    is_nullable: Vec<bool>,
    /// Equal for relations that may derive each other over the same words.
    component: Vec<usize>,
}

impl Cycles {
    pub(in crate::check) fn of(program: &Checked) -> Cycles {
        let relations = program.relations.len();
        let mut cycles =
            Cycles { is_nullable: vec![false; relations], component: vec![0; relations] };
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for clause in
                program.clauses.values().filter(|it| Some(it.head.relation) != program.words())
            {
                let is_empty = cycles.spanning(clause).next().is_none();
                has_grown |= is_empty
                    && !std::mem::replace(
                        &mut cycles.is_nullable[clause.head.relation.index()],
                        true,
                    );
            }
        }
        let mut graph = DiGraph::<(), ()>::new();
        (0..relations).for_each(|_| _ = graph.add_node(()));
        for clause in program.clauses.values() {
            for below in cycles.alongside(clause) {
                graph.add_edge(
                    NodeIndex::new(clause.head.relation.index()),
                    NodeIndex::new(below.index()),
                    (),
                );
            }
        }
        for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            members.into_iter().for_each(|member| cycles.component[member.index()] = number);
        }
        cycles
    }

    /// The constituents that take a word at least.
    fn spanning(&self, clause: &Clause) -> impl Iterator<Item = RelationId> {
        let constituents = clause.body.atoms().filter(|atom| atom.is_constituent);
        constituents.map(|atom| atom.relation).filter(|it| !self.is_nullable[it.index()])
    }

    /// The relations of a body that need not take fewer words than its head.
    fn alongside(&self, clause: &Clause) -> impl Iterator<Item = RelationId> {
        let spanning = self.spanning(clause).count();
        let atoms = clause.body.atoms().filter(move |atom| {
            !atom.is_constituent
                || spanning == usize::from(!self.is_nullable[atom.relation.index()])
        });
        atoms.map(|atom| atom.relation)
    }

    /// Whether a rule may build ever larger values over the same words. `is_recursive` tells the
    /// relations that depend on its head.
    pub(in crate::check) fn may_grow(
        &self,
        program: &Checked,
        clause: &Clause,
        is_recursive: impl Fn(RelationId) -> bool,
    ) -> bool {
        let Some(rule) = &clause.rule else { return true };
        let own = self.component[clause.head.relation.index()];
        let unifies = program.categories.of(&rule.head.name.text) != Category::default();
        clause.body.atoms().any(|atom| !atom.is_constituent && is_recursive(atom.relation))
            || (self.alongside(clause).any(|it| self.component[it.index()] == own)
                && (!unifies || deepens(rule)))
    }
}

/// Whether the head has a variable deeper than any constituent has it, or one that braces compute.
fn deepens(rule: &tree::Clause) -> bool {
    fn depths<'a>(exprs: &'a [Expr], depth: usize, found: &mut Vec<(&'a str, usize)>) {
        for expr in exprs {
            found.extend(expr.as_variable().map(|name| (name, depth)));
            depths(expr.operands(), depth + 1, found);
        }
    }
    let (mut above, mut below) = (Vec::new(), Vec::new());
    depths(&rule.head.arguments, 0, &mut above);
    constituents(rule).for_each(|atom| depths(&atom.arguments, 0, &mut below));
    let has_braces = constituents(rule).count() < rule.body.len();
    above.into_iter().any(|(name, depth)| {
        let deepest = below.iter().filter(|it| it.0 == name).map(|it| it.1).max();
        deepest.map_or(has_braces, |deepest| depth > deepest)
    })
}
