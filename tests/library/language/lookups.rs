//! Negation, aggregates and `degree`.

use crate::shorthand::{load, refusal, show};

#[test]
fn each_wildcard_of_a_negation_is_separate() {
    let model = load(
        "person(ann).  person(bo).  person(cy).  person(di).
         owns(ann, flat).  rents(bo, house).  0.25 :: owns(cy, hut).  0.75 :: owns(cy, boat).
         homeless(P) :- person(P), not owns(P, _), not rents(P, _).",
    );
    assert_eq!(show(&model, "homeless"), "homeless(di)=1 homeless(cy)=0.25");
}

#[test]
fn a_negated_atom_may_hold_only_constants() {
    let model =
        load("0.25 :: q(a).  p(1) :- not q(a).  p(2) :- not q(b).  p(3) :- q(a), not q(a).");
    assert_eq!(show(&model, "p"), "p(2)=1 p(1)=0.75 p(3)=0.25");
}

#[test]
fn a_count_is_of_assignments_whether_named_or_not() {
    let model = load(
        "shirt(red).  shirt(green).  0.5 :: shirt(blue).  hat(cap).  hat(fez).
         n(named, N) :- N = count { shirt(S), hat(H) }.
         n(unnamed, N) :- N = count { shirt(_), hat(_) }.
         n(nothing, N) :- N = count { shirt(X), hat(X) }.",
    );
    assert_eq!(show(&model, "n"), "n(named,6)=1 n(nothing,0)=1 n(unnamed,6)=1");
}

#[test]
fn an_aggregate_or_a_degree_as_an_argument_must_match() {
    let model = load(
        "claims(ann, 2).  claims(bo, 5).  claims(cy, 0.5).  has(ann, x).  has(ann, y).  0.5 :: has(cy, x).
         honest(P) :- claims(P, count { has(P, _) }).
         modest(P) :- claims(P, degree(has(P, x))).",
    );
    assert_eq!(show(&model, "honest"), "honest(ann)=1");
    assert_eq!(show(&model, "modest"), "modest(cy)=1");
}

#[test]
fn a_cycle_through_a_lookup_is_refused_and_shown() {
    for lookup in ["not q", "count { q } = 0", "degree(q) < 1"] {
        assert!(refusal(&format!("p :- {lookup}.  q :- p.")).ends_with("p -> q -> p"));
    }
}
