//! What the facts show before they are loaded: sizes for the planner, mistakes in clauses, and the
//! lines that hold text where a clause will compute.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::program::{Checked, Goal, RelationId};
use crate::check::{Column, ColumnKinds, Kinds, Stated};
use crate::cluster::Cluster;
use crate::dataflow::{Facts, Statement};
use crate::diagnostic::Error;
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
        // The shares of other processes may hold any text.
        if own.clone().any(|(_, facts)| facts.is_share) {
            return self.texts().collect();
        }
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

/// For each relation, its number of facts and what is known of each column.
#[derive(Default)]
pub(crate) struct Measures(BTreeMap<RelationId, (usize, Vec<(Sketch, Kinds)>)>);

impl Measures {
    fn merge(&mut self, relation: RelationId, rows: usize, columns: Vec<(Sketch, Kinds)>) {
        let (known, own) = self.0.entry(relation).or_default();
        *known += rows;
        own.resize_with(columns.len(), Default::default);
        for (own, (sketch, kinds)) in own.iter_mut().zip(columns) {
            own.0.merge(&sketch);
            own.1.add(kinds);
        }
    }

    /// Adds the facts that are shares, or else those that are not.
    fn add(
        &mut self,
        facts: &[(RelationId, Facts)],
        are_shares: bool,
        dictionary: &Dictionary,
        options: &Options,
    ) {
        let facts = facts.iter().filter(|(_, facts)| facts.is_share == are_shares);
        let count: usize = facts.clone().map(|(_, facts)| facts.len()).sum();
        let threads = if count < WORTH_SHARING { 1 } else { options.threads() };
        let measure_all = |(relation, facts): &(RelationId, Facts)| {
            let columns = (0..facts.arity).map(|at| measure(facts, at, dictionary));
            (*relation, facts.len(), columns.collect())
        };
        map_in_order(threads, facts, measure_all, |(relation, count, columns)| {
            self.merge(relation, count, columns);
            ControlFlow::Continue(())
        });
    }

    /// Those of the shares of all processes.
    pub(super) fn of_shares(
        cluster: &Cluster,
        facts: &[(RelationId, Facts)],
        dictionary: &Dictionary,
        options: &Options,
    ) -> Result<Measures, Error> {
        let (mut own, mut all) = (Measures::default(), Measures::default());
        own.add(facts, true, dictionary, options);
        for (relation, (rows, columns)) in own.0 {
            let mut numbers = vec![rows as u64];
            for (sketch, kinds) in columns {
                numbers.extend([kinds.to_number()].into_iter().chain(sketch.to_numbers()));
            }
            for numbers in cluster.gather_numbers(&numbers)? {
                let columns = numbers[1..]
                    .chunks(1 + Sketch::NUMBERS)
                    .map(|it| (Sketch::from_numbers(&it[1..]), Kinds::from_number(it[0])));
                all.merge(relation, numbers[0] as usize, columns.collect());
            }
        }
        Ok(all)
    }
}

/// Measures the facts for the planner, and warns of the mistakes in clauses and goals that they show.
/// Those that are shares are already `known`.
pub(crate) fn survey(
    program: &Checked,
    goal: Option<&Goal>,
    mut known: Measures,
    facts: &[(RelationId, Facts)],
    dictionary: &Dictionary,
    options: &Options,
) -> (Statistics, ColumnKinds) {
    known.add(facts, false, dictionary, options);
    let mut kinds = ColumnKinds::default();
    for (&relation, (_, columns)) in &known.0 {
        let own = kinds.of_mut(relation, columns.len());
        own.iter_mut().zip(columns).for_each(|(own, column)| *own = column.1);
    }
    let own = || program.goals.iter().map(|goal| &**goal).collect();
    let goals: Vec<&Goal> = goal.map_or_else(own, |goal| vec![goal]);
    options.warn(&program.lint(&goals, &Surveyed { facts, dictionary, kinds: &kinds }));
    program.clauses.values().for_each(|clause| drop(known.0.remove(&clause.head.relation)));
    let mut statistics = Statistics::default();
    for (relation, (rows, columns)) in known.0 {
        let sketches: Vec<Sketch> = columns.into_iter().map(|(sketch, _)| sketch).collect();
        statistics.record(relation, rows, &sketches);
    }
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
