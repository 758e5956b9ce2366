//! `POST /view/clauses`: a page of the clauses, searched, and in the order of their sensitivity.

use axum::extract::State;
use gradus::{Clause, Degree};
use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::atom::Atom;
use crate::server::actor::{Actor, Purpose};
use crate::server::request::{Content, parse_json};
use crate::server::response::{Object, Refusal};
use crate::server::search::search;
use crate::server::workspace::Workspace;
use crate::session::Failure;
use crate::session::json::clause_name;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Listing {
    filter: String,
    /// Whether to list only the clauses whose factors differ from the baseline.
    moved: bool,
    /// The clauses that this atom is the most sensitive to come first.
    atom: Option<Atom>,
    offset: usize,
    limit: usize,
    /// Turns to the page that has the clause of this number, in place of `offset`.
    around: Option<usize>,
    /// Gives the clauses of these numbers as the page, so that none moves under the user's hand.
    keep: Option<Vec<usize>>,
}

/// The place and the slope of each clause that has one, by name. With costs, they are those of costs.
fn slopes(space: &Workspace, atom: &Atom) -> Result<FxHashMap<String, (usize, f64)>, Failure> {
    let model = &space.session.model;
    let found = model.sensitivity_of(&atom.relation, atom.tuple(model))?;
    let costs = space.json.notation.costs;
    let slopes = found
        .clauses
        .into_iter()
        .map(|it| (it.clause, if costs { it.cost_slope } else { it.slope }));
    let mut slopes: Vec<(String, f64)> = slopes.collect();
    slopes.sort_by(|(_, a), (_, b)| b.abs().total_cmp(&a.abs()));
    Ok(slopes.into_iter().enumerate().map(|(at, (name, slope))| (name, (at, slope))).collect())
}

fn list(space: &Workspace, listing: &Listing) -> Result<Object, Failure> {
    let (clauses, notation) = (space.session.model.clauses(), space.json.notation);
    let slopes =
        listing.atom.as_ref().map(|atom| slopes(space, atom)).transpose()?.unwrap_or_default();
    let name = |clause: &Clause| clause_name(clause.number, clause.label.as_deref());
    let is_moved =
        |clause: &Clause| space.tuning.baseline_factor(clause) != Some(clause.precise_factor);

    let mut matched = search(&clauses, &listing.filter);
    matched.retain(|clause| !listing.moved || is_moved(clause));
    if !slopes.is_empty() {
        matched
            .sort_by_cached_key(|clause| slopes.get(&name(clause)).map_or(usize::MAX, |it| it.0));
    }
    let limit = listing.limit.clamp(1, 1000);
    let found = listing.around.and_then(|number| matched.iter().position(|it| it.number == number));
    let offset =
        found.unwrap_or(listing.offset.min(matched.len().saturating_sub(1))) / limit * limit;
    let numbered = |number: &usize| clauses.binary_search_by_key(number, |it| it.number).ok();
    let page: Vec<&Clause> = match &listing.keep {
        Some(numbers) => {
            numbers.iter().filter_map(numbered).map(|at| &clauses[at]).take(limit).collect()
        }
        None => matched.iter().copied().skip(offset).take(limit).collect(),
    };

    let spell =
        |factor: Degree| if notation.costs { notation.spell(factor) } else { factor.to_string() };
    let page = page.into_iter().map(|clause| {
        json!({
            "number": clause.number,
            "label": clause.label,
            "name": name(clause),
            "text": clause.text,
            "factor": space.level(clause.precise_factor),
            "shown": spell(clause.precise_factor),
            "usual": space.level(space.usual_factor(clause)),
            "old": space.tuning.baseline_factor(clause).map(|factor| space.level(factor)),
            "slope": slopes.get(&name(clause)).map(|it| it.1),
            "is_cost": clause.variable_is_cost,
            "variable": clause.factor_variable,
            "added": space.starting_factor(clause).is_none(),
        })
    });
    space.view(&json!({
        "costs": notation.costs,
        "total": clauses.len(),
        "can_reset": clauses.iter().any(|clause| clause.precise_factor != space.usual_factor(clause)),
        "sloped": slopes.len(),
        "matched": matched.len(),
        "offset": offset,
        "clauses": page.collect::<Json>(),
    }))
}

pub(super) async fn clauses(
    State(actor): State<Actor>,
    Content(body): Content,
) -> Result<Object, Refusal> {
    let listing: Listing = parse_json(&body)?;
    actor.run(Purpose::Query, move |space| list(space, &listing)).await
}
