//! The workloads' files, read straight into numbers.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::{Degree, Id};

/// Calls `visit` with each row of a CSV file that has a header.
pub fn each_row(folder: &Path, name: &str, mut visit: impl FnMut(&csv::StringRecord)) {
    let mut reader =
        csv::Reader::from_path(folder.join(format!("{name}.csv"))).expect("the file opens");
    let mut row = csv::StringRecord::new();
    while reader.read_record(&mut row).expect("the file is CSV") {
        visit(&row);
    }
}

pub fn ids<const N: usize>(folder: &Path, name: &str) -> Vec<[Id; N]> {
    let mut rows = Vec::new();
    each_row(folder, name, |row| {
        rows.push(std::array::from_fn(|at| row[at].parse().expect("an id")))
    });
    rows
}

pub fn edge(row: &csv::StringRecord) -> (Id, Id, Degree) {
    let degree: f64 = row[2].parse().expect("a degree");
    (row[0].parse().expect("an id"), row[1].parse().expect("an id"), degree.to_bits())
}

pub fn edges(folder: &Path, name: &str) -> Vec<(Id, Id, Degree)> {
    let mut rows = Vec::new();
    each_row(folder, name, |row| rows.push(edge(row)));
    rows
}

/// A grammar whose right sides share their beginnings, and sentences laid end to end.
#[derive(Clone, Default)]
pub struct Chart {
    /// A state, the symbol that follows, and the next state. State 0 has read nothing.
    pub moves: Vec<(Id, Id, Id)>,
    /// A state, the left side that it completes, and the rule's weight.
    pub rules: Vec<(Id, Id, Degree)>,
    /// A word and its position.
    pub words: Vec<(Id, Id)>,
    /// The start symbol, with the first and last position of each sentence.
    pub goals: Vec<(Id, Id, Id)>,
}

fn text_of(folder: &Path, extension: &str) -> String {
    let mut files =
        folder.read_dir().expect("the folder opens").flatten().map(|entry| entry.path());
    let file = files.find(|file| file.extension().is_some_and(|found| found == extension));
    std::fs::read_to_string(file.expect("the folder has a grammar and sentences"))
        .expect("the file is text")
}

pub fn chart(folder: &Path) -> Chart {
    let (grammar, sentences) = (text_of(folder, "gr"), text_of(folder, "sen"));
    let mut symbols: FxHashMap<String, Id> = FxHashMap::default();
    let mut symbol = |name: &str| {
        let next = symbols.len() as Id;
        *symbols.entry(name.to_owned()).or_insert(next)
    };
    let (mut chart, mut states) = (Chart::default(), FxHashMap::default());
    for rule in grammar.lines().map(|line| line.split_whitespace().collect::<Vec<&str>>()) {
        let mut state = 0;
        for next in rule[2..].iter().map(|name| symbol(name)) {
            let fresh = chart.moves.len() as Id + 1;
            state = *states.entry((state, next)).or_insert_with(|| {
                chart.moves.push((state, next, fresh));
                fresh
            });
        }
        chart.rules.push((
            state,
            symbol(rule[1]),
            rule[0].parse::<f64>().expect("a weight").to_bits(),
        ));
    }
    for (gaps, sentence) in sentences.lines().enumerate() {
        let start = (chart.words.len() + gaps) as Id;
        chart.words.extend(sentence.split_whitespace().map(&mut symbol).zip(start..));
        chart.goals.push((symbol("ROOT"), start, (chart.words.len() + gaps) as Id));
    }
    chart
}
