//! One section of fresh rows, taken through the indexes that it meets.

use std::rc::Rc;

use crate::dataflow::context::Phase;
use crate::dataflow::eval::Firing;
use crate::dataflow::exchange::{Delta, Outbox, ProbeId, Side};
use crate::dataflow::index::Section;
use crate::dataflow::index::rows;
use crate::dataflow::state::State;
use crate::plan::step::StepId;
use crate::value::word::Word;

use super::backward::{Prober, Probing};
use super::forward::Pairing;
use super::multiway::{Leapfrog, borrow_all};
use super::ranges::{Ranges, is_existential, walk_ranges};
use super::{Matcher, Matches};

/// How many values a search binds before the join looks up, even if none has led to an offer.
const PATIENCE: usize = 1 << 18;

#[derive(Clone, Copy)]
pub(super) enum Work {
    /// The fresh rows are this atom of the step.
    Pair(StepId, Side),
    Probe(ProbeId),
    /// They start this search of a multiway step. If all workers have them, each takes its share.
    Search {
        step: StepId,
        search: usize,
        is_shared: bool,
    },
}

pub(super) struct Task {
    pub(super) work: Work,
    pub(super) outer: Rc<Section>,
    /// The sections of each index in which they are looked up, the oldest first.
    pub(super) inner: Vec<Rc<Section>>,
    /// For a search, how many of those each index has.
    pub(super) counts: Vec<usize>,
    /// How many words of the fresh rows are done.
    pub(super) done: usize,
}

impl Task {
    pub(super) fn advance(&mut self, state: &mut State, outbox: &mut Outbox) {
        let State { context, catalog, failure, outboxes, gathered, .. } = state;
        let wants_retractions = context.phase == Phase::Retract;
        match self.work {
            Work::Pair(step, side) => {
                let listed = catalog.step(step);
                let (ranks, _timer) =
                    (listed.step.access.bounds[0].len(), listed.meter.time(context));
                // A proof search wants every derivation, and a retraction every possible witness.
                let wants_best = !wants_retractions && gathered.is_none();
                let is_idle = [side, side.other()]
                    .map(|side| wants_best && ranks == 1 && is_existential(&listed.step, side));
                Pairing::new(context, step, listed, side, outbox, failure).run(
                    |matcher| match ranks {
                        0 => self.walk(wants_retractions, matcher),
                        _ => walk_ranges(
                            &self.outer,
                            &self.inner,
                            &mut self.done,
                            Ranges { ranks, wants_retractions, is_idle },
                            matcher,
                        ),
                    },
                )
            }
            Work::Probe(probe) => {
                let probe = &catalog.probes[probe.index()];
                let registers = vec![Word(0); catalog.step(probe.step).step.registers];
                let prober = Prober {
                    context,
                    catalog,
                    to_indexes: &mut outboxes.to_indexes,
                    to_tables: outbox,
                    failure,
                };
                self.walk(false, &mut Probing { prober, probe, registers });
            }
            Work::Search { step, search, is_shared } => {
                let listed = catalog.step(step);
                let (sections, _timer) = (borrow_all(&self.inner), listed.meter.time(context));
                let firing = Firing::new(context, step, listed, outbox, failure);
                let whole = sections.iter().map(|rows| &**rows).collect();
                let mut leapfrog = Leapfrog::new(
                    &listed.step,
                    &listed.searches[search],
                    firing,
                    &self.inner,
                    &self.counts,
                    whole,
                );
                for row in self.outer.rows()[self.done..].chunks_exact(self.outer.layout.width) {
                    self.done += row.len();
                    let is_own = || {
                        !is_shared
                            || context.owner(row[..row.len() - 2].iter().copied()) == context.worker
                    };
                    if Delta::of(row).is_retraction() == wants_retractions && is_own() {
                        leapfrog.extend(row);
                    }
                    if leapfrog.firing.outbox.backlog() > 0 || leapfrog.tried > PATIENCE {
                        return;
                    }
                }
            }
        }
    }

    /// Merges the fresh rows with the index, key by key, until they end or the matcher pauses.
    fn walk(&mut self, wants_retractions: bool, matcher: &mut dyn Matcher) {
        let (outer, outer_width, inner_width) =
            (self.outer.rows(), self.outer.layout.width, self.inner[0].layout.width);
        let sections = borrow_all(&self.inner);
        let mut cursors: Vec<&[Word]> = sections.iter().map(|rows| &**rows).collect();
        let mut matches = Matches::default();
        let mut rest = &outer[self.done..];
        while !rest.is_empty() {
            let key = &rest[..self.outer.layout.key];
            let fresh = rows::group(rest, outer_width, key);
            matches.clear();
            for (cursor, section) in cursors.iter_mut().zip(&self.inner) {
                *cursor = rows::seek(cursor, inner_width, key);
                let group = rows::group(cursor, inner_width, key);
                *cursor = &cursor[group.len()..];
                matches.add(section, group);
            }
            let paused_at = matches.visit(self.inner[0].layout, |inner| {
                rows::each(fresh, outer_width).position(|row| {
                    Delta::of(row).is_retraction() == wants_retractions && matcher.pair(row, inner)
                })
            });
            if let Some(at) = paused_at {
                self.done = outer.len() - rest.len() + (at + 1) * outer_width;
                return;
            }
            rest = &rest[fresh.len()..];
            if matches.runs.is_empty() {
                let heads = cursors.iter().filter_map(|cursor| cursor.get(..key.len()));
                rest = heads.min().map_or(&[], |next| rows::seek(rest, outer_width, next));
            }
        }
        self.done = outer.len();
    }
}
