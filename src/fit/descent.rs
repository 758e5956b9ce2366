//! Fits factors on a live model, by a trust-region method.
//!
//! The witnesses give a tape that is exact as long as the best proofs stay the best. The loss is
//! minimised on that tape, near the present weights, and one update of the model tells whether the
//! true loss fell too. Where no factor can lower a degree, the tape also keeps the proofs of earlier
//! steps and takes their maximum, so that it learns where one proof overtakes another.

use crate::database::{Database, Draft, View};
use crate::dataflow::Table;
use crate::diagnostic::{Error, ErrorKind};
use crate::value::degree::Degree;

use super::contests::Contests;
use super::influence::{self, Numbers};
use super::loss::{Criterion, Field, on_tape};
use super::score;
use super::search::{Loss, Prior, Search, minimise};
use super::slopes::{Leaf, Op, Operand, Tape, Tracer};
use super::wanted::{Target, Wanted};

/// The most updates of one descent, and the most steps on the tape between two of them.
const UPDATES: usize = 100;
const STEPS: usize = 50;
/// How far a logarithm may move in one update, at first and at most.
const RADIUS: f64 = 2.0;
/// A descent ends when the tape promises less than this share of the loss.
const IDLE_GAIN: f64 = 1e-6;
/// A mean loss that is as good as none.
const NEGLIGIBLE: f64 = 1e-12;
/// The most descents from random weights, and the work for them all, in updates times tuples.
const JUMPS: usize = 12;
const JUMP_WORK: u64 = 3_000_000;
/// Weights from a jump replace the best only if they are better by this factor.
const JUMP_MARGIN: f64 = 1.001;
/// Earlier proofs are dropped once the tape is this long, and three times what one trace writes.
const LONG_TAPE: usize = 100_000;
/// A negated atom of degree 1 leaves no proof to learn from, so factors then stay this far below.
const HEADROOM: f64 = 1e-6;

/// The tuples of a relation that the loss has looked at, numbered by their rows.
struct Watched<'a> {
    target: &'a Target,
    tuples: Table,
    operands: Vec<Operand>,
    criterion: Criterion,
}

struct Descent<'a, 's> {
    search: &'a mut Search<'s>,
    wanted: &'a Wanted,
    model: Database,
    prior: Prior,
    watched: Vec<Watched<'a>>,
    tape: Tape,
    /// What the first trace onto the tape wrote.
    first_trace: usize,
    is_monotone: bool,
    /// Whether each free clause has been seen to give a slope.
    has_slope: Vec<bool>,
    margin: f64,
}

