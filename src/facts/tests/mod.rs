//! Tests of the file layer through its interface, with relations declared as in a program.

mod chunks;
mod decoding;
mod folders;
mod layouts;
mod refusals;
mod seeded;
mod values;
mod written;

use std::sync::Arc;

use super::{Origin, Pace, read_facts};
use crate::diagnostic::{Diagnostic, Error};
use crate::value::Value;
use crate::value::dictionary::Dictionary;
use crate::value::schema::{Column, ColumnType, Dialect, Domain, Schema};
use crate::value::word::degree_of;

type Fact = (Vec<Value>, f64);

/// The schema of `from, to: text, _`, with the domains `digit` and `case`.
fn schema(columns: &str) -> Schema {
    let column = |declared: &str| {
        let (name, kind) = declared.split_once(": ").unwrap_or((declared, ""));
        let domain = |domain| ColumnType::Domain(kind.to_owned(), Arc::new(domain));
        let kind = match kind {
            "text" => ColumnType::Text,
            "int" => ColumnType::Int,
            "number" => ColumnType::Number,
            "digit" => domain(Domain::Range(0, 9)),
            "case" => {
                domain(Domain::Set(["nom".into(), "acc".into(), "1".into(), 2.into()].into()))
            }
            _ => ColumnType::Any,
        };
        Column { name: (name != "_").then(|| name.to_owned()), kind }
    };
    let columns = columns.split(", ").filter(|declared| !declared.is_empty()).map(column).collect();
    Schema { relation: "r".to_owned(), columns, ..Schema::default() }
}

fn with(columns: &str, set: impl FnOnce(&mut Dialect)) -> Schema {
    let mut schema = schema(columns);
    set(&mut schema.dialect);
    schema
}

fn memory(bytes: impl AsRef<[u8]>) -> Origin {
    Origin::Memory { name: "r.csv".to_owned(), bytes: bytes.as_ref().into() }
}

/// Each fact with its line.
fn load_lines(
    schema: &Schema,
    origin: &Origin,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<(Fact, u32)>, Error> {
    let (mut dictionary, arity) = (Dictionary::default(), schema.columns.len());
    let pace = Pace::new(2, &|| false);
    let read = read_facts(origin, schema, &[], u64::MAX, pace, &mut dictionary, warnings)?;
    let rows = read.runs.iter().flat_map(|run| run.chunks(arity + 3));
    Ok(rows
        .map(|row| ((dictionary.values(&row[..arity]), degree_of(row).get()), row[arity].0))
        .collect())
}

fn load(schema: &Schema, origin: &Origin) -> Result<(Vec<Fact>, Vec<Diagnostic>), Error> {
    let mut warnings = Vec::new();
    let facts = load_lines(schema, origin, &mut warnings)?;
    Ok((facts.into_iter().map(|(fact, _)| fact).collect(), warnings))
}

/// Spells facts as `a b 0.5; b c 1`.
fn spell(facts: &[Fact]) -> String {
    let spell = |(tuple, degree): &Fact| {
        tuple.iter().map(|value| format!("{value} ")).chain([degree.to_string()]).collect()
    };
    facts.iter().map(spell).collect::<Vec<String>>().join("; ")
}

/// The facts of a file that must load without a warning.
#[track_caller]
fn facts(schema: &Schema, bytes: impl AsRef<[u8]>) -> String {
    let (facts, warnings) = load(schema, &memory(&bytes)).unwrap();
    assert_eq!(warnings, [], "{:?}", String::from_utf8_lossy(bytes.as_ref()));
    spell(&facts)
}

/// The facts of a file that must load with one warning, which holds `phrase`.
#[track_caller]
fn warned(schema: &Schema, bytes: impl AsRef<[u8]>, phrase: &str) -> String {
    let (facts, warnings) = load(schema, &memory(bytes)).unwrap();
    assert!(matches!(&warnings[..], [only] if only.to_string().contains(phrase)), "{warnings:?}");
    spell(&facts)
}

/// Asserts that the first error, as drawn with its place and hint, holds every phrase.
#[track_caller]
fn refused(schema: &Schema, bytes: impl AsRef<[u8]>, phrases: &[&str]) {
    let drawn = load(schema, &memory(bytes)).unwrap_err().diagnostics()[0].to_string();
    assert!(phrases.iter().all(|phrase| drawn.contains(phrase)), "{drawn}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
