//! What the page tunes with: a baseline, a history to undo, examples and a fit. The server has one
//! of each, so all its pages show the same, and none of them is in the state file.

use gradus::{Clause, Degree, Model};
use rustc_hash::FxHashMap;
use serde_json::json;

use crate::session::Failure;

use super::Workspace;
use crate::server::response::Object;

use super::history::{self, Direction};
use super::{examples, fit};

pub(in crate::server) struct Tuning {
    /// The version that the baseline is of.
    pub(super) baseline_version: u64,
    /// The factor of each clause at the baseline, by number.
    pub(super) factors: FxHashMap<usize, Degree>,
    pub(super) history: history::History,
    pub(super) examples: Option<examples::Scored>,
    pub(super) fit: Option<fit::Run>,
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
    pub(in crate::server) fn baseline_factor(&self, clause: &Clause) -> Option<Degree> {
        self.factors.get(&clause.number).copied()
    }
}

impl Workspace {
    pub(in crate::server) fn set_baseline(&mut self) -> Result<Object, Failure> {
        self.tuning.factors = take_baseline(&mut self.session.model);

        self.tuning.baseline_version = self.version;
        self.rebase_score();
        self.subscribers.tell_pages();
        self.status()
    }

    pub(in crate::server) fn status(&mut self) -> Result<Object, Failure> {
        let (changes, tuning) = (self.session.model.since_baseline(), &self.tuning);
        self.view(&json!({
            "baseline": tuning.baseline_version,
        "costs": self.json.notation.costs,
            "raised": changes.raised,
            "lowered": changes.lowered,
            "appeared": changes.appeared,
            "gone": changes.gone,
            "undo": tuning.history.next(Direction::Back),
            "redo": tuning.history.next(Direction::Forth),
        }))
    }
}