impl<'a> Watched<'a> {
    fn new(target: &'a Target) -> Watched<'a> {
        let mut tuples = Table::new(target.arity, 0);
        let listed = target.listed().filter(|_| target.ranked.is_empty());
        let degrees = listed.map(|(tuple, degree)| (tuples.entry(tuple), degree.get()).1).collect();
        Watched { target, tuples, operands: Vec::new(), criterion: Criterion::Squares(degrees) }
    }

    /// Takes in the model's new tuples, and returns its loss.
    fn observe(&mut self, wanted: &Wanted, model: &Database) -> Loss {
        let (target, tuples) = (self.target, &mut self.tuples);
        wanted.unlisted(target, model).for_each(|(tuple, _)| _ = tuples.entry(tuple));
        if !target.ranked.is_empty() {
            let mut fields = Vec::new();
            for contests in Contests::of(target) {
                let all = model.tuples(model.table(target.relation)).map(|(it, _)| (it, it));
                for (at, entries) in contests.gather(all).into_iter().enumerate() {
                    let items = entries.into_iter().map(|(value, it)| (value, tuples.entry(it).0));
                    fields.extend(Field::of(contests.judge(at, items)));
                }
            }
            self.criterion =
                Criterion::Ranks(fields, target.positive().count() * target.ranked.len());
        }
        self.operands.resize(tuples.rows().len(), Operand::ABSENT);
        let items = tuples.rows().map(|row| -target.found(model, tuples.tuple(row)).cost());
        self.criterion.judge(&items.collect::<Vec<f64>>()).0
    }
}

pub(super) fn fit(
    draft: &Draft<'_>,
    wanted: &Wanted,
    search: &mut Search<'_>,
) -> Result<(), Error> {
    let free: Numbers = search.free.iter().copied().collect();
    let hidden = &influence::beneath_lookups(&draft.program, &wanted.relations()) & &free;
    let mut prior = match wanted.is_ranked() {
        true => search.prior_for_ranks(wanted.len(), &draft.program),
        false => search.prior(0.0),
    };
    prior.ceiling = if hidden.is_empty() { 0.0 } else { -HEADROOM };
    let mut descent = Descent {
        model: score::live_model(draft, wanted)?,
        watched: wanted.targets.iter().map(Watched::new).collect(),
        tape: Tape::default(),
        first_trace: 0,
        is_monotone: hidden.is_empty(),
        has_slope: vec![false; free.len()],
        margin: 1.0,
        search,
        wanted,
        prior,
    };
    let (start, loss) = (descent.search.start.clone(), descent.observe());
    descent.search.record(&start, loss, loss.sum);
    let underivable = influence::underivable(draft, wanted, &free, Some(&descent.model))?;
    descent.search.note_underivable(draft, &underivable);
    descent.run(underivable.len())?;

    let Descent { search, has_slope, .. } = descent;
    let flat = search.free.iter().zip(has_slope).filter(|(it, has)| !has && hidden.contains(it));
    search.fit.unfitted = flat.map(|(&number, _)| search.name(number).to_owned()).collect();
    Ok(())
}

impl Descent<'_, '_> {
    fn run(&mut self, underivable: usize) -> Result<(), Error> {
        self.descend(self.prior.origin())?;
        self.margin = JUMP_MARGIN;
        let (count, first) = (self.search.free.len(), self.search.best.clone());
        // A tuple that is absent has no proof to learn from, and one whose parts add up to 1 no slope.
        for factor in [1.0, 0.5, 0.1] {
            let (mut absent, mut is_saturated) = (0, false);
            for target in &self.wanted.targets {
                for (_, wanted, found) in self.wanted.outcomes(target, &self.model) {
                    absent += usize::from(found.is_zero() && wanted.is_positive());
                    is_saturated |= found > wanted && found >= Degree::new(1.0 - HEADROOM);
                }
            }
            let may_appear = absent > underivable && (factor == 1.0 || !self.is_monotone);
            if may_appear || (is_saturated && factor < 1.0) {
                self.descend(self.prior.point(&vec![Degree::new(factor); count]))?;
            }
        }
        if self.wanted.is_ranked() && self.prior.penalty(&self.prior.level()) < self.search.least {
            self.descend(self.prior.level())?;
        }
        let size = self.model.engine.tuples() + 10 * count as u64;
        let affordable = (JUMP_WORK / size.max(1)) as usize;
        for _ in 0..JUMPS {
            if self.search.fit.after <= NEGLIGIBLE || 2 * self.search.fit.steps >= affordable {
                break;
            }
            let Search { best, rng, .. } = &mut *self.search;
            let jump = |&weight: &Degree| match rng.bool() {
                true => Degree::new(0.05 + 0.95 * rng.f64()),
                false => weight,
            };
            let weights: Vec<Degree> = best.iter().map(jump).collect();
            self.descend(self.prior.point(&weights))?;
        }
        if self.search.best != first {
            // A jump moves clauses at random, and those that the loss does not need go back.
            for at in 0..count.min(affordable) {
                let mut weights = self.search.best.clone();
                if std::mem::replace(&mut weights[at], self.search.start[at]) != weights[at] {
                    self.step(&weights, self.prior.penalty(&self.prior.point(&weights)))?;
                }
            }
        }
        Ok(())
    }

    fn observe(&mut self) -> Loss {
        let losses = self.watched.iter_mut().map(|it| it.observe(self.wanted, &self.model));
        losses.fold(Loss::default(), |a, b| Loss { sum: a.sum + b.sum, count: a.count + b.count })
    }

    /// Gives the model some weights and returns their objective; `None` if it cannot have them.
    fn step(&mut self, weights: &[Degree], penalty: f64) -> Result<Option<f64>, Error> {
        self.search.check()?;
        match self.model.reweigh(|number| self.search.place(number).map(|at| weights[at])) {
            Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Limit) => {
                return Ok(None);
            }
            outcome => outcome?,
        }
        let loss = self.observe();
        self.search.record(weights, loss, (loss.sum + penalty) * self.margin);
        Ok(Some(loss.sum + penalty))
    }

