//! `POST /api/command`: the shell's commands, but for those that name a path on the server or that
//! would leave something open between requests.

use axum::extract::State;
use serde::Deserialize;

use crate::server::actor::{Actor, Purpose};
use crate::server::request::Content;
use crate::server::response::{Object, Refusal};

use crate::server::workspace::{Action, Workspace};
use crate::session::command::{Command, Edit};
use crate::session::{Failure, Reply};

/// The most proofs that one `why` may ask for.
const PROOFS: usize = 100;
/// The length of the longest command.
const COMMAND_BYTES: usize = 2 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Request {
    command: Option<String>,
    commands: Option<Vec<String>>,
    top: Option<usize>,
}

/// Every command is named here, so that a new one is not served until someone has decided to.
fn admit(text: &str) -> Result<Command, String> {
    if text.len() > COMMAND_BYTES {
        return Err(format!("a command may have at most {COMMAND_BYTES} bytes"));
    }
    let command = Command::parse(text).map_err(|failure| failure.summary())?;
    let no_files = |route: &str| format!("a request cannot name a file on the server; use {route}");
    match command {
        Command::Load { .. } => Err(no_files("POST /api/csv")),
        Command::Weights(_) => Err(no_files("POST /api/weights")),
        Command::Save(_) => Err(no_files("GET /api/csv")),
        Command::Begin | Command::Commit | Command::Abort => {
            Err(r#"a transaction is one request: {"commands":["...","..."]}"#.to_owned())
        }
        Command::Quit => Err("only a signal stops the server".to_owned()),
        Command::Why { count, .. } if count > PROOFS => {
            Err(format!("`why` gives at most {PROOFS} proofs"))
        }
        Command::Query(_)
        | Command::Edit(_)
        | Command::Why { .. }
        | Command::WhyNot(_)
        | Command::Sensitivity(_)
        | Command::Holds(_)
        | Command::Clauses
        | Command::Stats
        | Command::Stale
        | Command::Discard
        | Command::Help => Ok(command),
    }
}

fn transaction(texts: &[String]) -> Result<Vec<Edit>, String> {
    let edit = |(at, text): (usize, &String)| match admit(text) {
        Ok(Command::Edit(edit)) => Ok(edit),
        Ok(_) => Err(format!("command {} is not an update, so it must be sent alone", at + 1)),
        Err(complaint) => Err(format!("command {}: {complaint}", at + 1)),
    };
    texts.iter().enumerate().map(edit).collect()
}

/// Cuts a list to its limit, and tells whether that left something out.
fn cut<T>(items: &mut Vec<T>, limit: usize) -> bool {
    let is_long = items.len() > limit;
    items.truncate(limit);
    is_long
}

fn perform(
    space: &mut Workspace,
    command: Command,
    top: usize,
    action: Action,
) -> Result<Object, Failure> {
    let mut reply = match command {
        Command::Query(goal) => Reply::Answers(space.session.model.query(&goal, Some(top + 1))?),
        Command::Edit(Edit::Sentence(words)) => {
            space.update(&[Edit::Sentence(words.clone())], action)?;
            Reply::Parses(space.session.model.parses(&words, 1)?)
        }
        Command::Edit(edit) => return space.update(&[edit], action),
        other => space.session.execute(other)?,
    };
    let is_cut = match &mut reply {
        Reply::Answers(answers) => cut(&mut answers.answers, top),
        Reply::Stale(stale) => cut(stale, top),
        _ => false,
    };
    let more = if is_cut { r#","truncated":true"# } else { "" };
    space.object(format_args!("{}{more}", space.json.members(&reply)))
}

pub(super) async fn command(
    State(actor): State<Actor>,
    action: Action,
    Content(body): Content,
) -> Result<Object, Refusal> {
    let shape = r#"the body must be {"command":"..."} or {"commands":["...","..."]}"#;
    let request: Request = serde_json::from_slice(&body)
        .map_err(|error| Refusal::malformed(format!("{shape}: {error}")))?;
    let top = request.top.unwrap_or(usize::MAX).min(actor.limits.answers);
    match (request.command, request.commands) {
        (Some(text), None) => {
            let command = admit(&text).map_err(Refusal::malformed)?;
            let is_update = matches!(command, Command::Edit(_) | Command::Discard);
            let purpose = if is_update { Purpose::Update } else { Purpose::Query };
            actor.run(purpose, move |space| perform(space, command, top, action)).await
        }
        (None, Some(texts)) => {
            let edits = transaction(&texts).map_err(Refusal::malformed)?;
            actor.run(Purpose::Update, move |space| space.update(&edits, action)).await
        }
        _ => Err(Refusal::malformed(shape)),
    }
}
