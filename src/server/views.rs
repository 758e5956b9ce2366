//! The routes under `/view`: what the page draws, in the shape that suits it. The page and these
//! routes are one binary, so they may change together in any release.

use axum::Router;
use axum::extract::State;
use axum::routing::{get, post};
use gradus::{Clause, Degree, Notation, ProofId, ProofNode, Proofs, Reason, Value};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::session::Failure;
use crate::session::explain::{Explainer, is_weakest};
use crate::session::json::{clause_name, nodes_below};

use super::actor::{Actor, Purpose};
use super::request::{Content, Parameters};
use super::response::{Object, Refusal};
use super::workspace::Workspace;

pub(super) fn routes() -> Router<Actor> {
    Router::new()
        .route("/view/clauses", get(clauses))
        .route("/view/proof", post(proof))
        .route("/view/parse", post(parse))
}

fn view(space: &Workspace, view: &Json) -> Result<Object, Failure> {
    space.object(format_args!(r#","view":{view}"#))
}

/// A degree as the one number that the page keeps: itself, or else its negated cost.
fn level(degree: Degree, notation: Notation) -> f64 {
    let is_cost = degree.is_tiny() || (notation.costs && degree > Degree::ZERO);
    if is_cost && degree.rounded_cost() > 0.0 { -degree.rounded_cost() } else { degree.get() }
}

#[derive(Deserialize)]
struct Listing {
    filter: String,
    /// Whether to list only the clauses whose factors have been changed.
    moved: bool,
    offset: usize,
    limit: usize,
}

fn list_clauses(space: &Workspace, listing: &Listing) -> Json {
    let (clauses, notation) = (space.session.model.clauses(), space.json.notation);
    let spell =
        |factor: Degree| if notation.costs { notation.spell(factor) } else { factor.to_string() };
    let is_moved = |clause: &&Clause| clause.precise_factor != space.usual_factor(clause);
    // As in an editor's search, a capital makes the case count: `NP` is not `np`.
    let heeds_case = listing.filter.contains(char::is_uppercase);
    let fits = |clause: &&Clause| {
        let label = clause.label.as_deref().unwrap_or_default();
        let line = format!("#{} {label}: {}", clause.number, clause.text);
        (if heeds_case { line } else { line.to_lowercase() }).contains(listing.filter.trim())
    };
    let matched: Vec<&Clause> =
        clauses.iter().filter(|clause| !listing.moved || is_moved(clause)).filter(fits).collect();
    let page = matched.iter().skip(listing.offset).take(listing.limit).map(|clause| {
        json!({
            "number": clause.number,
            "label": clause.label,
            "name": clause_name(clause.number, clause.label.as_deref()),
            "text": clause.text,
            "factor": clause.factor,
            "shown": spell(clause.precise_factor),
            "usual": spell(space.usual_factor(clause)),
            "is_cost": clause.variable_is_cost,
            "variable": clause.factor_variable,
            "added": space.starting_factor(clause).is_none(),
        })
    });
    json!({
        "costs": notation.costs,
        "total": clauses.len(),
        "moved": clauses.iter().filter(is_moved).count(),
        "matched": matched.len(),
        "clauses": page.collect::<Vec<Json>>(),
    })
}

async fn clauses(
    State(actor): State<Actor>,
    Parameters(listing): Parameters<Listing>,
) -> Result<Object, Refusal> {
    actor.run(Purpose::Query, move |space| view(space, &list_clauses(space, &listing))).await
}

/// The node with only the name of any file that states it, since a path would crowd the tree.
fn without_folder(node: &ProofNode) -> ProofNode {
    let mut node = node.clone();
    if let Reason::Stated { place: Some((file, _)), .. } = &mut node.reason {
        *file = file.rsplit(std::path::is_separator).next().unwrap_or_default().into();
    }
    node
}

/// The distinct nodes of the best proof, with the root last; none if the atom has degree 0.
fn proof_nodes(proofs: &Proofs, notation: Notation) -> Json {
    let explainer = Explainer { proofs, notation };
    let ids = proofs.roots().first().map_or(Vec::new(), |&root| nodes_below(proofs, root));
    let describe = |&id: &ProofId| {
        let node = &proofs[id];
        let children = node.children.iter().map(|&child| {
            let at = ids.partition_point(|&other| other < child);
            json!({ "at": at, "weakest": is_weakest(proofs, id, child) })
        });
        json!({
            "literal": explainer.literal(node),
            "arithmetic": explainer.arithmetic(node),
            "source": explainer.source(&without_folder(node)),
            "degree": level(node.precise, notation),
            "written": if notation.costs { format!("cost({})", notation.spell(node.precise)) } else { node.precise.to_string() },
            "stated": matches!(node.reason, Reason::Stated { .. }),
            "children": children.collect::<Vec<Json>>(),
        "aggregates": node.aggregates.iter().map(|it| json!([it.aggregate, explainer.members(it)])).collect::<Json>(),
        })
    };
    ids.iter().map(describe).collect()
}

/// A value from its JSON, by way of its spelling, in which places can share a tag.
fn value(json: &Json) -> Option<Value> {
    spelling(json)?.parse().ok()
}

fn spelling(json: &Json) -> Option<String> {
    let text = |text: &str| Value::from(text).to_string();
    let all = |items: &[Json]| {
        Some(items.iter().map(spelling).collect::<Option<Vec<String>>>()?.join(", "))
    };
    let content = if let Some(items) = json.as_array() {
        match items.split_last().and_then(|(last, first)| Some((first, last.get("rest")?))) {
            Some((first, rest)) => format!("[{} | {}]", all(first)?, spelling(rest)?),
            None => format!("[{}]", all(items)?),
        }
    } else if let Some(name) = json["term"].as_str() {
        format!("{}({})", text(name), all(json["args"].as_array()?)?)
    } else if let Some(features) = json["features"].as_object() {
        let pairs =
            features.iter().map(|(name, it)| Some(format!("{} = {}", text(name), spelling(it)?)));
        let pairs = pairs.collect::<Option<Vec<String>>>()?;
        format!("[{}]", if pairs.is_empty() { "=".to_owned() } else { pairs.join(", ") })
    } else {
        match json {
            Json::Object(_) => spelling(&json["value"])?,
            Json::String(inner) => text(inner),
            Json::Null => "_".to_owned(),
            _ => json
                .as_i64()
                .map(Value::from)
                .or_else(|| Value::number(json.as_f64()?))?
                .to_string(),
        }
    };
    Some(json["tag"].as_u64().map_or(String::new(), |tag| format!("_{tag}:")) + &content)
}

/// The body is a relation and a tuple, which may be too long for a URL.
async fn proof(State(actor): State<Actor>, Content(body): Content) -> Result<Object, Refusal> {
    let (relation, tuple): (String, Vec<Json>) =
        serde_json::from_slice(&body).map_err(|error| Refusal::malformed(error.to_string()))?;
    let tuple: Option<Vec<Value>> = tuple.iter().map(value).collect();
    let tuple = tuple.ok_or_else(|| {
        Refusal::malformed("a value is a number, a text, a list, a term or a structure")
    })?;
    let draw = move |space: &mut Workspace| {
        let proofs = space.session.model.why_tuple(&relation, &tuple, 1)?;
        view(space, &proof_nodes(&proofs, space.json.notation))
    };
    actor.run(Purpose::Query, draw).await
}

/// The body is a sentence that has been added.
async fn parse(State(actor): State<Actor>, Content(words): Content) -> Result<Object, Refusal> {
    let draw = move |space: &mut Workspace| {
        let parses = space.session.model.parses(&String::from_utf8_lossy(&words), 1)?;
        let level = |degree| level(degree, space.json.notation);
        let best = parses.parses.first().map(|parse| {
            let nodes = parse.constituents.iter().map(|node| {
                let features: Vec<[String; 2]> = node.features.iter().map(|(name, value)| [name.clone(), value.to_string()]).collect();
json!({ "label": node.label, "symbol": node.symbol, "features": features, "word": node.is_word, "depth": node.depth, "degree": level(node.precise) })
            });
            json!({ "degree": level(parse.precise), "text": parse.to_string(), "nodes": nodes.collect::<Vec<Json>>() })
        });
        view(space, &json!({ "best": best, "unknown": parses.unknown_words }))
    };
    actor.run(Purpose::Query, draw).await
}
