//! What cells mean in columns of each type.

use super::*;

#[track_caller]
fn value(schema: &Schema, cell: &str) -> Value {
    load(schema, &memory(format!("v,degree\n\"{cell}\",1\n"))).unwrap().0[0].0[0].clone()
}

fn real(number: f64) -> Value {
    Value::number(number).unwrap()
}

#[test]
fn an_untyped_cell_is_a_number_only_if_plainly_spelled() {
    let any = schema("v");
    for (cell, number) in [
        ("42", 42.into()),
        ("1.0", 1.into()),
        ("-0.0", 0.into()),
        ("-.5", real(-0.5)),
        ("\u{2212}3", (-3).into()),
        ("8E-1", real(0.8)),
        ("0.30000000000000004", real(0.1 + 0.2)),
        ("-9223372036854775808", i64::MIN.into()),
        ("9007199254740993.0", 9_007_199_254_740_993_i64.into()),
    ] {
        assert_eq!(value(&any, cell), number);
    }
    for text in [
        "007",
        "+49",
        "9223372036854775808",
        "1e999",
        "1e-999",
        "inf",
        "5.",
        "1.2.3",
        "-",
        "85%",
        "'tis",
        "2024-01-02",
    ] {
        assert_eq!(value(&any, text), text.into());
    }
    assert_eq!(value(&any, "'=1+1"), "=1+1".into());
    assert_eq!(value(&any, "'42"), "42".into());
}

#[test]
fn a_type_settles_what_a_cell_is() {
    assert_eq!(value(&schema("v: text"), "1,234"), "1,234".into());
    assert_eq!(value(&schema("v: int"), "+007"), 7.into());
    assert_eq!(value(&schema("v: number"), "8.5%"), real(0.085));
    refused(&schema("v: int"), "v\n1.5\n", &["`1.5` is not an integer", "r.csv:2:1"]);
    refused(&schema("v: int"), "v\n9223372036854775808\n", &["64 bits"]);
    refused(&schema("v: number"), "v\nNaN\n", &["not a number"]);
}

#[test]
fn a_domain_admits_only_its_members() {
    let typed = schema("d: digit, c: case");
    assert_eq!(facts(&typed, "3,nom\n09,1\n0,2\n"), "3 nom 1; 9 \"1\" 1; 0 2 1");
    refused(&typed, "10,nom\n", &["domain `digit`", "r.csv:1:1"]);
    refused(&typed, "1,Nom\n", &["domain `case`", "did you mean `nom`"]);
}

#[test]
fn a_comma_among_digits_needs_evidence_or_an_option() {
    let any = schema("k, v");
    assert_eq!(facts(&any, "k;v\na;1,5\nb;1,234\nc;1.234,5\n"), "a 1.5 1; b 1.234 1; c 1234.5 1");
    for file in
        ["k;v\na;1,234\n", "k,v\na,\"1,5\"\n", "k;v\na;1,5\nb;0.5\n", "k;v\na;1,5\nb;1.234\n"]
    {
        refused(&any, file, &["decimal mark", "with decimal", "`v: text`"]);
    }
    let marked = |mark| with("v", |d| d.decimal = Some(mark));
    refused(&marked(b','), "v\n1.5\n", &["the declared decimal mark"]);
    assert_eq!(value(&marked(b'.'), "1,234"), 1234.into());
    assert_eq!(value(&marked(b','), "1,234"), real(1.234));
    assert_eq!(value(&marked(b','), "1.234"), 1234.into());
    assert_eq!(value(&marked(b','), "192.168.100.200"), "192.168.100.200".into());
}

#[test]
fn a_missing_value_is_never_a_silent_join_key() {
    refused(&schema("a, b"), "a,b\nx,\n", &["`b` is empty", "r.csv:2:2", "`b: text`"]);
    assert_eq!(warned(&schema("a, b: text"), "a,b\nx,\ny,\n", "empty"), "x \"\" 1; y \"\" 1");
    assert_eq!(warned(&schema("a, b"), "a,b\nx,\"\"\n", "empty"), "x \"\" 1");
    assert_eq!(warned(&schema("a, b"), "a,b\nx,NA\n", "`NA`"), "x \"NA\" 1");
    assert_eq!(facts(&schema("a, b: text"), "a,b\nx,NA\n"), "x \"NA\" 1");
}

#[test]
fn a_formatted_number_is_text_with_a_warning() {
    for cell in ["$12.5", "12,50 €", "(1)", "1-", "85%", "1\u{a0}234", "1'234.5", "１２", "#DIV/0!"]
    {
        let facts = warned(&schema("k, v"), format!("k;v\na;{cell}\n"), "`v: text`");
        assert_eq!(facts, format!("a {} 1", Value::from(cell)));
    }
    assert_eq!(facts(&schema("v"), "v\n2024-01-02\n007\n"), r#""2024-01-02" 1; "007" 1"#);
}

#[test]
fn degrees_keep_their_digits() {
    let degree =
        |cell| load(&schema("v"), &memory(format!("v;degree\na;{cell}\n"))).unwrap().0[0].1;
    assert_eq!(degree("0.7200000000000001"), 0.8 * 0.9);
    assert_eq!(degree("57,7 %"), 0.577);
    assert_eq!(degree("1e-400"), f64::MIN_POSITIVE);
}
