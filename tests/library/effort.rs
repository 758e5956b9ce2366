//! An update does work in proportion to what it disturbs.

use gradus::{Model, Options, Program, Update};

use crate::shorthand::{facts, try_load};

/// Two chains from `0`, one of 2,000 steps and one of 5, and a stated end of the short one.
fn chains() -> Model {
    let long = facts(2000, |at| format!("edge({at}, {})", at + 1));
    let short = facts(5, |at| format!("edge({}, {})", -(at as i64), -(at as i64) - 1));
    let text = format!(
        "{long}{short} reach(0).  0.1 :: reach(-5).  hop: reach(Y) :- reach(X), edge(X, Y)."
    );
    try_load(&text, &Options::new().workers(1)).unwrap()
}

/// The tuples retracted, and whether any were cleared.
fn effort(model: &mut Model, update: Update) -> (usize, bool) {
    let effort = model.update(&update).unwrap().effort;
    (effort.retracted, effort.cleared > 0)
}

#[test]
fn a_small_change_retracts_only_what_it_witnesses() {
    let mut model = chains();
    assert_eq!(effort(&mut model, Update::new().add("0.05 :: reach(-5).")), (0, false));
    assert_eq!(effort(&mut model, Update::new().add("reach(0).")), (0, false));
    assert_eq!(effort(&mut model, Update::new().remove("edge(-2, -3)")), (3, false));
    assert_eq!(effort(&mut model, Update::new().remove("edge(1900, 1901)")), (100, false));
}

#[test]
fn a_change_to_most_of_a_table_clears_it_early() {
    let mut model = chains();
    assert_eq!(effort(&mut model, Update::new().weight("hop", 0.999)), (0, true));
    assert_eq!(effort(&mut model, Update::new().weight("hop", 1.0)), (0, true));
    let (retracted, cleared) = effort(&mut model, Update::new().add("0.5 :: edge(0, 1)."));
    assert!(cleared && (100..300).contains(&retracted), "{retracted}");
    assert_eq!(effort(&mut model, Update::new().add("edge(0, 1).")), (0, true));
}

#[test]
fn a_question_with_a_constant_reads_a_large_table_by_any_column() {
    let mut model = chains();
    for (goal, other) in [("edge(X, 700)", 699), ("edge(700, X)", 701)] {
        let answers = model.query(goal, None).unwrap().answers;
        assert_eq!((answers.len(), &answers[0].values[..]), (1, &[other.into()][..]));
    }
}

#[test]
fn the_best_few_answers_are_found_without_the_rest() {
    let text = facts(5000, |at| format!("edge({at}, {})", at + 1))
        + "reach(0).  0.9 :: reach(Y) :- reach(X), edge(X, Y).";
    let (program, options) = (Program::parse(&text).unwrap(), Options::new().max_tuples(7000));
    assert!(program.query("reach(X)", None, &options).is_err());
    assert_eq!(program.query("reach(X)", Some(3), &options).unwrap().answers.len(), 3);
}
