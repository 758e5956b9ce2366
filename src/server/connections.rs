//! Accepts connections and speaks HTTP/1 on them. Unlike `axum::serve`, it answers a client that
//! closes its own side once it has sent its request, as `nc` does.

use std::pin::pin;

use axum::Router;
use axum::serve::Listener;
use futures_util::future::{Either, select};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use super::actor::Actor;

/// Serves until the model is closed and the replies in hand have left.
pub(super) async fn serve(mut listener: TcpListener, router: Router, actor: Actor) {
    let (mut connections, mut closed) = (JoinSet::new(), pin!(actor.clone().closed()));
    // Axum's `accept` waits out errors, such as a lack of descriptors.
    while let Either::Right(((stream, _), _)) =
        select(&mut closed, pin!(Listener::accept(&mut listener))).await
    {
        connections.spawn(connection(stream, router.clone(), actor.clone()));
        while connections.try_join_next().is_some() {}
    }
    drop(listener);
    while connections.join_next().await.is_some() {}
}

/// A connection that fails concerns its client alone.
async fn connection(stream: TcpStream, router: Router, actor: Actor) {
    _ = stream.set_nodelay(true);
    let (stream, service) = (TokioIo::new(stream), TowerToHyperService::new(router));
    let mut connection =
        pin!(http1::Builder::new().half_close(true).serve_connection(stream, service));
    if let Either::Right(_) = select(&mut connection, pin!(actor.closed())).await {
        connection.as_mut().graceful_shutdown();
        _ = connection.await;
    }
}
