//! Errors at run time: which assignments raise one, and that an update which does is undone.

use gradus::{ErrorKind, Update};

use crate::shorthand::{load, refusal, show, show_all, show_changes};

#[test]
fn an_error_names_the_clause_and_the_values() {
    assert_eq!(
        refusal("n(0).  inverse: p(Y) :- n(X), Y = 1 / X."),
        "division by zero in `1 / 0`, in clause `inverse`, where X = 0"
    );
    assert!(refusal("n(9223372036854775807).  p(X + 1) :- n(X).").starts_with("overflow"));
    assert!(refusal("n(a).  p(X + 1) :- n(X).").starts_with("arithmetic on text"));
    assert!(refusal("n(2).  W :: p :- n(W).").starts_with("the factor 2 is outside [0, 1]"));
}

#[test]
fn an_assignment_that_derives_nothing_raises_no_error() {
    for clause in [
        "p(Y) :- n(X), Y = 1 / X, X != 0.",
        "p(Y) :- X != 0, Y = 1 / X, n(X).",
        "p(Y) :- n(X), Y = 1 / X, one(X).",
        "X :: p(Y) :- n(X), Y = 1 / X.",
        ".threshold 0.5.  W :: p(Y) :- n(X), Y = 1 / X, W = max(X, 0.25).",
    ] {
        assert_eq!(show(&load(&format!("n(0).  n(1).  one(1).  {clause}")), "p"), "p(1)=1");
    }
}

#[test]
fn an_update_that_divides_by_zero_is_undone() {
    let mut model = load("n(1).  n(2).  c: 0.5 :: p(Y) :- n(X), Y = 4 / X.");
    let before = (show_all(&model), model.clauses());
    let update = Update::new().remove("n(1)").weight("c", 0.9).add("q(X) :- p(X).").add("n(0).");
    assert_eq!(model.update(&update).unwrap_err().kind(), ErrorKind::Invalid);
    assert_eq!((show_all(&model), model.clauses()), before);
    assert_eq!(show_changes(model.update(&Update::new().add("n(4)."))), "p(1):0>0.5");
}

#[test]
fn a_second_source_of_a_failed_value_lets_the_body_reject_it() {
    for source in ["X = Y + 2", "X in {1, 2}", "X in Y..2", "X in 1..2"] {
        for body in [format!("X = 1 / Y, {source}"), format!("{source}, X = 1 / Y")] {
            let program = |test: &str| format!("n(0). p(X) :- n(Y), {test}, {body}.");
            assert_eq!(show_all(&load(&program("X > 5"))), "n(0)=1", "{body}");
            assert!(refusal(&program("X < 5")).contains("division by zero"), "{body}");
        }
    }
}
