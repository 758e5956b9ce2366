//! The `.gr` and `.pcfg` formats. The rules expected of a `.pcfg` are those that NLTK 3.10 reads,
//! except in the test of what it refuses.

use gradus::{Error, Model, Options, Program};

pub fn open(ending: &str, text: &str) -> Result<Program, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("g.{ending}"));
    std::fs::write(&path, text).unwrap();
    Program::open(path)
}

/// Asserts the rules, as `factor text` joined by `; `, and the one warning if it is not empty.
#[track_caller]
fn assert_reads(ending: &str, text: &str, rules: &str, warning: &str) {
    let program = open(ending, text).expect(text);
    let clauses = Model::load(&program, &Options::new()).unwrap().clauses();
    let found: Vec<String> =
        clauses.iter().map(|it| format!("{} {}", it.factor, it.text)).collect();
    assert_eq!(found.join("; "), rules, "{text}");
    let warnings = program.warnings();
    assert_eq!(warnings.len(), usize::from(!warning.is_empty()), "{text}: {warnings:?}");
    assert!(warnings.iter().all(|it| it.message().contains(warning)), "{text}: {warnings:?}");
}

#[test]
fn a_hash_starts_a_comment_unless_it_is_the_right_side_or_in_a_nonterminal() {
    for (text, rules, warning) in [
        ("1\tS\ta b #note", "1 S --> [a], [b]", ""),
        ("1\tS\ta b\t# a note # more", "1 S --> [a], [b]", ""),
        ("1\tS\tb## note", "1 S --> [b]", ""),
        ("1\tE\t# empty", "1 E --> []", ""),
        ("1\tE\t##", "1 E --> []", ""),
        ("1 S E\n1 E# empty", "1 S --> E; 1 E --> []", ""),
        ("1\tS\t#", r##"1 S --> ["#"]"##, ""),
        ("1\tS\t# # the pound sign", r##"1 S --> ["#"]"##, ""),
        ("1 S P# a #note\n1 P# #", r##"1 S --> P#, [a]; 1 P# --> ["#"]"##, ""),
        ("1 S # a\n1 # pound", "1 S --> #, [a]; 1 # --> [pound]", ""),
        ("1 S c#", "1 S --> [c]", "start of a comment"),
        ("1 S #\n1 S a # b", r##"1 S --> ["#"]; 1 S --> [a]"##, "start of a comment"),
    ] {
        assert_reads("gr", text, rules, warning);
    }
}

#[test]
fn weights_are_odds_once_one_is_above_1() {
    for (text, rules, warning) in [
        (
            "3 S A\n1 S b\n0.5 A a\n0 B b",
            "0.75 S --> A; 0.25 S --> [b]; 1 A --> [a]; 0 B --> [b]",
            "odds",
        ),
        ("1e308 S a\n1e308 S b", "0.5 S --> [a]; 0.5 S --> [b]", "odds"),
        ("1 S a\n1 S b", "1 S --> [a]; 1 S --> [b]", ""),
    ] {
        assert_reads("gr", text, rules, warning);
    }
    for weight in ["-1", "inf", "nan", "x"] {
        assert!(open("gr", &format!("{weight} S a")).unwrap_err().to_string().contains("g.gr:1:1"));
    }
}

#[test]
fn a_pcfg_is_read_as_nltk_reads_it() {
    let a = "; 1 A --> [a]";
    for (text, rules, warning) in [
        ("S -> A'b'\"c\"A [1.0]", "1 S --> A, [b], [c], A", ""),
        ("S -> A\\\n  A [1.0]", "1 S --> A, A", ""),
        ("S \\\n -> A [1.]", "1 S --> A", ""),
        ("S\\ \r\n->A[.5]|[0.5]", "0.5 S --> A; 0.5 S --> []", ""),
        ("S -> [1.0] 'a' A", "1 S --> [a], A", ""),
        ("S -> A->B [1]\nA->B -> A [1]", "1 S --> A->B; 1 A->B --> A", ""),
        ("S -> 'new  york' \"it\\\n is\" [1]", "1 S --> [new], [york], [it], [is]", ""),
        ("S -> '#' '|' '\\' '->' [1]", r##"1 S --> ["#"], ["|"], ["\\"], ["->"]"##, ""),
        ("# a comment \\\nS -> A [1] \\\n", "1 S --> A", ""),
        ("S -> A [1] | 'b'", "1 S --> A; 0 S --> [b]", "no probability"),
        ("S -> [0.5] A [1]", "1 S --> A", "several probabilities"),
        ("S -> '' [1]", r#"1 S --> [""]"#, "terminal is empty"),
    ] {
        assert_reads("pcfg", &format!("{text}\nA -> 'a' [1]"), &format!("{rules}{a}"), warning);
    }
    for start in ["% start B", "%start\tA\n%start \\\n B"] {
        let program = open("pcfg", &format!("{start}\nA -> 'a' [1]\nB -> 'a b' [1]")).unwrap();
        let all = program.parse_sentences(&["a b"], 1, &Options::new()).unwrap();
        assert_eq!(all[0].parses[0].to_string(), "(B a b)");
    }
}

#[test]
fn some_of_what_nltk_refuses_is_read_and_the_rest_has_its_place() {
    for (text, rules) in [
        ("S->'a' [0.5] # note \\\nS->\u{2018}b\u{2019} [1e-1]", "0.5 S --> [a]; 0.1 S --> [b]"),
        (
            "S -> N' N' 'a' [1]\nN' -> P$ [1]\nP$ -> [1]",
            "1 S --> N', N', [a]; 1 N' --> P$; 1 P$ --> []",
        ),
        ("S -> 'a' [0.5] \\\n# note\n\n | 'b' [0.5]", "0.5 S --> [a]; 0.5 S --> [b]"),
    ] {
        assert_reads("pcfg", text, rules, "");
    }
    for (text, place) in [
        ("S -> 'a'", "1:9"),
        ("S -> 'a [1]\nA -> 'b' [1]", "1:6"),
        ("S -> 'a' [2]", "1:11"),
        ("S A -> 'a' [1]", "1:1"),
        ("S -> 'a' [1]\n%begin S", "2:1"),
        ("S -> 'a' [1]\n%start S S", "2:1"),
    ] {
        let error = open("pcfg", text).unwrap_err();
        assert!(error.to_string().contains(&format!("g.pcfg:{place}")), "{error}");
    }
}
