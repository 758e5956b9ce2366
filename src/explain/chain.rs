//! The chain: the same dataflow as a run, scheduled so that one round applies each clause once.

use std::sync::Arc;

use crate::database::{self, Aim, Draft, View};
use crate::diagnostic::Error;
use crate::plan::step::Pattern;
use crate::value::Value;
use crate::value::degree::Degree;
use crate::value::word::Word;

/// The chain of interpretations whose limit is the minimal model.
///
/// It starts from all zeros. Facts enter at step 1, and each step applies every clause of a stratum
/// once. A stratum's steps follow those of the strata beneath it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chain {
    /// Each time that a degree rose, by step, relation and tuple.
    pub rises: Vec<Rise>,
    /// The first step that equals the minimal model.
    pub converged: usize,
}

/// An atom whose degree rose in one step of the chain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rise {
    /// The step, from 1.
    pub step: usize,
    /// The relation's name.
    pub relation: Arc<str>,
    /// The arguments.
    pub tuple: Vec<Value>,
    /// The degree from this step on.
    pub degree: f64,
    /// The same, however small.
    pub precise: Degree,
}

pub(crate) fn chain(draft: Draft<'_>, goal: Option<&str>) -> Result<Chain, Error> {
    let goal = goal.map(|goal| database::goal(&draft.program, goal, draft.options)).transpose()?;
    if let Some(goal) =
        goal.as_ref().filter(|goal| goal.body.atoms().count() < goal.body.parts.len())
    {
        let error = goal
            .body
            .source
            .error(goal.span, "the chain shows atoms, so its goal can hold only atoms");
        return Err(error
            .with_hint("their arguments may be constants and variables, as in `trust(ann, X)`")
            .into());
    }
    let (model, _, outcome) = draft.start_traced(Aim::Chain)?;
    let converged = outcome.rises.iter().map(|rise| rise.step).max().unwrap_or(0);
    let patterns: Vec<Pattern> = goal
        .iter()
        .flat_map(|goal| goal.body.atoms())
        .filter_map(|atom| model.pattern(atom))
        .collect();
    let mut registers = vec![Word(0); goal.as_ref().map_or(0, |goal| goal.body.variables.len())];
    let mut rises = Vec::new();
    for rise in outcome.rises {
        model.check_limits(rises.len() as u64)?;
        let mut candidates = patterns.iter().filter(|pattern| pattern.table == rise.table);
        let is_shown =
            goal.is_none() || candidates.any(|pattern| pattern.bind(&rise.tuple, &mut registers));
        let relation = model.plan.table(rise.table).relation().map(|id| model.program.relation(id));
        rises.extend(relation.filter(|it| is_shown && !it.is_hidden).map(|relation| Rise {
            step: rise.step,
            relation: relation.name.clone(),
            tuple: model.engine.dictionary().values(&rise.tuple),
            degree: rise.degree.get(),
            precise: rise.degree,
        }));
    }
    rises.sort_unstable_by(|a, b| {
        (a.step, &a.relation, &a.tuple).cmp(&(b.step, &b.relation, &b.tuple))
    });
    Ok(Chain { rises, converged })
}
