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

#[derive(Clone)]
struct Event {
    /// Its place among all events, from 1.
    number: u64,
    is_for_pages: bool,
    bytes: Bytes,
}

pub(super) struct Subscribers {
    /// The events that have yet to be taken.
    news: News,
    count: u64,
}

/// Events that may be sent once their updates are on the disk.
pub(super) struct News {
    sender: broadcast::Sender<Event>,
    events: Vec<Event>,
}

pub(super) struct Subscription {
    receiver: Receiver<Event>,
    /// How many events came before it. Some of them may still be on their way.
    after: u64,
    is_page: bool,
}

pub(super) fn event(name: &str, data: &str) -> Bytes {
    format!("event: {name}\ndata: {data}\n\n").into()
}

impl Subscribers {
    pub(super) fn new() -> Subscribers {
        let news = News { sender: broadcast::Sender::new(BACKLOG), events: Vec::new() };
        Subscribers { news, count: 0 }
    }

    fn add(&mut self, bytes: Bytes, is_for_pages: bool) {
        self.count += 1;
        self.news.events.push(Event { number: self.count, is_for_pages, bytes });
    }

    /// `reply` is JSON on one line.
    pub(super) fn publish(&mut self, reply: &str) {
        self.add(event("update", reply), false);
    }

    /// Has the pages read again, after a change of what they tune with.
    pub(super) fn tell_pages(&mut self) {
        self.add(event("refresh", "{}"), true);
    }

    pub(super) fn take_news(&mut self) -> News {
        News { sender: self.news.sender.clone(), events: std::mem::take(&mut self.news.events) }
    }

    pub(super) fn join(&self, is_page: bool) -> Option<Subscription> {
        let (sender, after) = (&self.news.sender, self.count);
        let subscribe = || Subscription { receiver: sender.subscribe(), after, is_page };
        (sender.receiver_count() < SUBSCRIBERS).then(subscribe)
    }
}

impl News {
    pub(super) fn send(self) {
        // It fails only if nobody listens.
        self.events.into_iter().for_each(|event| _ = self.sender.send(event));
    }
}

impl Subscription {
    /// The next thing to send; `None` once the model is closed.
    pub(super) async fn next(mut self) -> Option<(Bytes, Subscription)> {
        let bytes = loop {
            match tokio::time::timeout(SILENCE, self.receiver.recv()).await {
                Ok(Ok(it)) if it.number <= self.after || (it.is_for_pages && !self.is_page) => {}
                Ok(Ok(event)) => break event.bytes,
                Ok(Err(RecvError::Lagged(_))) => {
                    self.receiver = self.receiver.resubscribe();
                    break event("refresh", "{}");
                }
                Ok(Err(RecvError::Closed)) => return None,
                Err(_) => break Bytes::from_static(b":\n\n"),
            }
        };
        Some((bytes, self))
    }
}
