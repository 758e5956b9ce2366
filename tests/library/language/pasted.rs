//! Spellings from other systems and from word processors mean the same as ours.

use gradus::{Options, Program};

use crate::shorthand::{load, show};

#[test]
fn each_pasted_form_reads_as_its_plain_one() {
    let pairs = [
        ("p(X) :- t(X), X = \"a b\".", "p(X) :- t(X), X = “a b”."),
        ("p(X) :- t(X), X = 'a b'.", "p(X) :- t(X), X = ‘a b’."),
        ("p(X) :- n(X).", "p(X)\u{a0}:-\u{a0}n(X)."),
        ("p(X) :- n(X).", "p(X) <- n(X)."),
        ("p(X) :- n(X).", "p(X) ← n(X)."),
        ("p(X) :- n(X).", "p(X) :- n(X)"),
        ("p(X) :- n(X), two(X).", "p(X) :- n(X) & two(X)."),
        ("p(X) :- n(X), not two(X).", "p(X) :- n(X), \\+ two(X)."),
        ("p(X) :- n(X), not two(X).", "p(X) :- n(X), ¬two(X)."),
        ("p(X) :- n(X), X != 2.", "p(X) :- n(X), X \\= 2."),
        ("p(X) :- n(X), X != 2.", "p(X) :- n(X), X <> 2."),
        ("p(X) :- n(X), X != 2.", "p(X) :- n(X), X ≠ 2."),
        ("p(X) :- n(X), X <= 2.", "p(X) :- n(X), X =< 2."),
        ("p(X) :- n(X), X <= 2.", "p(X) :- n(X), X ≤ 2."),
        ("p(X) :- n(X), X >= 2.", "p(X) :- n(X), X ≥ 2."),
        ("p(X) :- n(X), X = 2.", "p(X) :- n(X), X == 2."),
        ("p(Y) :- n(X), Y = X + 1.", "p(Y) :- n(X), Y is X + 1."),
        ("p(X) :- n(X), X < -1.", "p(X) :- n(X), X<-1."),
    ];
    let derived = |clause: &str| {
        show(&load(&format!("n(-2). n(2). n(3). two(2). t('a b'). t(c).\n{clause}")), "p")
    };
    for (plain, pasted) in pairs {
        assert_ne!(derived(plain), "");
        assert_eq!(derived(pasted), derived(plain), "{pasted}");
    }
}

#[test]
fn an_arrow_is_a_grammar_rule() {
    let program = Program::parse("s → [go], adv.  adv → [home].").unwrap();
    let parses = program.parse_sentences(&["go home"], 1, &Options::new()).unwrap();
    assert_eq!(parses[0].parses[0].to_string(), "(s go (adv home))");
}

#[test]
fn text_is_one_value_however_it_is_composed() {
    let model = load(
        "a(\"caf\u{e9}\").  b(\"cafe\u{301}\").  c(\"cafe\\u{301}\").  p(X) :- a(X), b(X), c(X).",
    );
    assert_eq!(show(&model, "p"), "p(caf\u{e9})=1");
}
