//! The file that lists the processes of a cluster.

use std::path::Path;

use crate::diagnostic::{Diagnostic, Error, Place};
use crate::facts::{Origin, read_text};

#[derive(Clone, Debug)]
pub(crate) struct Hosts {
    /// Each process's `HOST:PORT`.
    pub(super) addresses: Vec<String>,
    pub(super) process: usize,
}

impl Hosts {
    /// Reads one address a line; blank lines and `#` comments are passed over.
    pub(crate) fn read(
        file: &Path,
        process: usize,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Hosts, Error> {
        let origin = Origin::File(file.to_owned());
        let mut addresses: Vec<String> = Vec::new();
        for (at, line) in read_text(&origin, warnings)?.lines().enumerate() {
            let address = line.split('#').next().unwrap_or("").trim();
            let is_host = |host: &str| {
                !host.is_empty()
                    && !host.contains(|c: char| c.is_whitespace() || c == '/' || c == ',')
            };
            let problem = match address
                .rsplit_once(':')
                .map(|(host, port)| (is_host(host), port.parse::<u16>()))
            {
                _ if address.is_empty() => continue,
                _ if addresses.iter().any(|other| other == address) => {
                    "two processes cannot have one address"
                }
                Some((true, Ok(1..))) => {
                    addresses.push(address.to_owned());
                    continue;
                }
                _ => "expected HOST:PORT, with a port from 1 to 65535",
            };
            return Err(Diagnostic::error(problem)
                .at(Place::new(&origin.to_string(), at + 1, 1).showing(line, 0..line.len()))
                .into());
        }
        if process >= addresses.len() {
            let message = format!(
                "there is no process {process}: `{origin}` lists {}, numbered from 0",
                addresses.len()
            );
            return Err(Error::invalid(message));
        }
        Ok(Hosts { addresses, process })
    }

    /// How a message refers to a process.
    pub(super) fn title(&self, process: usize) -> String {
        format!("process {process} at {}", self.addresses[process])
    }
}
