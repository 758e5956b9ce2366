//! A file gives the same in small chunks on several threads as row by row in one piece.

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;

use super::*;
use crate::diagnostic::ErrorKind;
use crate::facts::layout::columns::Columns;
use crate::facts::read::{Sink, read_rows};
use crate::facts::rows::row::Row;
use crate::value::ValueRef;
use crate::value::degree::Degree;
use crate::value::word::{Word, split_degree};

const INTEGERS: &str = "0|7|-3|42|1234567|12345678|-123456789|2147483648|999999999999999|\
                        1234567890123456|-9223372036854775808";
const REALS: &str = "0.5|2.25|5.0|5|3.10|3.1|-0.0|1e3|1000|0.30000000000000004|0.1|\
                     0.10000000000000001|.5|-0|\"2.5\"";
const TEXTS: &str = "a|bob|a longer text than that|2024-01-15|12:30|007|é|e\u{301}|上海|Москва|'=x|\
                     \"q\"|\"a,b;c d\"|\"two\nlines\"|\"x\n\n1,2\ny\"|\"say \"\"hi\"\"\"| padded |NA";
const DEGREES: &str = "1|0|0.5|0.25|0.123456789|0.123456789012345|0.1234567890123456|0.0|1.0|85%";
const ODDITIES: &str = "|\"\"|\"|5\" nail|\"a\"b| \"a\"|#|# note|%x|1,5|1.234,5|$5|+5|-|0.|0,5|1.5|c0|x\ry|\
                        \0|\t|\u{a0}|\u{feff}1|\n|\n\n|,|;| |99999999999999999999|nom";

fn pick<'a>(random: &mut Rng, choices: &'a str) -> &'a str {
    random.choice(choices.split('|').collect::<Vec<_>>()).unwrap()
}

fn generate(random: &mut Rng) -> (Schema, Vec<u8>) {
    let kinds = [
        ("", INTEGERS),
        ("", REALS),
        ("", "2,5|2,50|5,0|5|-0,5|1,25"),
        ("", TEXTS),
        ("", "a|b|c|d|e|1.0|2.50"),
        (": int", INTEGERS),
        (": number", REALS),
        (": text", TEXTS),
        (": digit", "1|2|9"),
    ];
    let (mut declared, mut columns) = (Vec::new(), Vec::new());
    for at in 0..random.usize(1..4) {
        let (kind, cells) = random.choice(kinds).unwrap();
        let cells: Vec<&str> = (0..random.usize(1..9)).map(|_| pick(random, cells)).collect();
        declared.push(format!("c{at}{kind}"));
        columns.push((format!("c{at}"), cells.join("|")));
    }
    columns.extend(random.bool().then(|| ("degree".to_owned(), DEGREES.to_owned())));
    let (delimiter, line_end) = (pick(random, ",|,|;|\t| "), pick(random, "\n|\n|\r\n|\r"));
    let has_header = random.bool();
    if has_header && random.bool() {
        columns.push(("other".to_owned(), TEXTS.to_owned()));
        random.shuffle(&mut columns);
    }
    let header = columns.iter().map(|column| &*column.0).collect::<Vec<_>>().join(delimiter);
    let mut lines = Vec::from_iter(has_header.then(|| header.clone()));
    let oddness = random.choice([0.0, 0.0, 0.01, 0.05, 0.5]).unwrap();
    for _ in 0..random.usize(..120) {
        let cells = columns.iter().map(|(_, cells)| {
            let choices = if random.f64() < oddness { ODDITIES } else { cells };
            pick(random, choices)
        });
        lines.push(cells.collect::<Vec<_>>().join(delimiter));
        lines.extend((has_header && random.f64() < oddness).then(|| header.clone()));
    }
    let schema = with(&declared.join(", "), |dialect| {
        dialect.delimiter = random.bool().then_some(delimiter.as_bytes()[0]);
        dialect.quotes = (random.u8(..8) == 0).then_some(false);
        dialect.decimal = (random.u8(..12) == 0).then_some(b',');
    });
    (schema, (lines.join(line_end) + pick(random, "|\n")).into_bytes())
}

/// The rows as words, the dictionary's values and the warnings.
type Outcome = (Result<(Vec<Word>, Vec<Option<Value>>), Vec<Diagnostic>>, Vec<Diagnostic>);

impl Sink for Vec<(Fact, u32)> {
    fn add(
        &mut self,
        tuple: &[ValueRef<'_>],
        degree: Degree,
        row: &Row,
        _: &Columns,
    ) -> Result<(), Diagnostic> {
        let tuple = tuple.iter().map(|value| value.to_value()).collect();
        self.extend(degree.is_positive().then_some(((tuple, degree.get()), row.number())));
        Ok(())
    }
}

fn pace(threads: usize, chunk_bytes: usize) -> Pace<'static> {
    let mut pace = Pace::new(threads, &|| false);
    pace.chunk_bytes = chunk_bytes;
    pace
}

