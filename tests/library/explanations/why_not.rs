//! Explanations cost about what the run does, and stop where it would.

use gradus::{Blocker, Cancel, ErrorKind, Model, Obstacle, Options, Program};

use crate::shorthand::{load, try_load};

const DENSE: &str = "n(X) :- X in 1..30.  e(X, Y) :- n(X), n(Y).  goal(99).";
const WALK: &str = "e(A, B), e(B, C), e(C, D), e(D, E), e(E, F), e(F, G)";

fn tight(text: &str) -> Model {
    try_load(text, &Options::new().max_tuples(20_000)).unwrap()
}

fn obstacle(model: &mut Model, atom: &str) -> Obstacle {
    model.why_not(atom).unwrap().obstacles.remove(0)
}

#[test]
fn a_long_join_is_explained_without_listing_its_assignments() {
    let mut model = tight(&format!("{DENSE} far(A) :- {WALK}, goal(G)."));
    let Obstacle { reached, blocker, .. } = obstacle(&mut model, "far(1)");
    assert_eq!(
        (reached, blocker),
        (vec!["e(1, 1)".to_owned(); 6], Blocker::MissingAtom("goal(1)".to_owned()))
    );
    let found = model.counterexample(&format!("far(A) :- {WALK}, G > 29.")).unwrap().unwrap();
    let values: Vec<String> = found.bindings.iter().map(|(_, value)| value.to_string()).collect();
    assert_eq!(values, ["1", "1", "1", "1", "1", "1", "30"]);
}

#[test]
fn a_vast_range_is_explained_by_the_constraint_that_empties_it() {
    for (body, constraint) in [
        ("Y in 1..1000000000, Y + X < 3", "Y + 3 < 3"),
        ("Y in 1..1000000000, Y * Y > 0, Y + X < 3", "Y + 3 < 3"),
        ("Y in X..X * 1000000000000, Y + X < 3", "Y + 3 < 3"),
        ("Y in 1..1000000000, Z in 1..1000000000, Y + Z + X < 5", "(Y + Z) + 3 < 5"),
        ("Y in 1..5, Y + X < 3", "1 + 3 < 3"),
    ] {
        let mut model = tight(&format!("p(X) :- X in 1..3, {body}."));
        assert_eq!(
            obstacle(&mut model, "p(3)").blocker,
            Blocker::FailedConstraint(constraint.to_owned())
        );
    }
    let found = tight("p(1).").counterexample("p(X) :- X in 1..2, Y in 5..1000000000000.");
    assert_eq!(found.unwrap().unwrap().bindings[1], ("Y".to_owned(), 5.into()));
}

#[test]
fn the_threshold_is_named_where_it_removes_an_atom_of_the_body() {
    let mut model = load(
        ".threshold 0.3.  0.2 :: s(1, a).  0.5 :: at(0).  0.8 :: q.  e(1, 2). e(1, 3). 0.1 :: f(3).
         0.9 :: at(N + 1) :- at(N), N < 20.  0.9 :: to(Y) :- to(X), step(X, Y).  0.35 :: to(0).
         step(X, X + 1) :- X in 0..9.
         stated :- s(1, _).  derived :- at(5).  deep :- to(7).  negated :- not q.
         second :- e(1, Y), f(Y).  enclosed :- not (q, e(1, _)).  absent :- s(2, _).",
    );
    for (atom, wanted) in [
        ("stated", ["s(1, _)", "s(1, a)"]),
        ("derived", ["at(5)", "at(5)"]),
        ("deep", ["to(7)", "to(2)"]),
        ("negated", ["not q", "not q"]),
        ("second", ["f(3)", "f(3)"]),
        ("enclosed", ["not (q, e(1, _))"; 2]),
    ] {
        match obstacle(&mut model, atom).blocker {
            Blocker::BelowThreshold { literal, cause, threshold, .. } => {
                assert_eq!(([literal.as_str(), cause.as_str()], threshold), (wanted, 0.3))
            }
            other => panic!("{atom}: {other:?}"),
        }
    }
    assert_eq!(obstacle(&mut model, "absent").blocker, Blocker::MissingAtom("s(2, _)".to_owned()));
    assert_eq!(obstacle(&mut model, "at(5)").blocker, Blocker::Threshold(0.3));
}

#[test]
fn endless_proofs_and_long_chains_meet_the_limit_on_tuples() {
    let mut model = tight("p.  p :- p.");
    assert_eq!(model.why("p", 100_000).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(model.why("p", 100).unwrap().roots().len(), 100);
    // Each of a hundred tuples rises a hundred times.
    let rising =
        "at(0).  at(N + 1) :- at(N), N < 99.  W :: p(X) :- at(N), X in 1..100, W = (N + 1) / 100.";
    let chain = Program::parse(rising).unwrap().chain(None, &Options::new().max_tuples(5_000));
    assert_eq!(chain.unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn every_explanation_can_be_cancelled() {
    let cancel = Cancel::new();
    let mut model = try_load("n(1).  p(X) :- n(X).", &Options::new().cancel_with(&cancel)).unwrap();
    cancel.cancel();
    let outcomes = [
        model.why("p(1)", 1).map(drop),
        model.why("p(1)", 9).map(drop),
        model.why_not("p(2)").map(drop),
        model.counterexample("p(X) :- n(X).").map(drop),
    ];
    assert_eq!(outcomes.map(|outcome| outcome.unwrap_err().kind()), [ErrorKind::Cancelled; 4]);
    cancel.reset();
    assert_eq!(model.why("p(1)", 9).unwrap().roots().len(), 1);
}
