//! Where replies and events wait until the state file has every update that they could show.
//!
//! The model goes on to the next request without waiting for the disk. Another thread commits all
//! the updates so far once the model has nothing to do, or they have waited long enough, and then
//! lets their replies go, in order.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::session::Failure;
use crate::state::Committer;

/// How long a reply waits for more updates to share its commit, while the model is busy.
const GATHERING: Duration = Duration::from_millis(25);

/// Sends what a job has to tell, or else the failure that kept it from the disk.
pub(super) type Delivery = Box<dyn FnOnce(Result<(), &Failure>) + Send>;

enum Message {
    Hold(Delivery),
    /// No request is waiting for the model.
    Idle,
}

pub(super) struct Outbox {
    messages: Sender<Message>,
    /// How many deliveries are held.
    held: Arc<AtomicUsize>,
    /// There is none without a state file.
    thread: Option<JoinHandle<Result<(), Failure>>>,
}

fn commit_groups(
    committer: &Committer,
    messages: &Receiver<Message>,
    held: &AtomicUsize,
    close: impl Fn(),
) -> Result<(), Failure> {
    let mut outcome = Ok(());
    for message in messages {
        let Message::Hold(first) = message else { continue };
        let (mut group, end) = (vec![first], Instant::now() + GATHERING);
        while let Some(left) = end.checked_duration_since(Instant::now())
            && let Ok(Message::Hold(next)) = messages.recv_timeout(left)
        {
            group.push(next);
        }
        outcome = outcome.and_then(|()| Ok(committer.commit()?));
        let count = group.len();
        group.into_iter().for_each(|delivery| delivery(outcome.as_ref().copied()));
        match outcome {
            Ok(()) => _ = held.fetch_sub(count, Ordering::SeqCst),
            // The model is ahead of the file for good. The count stays up, so nothing more passes.
            Err(_) => close(),
        }
    }
    outcome
}

impl Outbox {
    /// `close` is called if a commit fails.
    pub(super) fn start(
        committer: Option<Committer>,
        close: impl Fn() + Send + 'static,
    ) -> io::Result<Outbox> {
        let ((messages, received), held) = (mpsc::channel(), Arc::new(AtomicUsize::new(0)));
        let thread = committer.map(|committer| {
            let (builder, held) = (thread::Builder::new().name("commits".to_owned()), held.clone());
            builder.spawn(move || commit_groups(&committer, &received, &held, close))
        });
        Ok(Outbox { messages, held, thread: thread.transpose()? })
    }

    /// Delivers at once, unless this job `may_have_written` or an earlier one is held.
    pub(super) fn send(&self, delivery: Delivery, may_have_written: bool) {
        if self.thread.is_some() && (may_have_written || self.held.load(Ordering::SeqCst) > 0) {
            self.held.fetch_add(1, Ordering::SeqCst);
            // If the thread is gone, so is the delivery, which refuses its request.
            _ = self.messages.send(Message::Hold(delivery));
        } else {
            delivery(Ok(()));
        }
    }

    /// Tells that no further update is at hand to share the commit.
    pub(super) fn hurry(&self) {
        if self.held.load(Ordering::SeqCst) > 0 {
            _ = self.messages.send(Message::Idle);
        }
    }

    /// Commits and delivers what is held.
    pub(super) fn finish(self) -> Result<(), Failure> {
        drop(self.messages);
        let failed = |_| Err(Failure::Diverged("the state file's thread failed".to_owned()));
        self.thread.map_or(Ok(()), |thread| thread.join().unwrap_or_else(failed))
    }
}
