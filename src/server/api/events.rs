//! `GET /api/events`: the stream of updates.

use std::convert::Infallible;

use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, future, stream};

use crate::server::actor::{Actor, Purpose};
use crate::server::response::Refusal;
use crate::server::subscribers::{SUBSCRIBERS, Subscription, event};

pub(super) async fn subscribe(State(actor): State<Actor>) -> Result<Response, Refusal> {
    // Joining takes its turn, so that the first update sent is the one after `version`.
    let (version, receiver) = actor
        .run(Purpose::Query, |space| Ok((space.version, space.subscribers.join(false))))
        .await?;
    let receiver = receiver.ok_or_else(|| {
        let message = format!("there are already {SUBSCRIBERS} subscribers, which is the limit");
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, message)
    })?;
    let ready = event("ready", &format!(r#"{{"version":{version}}}"#));
    let events =
        stream::once(future::ready(ready)).chain(stream::unfold(receiver, Subscription::next));
    let headers = [(CONTENT_TYPE.as_str(), "text/event-stream"), ("x-accel-buffering", "no")];
    Ok((headers, Body::from_stream(events.map(Ok::<Bytes, Infallible>))).into_response())
}
