//! Turns the forest of some sentences into a circuit: every tree of each, and those that are the
//! wanted one. There may be several of those, if it leaves features open.

use rustc_hash::FxHashMap;

use crate::check::program::ClauseId;
use crate::database::View;
use crate::diagnostic::Error;
use crate::grammar::{Alternative, Forest, Kind, NodeId, Weight, printed_label};

use super::circuit::{Circuit, GateId, ONE, Term};
use super::read::Tree;

/// A gate, and the inside weight that its value is relative to.
type Scaled = (GateId, Weight);

pub(super) struct Compiler<'a> {
    model: &'a dyn View,
    forest: &'a Forest,
    /// The place of each free rule.
    places: &'a FxHashMap<ClauseId, u32>,
    nodes: Vec<Scaled>,
    /// The words and nonterminals, by their first and last position.
    spans: FxHashMap<[i64; 2], Vec<NodeId>>,
    pub(super) circuit: Circuit,
}

/// The matching of one node of a wanted tree.
struct Matching<'a> {
    /// For each of its children, the forest's nodes that can be it.
    children: Vec<&'a FxHashMap<NodeId, Scaled>>,
    /// For a part of a rule and the child that it starts with, each child that it can end before.
    parts: FxHashMap<(NodeId, usize), Vec<(usize, Scaled)>>,
}

/// A factor with its rule, and the gates that it multiplies.
type Product<'a> = (&'a Alternative, Vec<Scaled>);