/// Uses neither the quick reader nor batches.
fn row_by_row(schema: &Schema, origin: &Origin, skipped: &[bool]) -> Outcome {
    let (mut facts, mut warnings) = (Vec::new(), Vec::new());
    let accept = |more: Vec<(Fact, u32)>| facts.extend(more);
    let read = read_rows(origin, schema, pace(1, 1 << 30), &mut warnings, |_| Vec::new(), accept);
    let read = read.map(|(spellings, _)| {
        for (at, column) in spellings.iter().enumerate() {
            let values = || facts.iter().map(|((tuple, _), line)| (*line, &tuple[at]));
            warnings.extend(column.misread_codes(values, |_| None));
        }
        let (mut dictionary, mut rows) = (Dictionary::default(), Vec::new());
        for ((tuple, degree), line) in &facts {
            for (value, &is_skipped) in tuple.iter().zip(skipped) {
                rows.push(dictionary.intern(if is_skipped {
                    ValueRef::Int(0)
                } else {
                    value.view()
                }));
            }
            rows.push(Word(*line));
            rows.extend(split_degree(Degree::new(*degree)));
        }
        (rows, dictionary.entries().to_vec())
    });
    (read.map_err(|error| error.diagnostics().to_vec()), warnings)
}

fn in_chunks(schema: &Schema, origin: &Origin, skipped: &[bool], pace: Pace<'_>) -> Outcome {
    let (mut dictionary, mut warnings) = (Dictionary::default(), Vec::new());
    let read = read_facts(origin, schema, skipped, u64::MAX, pace, &mut dictionary, &mut warnings);
    let read = read.map(|read| {
        warnings.extend(read.misread_codes());
        (read.runs.concat(), dictionary.entries().to_vec())
    });
    (read.map_err(|error| error.diagnostics().to_vec()), warnings)
}

/// `GRADUS_SEEDS` lengthens the run.
#[test]
fn chunks_and_threads_change_no_word_line_or_message() {
    let seeds = std::env::var("GRADUS_SEEDS").ok().and_then(|count| count.parse().ok());
    let (mut read, mut cut_off, mut with_codes) = (0, 0, 0);
    for seed in 0..seeds.unwrap_or(600) {
        let random = &mut Rng::with_seed(seed);
        let (schema, bytes) = generate(random);
        let skipped: Vec<bool> = schema.columns.iter().map(|_| random.u8(..4) == 0).collect();
        let (origin, shown) = (memory(&bytes), String::from_utf8_lossy(&bytes));
        let expected = row_by_row(&schema, &origin, &skipped);
        for pace in [pace(1, 1 << 20), pace(1, 1), pace(3, random.usize(1..300))] {
            let found = in_chunks(&schema, &origin, &skipped, pace);
            assert_eq!(found, expected, "seed {seed}, {} bytes: {shown:?}", pace.chunk_bytes);
        }
        read += usize::from(expected.0.is_ok());
        cut_off += usize::from(
            expected.0.is_err_and(|all| all.len() == crate::diagnostic::limits::ERRORS),
        );
        with_codes += expected.1.iter().filter(|it| it.to_string().contains("are codes")).count();
    }
    assert!(read > 100 && cut_off > 20 && with_codes > 20, "{read}, {cut_off}, {with_codes}");
}

#[test]
fn a_fault_in_the_bytes_is_reported_only_if_the_rows_reach_it() {
    let (schema, good) = (schema("a: int, b"), "1,\"x\ny\"\n".repeat(30_000));
    let outcome = |parts: &[&[u8]]| {
        let origin = memory(parts.concat());
        let found = in_chunks(&schema, &origin, &[], pace(3, 5000));
        assert_eq!(found, row_by_row(&schema, &origin, &[false; 2]));
        (found.0.err().unwrap_or_default(), found.1)
    };
    let (errors, _) = outcome(&["a,b\n1,上\n".as_bytes(), good.as_bytes(), b"2,\xff\n"]);
    assert!(matches!(&errors[..], [only] if only.place().unwrap().line == 60_003), "{errors:?}");
    let (_, warnings) = outcome(&[b"a,b\n", good.as_bytes(), b"2,caf\xe9\n"]);
    assert!(warnings.iter().any(|warning| warning.to_string().contains("Windows-1252")));
    let bad = "x,y\n".repeat(25);
    let (errors, warnings) = outcome(&[b"a,b\n", bad.as_bytes(), good.as_bytes(), b"2,caf\xe9\n"]);
    assert_eq!((errors.len(), warnings), (crate::diagnostic::limits::ERRORS, vec![]));
}

#[test]
fn a_cancelled_reading_stops_at_the_next_chunk() {
    let asked = AtomicUsize::new(0);
    let is_cancelled = || asked.fetch_add(1, Ordering::Relaxed) >= 2;
    let mut pace = Pace::new(2, &is_cancelled);
    pace.chunk_bytes = 100;
    let rows: String = (0..10_000).map(|row| format!("x{row},1\n")).collect();
    let (origin, schema, mut dictionary) = (memory(rows), schema("a, b"), Dictionary::default());
    let read = read_facts(&origin, &schema, &[], u64::MAX, pace, &mut dictionary, &mut Vec::new());
    assert_eq!(read.err().map(|error| error.kind()), Some(ErrorKind::Cancelled));
    assert!((1..100).contains(&dictionary.len()), "{}", dictionary.len());
}
