//! What the facts show before they are loaded: sizes for the planner, mistakes in clauses, and the
//! lines that hold text where a clause will compute.

use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::program::{Checked, Goal, RelationId};
use crate::check::{Column, ColumnKinds, Kinds, Stated};
use crate::dataflow::{Facts, Statement};
use crate::facts::map_in_order;
use crate::plan::{Sketch, Statistics};
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;
use crate::value::{Value, ValueRef};

use super::options::Options;

/// With fewer facts than this, a second thread costs more than it saves.
const WORTH_SHARING: usize = 50_000;

struct Surveyed<'a> {
    facts: &'a [(RelationId, Facts)],
    dictionary: &'a Dictionary,
    kinds: &'a ColumnKinds,
}

fn text(dictionary: &Dictionary, word: Word) -> Option<&str> {
    if let ValueRef::Text(text) = dictionary.view(word)? { Some(text) } else { None }
}

impl Stated for Surveyed<'_> {
    fn kinds(&self) -> &ColumnKinds {
        self.kinds
    }

    fn texts(&self) -> impl Iterator<Item = &str> {
        self.dictionary.entries().iter().flatten().filter_map(Value::as_text)
    }

    fn has_text(&self, text: &str) -> bool {
        self.dictionary.find(ValueRef::Text(text)).is_some()
    }

    fn texts_in(&self, (relation, column): Column) -> FxHashSet<&str> {
        let own = self.facts.iter().filter(|(other, _)| *other == relation);
        let tuples = own.flat_map(|(_, facts)| facts.iter());
        tuples.filter_map(|(tuple, _)| text(self.dictionary, tuple[column])).collect()
    }
}

/// The sketch of one column of some facts, and the kinds of its values.
fn measure(facts: &Facts, column: usize, dictionary: &Dictionary) -> (Sketch, Kinds) {
    let (mut sketch, mut kinds) = (Sketch::default(), Kinds::default());
    for (tuple, _) in facts.iter() {
        sketch.add(tuple[column]);
        kinds.add(Kinds::of(dictionary.is_text(tuple[column])));
    }
    (sketch, kinds)
}

/// Measures the facts for the planner, and warns of the mistakes in clauses and goals that they show.
pub(crate) fn survey(
    program: &Checked,
    goal: Option<&Goal>,
    facts: &[(RelationId, Facts)],
    dictionary: &Dictionary,
    options: &Options,
) -> (Statistics, ColumnKinds) {
    let mut kinds = ColumnKinds::default();
    let mut sketches: FxHashMap<RelationId, (usize, Vec<Sketch>)> = FxHashMap::default();
    let count: usize = facts.iter().map(|(_, facts)| facts.len()).sum();
    let threads = if count < WORTH_SHARING { 1 } else { options.threads() };
    let measure_all = |(relation, facts): &(RelationId, Facts)| {
        let columns =
            (0..program.relation(*relation).arity).map(|at| measure(facts, at, dictionary));
        (*relation, facts.len(), columns.collect::<Vec<_>>())
    };
    map_in_order(threads, facts.iter(), measure_all, |(relation, count, columns)| {
        let kinds = kinds.of_mut(relation, columns.len());
        let (rows, sketches) =
            sketches.entry(relation).or_insert_with(|| (0, vec![Sketch::default(); kinds.len()]));
        *rows += count;
        for ((column, kinds), sketch) in columns.iter().zip(kinds).zip(sketches) {
            sketch.merge(&column.0);
            kinds.add(column.1);
        }
        ControlFlow::Continue(())
    });
    let own = || program.goals.iter().map(|goal| &**goal).collect();
    let goals: Vec<&Goal> = goal.map_or_else(own, |goal| vec![goal]);
    options.warn(&program.lint(&goals, &Surveyed { facts, dictionary, kinds: &kinds }));
    program.clauses.values().for_each(|clause| drop(sketches.remove(&clause.head.relation)));
    let mut statistics = Statistics::default();
    sketches
        .iter()
        .for_each(|(&relation, (rows, columns))| statistics.record(relation, *rows, columns));
    (statistics, kinds)
}

/// The kinds of the columns once these facts are stated too; `None` if they add nothing.
pub(crate) fn grown_kinds(
    known: &ColumnKinds,
    facts: &[(RelationId, Facts)],
    dictionary: &Dictionary,
) -> Option<ColumnKinds> {
    let mut grown: Option<ColumnKinds> = None;
    for (relation, facts) in facts {
        for (tuple, _) in facts.iter().filter(|(_, statement)| statement.degree.is_positive()) {
            for (at, &word) in tuple.iter().enumerate() {
                let kind = Kinds::of(dictionary.is_text(word));
                if grown.as_ref().unwrap_or(known).get(*relation, at).add(kind) {
                    let grown = grown.get_or_insert_with(|| known.clone());
                    grown.of_mut(*relation, tuple.len())[at].add(kind);
                }
            }
        }
    }
    grown
}

/// Where each text of some columns is first stated.
#[derive(Default)]
pub(crate) struct TextPlaces(pub(crate) FxHashMap<(Column, Word), Statement>);

impl TextPlaces {
    pub(crate) fn note<'a>(
        &mut self,
        column: Column,
        facts: impl Iterator<Item = (&'a [Word], Statement)>,
        dictionary: &Dictionary,
    ) {
        for (tuple, statement) in facts {
            let word = tuple[column.1];
            if statement.degree.is_positive() && dictionary.is_text(word) {
                self.0.entry((column, word)).or_insert(statement);
            }
        }
    }
}
