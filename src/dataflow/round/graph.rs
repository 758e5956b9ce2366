//! The dataflow, which is the same for every program:
//!
//! ```text
//! published rows and probes -> arrange -> join -> offers -+-> tables
//! offers of steps with fewer than two atoms --------------+
//! ```
//!
//! Both arrows into an operator with state exchange rows between workers. Time counts rounds: the
//! driver feeds one round's rows, and runs the workers until they have all reached the tables.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::join::join_with_tactic;
use differential_dataflow::trace::TraceReader;
use timely::communication::{Pull, Push};
use timely::container::NoopBuilder;
use timely::dataflow::InputHandle;
use timely::dataflow::operators::Input as _;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::Antichain;
use timely::worker::Worker;
use timely::{Bincode, ExchangeData};

use crate::dataflow::context::Signals;
use crate::dataflow::exchange::{ByAddress, Packet};
use crate::dataflow::index::{Indexes, Time, Trace};
use crate::dataflow::join::SectionJoin;
use crate::dataflow::state::State;

use super::batcher::SectionBatcher;
use super::poll::briefly;

/// How long a waiting worker sleeps before it looks whether a peer has died.
const NAP: Duration = Duration::from_millis(50);

/// The panic with which a worker leaves a job that a peer has broken.
pub(crate) struct PeerDied;

type Input = InputHandle<Time, NoopBuilder<Packet>>;

pub(crate) struct Graph {
    worker: Worker,
    signals: Arc<Signals>,
    to_indexes: Input,
    to_tables: Input,
    pub(crate) indexes: Indexes,
    clock: Rc<Clock>,
}

/// What the driver and the tables' operator tell each other.
#[derive(Default)]
struct Clock {
    /// The rounds that this worker has begun, and those that all workers have finished.
    begun: Cell<Time>,
    finished: Cell<Time>,
    /// Packets from a worker that has already begun the next round.
    early: RefCell<Vec<Packet>>,
}

impl Graph {
    pub(crate) fn new(mut worker: Worker, state: &Rc<RefCell<State>>) -> Graph {
        let clock = Rc::new(Clock::default());
        let (to_indexes, to_tables, mut trace) = worker.dataflow::<Time, _, _>(|scope| {
            let (to_indexes, rows) = scope.new_input_with_builder::<NoopBuilder<Packet>>();
            let (to_tables, direct) = scope.new_input_with_builder::<NoopBuilder<Packet>>();
            let arranged =
                arrange_core::<_, _, _, Trace>(rows, ByAddress::pact(), "Indexes", |_, _| {
                    SectionBatcher::new(state.clone())
                });
            let trace = arranged.trace.clone();
            let joined =
                join_with_tactic(arranged.clone(), arranged, "Steps", SectionJoin(state.clone()));

            let mut tables = OperatorBuilder::new("Tables".to_owned(), scope);
            let mut inputs =
                [joined, direct].map(|offers| tables.new_input(offers, ByAddress::pact()));
            let (state, clock) = (state.clone(), clock.clone());
            tables.build(move |_| {
                move |frontiers| {
                    for input in &mut inputs {
                        input.for_each(|time, packet| {
                            match time.least() < Some(&clock.begun.get()) {
                                true => state.borrow_mut().absorb(packet),
                                false => clock.early.borrow_mut().push(std::mem::take(packet)),
                            }
                        });
                    }
                    let open =
                        frontiers.iter().flat_map(|frontier| frontier.frontier().first().copied());
                    clock.finished.set(open.min().unwrap_or(Time::MAX));
                }
            });
            (to_indexes, to_tables, trace)
        });
        // This handle reads only whole batches between rounds, so it holds back no compaction.
        trace.set_logical_compaction(Antichain::new().borrow());
        trace.set_physical_compaction(Antichain::new().borrow());
        let signals = state.borrow().context.signals.clone();
        Graph { worker, signals, to_indexes, to_tables, indexes: Indexes(trace), clock }
    }

    /// Sends all that waits in the outboxes, and returns when every worker has absorbed all that
    /// follows from this round.
    pub(crate) fn round(&mut self, state: &RefCell<State>) {
        let next = self.clock.begun.get() + 1;
        {
            let state = &mut *state.borrow_mut();
            for (input, outbox) in [
                (&mut self.to_indexes, &mut state.outboxes.to_indexes),
                (&mut self.to_tables, &mut state.outboxes.to_tables),
            ] {
                while let Some(packet) = outbox.take() {
                    input.send_batch(&mut state.context.annotate(packet));
                }
                input.advance_to(next);
            }
            self.clock.begun.set(next);
            self.clock.early.take().iter_mut().for_each(|packet| state.absorb(packet));
        }
        let clock = self.clock.clone();
        self.work_until(|| clock.finished.get() >= next);
    }

    fn work_until(&mut self, mut is_done: impl FnMut() -> bool) {
        let activations = self.worker.activations();
        while !is_done() {
            if self.signals.is_broken.load(Relaxed) {
                std::panic::resume_unwind(Box::new(PeerDied));
            }
            let attempt = || {
                self.worker.step();
                let has_work =
                    self.worker.peers() == 1 || activations.borrow().empty_for().is_some();
                (has_work || is_done()).then_some(())
            };
            if briefly(attempt).is_none() {
                self.worker.step_or_park(Some(NAP));
            }
        }
    }

    /// A channel on which all workers tell each other one thing. All must open theirs in one order.
    pub(crate) fn all_gather<T: ExchangeData + Clone>(&self) -> AllGather<T> {
        // No dataflow has this address, so a message wakes the worker and schedules nothing.
        let (push, pull) =
            self.worker.broadcast(self.worker.new_identifier(), Rc::new([usize::MAX]));
        AllGather { push, pull, heard: (0..self.worker.peers()).map(|_| VecDeque::new()).collect() }
    }
}

pub(crate) struct AllGather<T> {
    push: Box<dyn Push<Bincode<(usize, T)>>>,
    pull: Box<dyn Pull<Bincode<(usize, T)>>>,
    heard: Vec<VecDeque<T>>,
}

impl<T: ExchangeData + Clone> AllGather<T> {
    /// Every worker's answer, in the order of the workers.
    pub(crate) fn gather(&mut self, graph: &mut Graph, own: T) -> Vec<T> {
        if self.heard.len() == 1 {
            return vec![own];
        }
        self.push.send(Bincode::from((graph.worker.index(), own)));
        self.push.done();
        graph.work_until(|| {
            while let Some(Bincode { payload: (from, answer) }) = self.pull.recv() {
                self.heard[from].push_back(answer);
            }
            self.heard.iter().all(|answers| !answers.is_empty())
        });
        self.heard.iter_mut().filter_map(VecDeque::pop_front).collect()
    }
}
