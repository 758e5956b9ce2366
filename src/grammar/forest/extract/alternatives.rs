//! Turns the offers for a node into its alternatives.
//!
//! Two derivations give the same tree if their rules are over the same symbols, or differ only in a
//! variable that no constituent shows. Only there are a node's derivations unpacked, to keep the
//! best one for each list of constituents.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::check::program::{ClauseId, RelationId};
use crate::dataflow::STATED;
use crate::diagnostic::Error;
use crate::plan::step::{Step, StepId};
use crate::value::degree::Degree;
use crate::value::word::{Word, degree_of};

use super::super::rules::{Rule, Slot};
use super::super::{Alternative, Kind, NodeId};
use super::{Builder, Offer, TUPLES_PER_UNPACKED};

/// Lists of constituents, each with the best degree of the conditions that go with it.
pub(super) type Unpacked = BTreeMap<Vec<NodeId>, Degree>;

impl<'a> Builder<'a> {
    pub(super) fn add(
        &mut self,
        clause: Option<ClauseId>,
        step: StepId,
        factor: Degree,
        children: &[NodeId],
    ) {
        let start = self.forest.children.len() as u32;
        self.forest.children.extend(children);
        let children = start..self.forest.children.len() as u32;
        self.forest.alternatives.push(Alternative { clause, step, factor, children });
    }

    /// Fills the registers from an offer, and returns its step and its factor.
    fn bind(&mut self, (id, offer): Offer<'_>) -> (&'a Step, Degree) {
        let step = self.model.plan().step(id);
        self.registers.resize(self.registers.len().max(step.registers), Word(0));
        step.bind_offer(offer, &mut self.registers);
        (step, self.model.factor(step, &self.registers))
    }

    pub(super) fn add_packed(&mut self, offer: Offer<'_>, slots: &'a [Slot]) {
        let ((step, factor), mut tuple) = (self.bind(offer), std::mem::take(&mut self.tuple));
        let start = self.forest.children.len() as u32;
        for (atom, slot) in step.atoms.iter().zip(slots) {
            tuple.clear();
            tuple.extend(atom.terms.iter().map(|term| term.read(&self.registers)));
            let child = match slot {
                Slot::Constituent(relation) => self.constituent(*relation, atom.table, &tuple),
                Slot::Partial(slots) => {
                    let (item, _) = self.item(atom.table, &tuple);
                    self.reach(item, Kind::Partial, &[], slots)
                }
                Slot::Condition => {
                    self.condition(self.model.share(atom.table, &tuple).degree(&tuple))
                }
            };
            self.forest.children.push(child);
        }
        self.tuple = tuple;
        let clause = step.last.as_ref().map(|last| last.clause);
        let children = start..self.forest.children.len() as u32;
        self.forest.alternatives.push(Alternative { clause, step: offer.0, factor, children });
    }

    pub(super) fn expand(
        &mut self,
        node: NodeId,
        relation: RelationId,
        offers: &[Offer<'a>],
        is_distinct: bool,
    ) -> Result<(), Error> {
        let (model, tuple) = (self.model, self.forest.tuple(node));
        let share = model.share(model.table(relation), tuple);
        let stated = share.find(tuple).map_or(Degree::ZERO, |row| share.statement(row).degree);
        // A fact, an ordinary clause and an empty rule all give the node without children.
        let mut childless = (stated, std::cmp::Reverse(None));
        let mut by_rule: Vec<(&'a Rule, Offer<'a>)> = Vec::with_capacity(offers.len());
        for &offer in offers {
            let clause = model.plan().step(offer.0).last.as_ref().map(|last| last.clause);
            match clause.and_then(|clause| self.rules.by_clause.get(&clause)) {
                Some(rule) => by_rule.push((rule, offer)),
                None => childless = childless.max((degree_of(offer.1), std::cmp::Reverse(clause))),
            }
        }
        if childless.0.is_positive() {
            self.add(childless.1.0, STATED, childless.0, &[]);
        }
        by_rule.sort_unstable_by_key(|(rule, _)| (rule.signature, rule.clause));
        for group in by_rule.chunk_by(|a, b| a.0.signature == b.0.signature) {
            let (first, last) = (group[0].0, group[group.len() - 1].0);
            let may_repeat = is_distinct && (first.clause != last.clause || !first.is_determined);
            if may_repeat || group.iter().any(|(rule, _)| !rule.order.is_sorted()) {
                self.add_unpacked(group, is_distinct)?;
            } else {
                group.iter().for_each(|&(rule, offer)| self.add_packed(offer, &rule.slots));
            }
        }
        Ok(())
    }

    fn add_unpacked(
        &mut self,
        group: &[(&'a Rule, Offer<'a>)],
        is_distinct: bool,
    ) -> Result<(), Error> {
        let mut found = Vec::new();
        for &(rule, offer) in group {
            let (_, factor) = self.bind(offer);
            for (children, conditions) in self.unpack(offer, &rule.slots)? {
                let children: Vec<NodeId> = rule.order.iter().map(|&at| children[at]).collect();
                let degree = std::cmp::Reverse(factor.times(conditions));
                found.push((children, degree, rule.clause, factor, conditions));
            }
        }
        found.sort_unstable();
        found.dedup_by(|a, b| is_distinct && a.0 == b.0);
        for (mut children, _, clause, factor, conditions) in found {
            children.extend((conditions < Degree::ONE).then(|| self.condition(conditions)));
            self.add(Some(clause), STATED, factor, &children);
        }
        Ok(())
    }

    /// The constituents come in the order of the slots.
    fn unpack(&mut self, offer: Offer<'_>, slots: &[Slot]) -> Result<Unpacked, Error> {
        let (step, _) = self.bind(offer);
        let tuples: Vec<Vec<Word>> =
            step.atoms.iter().map(|atom| atom.tuple(&self.registers)).collect();
        let mut lists = Unpacked::from([(Vec::new(), Degree::ONE)]);
        for (at, (slot, tuple)) in slots.iter().zip(tuples).enumerate() {
            let (table, only) = (step.atoms[at].table, |it| Rc::new(Unpacked::from([it])));
            let (item, degree) = self.item(table, &tuple);
            let tails = match slot {
                Slot::Constituent(relation) => {
                    only((vec![self.constituent(*relation, table, &tuple)], Degree::ONE))
                }
                Slot::Condition => only((Vec::new(), degree)),
                Slot::Partial(slots) => self.unpack_helper(item, slots)?,
            };
            self.effort += (lists.len() * tails.len()) as u64;
            self.model.check_limits(self.effort * TUPLES_PER_UNPACKED)?;
            let pairs = lists.iter().flat_map(|head| tails.iter().map(move |tail| (head, tail)));
            let joined = pairs.map(|((head, &a), (tail, &b))| {
                let degree = at.checked_sub(1).map_or(b, |at| step.combine[at].apply(a, b));
                ([&head[..], tail].concat(), degree)
            });
            lists = joined.collect();
        }
        Ok(lists)
    }

    fn unpack_helper(&mut self, item: usize, slots: &[Slot]) -> Result<Rc<Unpacked>, Error> {
        if !self.unpacked.contains_key(&item) {
            let (mut offers, mut best) = (Vec::new(), Unpacked::new());
            self.offers_for(item, &mut offers);
            for offer in offers {
                for (children, degree) in self.unpack(offer, slots)? {
                    best.entry(children).and_modify(|it| *it = degree.max(*it)).or_insert(degree);
                }
            }
            self.unpacked.insert(item, Rc::new(best));
        }
        Ok(self.unpacked[&item].clone())
    }
}
