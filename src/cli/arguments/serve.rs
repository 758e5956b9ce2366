//! The arguments of `gradus serve`.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};

use super::Shared;
use super::fit::Wanted;

#[derive(Args)]
pub(crate) struct Serve {
    #[command(flatten)]
    pub(crate) shared: Shared,
    /// Keep the updates in FILE, and start from those that it holds
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Server")]
    pub(crate) state: Option<PathBuf>,
    /// The address to listen on; any but loopback needs a token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1", value_parser = address, help_heading = "Server")]
    pub(crate) host: IpAddr,
    /// The port; 0 is any free one [default: 7480, or any free one if that is taken]
    #[arg(long, value_name = "N", help_heading = "Server")]
    pub(crate) port: Option<u16>,
    /// Require this token of every request [default: $GRADUS_TOKEN]
    #[arg(long, help_heading = "Server")]
    pub(crate) token: Option<String>,
    /// Also answer to this host name; needs a token
    #[arg(long, value_name = "NAME", help_heading = "Server")]
    pub(crate) allow_host: Vec<String>,
    #[command(flatten)]
    pub(crate) wanted: Wanted,
    /// Stop a query after this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds, help_heading = "Limits of a request")]
    pub(crate) query_timeout: Duration,
    /// Stop and undo an update after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds, help_heading = "Limits of a request")]
    pub(crate) update_timeout: Duration,
    /// Refuse a larger body
    #[arg(long, value_name = "BYTES", default_value_t = 16 << 20, help_heading = "Limits of a request")]
    pub(crate) max_body: usize,
    /// Give at most N answers or tuples
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..), help_heading = "Limits of a request")]
    pub(crate) max_answers: u32,
    /// List at most N changes of each update
    #[arg(long, value_name = "N", default_value_t = 1000, help_heading = "Limits of a request")]
    pub(crate) max_changes: usize,
}

fn address(text: &str) -> Result<IpAddr, String> {
    let text = if text == "localhost" { "127.0.0.1" } else { text.trim_matches(['[', ']']) };
    text.parse().map_err(|_| "expected an IP address, such as 127.0.0.1 or ::1".to_owned())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number from 0.001 to 1000000".to_owned())
}
