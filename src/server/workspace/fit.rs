//! One fit at a time, on a thread of its own and a snapshot of the model. The model
//! goes on serving, and gets no weight of the fit until the proposal is applied.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use gradus::{Cancel, Ending, Error, ErrorKind, Fit, FitProgress, Fitting};
use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::Action;
use super::Workspace;
use super::examples::measures;
use crate::server::response::Object;
use crate::server::search::search;
use crate::session::Failure;
use crate::session::json::clause_name;

/// The most points of the loss curve, and the most proposed weights that are listed.
const POINTS: usize = 400;
const LISTED: usize = 50;

/// Steps at even distances, and the last one.
#[derive(Default)]
struct Curve {
    points: Vec<FitProgress>,
    /// The distance is 2 to this power.
    halvings: u32,
}

pub(super) struct Run {
    cancel: Cancel,
    curve: Arc<Mutex<Curve>>,
    thread: Option<JoinHandle<Result<Fit, Error>>>,
    /// What the thread gave, once it has ended.
    result: Option<Result<Fit, String>>,
    /// The version of the snapshot.
    version: u64,
    started: Instant,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(in crate::server) struct FitRequest {
    select: bool,
    holdout: Option<f64>,
    /// Fits only the clauses that this search finds.
    only: Option<String>,
}

fn lock(curve: &Mutex<Curve>) -> MutexGuard<'_, Curve> {
    curve.lock().unwrap_or_else(PoisonError::into_inner)
}

fn refuse<T>(message: &str) -> Result<T, Failure> {
    Err(Failure::Command(message.to_owned()))
}

impl Curve {
    fn add(&mut self, progress: FitProgress) {
        if self.points.len() == POINTS {
            self.halvings += 1;
            self.points.retain(|it| it.step.is_multiple_of(1 << self.halvings));
        }
        self.points.pop_if(|last| !last.step.is_multiple_of(1 << self.halvings));
        self.points.push(progress);
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

impl Run {
    /// `None` while it runs.
    fn result(&mut self) -> Option<&Result<Fit, String>> {
        if let Some(thread) = self.thread.take_if(|thread| thread.is_finished()) {
            self.result = Some(match thread.join() {
                Ok(Err(error)) if error.kind() == ErrorKind::Cancelled => {
                    Err("the fit was stopped before its first step".to_owned())
                }
                Ok(result) => result.map_err(|error| Failure::from(error).summary()),
                Err(_) => Err("the fit's thread failed".to_owned()),
            });
        }
        self.result.as_ref()
    }
}

impl Workspace {
    fn is_fitting(&mut self) -> bool {
        self.tuning.fit.as_mut().is_some_and(|run| run.result().is_none())
    }

    fn fitting(&self, request: &FitRequest) -> Result<Fitting, Failure> {
        let fitting = request.holdout.into_iter().fold(Fitting::new(), Fitting::holdout);
        let fitting = if request.select { fitting.select() } else { fitting };
        let Some(text) = &request.only else { return Ok(fitting) };
        let all = self.session.model.clauses();
        let clauses = search(&all, text);
        if clauses.is_empty() {
            return refuse("the search finds no clause to fit");
        }
        Ok(clauses.iter().fold(fitting, |all, clause| all.only(&clause.number.to_string())))
    }

    pub(in crate::server) fn start_fit(&mut self, request: &FitRequest) -> Result<Object, Failure> {
        if self.is_fitting() {
            return refuse("a fit is already running");
        }
        let Some(examples) = self.tuning.examples.as_ref().map(|it| it.examples.clone()) else {
            return refuse("there are no examples to fit to; upload some, or give --examples");
        };
        let (cancel, curve) = (Cancel::new(), Arc::<Mutex<Curve>>::default());
        let heard = curve.clone();
        let fitting = self.fitting(request)?.cancel_with(&cancel);
        let fitting = fitting.on_progress(move |&progress| lock(&heard).add(progress));
        let snapshot = self.session.model.snapshot()?;
        let builder = thread::Builder::new().name("fit".to_owned()).stack_size(8 << 20);
        let thread = builder.spawn(move || snapshot.fit(&examples, &fitting));
        let thread =
            Some(thread.or_else(|error| refuse(&format!("cannot start the fit: {error}")))?);
        let (version, started) = (self.version, Instant::now());
        self.tuning.fit = Some(Run { cancel, curve, thread, result: None, version, started });
        self.subscribers.tell_pages();
        self.object("")
    }

    fn proposal(&self, fit: &Fit) -> Json {
        let (moved, clauses) = (fit.moved(), self.session.model.clauses());
        let named = clauses.iter().map(|it| (clause_name(it.number, it.label.as_deref()), it));
        let named: FxHashMap<String, _> = named.collect();
        let weights = moved.iter().take(LISTED).map(|it| {
            let clause = named.get(&it.clause);
            json!({
                "name": it.clause,
                "number": clause.map(|it| it.number),
                "text": clause.map(|it| &it.text),
                "before": self.level(it.before),
                "after": self.level(it.after),
            })
        });
        json!({
            "before": fit.before,
            "after": fit.after,
            "steps": fit.steps,
            "is_cut_short": fit.ending != Ending::Finished,
            "solved": fit.solved,
            "held_out": fit.held_out.as_ref().map(|[before, after]| measures(after, Some(before))),
            "underivable": fit.underivable.len(),
            "underivable_example": fit.underivable.first(),
            "unfitted": fit.unfitted,
            "moved": moved.len(),
            "weights": weights.collect::<Json>(),
        })
    }
}

impl Workspace {
    pub(in crate::server) fn show_fit(&mut self) -> Result<Object, Failure> {
        let is_running = self.is_fitting();
        let Some(run) = &self.tuning.fit else { return self.view(&Json::Null) };
        let curve: Json =
            lock(&run.curve).points.iter().map(|it| json!([it.step, it.loss, it.best])).collect();
        let result = run.result.as_ref().map(Result::as_ref);
        self.view(&json!({
            "is_running": is_running,
            "is_stopping": is_running && run.cancel.is_cancelled(),
            "is_outdated": run.version != self.version,
            "seconds": run.started.elapsed().as_secs(),
            "curve": curve,
            "error": result.and_then(Result::err),
            "proposal": result.and_then(Result::ok).map(|fit| self.proposal(fit)),
        }))
    }

    /// The fit then proposes the best weights so far.
    pub(in crate::server) fn stop_fit(&mut self) -> Result<Object, Failure> {
        self.tuning.fit.iter().for_each(|run| run.cancel.cancel());
        self.object("")
    }

    pub(in crate::server) fn discard_fit(&mut self) -> Result<Object, Failure> {
        if self.is_fitting() {
            return refuse("the fit is still running; stop it first");
        }
        self.tuning.fit = None;
        self.subscribers.tell_pages();
        self.object("")
    }

    pub(in crate::server) fn apply_fit(&mut self, action: Action) -> Result<Object, Failure> {
        let Some(Ok(fit)) = self.tuning.fit.as_mut().and_then(Run::result) else {
            return refuse("no fit has proposed weights");
        };
        let update = fit.update();
        let reply = self.act(update, action)?;
        self.tuning.fit = None;
        Ok(reply)
    }
}
