//! Several processes that compute one model: finding each other, and noticing when one is lost.
//!
//! Each pair of processes has two TCP connections. Timely gets one for its rows and its progress.
//! The other carries lines of text: a heartbeat, how a process ended, and the length of each message
//! that follows as bytes.
//! Neither is authenticated or encrypted.

mod connect;
mod hosts;
mod socket;

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, ErrorKind as IoErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use crate::diagnostic::{Diagnostic, Error, ErrorKind};

pub(crate) use hosts::Hosts;
pub(crate) use socket::Socket;

pub(crate) const OTHER_FACTS: &str = "other facts";

const HEARTBEAT: Duration = Duration::from_secs(1);
/// A peer that has sent nothing for this long is given up.
const SILENCE: Duration = Duration::from_secs(12);
const LONGEST_LINE: u64 = 1 << 16;

/// This process's connections to all the others.
pub(crate) struct Cluster {
    shared: Arc<Shared>,
    /// The connections for timely, by process, until it takes them.
    data: Mutex<Vec<Option<TcpStream>>>,
}

struct Shared {
    hosts: Hosts,
    controls: Vec<Option<Mutex<TcpStream>>>,
    news: Mutex<News>,
    changed: Condvar,
    /// Set along with the failure, for the workers to poll.
    is_broken: Arc<AtomicBool>,
}

/// What the other processes have said, by process.
struct News {
    messages: Vec<VecDeque<Vec<u8>>>,
    is_done: Vec<bool>,
    failure: Option<Error>,
}

impl Shared {
    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn record(&self, change: impl FnOnce(&mut News)) {
        change(&mut self.news());
        self.changed.notify_all();
    }

    fn fail(&self, peer: usize, kind: ErrorKind, what: &str) {
        let error =
            Error::new(kind, Diagnostic::error(format!("{} {what}", self.hosts.title(peer))));
        self.record(|news| _ = news.failure.get_or_insert(error));
        self.is_broken.store(true, Relaxed);
    }

    /// A peer that cannot be written to is noticed by the thread that reads from it.
    fn broadcast(&self, line: &str, message: &[u8]) {
        for control in self.controls.iter().flatten() {
            let mut control = control.lock().unwrap_or_else(PoisonError::into_inner);
            let line = control.write_all(format!("{line}\n").as_bytes());
            // After a part of a message, nothing more could be understood.
            if line.and_then(|()| control.write_all(message)).is_err() && !message.is_empty() {
                _ = control.shutdown(Shutdown::Both);
            }
        }
    }

    /// Waits until `is_over`, or until a peer is lost. The heartbeat bounds the wait.
    fn wait(&self, is_over: impl Fn(&News) -> bool) -> Result<MutexGuard<'_, News>, Error> {
        let news =
            self.changed.wait_while(self.news(), |news| news.failure.is_none() && !is_over(news));
        let news = news.unwrap_or_else(PoisonError::into_inner);
        match &news.failure {
            Some(failure) if !is_over(&news) => Err(failure.clone()),
            _ => Ok(news),
        }
    }
}

/// Reads one peer's lines until it has ended, well or badly.
fn listen(shared: &Weak<Shared>, peer: usize, control: TcpStream) {
    let (mut lines, mut line) = (BufReader::new(control), String::new());
    loop {
        line.clear();
        let read = lines.by_ref().take(LONGEST_LINE).read_line(&mut line);
        let Some(shared) = shared.upgrade() else { return };
        let (word, rest) = line.trim_end().split_once(' ').unwrap_or((line.trim_end(), ""));
        let (length, mut message) = (rest.parse().ok().filter(|_| word == "message"), Vec::new());
        let read = read.and_then(|read| {
            let got = lines.by_ref().take(length.unwrap_or(0)).read_to_end(&mut message)?;
            Ok(if (got as u64) < length.unwrap_or(0) { 0 } else { read })
        });
        match (read, word, length) {
            (Err(error), ..)
                if matches!(error.kind(), IoErrorKind::WouldBlock | IoErrorKind::TimedOut) =>
            {
                return shared.fail(
                    peer,
                    ErrorKind::Failed,
                    &format!("has been silent for {} seconds", SILENCE.as_secs()),
                );
            }
            (Err(_) | Ok(0), ..) => {
                return shared.fail(peer, ErrorKind::Failed, "has died, or its connection is lost");
            }
            (.., Some(_)) => shared.record(|news| news.messages[peer].push_back(message)),
            (_, "done", _) => return shared.record(|news| news.is_done[peer] = true),
            (_, "limit", _) => {
                return shared.fail(peer, ErrorKind::Limit, &format!("reports: {rest}"));
            }
            (_, "failed", _) => {
                return shared.fail(peer, ErrorKind::Failed, &format!("reports: {rest}"));
            }
            _ => {}
        }
    }
}

