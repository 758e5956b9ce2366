//! Limits and cancellation stop a computation, and undo the update that began it.

use gradus::{Cancel, ErrorKind, Model, Options, Program, Update};

use crate::shorthand::{show_all, show_changes, try_load};

const COUNTER: &str = "edge(a, b).  at(a, 0).  step: at(Y, N + 1) :- at(X, N), edge(X, Y).";

fn assert_cycle_is_undone(model: &mut Model, kind: ErrorKind) -> String {
    let before = show_all(model);
    let error = model.update(&Update::new().add("edge(b, a).")).unwrap_err();
    assert_eq!((error.kind(), show_all(model)), (kind, before));
    error.diagnostics()[0].message().to_owned()
}

fn assert_still_live(model: &mut Model) {
    assert_eq!(show_changes(model.update(&Update::new().add("edge(b, c)."))), "at(c,2):0>1");
}

#[test]
fn a_runaway_counter_is_warned_of_and_stopped() {
    let program = Program::parse(&format!("{COUNTER} edge(b, a).")).unwrap();
    assert_eq!(
        program.warnings()[0].message(),
        "clause `step` may invent new values without bound"
    );
    let error = program.run(&Options::new().max_rounds(50)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.diagnostics()[0].message().contains("50 rounds: clause `step`"));
}

#[test]
fn a_bounded_counter_meets_no_warning_and_no_limit_on_rounds() {
    let program = Program::parse("n(0).  n(X + 1) :- n(X), X < 100.").unwrap();
    assert_eq!(program.warnings(), []);
    assert_eq!(
        program.run(&Options::new().max_rounds(5)).unwrap().relation("n").unwrap().len(),
        101
    );
}

#[test]
fn the_limit_on_rounds_undoes_an_update() {
    for workers in 1..=3 {
        let mut model = try_load(COUNTER, &Options::new().workers(workers).max_rounds(50)).unwrap();
        assert!(assert_cycle_is_undone(&mut model, ErrorKind::Limit).contains("50 rounds"));
        assert_still_live(&mut model);
    }
}

#[test]
fn the_limit_on_tuples_undoes_an_update() {
    for workers in 1..=3 {
        let mut model = try_load(COUNTER, &Options::new().workers(workers).max_tuples(60)).unwrap();
        assert!(assert_cycle_is_undone(&mut model, ErrorKind::Limit).contains("60 tuples"));
        assert_still_live(&mut model);
    }
}

#[test]
fn cancelling_undoes_the_update_in_hand() {
    for workers in 1..=3 {
        let cancel = Cancel::new();
        let handle = cancel.clone();
        let options = Options::new().workers(workers).max_rounds(u64::MAX).cancel_with(&cancel);
        let options = options.on_progress(move |progress| {
            if progress.tuples > 10 {
                handle.cancel();
            }
        });
        let mut model = try_load(COUNTER, &options).unwrap();
        assert_cycle_is_undone(&mut model, ErrorKind::Cancelled);
        assert_cycle_is_undone(&mut model, ErrorKind::Cancelled);
        cancel.reset();
        assert_still_live(&mut model);
    }
}
