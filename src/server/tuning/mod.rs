//! What the page tunes with: a baseline, a history to undo, examples and a fit. The server has one
//! of each, so all its pages show the same, and none of them is in the state file.

mod examples;
mod fit;
mod history;

use axum::Router;
use axum::extract::State;
use axum::routing::{get, post};
use gradus::{Clause, Degree, Model};
use rustc_hash::FxHashMap;
use serde_json::json;

use crate::session::Failure;

use super::actor::{Actor, Purpose};
use super::response::{Object, Refusal};
use super::workspace::Workspace;

use history::Direction;

pub(super) use history::Action;

pub(super) struct Tuning {
    /// The version that the baseline is of.
    baseline_version: u64,
    /// The factor of each clause at the baseline, by number.
    factors: FxHashMap<usize, Degree>,
    history: history::History,
    examples: Option<examples::Scored>,
    fit: Option<fit::Run>,
}

pub(super) fn routes() -> Router<Actor> {
    Router::new()
        .route("/view/status", get(status))
        .route("/view/baseline", post(set_baseline))
        .route("/view/undo", post(|State(actor)| travel(actor, Direction::Back)))
        .route("/view/redo", post(|State(actor)| travel(actor, Direction::Forth)))
        .route(
            "/view/examples",
            get(examples::show).post(examples::upload).delete(examples::remove),
        )
        .route("/view/fit", get(fit::show).post(fit::start).delete(fit::discard))
        .route("/view/fit/stop", post(fit::stop))
        .route("/view/fit/apply", post(fit::apply))
}

fn take_baseline(model: &mut Model) -> FxHashMap<usize, Degree> {
    model.set_baseline();
    model.clauses().iter().map(|it| (it.number, it.precise_factor)).collect()
}

impl Tuning {
    pub(super) fn new(model: &mut Model) -> Tuning {
        let (baseline_version, history, examples, fit) = Default::default();
        Tuning { baseline_version, factors: take_baseline(model), history, examples, fit }
    }

    /// The factor that a clause had at the baseline; `None` if it was added later.
    pub(super) fn baseline_factor(&self, clause: &Clause) -> Option<Degree> {
        self.factors.get(&clause.number).copied()
    }
}

fn describe(space: &mut Workspace) -> Result<Object, Failure> {
    let (changes, tuning) = (space.session.model.since_baseline(), &space.tuning);
    space.view(&json!({
        "baseline": tuning.baseline_version,
    "costs": space.json.notation.costs,
        "raised": changes.raised,
        "lowered": changes.lowered,
        "appeared": changes.appeared,
        "gone": changes.gone,
        "undo": tuning.history.next(Direction::Back),
        "redo": tuning.history.next(Direction::Forth),
    }))
}

async fn status(State(actor): State<Actor>) -> Result<Object, Refusal> {
    actor.run(Purpose::Query, describe).await
}

async fn set_baseline(State(actor): State<Actor>) -> Result<Object, Refusal> {
    let set = |space: &mut Workspace| {
        space.tuning.factors = take_baseline(&mut space.session.model);

        space.tuning.baseline_version = space.version;
        space.rebase_score();
        space.subscribers.tell_pages();
        describe(space)
    };
    actor.run(Purpose::Update, set).await
}

async fn travel(actor: Actor, direction: Direction) -> Result<Object, Refusal> {
    actor.run(Purpose::Update, move |space| space.travel(direction)).await
}
