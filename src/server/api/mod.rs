//! The routes under `/api`, which `docs/server.md` promises to keep. A file travels as a body, and a
//! relation is named by a parameter, because a grammar's symbols may hold `/` and `.`.

mod commands;
mod events;
mod filter;
mod histogram;
mod paging;
mod tuples;

use std::io::Write;

use axum::Router;
use axum::extract::State;
use axum::routing::{get, post};
use gradus::{Degree, Notation};
use rustc_hash::FxHashSet;
use serde::Deserialize;

use crate::session::Failure;
use crate::session::command::Edit;
use crate::session::json::{clause_name, list, text, texts};

use super::actor::{Actor, Purpose};
use super::request::{Parameters, Upload, title};
use super::response::{Download, Object, Refusal};

use super::workspace::{Action, Workspace};

pub(super) use events::subscribe;

pub(super) fn routes() -> Router<Actor> {
    Router::new()
        .route("/api/command", post(commands::command))
        .route("/api/model", get(model))
        .route("/api/tuples", get(tuples::tuples))
        .route("/api/csv", get(download).post(upload))
        .route("/api/weights", get(download_weights).post(upload_weights).delete(reset_weights))
        .route("/api/events", get(|State(actor)| subscribe(actor, false)))
}

fn describe(space: &mut Workspace) -> Result<Object, Failure> {
    let model = &space.session.model;
    let outputs: FxHashSet<&str> = model.outputs().iter().map(|output| output.name()).collect();
    let (relations, goals, sentences) = (model.relations(), model.goals(), model.sentences());
    let relations = list(&relations, |f, relation| {
        write!(
            f,
            r#"{{"relation":{},"columns":{},"tuples":{},"output":{}}}"#,
            text(relation.name()),
            texts(relation.columns()),
            relation.len(),
            outputs.contains(relation.name())
        )
    });
    space.object(format_args!(
        r#","program":{},"state":{},"grammar":{},"relations":{relations},"goals":{},"sentences":{}{}"#,
        text(&space.name),
        space.has_state,
        model.is_grammar(),
        texts(&goals),
        texts(&sentences), if space.json.notation.costs { r#","costs":true"# } else { "" }
    ))
}

async fn model(State(actor): State<Actor>) -> Result<Object, Refusal> {
    actor.run(Purpose::Query, describe).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Wanted {
    relation: Option<String>,
    goal: Option<String>,
}

/// A download is likely to be opened in a spreadsheet, so it is guarded even under `--exact`.
fn guarded(space: &Workspace) -> Notation {
    if space.json.notation.costs { Notation::costs(false) } else { Notation::degrees(false) }
}

async fn download(
    State(actor): State<Actor>,
    Parameters(wanted): Parameters<Wanted>,
) -> Result<Download, Refusal> {
    let write = move |space: &mut Workspace| match (wanted.relation, wanted.goal) {
        (Some(name), None) => {
            let relation = space.session.model.relation(&name)?;
            Ok(Download {
                bytes: space.collect(|out| relation.write_csv_as(out, guarded(space)))?,
                name,
            })
        }
        (None, Some(goal)) => {
            let answers = space.session.model.query(&goal, None)?;
            let bytes = space.collect(|out| answers.write_csv_as(out, guarded(space)))?;
            Ok(Download { name: "answers".to_owned(), bytes })
        }
        _ => Err(Failure::Command("give either `relation` or `goal`".to_owned())),
    };
    actor.run(Purpose::Query, write).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Facts {
    relation: String,
    name: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Weights {
    name: Option<String>,
}

async fn upload(
    State(actor): State<Actor>,
    Parameters(Facts { relation, name }): Parameters<Facts>,
    action: Action,
    file: Upload,
) -> Result<Object, Refusal> {
    let load = move |space: &mut Workspace| {
        space.update(
            &[Edit::Load { relation, name: title(name), bytes: file.decode()?.into() }],
            action,
        )
    };
    actor.run(Purpose::Update, load).await
}

async fn upload_weights(
    State(actor): State<Actor>,
    Parameters(Weights { name }): Parameters<Weights>,
    action: Action,
    file: Upload,
) -> Result<Object, Refusal> {
    let load = move |space: &mut Workspace| {
        space.update(&[Edit::Weights { name: title(name), bytes: file.decode()?.into() }], action)
    };
    actor.run(Purpose::Update, load).await
}

async fn download_weights(State(actor): State<Actor>) -> Result<Download, Refusal> {
    // A label is an identifier, so it needs neither quotes nor a guard.
    let write = |space: &mut Workspace| {
        space.collect(|out| {
            writeln!(out, "clause,weight")?;
            space.session.model.clauses().iter().try_for_each(|clause| {
                let name = clause_name(clause.number, clause.label.as_deref());
                match clause.precise_factor {
                    factor if space.json.notation.costs && factor > Degree::ZERO => {
                        writeln!(out, "{name},cost({})", Notation::costs(true).spell(factor))
                    }
                    factor => writeln!(out, "{name},{factor}"),
                }
            })
        })
    };
    Ok(Download { name: "weights".to_owned(), bytes: actor.run(Purpose::Query, write).await? })
}

async fn reset_weights(State(actor): State<Actor>, action: Action) -> Result<Object, Refusal> {
    actor.run(Purpose::Update, move |space| space.reset_weights(action)).await
}
