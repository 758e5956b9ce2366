//! Plans the backward direction of a step: from a head to the derivations that it has.
//!
//! The head binds some registers. Each atom in turn then extends them, by a lookup in its table if
//! all its columns are known, and else by a join with an index on those that are.

use crate::dataflow::exchange::{IndexId, ProbeId, Side};
use crate::plan::step::{Partition, Pattern, StepId, TableId, Term};
use crate::value::constraint::Var;

use super::Catalog;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rederivation {
    Probe(ProbeId),
    /// The last search of a multiway step.
    Search,
    /// The head says nothing about the atoms, so the whole step is fired again.
    Refire,
}

pub(crate) struct Probe {
    pub(crate) step: StepId,
    pub(crate) side: Side,
    /// The columns of a probing row: the key, then the other known registers.
    pub(crate) carried: Pattern,
    pub(crate) key: usize,
    /// The columns of the key that choose the worker.
    pub(crate) partition: Partition,
    /// The index to join with; `None` to look up the table.
    pub(crate) index: Option<IndexId>,
    /// The atom, in the order of that index's columns.
    pub(crate) atom: Pattern,
    pub(crate) next: Next,
}

/// What follows a match of a probe's atom.
#[derive(Clone, Copy)]
pub(crate) enum Next {
    Fire,
    Probe(ProbeId),
    /// The match is joined forwards again, since only the step's bounds narrow the other atom.
    Refire,
}

impl Catalog {
    /// Plans the rederivation through a step, starting from the smaller of the atoms that the head reaches.
    pub(crate) fn plan_rederivation(&mut self, id: StepId, size: impl Fn(TableId) -> u64) {
        let step = self.step(id).step.clone();
        let mut known = step.head.vars();
        known.retain(|&var| step.atoms.iter().any(|atom| atom.column(var).is_some()));
        if step.atoms.len() > 2 && !known.is_empty() {
            if self.step(id).searches.len() == step.atoms.len() {
                let search = self.plan_search(id, &step, known, None);
                self.step_mut(id).searches.push(search);
            }
            return self.step_mut(id).rederivation = Some(Rederivation::Search);
        }
        let cost = |side: &Side| {
            let atom = &step.atoms[*side as usize];
            let bound = atom.vars().iter().filter(|var| known.contains(var)).count();
            (bound < atom.vars().len(), bound == 0, size(atom.table))
        };
        let first = Side::BOTH
            .into_iter()
            .take(step.atoms.len())
            .min_by_key(cost)
            .filter(|_| !known.is_empty());
        let repair = first.map_or(Rederivation::Refire, |first| {
            let mut then_known = step.atoms[first as usize].vars();
            let own = then_known.len();
            then_known.extend(
                known.iter().filter(|&&var| step.atoms[first as usize].column(var).is_none()),
            );
            let next = match step.atoms.len() {
                1 => Next::Fire,
                _ if then_known.len() == own && !step.access.bounds[0].is_empty() => Next::Refire,
                _ => Next::Probe(self.add_probe(id, first.other(), &then_known, Next::Fire)),
            };
            Rederivation::Probe(self.add_probe(id, first, &known, next))
        });
        self.step_mut(id).rederivation = Some(repair);
    }

    fn add_probe(&mut self, step: StepId, side: Side, known: &[Var], next: Next) -> ProbeId {
        let mut atom = self.step(step).step.atoms[side as usize].clone();
        let is_known =
            |column: &usize| atom.terms[*column].as_var().is_none_or(|var| known.contains(&var));
        let key: Vec<usize> = (0..atom.terms.len()).filter(is_known).collect();
        let others =
            known.iter().filter(|&&var| atom.column(var).is_none()).map(|&var| Term::Var(var));
        let carried = Pattern {
            table: atom.table,
            terms: key.iter().map(|&column| atom.terms[column]).chain(others).collect(),
        };
        let (mut index, mut partition) = (None, self.table(atom.table).spec.partition);
        if key.len() < atom.terms.len() {
            let id = self.cached_index(atom.table, &key);
            atom.terms =
                self.index(id).spec.columns.iter().map(|&column| atom.terms[column]).collect();
            (index, partition) = (Some(id), Partition::Leading(key.len()));
        }
        ProbeId::at(self.probes.insert(Probe {
            step,
            side,
            carried,
            key: key.len(),
            partition,
            index,
            atom,
            next,
        }))
    }

    pub(crate) fn forget_rederivation(&mut self, step: StepId) {
        let Some(Rederivation::Probe(first)) = self.step_mut(step).rederivation.take() else {
            return;
        };
        if let Next::Probe(second) = self.probes.remove(first.index()).next {
            self.probes.remove(second.index());
        }
    }
}
