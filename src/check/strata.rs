//! The order in which relations depend on each other, and the cycles that are refused.

use std::collections::VecDeque;

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::diagnostic::limits;
use crate::diagnostic::{Diagnostic, Error};
use crate::value::constraint::Expr;
use crate::value::degree::Combination;

use super::dependencies::Dependencies;
use super::features::Cycles;
use super::invention::{invention_warning, invents, with_costs};
use super::program::{Checked, Clause, ClauseId, Mention, RelationId};

/// What the dependencies of a sound program imply.
#[derive(Clone, Debug, Default)]
pub(crate) struct Analysis {
    /// For each relation, the number of negations and aggregates beneath it.
    pub(crate) strata: Vec<usize>,
    /// The recursive clauses that may invent values without bound.
    pub(crate) inventing: Vec<ClauseId>,
    /// The others that would if a bound were text, each with the relations that it recurs through.
    pub(crate) counters: Vec<(ClauseId, Vec<RelationId>)>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) dependencies: Dependencies,
}

/// An edge leads from a head to a relation of its body, and tells whether that is a lookup.
type Graph = DiGraph<(), bool>;

fn node(relation: RelationId) -> NodeIndex {
    NodeIndex::new(relation.index())
}

fn is_text(expr: &Expr) -> bool {
    matches!(expr, Expr::Constant(value) if value.as_number().is_none())
}

impl Checked {
    pub(crate) fn analyse(&self) -> Result<Analysis, Error> {
        let mut graph = Graph::new();
        self.relations.iter().for_each(|_| _ = graph.add_node(()));
        for (_, clause, body) in self.written() {
            for mention in body.mentions() {
                graph.add_edge(
                    node(clause.head.relation),
                    node(mention.atom.relation),
                    mention.is_lookup || self.is_folded(clause.head.relation),
                );
            }
        }
        let mut component = vec![0; self.relations.len()];
        let mut strata = vec![0; self.relations.len()];
        // Kosaraju's algorithm does not recurse, and yields each component after those it reads.
        for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            let edges = members.iter().flat_map(|&member| graph.edges(member));
            let below = edges.map(|edge| {
                strata[petgraph::visit::EdgeRef::target(&edge).index()]
                    + usize::from(*edge.weight())
            });
            let stratum = below.max().unwrap_or(0);
            for member in members {
                (component[member.index()], strata[member.index()]) = (number, stratum);
            }
        }

        let (mut diagnostics, mut inventing, mut counters) = (Vec::new(), Vec::new(), Vec::new());
        let (mut errors, mut warned, mut cycles) = (0, 0, None);
        for (id, clause, body) in self.written() {
            let is_recursive = |relation: RelationId| {
                component[relation.index()] == component[clause.head.relation.index()]
            };
            let mut cyclic = body.mentions();
            cyclic.retain(|mention| is_recursive(mention.atom.relation));
            if cyclic.is_empty() || errors >= limits::ERRORS {
                continue;
            }
            let is_folded = self.is_folded(clause.head.relation);
            if let Some(mention) = cyclic.iter().find(|mention| mention.is_lookup || is_folded) {
                diagnostics.push(self.unstratified(&graph, clause, mention));
                errors += 1;
            } else if self.combination_of(&clause.body) == Combination::Mean {
                diagnostics.push(recursive_mean(clause));
                errors += 1;
            } else if let Some(span) = invents(clause, body, is_recursive, &is_text) {
                inventing.push(id);
                if warned < limits::ERRORS
                    && (!clause.is_rule
                        || cycles.get_or_insert_with(|| Cycles::of(self)).may_grow(
                            self,
                            clause,
                            is_recursive,
                        ))
                {
                    warned += 1;
                    let hint = match with_costs(self, clause, body) {
                        Some(form) => format!("to keep only the least sum, make it a cost: under `.combine product.`, write `{form}`, and run with --costs"),
                        None => "unless it steps by a constant towards a bound, as in `N < 100`, the limit on rounds applies".to_owned(),
                    };
                    diagnostics.push(invention_warning(clause, span).with_hint(hint));
                }
            } else if invents(clause, body, is_recursive, &|bound| !bound.vars().is_empty())
                .is_some()
            {
                counters.push((id, cyclic.iter().map(|mention| mention.atom.relation).collect()));
            }
        }
        let (warnings, dependencies) = (Error::if_any(diagnostics)?, Dependencies::of(self));
        Ok(Analysis { strata, inventing, counters, warnings, dependencies })
    }

    fn unstratified(&self, graph: &Graph, clause: &Clause, mention: &Mention<'_>) -> Diagnostic {
        let (head, first) = (node(clause.head.relation), node(mention.atom.relation));
        let mut reached_from: FxHashMap<NodeIndex, NodeIndex> =
            FxHashMap::from_iter([(first, first)]);
        let mut queue = VecDeque::from([first]);
        while let Some(from) = queue.pop_front().filter(|&from| from != head) {
            for next in graph.neighbors(from) {
                reached_from.entry(next).or_insert_with(|| {
                    queue.push_back(next);
                    from
                });
            }
        }
        let back =
            std::iter::successors(Some(head), |&at| (at != first).then(|| reached_from[&at]));
        let mut cycle: Vec<&str> = back
            .chain([head])
            .map(|at| &self.relations[at.index()])
            .filter(|it| !it.is_hidden)
            .map(|it| &*it.name)
            .collect();
        cycle.reverse();
        if cycle.len() > 20 {
            cycle.splice(10..cycle.len() - 9, ["..."]);
        }
        if !mention.is_lookup {
            let directive = if self.relation(clause.head.relation).merging.top.is_some() {
                "top"
            } else {
                "merge"
            };
            let message = format!(
                "`{}` has `.{directive}`, so it cannot depend on itself: {}",
                cycle[0],
                cycle.join(" -> ")
            );
            let hint = "a recursion keeps the best derivation; derive another relation from it, and give that one the directive";
            return clause.body.source.error(mention.span, message).with_hint(hint);
        }
        let message = format!(
            "`{}` depends on itself through negation, an aggregate or `degree`: {}",
            cycle[0],
            cycle.join(" -> ")
        );
        clause
            .body
            .source
            .error(mention.span, message)
            .with_hint("these can only read a relation that is complete, so break the cycle")
    }
}

fn recursive_mean(clause: &Clause) -> Diagnostic {
    let span = clause.body.using.as_ref().map_or(clause.span, |using| using.span);
    let message = format!("{} is recursive, so it cannot combine by `mean`", clause.title());
    let hint = "a mean can exceed its least input and need not converge; end the clause with `using min` or `using product`";
    clause.body.source.error(span, message).with_hint(hint)
}
