//! The best distinct yields of a forest that may have cycles.
//!
//! Knuth's generalised Dijkstra finds the yields of all nodes in one order, best and then shortest
//! first. Each node keeps only those that can be part of the best at the root, and the pairs of two
//! nodes' yields are tried lazily, as in Huang and Chiang's K best.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::database::View;
use crate::dataflow::STATED;
use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::grammar::forest::{Alternative, Forest, Kind, NodeId};
use crate::plan::step::Combine;
use crate::value::degree::{Combination, Degree};
use crate::value::word::Word;

/// Rules can make a sentence exponentially longer than the grammar.
const LONGEST: usize = 1 << 20;

pub(super) type Yield = (Degree, Rc<[Word]>);

/// A derivation of `head` from two lists. The list [`NOTHING`] stands in for a missing child.
struct Edge {
    head: usize,
    factor: Degree,
    combine: Combine,
    tails: [usize; 2],
}

/// The yields of a node, in the order in which they were found.
#[derive(Default)]
struct List {
    found: Vec<Yield>,
    seen: FxHashSet<Rc<[Word]>>,
    /// The ranks that begin a run in which no later yield can give a parent a better one.
    runs: Vec<usize>,
    /// Each edge that it is a tail of, and on which side.
    uses: Vec<(usize, usize)>,
    /// The pairs that wait for its next yield.
    waiting: Vec<(usize, [usize; 2])>,
}

/// A degree, a length, an edge, and the rank of a yield of each tail.
type Candidate = (Degree, Reverse<(usize, usize, [usize; 2])>);

/// The list whose only yield is empty, and the list of the roots.
const NOTHING: usize = 0;
const TOP: usize = 1;

struct Search {
    lists: Vec<List>,
    edges: Vec<Edge>,
    agenda: BinaryHeap<Candidate>,
    count: usize,
    cutoff: Degree,
    /// Whether a child's better degree always makes its parent's better. Under `min` it may not,
    /// and then a worse but shorter yield comes first in the parent.
    is_strict: bool,
}

/// The `count` best distinct yields of the forest's roots.
pub(super) fn best_yields(
    model: &dyn View,
    forest: &Forest,
    count: usize,
) -> Result<Vec<Yield>, Error> {
    let (lists, edges, agenda) = Default::default();
    let cutoff = model.program().threshold.cutoff();
    let mut search = Search { lists, edges, agenda, count, cutoff, is_strict: true };
    let list = |node: NodeId| node.index() + 2;
    search.lists.resize_with(forest.len() + 2, List::default);
    for &root in forest.roots.iter().flatten() {
        search.connect(TOP, Degree::ONE, Combine::Product, [list(root), NOTHING]);
    }
    let mut edges = Vec::new();
    for node in (0..forest.len()).map(NodeId::at) {
        edges.extend(forest.alternatives(node).iter().map(|it| (node, it)));
    }
    // Ties then come out alike, however the workers shared the derivations.
    edges.sort_by(|(a, x), (b, y)| {
        let order =
            |a: NodeId, b| model.dictionary().compare_tuples(forest.tuple(a), forest.tuple(b));
        let pairs = forest.children(x).iter().zip(forest.children(y));
        let children = || pairs.map(|(&a, &b)| order(a, b)).find(|it| it.is_ne());
        (x.clause, x.step)
            .cmp(&(y.clause, y.step))
            .then_with(|| order(*a, *b))
            .then_with(|| children().unwrap_or(std::cmp::Ordering::Equal))
    });
    let mut words = vec![(NOTHING, Rc::from([]))];
    for (node, alternative) in edges {
        let children = forest.children(alternative);
        let (mut left, mut right) = (children.first().map_or(NOTHING, |&it| list(it)), NOTHING);
        let mut combine = Combine::Product;
        for (at, &child) in children.iter().enumerate().skip(1) {
            if at > 1 {
                search.lists.push(List::default());
                let partial = search.lists.len() - 1;
                search.connect(partial, Degree::ONE, combine, [left, right]);
                left = partial;
            }
            (right, combine) = (list(child), combination(model, alternative, at - 1)?);
        }
        if forest.kind(node) == Kind::Word {
            left = search.lists.len();
            search.lists.push(List::default());
            words.push((left, Rc::from([forest.tuple(node)[0]])));
        }
        search.connect(list(node), alternative.factor, combine, [left, right]);
    }

    words.into_iter().for_each(|(list, word)| search.accept(list, (Degree::ONE, word)));
    let mut held = 0;
    while search.lists[TOP].found.len() < count
        && let Some((degree, Reverse((length, edge, ranks)))) = search.agenda.pop()
    {
        model.check_limits(held + search.agenda.len() as u64)?;
        let Edge { head, tails, .. } = search.edges[edge];
        if !search.has_room(head, length) {
            continue;
        } else if length > LONGEST {
            let message = format!("a phrase has more than {LONGEST} words, which is the limit");
            return Err(Error::new(ErrorKind::Limit, Diagnostic::error(message)));
        }
        let parts = [0, 1].map(|side| &*search.lists[tails[side]].found[ranks[side]].1);
        let phrase: Rc<[Word]> = parts.concat().into();
        if search.lists[head].seen.insert(phrase.clone()) {
            held += 2 + length as u64 / 8;
            search.accept(head, (degree, phrase));
        }
        // Each pair is reached one way: along the left tail, and then along the right.
        if search.lists[tails[1]].runs.binary_search(&ranks[1]).is_ok() {
            search.advance(edge, ranks, 0);
        }
        search.advance(edge, ranks, 1);
    }
    Ok(std::mem::take(&mut search.lists[TOP].found))
}

