//! How well a model meets examples.

use std::ops::ControlFlow;

use crate::check::program::RelationId;
use crate::database::{Aim, Database, Draft, View};
use crate::diagnostic::Error;
use crate::facts::map_in_order;
use crate::value::degree::Degree;
use crate::value::notation::Notation;
use crate::value::word::Word;

use super::contests::{Contest, Contests};
use super::wanted::Wanted;

/// How well a model meets examples.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Score {
    /// By their degrees. A tuple counts as true from the degree 0.5.
    #[non_exhaustive]
    Degrees {
        /// The tuples that are listed and, if the examples are closed, the others that are derived.
        examples: usize,
        /// The mean squared error.
        mse: f64,
        /// The area under the ROC curve; `None` unless some examples are true and some false.
        auc: Option<f64>,
        /// The share of the tuples found true that should be; 0 if there are none.
        precision: f64,
        /// The share of those that should be true that are found so; 0 if there are none.
        recall: f64,
        /// The harmonic mean of the two.
        f1: f64,
    },
    /// By their ranks, in each ranked column. An example that is absent counts 0 in each measure.
    #[non_exhaustive]
    Ranks {
        /// The tuples that should hold.
        examples: usize,
        /// The mean reciprocal rank.
        mrr: f64,
        /// The share of ranks that are 1.
        hits1: f64,
        /// The share that are at most 3.
        hits3: f64,
        /// The share that are at most 10.
        hits10: f64,
    },
    /// By the best parses of the sentences of some trees. A bracket is a label and a span below the root.
    #[non_exhaustive]
    Trees {
        /// The trees.
        examples: usize,
        /// The share of them that are the best parse.
        exact: f64,
        /// The share of the best parses' brackets that the trees have.
        precision: f64,
        /// The share of the trees' brackets that the best parses have.
        recall: f64,
        /// The harmonic mean of the two.
        f1: f64,
    },
}

impl Score {
    /// The number of examples.
    pub fn examples(&self) -> usize {
        let (Score::Degrees { examples, .. }
        | Score::Ranks { examples, .. }
        | Score::Trees { examples, .. }) = *self;
        examples
    }

    /// Each other field under its name, for a table or for JSON.
    pub fn measures(&self) -> Vec<(&'static str, Option<f64>)> {
        match *self {
            Score::Degrees { mse, auc, precision, recall, f1, .. } => {
                let values = [Some(mse), auc, Some(precision), Some(recall), Some(f1)];
                ["mse", "auc", "precision", "recall", "f1"].into_iter().zip(values).collect()
            }
            Score::Trees { exact, precision, recall, f1, .. } => {
                ["exact", "precision", "recall", "f1"]
                    .into_iter()
                    .zip([exact, precision, recall, f1].map(Some))
                    .collect()
            }
            Score::Ranks { mrr, hits1, hits3, hits10, .. } => {
                let values = [mrr, hits1, hits3, hits10].map(Some);
                ["mrr", "hits1", "hits3", "hits10"].into_iter().zip(values).collect()
            }
        }
    }
}

/// Whether two degrees are equal to 12 digits, or differ only by rounding.
pub(super) fn is_tied(a: Degree, b: Degree) -> bool {
    let spell = |degree| Notation::degrees(false).spell(degree);
    a == b || {
        let distance = (a.cost() - b.cost()).abs() / a.cost().min(b.cost()).max(100.0);
        distance < 1e-15 || (distance < 1e-13 && spell(a) == spell(b))
    }
}

/// Makes a draft derive little more than it takes to judge it by these examples.
fn focus(draft: &mut Draft<'_>, wanted: &Wanted) {
    let targets = wanted.targets.iter();
    match wanted.closed {
        Some(_) => draft.focus(&wanted.relations(), Vec::new()),
        None if wanted.is_ranked() => {
            let demands =
                targets.flat_map(|it| Contests::of(it).map(|all| all.demand(it.relation)));
            draft.focus(&[], demands.collect());
        }
        None => draft.focus(&[], targets.map(|target| target.demand()).collect()),
    }
}

/// A live model of as much as the examples need.
pub(super) fn live_model(draft: &Draft<'_>, wanted: &Wanted) -> Result<Database, Error> {
    // On several workers, chance decides which of two equal proofs is the witness.
    let options = draft.options.clone().workers(1);
    let mut live = draft.clone();
    live.options = &options;
    focus(&mut live, wanted);
    Ok(live.start(Aim::Live)?.0)
}

