//! Orders a forest's nodes by Tarjan's algorithm, without recursion.

use std::ops::Range;

use super::{Component, Forest, NodeId};

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

struct Visit {
    node: NodeId,
    number: u32,
    /// The children of all its alternatives that are yet to be followed.
    rest: Range<u32>,
    has_loop: bool,
}

impl Forest {
    pub(super) fn find_components(&mut self) {
        let (mut low, mut next) = (vec![UNSEEN; self.len()], 1);
        let (mut path, mut open) = (Vec::<Visit>::new(), Vec::new());
        for first in (0..self.len()).map(NodeId::at) {
            let mut entered = Some(first).filter(|it| low[it.index()] == UNSEEN);
            loop {
                if let Some(node) = entered.take() {
                    let alternatives = self.alternatives(node);
                    let ends = alternatives.first().zip(alternatives.last());
                    let rest = ends.map_or(0..0, |(a, z)| a.children.start..z.children.end);
                    path.push(Visit { node, number: next, rest, has_loop: false });
                    open.push(node);
                    (low[node.index()], next) = (next, next + 1);
                }
                let Some(visit) = path.last_mut() else { break };
                let node = visit.node;
                while entered.is_none() && !visit.rest.is_empty() {
                    let child = self.children[visit.rest.start as usize];
                    if low[child.index()] == UNSEEN {
                        entered = Some(child);
                    } else {
                        low[node.index()] = low[node.index()].min(low[child.index()]);
                        visit.has_loop |= child == node;
                        visit.rest.start += 1;
                    }
                }
                if entered.is_some() {
                    continue;
                }
                if low[node.index()] == visit.number {
                    let start = open.iter().rposition(|&it| it == node).unwrap_or(0);
                    let is_cyclic = visit.has_loop || open.len() > start + 1;
                    open[start..].iter().for_each(|it| low[it.index()] = DONE);
                    self.order.extend(open.drain(start..).rev());
                    self.components.push(Component { end: self.order.len() as u32, is_cyclic });
                }
                path.pop();
            }
        }
    }
}
