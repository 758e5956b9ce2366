//! Yannakakis's semijoins: before a join that may multiply its rows, the rest of the body says which
//! keys it could use at all.
//!
//! The filters are crisp, so they change no bit of a degree, and the data may decide on them under
//! every combination. They cost about as much as reading their atoms, so no guess at their
//! selectivity is needed.

use crate::value::constraint::Var;

use super::super::node::Node;
use super::super::step::{Role, Shape, TableSpec, Term};
use super::BodyPlanner;

/// A join is filtered if it may give this many rows for each that the filters read.
const GROWTH: f64 = 3.0;

impl BodyPlanner<'_, '_, '_, '_> {
    pub(super) fn reduce_before_join(&mut self, left: usize, right: usize, equations: usize) {
        if self.nodes.len() == 2 || self.is_in_order {
            return;
        }
        let [a, b] = [left, right].map(|at| {
            let mut size = self.nodes[at].size.clone();
            size.project(&self.live(at));
            size
        });
        let sources = self.nodes.iter().filter(|node| !node.is_recursive);
        let largest = sources.map(|node| node.size.rows).fold(a.rows.max(b.rows), f64::max);
        if a.joined_rows(&b, equations) > GROWTH * largest {
            let mut used = vec![left, right];
            [left, right].into_iter().for_each(|at| self.reduce(at, &mut used));
        }
    }

    /// Keeps those rows of a node that the nodes which are not yet `used` can extend.
    pub(super) fn reduce(&mut self, at: usize, used: &mut Vec<usize>) {
        for filter in self.filters(at, used) {
            self.close(at);
            let (node, size) = (self.nodes[at].clone(), self.nodes[at].size.clone());
            self.nodes[at] = Node { size, ..self.pair(node, filter, 0) };
        }
    }

    /// For each neighbour of a node, the keys for which it and all beyond it have rows.
    fn filters(&mut self, at: usize, used: &mut Vec<usize>) -> Vec<Node> {
        let sources = (0..self.nodes.len())
            .filter(|other| !used.contains(other) && !self.nodes[*other].is_recursive);
        let keys = sources
            .filter_map(|other| Some((other, self.nodes[other].sound_key(&self.nodes[at])?)));
        let neighbours: Vec<(usize, Vec<Var>)> = keys.filter(|(_, key)| !key.is_empty()).collect();
        used.extend(neighbours.iter().map(|&(other, _)| other));
        let filters = neighbours.into_iter().map(|(other, key)| {
            self.close(other);
            let mut node = Node { inherits: Vec::new(), ..self.nodes[other].clone() };
            let mut beyond = self.filters(other, used).into_iter().peekable();
            while let Some(filter) = beyond.next() {
                node = self.pair(node, filter, 0);
                if beyond.peek().is_some() {
                    node = self.filter(&node, &node.vars);
                }
            }
            self.filter(&node, &key)
        });
        filters.collect()
    }

    fn filter(&mut self, node: &Node, key: &[Var]) -> Node {
        let spec = TableSpec { role: Role::Filter, ..TableSpec::helper(key.len()) };
        let terms = key.iter().copied().map(Term::Var).collect();
        Node::reading(self.planner.define(spec, node, terms, None, true), Shape::Helper(Vec::new()))
    }
}
