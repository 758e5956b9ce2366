//! Who is told of each update, as server-sent events.
//!
//! Publishing never waits. All subscribers read one ring of the latest events; one that falls behind
//! it gets `refresh` in place of all that it missed.

use std::time::Duration;

use axum::body::Bytes;
use tokio::sync::broadcast::{self, Receiver, error::RecvError};

/// How many events a subscriber may be behind.
const BACKLOG: usize = 64;
pub(super) const SUBSCRIBERS: usize = 256;
/// A comment is sent after this long a silence, which finds out the clients that have gone.
const SILENCE: Duration = Duration::from_secs(15);

pub(super) struct Subscribers(broadcast::Sender<Bytes>);

pub(super) fn event(name: &str, data: &str) -> Bytes {
    format!("event: {name}\ndata: {data}\n\n").into()
}

impl Subscribers {
    pub(super) fn new() -> Subscribers {
        Subscribers(broadcast::Sender::new(BACKLOG))
    }

    /// `reply` is JSON on one line.
    pub(super) fn publish(&self, reply: &str) {
        // It fails only if nobody listens.
        _ = self.0.send(event("update", reply));
    }

    pub(super) fn join(&self) -> Option<Receiver<Bytes>> {
        (self.0.receiver_count() < SUBSCRIBERS).then(|| self.0.subscribe())
    }
}

/// The next thing to send; `None` once the model is closed.
pub(super) async fn next(mut receiver: Receiver<Bytes>) -> Option<(Bytes, Receiver<Bytes>)> {
    match tokio::time::timeout(SILENCE, receiver.recv()).await {
        Ok(Ok(bytes)) => Some((bytes, receiver)),
        Ok(Err(RecvError::Lagged(_))) => Some((event("refresh", "{}"), receiver.resubscribe())),
        Ok(Err(RecvError::Closed)) => None,
        Err(_) => Some((Bytes::from_static(b":\n\n"), receiver)),
    }
}