/// Computes as much of a draft's model as the examples need, and scores it.
pub(crate) fn run(mut draft: Draft<'_>, wanted: &Wanted) -> Result<Score, Error> {
    focus(&mut draft, wanted);
    Ok(score(&draft.start(Aim::Whole)?.0, wanted))
}

pub(crate) fn score(model: &Database, wanted: &Wanted) -> Score {
    if wanted.is_ranked() {
        by_ranks(model, wanted, |_, _, _| {})
    } else {
        by_degrees(model, wanted)
    }
}

pub(super) fn share(part: f64, whole: usize) -> f64 {
    part / whole.max(1) as f64
}

/// How many of some degrees, which are in order, lie below `degree`, with half of those tied with it.
fn below(sorted: &[Degree], degree: Degree) -> f64 {
    let lower = sorted.partition_point(|&other| other < degree && !is_tied(other, degree));
    let up_to = sorted.partition_point(|&other| other < degree || is_tied(other, degree));
    (lower + up_to) as f64 / 2.0
}

fn by_degrees(model: &Database, wanted: &Wanted) -> Score {
    let is_true = |degree: Degree| degree >= Degree::new(0.5).cutoff();
    let (mut errors, mut classes) = (Vec::new(), [Vec::new(), Vec::new()]);
    for (_, wanted, found) in wanted.targets.iter().flat_map(|it| wanted.outcomes(it, model)) {
        errors.push((found.get() - wanted.get()).powi(2));
        classes[usize::from(is_true(wanted))].push(found);
    }
    // In order, so that the sum does not depend on how the workers share the tuples.
    errors.sort_unstable_by(f64::total_cmp);
    classes[0].sort_unstable();
    let [mistaken, hits] =
        classes.each_ref().map(|all| all.iter().filter(|it| is_true(**it)).count());
    let [negative, positive] = &classes;
    let (wins, pairs) =
        (positive.iter().map(|&it| below(negative, it)), negative.len() * positive.len());
    Score::Degrees {
        examples: errors.len(),
        mse: share(errors.iter().fold(0.0, |sum, error| sum + error), errors.len()),
        auc: (pairs > 0).then(|| share(wins.sum(), pairs)),
        precision: share(hits as f64, hits + mistaken),
        recall: share(hits as f64, positive.len()),
        f1: share(2.0 * hits as f64, hits + mistaken + positive.len()),
    }
}

fn ranks_in(Contest { examples, rivals }: Contest<(Word, Degree)>) -> Vec<(Word, f64)> {
    let least = examples.iter().map(|&(_, degree)| degree).min().unwrap_or(Degree::ONE);
    let floor = Degree::from_cost(least.cost() * (1.0 + 1e-9) + 1e-9);
    let mut rivals: Vec<Degree> =
        rivals.into_iter().map(|(_, rival)| rival).filter(|&rival| rival >= floor).collect();
    rivals.sort_unstable();
    let rank = |degree| 1.0 + rivals.len() as f64 - below(&rivals, degree);
    examples.into_iter().map(|(value, degree)| (value, rank(degree))).collect()
}

/// `visit` hears of each rank of an example that the model has.
pub(super) fn by_ranks(
    model: &Database,
    wanted: &Wanted,
    mut visit: impl FnMut(RelationId, Vec<Word>, f64) + Send,
) -> Score {
    let (mut ranks, mut count) = (Vec::new(), 0);
    for target in &wanted.targets {
        for contests in Contests::of(target) {
            let shares = model.shares(target.relation).map(|share| share.tuples());
            let gathered = contests.gather_shares(shares.collect());
            let rank = |at: usize| {
                let entries = gathered.iter().flat_map(|it| &it[at]).map(|&entry| (entry.0, entry));
                (at, ranks_in(contests.judge(at, entries)))
            };
            map_in_order(model.options.threads(), 0..contests.len(), rank, |(at, found)| {
                for (value, rank) in found {
                    visit(target.relation, contests.tuple(at, value), rank);
                    ranks.push(rank);
                }
                ControlFlow::Continue(())
            });
            count += target.positive().count();
        }
    }
    ranks.sort_unstable_by(f64::total_cmp);
    let hits = |most: f64| share(ranks.partition_point(|&rank| rank <= most) as f64, count);
    Score::Ranks {
        examples: wanted.len(),
        mrr: share(ranks.iter().fold(0.0, |sum, rank| sum + rank.recip()), count),
        hits1: hits(1.0),
        hits3: hits(3.0),
        hits10: hits(10.0),
    }
}