/// How a child after the first combines with those before it.
fn combination(model: &dyn View, alternative: &Alternative, at: usize) -> Result<Combine, Error> {
    let clause = alternative.clause.filter(|_| alternative.step == STATED);
    let Some(clause) = clause.map(|id| &model.program().clauses[&id]) else {
        return Ok(model.plan().step(alternative.step).combine[at]);
    };
    match model.program().combination_of(&clause.body) {
        Combination::Min => Ok(Combine::Min),
        Combination::Product => Ok(Combine::Product),
        Combination::Lukasiewicz => Ok(Combine::Lukasiewicz),
        Combination::Mean => {
            let message =
                "to generate with `mean`, this rule's braces must follow its constituents";
            Err(clause.body.source.error(clause.span, message).into())
        }
    }
}

impl Search {
    fn connect(&mut self, head: usize, factor: Degree, combine: Combine, tails: [usize; 2]) {
        self.is_strict &= combine != Combine::Min;
        (0..2).for_each(|side| self.lists[tails[side]].uses.push((self.edges.len(), side)));
        self.edges.push(Edge { head, factor, combine, tails });
    }

    /// Whether a list lacks `count` yields that are as good in every way as its next, of this length.
    fn has_room(&self, list: usize, length: usize) -> bool {
        let found = &self.lists[list].found;
        found.len() < self.count
            || (!self.is_strict
                && found.iter().filter(|it| it.1.len() <= length).count() < self.count)
    }

    fn accept(&mut self, at: usize, new: Yield) {
        let list = &mut self.lists[at];
        let rank = list.found.len();
        let is_first =
            list.found.last().is_none_or(|last| !self.is_strict && new.1.len() < last.1.len());
        list.found.push(new);
        let waiting = std::mem::take(&mut list.waiting);
        if !is_first {
            return waiting.into_iter().for_each(|(edge, ranks)| self.offer(edge, ranks));
        }
        list.runs.push(rank);
        for (edge, side) in list.uses.clone() {
            let other = self.edges[edge].tails[1 - side];
            for start in self.lists[other].runs.clone() {
                if side == 0 {
                    self.offer(edge, [rank, start]);
                } else if (other, start) != (at, rank) {
                    self.offer(edge, [start, rank]);
                }
            }
        }
    }

    /// Moves on to the next yield of one tail, if that is in the same run.
    fn advance(&mut self, edge: usize, mut ranks: [usize; 2], side: usize) {
        let at = self.edges[edge].tails[side];
        let list = &mut self.lists[at];
        ranks[side] += 1;
        if ranks[side] == list.found.len() {
            list.waiting.extend((at != NOTHING).then_some((edge, ranks)));
        } else if list.runs.binary_search(&ranks[side]).is_err() {
            self.offer(edge, ranks);
        }
    }

    fn offer(&mut self, at: usize, ranks: [usize; 2]) {
        let edge = &self.edges[at];
        let [a, b] = [0, 1].map(|side| &self.lists[edge.tails[side]].found[ranks[side]]);
        let degree = edge.factor.times(edge.combine.apply(a.0, b.0));
        if degree >= self.cutoff {
            self.agenda.push((degree, Reverse((a.1.len() + b.1.len(), at, ranks))));
        }
    }
}