impl Cluster {
    /// Connects to every other process, and from then on watches over them.
    pub(crate) fn join(hosts: Hosts) -> Result<Cluster, Error> {
        let [data, controls] = connect::connect(&hosts)?;
        let (count, own) = (hosts.addresses.len(), hosts.process);
        let unusable =
            |error: std::io::Error| Error::failed(format!("cannot use a connection: {error}"));
        let mut readers = Vec::new();
        for (peer, control) in controls
            .iter()
            .enumerate()
            .filter_map(|(peer, control)| Some((peer, control.as_ref()?)))
        {
            control
                .set_read_timeout(Some(SILENCE))
                .and_then(|()| control.set_write_timeout(Some(SILENCE)))
                .map_err(unusable)?;
            readers.push((peer, control.try_clone().map_err(unusable)?));
        }
        let shared = Arc::new(Shared {
            hosts,
            controls: controls.into_iter().map(|control| control.map(Mutex::new)).collect(),
            news: Mutex::new(News {
                messages: vec![VecDeque::new(); count],
                is_done: (0..count).map(|process| process == own).collect(),
                failure: None,
            }),
            changed: Condvar::new(),
            is_broken: Arc::default(),
        });
        for (peer, control) in readers {
            let shared = Arc::downgrade(&shared);
            std::thread::Builder::new()
                .spawn(move || listen(&shared, peer, control))
                .map_err(unusable)?;
        }
        let beating = Arc::downgrade(&shared);
        let beat = move || {
            while beating.upgrade().map(|shared| shared.broadcast("", &[])).is_some() {
                std::thread::sleep(HEARTBEAT);
            }
        };
        std::thread::Builder::new().spawn(beat).map_err(unusable)?;
        Ok(Cluster { shared, data: Mutex::new(data) })
    }

    /// This process's number.
    pub(crate) fn process(&self) -> usize {
        self.shared.hosts.process
    }

    pub(crate) fn processes(&self) -> usize {
        self.shared.hosts.addresses.len()
    }

    /// Every process's message, in their order. All must call this at the same point of their work.
    pub(crate) fn gather(&self, own: Vec<u8>) -> Result<Vec<Vec<u8>>, Error> {
        self.shared.broadcast(&format!("message {}", own.len()), &own);
        self.shared.record(|news| news.messages[self.process()].push_back(own));
        let mut news = self.shared.wait(|news| news.messages.iter().all(|it| !it.is_empty()))?;
        Ok(news.messages.iter_mut().filter_map(VecDeque::pop_front).collect())
    }

    /// Like [`Cluster::gather`], for as many numbers from each.
    pub(crate) fn gather_numbers(&self, own: &[u64]) -> Result<Vec<Vec<u64>>, Error> {
        let all = self.gather(own.iter().flat_map(|number| number.to_le_bytes()).collect())?;
        if let Some(peer) = all.iter().position(|bytes| bytes.len() != size_of_val(own)) {
            return Err(self.mismatch(peer, OTHER_FACTS));
        }
        let numbers = |bytes: &Vec<u8>| {
            bytes.as_chunks().0.iter().map(|&number| u64::from_le_bytes(number)).collect()
        };
        Ok(all.iter().map(numbers).collect())
    }

    /// Checks that all processes have the same digest. One that has another has `what`.
    pub(crate) fn agree(&self, digest: u64, what: &str) -> Result<(), Error> {
        let other = self.gather_numbers(&[digest])?.iter().position(|theirs| theirs[0] != digest);
        other.map_or(Ok(()), |peer| Err(self.mismatch(peer, what)))
    }

    fn mismatch(&self, peer: usize, what: &str) -> Error {
        Diagnostic::error(format!("{} has {what} than this process", self.shared.hosts.title(peer)))
            .with_hint("every process needs the same arguments and the same files, row for row")
            .into()
    }

    /// The connections for timely, which are in use for as long as `workers` lives.
    pub(crate) fn take_sockets(&self, workers: &Arc<()>) -> Vec<Option<Socket>> {
        let streams =
            std::mem::take(&mut *self.data.lock().unwrap_or_else(PoisonError::into_inner));
        let sockets = streams.into_iter().enumerate();
        sockets
            .map(|(peer, stream)| {
                Some(Socket::new(
                    stream?,
                    peer,
                    Arc::downgrade(&self.shared),
                    Arc::downgrade(workers),
                ))
            })
            .collect()
    }

    /// The flag that is set once a peer is lost.
    pub(crate) fn is_broken(&self) -> Arc<AtomicBool> {
        self.shared.is_broken.clone()
    }

    /// Waits to hear why a peer has stopped.
    pub(crate) fn failure(&self) -> Error {
        let all_done = |news: &News| news.is_done.iter().all(|&is_done| is_done);
        self.shared
            .wait(all_done)
            .err()
            .unwrap_or_else(|| Error::failed("the other processes ended early".to_owned()))
    }

    /// Tells the others how this process ended. It has succeeded only once they all have.
    pub(crate) fn finish<T>(&self, result: Result<T, Error>) -> Result<T, Error> {
        let error = match result {
            Ok(value) => {
                self.shared.broadcast("done", &[]);
                return self
                    .shared
                    .wait(|news| news.is_done.iter().all(|&is_done| is_done))
                    .map(|_| value);
            }
            Err(error) => error,
        };
        let word = if error.kind() == ErrorKind::Limit { "limit" } else { "failed" };
        let cause = error
            .diagnostics()
            .iter()
            .find(|diagnostic| diagnostic.is_error())
            .map_or("", Diagnostic::message);
        self.shared
            .broadcast(&format!("{word} {}", &cause[..cause.floor_char_boundary(2000)]), &[]);
        // Closing a connection with lines unread resets it, and the peer could lose the cause.
        std::thread::sleep(Duration::from_millis(100));
        Err(error)
    }
}
