//! A live model behind HTTP: a JSON API, a stream of changes, and a page that uses both.
//!
//! One thread owns the model and takes the requests in turn, so each sees whole updates only. The
//! connections are served by another, which never waits for the model or for any one client.

mod access;
mod actor;
mod api;
mod assets;
mod connections;
mod outbox;
mod request;
mod response;
mod search;
mod subscribers;

mod views;
mod workspace;

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use axum::{Router, middleware};
use futures_util::future::{self, FutureExt};

use crate::session::Failure;

use actor::Actor;
use response::Refusal;

pub(crate) use access::Access;
pub(crate) use workspace::{Limits, Warnings, Workspace};

const USUAL_PORT: u16 = 7480;
/// How long the last replies may take to leave, once the model is closed.
const GRACE: Duration = Duration::from_secs(2);

/// An address that is claimed, before the model is loaded, so that a taken one is found out early.
pub(crate) struct Server {
    listener: TcpListener,
    access: Access,
}

fn unusable(error: io::Error) -> Failure {
    Failure::Command(format!("cannot run the server: {error}"))
}

impl Server {
    pub(crate) fn bind(access: Access, port: Option<u16>) -> Result<Server, Failure> {
        let address = SocketAddr::new(access.address(), port.unwrap_or(USUAL_PORT));
        let listener = TcpListener::bind(address).or_else(|error| match (port, error.kind()) {
            (None, io::ErrorKind::AddrInUse) => TcpListener::bind((address.ip(), 0)),
            _ => Err(error),
        });
        let refuse = |error| Failure::Command(format!("cannot listen on {address}: {error}"));
        Ok(Server { listener: listener.map_err(refuse)?, access })
    }

    /// Serves until a signal arrives or the model is lost. `announce` is given the page's address.
    pub(crate) fn run(
        self,
        workspace: Workspace,
        announce: impl FnOnce(&str) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let url = url(self.listener.local_addr().map_err(unusable)?);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        runtime.map_err(unusable)?.block_on(async {
            self.listener.set_nonblocking(true).map_err(unusable)?;
            let listener = tokio::net::TcpListener::from_std(self.listener).map_err(unusable)?;
            let signals = signals().map_err(unusable)?;
            let (actor, thread) = Actor::start(workspace).map_err(unusable)?;
            let router = router(self.access, &actor);
            let serving = tokio::spawn(connections::serve(listener, router, actor.clone()));

            let announced = announce(&url);
            if announced.is_ok() {
                future::select(Box::pin(signals), Box::pin(actor.clone().closed())).await;
            }
            actor.close();
            let ended = tokio::task::spawn_blocking(move || thread.join()).await;
            // A client that will not take its reply must not keep the process alive.
            _ = tokio::time::timeout(GRACE, serving).await;
            match ended {
                Ok(Ok(result)) => announced.and(result),
                _ => Err(Failure::Command("the model's thread failed".to_owned())),
            }
        })
    }
}

fn url(mut address: SocketAddr) -> String {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    format!("http://{address}/")
}

fn router(access: Access, actor: &Actor) -> Router {
    let refuse =
        |status: StatusCode, message: &'static str| async move { Refusal::new(status, message) };
    api::routes()
        .merge(views::routes())
        .merge(assets::routes())
        .fallback(move || refuse(StatusCode::NOT_FOUND, "there is no such route"))
        .method_not_allowed_fallback(move || {
            refuse(StatusCode::METHOD_NOT_ALLOWED, "this route does not take that method")
        })
        .layer(middleware::from_fn_with_state(Arc::new(access), access::guard))
        .with_state(actor.clone())
}

/// Starts to listen for the signals that end a process, and resolves at the first.
#[cfg(unix)]
fn signals() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        future::select(Box::pin(interrupt.recv()), Box::pin(terminate.recv())).map(drop).await;
    })
}

#[cfg(not(unix))]
fn signals() -> io::Result<impl Future<Output = ()>> {
    Ok(tokio::signal::ctrl_c().map(drop))
}
