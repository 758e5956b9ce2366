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
