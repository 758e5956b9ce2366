//! A number's spelling has one value, wherever it is written.

use gradus::Update;

use crate::shorthand::{load, show};

#[test]
fn files_clauses_commands_and_functions_read_a_number_alike() {
    for (spelling, value) in [
        ("9007199254740993.0", "9007199254740993"),
        ("-9007199254740993.000", "-9007199254740993"),
        ("9.007199254740993e15", "9007199254740993"),
        ("90071992547409930E-1", "9007199254740993"),
        ("9223372036854775807.0", "9223372036854775807"),
        ("9223372036854775808.0", "9.223372036854776e18"),
        ("0.1234567890123456789", "0.12345678901234568"),
    ] {
        let mut model = load(&format!(
            ".input untyped(v) from none. .input typed(v: number) from none.
             .input added(v) from none. stated({spelling}). text(\"{spelling}\").
             all(X) :- untyped(X), typed(X), added(X), stated(X), text(T), X = to_number(T)."
        ));
        let file = format!("v\n{spelling}\n");
        let update = Update::new()
            .load_bytes("untyped", "u.csv", file.as_bytes())
            .load_bytes("typed", "t.csv", file.as_bytes())
            .add(&format!("added({spelling})."));
        model.update(&update).unwrap();
        assert_eq!(show(&model, "all"), format!("all({value})=1"));
        assert_eq!(model.query(&format!("all({spelling})"), None).unwrap().answers.len(), 1);
    }
}
