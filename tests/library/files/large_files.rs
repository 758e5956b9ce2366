//! Fact files that are large enough to be read in several chunks.

use gradus::{Options, Update};

use crate::shorthand::{load, show, try_load};

const TOTAL: &str = ".input e(name, n) from none. .output total.
    named(X) :- e(X, _).
    total(C, S) :- C = count { named(X) }, S = sum { N : e(X, N) }.";

/// 60,000 rows, in which each of 20,000 names has the numbers 0, 1 and 2.
fn rows() -> String {
    let name = |at: usize| format!("{}{}", ["n", "a much longer name "][at % 2], at % 20_000);
    (0..60_000)
        .fold("name,n\n".to_owned(), |rows, at| rows + &format!("{},{}\n", name(at), at / 20_000))
}

#[test]
fn every_chunk_reaches_the_model_in_a_load_and_in_an_update() {
    let mut updated = load(TOTAL);
    updated.update(&Update::new().load_bytes("e", "e.csv", rows().as_bytes())).unwrap();
    assert_eq!(show(&updated, "total"), "total(20000,60000)=1");
    for workers in [1, 3] {
        let options = Options::new().workers(workers).input_bytes("e", "e.csv", rows().as_bytes());
        assert_eq!(show(&try_load(TOTAL, &options).unwrap(), "total"), show(&updated, "total"));
    }
}

#[test]
fn a_text_in_the_last_chunk_is_placed_when_a_clause_computes_with_it() {
    let file = rows() + "last,many\n";
    let options = Options::new().workers(2).input_bytes("e", "e.csv", file.as_bytes());
    let error = try_load(TOTAL, &options).unwrap_err().to_string();
    assert!(error.contains("many is stated at e.csv:60002"), "{error}");
}
