//! Several processes that compute one model: finding each other, and noticing when one is lost.
//!
//! Each pair of processes has two TCP connections. Timely gets one for its rows and its progress.
//! The other carries lines of text: what each process was given, a heartbeat, and how it ended.
//! Neither is authenticated or encrypted.

mod connect;
mod hosts;
mod socket;

use std::io::{BufRead, BufReader, ErrorKind as IoErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use crate::diagnostic::{Diagnostic, Error, ErrorKind};

pub(crate) use hosts::Hosts;
pub(crate) use socket::Socket;

const HEARTBEAT: Duration = Duration::from_secs(1);
/// A peer that has sent nothing for this long is given up.
const SILENCE: Duration = Duration::from_secs(12);
const LONGEST_LINE: u64 = 1 << 16;

/// What a process was given, in parts that must be equal everywhere.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Fingerprint {
    pub(crate) program: u64,
    pub(crate) facts: u64,
}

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
    ready: Vec<Option<(Fingerprint, usize)>>,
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
    fn broadcast(&self, line: &str) {
        for control in self.controls.iter().flatten() {
            let _ = control
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .write_all(format!("{line}\n").as_bytes());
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
        let numbers: Vec<u64> = rest.split(' ').map_while(|number| number.parse().ok()).collect();
        match (read, word, numbers.as_slice()) {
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
            (_, "ready", &[program, facts, workers]) => shared.record(|news| {
                news.ready[peer] = Some((Fingerprint { program, facts }, workers as usize))
            }),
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
                .and_then(|()| control.set_write_timeout(Some(HEARTBEAT)))
                .map_err(unusable)?;
            readers.push((peer, control.try_clone().map_err(unusable)?));
        }
        let shared = Arc::new(Shared {
            hosts,
            controls: controls.into_iter().map(|control| control.map(Mutex::new)).collect(),
            news: Mutex::new(News {
                ready: vec![None; count],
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
            while beating.upgrade().map(|shared| shared.broadcast("")).is_some() {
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

    /// Checks that all processes were given the same, and returns the number of workers for each:
    /// the least that any of them asks for.
    pub(crate) fn agree(&self, own: Fingerprint, workers: usize) -> Result<usize, Error> {
        self.shared.record(|news| news.ready[self.process()] = Some((own, workers)));
        self.shared.broadcast(&format!("ready {} {} {workers}", own.program, own.facts));
        let ready = self.shared.wait(|news| news.ready.iter().all(Option::is_some))?.ready.clone();
        if let Some((peer, (other, _))) =
            ready.iter().flatten().enumerate().find(|(_, (other, _))| *other != own)
        {
            let what = if other.program == own.program {
                "other facts"
            } else {
                "another program, or other weights or settings"
            };
            let error = Diagnostic::error(format!(
                "{} has {what} than this process",
                self.shared.hosts.title(peer)
            ));
            return Err(error
                .with_hint("every process needs the same arguments and the same files, row for row")
                .into());
        }
        Ok(ready.iter().flatten().map(|&(_, workers)| workers).min().unwrap_or(workers).max(1))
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
                self.shared.broadcast("done");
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
        self.shared.broadcast(&format!("{word} {}", &cause[..cause.floor_char_boundary(2000)]));
        // Closing a connection with lines unread resets it, and the peer could lose the cause.
        std::thread::sleep(Duration::from_millis(100));
        Err(error)
    }
}
