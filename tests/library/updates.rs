//! Stating and withdrawing facts, and changing weights and clauses.

use gradus::{Model, Options, Program, Update, Value};

use crate::shorthand::{load, show, show_all, show_changes, try_load};

#[test]
fn a_cycle_does_not_support_itself() {
    let mut model = load("0.9 :: p.  p :- q.  q :- p.");
    assert_eq!(show_changes(model.update(&Update::new().add("0.4 :: p."))), "p:0.9>0.4 q:0.9>0.4");
    assert_eq!(show_changes(model.update(&Update::new().remove("p"))), "p:0.4>0 q:0.4>0");
    assert_eq!(show_all(&model), "");
}

#[test]
fn statements_are_not_counted() {
    let mut model = load(".input e(x) from none.  p(X) :- e(X).");
    let (state, withdraw) = (Update::new().add("e(a)."), Update::new().remove("e(a)"));
    assert_eq!(show_changes(model.update(&withdraw)), "");
    assert_eq!(show_changes(model.update(&state)), "p(a):0>1");
    assert_eq!(show_changes(model.update(&state)), "");
    assert_eq!(show_changes(model.update(&withdraw)), "p(a):1>0");
}

#[test]
fn of_two_statements_in_a_program_the_greater_holds() {
    let model = load("0.3 :: p(a).  0.8 :: p(a).  0.8 :: p(b).  0.3 :: p(b).");
    assert_eq!(show_all(&model), "p(a)=0.8 p(b)=0.8");
}

#[test]
fn a_withdrawn_fact_falls_to_its_derived_degree() {
    let mut model = load("0.9 :: p(a).  q(a).  0.5 :: p(X) :- q(X).");
    assert_eq!(show_changes(model.update(&Update::new().remove("p(a)"))), "p(a):0.9>0.5");
}

#[test]
fn a_repeated_variable_matches_only_equal_values() {
    let model = load(
        "0.5 :: likes(a, a).  likes(b, c).
         once(X) :- likes(X, X).
         twice(X) :- likes(X, X), likes(X, X) using product.",
    );
    assert_eq!(show(&model, "once"), "once(a)=0.5");
    assert_eq!(show(&model, "twice"), "twice(a)=0.25");
}

#[test]
fn a_dropped_clause_frees_its_head_for_another_arity() {
    let (facts, last) = ("0.5 :: e(a, b).  e(b, c).", "two: 0.8 :: p(X, Y) :- e(Y, X).");
    let mut model = load(facts);
    model.update(&Update::new().add("one: p(X) :- e(X, _).")).unwrap();
    assert!(model.update(&Update::new().add(last)).is_err());
    model.update(&Update::new().drop_clause("one")).unwrap();
    model.update(&Update::new().add(last)).unwrap();
    assert_eq!(show(&model, "p"), "p(c,b)=0.8 p(b,a)=0.4");
    assert_eq!(show_all(&model), show_all(&load(&format!("{facts} {last}"))));
}

#[test]
fn one_bad_row_refuses_its_whole_batch() {
    let mut model = load(".input e(from, to) from none.  e(a, b).  p(Y) :- e(_, Y).");
    let rows = "from,to,degree\nb,c,0.5\nc,d,high\nd,e,0.5\n";
    let error =
        model.update(&Update::new().load_bytes("e", "new.csv", rows.as_bytes())).unwrap_err();
    assert_eq!(error.diagnostics()[0].place().unwrap().to_string(), "new.csv:3:3");
    assert_eq!(show_all(&model), "e(a,b)=1 p(b)=1");
    assert_eq!(model.query("p(X)", None).unwrap().answers.len(), 1);
}

#[test]
fn a_number_is_one_value_however_it_is_written() {
    let mut model = load("level(0.0).  level(2.0).");
    model.update(&Update::new().remove("level(-0.0)").withdraw("level", [2])).unwrap();
    assert_eq!(show_all(&model), "");
}

#[test]
fn a_long_decimal_is_the_same_in_a_file_a_clause_and_a_goal() {
    let options = Options::new().input_bytes("x", "x.csv", &b"value\n0.12345678901234567\n"[..]);
    let text = ".input x(value).  found :- x(0.12345678901234567).";
    let mut model = try_load(text, &options).unwrap();
    assert_eq!(show(&model, "found"), "found=1");
    assert_eq!(model.query("x(0.12345678901234567)", None).unwrap().answers.len(), 1);
    assert_eq!(model.query("x(0.1234567890123456)", None).unwrap().answers.len(), 0);
}

#[test]
fn two_models_share_no_state() {
    let program = Program::parse("e(a).  c: 0.5 :: p(X) :- e(X).").unwrap();
    let [mut first, second] = [(); 2].map(|()| Model::load(&program, &Options::new()).unwrap());
    first.update(&Update::new().add("e(novel).").weight("c", 0.25)).unwrap();
    assert_eq!(show(&first, "p"), "p(a)=0.25 p(novel)=0.25");
    assert!(first.stats().values > second.stats().values);
    drop(first);
    assert_eq!(show(&second, "p"), "p(a)=0.5");
}

#[test]
fn a_model_can_move_to_another_thread() {
    let mut model = load("e(a).  p(X) :- e(X).");
    let thread =
        std::thread::spawn(move || model.update(&Update::new().add("e(b).")).map(|_| model));
    assert_eq!(thread.join().unwrap().unwrap().degree("p", &[Value::from("b")]), Ok(1.0));
}

/// The update clears what follows from one helper of `r2`, settles that, and then clears another.
#[test]
fn a_table_that_is_cleared_late_meets_those_that_were_cleared_before() {
    let text = r#"
        0.875 :: r0("1", 0).  0.875 :: r0(ab, 0).  0.75 :: r0(ab, 1).  0.875 :: r0(b, 0).  0.5 :: r0(b, 1).
        0.875 :: r2(B, C) :- r0(F, B), r0(ab, B), r0(A, B), C = substring(A, 1), r0(D, E).
        0.875 :: r1(2, count { 1 = 2 * 0, r0(A, 1) }) :- r0(_, _).
        0.75 :: r3(B, A, pow(A, 3), A + B) :- B in A..6,
            not (E = to_number(to_text(D)) / D, r0(_C, D), D != 0),
            not r0(_, B + B), -1 - (-1 * B) = B + A, A in -1..4 using mean(0.25, 0.75)."#;
    let update = Update::new().add(r#"r0("1", 0)."#).add(
        "r3(B, 1, floor(B) mod 2, floor(B + 0) mod 2) :- not r0(A, B), r1(B, B), r0(A, _), r2(B, B),
            r2(B, A), B >= exp(min(sqrt(abs(B) + 1), 2)).",
    );
    let fresh = load(&format!(r#"{text}  r0("1", 0).  r0(ab, 0)."#));
    assert_eq!(fresh.relation("r2").unwrap().len(), 4);
    for workers in 1..=3 {
        let mut model = try_load(text, &Options::new().workers(workers)).unwrap();
        model.update(&update.clone().add("r0(ab, 0).")).unwrap();
        assert_eq!(show(&model, "r2"), show(&fresh, "r2"));
    }
}

#[test]
fn a_reload_reports_the_facts_of_an_empty_output_whose_top_is_dropped() {
    let mut model = load(".input r(a) from none.  .top 2 r(_).");
    let program = Program::parse(".input r(a) from none.  0.5 :: r(1).").unwrap();
    assert_eq!(model.reload(&program, None).unwrap().appeared, 1);
}
