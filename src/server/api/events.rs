//! `GET /api/events`: the stream of updates.

use std::convert::Infallible;

use axum::body::{Body, Bytes};

use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, future, stream};

use crate::server::actor::{Actor, Purpose};
use crate::server::response::Refusal;
use crate::server::subscribers::{SUBSCRIBERS, Subscription, event};

/// A page also hears when the baseline, the examples or the fit change.
pub(in crate::server) async fn subscribe(actor: Actor, is_page: bool) -> Result<Response, Refusal> {
    // Joining takes its turn, so that the first update sent is the one after `version`.
    let (version, receiver) = actor
        .run(Purpose::Query, move |space| Ok((space.version, space.subscribers.join(is_page))))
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
