//! The parts of a request: its parameters, and its body within the limits of size and time.

use std::io::Read;
use std::time::Duration;

use axum::body::{BodyDataStream, Bytes};
use axum::extract::{FromRequest, FromRequestParts, Query, Request};
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, EXPECT};
use axum::http::{StatusCode, request::Parts};
use encoding_rs::{Encoding, UTF_8};
use flate2::bufread::GzDecoder;
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use tokio::time::timeout;

use crate::session::Failure;

use super::actor::Actor;
use super::response::Refusal;
use super::workspace::Action;

/// How long a client may take to send a body.
const BODY_TIME: Duration = Duration::from_secs(120);
/// The most that a gzip body may unpack to, as for a file.
const UNPACKED_BYTES: usize = 256 << 20;
/// How much is kept of the name of an upload.
const NAME_LENGTH: usize = 200;
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// The parameters after the `?` of a URL.
pub(super) struct Parameters<T>(pub(super) T);

impl<T: DeserializeOwned> FromRequestParts<Actor> for Parameters<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &Actor) -> Result<Self, Refusal> {
        Query::try_from_uri(&parts.uri).map(|Query(it)| Parameters(it)).map_err(|rejection| {
            let text = rejection.body_text();
            let cause = text.split_once(": ").map_or(text.as_str(), |(_, cause)| cause);
            Refusal::malformed(format!("the URL's parameters are wrong: {cause}"))
        })
    }
}

impl FromRequestParts<Actor> for Action {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &Actor) -> Result<Action, Refusal> {
        let Some(header) = parts.headers.get("gradus-action") else { return Ok(Action(None)) };
        let number = header.to_str().ok().and_then(|text| text.parse().ok());
        let malformed = || Refusal::malformed("the header `Gradus-Action` must be a number");
        number.map(|number| Action(Some(number))).ok_or_else(malformed)
    }
}

/// The body of a request.
pub(super) struct Content(pub(super) Bytes);

fn too_large(limit: usize) -> Refusal {
    Refusal::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!("the body is larger than the limit of {limit} bytes (raise --max-body)"),
    )
}

/// Reads and drops the rest of a body. Closing on a client that still sends could cost it the reply.
fn discard(mut chunks: BodyDataStream) {
    tokio::spawn(timeout(BODY_TIME, async move { while let Some(Ok(_)) = chunks.next().await {} }));
}

async fn collect(mut chunks: BodyDataStream, limit: usize) -> Result<Bytes, Refusal> {
    let mut bytes = Vec::new();
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|_| {
            Refusal::malformed("the body was cut short, or its chunks are malformed")
        })?;
        if bytes.len() + chunk.len() > limit {
            discard(chunks);
            return Err(too_large(limit));
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes.into())
}

/// The `charset` parameter of the `Content-Type`, unless it is absent or empty.
fn charset(request: &Request) -> Option<String> {
    let kind = String::from_utf8_lossy(request.headers().get(CONTENT_TYPE)?.as_bytes());
    let mut parameters = kind.split(';').filter_map(|parameter| parameter.split_once('='));
    let (_, label) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Some(label.trim().trim_matches('"').to_owned()).filter(|label| !label.is_empty())
}

impl FromRequest<Actor> for Content {
    type Rejection = Refusal;

    async fn from_request(request: Request, actor: &Actor) -> Result<Content, Refusal> {
        let (limit, headers) = (actor.limits.body_bytes, request.headers());
        let length: Option<u64> =
            headers.get(CONTENT_LENGTH).and_then(|it| it.to_str().ok()?.parse().ok());
        let is_form =
            headers.get(CONTENT_TYPE).is_some_and(|it| it.as_bytes().starts_with(b"multipart/"));
        let is_waiting = headers.contains_key(EXPECT);
        let chunks = request.into_body().into_data_stream();
        if length.is_some_and(|length| length > limit as u64) {
            // The first reading of a body is what sends `100 Continue`.
            if !is_waiting {
                discard(chunks);
            }
            return Err(too_large(limit));
        }
        match timeout(BODY_TIME, collect(chunks, limit)).await {
            Ok(Ok(_)) if is_form => Err(Refusal::malformed(
                "send the file itself as the body, not a form; with curl, use --data-binary",
            )),
            Ok(collected) => collected.map(Content),
            Err(_) => Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly")),
        }
    }
}

pub(super) fn parse_json<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    serde_json::from_slice(body).map_err(|error| Refusal::malformed(error.to_string()))
}

/// What diagnostics and proofs call an upload. It is never used as a path.
pub(super) fn title(name: Option<String>) -> String {
    let name = name.as_deref().unwrap_or("upload");
    name.chars().filter(|c| !c.is_control()).take(NAME_LENGTH).collect()
}

/// A file that is sent as a body, with the `charset` of its `Content-Type`.
pub(super) struct Upload {
    bytes: Bytes,
    charset: Option<&'static Encoding>,
}

impl FromRequest<Actor> for Upload {
    type Rejection = Refusal;

    async fn from_request(request: Request, actor: &Actor) -> Result<Upload, Refusal> {
        let label = charset(&request);
        let Content(bytes) = Content::from_request(request, actor).await?;
        let charset = label.map(|label| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                Refusal::malformed(format!("the charset `{label}` is not a known encoding"))
            })
        });
        Ok(Upload { bytes, charset: charset.transpose()? })
    }
}

impl Upload {
    /// The file's bytes. With a charset they are in UTF-8 behind a byte order mark, which overrides
    /// any encoding that the program declares.
    pub(super) fn decode(&self) -> Result<Vec<u8>, Failure> {
        let Some(charset) = self.charset else { return Ok(self.bytes.to_vec()) };
        let unpacked =
            self.bytes.starts_with(GZIP_MAGIC).then(|| unpack(&self.bytes)).transpose()?;
        let bytes = unpacked.as_deref().unwrap_or(&self.bytes);
        let (text, charset, is_malformed) = charset.decode(bytes);
        if is_malformed {
            let line = text.split('\u{fffd}').next().unwrap_or_default().matches('\n').count() + 1;
            let advice = if charset == UTF_8 { "; send its own `charset`, or none" } else { "" };
            let message =
                format!("line {line} of the body is not valid {}{advice}", charset.name());
            return Err(Failure::Command(message));
        }
        Ok(["\u{feff}", &text].concat().into_bytes())
    }
}

fn unpack(mut packed: &[u8]) -> Result<Vec<u8>, Failure> {
    let refuse = |cause: String| Failure::Command(format!("cannot unpack the body: {cause}"));
    let mut bytes = Vec::new();
    // Zeros may pad the last member.
    while packed.iter().any(|&byte| byte != 0) {
        let mut member =
            GzDecoder::new(&mut packed).take((UNPACKED_BYTES + 1 - bytes.len()) as u64);
        member.read_to_end(&mut bytes).map_err(|error| refuse(error.to_string()))?;
        if bytes.len() > UNPACKED_BYTES {
            return Err(refuse(format!("it holds more than {} MiB", UNPACKED_BYTES >> 20)));
        }
    }
    Ok(bytes)
}
