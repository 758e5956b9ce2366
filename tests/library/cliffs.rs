//! Rules whose obvious evaluation is quadratic or worse. A limit on tuples stands for the time, and
//! plain loops give the right results.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use gradus::{ErrorKind, Model, Options, Program, Relation, Update, Value};

use crate::shorthand::{facts, load, show, try_load};

fn within(tuples: u64) -> Options {
    Options::new().workers(2).max_tuples(tuples)
}

fn rows(relation: Relation<'_>) -> BTreeSet<Vec<Value>> {
    relation.unordered().map(|tuple| tuple.values().collect()).collect()
}

fn ints<const N: usize>(tuples: impl IntoIterator<Item = [i64; N]>) -> BTreeSet<Vec<Value>> {
    tuples.into_iter().map(|tuple| tuple.map(Value::from).to_vec()).collect()
}

/// A hub that 3,000 nodes lead to and from.
fn star() -> String {
    facts(3000, |at| format!("0.5 :: e(0, {0}).  0.5 :: e({0}, 0)", at + 1))
}

#[test]
fn a_cycle_does_not_store_its_paths() {
    let text = star() + "e(1, 2).  out(A, B, C) :- e(A, B), e(B, C), e(C, A) using product.";
    let mut model = try_load(&text, &within(7000)).unwrap();
    assert_eq!(show(&model, "out"), "out(0,1,2)=0.25 out(1,2,0)=0.25 out(2,0,1)=0.25");
    let changes = model.update(&Update::new().remove("e(2, 0)").add("e(7, 8).")).unwrap();
    assert_eq!((changes.gone, changes.appeared), (3, 3));
    let proofs = model.why("out(7, 8, 0)", 2).unwrap();
    assert_eq!((proofs.roots().len(), proofs[proofs.roots()[0]].children.len()), (1, 3));
}

#[test]
fn a_selective_end_is_used_under_every_combination_and_in_any_order() {
    for combination in ["min", "product", "mean"] {
        for body in ["e(A, B), e(B, C), f(C, D), pick(D)", "pick(D), e(B, C), f(C, D), e(A, B)"] {
            let others = facts(3000, |at| format!("f({at}, {at})"));
            let text = format!(
                "{}{others} some(5).  pick(D) :- some(D).  out(A, D) :- {body} using {combination}.",
                star()
            );
            let model = try_load(&text, &within(30_000)).unwrap();
            assert_eq!(rows(model.relation("out").unwrap()), ints((1..=3000).map(|a| [a, 5])));
        }
    }
}

#[test]
fn a_model_that_updates_fill_is_planned_again() {
    let text = ".input e(a, b) from none.  .input f(a, b) from none.  .input pick(a) from none.
        out(A, D) :- e(A, B), e(B, C), f(C, D), pick(D) using product.";
    let mut model = try_load(text, &within(30_000)).unwrap();
    let edges = (1..=3000).flat_map(|at| [[0, at], [at, 0]]);
    let mut update = edges.fold(Update::new(), |update, edge| update.state("e", edge, 0.5));
    update = (0..3000).fold(update, |update, at| update.state("f", [at, at], 1.0));
    assert_eq!(model.update(&update.state("pick", [5], 1.0)).unwrap().appeared, 3000);
    assert_eq!(model.update(&Update::new().weight("1", 0.5)).unwrap().lowered, 3000);
}

