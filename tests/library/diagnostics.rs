//! Mistakes are reported together, each with its place and what would fix it.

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
