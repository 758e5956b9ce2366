//! What a request is answered with. Every failure, of the model or of HTTP, has the shell's shape:
//! `{"ok":false,"error":"..."}`.

use std::io::{self, Write};

use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use gradus::{Cancel, ErrorKind};

use crate::session::{Failure, json};

/// The size of the largest reply or download.
const REPLY_BYTES: usize = 256 << 20;

pub(super) struct Refusal {
    status: StatusCode,
    failure: Failure,
}

impl Refusal {
    pub(super) fn new(status: StatusCode, message: impl Into<String>) -> Refusal {
        Refusal { status, failure: Failure::Command(message.into()) }
    }

    pub(super) fn malformed(message: impl Into<String>) -> Refusal {
        Refusal::new(StatusCode::BAD_REQUEST, message)
    }
}

impl From<&Failure> for Refusal {
    fn from(failure: &Failure) -> Refusal {
        let status = match failure {
            _ if failure.is_fatal() => StatusCode::INTERNAL_SERVER_ERROR,
            _ if failure.is(ErrorKind::Limit) => StatusCode::UNPROCESSABLE_ENTITY,
            Failure::Output(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Failure::State(_) => StatusCode::INSUFFICIENT_STORAGE,
            _ => StatusCode::BAD_REQUEST,
        };
        Refusal::new(status, failure.summary())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.status, Object(json::failure(&self.failure).into_bytes())).into_response()
    }
}

/// One JSON object.
pub(super) struct Object(pub(super) Vec<u8>);

impl IntoResponse for Object {
    fn into_response(mut self) -> Response {
        self.0.push(b'\n');
        ([(CONTENT_TYPE, "application/json")], self.0).into_response()
    }
}

/// A CSV file to save, named after a relation.
pub(super) struct Download {
    pub(super) name: String,
    pub(super) bytes: Vec<u8>,
}

impl IntoResponse for Download {
    fn into_response(self) -> Response {
        let plain = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
        let name: String = self.name.chars().take(100).map(plain).collect();
        let headers = [
            (CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
            (CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.csv\"")),
        ];
        (headers, self.bytes).into_response()
    }
}

/// Collects a reply, and fails once that is too large or its time is up.
pub(super) struct Bounded<'a> {
    pub(super) bytes: Vec<u8>,
    pub(super) cancel: &'a Cancel,
}

impl Write for Bounded<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.cancel.is_cancelled() {
            return Err(io::Error::other("cancelled"));
        } else if self.bytes.len() + bytes.len() > REPLY_BYTES {
            let limit = REPLY_BYTES >> 20;
            return Err(io::Error::other(format!("it is larger than the limit of {limit} MiB")));
        }
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