#[test]
fn inequalities_between_atoms_find_what_trying_every_pair_does() {
    let mut random = Rng::with_seed(1);
    let times: BTreeSet<i64> = (0..1500).map(|_| random.i64(-20_000..20_000)).collect();
    let stated: String = times.iter().map(|time| format!("t({time}).")).collect();
    type Test = fn(i64, i64) -> bool;
    let tests: [(&str, Test); 6] = [
        ("A < B, B <= A + 50", |a, b| a < b && b <= a + 50),
        ("B - A = 7", |a, b| b - a == 7),
        ("abs(A - B) < 30", |a, b| (a - b).abs() < 30),
        ("Gap = (B - 2 * A) / 4, Gap > 0, Gap <= 5", |a, b| (1..=20).contains(&(b - 2 * a))),
        ("B in A..A + 40", |a, b| (a..=a + 40).contains(&b)),
        ("A > B + 39000", |a, b| a > b + 39_000),
    ];
    for (constraint, test) in tests {
        let text = format!("{stated} out(A, B) :- t(A), t(B), {constraint}.");
        let plan = Program::parse(&text).unwrap().plan(&Options::new()).unwrap();
        assert!(plan.contains("(by range)"), "{plan}");
        let (mut model, mut times) = (try_load(&text, &within(20_000)).unwrap(), times.clone());
        for _ in 0..3 {
            let pairs = times.iter().flat_map(|&a| times.iter().map(move |&b| [a, b]));
            assert_eq!(
                rows(model.relation("out").unwrap()),
                ints(pairs.filter(|&[a, b]| test(a, b)))
            );
            let (old, new) = (*random.choice(&times).unwrap(), random.i64(-20_000..20_000));
            model.update(&Update::new().withdraw("t", [old]).state("t", [new], 1.0)).unwrap();
            (_, _) = (times.remove(&old), times.insert(new));
        }
    }
}

#[test]
fn an_atom_that_only_an_inequality_reads_gives_its_best_degree() {
    let mut random = Rng::with_seed(3);
    let mut times: BTreeMap<i64, f64> =
        (0..300).map(|at| (at, f64::from(random.u8(1..=8)) / 8.0)).collect();
    let stated: String =
        times.iter().map(|(time, degree)| format!("{degree} :: t({time}). ")).collect();
    let text = format!(
        "{stated} late(U) :- t(U).  a(T) :- t(T), t(U), T < U.  b(T) :- late(U), t(T), T < U."
    );
    let mut model = try_load(&text, &within(2000)).unwrap();
    for gone in [299, 298, 150, 297] {
        for (&time, &own) in &times {
            let best = times.range(time + 1..).map(|it| *it.1).fold(0.0, f64::max).min(own);
            assert_eq!(["a", "b"].map(|it| model.degree(it, &[time.into()])), [Ok(best), Ok(best)]);
        }
        model.update(&Update::new().withdraw("t", [gone])).unwrap();
        times.remove(&gone);
    }
}

