//! The search for weights, whatever its loss: which clauses are free, when to stop, and the best so far.

mod lbfgs;
mod prior;

use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::check::program::{Checked, RelationId};
use crate::database::{Cancel, Draft};
use crate::diagnostic::{Error, ErrorKind};
use crate::value::degree::Degree;
use crate::value::spell_atom;
use crate::value::word::Word;

use super::influence::Numbers;
use super::outcome::{Ending, Fit, Weight};
use super::settings::{FitProgress, Fitting};

pub(super) use lbfgs::minimise;
pub(super) use prior::Prior;

/// How long a selection goes on unless it is told.
const SELECTION_TIME: Duration = Duration::from_secs(60);
/// The most steps of a descent on a loss that is cheap to evaluate.
const STEPS: usize = 200;

/// The sum of some examples' losses.
#[derive(Clone, Copy, Default)]
pub(super) struct Loss {
    pub(super) sum: f64,
    pub(super) count: usize,
}

pub(super) struct Search<'a> {
    pub(super) settings: &'a Fitting,
    pub(super) rng: Rng,
    /// The numbers of the free clauses, in order. A list of weights has one for each of these.
    pub(super) free: Vec<usize>,
    pub(super) start: Vec<Degree>,
    pub(super) best: Vec<Degree>,
    /// What the best weights are judged by: the sum of the losses, and any penalty.
    pub(super) least: f64,
    /// The number of each of the fit's weights.
    numbers: Vec<usize>,
    pub(super) fit: Fit,
    cancel: Cancel,
    pub(super) deadline: Option<Instant>,
}

fn logarithms(weights: &[Degree]) -> Vec<f64> {
    weights.iter().map(|weight| -weight.cost()).collect()
}

