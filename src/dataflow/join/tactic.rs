//! How differential dataflow's join pairs the rows of two lists of batches.
//!
//! The arrangement is joined with itself. The operator decides which batches meet: a fresh one with
//! all before it, and then all, itself included, with the fresh one. This tactic looks up in the
//! catalog which of their sections meet, so the number of operators does not grow with the program.

use std::cell::{Ref, RefCell};
use std::rc::Rc;

use differential_dataflow::operators::join::{Fresh, JoinTactic};

use crate::dataflow::context::Phase;
use crate::dataflow::exchange::{Delta, IndexId, Outbox, Packet, ProbeId, Side, Tag};
use crate::dataflow::index::rows;
use crate::dataflow::index::{Batch, Section, Time};
use crate::dataflow::state::State;
use crate::plan::step::StepId;
use crate::word::Word;

use super::Matcher;
use super::backward::{Prober, Probing};
use super::forward::Pairing;

pub(crate) struct SectionJoin(pub(crate) Rc<RefCell<State>>);

#[derive(Clone, Copy)]
enum Purpose {
    /// The fresh rows are this atom of the step.
    Step(StepId, Side),
    Probe(ProbeId),
}

/// Fresh rows, and the sections of the index in which they are looked up.
struct Task {
    purpose: Purpose,
    outer: Rc<Section>,
    inner: Vec<Rc<Section>>,
    /// How many words of the fresh rows are done.
    done: usize,
}

impl JoinTactic<Time, Rc<Batch>, Rc<Batch>, Packet> for SectionJoin {
    fn prep(
        &mut self,
        first: Vec<Rc<Batch>>,
        second: Vec<Rc<Batch>>,
        fresh: Fresh,
        _: Time,
    ) -> Box<dyn Iterator<Item = Packet>> {
        let State { context, catalog, .. } = &*self.0.borrow();
        let (fresh, trace, fresh_side) = match fresh {
            Fresh::Input0 => (first, second, Side::Left),
            Fresh::Input1 => (second, first, Side::Right),
        };
        let mut tasks = Vec::new();
        let mut add = |purpose: Purpose, outer: &Rc<Section>, index: IndexId| {
            let inner: Vec<Rc<Section>> =
                trace.iter().filter_map(|batch| batch.section(index)).cloned().collect();
            if !inner.is_empty() {
                tasks.push(Task { purpose, outer: outer.clone(), inner, done: 0 });
            }
        };
        let partner = |step: StepId, side: Side| {
            Some(catalog.step(step))
                .filter(|listed| listed.weight.is_positive())
                .map(|listed| listed.sides[side.other() as usize].0)
        };
        for batch in fresh.iter().filter(|_| context.phase != Phase::Mute) {
            let kept =
                batch.kept.iter().map(|(index, section)| (Tag::Kept(*index), section.clone()));
            for (tag, section) in kept.chain(batch.passing.take()) {
                let uses = match tag {
                    Tag::Kept(index) | Tag::Passing(index) => catalog.index(index).joins.as_slice(),
                    Tag::Refire(step, side) => &[(step, side)],
                    Tag::Probe(probe) => {
                        catalog.probes[probe.index()]
                            .index
                            .into_iter()
                            .for_each(|index| add(Purpose::Probe(probe), &section, index));
                        continue;
                    }
                    Tag::Offer(_) | Tag::Withdrawal(_) | Tag::Collected(_) => {
                        unreachable!("these go to the tables")
                    }
                };
                for &(step, side) in uses
                    .iter()
                    .filter(|&&(_, side)| side == fresh_side || !matches!(tag, Tag::Kept(_)))
                {
                    partner(step, side)
                        .into_iter()
                        .for_each(|index| add(Purpose::Step(step, side), &section, index));
                }
            }
        }
        if tasks.is_empty() {
            return Box::new(std::iter::empty());
        }
        Box::new(Joining { state: self.0.clone(), tasks, outbox: Outbox::new(context.workers) })
    }
}

/// Works through its tasks a packet at a time, so that the tables absorb offers as they come.
struct Joining {
    state: Rc<RefCell<State>>,
    tasks: Vec<Task>,
    outbox: Outbox,
}

impl Iterator for Joining {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        let state = &mut *self.state.borrow_mut();
        while let Some(task) = self.tasks.last_mut().filter(|_| self.outbox.backlog() == 0) {
            if state.context.should_stop(&mut state.failure) {
                return None;
            }
            task.advance(state, &mut self.outbox);
            if task.done == task.outer.rows().len() {
                self.tasks.pop();
            }
        }
        self.outbox.take().map(|packet| state.context.annotate(packet))
    }
}

impl Task {
    fn advance(&mut self, state: &mut State, outbox: &mut Outbox) {
        let State { context, catalog, failure, outboxes, .. } = state;
        let wants_retractions = context.phase == Phase::Retract;
        match self.purpose {
            Purpose::Step(step, side) => {
                Pairing::new(context, step, catalog.step(step), side, outbox, failure).run(
                    |matcher| {
                        self.walk(wants_retractions, matcher);
                    },
                )
            }
            Purpose::Probe(probe) => {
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
        }
    }

    /// Merges the fresh rows with the index, key by key, until they end or the matcher pauses.
    fn walk(&mut self, wants_retractions: bool, matcher: &mut dyn Matcher) {
        let (outer, outer_width, inner_width) =
            (self.outer.rows(), self.outer.layout.width, self.inner[0].layout.width);
        let sections: Vec<Ref<'_, [Word]>> =
            self.inner.iter().map(|section| section.rows()).collect();
        let mut cursors: Vec<&[Word]> = sections.iter().map(|rows| &**rows).collect();
        let mut groups: Vec<&[Word]> = Vec::with_capacity(cursors.len());
        let mut rest = &outer[self.done..];
        while !rest.is_empty() {
            let key = &rest[..self.outer.layout.key];
            let fresh = rows::group(rest, outer_width, key);
            let mut is_unconsolidated = false;
            groups.clear();
            for (cursor, section) in cursors.iter_mut().zip(&self.inner) {
                *cursor = rows::seek(cursor, inner_width, key);
                let group = rows::group(cursor, inner_width, key);
                if !group.is_empty() {
                    *cursor = &cursor[group.len()..];
                    is_unconsolidated |=
                        section.has_retractions && rows::has_retractions(group, inner_width);
                    groups.push(group);
                }
            }
            // What the spine has not yet merged may hold a row and its retraction.
            let consolidated = is_unconsolidated.then(|| {
                groups.iter().rev().fold(Vec::new(), |newer, older| {
                    rows::merge(older, &newer, self.inner[0].layout)
                })
            });
            let consolidated = consolidated.as_deref();
            let inner = if is_unconsolidated { consolidated.as_slice() } else { groups.as_slice() };
            if !inner.is_empty() {
                for (at, row) in fresh.chunks_exact(outer_width).enumerate() {
                    if Delta::of(row).is_retraction() == wants_retractions
                        && matcher.pair(row, inner)
                    {
                        self.done = outer.len() - rest.len() + (at + 1) * outer_width;
                        return;
                    }
                }
            }
            rest = &rest[fresh.len()..];
        }
        self.done = outer.len();
    }
}