    fn step_to(&mut self, point: &[f64]) -> Result<Option<f64>, Error> {
        self.step(&self.prior.weights(point), self.prior.penalty(point))
    }

    /// Writes the model's present proofs onto the tape.
    fn trace(&mut self, is_at_best: bool) {
        let is_long = self.tape.len() > LONG_TAPE.max(3 * self.first_trace);
        if !self.is_monotone || (is_long && is_at_best) {
            self.tape = Tape::default();
            self.watched.iter_mut().for_each(|watched| watched.operands.fill(Operand::ABSENT));
        }
        let is_first = self.tape.len() == 0;
        let mut input = |leaf, _| match leaf {
            Leaf::Factor(number) => {
                self.search.place(number).inspect(|&at| self.has_slope[at] = true)
            }
            Leaf::Fact(..) => None,
        };
        let mut tracer = Tracer::new(&self.model, &mut self.tape, &mut input);
        let mut traced = Vec::new();
        for Watched { target, tuples, .. } in &self.watched {
            let table = self.model.table(target.relation);
            traced.extend(tuples.rows().map(|row| tracer.degree(table, tuples.tuple(row))));
        }
        self.first_trace = if is_first { self.tape.len() } else { self.first_trace };
        for (operand, new) in self.watched.iter_mut().flat_map(|it| &mut it.operands).zip(traced) {
            *operand = self.tape.push(Op::Max, new, *operand);
        }
    }

    /// The best point on the tape within `radius` of one, and what the tape promises for the move.
    fn propose(&self, point: &[f64], radius: f64) -> Result<(Vec<f64>, f64), Error> {
        let mut before = None;
        let objective = |point: &[f64]| {
            let criteria = self.watched.iter().map(|it| (&it.criterion, &it.operands[..]));
            let (loss, slopes) = on_tape(&self.tape, criteria, &self.prior.logarithms(point));
            let objective = loss.sum + self.prior.penalty(point);
            before.get_or_insert(objective);
            self.search.check().map(|()| (objective, self.prior.gradient(point, slopes)))
        };
        let (next, after) =
            minimise(objective, point.to_vec(), &self.prior.bounds(point, radius), STEPS)?;
        Ok((next, before.unwrap_or(after) - after))
    }

    fn descend(&mut self, mut point: Vec<f64>) -> Result<(), Error> {
        let Some(mut value) = self.step_to(&point)? else { return Ok(()) };
        self.trace(true);
        let mut radius = RADIUS;
        for _ in 0..UPDATES {
            let (next, promised) = self.propose(&point, radius)?;
            if promised <= IDLE_GAIN * value
                || self.prior.weights(&next) == self.prior.weights(&point)
            {
                break;
            }
            let reached = self.step_to(&next)?;
            let better = reached.filter(|&reached| reached <= value);
            if let Some(reached) = better {
                (point, value, radius) = (next, reached, RADIUS.min(2.0 * radius));
            } else {
                radius =
                    point.iter().zip(next).fold(0.0, |most, (a, b)| (a - b).abs().max(most)) / 2.0;
            }
            if self.search.fit.after <= NEGLIGIBLE * NEGLIGIBLE.sqrt() {
                break;
            } else if better.is_some() || (reached.is_some() && self.is_monotone) {
                self.trace(better.is_some());
            }
        }
        // A logarithm never reaches the factor 0, nor 1 if there is headroom, so those near are tried.
        let weights = self.prior.weights(&point);
        let mut tried = weights.clone();
        for share in [1e-4, 1e-2] {
            let snap = |(&weight, &start): (&Degree, &Degree)| match weight.get() {
                factor
                    if factor >= 1.0 - share
                        && weight > start.min(Degree::new(1.0 - 2.0 * HEADROOM)) =>
                {
                    Degree::ONE
                }
                factor
                    if factor < share * start.get()
                        || (start.is_zero() && factor < 2.0 * share) =>
                {
                    Degree::ZERO
                }
                _ => weight,
            };
            let snapped: Vec<Degree> = weights.iter().zip(&self.search.start).map(snap).collect();
            if snapped != tried {
                self.step(&snapped, self.prior.penalty(&self.prior.point(&snapped)))?;
                tried = snapped;
            }
        }
        Ok(())
    }
}
