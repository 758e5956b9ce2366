//! The shell: a live model that takes its commands from a terminal or a pipe.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::process::ExitCode;

use gradus::{Cancel, Options};
use rustyline::error::ReadlineError;

use crate::session::{Failure, Reply, Session, command, json};

use super::arguments::{Format, Live};
use super::editor::LineEditor;
use super::printer::{Printer, Style, count};

/// How one command went.
#[derive(PartialEq)]
enum Outcome {
    Done,
    Failed,
    Quit,
}

pub(super) fn shell(
    live: &Live,
    options: &Options,
    cancel: &Cancel,
    printer: &mut Printer,
) -> Result<ExitCode, Failure> {
    let (mut session, warnings) =
        Session::open(&live.shared.program, options, live.state.as_deref(), |_| {})?;
    warnings.iter().for_each(|warning| printer.console.warning(warning));
    (session.max_changes, session.notation) =
        (live.shared.max_changes(live.max_changes), live.shared.notation());
    session.is_interactive =
        io::stdin().is_terminal() && io::stdout().is_terminal() && printer.format != Format::Json;
    let mut is_clean = if session.is_interactive {
        run_interactive(&mut session, cancel, printer).map(|()| true)?
    } else {
        run_piped(&mut session, printer)?
    };
    if let Some(updates) = session.pending() {
        printer.console.failure(&Failure::Command(format!(
            "the open transaction was never committed; discarded {}",
            count(updates, "update")
        )));
        is_clean = session.is_interactive;
    }
    Ok(if is_clean { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Answers one command. Only a lost output or a lost model ends the shell.
fn answer(result: Result<Reply, Failure>, printer: &mut Printer) -> Result<Outcome, Failure> {
    let outcome = match result {
        Ok(reply) => printer
            .reply(&reply)
            .map(|()| if matches!(reply, Reply::Quit) { Outcome::Quit } else { Outcome::Done })?,
        Err(failure) if failure.is_fatal() => return Err(failure),
        Err(failure) if printer.format == Format::Json => {
            writeln!(printer, "{}", json::failure(&failure)).map(|()| Outcome::Failed)?
        }
        Err(failure) => {
            printer.console.failure(&failure);
            Outcome::Failed
        }
    };
    printer.flush()?;
    Ok(outcome)
}

/// Lines that end in LF, CRLF or CR. Each is passed on at once, with no look at what follows.
struct Lines<R> {
    bytes: io::Bytes<R>,
    follows_return: bool,
}

impl<R: BufRead> Lines<R> {
    /// Appends the next line, with LF for its end, and tells whether there was one.
    fn read(&mut self, text: &mut Vec<u8>) -> io::Result<bool> {
        let start = text.len();
        while let Some(byte) = self.bytes.next().transpose()? {
            let follows_return = std::mem::replace(&mut self.follows_return, byte == b'\r');
            match byte {
                b'\n' if follows_return => {}
                b'\n' | b'\r' => {
                    text.push(b'\n');
                    break;
                }
                _ => text.push(byte),
            }
        }
        Ok(text.len() > start)
    }
}

/// Takes commands from a pipe, and tells whether all succeeded.
fn run_piped(session: &mut Session, printer: &mut Printer) -> Result<bool, Failure> {
    let mut lines = Lines { bytes: io::stdin().lock().bytes(), follows_return: false };
    let (mut bytes, mut is_clean) = (Vec::new(), true);
    loop {
        let start = bytes.len();
        let has_line = lines
            .read(&mut bytes)
            .map_err(|error| Failure::Command(format!("cannot read the commands: {error}")))?;
        // No command continues with a goal, so one that lacked its end is not allowed to swallow it.
        if start > 0 && bytes[start..].trim_ascii_start().starts_with(b"?-") {
            let unfinished: Vec<u8> = bytes.drain(..start).collect();
            is_clean &= answer(session.run(&String::from_utf8_lossy(&unfinished)), printer)?
                == Outcome::Done;
        }
        let result = match std::str::from_utf8(&bytes) {
            Ok(text) if command::is_blank(text) && !has_line => return Ok(is_clean),
            Ok(text) if command::is_blank(text) => None,
            Ok(text) if !command::is_complete(text) && has_line => continue,
            Ok(text) => Some(session.run(text)),
            Err(_) if matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) => {
                return Err(Failure::Command(
                    "the commands are in UTF-16; save them as UTF-8".to_owned(),
                ));
            }
            Err(_) => Some(Err(session
                .fail_transaction(Failure::Command("this command is not valid UTF-8".to_owned())))),
        };
        bytes.clear();
        match result.map(|result| answer(result, printer)).transpose()? {
            Some(Outcome::Quit) => return Ok(is_clean),
            outcome => is_clean &= outcome != Some(Outcome::Failed),
        }
    }
}

/// Takes commands from a person. Ctrl-C stops the command in hand, and Ctrl-D the shell.
fn run_interactive(
    session: &mut Session,
    cancel: &Cancel,
    printer: &mut Printer,
) -> Result<(), Failure> {
    let unusable = |error: &dyn std::error::Error| {
        Failure::Command(format!("cannot use the terminal: {error}"))
    };
    // The editor takes the interrupt signal when it is made, so our handler must come after it.
    let mut editor = LineEditor::new().map_err(|error| unusable(&error))?;
    let interrupt = cancel.clone();
    ctrlc::set_handler(move || interrupt.cancel()).map_err(|error| unusable(&error))?;
    printer.cancel = cancel.clone();
    let tuples = count(session.model.stats().tuples, "tuple");
    printer.remark(
        Style::DIM,
        &format!("Gradus {}: {tuples}. `help` lists the commands.", env!("CARGO_PKG_VERSION")),
    )?;
    printer.flush()?;
    loop {
        let text = match editor.read(
            if session.pending().is_some() { "gradus*> " } else { "gradus> " },
            &session.model,
        ) {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(unusable(&error)),
        };
        let commands = command::split_lines(&text);
        // Within a paste, nobody sees a refusal in time to hold back the `commit`.
        session.is_interactive = commands.len() < 2;
        let outcome = run_entered(session, &commands, cancel, printer)?;
        session.is_interactive = true;
        if outcome == Outcome::Quit {
            return Ok(());
        }
    }
}

/// Runs the commands that were entered together. Ctrl-C also drops those that wait.
fn run_entered(
    session: &mut Session,
    commands: &[&str],
    cancel: &Cancel,
    printer: &mut Printer,
) -> Result<Outcome, Failure> {
    cancel.reset();
    for command in commands {
        let result = session.run(command);
        let is_interrupted = cancel.is_cancelled();
        // An update that ended just before Ctrl-C has been applied, and must be reported.
        cancel.reset();
        match answer(result, printer) {
            Ok(Outcome::Quit) => return Ok(Outcome::Quit),
            Err(Failure::Output(_)) if cancel.is_cancelled() => {
                printer.flush()?;
                printer.console.note("\nthe listing was stopped");
            }
            other => _ = other?,
        }
        if is_interrupted || cancel.is_cancelled() {
            return Ok(Outcome::Failed);
        }
    }
    Ok(Outcome::Done)
}