impl<'a> Search<'a> {
    pub(super) fn new(draft: &Draft<'_>, settings: &'a Fitting) -> Result<Search<'a>, Error> {
        let program = &draft.program;
        let named = settings.only.iter().map(|clause| program.find_clause(clause));
        let only: Numbers = named
            .collect::<Result<Vec<_>, _>>()?
            .iter()
            .filter_map(|id| program.clauses[id].number)
            .collect();
        let mut all: Vec<(usize, Weight)> = Vec::new();
        for (id, clause) in &program.clauses {
            let before = draft.weights[id];
            let weight = || Weight { clause: clause.name(), before, after: before };
            all.extend(clause.number.map(|number| (number, weight())));
        }
        all.sort_by_key(|&(number, _)| number);
        let is_free = |(number, _): &&(usize, Weight)| only.is_empty() || only.contains(number);
        let (free, start): (_, Vec<Degree>) =
            all.iter().filter(is_free).map(|(number, it)| (*number, it.before)).unzip();
        let (numbers, weights) = all.into_iter().unzip();
        let limit = settings.time_limit.or(settings.selects.then_some(SELECTION_TIME));
        let fit = Fit {
            before: f64::NAN,
            after: f64::NAN,
            steps: 0,
            ending: Ending::Finished,
            solved: settings.selects.then_some(false),
            weights,
            held_out: None,
            underivable: Vec::new(),
            unfitted: Vec::new(),
        };
        Ok(Search {
            settings,
            rng: Rng::with_seed(settings.seed),
            free,
            best: start.clone(),
            start,
            least: f64::INFINITY,
            numbers,
            fit,
            cancel: draft.options.cancel.clone(),
            deadline: limit.and_then(|limit| Instant::now().checked_add(limit)),
        })
    }

    /// Leaves all other clauses as they are. This comes before the first step.
    pub(super) fn keep_free(&mut self, kept: &Numbers) {
        let all = self.free.iter().copied().zip(self.start.iter().copied());
        (self.free, self.start) = all.filter(|(number, _)| kept.contains(number)).unzip();
        self.best = self.start.clone();
    }

    /// The place of a clause among the free ones.
    pub(super) fn place(&self, number: usize) -> Option<usize> {
        self.free.binary_search(&number).ok()
    }

    pub(super) fn name(&self, number: usize) -> &str {
        &self.fit.weights[self.numbers.partition_point(|&other| other < number)].clause
    }

    pub(super) fn note_underivable(
        &mut self,
        draft: &Draft<'_>,
        tuples: &[(RelationId, Vec<Word>)],
    ) {
        let spell = |(id, tuple): &(RelationId, Vec<Word>)| {
            spell_atom(&draft.program.relation(*id).name, &draft.dictionary.values(tuple))
        };
        self.fit.underivable = tuples.iter().map(spell).collect();
    }

    /// Fails as a cancelled computation does, once the search is to end. [`Search::finish`] takes that.
    pub(super) fn check(&self) -> Result<(), Error> {
        match self.cancel.is_cancelled() || self.deadline.is_some_and(|it| Instant::now() >= it) {
            true => Err(Error::cancelled()),
            false => Ok(()),
        }
    }

    /// Notes a step, the first of which has the starting weights. Keeps its weights, and tells so,
    /// if `objective` is no greater than any before.
    pub(super) fn record(&mut self, weights: &[Degree], loss: Loss, objective: f64) -> bool {
        let (loss, is_first) = (loss.sum / loss.count.max(1) as f64, self.fit.before.is_nan());
        let is_best = is_first || objective <= self.least;
        if is_best {
            (self.best, self.least, self.fit.after) = (weights.to_vec(), objective, loss);
        }
        if is_first {
            self.fit.before = loss
        } else {
            self.fit.steps += 1
        }
        if let Some(listener) = &self.settings.on_progress {
            listener(&FitProgress { step: self.fit.steps, loss, best: self.fit.after });
        }
        is_best
    }

    /// The pull towards the starting weights, of this strength unless the settings have another.
    pub(super) fn prior(&self, strength: f64) -> Prior {
        Prior::new(&self.start, self.settings.prior.unwrap_or(strength))
    }

    /// The prior for so many ranks, which without one have no best scale. It is weaker where few
    /// clauses have many examples, and clauses that differ only in their constants move together.
    pub(super) fn prior_for_ranks(&self, count: usize, program: &Checked) -> Prior {
        let strength = (self.free.len() as f64 / count as f64).min(1.0);
        self.prior(strength).with_families(program, &self.free)
    }

    /// Descends on a loss that is cheap to evaluate. Given the logarithm of each free weight, `loss`
    /// also returns its slope for each.
    pub(super) fn descend(
        &mut self,
        prior: &Prior,
        mut loss: impl FnMut(&[f64]) -> (Loss, Vec<f64>),
    ) -> Result<(), Error> {
        let (start, origin) = (self.start.clone(), prior.origin());
        let first = loss(&logarithms(&start)).0;
        self.record(&start, first, first.sum);
        self.descend_from(origin, prior, loss)
    }

    /// Goes on with a descent from another point.
    pub(super) fn descend_from(
        &mut self,
        point: Vec<f64>,
        prior: &Prior,
        mut loss: impl FnMut(&[f64]) -> (Loss, Vec<f64>),
    ) -> Result<(), Error> {
        self.check()?;
        let bounds = prior.bounds(&point, f64::INFINITY);
        let objective = |point: &[f64]| {
            let weights = prior.weights(point);
            let (loss, slopes) = loss(&logarithms(&weights));
            let objective = loss.sum + prior.penalty(point);
            self.record(&weights, loss, objective);
            self.check().map(|()| (objective, prior.gradient(point, slopes)))
        };
        minimise(objective, point, &bounds, STEPS).map(drop)
    }

    /// The fit, given how its search ended.
    pub(super) fn finish(mut self, outcome: Result<(), Error>) -> Result<Fit, Error> {
        self.fit.ending = match outcome {
            Ok(()) => Ending::Finished,
            Err(error) if error.kind() != ErrorKind::Cancelled || self.fit.before.is_nan() => {
                return Err(error);
            }
            Err(_) if self.cancel.is_cancelled() => Ending::Cancelled,
            Err(_) => Ending::OutOfTime,
        };
        for (number, weight) in self.numbers.iter().zip(&mut self.fit.weights) {
            weight.after =
                self.free.binary_search(number).map_or(weight.before, |at| self.best[at]);
        }
        Ok(self.fit)
    }
}
