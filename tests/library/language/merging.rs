//! `.merge` and `.top`, at sizes and degrees that random programs do not reach.

use gradus::{Degree, Merge, Model, Options, Program, Update};

use crate::shorthand::{facts, load, refusal, show, show_changes, try_load};

const SIGNS: &str = "0.5 :: sign(a, 1). 0.5 :: sign(a, 2). 0.25 :: p(a).
    p(X) :- sign(X, _).  0.25 :: p(X) :- sign(X, 1).";

#[test]
fn each_way_to_merge_counts_what_it_says() {
    for (merge, degree) in [
        (Merge::Max, 0.5),
        (Merge::NoisyOr, 1.0 - 0.5 * 0.5 * 0.75 * 0.875),
        (Merge::NoisyOrByClause, 1.0 - 0.5 * 0.75 * 0.875),
        (Merge::Sum, 1.0),
        (Merge::SumByClause, 0.875),
    ] {
        let options = Options::new().merge("p", merge);
        let model = try_load(&format!(".merge p sum. {SIGNS}"), &options).unwrap();
        assert_eq!(model.degree("p", &["a".into()]).unwrap(), degree, "{merge}");
    }
}

#[test]
fn small_and_tiny_degrees_add_up() {
    for count in [3, 1000] {
        for (cost, merge) in [(50.0, "noisy_or"), (700.0, "sum"), (5000.0, "noisy_or")] {
            let signs = facts(count, |at| format!("cost({cost}) :: sign({at})"));
            let model = load(&format!(".merge p {merge}. p :- sign(_). {signs}"));
            let expected = cost - (count as f64).ln();
            assert!((model.cost("p", &[]).unwrap() - expected).abs() < 1e-11, "{count} at {cost}");
        }
    }
}

#[test]
fn a_large_group_neither_drifts_nor_depends_on_the_workers() {
    let mut random = fastrand::Rng::with_seed(1);
    for merge in ["noisy_or", "sum"] {
        let text = |degrees: &[f64]| {
            let stated = degrees.iter().enumerate().filter(|it| *it.1 > 0.0);
            let stated: String = stated.map(|(at, it)| format!("{it} :: sign({at}).\n")).collect();
            format!(".merge p {merge}. p :- sign(_). {stated}")
        };
        let mut degrees: Vec<f64> =
            (0..512).map(|at| (at % 2) as f64 * random.f64() / 600.0).collect();
        let mut model = try_load(&text(&degrees), &Options::new().workers(3)).unwrap();
        for round in 0..1500 {
            let mut update = Update::new();
            for _ in 0..if round % 50 == 0 { 40 } else { 1 } {
                let at = random.usize(..degrees.len());
                degrees[at] = [0.0, random.f64() / 600.0][random.usize(..2)];
                update = match degrees[at] {
                    0.0 => update.withdraw("sign", [at as i64]),
                    degree => update.state("sign", [at as i64], degree),
                };
            }
            model.update(&update).unwrap();
            if round % 30 == 0 {
                let degree = |model: &Model| -> Degree { model.precise("p", &[]).unwrap() };
                assert_eq!(degree(&model), degree(&load(&text(&degrees))));
            }
        }
        let (sum, rest) = degrees.iter().fold((0.0, 1.0), |it, d| (it.0 + d, it.1 * (1.0 - d)));
        let expected = if merge == "sum" { sum } else { 1.0 - rest };
        assert!((model.degree("p", &[]).unwrap() - expected).abs() < 1e-13);
    }
}

#[test]
fn a_top_refills_and_ties_go_to_the_lesser_tuple() {
    let mut model = load(
        ".top 2 s(_, User). 0.9 :: s(z, u). 0.5 :: s(c, u). 0.5 :: s(b, u). 0.1 :: s(a, u). s(a, v).",
    );
    assert_eq!(show(&model, "s"), "s(a,v)=1 s(z,u)=0.9 s(b,u)=0.5");
    let outranked = model.why_not("s(a, u)").unwrap().outranked.unwrap();
    assert_eq!((outranked.rank, &*outranked.last), (4, "s(b, u)"));
    let changes = model.update(&Update::new().remove("s(z, u)"));
    assert_eq!(show_changes(changes), "s(z,u):0.9>0 s(c,u):0>0.5");
}

#[test]
fn a_goal_that_binds_a_ranked_column_sees_the_whole_group() {
    let text = ".top 1 s(U, _). 0.9 :: e(u, a). 0.5 :: e(u, b). s(U, I) :- e(U, I).";
    let answers = Program::parse(text).unwrap().query("s(U, b)", None, &Options::new()).unwrap();
    assert_eq!(answers.answers, []);
}

#[test]
fn a_recursion_through_either_is_refused_with_its_cycle() {
    assert!(refusal(".merge p sum. p(1). p(X) :- q(X). q(X) :- p(X).").ends_with("p -> q -> p"));
    let mut model = load(".top 1 p(_). p(1). q(X) :- p(X).");
    let error = model.update(&Update::new().add("p(X) :- q(X).")).unwrap_err();
    assert!(error.to_string().contains("`p` has `.top`"), "{error}");
}
