//! Who may use the server. Every request passes here first, and every response last.
//!
//! A page of another site can make a browser send requests to any address. The `Host` check stops a
//! site that points its own name at this machine, and the `Origin` check all others.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, HOST, ORIGIN, WWW_AUTHENTICATE};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::session::Failure;

use super::assets;
use super::response::Refusal;

/// The length of a token that others on a network can try to guess.
const EXPOSED_TOKEN_LENGTH: usize = 16;

const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'",
    ),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub(crate) struct Access {
    address: IpAddr,
    token: Option<String>,
    /// The host names that it answers to, besides `localhost`.
    names: Vec<String>,
}

/// Takes a time that depends on the length of `given` alone.
fn is_same(given: &[u8], secret: &[u8]) -> bool {
    let pairs = given.iter().zip(secret.iter().cycle());
    let lengths = usize::from(given.len() != secret.len());
    pairs.fold(lengths, |found, (a, b)| std::hint::black_box(found | usize::from(a ^ b))) == 0
}

fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

impl Access {
    pub(crate) fn new(
        address: IpAddr,
        token: Option<String>,
        names: &[String],
    ) -> Result<Access, Failure> {
        let is_exposed = !is_loopback(address) || !names.is_empty();
        let is_name = |name: &String| name.parse::<Authority>().is_ok_and(|it| it.host() == name);
        let complaint = match token.as_deref() {
            _ if !names.iter().all(is_name) => {
                "--allow-host takes a host name, without a scheme or a port".to_owned()
            }
            Some(token) if token.is_empty() || !token.bytes().all(|it| it.is_ascii_graphic()) => {
                "a token is made of ASCII letters, digits and punctuation".to_owned()
            }
            token if is_exposed && token.map_or(0, str::len) < EXPOSED_TOKEN_LENGTH => format!(
                "a server that other machines can reach needs a token of at least \
                 {EXPOSED_TOKEN_LENGTH} characters; set GRADUS_TOKEN, or give --token"
            ),
            _ => return Ok(Access { address, token, names: names.to_vec() }),
        };
        Err(Failure::Usage(complaint))
    }

    pub(super) fn address(&self) -> IpAddr {
        self.address
    }

    /// Any port is allowed, because a tunnel or a proxy may change it.
    fn answers_to(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return false };
        let name = authority.host();
        match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            _ if host.contains('@') => false,
            Ok(address) => is_loopback(address) || self.token.is_some(),
            Err(_) => {
                let mut names = self.names.iter().map(String::as_str).chain(["localhost"]);
                names.any(|known| known.eq_ignore_ascii_case(name))
            }
        }
    }

    /// The page's own files hold nothing of the model, and are `is_public`.
    fn admit(&self, headers: &HeaderMap, is_public: bool) -> Result<(), Refusal> {
        let forbid = |message: &str| Err(Refusal::new(StatusCode::FORBIDDEN, message));
        let header = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or_default());
        let Some(host) = header(HOST.as_str()).filter(|host| self.answers_to(host)) else {
            return forbid("the server does not answer to this host name; see --allow-host");
        };
        let is_own = |origin: &str| {
            let rest = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
            rest.is_some_and(|rest| rest.eq_ignore_ascii_case(host))
        };
        if is_public {
            return Ok(());
        } else if !header(ORIGIN.as_str()).is_none_or(is_own)
            || !matches!(header("sec-fetch-site"), None | Some("same-origin" | "none"))
        {
            return forbid("a page of another site may not use this server");
        }
        let given = header(AUTHORIZATION.as_str())
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .map_or("", |(_, token)| token.trim());
        match &self.token {
            Some(token) if !is_same(given.as_bytes(), token.as_bytes()) => Err(Refusal::new(
                StatusCode::UNAUTHORIZED,
                "the token is missing or wrong; send it as `Authorization: Bearer TOKEN`",
            )),
            _ => Ok(()),
        }
    }
}

pub(super) async fn guard(
    State(access): State<Arc<Access>>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match access.admit(request.headers(), assets::has(request.uri().path())) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    if response.status() == StatusCode::UNAUTHORIZED {
        response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    fn access(address: &str, token: Option<&str>, names: &[String]) -> Option<Access> {
        Access::new(address.parse().unwrap(), token.map(str::to_owned), names).ok()
    }

    #[test]
    fn only_loopback_goes_without_a_long_token() {
        for address in ["127.0.0.1", "127.8.9.10", "::1", "::ffff:127.0.0.1"] {
            assert!(access(address, None, &[]).is_some(), "{address}");
        }
        for address in ["0.0.0.0", "::", "192.0.2.1", "::ffff:192.0.2.1"] {
            assert!(access(address, None, &[]).is_none(), "{address}");
            assert!(access(address, Some("short"), &[]).is_none(), "{address}");
            assert!(access(address, Some("0123456789abcdef"), &[]).is_some(), "{address}");
        }
    }

    #[test]
    fn host_names_are_matched_whole() {
        let open = access("127.0.0.1", None, &[]).unwrap();
        for host in ["localhost", "LOCALHOST:80", "127.0.0.1:7480", "[::1]:7480"] {
            assert!(open.answers_to(host), "{host}");
        }
        for host in ["", "localhost.test", "127.0.0.1.test", "a.test@localhost", "192.0.2.1"] {
            assert!(!open.answers_to(host), "{host}");
        }
        let named = access("::", Some("0123456789abcdef"), &["a.test".to_owned()]).unwrap();
        assert!(named.answers_to("a.test:443") && named.answers_to("192.0.2.1:7480"));
        assert!(!named.answers_to("b.a.test"));
    }

    #[test]
    fn a_token_must_match_in_full() {
        assert!(is_same(b"secret", b"secret"));
        for given in ["", "secre", "secreT", "secretsecret"] {
            assert!(!is_same(given.as_bytes(), b"secret"), "{given}");
        }
    }
}
