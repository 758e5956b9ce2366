//! Slopes, fits and selections with known answers.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use gradus::{Cancel, Ending, Examples, Fit, Fitting, Model, Options, Program, Score};

fn load(text: &str) -> Model {
    Model::load(&Program::parse(text).unwrap(), &Options::new()).unwrap()
}

/// Each slope under its clause's name or its fact's relation, to nine places.
fn slopes(text: &str, atom: &str) -> Vec<String> {
    let found = load(text).sensitivity(atom).unwrap();
    assert_eq!(Program::parse(text).unwrap().sensitivity(atom, &Options::new()).unwrap(), found);
    let clauses = found.clauses.iter().map(|it| (&it.clause, it.slope));
    let all = clauses.chain(found.facts.iter().map(|it| (&it.relation, it.slope)));
    all.map(|(name, slope)| format!("{name} {}", (slope * 1e9).round() / 1e9)).collect()
}

fn weights(fit: &Fit) -> Vec<f64> {
    fit.weights.iter().map(|weight| (weight.after.get() * 1e3).round() / 1e3).collect()
}

/// The output tuples of a program with some weights, as closed examples.
fn planted(text: &str, weights: &[(&str, f64)]) -> Examples {
    let options = weights.iter().fold(Options::new(), |all, (clause, it)| all.weight(clause, *it));
    let (solution, mut examples) =
        (Program::parse(text).unwrap().run(&options).unwrap(), Examples::new());
    for relation in solution.outputs() {
        for tuple in relation.tuples() {
            examples = examples.row(relation.name(), tuple.values(), tuple.degree());
        }
    }
    examples.closed()
}

/// A ring of traders with chords, rated from 0.3 to 1.
fn network(combination: &str) -> String {
    let mut text = format!(
        ".combine {combination}. source(0). source(7).
         start: 0.5 :: reach(S, S) :- source(S).
         hop: 0.5 :: reach(S, Z) :- reach(S, Y), edge(Y, Z). "
    );
    for (from, step) in (0..30).flat_map(|from| [(from, 1), (from, 11)]) {
        text += &format!(
            "{} :: edge({from}, {}). ",
            f64::from(3 + (from * step) % 8) / 10.0,
            (from + step) % 30
        );
    }
    text
}

#[test]
fn slopes_pass_through_negations_aggregates_and_computed_factors() {
    let facts = "0.8 :: a(x). 0.5 :: b(x). 0.4 :: b(y). c: 0.5 :: q(X) :- b(X).";
    for (clause, expected) in [
        ("p :- a(X), q(X)", &["c 0.5", "r 0.25", "b 0.5"][..]),
        ("p :- a(X), not q(X) using product", &["r 0.6", "c -0.4", "a 0.75", "b -0.4"]),
        ("p :- not (a(X), q(X)) using product", &["r 0.8", "c -0.4", "b -0.4", "a -0.25"]),
        ("p :- a(X), q(X) using mean(0.25, 0.75)", &["r 0.3875", "c 0.375", "b 0.375", "a 0.25"]),
        ("p :- a(X), q(X) using lukasiewicz", &["c 0.5", "r 0.05", "a 1", "b 0.5"]),
        ("D :: p :- D = pow(degree(q(x)), 2)", &["c 0.25", "r 0.0625", "b 0.25"]),
        ("D :: p :- D = sum { degree(q(X)) : q(X) }", &["c 0.9", "r 0.45", "b 0.5", "b 0.5"]),
        ("cost(K) :: p :- K = 2 * cost(q(x))", &["c 0.25", "r 0.0625", "b 0.25"]),
    ] {
        assert_eq!(slopes(&format!("{facts} r: {clause}."), "p"), expected, "{clause}");
    }
}

#[test]
fn each_of_the_weakest_links_has_the_slope_of_its_fall() {
    assert_eq!(slopes("a. b. r: 0.5 :: p :- a, b, a.", "p"), ["r 1", "a 0.5", "b 0.5"]);
}

#[test]
fn the_slopes_of_a_deep_proof_and_a_tiny_degree_stand_as_those_of_costs() {
    let model = load("at(0). hop: 0.01 :: at(N + 1) :- at(N), N < 50000.");
    let found = model.sensitivity("at(50000)").unwrap();
    assert_eq!((found.clauses[0].cost_slope, found.facts[0].cost_slope), (50000.0, 1.0));
}

#[test]
fn known_weights_are_found_again_under_each_combination() {
    for combination in ["min", "product", "lukasiewicz"] {
        let text = network(combination);
        let examples = planted(&text, &[("start", 0.95), ("hop", 0.85)]);
        let fit = load(&text).fit(&examples, &Fitting::new()).unwrap();
        assert_eq!(weights(&fit), [0.95, 0.85], "{combination}");
    }
}

#[test]
fn a_fit_leaves_the_factors_0_and_1_where_they_hide_every_proof() {
    let text = "bird(a). bird(b). odd(b). .output flies.
                sick: grounded(X) :- odd(X).  rule: flies(X) :- bird(X), not grounded(X) using product.";
    let (program, options) = (Program::parse(text).unwrap(), Options::new().weight("rule", 0.0));
    let fit =
        program.fit(&planted(text, &[("sick", 0.7), ("rule", 0.9)]), &Fitting::new(), &options);
    assert_eq!(weights(&fit.unwrap()), [0.7, 0.9]);
}

