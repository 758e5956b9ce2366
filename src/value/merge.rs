//! How a relation outside any recursion makes its tuples of their derivations.

use std::fmt;
use std::str::FromStr;

use crate::diagnostic::Error;

use super::degree::Degree;

/// Beside a degree above this, no number of tiny degrees changes a digit.
const NEAR_TINY: f64 = 1e-280;
/// A hazard so great that no other matters. That of the degree 1 would be infinite.
const CERTAIN: f64 = 750.0;

/// How the degrees of an atom's derivations become its own.
///
/// It is read and written as `max`, `noisy_or`, `sum`, `noisy_or:clause` or `sum:clause`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Merge {
    /// The greatest.
    #[default]
    Max,
    /// `1 - (1 - a)(1 - b)...`, over the stated fact and each assignment of each clause.
    NoisyOr,
    /// The sum of the same, up to 1.
    Sum,
    /// Like [`Merge::NoisyOr`], but each clause counts once, with its best.
    NoisyOrByClause,
    /// Like [`Merge::Sum`], but each clause counts once, with its best.
    SumByClause,
}

impl Merge {
    const NAMES: [(&'static str, Merge); 5] = [
        ("max", Merge::Max),
        ("noisy_or", Merge::NoisyOr),
        ("sum", Merge::Sum),
        ("noisy_or:clause", Merge::NoisyOrByClause),
        ("sum:clause", Merge::SumByClause),
    ];

    /// Whether each assignment of a clause counts, and not only the best.
    pub(crate) fn counts_assignments(self) -> bool {
        matches!(self, Merge::NoisyOr | Merge::Sum)
    }

    /// Whether it is a sum, by clause or not.
    pub fn is_sum(self) -> bool {
        matches!(self, Merge::Sum | Merge::SumByClause)
    }

    /// The degree of some derivations, which are given in ascending order. `total` may have the sum
    /// of their [terms](Merge::term), to spare reading them all.
    pub(crate) fn of(
        self,
        ascending: impl DoubleEndedIterator<Item = Degree> + Clone,
        total: Option<f64>,
    ) -> Degree {
        let Some(best) = ascending.clone().next_back() else { return Degree::ZERO };
        if best.get() < NEAR_TINY {
            // Down here both are the sum. The best is left out, since its cost would round it.
            let (least, others) = (best.cost(), ascending.rev().skip(1));
            let shares = others.map(|it| (least - it.cost()).exp()).take_while(|&it| it > 0.0);
            return match shares.sum::<f64>() {
                0.0 => best,
                share if best.is_tiny() => Degree::from_cost(least - share.ln_1p()).max(best),
                share => Degree::new(best.get() * (1.0 + share)),
            };
        }
        let merged = match (total, self.is_sum()) {
            (Some(total), true) => total,
            (Some(total), false) => -(-total).exp_m1(),
            (None, true) => ascending.map(Degree::get).sum(),
            (None, false) => {
                ascending.map(Degree::get).fold(0.0, |rest, it| it + rest * (1.0 - it))
            }
        };
        Degree::new(merged.min(1.0)).max(best)
    }

    /// What a derivation adds to a total from which the merged degree follows.
    pub(crate) fn term(self, degree: Degree) -> f64 {
        if self.is_sum() { degree.get() } else { (-(-degree.get()).ln_1p()).min(CERTAIN) }
    }
}

impl FromStr for Merge {
    type Err = Error;

    fn from_str(name: &str) -> Result<Merge, Error> {
        let known = Merge::NAMES.iter().find(|(known, _)| *known == name);
        known.map(|&(_, merge)| merge).ok_or_else(|| {
            let known = "max, noisy_or, sum, noisy_or:clause or sum:clause";
            Error::invalid(format!("`{name}` is not a way to merge: use {known}"))
        })
    }
}

impl fmt::Display for Merge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Merge::NAMES[*self as usize].0)
    }
}

/// Only the `count` best tuples remain for each value of the columns `key`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Top {
    pub(crate) count: usize,
    pub(crate) key: Vec<usize>,
}

/// What `.merge` and `.top` say of one relation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Merging {
    pub(crate) merge: Merge,
    pub(crate) top: Option<Top>,
}

impl Merging {
    /// Whether the relation needs all its derivations before it has a tuple.
    pub(crate) fn is_folded(&self) -> bool {
        *self != Merging::default()
    }
}
