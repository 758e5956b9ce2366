//! The routes under `/view`: what the page draws, in the shape that suits it. The page and these
//! routes are one binary, so they may change together in any release.

mod atom;
mod clauses;
mod tuning;

use axum::Router;
use axum::extract::State;
use axum::routing::{get, post};
use gradus::{Degree, ProofId, ProofNode, Proofs, Reason, Value};

use serde_json::{Value as Json, json};

use crate::session::explain::{Explainer, is_weakest};
use crate::session::json::nodes_below;

use super::actor::{Actor, Purpose};
use super::api::subscribe;
use super::request::{Content, parse_json};
use super::response::{Object, Refusal};
use super::workspace::Workspace;

use atom::Atom;

pub(super) fn routes() -> Router<Actor> {
    tuning::routes()
        .route("/view/events", get(|State(actor)| subscribe(actor, true)))
        .route("/view/clauses", post(clauses::clauses))
        .route("/view/proof", post(proof))
        .route("/view/parse", post(parse))
}

/// The node with only the name of any file that states it, since a path would crowd the tree.
fn without_folder(node: &ProofNode) -> ProofNode {
    let mut node = node.clone();
    if let Reason::Stated { place: Some((file, _)), .. } = &mut node.reason {
        *file = file.rsplit(std::path::is_separator).next().unwrap_or_default().into();
    }
    node
}

/// The degree that a node's atom had at the baseline, unless the node gives only a part of it.
fn old_degree(space: &Workspace, node: &ProofNode) -> Option<Degree> {
    let (model, tuple) =
        (&space.session.model, node.tuple.iter().cloned().collect::<Option<Vec<Value>>>()?);
    let is_whole = node.reason != Reason::Negated
        && model.precise(&node.relation, &tuple).ok()? == node.precise;
    model.baseline(&node.relation, &tuple).ok().filter(|_| is_whole)
}

/// The distinct nodes of the best proof, with the root last; none if the atom has degree 0.
fn proof_nodes(space: &Workspace, proofs: &Proofs) -> Json {
    let notation = space.json.notation;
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
            "degree": space.level(node.precise),
            "old": old_degree(space, node).map(|old| space.level(old)),
            "clause": if let Reason::Derived { number, .. } = node.reason { Some(number) } else { None },
            "written": if notation.costs { format!("cost({})", notation.spell(node.precise)) } else { node.precise.to_string() },
            "stated": matches!(node.reason, Reason::Stated { .. }),
            "children": children.collect::<Vec<Json>>(),
            "aggregates": node.aggregates.iter().map(|it| json!([it.aggregate, explainer.members(it)])).collect::<Json>(),
        })
    };
    ids.iter().map(describe).collect()
}

async fn proof(State(actor): State<Actor>, Content(body): Content) -> Result<Object, Refusal> {
    let atom: Atom = parse_json(&body)?;
    let draw = move |space: &mut Workspace| {
        let tuple = atom.tuple(&space.session.model);
        let proofs = space.session.model.why_tuple(&atom.relation, tuple, 1)?;
        space.view(&proof_nodes(space, &proofs))
    };
    actor.run(Purpose::Query, draw).await
}

/// The body is a sentence that has been added.
async fn parse(State(actor): State<Actor>, Content(words): Content) -> Result<Object, Refusal> {
    let draw = move |space: &mut Workspace| {
        let parses = space.session.model.parses(&String::from_utf8_lossy(&words), 1)?;
        let level = |degree| space.level(degree);
        let best = parses.parses.first().map(|parse| {
            let nodes = parse.constituents.iter().map(|node| {
                let features: Vec<[String; 2]> = node.features.iter().map(|(name, value)| [name.clone(), value.to_string()]).collect();
                json!({
                    "label": node.label,
                    "symbol": node.symbol,
                    "features": features,
                    "word": node.is_word,
                    "clause": node.clause,
                    "depth": node.depth,
                    "degree": level(node.precise),
                })
            });
            json!({ "degree": level(parse.precise), "text": parse.to_string(), "nodes": nodes.collect::<Vec<Json>>() })
        });
        space.view(&json!({ "best": best, "unknown": parses.unknown_words }))
    };
    actor.run(Purpose::Query, draw).await
}