impl<'a> Compiler<'a> {
    pub(super) fn new(
        model: &'a dyn View,
        forest: &'a Forest,
        places: &'a FxHashMap<ClauseId, u32>,
    ) -> Result<Compiler<'a>, Error> {
        let inside = forest.inside(|alternative| Weight::of(alternative.factor))?;
        let nodes = inside.into_iter().map(|weight| (ONE, weight)).collect();
        let (spans, circuit) = Default::default();
        let mut compiler = Compiler { model, forest, places, nodes, spans, circuit };
        forest.components().for_each(|(nodes, is_cyclic)| compiler.add(nodes, is_cyclic));
        Ok(compiler)
    }

    pub(super) fn weight(&self, node: NodeId) -> Weight {
        self.nodes[node.index()].1
    }

    fn plain(&self, share: f64, gates: [GateId; 2]) -> Term {
        Term { share: share as f32, rule: self.places.len() as u32, gates }
    }

    /// The term of a gate with this weight. Beyond two children, it takes gates of their own.
    fn term(
        &self,
        circuit: &mut Circuit,
        alternative: &Alternative,
        children: impl Iterator<Item = Scaled>,
        whole: Weight,
    ) -> Term {
        let (mut gates, mut weight) = ([ONE; 2], Weight::of(alternative.factor));
        for (gate, own) in children {
            weight = weight * own;
            gates = match gates {
                _ if gate == ONE => gates,
                [a, ONE] => [gate, a],
                both => [gate, circuit.add([self.plain(1.0, both)])],
            };
        }
        let plain = self.plain(weight.over(whole), gates);
        let rule = alternative.clause.and_then(|clause| self.places.get(&clause));
        Term { rule: rule.copied().unwrap_or(plain.rule), ..plain }
    }

    fn terms(
        &self,
        circuit: &mut Circuit,
        node: NodeId,
        is_meant: impl Fn(&[NodeId]) -> bool,
    ) -> Vec<Term> {
        let meant =
            self.forest.alternatives(node).iter().filter(|it| is_meant(self.forest.children(it)));
        let terms = meant.map(|it| {
            let children = self.forest.children(it).iter().map(|child| self.nodes[child.index()]);
            self.term(circuit, it, children, self.nodes[node.index()].1)
        });
        terms.collect()
    }

    fn add(&mut self, nodes: &[NodeId], is_cyclic: bool) {
        let mut circuit = std::mem::take(&mut self.circuit);
        let mut cyclic = Vec::new();
        for &node in nodes {
            let kind = self.forest.kind(node);
            if let (Kind::Word | Kind::Nonterminal(_), [.., start, end]) =
                (kind, self.forest.tuple(node))
            {
                let span = start.as_int().zip(end.as_int());
                span.into_iter()
                    .for_each(|span| self.spans.entry(span.into()).or_default().push(node));
            }
            if matches!(kind, Kind::Partial | Kind::Nonterminal(_)) {
                // What leaves the cycle is summed once, and not in each sweep.
                let leaves = |children: &[NodeId]| {
                    !is_cyclic || !children.iter().any(|it| nodes.contains(it))
                };
                let terms = self.terms(&mut circuit, node, leaves);
                let gate = circuit.add(terms);
                cyclic.extend(is_cyclic.then_some((node, gate)));
                self.nodes[node.index()].0 = if is_cyclic { circuit.reserve() } else { gate };
            }
        }
        if is_cyclic {
            circuit.cycle(|circuit| {
                for (node, rest) in cyclic {
                    let terms = self.terms(circuit, node, |children| {
                        children.iter().any(|it| nodes.contains(it))
                    });
                    circuit.define(
                        self.nodes[node.index()].0,
                        terms.into_iter().chain([self.plain(1.0, [rest, ONE])]),
                    );
                }
            });
        }
        self.circuit = circuit;
    }

    fn sum_of_gates(&mut self, parts: &[Scaled]) -> Scaled {
        let whole = parts.iter().fold(Weight::ZERO, |sum, part| sum + part.1);
        let terms: Vec<Term> =
            parts.iter().map(|part| self.plain(part.1.over(whole), [part.0, ONE])).collect();
        (self.circuit.add(terms), whole)
    }

    fn sum(&mut self, products: &[Product<'_>]) -> Scaled {
        let weight = |(it, children): &Product<'_>| {
            children.iter().fold(Weight::of(it.factor), |all, it| all * it.1)
        };
        let whole = products.iter().map(weight).fold(Weight::ZERO, |sum, it| sum + it);
        let mut circuit = std::mem::take(&mut self.circuit);
        let terms = products
            .iter()
            .map(|(it, children)| self.term(&mut circuit, it, children.iter().copied(), whole));
        let terms: Vec<Term> = terms.collect();
        self.circuit = circuit;
        (self.circuit.add(terms), whole)
    }

    /// The ways in which a node's alternatives are a run of the wanted children from `first`, each
    /// with the child that it ends before.
    fn products(
        &mut self,
        node: NodeId,
        first: usize,
        matching: &mut Matching<'_>,
    ) -> Vec<(usize, Product<'a>)> {
        let mut found = Vec::new();
        for alternative in self.forest.alternatives(node) {
            let mut ways = vec![(first, Vec::new())];
            for &child in self.forest.children(alternative) {
                for (next, gates) in std::mem::take(&mut ways) {
                    let ends = self.ends(child, next, matching).into_iter();
                    ways.extend(ends.map(|(end, gate)| (end, [&gates[..], &[gate]].concat())));
                }
            }
            found.extend(ways.into_iter().map(|(end, gates)| (end, (alternative, gates))));
        }
        found
    }

    fn ends(
        &mut self,
        node: NodeId,
        first: usize,
        matching: &mut Matching<'_>,
    ) -> Vec<(usize, Scaled)> {
        match self.forest.kind(node) {
            Kind::Condition => vec![(first, self.nodes[node.index()])],
            Kind::Partial if let Some(known) = matching.parts.get(&(node, first)) => known.clone(),
            Kind::Partial => {
                let mut products = self.products(node, first, matching);
                products.sort_by_key(|product| product.0);
                let ends = products.chunk_by(|a, b| a.0 == b.0).map(|run| {
                    (run[0].0, self.sum(&run.iter().map(|it| it.1.clone()).collect::<Vec<_>>()))
                });
                matching.parts.entry((node, first)).or_insert(ends.collect()).clone()
            }
            _ => {
                let matched = matching.children.get(first).and_then(|it| it.get(&node));
                matched.map(|&gate| (first + 1, gate)).into_iter().collect()
            }
        }
    }

    fn has_label(&self, node: NodeId, label: Option<&str>) -> bool {
        let Kind::Nonterminal(relation) = self.forest.kind(node) else { return label.is_none() };
        let (tuple, printed) = (self.forest.tuple(node), |arguments: &[_]| {
            printed_label(self.model.program(), relation, arguments)
        });
        let features = || self.model.dictionary().values(&tuple[..tuple.len() - 2]);
        label.is_some_and(|label| {
            label == printed(&[]) || (label.contains(['[', '/']) && label == printed(&features()))
        })
    }

    /// Adds the sentence that starts at `start` and has these roots. Tells whether the tree is one
    /// of its parses; if not, it is left out.
    pub(super) fn want(&mut self, tree: &Tree, start: i64, roots: &[NodeId]) -> bool {
        let mut matched: Vec<FxHashMap<NodeId, Scaled>> = Vec::new();
        for wanted in &tree.nodes {
            let span = [wanted.words.start, wanted.words.end].map(|at| start + at as i64);
            let mut nodes = self.spans.get(&span).cloned().unwrap_or_default();
            nodes.retain(|&node| self.has_label(node, wanted.label.as_deref()));
            let children = wanted.children.iter().map(|&child| &matched[child]).collect();
            let mut matching = Matching { children, parts: FxHashMap::default() };
            let own = nodes.into_iter().filter_map(|node| {
                if wanted.label.is_none() {
                    return Some((node, self.nodes[node.index()]));
                }
                let products = self.products(node, 0, &mut matching).into_iter();
                let whole: Vec<Product<'_>> =
                    products.filter(|it| it.0 == wanted.children.len()).map(|it| it.1).collect();
                (!whole.is_empty()).then(|| (node, self.sum(&whole)))
            });
            let own = own.collect();
            matched.push(own);
        }
        let wanted: Vec<Scaled> =
            roots.iter().filter_map(|root| matched.last()?.get(root).copied()).collect();
        if wanted.is_empty() {
            return false;
        }
        let all: Vec<Scaled> = roots.iter().map(|root| self.nodes[root.index()]).collect();
        let [all, wanted] = [all, wanted].map(|parts| self.sum_of_gates(&parts));
        self.circuit.sentences.push(([all.0, wanted.0], all.1.ln() - wanted.1.ln()));
        true
    }
}
