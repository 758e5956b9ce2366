//! The worker threads of one model, and the model's way of giving them jobs.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks, WorkerGuards, initialize_from};
use timely::worker::Worker;
use timely::{CommunicationConfig, WorkerConfig};

use crate::cluster::Cluster;
use crate::dataflow::context::{Context, Phase, Processes, Settings, Signals, owner};
use crate::dataflow::job::{Job, Order, Outcome};
use crate::dataflow::round::{Driver, PeerDied, briefly};
use crate::dataflow::table::{Shard, Table};
use crate::diagnostic::Error;
use crate::plan::step::{TableId, TableSpec};
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

/// How often a long job reports its progress.
const PULSE: Duration = Duration::from_millis(100);

/// A worker's number, and its results or the cause of its death, if it was the first to die.
type Reply = (usize, Result<(Shard, Outcome), Option<String>>);

pub(crate) struct Engine {
    orders: Vec<Sender<Order>>,
    /// The locks are never contended. They let threads share a model.
    replies: Mutex<Receiver<Reply>>,
    /// Dropping this waits for the threads, which end once `orders` is dropped before it.
    _threads: Mutex<WorkerGuards<()>>,
    shards: Vec<Shard>,
    dictionary: Arc<Dictionary>,
    signals: Arc<Signals>,
    failure: Option<Error>,
}

fn cause(panic: Box<dyn Any + Send>) -> Option<String> {
    let text = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    (!panic.is::<PeerDied>()).then(|| text.unwrap_or("an unknown cause").to_owned())
}

/// The means by which each of this process's workers reaches all the others.
fn allocators(
    workers: usize,
    cluster: Option<&Cluster>,
    lifetime: &Arc<()>,
) -> Result<Vec<AllocatorBuilder>, String> {
    let Some(cluster) = cluster else {
        let config = if workers == 1 {
            CommunicationConfig::Thread
        } else {
            CommunicationConfig::Process(workers)
        };
        return config.try_build().map(|(builders, _)| builders);
    };
    let hooks = Hooks::default();
    let local = ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), None);
    let network = initialize_networking_from_sockets(
        local,
        cluster.take_sockets(lifetime),
        cluster.process(),
        workers,
        hooks,
    );
    let (builders, threads) = network.map_err(|error| error.to_string())?;
    // The threads end with their connections. Waiting for them would hang on a silent peer.
    std::mem::forget(threads);
    Ok(builders.into_iter().map(AllocatorBuilder::Tcp).collect())
}

impl Engine {
    pub(crate) fn start(
        workers: usize,
        cluster: Option<&Cluster>,
        settings: Settings,
        cancel: &Arc<AtomicBool>,
        dictionary: Dictionary,
    ) -> Result<Engine, Error> {
        let lifetime = Arc::new(());
        let builders = allocators(workers, cluster, &lifetime)
            .map_err(|error| Error::failed(format!("cannot start the workers: {error}")))?;
        let processes = cluster
            .map(|_| Processes { common_entries: dictionary.allocated(), workers_each: workers });
        let config = WorkerConfig::default().idle_spin(Duration::ZERO);
        let signals = Arc::new(Signals {
            is_broken: cluster.map(Cluster::is_broken).unwrap_or_default(),
            ..Signals::default()
        });
        let (reply, replies) = channel();
        let (orders, inboxes): (Vec<Sender<Order>>, Vec<Mutex<Receiver<Order>>>) = (0..workers)
            .map(|_| channel())
            .map(|(order, inbox)| (order, Mutex::new(inbox)))
            .unzip();
        let (shared, cancel) = (signals.clone(), cancel.clone());
        let threads = initialize_from(builders, Box::new(()), move |allocator| {
            let _lives_while_any_worker_does = &lifetime;
            // Without a clock, a timely worker that waits for its peers polls and never sleeps.
            let worker = Worker::new(config.clone(), allocator, Some(Instant::now()));
            let context = Context {
                settings,
                dictionary: Arc::default(),
                signals: shared.clone(),
                cancel: cancel.clone(),
                worker: worker.index(),
                workers: worker.peers(),
                processes,
                phase: Phase::Settle,
                is_strict: true,
                changes: 0,
                unified: Default::default(),
            };
            let number = worker.index() % workers;
            let inbox = inboxes[number].lock().unwrap_or_else(PoisonError::into_inner);
            work(number, Driver::new(worker, context), &shared, &inbox, &reply);
        });
        let _threads =
            threads.map_err(|error| Error::failed(format!("cannot start the workers: {error}")))?;
        let shards = (0..workers).map(|_| Shard::default()).collect();
        Ok(Engine {
            orders,
            replies: Mutex::new(replies),
            _threads: Mutex::new(_threads),
            shards,
            dictionary: Arc::new(dictionary),
            signals,
            failure: None,
        })
    }

