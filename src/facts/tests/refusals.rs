//! Bad rows and the limits.

use super::*;
use crate::diagnostic::limits;
use crate::facts::read_text;

#[test]
fn a_bad_degree_is_refused_with_its_place() {
    for degree in ["NaN", "inf", "-0.2", "1.5", "101%", "-1e-400", "NA", ""] {
        let row = format!("b,c,{degree}");
        let file = format!("from,to,degree\na,b,1\n{row}\n");
        refused(&schema("from, to"), file, &["the degree", "r.csv:3:3", &row, "with degree"]);
    }
}

#[test]
fn a_row_of_the_wrong_width_is_refused() {
    let edge = schema("from, to");
    refused(&edge, "from,to\na,b,c\n", &["3 cells, but the header has 2", "r.csv:2:3"]);
    refused(&edge, "from,to\na\n", &["1 cell,", "r.csv:2:2"]);
    refused(&edge, "1,2,3,4\n", &["`r(from, to)` takes 2", "`_`"]);
    refused(&edge, "1,2,0.5\n3,4\n", &["degree is missing"]);
    refused(&edge, "1,2\n3,4\n5,6,0.5\n", &["3 cells"]);
}

#[test]
fn a_stray_quote_swallows_no_rows_in_silence() {
    let edge = schema("from, to");
    refused(&edge, "from,to\na,\"b\nc,d\n", &["never closed", "r.csv:2:2"]);
    refused(&edge, "\"a,b\nc,d\n", &["never closed", "r.csv:1:1"]);
    refused(&edge, "from,to\na,\"b\nc,\"d\"\n", &["not closed", "r.csv:2:2"]);
    refused(&edge, "from,to\na,\"b\"c\n", &["follows the closing quote"]);
    refused(&edge, "\"a\"b,c\n# note\n1,2\n", &["follows the closing quote", "r.csv:1:1"]);
    assert_eq!(warned(&edge, "from,to\na,\"b\nc,d\"\n", "stray quote"), r#"a "b\nc,d" 1"#);
}

#[test]
fn several_bad_rows_are_reported_at_once() {
    let file = format!("a,degree\n{}", "x,2\n".repeat(100));
    let error = load(&schema("a"), &memory(file)).unwrap_err();
    let lines = error.diagnostics().iter().map(|error| error.place().unwrap().line);
    assert!(lines.eq(2..2 + limits::ERRORS));
}

#[test]
fn cells_and_rows_have_limits() {
    let (one, largest) = (schema("a"), "x".repeat(limits::TEXT_BYTES));
    assert_eq!(facts(&one, format!("a\n{largest}\n")).len(), largest.len() + 2);
    refused(&one, format!("a\n{largest}x\n"), &["larger than 1 MiB", "r.csv:2:1"]);
    refused(&one, format!("a\n\"{}", "x\n".repeat(limits::TEXT_BYTES)), &["within 1 MiB"]);
    refused(&one, format!("a\n{}", ",".repeat(limits::ROW_CELLS)), &["more than 20000 cells"]);
    refused(&one, format!("a\n{}", largest.repeat(17)), &["longer than 16 MiB"]);
}

#[test]
fn unpacked_files_and_programs_have_limits() {
    let mebibyte = gzip(&b"1234567\n".repeat(1 << 17));
    refused(&schema("a"), mebibyte.repeat(257), &["more than 256 MiB"]);
    let error = read_text(&memory(mebibyte.repeat(65)), &mut Vec::new()).unwrap_err();
    assert!(error.to_string().contains("larger than 64 MiB"));
}
