//! Mistakes are reported together, each with its place and what would fix it.

mod lints;

use gradus::{Error, Options, Program, Update};

use crate::shorthand::{load, load_listening, show_all, try_load};

fn places(error: &Error) -> Vec<String> {
    let errors = error.diagnostics().iter().filter(|found| found.is_error());
    errors.map(|found| found.place().unwrap().to_string()).collect()
}

#[test]
fn several_mistakes_of_syntax_are_reported_in_one_run() {
    let error = Program::parse("p(a).\nq(X) :- p(X); p(b).\nr(X) :- p(X), !q(X).\ns(a)\nt(b).")
        .unwrap_err();
    assert_eq!(places(&error), ["program:2:13", "program:3:15", "program:4:5"]);
    assert!(error.diagnostics().iter().all(|found| found.hint().is_some()), "{error}");
}

#[test]
fn several_mistakes_of_meaning_are_reported_in_one_run() {
    let text = "p(a).\nq(X, Y) :- p(X).\nr(X) :- p(X, X).\ns(Y) :- p(X), Y = lenght(X).";
    let error = Program::parse(text).unwrap_err();
    assert_eq!(places(&error), ["program:2:6", "program:3:9", "program:4:19"]);
    assert!(error.diagnostics().iter().all(|found| found.hint().is_some()), "{error}");
    assert_eq!(error.diagnostics()[2].hint(), Some("did you mean `length`?"));
}

#[test]
fn a_degree_out_of_range_is_refused_with_its_place() {
    let mut model = load(".input p(x) from none.  c: q(X) :- p(X).");
    for degree in ["NaN", "inf", "-0.2", "1.5"] {
        let error = Program::parse(&format!("p(a).\n  {degree} :: p(b).")).unwrap_err();
        assert_eq!(places(&error)[0].rsplit_once(':').unwrap().0, "program:2");

        let rows = format!("x,degree\na,0.5\nb,{degree}\n");
        let options = Options::new().input_bytes("p", "p.csv", rows.as_bytes());
        assert_eq!(places(&try_load(".input p(x).", &options).unwrap_err()), ["p.csv:3:2"]);

        let number: f64 = degree.parse().unwrap();
        assert!(model.update(&Update::new().state("p", ["a"], number)).is_err());
        assert!(model.update(&Update::new().add("p(a).").weight("c", number)).is_err());
        assert_eq!(show_all(&model), "");
    }
}

#[test]
fn a_misspelt_relation_gets_a_warning_with_the_nearest_name() {
    let program = Program::parse("edge(a, b).  p(X) :- egde(X, _).").unwrap();
    assert_eq!(program.warnings()[0].hint(), Some("did you mean `edge`?"));
}

#[test]
fn a_join_of_text_with_numbers_gets_a_warning() {
    let warnings = |id: &str| {
        let text = format!("user({id}).  order(7, tea).  drinks(U) :- user(U), order(U, _).");
        load_listening(&text).1.lock().unwrap().clone()
    };
    assert_eq!(warnings("7"), []);
    assert_eq!(
        warnings("\"7\"")[0].message(),
        "`U` can match nothing: column 1 of `user` holds only text, and column 1 of `order` only numbers"
    );
}

fn messages(text: &str) -> Vec<String> {
    let warnings = load_listening(text).1;
    warnings.lock().unwrap().iter().map(|warning| warning.message().to_owned()).collect()
}

#[test]
fn a_lower_bound_that_stray_text_would_meet_gets_a_warning() {
    let adults = |age: &str, test: &str| {
        messages(&format!(
            "age(ann, 30).  age(bo, {age}).  known(P, A) :- age(P, A).  ok(P) :- known(P, A), {test}."
        ))
    };
    for test in ["A >= 18", "18 < A"] {
        assert_eq!(adults("unknown", test), ["`A` may be text, and all text is greater than 18"]);
        assert_eq!(adults("9", test), [""; 0]);
    }
    assert_eq!(adults("unknown", "A < 18"), [""; 0]);
    assert_eq!(messages("n(1).  m(X + 1) :- n(X).  big(Y) :- m(Y), Y > 1."), [""; 0]);
}

#[test]
fn a_lone_variable_that_is_spelled_like_a_value_gets_a_warning() {
    let with = |body: &str| messages(&format!("link('TP53', 'B').  p(X) :- {body}."));
    assert_eq!(with("link(TP53, X)"), ["`TP53` is a variable, so it matches any value"]);
    for body in ["link('TP53', X)", "link(Gene, X)", "link(X, B)", "link(TP53, X), TP53 != X"] {
        assert_eq!(with(body), [""; 0]);
    }
}

#[test]
fn a_habit_from_another_language_gets_a_hint_and_is_never_misread() {
    for (text, hint) in [
        ("p(Y) :- q(X), Y = X % 2.", "`X mod 2`"),
        ("p(Y) :- q(X), q(N), Y = X % N.\nr.", "`X mod 2`"),
        ("p(X%2) :- q(X).", "`X mod 2`"),
        (".threshold 1%.", "a fraction"),
        ("p(X ** 2) :- q(X).", "`pow(X, 2)`"),
        ("p(log(X)) :- q(X).", "`ln`"),
        ("p(X) :- q(X), 0 != X != 9.", "all_different"),
        ("p(pair(1, 2)).", "`.term pair/2.`"),
        ("0.5 :: hop: p :- q(1).", "a label comes before"),
        ("born(ann, 2020-11-15).", "\"2020-11-15\""),
        ("zip(ann, 02134).", "\"02134\""),
    ] {
        let error = Program::parse(&format!("q(5).\n{text}")).unwrap_err();
        assert!(error.diagnostics()[0].hint().is_some_and(|found| found.contains(hint)), "{error}");
    }
    let commented = "q(5). % 1 fact\np(Y) :- q(X), % 2 parts\n Y = X mod 2 % the remainder";
    assert_eq!(show_all(&load(commented)), show_all(&load("q(5).  p(1) :- q(5).")));
}
