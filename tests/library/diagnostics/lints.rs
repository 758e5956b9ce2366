//! A doubtful program gets a warning, and its correct neighbours get none.

use std::sync::{Arc, Mutex};

use gradus::{Diagnostic, ErrorKind, Options, Program, Update};

use crate::shorthand::{load_listening, try_load};

fn said(found: &Diagnostic) -> String {
    format!("{}; {}", found.message(), found.hint().unwrap_or_default())
}

/// The warnings and errors of a run, or of one goal.
fn heard(text: &str, goal: Option<&str>) -> Vec<String> {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let hearing = heard.clone();
    let options =
        Options::new().max_rounds(50).on_warning(move |it| hearing.lock().unwrap().push(said(it)));
    let outcome = Program::parse(text).and_then(|program| match goal {
        Some(goal) => program.query(goal, None, &options).map(drop),
        None => program.run(&options).map(drop),
    });
    let errors = outcome.err().into_iter().flat_map(|error| error.diagnostics().to_vec());
    heard.lock().unwrap().iter().cloned().chain(errors.map(|it| said(&it))).collect()
}

#[track_caller]
fn assert_says(text: &str, words: &str) {
    let heard = heard(text, None);
    assert!(heard.iter().any(|said| said.contains(words)), "{text}: {heard:?}");
}

#[track_caller]
fn assert_silent(text: &str) {
    assert_eq!(heard(text, None), [""; 0], "{text}");
}

#[test]
fn a_counter_whose_bound_is_text_is_warned_of_and_stopped() {
    for bound in [
        "lim(L), X < L",
        "lim(L), L >= X + 1",
        "copy(L), X < L",
        "L = max { M : lim(M) }, X < L",
        "X < concat(1, Z), Z = 0",
    ] {
        let text = format!("lim('10'). copy(L) :- lim(L). n(0). n(X + 1) :- n(X), {bound}.");
        assert_says(&text, "all text is greater than any number");
        assert_says(&text, "stopped at the limit of 50 rounds");
    }
    assert_silent("lim(100). n(0). n(X + 1) :- n(X), lim(L), X < L.");
    assert_silent("lim('100'). n(0). n(X + 1) :- n(X), lim(L), X < to_number(L).");
    assert_silent("lim(9). lim(none). n(0). n(X + 1) :- n(X), lim(L), L != none, X < L.");
}

