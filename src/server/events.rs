//! Changes as server-sent events.
//!
//! Publishing never waits. All subscribers read one ring of the latest events; one that falls behind
//! it gets `refresh` in place of all that it missed.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, future, stream};
use tokio::sync::broadcast::{self, Receiver, error::RecvError};

use super::owner::{Owner, Purpose};
use super::response::Refusal;

/// How many events a subscriber may be behind.
const BACKLOG: usize = 64;
const SUBSCRIBERS: usize = 256;
/// A comment is sent after this long a silence, which finds out the clients that have gone.
const SILENCE: Duration = Duration::from_secs(15);

pub(super) struct Subscribers(broadcast::Sender<Bytes>);

fn event(name: &str, data: &str) -> Bytes {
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

    fn join(&self) -> Option<Receiver<Bytes>> {
        (self.0.receiver_count() < SUBSCRIBERS).then(|| self.0.subscribe())
    }
}

/// The next thing to send; `None` once the model is closed.
async fn next(mut receiver: Receiver<Bytes>) -> Option<(Bytes, Receiver<Bytes>)> {
    match tokio::time::timeout(SILENCE, receiver.recv()).await {
        Ok(Ok(bytes)) => Some((bytes, receiver)),
        Ok(Err(RecvError::Lagged(_))) => Some((event("refresh", "{}"), receiver.resubscribe())),
        Ok(Err(RecvError::Closed)) => None,
        Err(_) => Some((Bytes::from_static(b":\n\n"), receiver)),
    }
}

pub(super) async fn subscribe(State(owner): State<Owner>) -> Result<Response, Refusal> {
    // Joining takes its turn, so that the first update sent is the one after `version`.
    let (version, receiver) =
        owner.run(Purpose::Query, |space| Ok((space.version, space.subscribers.join()))).await?;
    let receiver = receiver.ok_or_else(|| {
        let message = format!("there are already {SUBSCRIBERS} subscribers, which is the limit");
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, message)
    })?;
    let ready = event("ready", &format!(r#"{{"version":{version}}}"#));
    let events = stream::once(future::ready(ready)).chain(stream::unfold(receiver, next));
    let headers = [(CONTENT_TYPE.as_str(), "text/event-stream"), ("x-accel-buffering", "no")];
    Ok((headers, Body::from_stream(events.map(Ok::<Bytes, Infallible>))).into_response())
}
