//! A connection as timely sees it: one that never reports an error.
//!
//! Timely's threads panic when a connection fails, and take the workers with them. Here a failure
//! goes to the cluster instead, which ends the job with a message that names the peer.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Weak;
use std::time::{Duration, Instant};

use timely::communication::allocator::zero_copy::stream::Stream;

use crate::diagnostic::ErrorKind;

use super::Shared;

/// How long the control connection has to explain why this one ended.
const GRACE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(100);

pub(crate) struct Socket {
    stream: TcpStream,
    peer: usize,
    cluster: Weak<Shared>,
    workers: Weak<()>,
}

impl Socket {
    pub(super) fn new(
        stream: TcpStream,
        peer: usize,
        cluster: Weak<Shared>,
        workers: Weak<()>,
    ) -> Socket {
        Socket { stream, peer, cluster, workers }
    }

    /// Ends the reading thread without a message, once no worker can be harmed by that.
    fn leave(&self) -> ! {
        let since = Instant::now();
        while self.workers.strong_count() > 0 {
            std::thread::sleep(POLL);
            if let Some(cluster) = self
                .cluster
                .upgrade()
                .filter(|cluster| since.elapsed() > GRACE && !cluster.news().is_done[self.peer])
            {
                cluster.fail(self.peer, ErrorKind::Failed, "has lost its connection");
            }
        }
        std::panic::resume_unwind(Box::new(()))
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.stream.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) | Err(_) => self.leave(),
                read => return read,
            }
        }
    }
}

/// What cannot be written is dropped; the reading side meets the same failure and reports it.
impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.stream.write_all(bytes).is_err() {
            self.shutdown(Shutdown::Both)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Socket {
    fn try_clone(&self) -> io::Result<Socket> {
        Ok(Socket::new(
            self.stream.try_clone()?,
            self.peer,
            self.cluster.clone(),
            self.workers.clone(),
        ))
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.stream.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.stream.shutdown(how).or(Ok(()))
    }
}
