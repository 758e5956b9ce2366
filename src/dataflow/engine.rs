//! The worker threads of one model, and the model's way of giving them jobs.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use timely::communication::AllocatorBuilder;
use timely::worker::Worker;
use timely::{CommunicationConfig, WorkerConfig};

use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::dictionary::Dictionary;
use crate::plan::step::{TableId, TableSpec};
use crate::word::Word;

use super::context::{Context, Phase, Settings, Signals, owner};
use super::driver::Driver;
use super::graph::PeerDied;
use super::job::{Job, Order, Outcome};
use super::shard::Shard;
use super::table::Table;

/// How often a long job reports its progress.
const PULSE: Duration = Duration::from_millis(100);
/// How long a worker that waits for its peers polls before it sleeps, if each has a core.
const SPIN: Duration = Duration::from_micros(200);
/// Expressions and enumerations recurse as deep as the limits on programs allow.
const STACK: usize = 16 << 20;

/// A worker's number, and its results or the cause of its death, if it was the first to die.
type Reply = (usize, Result<(Shard, Outcome), Option<String>>);

pub(crate) struct Engine {
    orders: Vec<Sender<Order>>,
    replies: Receiver<Reply>,
    threads: Vec<JoinHandle<()>>,
    shards: Vec<Shard>,
    dictionary: Arc<Dictionary>,
    signals: Arc<Signals>,
    failure: Option<Error>,
}

fn failed(message: String) -> Error {
    Error::new(ErrorKind::Failed, Diagnostic::error(message))
}

fn cause(panic: Box<dyn Any + Send>) -> Option<String> {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    (!panic.is::<PeerDied>()).then(|| text.unwrap_or("an unknown cause").to_owned())
}

impl Engine {
    pub(crate) fn start(workers: usize, settings: Settings, cancel: &Arc<AtomicBool>, dictionary: Dictionary) -> Result<Engine, Error> {
        let config = if workers == 1 { CommunicationConfig::Thread } else { CommunicationConfig::Process(workers) };
        let (builders, _) = config.try_build().map_err(failed)?;
        let has_cores = std::thread::available_parallelism().is_ok_and(|cores| cores.get() >= workers);
        let config = WorkerConfig::default().idle_spin(if has_cores { SPIN } else { Duration::ZERO });
        let (signals, (reply, replies)) = (Arc::new(Signals::default()), channel());
        let (mut orders, mut threads) = (Vec::new(), Vec::new());
        for (worker, builder) in builders.into_iter().enumerate() {
            let (order, inbox) = channel();
            let context = Context {
                settings,
                dictionary: Arc::default(),
                signals: signals.clone(),
                cancel: cancel.clone(),
                worker,
                workers,
                phase: Phase::Settle,
                is_strict: true,
            };
            let (config, reply) = (config.clone(), reply.clone());
            let thread = std::thread::Builder::new().name(format!("gradus-{worker}")).stack_size(STACK);
            let spawned = thread.spawn(move || work(builder, config, context, &inbox, &reply));
            threads.push(spawned.map_err(|error| failed(format!("cannot start worker {worker}: {error}")))?);
            orders.push(order);
        }
        let shards = (0..workers).map(|_| Shard::default()).collect();
        Ok(Engine { orders, replies, threads, shards, dictionary: Arc::new(dictionary), signals, failure: None })
    }

    /// Runs a job on all workers. While it lasts, `pulse` hears the tuples held and the rounds run.
    pub(crate) fn run(&mut self, job: Job, pulse: &dyn Fn(u64, u64)) -> Result<Outcome, Error> {
        self.check()?;
        self.signals.is_halting.store(false, Relaxed);
        self.signals.rounds.store(0, Relaxed);
        let job = Arc::new(job);
        for (order, shard) in self.orders.iter().zip(&mut self.shards) {
            // A worker that is gone has left its cause among the replies.
            let _ = order.send(Order { job: job.clone(), shard: std::mem::take(shard), dictionary: self.dictionary.clone() });
        }
        drop(job);
        let (mut outcome, mut waiting, mut first_cause) = (Outcome::default(), self.orders.len(), None);
        while waiting > 0 {
            match self.replies.recv_timeout(PULSE) {
                Ok((worker, Ok((shard, own)))) => {
                    self.shards[worker] = shard;
                    outcome.merge(own);
                }
                Ok((_, Err(cause))) => first_cause = first_cause.or(cause),
                Err(RecvTimeoutError::Timeout) => {
                    pulse(self.tuples(), self.signals.rounds.load(Relaxed));
                    continue;
                }
                Err(RecvTimeoutError::Disconnected) => break,
            }
            waiting -= 1;
        }
        if self.signals.is_broken.load(Relaxed) {
            self.shards.clear();
            self.failure = Some(failed(format!("a worker failed: {}", first_cause.unwrap_or_default())));
        }
        self.check()?;
        self.dictionary_mut().settle();
        Ok(outcome)
    }

    /// Fails if a worker has. The tables are then lost.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Ends the update whose changes the tables still hold in their journals.
    pub(crate) fn commit(&mut self) {
        self.shards.iter_mut().for_each(Shard::commit);
    }

    pub(crate) fn shards(&self) -> &[Shard] {
        &self.shards
    }

    /// Each worker's share of a table.
    pub(crate) fn shares(&self, table: TableId) -> impl Iterator<Item = &Table> {
        self.shards.iter().map(move |shard| shard.table(table))
    }

    /// The share of a table that holds a tuple, if any does.
    pub(crate) fn share_for(&self, table: TableId, spec: TableSpec, tuple: &[Word]) -> &Table {
        self.shards[owner(tuple[..spec.partition].iter().copied(), self.shards.len())].table(table)
    }

    /// The tuples of all tables.
    pub(crate) fn tuples(&self) -> u64 {
        self.signals.tuples.load(Relaxed).max(0) as u64
    }

    pub(crate) fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub(crate) fn dictionary_mut(&mut self) -> &mut Dictionary {
        Arc::get_mut(&mut self.dictionary).expect("the workers return the dictionary with their replies")
    }

    /// Frees the dictionary's entries that neither a table nor `others` holds.
    pub(crate) fn sweep(&mut self, others: impl Iterator<Item = Word>) {
        let shards = std::mem::take(&mut self.shards);
        self.dictionary_mut().sweep(shards.iter().flat_map(Shard::words).chain(others));
        self.shards = shards;
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.orders.clear();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

/// The life of a worker's thread. It sleeps between jobs.
fn work(builder: AllocatorBuilder, config: WorkerConfig, context: Context, inbox: &Receiver<Order>, reply: &Sender<Reply>) {
    let (number, signals) = (context.worker, context.signals.clone());
    let served = catch_unwind(AssertUnwindSafe(|| {
        let mut driver = Driver::new(Worker::new(config, builder.build(), None), context);
        for order in inbox {
            let _ = reply.send((number, Ok(driver.serve(order))));
        }
    }));
    if let Err(panic) = served {
        signals.is_broken.store(true, Relaxed);
        let _ = reply.send((number, Err(cause(panic))));
    }
}
