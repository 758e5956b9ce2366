//! A score with the examples behind it: which are missed the worst, and how the rest fare.

use std::cmp::Ordering;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::program::RelationId;
use crate::database::{Database, keep_first};
use crate::value::Value;
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::word::{Word, hash};

use super::score::{Score, by_ranks, is_tied, score};
use super::wanted::Wanted;

/// How a model meets examples, as a whole and one by one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// The measures over all the examples.
    pub score: Score,
    /// Examples that are not met, the worst first: by the rank, or else by the error of the degree.
    pub worst: Vec<Outcome>,
    /// Examples that are drawn evenly from all, and much the same ones after an update.
    pub sample: Vec<Outcome>,
}

/// What a model makes of one example.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The relation's name.
    pub relation: Arc<str>,
    /// The arguments.
    pub tuple: Vec<Value>,
    /// The degree that it should have.
    pub wanted: Degree,
    /// The degree that it has.
    pub derived: Degree,
    /// The worst of its ranks; `None` if it is absent, or if the examples are not ranked.
    pub rank: Option<f64>,
}

#[derive(Clone, Copy)]
struct Found<'a> {
    relation: RelationId,
    tuple: &'a [Word],
    wanted: Degree,
    derived: Degree,
    rank: Option<f64>,
}

impl Found<'_> {
    /// The rank, where that of an absent tuple is beyond all others.
    fn place(&self) -> f64 {
        self.rank.unwrap_or(f64::INFINITY)
    }
}

/// `dictionary` has the values of the examples as well as those of the model.
pub(crate) fn assess(
    model: &Database,
    wanted: &Wanted,
    dictionary: &Dictionary,
    worst: usize,
    sample: usize,
) -> Assessment {
    let (mut ranks, is_ranked) = (FxHashMap::default(), wanted.is_ranked());
    let score = match is_ranked {
        true => by_ranks(model, wanted, |relation, tuple, rank| {
            let known = ranks.entry((relation, tuple)).or_insert(rank);
            *known = rank.max(*known);
        }),
        false => score(model, wanted),
    };
    let mut all = Vec::new();
    for target in &wanted.targets {
        let (relation, outcomes) = (target.relation, wanted.outcomes(target, model));
        for (tuple, wanted, derived) in outcomes.filter(|it| !is_ranked || it.1.is_positive()) {
            let rank = is_ranked.then(|| ranks.remove(&(relation, tuple.to_vec()))).flatten();
            all.push(Found { relation, tuple, wanted, derived, rank });
        }
    }

    let by_atom = |a: &Found<'_>, b: &Found<'_>| -> Ordering {
        a.relation.cmp(&b.relation).then_with(|| dictionary.compare_tuples(a.tuple, b.tuple))
    };
    let is_missed = |it: &&Found<'_>| {
        if is_ranked { it.place() > 1.0 } else { !is_tied(it.wanted, it.derived) }
    };
    let mut misses: Vec<Found<'_>> = all.iter().filter(is_missed).copied().collect();
    keep_first(&mut misses, Some(worst), |a, b| {
        let error = |it: &Found<'_>| it.wanted.distance(it.derived);
        let by_miss =
            if is_ranked { b.place().total_cmp(&a.place()) } else { error(b).cmp(&error(a)) };
        by_miss.then_with(|| by_atom(a, b))
    });
    let draw = |it: &Found<'_>| hash(it.tuple.iter().copied());
    keep_first(&mut all, Some(sample), |a, b| draw(a).cmp(&draw(b)).then_with(|| by_atom(a, b)));

    let outcome = |Found { relation, tuple, wanted, derived, rank }| Outcome {
        relation: model.program.relation(relation).name.clone(),
        tuple: dictionary.values(tuple),
        wanted,
        derived,
        rank,
    };
    let [worst, sample] = [misses, all].map(|found| found.into_iter().map(outcome).collect());
    Assessment { score, worst, sample }
}
