//! The backward direction of a step: carries probes from a head through its atoms, to offers.

use crate::dataflow::catalog::{Catalog, Next, Probe};
use crate::dataflow::context::{Context, Failure};
use crate::dataflow::eval::Firing;
use crate::dataflow::exchange::{Delta, Outbox, ProbeId, Side, Tag};
use crate::value::degree::Degree;
use crate::value::word::{Word, degree_of, split_degree};

use super::Matcher;

/// Carries probes from one atom to the next.
pub(crate) struct Prober<'a> {
    pub(crate) context: &'a Context,
    pub(crate) catalog: &'a Catalog,
    /// The outbox for probes of indexes, and the one for lookups and offers.
    pub(crate) to_indexes: &'a mut Outbox,
    pub(crate) to_tables: &'a mut Outbox,
    pub(crate) failure: &'a mut Failure,
}

impl Prober<'_> {
    /// Sends known registers to a probe. `degree` is that of the atom before it, or 1.
    pub(crate) fn send(&mut self, id: ProbeId, registers: &[Word], degree: Degree) {
        let probe = &self.catalog.probes[id.index()];
        let words = || probe.carried.terms.iter().map(|term| term.read(registers));
        let outbox =
            if probe.index.is_some() { &mut *self.to_indexes } else { &mut *self.to_tables };
        let to = self.context.owner(
            probe.partition.of(&probe.carried.terms).iter().map(|term| term.read(registers)),
        );
        outbox
            .row(to, Tag::Probe(id), probe.carried.terms.len() + 2)
            .extend(words().chain(split_degree(degree)));
    }

    /// Goes on from a match of the probe's atom, whose degree is `found`.
    pub(crate) fn advance(
        &mut self,
        probe: &Probe,
        registers: &mut [Word],
        carried: Degree,
        found: Degree,
    ) {
        let listed = self.catalog.step(probe.step);
        let degree = match (probe.next, probe.side) {
            (Next::Probe(next), _) => return self.send(next, registers, found),
            (Next::Refire, side) => {
                let ((index, vars), tag) =
                    (&listed.sides[side as usize], Tag::Refire(probe.step, side));
                let (spec, column) =
                    (&self.catalog.index(*index).spec, |at: usize| registers[vars[at].index()]);
                return spec.send(
                    self.context,
                    (self.to_indexes, tag, spec.placement),
                    column,
                    Delta::insertion(found),
                );
            }
            (Next::Fire, Side::Right) => listed.step.body_degree([carried, found]),
            (Next::Fire, Side::Left) => listed.step.body_degree([found, carried]),
        };
        Firing::new(self.context, probe.step, listed, self.to_tables, self.failure)
            .fire(registers, degree);
    }
}

pub(super) struct Probing<'a> {
    pub(super) prober: Prober<'a>,
    pub(super) probe: &'a Probe,
    pub(super) registers: Vec<Word>,
}

impl Matcher for Probing<'_> {
    fn pair(&mut self, outer: &[Word], inner: &[&[Word]]) -> bool {
        self.probe.carried.bind(outer, &mut self.registers);
        for row in inner.iter().flat_map(|rows| rows.chunks_exact(self.probe.atom.terms.len() + 2))
        {
            if self.probe.atom.bind(row, &mut self.registers) {
                self.prober.advance(
                    self.probe,
                    &mut self.registers,
                    degree_of(outer),
                    degree_of(row),
                );
            }
        }
        self.prober.to_tables.backlog() > 0
    }
}
