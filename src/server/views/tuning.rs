//! The routes of the baseline, the history, the examples and the fit.

use axum::Router;
use axum::extract::State;
use axum::routing::{get, post};

use crate::server::actor::{Actor, Purpose};
use crate::server::request::{Parameters, Upload, title};
use crate::server::response::{Object, Refusal};
use crate::server::workspace::{Action, Direction, ExamplesRequest, FitRequest, Workspace};
use crate::session::Failure;

pub(super) fn routes() -> Router<Actor> {
    let run = |purpose: Purpose, work: fn(&mut Workspace) -> Result<Object, Failure>| {
        move |State(actor): State<Actor>| async move { actor.run(purpose, work).await }
    };
    let (query, update) = (|work| run(Purpose::Query, work), |work| run(Purpose::Update, work));
    let examples = get(query(Workspace::show_examples)).post(upload_examples);
    let fit = get(query(Workspace::show_fit)).post(start_fit);
    Router::new()
        .route("/view/status", get(query(Workspace::status)))
        .route("/view/baseline", post(update(Workspace::set_baseline)))
        .route("/view/undo", post(update(|space| space.travel(Direction::Back))))
        .route("/view/redo", post(update(|space| space.travel(Direction::Forth))))
        .route("/view/examples", examples.delete(query(Workspace::remove_examples)))
        .route("/view/fit", fit.delete(query(Workspace::discard_fit)))
        .route("/view/fit/stop", post(query(Workspace::stop_fit)))
        .route("/view/fit/apply", post(apply_fit))
}

async fn upload_examples(
    State(actor): State<Actor>,
    Parameters(request): Parameters<ExamplesRequest>,
    file: Upload,
) -> Result<Object, Refusal> {
    let name = title(request.name.clone());
    actor
        .run(Purpose::Update, move |space| space.upload_examples(request, name, file.decode()?))
        .await
}

async fn start_fit(
    State(actor): State<Actor>,
    Parameters(request): Parameters<FitRequest>,
) -> Result<Object, Refusal> {
    actor.run(Purpose::Query, move |space| space.start_fit(&request)).await
}

async fn apply_fit(State(actor): State<Actor>, action: Action) -> Result<Object, Refusal> {
    actor.run(Purpose::Update, move |space| space.apply_fit(action)).await
}