#[test]
fn dates_and_reals_join_by_their_values_not_their_words() {
    let model = load(
        r#"at("2024-03-01 10:00:07").  at("2024-03-01 10:00:02").  at(2.5).  at(-1e30).  at(3).
           span(a, "2024-03-01 10:00:05", "2024-03-02").  span(b, 2.25, 3).
           out(S, T) :- at(T), span(S, Lo, Hi), Lo <= T, T < Hi."#,
    );
    assert_eq!(show(&model, "out"), r#"out(a,"2024-03-01 10:00:07")=1 out(b,2.5)=1"#);
}

#[test]
fn an_aggregate_over_a_window_does_not_pair_keys_with_members() {
    type Expected = fn(&BTreeMap<i64, i64>, i64) -> Option<i64>;
    let aggregates: [(&str, Expected); 5] = [
        ("max { U : e(U, _), U < T }", |e, t| e.range(..t).next_back().map(|it| *it.0)),
        ("min { U : e(U, _), T <= U, U < T + 9 }", |e, t| e.range(t..t + 9).next().map(|it| *it.0)),
        ("count { e(U, _), U > T }", |e, t| Some(e.range(t + 1..).count() as i64)),
        ("sum { V : e(U, V), U <= T }", |e, t| Some(e.range(..=t).map(|it| it.1).sum())),
        ("max { V : e(U, V), U >= T - 900, U < T }", |e, t| {
            e.range(t - 900..t).map(|it| *it.1).max()
        }),
    ];
    for (aggregate, expected) in aggregates {
        let mut random = Rng::with_seed(2);
        let mut event = || (random.i64(0..8000), random.i64(0..1000));
        let mut events: BTreeMap<i64, i64> = (0..1000).map(|_| event()).collect();
        let stated: String = events.iter().map(|(u, v)| format!("e({u}, {v}).")).collect();
        let text = format!(
            "{stated} {} out(T, R) :- t(T), R = {aggregate}.",
            facts(1000, |at| format!("t({})", 8 * at))
        );
        let mut model = try_load(&text, &within(8000)).unwrap();
        for _ in 0..6 {
            let results = (0..1000).filter_map(|at| Some([8 * at, expected(&events, 8 * at)?]));
            assert_eq!(rows(model.relation("out").unwrap()), ints(results), "{aggregate}");
            let (time, value) = event();
            let (&old, _) = events.range(time..).next().or(events.first_key_value()).unwrap();
            let update = Update::new().withdraw("e", [old, events.remove(&old).unwrap()]);
            events.insert(time, value);
            model.update(&update.state("e", [time, value], 1.0)).unwrap();
        }
    }
}

#[test]
fn a_large_group_follows_updates_and_failures_without_drifting() {
    let text = |extra: &str| {
        facts(3000, |at| format!("v({at}, {})", at as f64 / 7.0))
            + extra
            + "out(S, Lo, Hi, N) :- S = sum { V : v(_, V) }, Lo = min { V : v(_, V) }, Hi = max { V : v(_, V) }, N = count { v(_, _) }."
    };
    let mut model = try_load(&text(""), &within(10_000)).unwrap();
    let before = show(&model, "out");
    for extra in ["v(a, 1e30).", "v(b, -0.1).", "v(c, 1e-30)."] {
        model.update(&Update::new().add(extra)).unwrap();
        assert_eq!(show(&model, "out"), show(&load(&text(extra)), "out"));
        model.update(&Update::new().remove(extra)).unwrap();
        assert!(model.update(&Update::new().remove("v(0, 0)").add("v(d, text).")).is_err());
        assert_eq!(show(&model, "out"), before);
    }
    assert!(
        before.starts_with("out(642642.857142857")
            && before.ends_with(",0,428.42857142857144,3000)=1")
    );
}

const PATHS: &str = "path(X, Y) :- edge(X, Y).  path(X, Z) :- path(X, Y), edge(Y, Z).";

fn chain() -> String {
    facts(1000, |at| format!("edge({at}, {})", at + 1))
}

#[test]
fn demand_passes_through_constraints_negation_and_aggregates() {
    for (clause, count) in [
        ("out(X, Y) :- path(X, Y), X != Y, Y != 7.", 998),
        ("out(X, Y) :- edge(X, Z), W = Z + 10, path(W, Y).", 988),
        ("out(X, Y) :- edge(X, Y), not path(Y, X).", 1),
        ("out(X, N) :- edge(X, _), N = count { path(X, _) }.", 1),
    ] {
        let program = Program::parse(&format!("{} {PATHS} {clause}", chain())).unwrap();
        let answers = program.query("out(1, Y)", None, &within(10_000)).unwrap();
        assert_eq!(answers.answers.len(), count, "{clause}");
    }
}

#[test]
fn a_clause_whose_head_nobody_asks_for_does_not_join() {
    let text = star()
        + ".output out.  ask(a).  out(Y) :- ask(X), p(X, Y).  p(a, Y) :- e(Y, 0).
        p(b, Y) :- e(Y, A), e(A, B), e(B, C), all_different(Y, A, B, C).";
    let solution = Program::parse(&text).unwrap().run(&within(30_000).only_outputs()).unwrap();
    assert_eq!(solution.outputs()[0].len(), 3000);
}

#[test]
fn a_computed_demand_raises_no_error_that_its_clause_would_spare() {
    let program =
        Program::parse("n(0). n(2). m(2). q(X) :- m(X).  out(X) :- n(X), q(4 / X), 2 * X > 1.");
    assert_eq!(program.unwrap().query("out(X)", None, &Options::new()).unwrap().answers.len(), 1);
}

#[test]
fn a_run_of_the_outputs_derives_what_they_need_in_each_direction() {
    let text = format!(
        "{} {PATHS} .output from, to.  ask(3).  from(Y) :- path(X, Y), ask(X).
         hop(X, Y) :- edge(X, _), edge(_, Y).  to(X) :- hop(X, Y), ask(Y).  to(Y) :- hop(X, Y), ask(X).",
        chain()
    );
    let program = Program::parse(&text).unwrap();
    assert_eq!(program.run(&within(20_000)).unwrap_err().kind(), ErrorKind::Limit);
    let solution = program.run(&within(20_000).only_outputs()).unwrap();
    assert_eq!(solution.outputs().iter().map(Relation::len).collect::<Vec<usize>>(), [997, 1001]);
    assert!(solution.relation("path").unwrap_err().to_string().contains("only the outputs"));
}

#[test]
fn the_tuple_limit_names_the_clause_that_filled_it() {
    for (clauses, name) in [
        ("few(X) :- edge(X, _).  many: all(X, Y) :- edge(X, _), edge(_, Y).", "clause `many`"),
        ("few(X) :- edge(X, _).  wide(X, Y) :- X in 1..100000, Y in 1..100000.", "clause 2"),
    ] {
        let error = try_load(&(chain() + clauses), &within(50_000)).unwrap_err();
        assert!(error.diagnostics()[0].message().ends_with(name), "{error}");
    }
}

#[test]
fn a_profile_gives_each_clause_its_tuples() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let listener = heard.clone();
    let options = Options::new().workers(2).on_profile(move |profile| {
        let mut tuples: Vec<(usize, u64)> =
            profile.iter().map(|it| (it.number, it.tuples)).collect();
        tuples.sort_unstable();
        assert!(profile.iter().all(|it| !it.time.is_zero()));
        listener.lock().unwrap().push(tuples);
    });
    let program =
        Program::parse(&(facts(10, |at| format!("edge({at}, {})", at + 1)) + PATHS)).unwrap();
    Model::load(&program, &options).unwrap().update(&Update::new().add("edge(10, 11).")).unwrap();
    assert_eq!(*heard.lock().unwrap(), [[(1, 10), (2, 45)], [(1, 1), (2, 10)]]);
}

