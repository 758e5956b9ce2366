//! `gradus serve`: starts the server, and prints the one line that says where it listens.

use std::io::Write;

use gradus::{Cancel, Options};

use crate::server::{Access, Limits, Server, Warnings, Workspace};
use crate::session::{Failure, json};

use super::arguments::{Format, Serve};
use super::printer::Printer;

const TOKEN_VARIABLE: &str = "GRADUS_TOKEN";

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
    let (mut workspace, notes) =
        Workspace::open(program, &options, state, printer.json(), limits, warnings, cancel)?;
    notes.iter().for_each(|note| printer.console.warning(note));

    if serve.wanted.is_given() {
        workspace.give_examples(&serve.wanted.examples())?;
    }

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