#[test]
fn only_and_the_prior_hold_weights_back() {
    let (model, examples) =
        (load("a. f: 0.5 :: p :- a. g: 0.5 :: q :- p."), Examples::new().row("q", [0; 0], 0.4));
    let fit = |fitting: Fitting| weights(&model.fit(&examples, &fitting).unwrap());
    assert_eq!(fit(Fitting::new().only("g")), [0.5, 0.8]);
    assert_eq!(fit(Fitting::new().prior(1e6)), [0.5, 0.5]);
    assert_eq!(fit(Fitting::new()), [0.632, 0.632]);
}

#[test]
fn a_fit_names_what_it_cannot_derive_and_what_it_cannot_fit() {
    let model = load(
        "a(1). a(2). b(2). gate: 0.9 :: q(X) :- a(X). veto: v(X) :- b(X).
         r: 0.5 :: p(X) :- a(X), degree(q(X)) > 0.5.  s: 0.5 :: t(X) :- a(X), not v(X).",
    );
    let examples = Examples::new().row("p", [1], 0.7).row("t", [2], 1.0).row("t", [3], 1.0);
    let fit = model.fit(&examples, &Fitting::new()).unwrap();
    assert_eq!(weights(&fit), [0.9, 0.0, 0.7, 1.0]);
    assert_eq!((fit.underivable, fit.unfitted), (vec!["t(3)".to_owned()], vec!["gate".to_owned()]));
}

#[test]
fn a_fit_that_is_stopped_gives_the_best_so_far_and_leaves_the_model() {
    let text = network("product");
    let (model, examples) = (load(&text), planted(&text, &[("hop", 0.01)]));
    let (cancel, losses) = (Cancel::new(), Arc::new(Mutex::new(Vec::new())));
    let (stop, heard) = (cancel.clone(), losses.clone());
    let fitting = Fitting::new().cancel_with(&cancel).on_progress(move |progress| {
        heard.lock().unwrap().push(progress.best);
        (progress.step == 2).then(|| stop.cancel());
    });
    let fit = model.fit(&examples, &fitting).unwrap();
    assert_eq!((fit.ending, fit.steps), (Ending::Cancelled, 2));
    assert!(fit.after < fit.before && losses.lock().unwrap().last() == Some(&fit.after));
    assert!(model.clauses().iter().all(|clause| clause.factor == 0.5));

    let fit = model.fit(&examples, &Fitting::new().select().time_limit(Duration::ZERO)).unwrap();
    assert_eq!(
        (fit.ending, fit.solved, weights(&fit)),
        (Ending::OutOfTime, Some(false), vec![0.0; 2])
    );
}

#[test]
fn a_fit_for_ranks_lifts_the_clause_that_finds_the_examples() {
    let facts = "n(N) :- N in 0..39. good(N, N + 1) :- n(N). bad(N, M) :- n(N), M in N + 2..N + 4.";
    let clauses = "g: 0.2 :: next(A, B) :- good(A, B). b: 0.6 :: next(A, B) :- bad(A, B).";
    let examples =
        (0..40).fold(Examples::new(), |all, n| all.row("next", [n, n + 1], 1.0)).rank("b");
    // With the last clause the relation reads itself, so the model must be updated at each step.
    for more in ["", "0.1 :: next(A, B) :- next(B, A)."] {
        let model = load(&format!("{facts} {clauses} {more}"));
        let fit = model.fit(&examples, &Fitting::new().only("g").only("b").holdout(0.25)).unwrap();
        let mrr = |score| match score {
            Score::Ranks { examples: 10, mrr, .. } => mrr,
            other => panic!("{other:?}"),
        };
        assert_eq!(fit.held_out.unwrap().map(mrr), [0.25, 1.0]);
    }
}

#[test]
fn a_selection_invents_the_relation_that_it_needs() {
    let mut text =
        ".output same. e(1, 2). e(2, 3). e(3, 1). e(3, 4). e(4, 5). e(5, 4). e(5, 6). ".to_owned();
    let names = ["e", "path", "same"];
    for (head, first) in ["path", "same"].into_iter().flat_map(|head| names.map(|it| (head, it))) {
        text += &format!(
            "0.5 :: {head}(X, Y) :- {first}(X, Y). 0.5 :: {head}(X, Y) :- {first}(Y, X). "
        );
        for second in names {
            for body in ["(X, Z), R(Z, Y)", "(X, Y), R(Y, X)", "(Z, X), R(Z, Y)"] {
                text += &format!("0.5 :: {head}(X, Y) :- {first}{}. ", body.replace('R', second));
            }
        }
    }
    let groups = [&[1, 2, 3][..], &[4, 5]];
    let pairs = groups
        .into_iter()
        .flat_map(|all| all.iter().flat_map(move |&a| all.iter().map(move |&b| [a, b])));
    let examples = pairs.fold(Examples::new(), |all, pair| all.row("same", pair, 1.0)).closed();
    let mut model = load(&text);
    let fit = model.fit(&examples, &Fitting::new().select()).unwrap();
    model.update(&fit.update()).unwrap();
    assert_eq!(fit.solved, Some(true));
    assert!(matches!(
        model.score(&examples).unwrap(),
        Score::Degrees { examples: 13, mse: 0.0, .. }
    ));
}
