//! Encodings, line breaks and compression.

use super::*;
use crate::facts::read_text;

const CLEAN: &str = "from,to,degree\nzoë,\"a\nb\",0.5\nrené,\"Lee, \"\"Al\"\"\",1\n";
const FACTS: &str = r#"zoë "a\nb" 0.5; rené "Lee, \"Al\"" 1"#;

fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let (first, second) = text.as_bytes().split_at(9);
    vec![
        text.into(),
        marked.clone().into(),
        little(&marked),
        big(&marked),
        little(text),
        big(text),
        text.replace('ë', "e\u{308}").replace('é', "e\u{301}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("{text}\u{1a}").into(),
        gzip(text.as_bytes()),
        gzip(&little(&marked)),
        [gzip(first), gzip(second)].concat(),
    ]
}

#[test]
fn every_saved_form_gives_the_same_facts_and_text() {
    for bytes in saved_forms(CLEAN) {
        assert_eq!(facts(&schema("from, to"), &bytes), FACTS);
        assert_eq!(read_text(&memory(&bytes), &mut Vec::new()).unwrap(), CLEAN);
    }
}

#[test]
fn block_boundaries_split_no_character_or_line_break() {
    for shift in 0..7 {
        let text = format!("word{}\n{}", " ".repeat(shift), "ëé\n".repeat(20_000));
        for bytes in saved_forms(&text) {
            assert!(read_text(&memory(&bytes), &mut Vec::new()).unwrap() == text);
        }
    }
}

#[test]
fn windows_1252_is_read_with_a_warning() {
    let bytes = encoding_rs::WINDOWS_1252.encode(CLEAN).0;
    assert_eq!(warned(&schema("from, to"), &bytes, "r.csv:2:3"), FACTS);
    let late = [&b"a\n".repeat(50_000)[..], b"caf\xe9"].concat();
    let mut warnings = Vec::new();
    assert!(read_text(&memory(late), &mut warnings).unwrap().ends_with("a\ncafé"));
    assert_eq!(warnings[0].place().unwrap().line, 50_001);
}

#[test]
fn a_named_encoding_is_obeyed() {
    let named = |label: &str| with("city", |d| d.encoding = Some(label.to_owned()));
    assert_eq!(facts(&named("windows-1250"), b"city\n\xb3\xf3d\x9f\n"), "łódź 1");
    refused(&named("utf-8"), b"city\n\xb3\n", &["not valid UTF-8", "r.csv:2:1"]);
    refused(&named("klingon"), "city\n", &["not a known encoding"]);
}

#[test]
fn damaged_and_foreign_files_are_refused() {
    let word = schema("word");
    refused(&word, b"word\ncaf\xc3\xa9\ncaf\xe9\n", &["r.csv:3:4", "with encoding"]);
    refused(&word, b"PK\x03\x04....", &["workbook"]);
    refused(&word, [0; 100], &["not text"]);
    refused(&word, "word\na\0\0\n", &["zero byte", "r.csv:2:1"]);
    refused(&word, "word\na\rb\n", &["carriage return"]);
    refused(&word, &gzip(CLEAN.as_bytes())[..30], &["cannot unpack"]);
}
