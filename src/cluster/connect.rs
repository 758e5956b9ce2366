//! Opens the connections of a cluster. Each process calls those before it and is called by those
//! after it, so they may start in any order.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use crate::diagnostic::Error;

use super::Hosts;

/// How long a process waits for the others to start.
const PATIENCE: Duration = Duration::from_secs(20);
const RETRY: Duration = Duration::from_millis(10);
/// How long one attempt to connect, or to hear a caller's greeting, may take.
const ATTEMPT: Duration = Duration::from_secs(2);
const GREETING_BYTES: usize = 64;
/// The crate's version, and that of what the processes tell each other.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+2");

/// By process: the connection for rows, and the one for control.
type Connections = [Vec<Option<TcpStream>>; 2];

struct Connecting<'a> {
    hosts: &'a Hosts,
    connections: Connections,
    /// Why the last call to each process failed.
    refusals: Vec<Option<io::Error>>,
}

pub(super) fn connect(hosts: &Hosts) -> Result<Connections, Error> {
    let own = &hosts.addresses[hosts.process];
    let listener = TcpListener::bind(own)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    let listener =
        listener.map_err(|error| Error::failed(format!("cannot listen on {own}: {error}")))?;
    let mut state = Connecting {
        hosts,
        connections: [(); 2].map(|()| hosts.addresses.iter().map(|_| None).collect()),
        refusals: hosts.addresses.iter().map(|_| None).collect(),
    };
    let deadline = Instant::now() + PATIENCE;
    while let Some(peer) = state.missing() {
        if Instant::now() > deadline {
            let cause =
                state.refusals[peer].as_ref().map_or(String::new(), |error| format!(" ({error})"));
            return Err(Error::failed(format!(
                "{} did not appear within {} seconds{cause}",
                hosts.title(peer),
                PATIENCE.as_secs()
            )));
        }
        if peer < hosts.process {
            state.refusals[peer] = state.call(peer).err();
        }
        match listener.accept() {
            Ok((stream, _)) => state.answer(stream)?,
            Err(_) => std::thread::sleep(RETRY),
        }
    }
    Ok(state.connections)
}

impl Connecting<'_> {
    fn missing(&self) -> Option<usize> {
        let others =
            (0..self.hosts.addresses.len()).filter(|&process| process != self.hosts.process);
        others
            .into_iter()
            .find(|&process| self.connections.iter().any(|kind| kind[process].is_none()))
    }

    fn call(&mut self, peer: usize) -> io::Result<()> {
        for (kind, connections) in self
            .connections
            .iter_mut()
            .enumerate()
            .filter(|(_, connections)| connections[peer].is_none())
        {
            let mut result = Err(io::Error::other("the name has no address"));
            for address in self.hosts.addresses[peer].to_socket_addrs()?.take(3) {
                result = result.or_else(|_| TcpStream::connect_timeout(&address, ATTEMPT));
            }
            let mut stream = result?;
            let greeting = format!(
                "gradus {} {} {} {kind}",
                VERSION,
                self.hosts.addresses.len(),
                self.hosts.process
            );
            stream.set_nodelay(true)?;
            stream.write_all(format!("{greeting:GREETING_BYTES$}").as_bytes())?;
            connections[peer] = Some(stream);
        }
        Ok(())
    }

    /// Takes a call. One that is not from a Gradus process is dropped.
    fn answer(&mut self, mut stream: TcpStream) -> Result<(), Error> {
        let mut bytes = [0; GREETING_BYTES];
        let mut hear = || {
            stream.set_nonblocking(false)?;
            stream.set_nodelay(true)?;
            stream.set_read_timeout(Some(ATTEMPT))?;
            stream.read_exact(&mut bytes)?;
            stream.set_read_timeout(None)
        };
        let greeting =
            hear().map(|()| String::from_utf8_lossy(&bytes).into_owned()).unwrap_or_default();
        let ["gradus", version, count, peer, kind] =
            greeting.split_whitespace().collect::<Vec<&str>>()[..]
        else {
            return Ok(());
        };
        let (Ok(count), Ok(peer), Ok(kind @ 0..2)) =
            (count.parse::<usize>(), peer.parse::<usize>(), kind.parse::<usize>())
        else {
            return Ok(());
        };
        let problem = if version != VERSION {
            format!("runs version {version} of Gradus, and this process {VERSION}")
        } else if count != self.hosts.addresses.len()
            || !(self.hosts.process + 1..count).contains(&peer)
        {
            "has another list of hosts".to_owned()
        } else if self.connections[kind][peer].replace(stream).is_some() {
            "was started twice".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::invalid(format!("process {peer} {problem}")))
    }
}
