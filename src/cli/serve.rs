//! `gradus serve`: its arguments, and the one line that says where it listens.

use std::io::Write;
use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};
use gradus::{Cancel, Options};

use crate::server::{Access, Limits, Server, Warnings, Workspace};
use crate::session::{Failure, json};

use super::arguments::{Format, Shared};
use super::printer::Printer;

const TOKEN_VARIABLE: &str = "GRADUS_TOKEN";

#[derive(Args)]
pub(super) struct Serve {
    #[command(flatten)]
    pub(super) shared: Shared,
    /// Keep the updates in FILE, and start from those that it holds
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Server")]
    state: Option<PathBuf>,
    /// The address to listen on; any but loopback needs a token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1", value_parser = address, help_heading = "Server")]
    host: IpAddr,
    /// The port; 0 is any free one [default: 7480, or any free one if that is taken]
    #[arg(long, value_name = "N", help_heading = "Server")]
    port: Option<u16>,
    /// Require this token of every request [default: $GRADUS_TOKEN]
    #[arg(long, help_heading = "Server")]
    token: Option<String>,
    /// Also answer to this host name; needs a token
    #[arg(long, value_name = "NAME", help_heading = "Server")]
    allow_host: Vec<String>,
    /// Stop a query after this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds, help_heading = "Limits of a request")]
    query_timeout: Duration,
    /// Stop and undo an update after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds, help_heading = "Limits of a request")]
    update_timeout: Duration,
    /// Refuse a larger body
    #[arg(long, value_name = "BYTES", default_value_t = 16 << 20, help_heading = "Limits of a request")]
    max_body: usize,
    /// Give at most N answers or tuples
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..), help_heading = "Limits of a request")]
    max_answers: u32,
    /// List at most N changes of each update
    #[arg(long, value_name = "N", default_value_t = 1000, help_heading = "Limits of a request")]
    max_changes: usize,
}

fn address(text: &str) -> Result<IpAddr, String> {
    let text = if text == "localhost" { "127.0.0.1" } else { text.trim_matches(['[', ']']) };
    text.parse().map_err(|_| "expected an IP address, such as 127.0.0.1 or ::1".to_owned())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number from 0.001 to 1000000".to_owned())
}

pub(super) fn serve(
    serve: &Serve,
    options: Options,
    cancel: &Cancel,
    printer: &mut Printer,
) -> Result<(), Failure> {
    let inherited = std::env::var_os(TOKEN_VARIABLE).map(|it| it.to_string_lossy().into_owned());
    let access = Access::new(serve.host, serve.token.clone().or(inherited), &serve.allow_host)?;
    let server = Server::bind(access, serve.port)?;

    let (warnings, console) = (Warnings::default(), printer.console.clone());
    let heard = warnings.clone();
    let options = options.on_warning(move |warning| {
        console.diagnostic(warning);
        heard.add(warning);
    });
    let limits = Limits {
        query_time: serve.query_timeout,
        update_time: serve.update_timeout,
        body_bytes: serve.max_body,
        answers: serve.max_answers as usize,
        changes: serve.max_changes,
    };
    let (program, state) = (&serve.shared.program, serve.state.as_deref());
    let (workspace, notes) =
        Workspace::open(program, &options, state, printer.json(), limits, warnings, cancel)?;
    notes.iter().for_each(|note| printer.console.warning(note));

    server.run(workspace, |url| {
        match printer.format {
            Format::Json => writeln!(printer, r#"{{"ok":true,"url":{}}}"#, json::text(url)),
            _ => writeln!(printer, "{url}"),
        }?;
        printer.flush()?;
        printer.console.note(match state {
            Some(_) => "the model is live at this address; Ctrl-C stops",
            None => {
                "the model is live at this address; Ctrl-C stops, and only --state keeps updates"
            }
        });
        Ok(())
    })
}
