//! Builds a forest: the engine fires the rules once more, and the offers that lead to a root are kept.

mod alternatives;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::check::program::RelationId;
use crate::database::View;
use crate::dataflow::{STATED, Table};
use crate::diagnostic::Error;
use crate::plan::step::{Op, StepId, TableId};
use crate::value::degree::Degree;
use crate::value::word::Word;

use super::rules::{Rules, Slot};
use super::{Forest, Kind, Node, NodeId};

use alternatives::Unpacked;

const NONE: u32 = u32::MAX;
/// An unpacked derivation takes the memory of this many tuples.
const TUPLES_PER_UNPACKED: u64 = 4;

/// A tuple of a nonterminal.
pub(crate) type Root = (RelationId, Vec<Word>);

#[derive(Clone, Copy)]
pub(crate) struct Extraction {
    /// Whether no tree may be in the forest twice.
    pub(crate) is_distinct: bool,
    /// How many derivations the rules may have, and still be gathered.
    pub(crate) limit: u64,
}

/// A tuple of the model, with its node and the last of its offers.
#[derive(Clone, Copy)]
struct Item {
    node: u32,
    offer: u32,
}

/// A step, with the head, the witness and the degree of one derivation.
type Offer<'a> = (StepId, &'a [Word]);

struct Builder<'a> {
    model: &'a dyn View,
    rules: &'a Rules,
    words: Option<RelationId>,
    gathered: &'a [(StepId, Vec<Word>)],
    /// For each offer: its run in `gathered`, its start there, and the offer before it for its head.
    offers: Vec<[u32; 3]>,
    items: Vec<Item>,
    /// The first item of each worker's share of a table.
    firsts: FxHashMap<*const Table, usize>,
    forest: Forest,
    /// The nodes that have no alternatives yet, each with its item and, for a helper, its slots.
    pending: Vec<(NodeId, usize, &'a [Slot])>,
    conditions: FxHashMap<Degree, NodeId>,
    /// The degree of each word and condition.
    leaves: FxHashMap<NodeId, Degree>,
    unpacked: FxHashMap<usize, Rc<Unpacked>>,
    effort: u64,
    registers: Vec<Word>,
    tuple: Vec<Word>,
}

impl Forest {
    /// The forest below some groups of roots, which must be in the model.
    pub(crate) fn extract(
        model: &mut dyn View,
        roots: &[Vec<Root>],
        extraction: Extraction,
    ) -> Result<Forest, Error> {
        if roots.iter().all(Vec::is_empty) {
            return Ok(Forest { roots: vec![Vec::new(); roots.len()], ..Forest::default() });
        }
        let rules = Rules::of(model, roots.iter().flatten().map(|root| root.0))?;
        let gathered = model.offers(rules.steps.clone(), extraction.limit)?;
        let (offers, items, firsts, forest, pending, conditions, leaves) = Default::default();
        let (unpacked, effort, registers, tuple) = Default::default();
        let mut builder = Builder {
            model,
            rules: &rules,
            words: model.program().words(),
            gathered: &gathered,
            offers,
            items,
            firsts,
            forest,
            pending,
            conditions,
            leaves,
            unpacked,
            effort,
            registers,
            tuple,
        };
        builder.link_offers();
        for group in roots {
            let nodes = group.iter().map(|(relation, tuple)| {
                builder.constituent(*relation, builder.model.table(*relation), tuple)
            });
            let nodes = nodes.collect();
            builder.forest.roots.push(nodes);
        }
        let mut offers = Vec::new();
        while let Some((node, item, slots)) = builder.pending.pop() {
            builder.model.check_limits(builder.effort * TUPLES_PER_UNPACKED)?;
            builder.offers_for(item, &mut offers);
            let start = builder.forest.alternatives.len() as u32;
            match builder.forest.kind(node) {
                Kind::Nonterminal(relation) => {
                    builder.expand(node, relation, &offers, extraction.is_distinct)?;
                }
                Kind::Partial => offers.iter().for_each(|&offer| builder.add_packed(offer, slots)),
                _ => {
                    let degree = builder.leaves[&node];
                    builder.add(None, STATED, degree, &[]);
                }
            }
            let end = builder.forest.alternatives.len() as u32;
            builder.forest.nodes[node.index()].alternatives = start..end;
        }
        let mut forest = builder.forest;
        drop(gathered);
        forest.find_components();
        Ok(forest)
    }
}

impl<'a> Builder<'a> {
    /// The item of a tuple that is in the model, and its degree.
    fn item(&mut self, table: TableId, tuple: &[Word]) -> (usize, Degree) {
        let share = self.model.share(table, tuple);
        let row = share.find(tuple).expect("the tuples of a derivation are in the model");
        let first = *self.firsts.entry(share).or_insert_with(|| {
            let first = self.items.len();
            self.items.resize(first + share.rows().len(), Item { node: NONE, offer: NONE });
            first
        });
        (first + row.index(), share.best(row))
    }

    fn link_offers(&mut self) {
        for (run, (step, rows)) in self.gathered.iter().enumerate() {
            let step = self.model.plan().step(*step);
            for start in (0..rows.len()).step_by(step.offer_width()) {
                let (item, _) = self.item(step.head.table, &rows[start..][..step.head.terms.len()]);
                let before =
                    std::mem::replace(&mut self.items[item].offer, self.offers.len() as u32);
                self.offers.push([run as u32, start as u32, before]);
            }
        }
    }

    fn offers_for(&self, item: usize, found: &mut Vec<Offer<'a>>) {
        found.clear();
        let (mut next, mut may_repeat) = (self.items[item].offer, false);
        while let Some(&[run, start, before]) = self.offers.get(next as usize) {
            let (id, rows) = &self.gathered[run as usize];
            let step = self.model.plan().step(*id);
            may_repeat |= step.ops.iter().any(|op| matches!(op, Op::Enumerate(_)));
            found.push((*id, &rows[start as usize..][..step.offer_width()]));
            next = before;
        }
        if may_repeat {
            found.sort_unstable();
            found.dedup();
        }
    }

    fn node(&mut self, kind: Kind, tuple: &[Word]) -> NodeId {
        let Forest { nodes, words, .. } = &mut self.forest;
        let start = words.len() as u32;
        words.extend(tuple);
        nodes.push(Node { kind, tuple: start..words.len() as u32, alternatives: 0..0 });
        NodeId::at(nodes.len() - 1)
    }

    /// The node of an item. If it is new, it waits for its alternatives.
    fn reach(&mut self, item: usize, kind: Kind, tuple: &[Word], slots: &'a [Slot]) -> NodeId {
        if self.items[item].node == NONE {
            let node = self.node(kind, tuple);
            self.items[item].node = node.0;
            self.pending.push((node, item, slots));
        }
        NodeId(self.items[item].node)
    }

    fn constituent(&mut self, relation: RelationId, table: TableId, tuple: &[Word]) -> NodeId {
        let kind =
            if Some(relation) == self.words { Kind::Word } else { Kind::Nonterminal(relation) };
        let (item, degree) = self.item(table, tuple);
        let node = self.reach(item, kind, tuple, &[]);
        if kind == Kind::Word {
            self.leaves.insert(node, degree);
        }
        node
    }

    fn condition(&mut self, degree: Degree) -> NodeId {
        self.conditions.get(&degree).copied().unwrap_or_else(|| {
            let node = self.node(Kind::Condition, &[]);
            self.conditions.insert(degree, node);
            self.leaves.insert(node, degree);
            self.pending.push((node, 0, &[]));
            node
        })
    }
}
