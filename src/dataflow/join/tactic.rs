//! How differential dataflow's join pairs the rows of two lists of batches.
//!
//! The arrangement is joined with itself. The operator decides which batches meet: a fresh one with
//! all before it, and then all, itself included, with the fresh one. This tactic looks up in the
//! catalog which of their sections meet, so the number of operators does not grow with the program.

use std::cell::RefCell;
use std::rc::Rc;

use differential_dataflow::operators::join::{Fresh, JoinTactic};

use crate::dataflow::catalog::Catalog;
use crate::dataflow::context::Phase;
use crate::dataflow::exchange::{IndexId, Outbox, Packet, Side, Tag};
use crate::dataflow::index::{Batch, Section, Time};
use crate::dataflow::state::State;
use crate::plan::step::StepId;

use super::task::{Task, Work};

pub(crate) struct SectionJoin(pub(crate) Rc<RefCell<State>>);

impl JoinTactic<Time, Rc<Batch>, Rc<Batch>, Packet> for SectionJoin {
    fn prep(
        &mut self,
        first: Vec<Rc<Batch>>,
        second: Vec<Rc<Batch>>,
        fresh: Fresh,
        _: Time,
    ) -> Box<dyn Iterator<Item = Packet>> {
        let State { context, catalog, .. } = &*self.0.borrow();
        let (fresh, trace, side) = match fresh {
            Fresh::Input0 => (first, second, Side::Left),
            Fresh::Input1 => (second, first, Side::Right),
        };
        let mut meeting = Meeting { catalog, trace: &trace, tasks: Vec::new() };
        for batch in fresh.iter().filter(|_| context.phase != Phase::Mute) {
            for (index, section) in &batch.kept {
                let listed = catalog.index(*index);
                for (step, own) in listed.joins_in_rounds().filter(|join| join.1 == side) {
                    meeting.pair(step, own, section);
                }
                // A retracted row meets the other atoms as they were, and a new one as they are.
                if (side == Side::Left) == (context.phase == Phase::Retract) {
                    listed
                        .multiway
                        .iter()
                        .for_each(|&step| meeting.search_from(step, *index, section, &fresh));
                }
            }
            batch.passing.take().iter().for_each(|(tag, section)| meeting.pass(*tag, section));
        }
        if meeting.tasks.is_empty() {
            return Box::new(std::iter::empty());
        }
        Box::new(Joining {
            state: self.0.clone(),
            tasks: meeting.tasks,
            outbox: Outbox::new(context.workers),
        })
    }
}

/// The tasks for fresh sections that meet a trace.
struct Meeting<'a> {
    catalog: &'a Catalog,
    trace: &'a [Rc<Batch>],
    tasks: Vec<Task>,
}

impl Meeting<'_> {
    fn sections(&self, index: IndexId) -> impl Iterator<Item = &Rc<Section>> {
        self.trace.iter().filter_map(move |batch| batch.section(index))
    }

    fn add(&mut self, work: Work, outer: &Rc<Section>, index: IndexId) {
        let inner: Vec<Rc<Section>> = self.sections(index).cloned().collect();
        if !inner.is_empty() {
            self.tasks.push(Task {
                work,
                outer: outer.clone(),
                inner,
                counts: Vec::new(),
                done: 0,
            });
        }
    }

    fn pair(&mut self, step: StepId, side: Side, outer: &Rc<Section>) {
        let listed = self.catalog.step(step);
        let index = listed.sides[side.other() as usize].0;
        let is_ranged = !listed.step.access.bounds[0].is_empty();
        if listed.weight.is_positive()
            && (is_ranged || self.sections(index).any(|inner| outer.may_meet(inner)))
        {
            self.add(Work::Pair(step, side), outer, index);
        }
    }

    fn search(&mut self, step: StepId, search: usize, is_shared: bool, outer: &Rc<Section>) {
        let listed = self.catalog.step(step);
        let tries = || listed.searches[search].tries.iter().map(|trie| self.sections(trie.index));
        let counts: Vec<usize> = tries().map(Iterator::count).collect();
        if listed.weight.is_positive() && !counts.contains(&0) {
            let (work, inner) =
                (Work::Search { step, search, is_shared }, tries().flatten().cloned().collect());
            self.tasks.push(Task { work, outer: outer.clone(), inner, counts, done: 0 });
        }
    }

    /// Searches from each atom that an index stands for. If all the rows of an atom are fresh, its
    /// own search finds everything, and those of the later atoms are spared.
    fn search_from(
        &mut self,
        step: StepId,
        index: IndexId,
        outer: &Rc<Section>,
        fresh: &[Rc<Batch>],
    ) {
        for (atom, &(own, _)) in self.catalog.step(step).sides.iter().enumerate() {
            if own == index {
                self.search(step, atom, true, outer);
            }
            let mut older =
                self.trace.iter().filter(|batch| !fresh.iter().any(|it| Rc::ptr_eq(it, batch)));
            if older.all(|batch| batch.section(own).is_none()) {
                return;
            }
        }
    }

    /// Rows that are not kept meet only what came before them.
    fn pass(&mut self, tag: Tag, section: &Rc<Section>) {
        let catalog = self.catalog;
        match tag {
            Tag::Passing(index) => catalog
                .index(index)
                .joins_in_rounds()
                .for_each(|(step, side)| self.pair(step, side, section)),
            Tag::Refire(step, side) if catalog.step(step).searches.is_empty() => {
                self.pair(step, side, section)
            }
            Tag::Refire(step, _) => self.search(step, 0, true, section),
            Tag::Head(step) => {
                self.search(step, catalog.step(step).searches.len() - 1, false, section)
            }
            Tag::Probe(probe) => catalog.probes[probe.index()]
                .index
                .into_iter()
                .for_each(|index| self.add(Work::Probe(probe), section, index)),
            _ => unreachable!("the rest are kept, or go to the tables"),
        }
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