#[test]
fn an_update_that_makes_a_bound_text_is_stopped_and_undone() {
    let text = "lim(3). n(0). n(X + 1) :- n(X), lim(L), X < L.";
    let mut model = try_load(text, &Options::new().max_rounds(50)).unwrap();
    assert_eq!(model.update(&Update::new().add("lim('9')")).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(model.update(&Update::new().add("lim(200)")).unwrap().changed(), 197);
}

#[test]
fn ordering_a_number_against_text_gets_a_warning() {
    for test in
        ["T < 5", "5 < T", "T <= N", "N < T", "N + 1 > T", "N >= '5'", "0 < count { t(U), U < N }"]
    {
        assert_says(&format!("t('7'). n(3). p :- t(T), n(N), {test}."), "all text is greater");
    }
    assert_says("t('7'). ?- t(T), T < 5.", "all text is greater than 5");
    assert_silent("v(1). v(a). before(X, Y) :- v(X), v(Y), X < Y.  t(a). p :- t(T), T < b.");
}

#[test]
fn a_constant_that_matches_nothing_but_for_its_case_gets_a_warning() {
    let facts = "u(1, 'True'). u(2, 'False'). other(true). copy(X, B) :- u(X, B).";
    for body in [
        "u(X, true)",
        "copy(X, true)",
        "u(X, B), B = true",
        "u(X, B), B in {true, maybe}",
        "u(X, _), not u(X, 'TRUE')",
    ] {
        assert_says(&format!("{facts} p(X) :- {body}."), "but \"True\" differs only in case");
    }
    assert_says("c('Émile'). p :- c(émile).", "differs only in case");
    assert_says("n(1). s(X, 'High') :- n(X). p(X) :- s(X, high).", "differs only in case");
    assert_eq!(heard(facts, Some("copy(X, true)")).len(), 1);
    assert_silent(&format!("{facts} u(3, true). p(X) :- u(X, true)."));
    assert_silent(&format!("{facts} p(X) :- u(X, true). p(X) :- u(X, 'True')."));
    assert_silent(&format!("{facts} low(lower(B)) :- u(_, B). p :- low(true)."));
}

#[test]
fn an_aggregate_written_as_a_call_is_shown_its_form() {
    for (call, form) in [
        ("min(V)", "min { V :"),
        ("max(V + 1)", "max { V :"),
        ("sum(V)", "sum { V :"),
        ("count(V)", "count {"),
    ] {
        assert_says(&format!("d(a, 1). r(K, {call}) :- d(K, V)."), form);
        assert_says(&format!("d(a, 1). r(K, M) :- d(K, V), M = {call}."), form);
    }
    assert_silent("d(a, 1). r(K, min(V, 3)) :- d(K, V).");
}

#[test]
fn a_date_without_quotes_is_shown_with_them() {
    for date in [
        "2024-1-5",
        "12/25/2024",
        "25-12-2024",
        "2024/1/5",
        "12/25/24",
        "2024-12",
        "2024-01-5",
        "1/02/2024",
        "25.12.2024",
        "12:30",
    ] {
        assert_says(&format!("born(ann, {date})."), &format!("\"{date}\""));
    }
    assert_says("d(1). p(D) :- d(D), D > 2024-1-5.", "a date needs quotes");
    assert_silent("p(2024 - 1 - 5). p(1/3). p(100/10/2). p(1/2000). q(X) :- X = 20-5-10.");
    let (mut model, warnings) = load_listening("born(ann, 1).");
    model.update(&Update::new().add("born(bo, 2024-1-5)")).unwrap();
    model.query("born(P, 12/25/2024)", None).unwrap();
    assert_eq!(warnings.lock().unwrap().len(), 2);
}

#[test]
fn the_forms_of_souffle_and_problog_are_shown_in_this_language() {
    assert_says("edge(1, 2). path(x, y) :- edge(x, y).", "`path(X, Y) :- edge(X, Y).`");
    assert_says("edge(1, 2). node(n) :- edge(n, _).", "`node(N) :- edge(N, _).`");
    assert_says("par(1, 2). anc(old, young) :- par(old, young).", "anc(Old, Young)");
    assert_silent("edge(x, y). path(x, y) :- edge(x, y).");
    assert_silent("smoke(hall). alarm(kitchen) :- smoke(kitchen).");
    assert_silent(".input e(a, b) from none. p(ann, bo) :- e(ann, bo).");
    assert_says("0.5 :: p. query(p).", "`?- p.`");
    assert_says("p(a). query(p(X)).", "`?- p(X).`");
    assert_says("0.5 :: q. evidence(q).", "state the fact `q.`");
    assert_says("0.5 :: q. evidence(q, false).", "`not q`");
    assert_silent("p. query(p). asked(X) :- query(X).  evidence(knife).");
}

#[test]
fn a_value_that_the_body_finds_in_a_finite_relation_is_not_invented() {
    for clause in [
        "v(T + 1) :- v(T), obs(T + 1)",
        "v(T + 1) :- v(T), obs(1 + T)",
        "v(T + 2) :- v(T), obs(2 * T - 1)",
        "v(T + 1) :- v(T), T + 1 in 1..9",
        "v(T + U) :- v(T), v(U), obs(U + T)",
        "v(T + 1) :- v(T), obs(S), S - 1 = T + 1",
    ] {
        assert_silent(&format!("obs(1). obs(2). v(0). {clause}."));
    }
    for guard in ["obs(T mod 2)", "obs(T * 0)", "obs(T - T)", "not obs(T + 1)", "v(U), obs(T - U)"]
    {
        assert_says(&format!("obs(0). obs(1). v(0). v(T + 1) :- v(T), {guard}."), "may invent");
    }
}

#[test]
fn a_goal_of_another_kind_is_answered_without_a_word() {
    assert_eq!(heard("n(1). t(X) :- n(X).", Some("t(a)")), [""; 0]);
    assert_eq!(heard("n(a). t(X) :- n(X). u(X) :- t(X), t(X).", Some("u(1)")), [""; 0]);
    assert_eq!(heard("n(1). w(a). t(X) :- n(X). u :- w(X), t(X).", Some("u")).len(), 1);
}

#[test]
fn text_in_arithmetic_is_traced_to_its_file_and_line() {
    let rows = "item,price\ntea,3\nn/a,4\njam,unknown\nrye,n/a\n".as_bytes();
    for body in [
        "S = sum { P : sale(_, P), P != unknown }",
        "S = avg { P : copy(P), P != unknown }",
        "sale(_, P), P != unknown, S = 2 * P",
    ] {
        let text =
            format!(".input sale(item, price) from none. copy(P) :- sale(_, P). t(S) :- {body}.");
        let options = Options::new().input_bytes("sale", "sale.csv", rows);
        let run = Program::parse(&text).unwrap().run(&options).unwrap_err();
        let update = Update::new().load_bytes("sale", "sale.csv", rows);
        let update = try_load(&text, &Options::new()).unwrap().update(&update).unwrap_err();
        let goal = try_load(".input sale(item, price). copy(P) :- sale(_, P).", &options);
        for error in [run, update, goal.unwrap().query(body, None).unwrap_err()] {
            assert!(
                said(&error.diagnostics()[0]).contains("\"n/a\" is stated at sale.csv:5"),
                "{error}"
            );
        }
    }
}