    /// Runs a job on all workers. While it lasts, `pulse` hears the tuples held and the rounds run.
    pub(crate) fn run(&mut self, mut job: Job, pulse: &dyn Fn(u64, u64)) -> Result<Outcome, Error> {
        self.check()?;
        self.signals.is_halting.store(false, Relaxed);
        self.signals.rounds.store(0, Relaxed);
        let facts = Arc::new(if let Job::Change(change) = &mut job {
            std::mem::take(&mut change.facts)
        } else {
            Vec::new()
        });
        let job = Arc::new(job);
        for (order, shard) in self.orders.iter().zip(&mut self.shards) {
            // A worker that is gone has left its cause among the replies.
            let _ = order.send(Order {
                job: job.clone(),
                facts: facts.clone(),
                shard: std::mem::take(shard),
                dictionary: self.dictionary.clone(),
            });
        }
        drop((job, facts));
        let (mut outcome, mut waiting, mut first_cause) =
            (Outcome::default(), self.orders.len(), None);
        let replies = self.replies.lock().unwrap_or_else(PoisonError::into_inner);
        while waiting > 0 {
            let prompt = briefly(|| replies.try_recv().ok());
            match prompt.map_or_else(|| replies.recv_timeout(PULSE), Ok) {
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
        drop(replies);
        if self.signals.is_broken.load(Relaxed) {
            self.shards.clear();
            self.failure = Some(first_cause.map_or_else(Error::peer_stopped, |cause| {
                Error::failed(format!("a worker failed: {cause}"))
            }));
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

    /// How many rows the journals hold.
    pub(crate) fn touched(&self) -> usize {
        let tables = self.shards.iter().flat_map(|it| it.edited().iter().map(|&id| it.table(id)));
        tables.map(|table| table.touched().len()).sum()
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
        self.shards[owner(spec.partition.of(tuple).iter().copied(), self.shards.len())].table(table)
    }

    /// The tuples of all tables.
    pub(crate) fn tuples(&self) -> u64 {
        self.signals.tuples.load(Relaxed).max(0) as u64
    }

    pub(crate) fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub(crate) fn dictionary_mut(&mut self) -> &mut Dictionary {
        Arc::get_mut(&mut self.dictionary)
            .expect("the workers return the dictionary with their replies")
    }

    /// Frees the dictionary's entries that neither a table nor `others` holds.
    pub(crate) fn sweep(&mut self, others: impl Iterator<Item = Word>) {
        let shards = std::mem::take(&mut self.shards);
        self.dictionary_mut().sweep(shards.iter().flat_map(Shard::words).chain(others));
        self.shards = shards;
    }
}

/// The life of a worker's thread. It sleeps between jobs.
fn work(
    number: usize,
    mut driver: Driver,
    signals: &Signals,
    inbox: &Receiver<Order>,
    reply: &Sender<Reply>,
) {
    while let Some(order) = briefly(|| inbox.try_recv().ok()).or_else(|| inbox.recv().ok()) {
        let served = catch_unwind(AssertUnwindSafe(|| driver.serve(order))).map_err(cause);
        let has_died = served.is_err();
        signals.is_broken.fetch_or(has_died, Relaxed);
        if reply.send((number, served)).is_err() || has_died {
            return;
        }
    }
}
