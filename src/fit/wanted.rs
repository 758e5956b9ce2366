//! Examples as words of a model, and their division into those that are fitted and those held out.

use std::ops::Range;
use std::path::PathBuf;

use fastrand::Rng;

use crate::check::program::RelationId;
use crate::database::{Database, View};
use crate::dataflow::Table;
use crate::diagnostic::Error;
use crate::value::degree::Degree;
use crate::value::word::{Word, hash};

use super::focus::Demand;

/// The examples of one relation.
pub(super) struct Target {
    pub(super) relation: RelationId,
    pub(super) arity: usize,
    /// The tuples that are listed, and for each row of theirs the degree wanted.
    listed: Table,
    degrees: Vec<Degree>,
    /// The tuples that count neither for nor against.
    pub(super) passed: Table,
    /// The columns in which the examples are ranked.
    pub(super) ranked: Vec<usize>,
}

/// A random share of all tuples.
#[derive(Clone)]
pub(super) struct Share {
    seed: u64,
    range: Range<f64>,
}

pub(crate) struct Wanted {
    pub(super) targets: Vec<Target>,
    /// Those of the unlisted tuples that are wanted at 0.
    pub(super) closed: Option<Share>,
    /// The files that were read.
    pub(super) files: Vec<PathBuf>,
}

impl Share {
    pub(super) const ALL: Share = Share { seed: 0, range: 0.0..1.0 };

    fn contains(&self, tuple: &[Word]) -> bool {
        self.range.contains(&Rng::with_seed(self.seed ^ hash(tuple.iter().copied())).f64())
    }
}

impl Target {
    pub(super) fn new(relation: RelationId, arity: usize) -> Target {
        let [listed, passed] = [(); 2].map(|()| Table::new(arity, 0));
        Target { relation, arity, listed, degrees: Vec::new(), passed, ranked: Vec::new() }
    }

    /// Lists a tuple unless it is listed, and returns the degree that it is wanted at.
    pub(super) fn add(&mut self, tuple: &[Word], degree: Degree) -> Degree {
        let row = self.listed.entry(tuple).index();
        self.degrees.extend((row == self.degrees.len()).then_some(degree));
        self.degrees[row]
    }

    pub(super) fn listed(&self) -> impl ExactSizeIterator<Item = (&[Word], Degree)> {
        self.listed.rows().map(|row| (self.listed.tuple(row), self.degrees[row.index()]))
    }

    /// The listed tuples that should hold.
    pub(super) fn positive(&self) -> impl Iterator<Item = &[Word]> {
        self.listed().filter(|(_, degree)| degree.is_positive()).map(|(tuple, _)| tuple)
    }

    /// Each listed tuple, with the degree wanted and the one that a model gives it. This scans the
    /// relation, since a model that is not live may be unable to find a tuple.
    pub(super) fn compared(
        &self,
        model: &Database,
    ) -> impl Iterator<Item = (&[Word], Degree, Degree)> + use<'_> {
        let mut found = vec![Degree::ZERO; self.degrees.len()];
        for (tuple, degree) in model.tuples(model.table(self.relation)) {
            self.listed.find(tuple).into_iter().for_each(|row| found[row.index()] = degree);
        }
        self.listed().zip(found).map(|((tuple, wanted), found)| (tuple, wanted, found))
    }

    /// A tuple's degree in a live model.
    pub(super) fn found(&self, model: &Database, tuple: &[Word]) -> Degree {
        model.share(model.table(self.relation), tuple).degree(tuple)
    }

    /// Asks for the listed tuples themselves.
    pub(super) fn demand(&self) -> Demand {
        let keys = self.listed().map(|(tuple, _)| tuple.to_vec()).collect();
        Demand { relation: self.relation, columns: (0..self.arity).collect(), keys }
    }
}

impl Wanted {
    pub(super) fn is_ranked(&self) -> bool {
        self.targets.iter().any(|target| !target.ranked.is_empty())
    }

    /// The number of listed examples that count.
    pub(super) fn len(&self) -> usize {
        let count = |target: &Target| match self.is_ranked() {
            true => target.positive().count(),
            false => target.listed().len(),
        };
        self.targets.iter().map(count).sum()
    }

    pub(super) fn relations(&self) -> Vec<RelationId> {
        self.targets.iter().map(|target| target.relation).collect()
    }

    /// The tuples of a model that are wanted at 0 because they are not listed.
    pub(super) fn unlisted<'a>(
        &'a self,
        target: &'a Target,
        model: &'a Database,
    ) -> impl Iterator<Item = (&'a [Word], Degree)> {
        self.closed.iter().flat_map(move |share| {
            model.tuples(model.table(target.relation)).filter(move |(tuple, _)| {
                target.listed.find(tuple).or(target.passed.find(tuple)).is_none()
                    && share.contains(tuple)
            })
        })
    }

    /// Each example of a relation, with the degree wanted and the one that a model gives it.
    pub(super) fn outcomes<'a>(
        &'a self,
        target: &'a Target,
        model: &'a Database,
    ) -> impl Iterator<Item = (&'a [Word], Degree, Degree)> {
        let listed = target.compared(model);
        listed
            .chain(self.unlisted(target, model).map(|(tuple, found)| (tuple, Degree::ZERO, found)))
    }

    /// The examples that are fitted, and a random `share` of them that is held out.
    pub(super) fn split(&self, share: f64, rng: &mut Rng) -> Result<[Wanted; 2], Error> {
        let seed = rng.u64(..);
        let mut parts = [share..1.0, 0.0..share].map(|range| Wanted {
            targets: Vec::new(),
            closed: self.closed.as_ref().map(|_| Share { seed, range }),
            files: self.files.clone(),
        });
        let mut seen = 0;
        for target in &self.targets {
            let mut own = [(); 2].map(|()| Target::new(target.relation, target.arity));
            let mut listed: Vec<(&[Word], Degree)> = target.listed().collect();
            rng.shuffle(&mut listed);
            // Both parts get their share of the examples that should hold.
            listed.sort_by_key(|(_, degree)| degree.is_zero());
            for (tuple, degree) in listed {
                let held = |count: usize| (count as f64 * share).round();
                let part = usize::from(held(seen + 1) > held(seen));
                seen += 1;
                own[part].add(tuple, degree);
                if degree.is_positive() || !self.is_ranked() {
                    own[1 - part].passed.entry(tuple);
                }
            }
            for (part, mut own) in parts.iter_mut().zip(own) {
                target.passed.rows().for_each(|row| _ = own.passed.entry(target.passed.tuple(row)));
                part.targets.push(Target { ranked: target.ranked.clone(), ..own });
            }
        }
        match parts.iter().all(|part| part.len() > 0) {
            true => Ok(parts),
            false => Err(Error::invalid(format!(
                "{} examples are too few to hold out a share of {share} and fit the rest",
                self.len()
            ))),
        }
    }
}