#[test]
fn a_relation_that_gains_a_clause_rounds_products_as_a_fresh_model_does() {
    let text = "0.1 :: a(1, 2).  0.2 :: b(2, 3).  0.3 :: c(3, 4).  z(7, 7).
        out(W, X, Y, Z) :- a(W, X), b(X, Y), c(Y, Z) using product.";
    let clause = "more: a(X, Y) :- z(X, Y).";
    let degree =
        |model: &gradus::Model| model.degree("out", &[1, 2, 3, 4].map(Into::into)).unwrap();
    let mut model = try_load(text, &within(1000)).unwrap();
    let fresh = [text, &format!("{text} {clause}")].map(|it| try_load(it, &within(1000)).unwrap());
    assert_eq!(fresh.each_ref().map(degree), [0.1 * 0.2 * 0.3, 0.1 * (0.2 * 0.3)]);

    let runaway = "n(0).  n(X + 1) :- n(X), X < 5000.";
    assert!(model.update(&Update::new().add(clause).add(runaway)).is_err());
    assert_eq!(degree(&model), degree(&fresh[0]));
    assert_eq!(model.update(&Update::new().add(clause)).unwrap().lowered, 1);
    assert_eq!(degree(&model), degree(&fresh[1]));
    model.update(&Update::new().drop_clause("more")).unwrap();
    assert_eq!(degree(&model), degree(&fresh[0]));
}
