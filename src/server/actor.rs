//! The actor: the thread that owns the model, and the queue to it.
//!
//! Jobs run one at a time, in the order of their arrival. A second thread cancels the one that
//! outlasts its limit, which undoes it, so no job holds up the others for longer than that.

use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use gradus::{Cancel, ErrorKind};
use tokio::sync::{mpsc, oneshot, watch};

use crate::session::Failure;

use super::outbox::Outbox;
use super::response::Refusal;
use super::workspace::{Limits, Workspace};

/// How many requests may wait for the model.
const QUEUE: usize = 256;

/// A job fails only if the model is lost; `None` wakes the thread to see that it is closed.
type Job =
    Option<Box<dyn FnOnce(&mut Workspace, &Watchdog, &Outbox) -> Result<(), Failure> + Send>>;

/// Which limit of time applies to a job. Only an update may write to the state file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Query,
    Update,
}

#[derive(Clone)]
pub(super) struct Actor {
    jobs: mpsc::Sender<Job>,
    watchdog: Arc<Watchdog>,
    pub(super) limits: Limits,
}

/// Cancels the job in hand when its time is up, or when the server closes.
struct Watchdog {
    deadline: Mutex<Option<Instant>>,
    changed: Condvar,
    cancel: Cancel,
    is_closed: watch::Sender<bool>,
}

/// Closes the server when the model's thread ends, even by a panic.
struct CloseGuard(Arc<Watchdog>);

impl Drop for CloseGuard {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl Watchdog {
    fn lock(&self) -> MutexGuard<'_, Option<Instant>> {
        self.deadline.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_closed(&self) -> bool {
        *self.is_closed.borrow()
    }

    /// Starts to time a job, unless the server is closed. The lock keeps the end of one job's time
    /// from cancelling the next.
    fn start(&self, allowed: Duration) -> bool {
        let mut deadline = self.lock();
        *deadline = Some(Instant::now() + allowed);
        self.changed.notify_one();
        self.cancel.reset();
        !self.is_closed()
    }

    fn close(&self) {
        let _deadline = self.lock();
        self.is_closed.send_replace(true);
        self.cancel.cancel();
        self.changed.notify_one();
    }

    fn watch(&self) {
        let mut deadline = self.lock();
        while !self.is_closed() {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            deadline = match left {
                Some(Duration::ZERO) => {
                    self.cancel.cancel();
                    *deadline = None;
                    deadline
                }
                Some(left) => {
                    let woken = self.changed.wait_timeout(deadline, left);
                    woken.unwrap_or_else(PoisonError::into_inner).0
                }
                None => self.changed.wait(deadline).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

fn closing() -> Refusal {
    Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the server is shutting down")
}

fn overdue(purpose: Purpose, allowed: Duration) -> Refusal {
    let (what, flag) = match purpose {
        Purpose::Query => ("the query was stopped", "--query-timeout"),
        Purpose::Update => ("the update was stopped", "--update-timeout"),
    };
    let seconds = allowed.as_secs_f64();
    Refusal::new(
        StatusCode::UNPROCESSABLE_ENTITY,
        format!("{what} at the limit of {seconds} s (raise {flag})"),
    )
}

fn serve(
    mut queue: mpsc::Receiver<Job>,
    workspace: &mut Workspace,
    watchdog: &Watchdog,
    outbox: &Outbox,
) -> Result<(), Failure> {
    while let Some(job) = queue.blocking_recv().flatten().filter(|_| !watchdog.is_closed()) {
        job(workspace, watchdog, outbox)?;
        if queue.is_empty() {
            outbox.hurry();
        }
    }
    Ok(())
}

impl Actor {
    /// The thread ends once the server is closed, with the failure that closed it, if one did.
    pub(super) fn start(
        mut workspace: Workspace,
    ) -> io::Result<(Actor, JoinHandle<Result<(), Failure>>)> {
        let (jobs, queue) = mpsc::channel::<Job>(QUEUE);
        let watchdog = Arc::new(Watchdog {
            deadline: Mutex::new(None),
            changed: Condvar::new(),
            cancel: workspace.cancel.clone(),
            is_closed: watch::Sender::new(false),
        });
        let (watched, guard, limits) =
            (watchdog.clone(), CloseGuard(watchdog.clone()), workspace.limits);
        thread::Builder::new().name("watchdog".to_owned()).spawn(move || watched.watch())?;
        let closed = watchdog.clone();
        let outbox = Outbox::start(workspace.session.defer_commits(), move || closed.close())?;
        // Goals are parsed here, and get the stack that a main thread would give them.
        let builder = thread::Builder::new().name("model".to_owned()).stack_size(8 << 20);
        let thread = builder.spawn(move || {
            let guard = guard;
            let served = serve(queue, &mut workspace, &guard.0, &outbox);
            outbox.finish().and(served)
        })?;
        Ok((Actor { jobs, watchdog, limits }, thread))
    }

    /// Does some work on the model when its turn comes, unless its connection has failed by then.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        purpose: Purpose,
        work: impl FnOnce(&mut Workspace) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Refusal> {
        let allowed = match purpose {
            Purpose::Query => self.limits.query_time,
            Purpose::Update => self.limits.update_time,
        };
        let (reply, replied) = oneshot::channel();
        let job = move |workspace: &mut Workspace, watchdog: &Watchdog, outbox: &Outbox| {
            if reply.is_closed() || !watchdog.start(allowed) {
                return Ok(());
            }
            let mut outcome = Ok(());
            let result = work(workspace).map_err(|failure| {
                let was_stopped = failure.is(ErrorKind::Cancelled)
                    || (matches!(failure, Failure::Output(_)) && watchdog.cancel.is_cancelled());
                let refusal = match was_stopped {
                    true if watchdog.is_closed() => closing(),
                    true => overdue(purpose, allowed),
                    false => Refusal::from(&failure),
                };
                if failure.is_fatal() {
                    outcome = Err(failure);
                }
                refusal
            });
            let news = workspace.subscribers.take_news();
            let deliver = move |committed: Result<(), &Failure>| {
                _ = reply.send(committed.map(|()| news.send()).map_err(Refusal::from).and(result));
            };
            outbox.send(Box::new(deliver), purpose == Purpose::Update);
            outcome
        };
        match self.jobs.try_send(Some(Box::new(job))) {
            Err(mpsc::error::TrySendError::Full(_)) => Err(Refusal::new(
                StatusCode::SERVICE_UNAVAILABLE,
                format!("{QUEUE} requests are already waiting for the model; try again later"),
            )),
            _ => replied.await.unwrap_or_else(|_| Err(closing())),
        }
    }

    /// Undoes the job in hand, and refuses all later ones.
    pub(super) fn close(&self) {
        self.watchdog.close();
        // If the queue is full, the thread is not asleep.
        _ = self.jobs.try_send(None);
    }

    pub(super) async fn closed(self) {
        // The sender lives as long as `self`.
        _ = self.watchdog.is_closed.subscribe().wait_for(|&is_closed| is_closed).await;
    }
}
