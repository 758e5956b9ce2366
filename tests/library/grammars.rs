//! Grammar files, whose symbols may be spelled in any way, and sentences under changing rules.

use gradus::{Model, Options, Program, Update};

#[test]
fn no_symbol_clashes_with_a_relation_that_the_parser_adds() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("odd.gr");
    let rules = "1\tROOT\tword $word $position\n0.5\tword\ta\n0.5\t$word\tb\n0.5\t$position\n";
    std::fs::write(&path, rules).unwrap();
    let all = Program::open(path).unwrap().parse_sentences(&["a b"], 2, &Options::new()).unwrap();
    let parses = all[0].parses.iter().map(|parse| (parse.to_string(), parse.degree));
    assert_eq!(
        parses.collect::<Vec<_>>(),
        [("(ROOT (word a) ($word b) ($position))".to_owned(), 0.125)]
    );
}

#[test]
fn a_live_sentence_is_parsed_as_if_it_were_added_after_the_rules() {
    let cases = [
        ("s --> [a].", "4", r#"new: 0.5 :: s --> ["4"]."#, None),
        ("0.25 :: s --> [4].", "4", r#"new: 0.5 :: s --> ["4"]."#, Some(0.25)),
        ("s --> t.", "a", "new: 0.5 :: t --> [a].", None),
        ("s --> [a].", "", "new: 0.5 :: s --> [].", None),
    ];
    for ((grammar, sentence, rule, without), workers) in cases.into_iter().zip([1, 2, 3, 2]) {
        let (program, options) =
            (Program::parse(grammar).unwrap(), Options::new().workers(workers));
        let mut model = Model::load(&program, &options).unwrap();
        let mut best = |update: Update| {
            model.update(&update).unwrap();
            model.parses(sentence, 1).unwrap().parses.first().map(|parse| parse.degree)
        };
        assert_eq!(best(Update::new().sentence(sentence)), without, "{grammar}");
        assert_eq!(best(Update::new().add(rule)), Some(0.5), "{rule}");
        assert_eq!(best(Update::new().drop_clause("new")), without, "{rule}");
    }
}

/// The trees of a sentence, or of the lattice, and else the unknown words after a `?`.
fn parsed(grammar: &str, sentence: Option<&str>) -> String {
    let program = Program::parse(grammar).unwrap();
    let found = program.parse_sentences(sentence.as_slice(), 3, &Options::new()).unwrap().remove(0);
    if let Some(sentence) = sentence {
        let mut model = Model::load(&program, &Options::new().workers(2)).unwrap();
        model.update(&Update::new().sentence(sentence)).unwrap();
        assert_eq!(model.parses(sentence, 3).unwrap(), found, "{grammar}");
    }
    let trees: Vec<String> = found.parses.iter().map(ToString::to_string).collect();
    if trees.is_empty() { format!("?{}", found.unknown_words.join(" ")) } else { trees.join(" ") }
}

#[test]
fn a_word_matches_however_its_number_is_spelled_or_typed() {
    for (grammar, sentence, expected) in [
        ("s --> [2.50], [2.5], [1000], [7].", "2.50 2.500 1e3 007", "(s 2.50 2.500 1e3 007)"),
        ("s --> [9007199254740993].", "9007199254740993.0", "(s 9007199254740993.0)"),
        (r#"s --> [4], ["4"]."#, "4 4", "(s 4 4)"),
        (r#"s --> ["3.1"]."#, "3.10", "?3.10"),
        ("n(4). n(2.50). s --> [A], [B], { n(A), n(B) }.", "4.0 2.50", "(s 4.0 2.50)"),
        (r#"n("4"). n("2.50"). s --> [A], [B], { n(A), n(B) }."#, "4 2.50", "(s 4 2.50)"),
        (r#"n("4"). s --> [A], [_], { n(A) }."#, "4 4", "(s 4 4)"),
        (r#"s --> [A], { A in {"4", a} }."#, "4", "(s 4)"),
        (r#"s(A + 1) --> ["4"], [A], { A in 1..9 }."#, "4 4", "(s[5] 4 4)"),
        ("s(2 * A) --> [A].", "2.50", "(s[5] 2.50)"),
        ("s --> [A], { A > 3 }.", "2.50", "?"),
        ("s(A) --> [A].", "007", "(s[007] 007)"),
    ] {
        assert_eq!(parsed(grammar, Some(sentence)), expected, "{grammar}");
    }
}

#[test]
fn a_live_sentence_follows_the_type_that_its_lexicon_gives_a_numeral() {
    let program = Program::parse(".input n(word) from none. s --> [W], { n(W) }.").unwrap();
    let mut model = Model::load(&program, &Options::new().workers(2)).unwrap();
    for (update, degree) in [
        (Update::new().sentence("2.50"), None),
        (Update::new().add(r#"0.5 :: n("2.50")"#), Some(0.5)),
        (Update::new().add("0.75 :: n(2.5)"), Some(0.75)),
        (Update::new().remove("n(2.5)"), Some(0.5)),
        (Update::new().remove(r#"n("2.50")"#), None),
    ] {
        model.update(&update).unwrap();
        assert_eq!(model.parses("2.50", 1).unwrap().parses.first().map(|it| it.degree), degree);
    }
    assert_eq!(model.query("word(W, 0, 1)", None).unwrap().answers.len(), 1);
}

#[test]
fn a_lattice_has_the_words_that_clauses_derive_and_a_sentence_has_none_of_them() {
    let derived = "heard(a, 0). heard(b, 1). word(W, I, I + 1) :- heard(W, I). s --> [a], [b].";
    assert_eq!(parsed(derived, None), "(s a b)");
    assert_eq!(parsed(&format!("{derived} word(c, 2, 3). s --> s, [c]."), None), "(s (s a b) c)");
    assert_eq!(parsed(derived, Some("b b")), "?");
}

#[test]
fn a_word_is_unknown_only_if_no_terminal_could_match_it() {
    for (grammar, expected) in [
        ("s --> [hello], [_], [bye].", "?"),
        ("s --> [hello], [W], [W].", "?"),
        ("s --> [hello], [W], [bye], { W != x }.", "?"),
        ("s --> [hello], [W], [bye], { W in {bob, al} }.", "?"),
        ("s --> [hello], [W], { W in {al} }.", "?bob"),
        ("name(al, bob). s --> [hello], [W], { name(W, _) }.", "?bob"),
        ("s --> [hello], e. e --> [].", "?bob"),
    ] {
        assert_eq!(parsed(grammar, Some("hello bob")), expected, "{grammar}");
    }
}

#[test]
fn a_printed_label_is_one_token_without_round_brackets() {
    for (grammar, sentence, expected) in [
        (r#"s("f(x)") --> [a]."#, "a", "(s[f-LRB-x-RRB-] a)"),
        (r#"s("New York", "a\nb") --> ["("], [")"]."#, "( )", "(s[New_York,a_b] -LRB- -RRB-)"),
        (r#"s --> e, ["\\"], ["\\"]. e --> []."#, "\\ \\", "(s (e) \\ \\ )"),
    ] {
        assert_eq!(parsed(grammar, Some(sentence)), expected);
    }
    assert_eq!(
        parsed(r#"word("", 0, 1). word("a b", 1, 2). s --> [_], [_]."#, None),
        r#"(s "" a_b)"#
    );
}
