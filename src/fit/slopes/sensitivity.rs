//! The slopes of one atom's degree.

use rustc_hash::FxHashMap;

use crate::check::program::RelationId;
use crate::database::{Database, View};
use crate::diagnostic::{Diagnostic, Error};
use crate::value::Value;
use crate::value::degree::Degree;

use super::tape::Tape;
use super::trace::{Leaf, Tracer};

/// Ties take a pass over the tape for each leaf. Beyond this much work they share their slope.
const WORK_ON_TIES: usize = 1 << 30;

/// How fast an atom's degree changes with each factor and stated fact that it depends on. Both lists
/// have the steepest first, and leave out what has the slope 0.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The atom's degree.
    pub degree: f64,
    /// The same, however small.
    pub precise: Degree,
    /// The slopes for factors.
    pub clauses: Vec<ClauseSlope>,
    /// The slopes for stated degrees.
    pub facts: Vec<FactSlope>,
}

/// How an atom depends on a clause's factor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClauseSlope {
    /// The clause's label, or else its number.
    pub clause: String,
    /// Its factor now.
    pub factor: Degree,
    /// The change of the atom's degree for a unit of the factor.
    pub slope: f64,
    /// The change of the atom's cost for a unit of the factor's cost. It never underflows.
    pub cost_slope: f64,
}

/// How an atom depends on a stated fact.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FactSlope {
    /// The fact's relation.
    pub relation: String,
    /// Its arguments.
    pub tuple: Vec<Value>,
    /// Its stated degree.
    pub degree: Degree,
    /// The change of the atom's degree for a unit of the fact's.
    pub slope: f64,
    /// The change of the atom's cost for a unit of the fact's cost. It never underflows.
    pub cost_slope: f64,
}

pub(crate) fn sensitivity(
    model: &Database,
    relation: RelationId,
    tuple: &[Value],
) -> Result<Sensitivity, Error> {
    let precise = model.degree_of(relation, tuple);
    let mut found = Sensitivity { degree: precise.get(), precise, ..Sensitivity::default() };
    let Some(words) = model.words(tuple) else { return Ok(found) };
    let (mut tape, mut leaves, mut inputs) = (Tape::default(), Vec::new(), FxHashMap::default());
    let mut input = |leaf, degree| {
        let input = inputs.entry(leaf).or_insert_with(|| {
            leaves.push((leaf, degree));
            leaves.len() - 1
        });
        Some(*input)
    };
    let mut tracer = Tracer::new(model, &mut tape, &mut input);
    let root = tracer.degree(model.table(relation), &words);
    if tracer.has_lost_slope {
        let message = "a factor is computed from a degree in a way that has no slope";
        model.options.warn([&Diagnostic::warning(message).with_hint("it counts as a constant")]);
    }

    let logarithms: Vec<f64> =
        leaves.iter().map(|(_, degree): &(_, Degree)| -degree.cost()).collect();
    let evaluation = tape.evaluate(&logarithms);
    let mut slopes = evaluation.gradient([(root, 1.0)]);
    if evaluation.has_tie() && leaves.len() * tape.len() <= WORK_ON_TIES {
        for (input, slope) in slopes.iter_mut().enumerate().filter(|_| precise.is_positive()) {
            model.check_limits(0)?;
            *slope = evaluation.slope_from_below(root, input);
        }
    }
    let mut sloped: Vec<((Leaf<'_>, Degree), f64)> = leaves.into_iter().zip(slopes).collect();
    sloped.retain(|&(_, slope)| slope != 0.0);
    let steepness = |&((_, degree), slope): &((Leaf<'_>, Degree), f64)| {
        // Rounded, so that slopes which differ only by rounding keep the order of their names.
        ((slope.abs().ln() + degree.cost()) * 1e10).round()
    };
    sloped.sort_by(|a, b| {
        steepness(b).total_cmp(&steepness(a)).then_with(|| match (a.0.0, b.0.0) {
            (Leaf::Fact(a, own), Leaf::Fact(b, other)) if a == b => {
                model.dictionary().compare_tuples(own, other)
            }
            (a, b) => a.cmp(&b),
        })
    });
    for ((leaf, degree), cost_slope) in sloped {
        let slope = (cost_slope * (degree.cost() - precise.cost()).exp()).clamp(f64::MIN, f64::MAX);
        match leaf {
            Leaf::Factor(number) => {
                let id = model.program.find_clause(&number.to_string())?;
                let own = model.program.clauses.get(&id);
                let clause = own.map_or_else(|| number.to_string(), |clause| clause.name());
                found.clauses.push(ClauseSlope { clause, factor: degree, slope, cost_slope });
            }
            Leaf::Fact(relation, words) => {
                let relation = model.program.relation(relation).name.to_string();
                let tuple = model.dictionary().values(words);
                found.facts.push(FactSlope { relation, tuple, degree, slope, cost_slope });
            }
        }
    }
    Ok(found)
}
