//! Enumerates the derivations of a tuple, best first and only as far as they are asked for.
//!
//! This is the recursive enumeration of Jiménez and Marzal over the plan's steps. The best
//! derivation of a tuple is its witness. The next is the best of a heap, which holds every other
//! way to derive the tuple and, for each derivation found, the same with one atom's next
//! derivation. That atom's derivation is a proper subtree, so cycles are no obstacle.

use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::dataflow::STATED;
use crate::diagnostic::Error;
use crate::value::degree::Degree;

use crate::database::View;
use crate::plan::step::{Role, StepId, TableId};
use crate::value::word::Word;

use super::merged::parts;
use super::proof::{ProofId, SHOWN};
use super::trees::{ItemId, Trees};

/// An alternative takes the memory of this many tuples. Against the limit on tuples the first few
/// count as one each, so that a small limit does not refuse a few proofs.
const TUPLES_PER_ALTERNATIVE: u64 = 16;
const LIGHT_ALTERNATIVES: u64 = 1 << 16;

/// One way to derive a tuple.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Edge {
    /// [`STATED`] for a fact, and for a tuple that proofs do not look into.
    pub(crate) step: StepId,
    /// The step's factor, or the stated degree.
    pub(crate) factor: Degree,
    pub(crate) atoms: Vec<ItemId>,
}

/// An edge, and the rank of the derivation taken for each of its atoms.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Choice {
    pub(crate) edge: usize,
    pub(crate) ranks: Vec<usize>,
}

pub(crate) struct Derivation {
    pub(crate) choice: Choice,
    pub(crate) degree: Degree,
    /// Its tree, if the tuple is one of a relation.
    pub(crate) tree: Option<ProofId>,
}

pub(crate) struct Item {
    pub(crate) table: TableId,
    pub(crate) tuple: Vec<Word>,
    /// The witness, and after the first derivation all the others.
    pub(crate) edges: Vec<Edge>,
    pub(crate) found: Vec<Derivation>,
    /// If it is merged, the number of its parts. Its one edge then leads to the greatest.
    pub(super) parts: usize,
    has_all_edges: bool,
    is_exhausted: bool,
    /// The choices whose atoms' derivations may still have to be found.
    unscored: Vec<Choice>,
    scored: BinaryHeap<(Degree, std::cmp::Reverse<Choice>)>,
}

pub(crate) struct Search<'a> {
    pub(crate) model: &'a mut dyn View,
    pub(crate) items: Vec<Item>,
    ids: FxHashMap<(TableId, Vec<Word>), ItemId>,
    pub(crate) trees: Trees,
    /// The edges and derivations that are held beyond each item's best.
    alternatives: u64,
    /// If proofs with the same constituents count as one, the tables that a parse tree looks into.
    pub(super) nonterminals: Option<FxHashSet<TableId>>,
}

