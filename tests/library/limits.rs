//! A program at each fixed limit runs on an ordinary thread's stack, and one past it is refused.

use gradus::{Options, Program};

use crate::shorthand::{facts, load, refusal};

/// `program` writes a program of some size in which `p` holds.
fn assert_limit(largest: usize, named: &str, program: impl Fn(usize) -> String) {
    let text = program(largest);
    assert_eq!(load(&text).why("p", 2).unwrap().roots().len(), 1);
    let answers = Program::parse(&text).unwrap().query("p", None, &Options::new()).unwrap().answers;
    assert_eq!(answers.len(), 1);
    for size in [largest + 1, largest.max(20_000) * 2] {
        let message = refusal(&program(size));
        assert!(message.contains(&format!("more than {named}")), "{message}");
    }
}

fn joined(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<String>>().join(", ")
}

#[test]
fn expressions_nest_200_deep() {
    for (open, close) in [("(", ")"), ("abs(", ")"), ("- ", ""), ("", " + X"), ("(X + ", ")")] {
        assert_limit(199, "200 levels", |depth| {
            format!("p :- X in 0..0, {}X{} = 0.", open.repeat(depth), close.repeat(depth))
        });
    }
}

#[test]
fn brackets_nest_200_deep_and_negated_ones_8() {
    assert_limit(199, "200 levels", |depth| {
        format!("q.  p :- {}q{}.", "(1 < 2, ".repeat(depth), ")".repeat(depth))
    });
    let negated = |depth| format!("q.  p :- {}q{}.", "not (q, ".repeat(depth), ")".repeat(depth));
    assert_eq!(load(&negated(8)).why("p", 2).unwrap().roots().len(), 1);
    assert!(refusal(&negated(9)).contains("more than 8 levels"));
    assert!(refusal(&negated(40_000)).contains("more than 200 levels"));
}

#[test]
fn aggregates_nest_8_deep() {
    assert_limit(8, "8 levels", |depth| {
        format!("q.  p :- {}q{}.", "1 = count { ".repeat(depth), " }".repeat(depth))
    });
}

#[test]
fn a_relation_or_a_function_has_64_arguments() {
    assert_limit(64, "64 arguments", |arity| {
        let (numbers, names) =
            (joined(arity, |at| at.to_string()), joined(arity, |at| format!("X{at}")));
        format!("q({numbers}).  r({names}) :- q({names}).  p :- r({names}), max({names}) = 63.")
    });
}

#[test]
fn a_body_has_256_parts() {
    let parts: [fn(usize) -> String; 4] = [
        |at| format!("e(X{at}, X{})", at + 1),
        |at| format!("X{at} in 1..1"),
        |at| format!("not e({at}, 2)"),
        |at| if at == 0 { "e(X0, _)".to_owned() } else { format!("X{at} = X{} + 1", at - 1) },
    ];
    for part in parts {
        assert_limit(256, "256 atoms", |length| {
            format!("e(1, 1).  p :- {}.", joined(length, part))
        });
    }
}

#[test]
fn a_text_has_one_mebibyte() {
    assert_limit(1 << 20, "1048576 bytes", |bytes| {
        format!("t('{}').  p :- t(_).", "x".repeat(bytes))
    });
    assert!(refusal("t(x).  t(concat(T, T)) :- t(T).").starts_with("a text longer than 1 MiB"));
}

#[test]
fn reading_stops_after_20_errors() {
    for mistake in ["p(", "p(X) :- X > 1"] {
        let error = Program::parse(&facts(100, |_| mistake.to_owned())).unwrap_err();
        assert_eq!(error.diagnostics().iter().filter(|found| found.is_error()).count(), 20);
    }
}

#[test]
fn a_program_file_has_64_mebibytes() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut text) = (folder.path().join("long.qdl"), b"p. %".to_vec());
    text.resize(64 << 20, b'x');
    std::fs::write(&path, &text).unwrap();
    Program::open(&path).unwrap();
    text.push(b'x');
    std::fs::write(&path, &text).unwrap();
    assert!(Program::open(&path).unwrap_err().to_string().contains("64 MiB"));
}
