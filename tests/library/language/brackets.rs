//! Brackets in a body, `not` before them or before a comparison, and chains of comparisons.

use gradus::{Blocker, Combination, Model, Options, Program, Update, format_degree};

use crate::shorthand::{load, refusal, show, show_changes, try_load};

const FACTS: &str = "n(1). n(2). n(3).  0.75 :: p(1). p(2).  0.5 :: q(1). q(2). q(3).";

fn derived(body: &str) -> String {
    show(&load(&format!("{FACTS} r(X) :- {body}.")), "r")
}

fn answers(model: &mut Model, goal: &str) -> Vec<String> {
    let answers = model.query(goal, None).unwrap().answers.into_iter();
    answers.map(|it| format!("{:?}={}", it.values, format_degree(it.degree, false))).collect()
}

#[test]
fn negated_brackets_have_one_less_the_best_degree_of_their_body() {
    assert_eq!(derived("n(X), not (p(X), q(X))"), "r(3)=1 r(1)=0.5");
    assert_eq!(derived("n(X), \\+ (p(X), q(X)) using product"), "r(3)=1 r(1)=0.625");
    assert_eq!(derived("n(X), not (p(Y), Y < X)"), "r(1)=1 r(2)=0.25");
    assert_eq!(derived("n(X), not (n(Y), Y <= X, not p(Y))"), "r(1)=0.75 r(2)=0.75");
    assert_eq!(derived("n(X), not not p(X)"), "r(2)=1 r(1)=0.75");
    assert_eq!(
        derived("q(X), not (p(X), X < 2) using mean(0.75, 0.25)"),
        "r(2)=1 r(3)=1 r(1)=0.4375"
    );
    let program = format!("{FACTS} r(X) :- n(X), not (p(X), q(X)).");
    let model = try_load(&program, &Options::new().combine(Combination::Product)).unwrap();
    assert_eq!(show(&model, "r"), "r(3)=1 r(1)=0.625");
}

#[test]
fn comparisons_chain_and_can_be_negated() {
    for body in ["1 < X <= 2", "3 > X >= 2", "(X + 1) * 2 = 6", "not X != 2", "not (X != 2)"] {
        assert_eq!(derived(&format!("n(X), {body}")), "r(2)=1", "{body}");
    }
    for body in ["not X < 3", "not 3 > X", "not (X > 0, X < 3)", "not 1 <= X < 3", "not -X > -3"] {
        assert_eq!(derived(&format!("n(X), {body}")), "r(3)=1", "{body}");
    }
    assert_eq!(derived("((n(X)), (q(X), X > 2))"), "r(3)=1");
    assert_eq!(derived("n(X), not min { Y : n(Y), Y > X } > 0"), "r(3)=1");
    assert_eq!(derived("X in 0..1000000000000, 2 <= X < 3"), "r(2)=1");
}

#[test]
fn negated_brackets_may_use_the_variables_of_a_recursion() {
    let mut model = load(
        "e(1, 2). e(2, 3). e(3, 4).  0.75 :: wall(3).  path(X, Y) :- e(X, Y).
         path(X, Z) :- path(X, Y), e(Y, Z), not (wall(W), X < W < Z).",
    );
    assert_eq!(answers(&mut model, "path(1, Z)"), ["[2]=1", "[3]=1", "[4]=0.25"]);
    let changes = model.update(&Update::new().add("wall(2)").remove("wall(3)"));
    assert_eq!(show_changes(changes), "path(1,3):1>0 path(2,4):0.25>1 path(1,4):0.25>0");
    assert!(refusal("n(1). p(X) :- n(X), not (n(X), p(X)).").ends_with("p -> p"));
}

#[test]
fn only_the_assignments_that_reach_the_brackets_can_fail_in_them() {
    assert_eq!(derived("n(X), X != 2, not (n(Y), Y / (X - 2) > 0)"), "r(1)=1");
    assert_eq!(derived("n(X), 1 / (X - 2) > 0, not (p(X), q(X))"), "r(3)=1");
    let mut model = load("n(1).  c: r(X) :- n(X), not (n(Y), Y / X > 9).");
    let error = model.update(&Update::new().add("n(0)")).unwrap_err();
    assert!(error.diagnostics()[0].message().contains("in clause `c`"), "{error}");
    assert_eq!(show_changes(model.update(&Update::new().weight("c", 0.0).add("n(0)"))), "r(1):1>0");
    model.update(&Update::new().drop_clause("c")).unwrap();
    assert_eq!((model.stats().steps, model.stats().helper_tuples), (0, 0));
}

#[test]
fn negated_brackets_are_shown_as_written_in_goals_and_explanations() {
    let text = format!("{FACTS} r(X) :- n(X), not (p(X), q(Y), Y = X).");
    let mut model = load(&text);
    assert_eq!(answers(&mut model, "n(X), not (p(X), q(X))"), ["[3]=1", "[1]=0.5"]);
    let program = Program::parse(&text).unwrap();
    for proofs in [model.why("r(1)", 2).unwrap(), program.why("r(1)", 1, &Options::new()).unwrap()]
    {
        let &[root] = proofs.roots() else { panic!("there is one proof") };
        let negation = &proofs[proofs[root].children[1]];
        assert_eq!((negation.atom().as_str(), negation.degree), ("(p(1), q(Y), Y = 1)", 0.5));
    }
    let blocker = model.why_not("r(2)").unwrap().obstacles.remove(0).blocker;
    assert_eq!(blocker, Blocker::FailedConstraint("not (p(2), q(Y), Y = 2)".to_owned()));
    let chain = program.chain(None, &Options::new()).unwrap();
    assert!(chain.rises.iter().all(|rise| ["n", "p", "q", "r"].contains(&&*rise.relation)));
    assert_eq!((model.clauses().len(), model.relations().len()), (1, 4));
}

#[test]
fn the_quotient_of_reals_agrees_with_their_remainder() {
    let mut model = load("p.");
    for (a, b, quotient) in [
        ("1", "0.1", 9),
        ("-1", "0.1", -10),
        ("1", "-0.1", -10),
        ("6", "0.2", 29),
        ("7.5", "2.5", 3),
    ] {
        let goal = format!("Q = {a} // {b}, abs(Q * {b} + {a} mod {b} - {a}) < 1e-12");
        assert_eq!(answers(&mut model, &goal), [format!("[{quotient}]=1")]);
    }
}