impl<'a> Search<'a> {
    pub(crate) fn new(model: &'a mut dyn View) -> Search<'a> {
        Search {
            model,
            items: Vec::new(),
            ids: FxHashMap::default(),
            trees: Trees::default(),
            alternatives: 0,
            nonterminals: None,
        }
    }

    /// Makes the search one for parse trees, which show only the constituents of a proof.
    pub(crate) fn tell_apart_by_constituents(&mut self) {
        let rules = self.model.program().clauses.values().filter(|clause| clause.is_rule);
        self.nonterminals = Some(rules.map(|rule| self.model.table(rule.head.relation)).collect());
    }

    /// The item of a tuple that is in the model.
    pub(crate) fn item(&mut self, table: TableId, tuple: Vec<Word>) -> ItemId {
        let table = self.model.plan().candidates_of(table);
        *self.ids.entry((table, tuple)).or_insert_with_key(|(_, tuple)| {
            let (edges, found, unscored, scored) = Default::default();
            self.items.push(Item {
                table,
                tuple: tuple.clone(),
                edges,
                found,
                parts: 0,
                has_all_edges: false,
                is_exhausted: false,
                unscored,
                scored,
            });
            ItemId::at(self.items.len() - 1)
        })
    }

    /// The derivation of an item with this rank, from 0, if it has so many.
    pub(crate) fn nth(&mut self, item: ItemId, rank: usize) -> Result<Option<&Derivation>, Error> {
        let mut wanted = vec![(item, rank)];
        while let Some(&(item, rank)) = wanted.last() {
            if self.is_known(item, rank) {
                wanted.pop();
            } else {
                let heavy = self.alternatives.saturating_sub(LIGHT_ALTERNATIVES);
                self.model
                    .check_limits(self.alternatives + heavy * (TUPLES_PER_ALTERNATIVE - 1))?;
                wanted.extend(self.advance(item)?);
            }
        }
        Ok(self.items[item.index()].found.get(rank))
    }

    fn is_known(&self, item: ItemId, rank: usize) -> bool {
        self.items[item.index()].is_exhausted || rank < self.items[item.index()].found.len()
    }

    /// Works towards an item's next derivation, and returns what must be found first.
    fn advance(&mut self, id: ItemId) -> Result<Option<(ItemId, usize)>, Error> {
        let item = &self.items[id.index()];
        if item.edges.is_empty() && self.model.plan().merger(item.table).is_some() {
            self.add_parts(id)?;
        } else if item.edges.is_empty() {
            self.add_witness(id);
        } else if !item.found.is_empty() && !item.has_all_edges {
            self.add_other_edges(id)?;
        }
        while let Some(choice) = self.items[id.index()].unscored.last() {
            let atoms = self.items[id.index()].edges[choice.edge]
                .atoms
                .iter()
                .copied()
                .zip(choice.ranks.iter().copied());
            if let Some(needed) = atoms.clone().find(|&(atom, rank)| !self.is_known(atom, rank)) {
                return Ok(Some(needed));
            }
            let degree = self.score(id, choice);
            let item = &mut self.items[id.index()];
            item.scored.extend(degree.zip(item.unscored.pop().map(std::cmp::Reverse)));
        }
        let item = &mut self.items[id.index()];
        let Some((degree, std::cmp::Reverse(choice))) = item.scored.pop() else {
            item.is_exhausted = true;
            return Ok(None);
        };
        self.alternatives += u64::from(!item.found.is_empty());
        // Each list of ranks is reached one way: along the first atom, then the second, and so on.
        let last_moved = choice.ranks.iter().rposition(|&rank| rank > 0).unwrap_or(0);
        let is_shown =
            self.nonterminals.is_none() || is_of_rule(self.model, &item.edges[choice.edge]);
        for atom in
            (last_moved..choice.ranks.len()).rev().filter(|_| item.parts == 0).filter(|_| is_shown)
        {
            let mut next = choice.clone();
            next.ranks[atom] += 1;
            item.unscored.push(next);
        }
        match self.tree(id, &choice, degree) {
            // Derivations that differ only in what no proof shows are one proof.
            Some((_, false)) => {}
            tree => self.items[id.index()].found.push(Derivation {
                choice,
                degree,
                tree: tree.map(|(tree, _)| tree),
            }),
        }
        Ok(None)
    }

    /// The degree of a choice, by the same arithmetic as the dataflow's; `None` if it counts as 0.
    fn score(&self, id: ItemId, choice: &Choice) -> Option<Degree> {
        let edge = &self.items[id.index()].edges[choice.edge];
        let degree = |at: usize| {
            self.items[edge.atoms[at].index()].found.get(choice.ranks[at]).map(|found| found.degree)
        };
        let cutoff = self.model.program().threshold.cutoff();
        if edge.step == STATED {
            return Some(edge.factor).filter(|&stated| stated >= cutoff);
        }
        let step = self.model.plan().step(edge.step);
        let body =
            step.body_degree((0..edge.atoms.len()).map(degree).collect::<Option<Vec<Degree>>>()?);
        step.head_degree(edge.factor, body, cutoff)
    }

    /// Whether proofs end at this table: a negation, an aggregate, or a relation that is not shown.
    fn is_opaque(&self, table: TableId) -> bool {
        match self.model.plan().table(table).role {
            Role::Relation(relation) => self.model.program().relation(relation).is_hidden,
            role => !matches!(role, Role::Helper | Role::Parts(_)),
        }
    }

    fn add_edge(&mut self, id: ItemId, edge: Edge) {
        let item = &mut self.items[id.index()];
        if item.edges.first() != Some(&edge) {
            item.unscored.push(Choice { edge: item.edges.len(), ranks: vec![0; edge.atoms.len()] });
            item.edges.push(edge);
        }
    }

    fn add_parts(&mut self, id: ItemId) -> Result<(), Error> {
        let Item { table, tuple, .. } = &self.items[id.index()];
        let (factor, parts) =
            (self.model.share(*table, tuple).degree(tuple), parts(self.model, *table, tuple)?);
        (self.items[id.index()].parts, self.items[id.index()].has_all_edges) = (parts.len(), true);
        let atoms = parts
            .into_iter()
            .take(SHOWN)
            .map(|(table, tuple, _)| self.item(table, tuple))
            .collect();
        self.add_edge(id, Edge { step: STATED, factor, atoms });
        Ok(())
    }

    fn add_witness(&mut self, id: ItemId) {
        let Item { table, tuple, .. } = &self.items[id.index()];
        let share = self.model.share(*table, tuple);
        let row = share.find(tuple).expect("the atoms of a derivation are in the model");
        let (table, is_opaque) = (*table, self.is_opaque(*table));
        let edge = match share.witness(row) {
            (step, witness) if step != STATED && !is_opaque => {
                self.edge(step, &[tuple, witness].concat())
            }
            _ => Edge { step: STATED, factor: share.best(row), atoms: Vec::new() },
        };
        let is_condition = self.model.plan().table(table).relation().is_some()
            && self.nonterminals.as_ref().is_some_and(|shown| !shown.contains(&table));
        self.items[id.index()].has_all_edges = is_opaque || is_condition;
        self.add_edge(id, edge);
    }

    fn add_other_edges(&mut self, id: ItemId) -> Result<(), Error> {
        let item = &mut self.items[id.index()];
        item.has_all_edges = true;
        let (table, tuple) = (item.table, item.tuple.clone());
        let share = self.model.share(table, &tuple);
        let stated = share.find(&tuple).map_or(Degree::ZERO, |row| share.statement(row).degree);
        if stated.is_positive() {
            self.add_edge(id, Edge { step: STATED, factor: stated, atoms: Vec::new() });
        }
        if self.model.plan().is_derived(table) {
            let mut offers = self.model.derivations(table, tuple)?;
            // In the order of their values, so that ties come out alike on any number of workers.
            let dictionary = self.model.dictionary();
            offers.iter_mut().for_each(|(_, offer)| offer.truncate(offer.len() - 2));
            offers.sort_unstable_by(|a, b| {
                a.0.cmp(&b.0).then_with(|| dictionary.compare_tuples(&a.1, &b.1))
            });
            offers.dedup();
            self.alternatives += offers.len() as u64;
            for (step, offer) in offers {
                let edge = self.edge(step, &offer);
                self.add_edge(id, edge);
            }
        }
        Ok(())
    }

    /// The edge of an offer, which starts with a head and its witness.
    fn edge(&mut self, id: StepId, offer: &[Word]) -> Edge {
        let step = self.model.plan().step(id);
        let mut registers = vec![Word(0); step.registers];
        step.bind_offer(offer, &mut registers);
        let factor = self.model.factor(step, &registers);
        let atoms: Vec<(TableId, Vec<Word>)> =
            step.atoms.iter().map(|atom| (atom.table, atom.tuple(&registers))).collect();
        Edge {
            step: id,
            factor,
            atoms: atoms.into_iter().map(|(table, tuple)| self.item(table, tuple)).collect(),
        }
    }
}

/// Whether the edge is a step of a grammar rule, or one that a rule may share.
fn is_of_rule(model: &dyn View, edge: &Edge) -> bool {
    let last = (edge.step != STATED).then(|| model.plan().step(edge.step).last.as_ref()).flatten();
    last.is_none_or(|last| model.program().clauses[&last.clause].is_rule)
}
