//! Grammar files, whose symbols may be spelled in any way.

use gradus::{Options, Program};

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
