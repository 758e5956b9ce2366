//! The backward direction of a step: from a head to the derivations that it has.
//!
//! The head binds some registers. Each atom in turn then extends them, by a lookup in its table if
//! all its columns are known, and else by a join with an index on those that are.

use crate::constraint::Var;
use crate::plan::step::{Pattern, StepId, TableId, Term};
use crate::word::{Word, split_degree};

use super::context::{Context, Trouble};
use super::fire::Firing;
use super::parcel::{Outbox, Tag};
use super::wiring::{IndexId, ProbeId, Side, Wiring};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Repair {
    Probe(ProbeId),
    /// The head says nothing about the atoms, so the whole step is fired again.
    Refire,
}

pub(super) struct Probe {
    pub(super) step: StepId,
    side: Side,
    /// The columns of a probing row: the key, then the other known registers.
    pub(super) carried: Pattern,
    pub(super) key: usize,
    /// How many columns of the key choose the worker.
    partition: usize,
    /// The index to join with; `None` to look up the table.
    pub(super) index: Option<IndexId>,
    /// The atom, in the order of that index's columns.
    pub(super) atom: Pattern,
    next: Option<ProbeId>,
}

/// Where the rows that a worker makes wait for the next round.
pub(super) struct Outboxes {
    pub(super) to_indexes: Outbox,
    pub(super) to_tables: Outbox,
}

impl Wiring {
    /// Plans the repair of a step, starting from the smaller of the atoms that the head reaches.
    pub(super) fn plan_repair(&mut self, id: StepId, size: impl Fn(TableId) -> u64) {
        let step = self.step(id).step.clone();
        let mut known = step.head.vars();
        known.retain(|&var| step.atoms.iter().any(|atom| atom.column(var).is_some()));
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
        let repair = first.map_or(Repair::Refire, |first| {
            let next = (step.atoms.len() == 2).then(|| {
                let mut then_known = step.atoms[first as usize].vars();
                then_known.extend(
                    known.iter().filter(|&&var| step.atoms[first as usize].column(var).is_none()),
                );
                self.add_probe(id, first.other(), &then_known, None)
            });
            Repair::Probe(self.add_probe(id, first, &known, next))
        });
        self.step_mut(id).repair = Some(repair);
    }

    fn add_probe(
        &mut self,
        step: StepId,
        side: Side,
        known: &[Var],
        next: Option<ProbeId>,
    ) -> ProbeId {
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
            (index, partition) = (Some(id), key.len());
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

    pub(super) fn forget_repair(&mut self, step: StepId) {
        let Some(Repair::Probe(first)) = self.step_mut(step).repair.take() else { return };
        if let Some(second) = self.probes.remove(first.index()).next {
            self.probes.remove(second.index());
        }
    }
}

/// Carries probes from one atom to the next.
pub(super) struct Prober<'a> {
    pub(super) context: &'a Context,
    pub(super) wiring: &'a Wiring,
    /// The outbox for probes of indexes, and the one for lookups and offers.
    pub(super) to_indexes: &'a mut Outbox,
    pub(super) to_tables: &'a mut Outbox,
    pub(super) trouble: &'a mut Trouble,
}

impl Prober<'_> {
    /// Sends known registers to a probe. `degree` is that of the atom before it, or 1.
    pub(super) fn send(&mut self, id: ProbeId, registers: &[Word], degree: f64) {
        let probe = &self.wiring.probes[id.index()];
        let words = || probe.carried.terms.iter().map(|term| term.read(registers));
        let outbox =
            if probe.index.is_some() { &mut *self.to_indexes } else { &mut *self.to_tables };
        let to = self.context.owner(words().take(probe.partition));
        outbox
            .row(to, Tag::Probe(id), probe.carried.terms.len() + 2)
            .extend(words().chain(split_degree(degree)));
    }

    /// Goes on from a match of the probe's atom, whose degree is `found`.
    pub(super) fn advance(
        &mut self,
        probe: &Probe,
        registers: &mut [Word],
        carried: f64,
        found: f64,
    ) {
        if let Some(next) = probe.next {
            return self.send(next, registers, found);
        }
        let wired = self.wiring.step(probe.step);
        let degree = match probe.side {
            _ if wired.step.atoms.len() == 1 => found,
            Side::Left => wired.step.combine.apply(found, carried),
            Side::Right => wired.step.combine.apply(carried, found),
        };
        Firing::new(self.context, probe.step, wired, self.to_tables, self.trouble)
            .fire(registers, degree);
    }
}
