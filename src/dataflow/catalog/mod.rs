//! The plan as one worker holds it: who reads each table, and through which indexes.
//!
//! Every worker makes the same changes in the same order, so all agree on every number.

mod dispatch;
mod indexes;
mod local;
mod meter;
mod once;
mod probe;
mod route;
mod search;

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use slab::Slab;

use crate::value::constraint::Var;
use crate::value::degree::Degree;

use crate::dataflow::exchange::{Feed, IndexId, Side};
use crate::plan::Turn;
use crate::plan::fold::Fold;
use crate::plan::merger::Merger;
use crate::plan::step::{Partition, Step, StepId, TableId, TableSpec, Term};

use indexes::Index;
use meter::Meter;

pub(crate) use dispatch::{Constants, Dispatch};
pub(crate) use indexes::{IndexSpec, Placement};
pub(crate) use local::LocalLevel;
pub(crate) use probe::{Next, Probe, Rederivation};
pub(crate) use search::Search;

/// What must hear of a table's tuples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reader {
    Index(IndexId),
    /// A step of one atom.
    Step(StepId),
    /// The groups of a fold.
    Groups(TableId, Feed),
    /// The groups of the merger of this table.
    Merger(TableId),
    /// One atom of a step that is fired again.
    Refire(StepId, Side),
}

pub(crate) struct TableEntry {
    pub(crate) spec: TableSpec,
    pub(crate) turn: Turn,
    pub(crate) readers: Dispatch<Reader>,
    /// The steps that derive it, by the constants in their heads.
    pub(crate) writers: Dispatch<StepId>,
    /// The folds that take their keys or their source from it.
    pub(crate) folds: Vec<TableId>,
    pub(crate) meter: Meter,
}

pub(crate) struct StepEntry {
    pub(crate) step: Arc<Step>,
    /// The constant factor; 0 switches the step off.
    pub(crate) weight: Degree,
    /// An offer's columns: the head, then the witness if witnesses are kept.
    pub(crate) output: Vec<Term>,
    /// If it has one atom and that repeats no variable, the same as they read a tuple of it.
    pub(crate) projection: Vec<Term>,
    /// That of the head's table.
    pub(crate) partition: Partition,
    /// For a join, each atom's index and the registers of that index's columns.
    pub(crate) sides: Vec<(IndexId, Vec<Var>)>,
    /// For a multiway join, the search from each atom and then, once it is needed, from the head.
    pub(crate) searches: Vec<Search>,
    pub(crate) meter: Meter,
    /// How to find its derivations of a given head; planned when first needed.
    pub(crate) rederivation: Option<Rederivation>,
}

#[derive(Default)]
pub(crate) struct Catalog {
    tables: Vec<Option<TableEntry>>,
    steps: Vec<Option<StepEntry>>,
    pub(crate) folds: FxHashMap<TableId, Fold>,
    pub(crate) mergers: FxHashMap<TableId, Merger>,
    indexes: Slab<Index>,
    index_ids: FxHashMap<IndexSpec, IndexId>,
    pub(crate) probes: Slab<Probe>,
    /// The indexes and groups that are yet to be filled from their tables.
    pub(crate) unfilled: Vec<Reader>,
    /// For a model that is never updated, the levels that have a table with a kept index.
    pub(crate) indexed_levels: Option<FxHashSet<u32>>,
    /// The indexes whose rows are yet to be dropped from the arrangement.
    pub(crate) dropped: Vec<IndexId>,
    /// The indexes of a live model that stay empty until something is to read them.
    dormant: BTreeSet<IndexId>,
    /// The levels that each worker can settle by itself.
    pub(crate) local_levels: FxHashMap<u32, LocalLevel>,
    /// Whether a recursion has changed since those were found.
    has_new_recursion: bool,
    workers: usize,
}

fn put<T>(slots: &mut Vec<Option<T>>, at: usize, item: T) {
    if slots.len() <= at {
        slots.resize_with(at + 1, || None);
    }
    slots[at] = Some(item);
}

/// The tables that a fold's groups follow, each with the constants that select its tuples.
pub(crate) fn feeds(fold: &Fold) -> impl Iterator<Item = (Feed, TableId, Constants)> {
    fold.grouping().into_iter().flat_map(|grouping| {
        let keys = grouping.window.as_ref().map(|_| (Feed::Keys, fold.keys, Vec::new()));
        std::iter::once((Feed::Members, fold.source, grouping.atom.constants().collect()))
            .chain(keys)
    })
}

impl Catalog {
    pub(crate) fn new(workers: usize) -> Catalog {
        Catalog { workers, ..Catalog::default() }
    }

    #[inline]
    pub(crate) fn table(&self, table: TableId) -> &TableEntry {
        self.tables[table.index()].as_ref().expect("the table is in the plan")
    }

    pub(crate) fn table_ids(&self) -> impl Iterator<Item = TableId> {
        (0..self.tables.len()).filter(|&at| self.tables[at].is_some()).map(TableId::at)
    }

    pub(crate) fn step_ids(&self) -> impl Iterator<Item = StepId> {
        (0..self.steps.len()).filter(|&at| self.steps[at].is_some()).map(StepId::at)
    }

    pub(crate) fn table_mut(&mut self, table: TableId) -> &mut TableEntry {
        self.tables[table.index()].as_mut().expect("the table is in the plan")
    }

    #[inline]
    pub(crate) fn step(&self, step: StepId) -> &StepEntry {
        self.steps[step.index()].as_ref().expect("the step is in the plan")
    }

    pub(crate) fn step_mut(&mut self, step: StepId) -> &mut StepEntry {
        self.steps[step.index()].as_mut().expect("the step is in the plan")
    }

    pub(crate) fn add_table(&mut self, table: TableId, spec: TableSpec) {
        let (turn, readers, writers, folds, meter) = Default::default();
        put(
            &mut self.tables,
            table.index(),
            TableEntry { spec, turn, readers, writers, folds, meter },
        );
    }

    pub(crate) fn schedule(&mut self, turns: &[(TableId, Turn)]) {
        for &(table, turn) in turns {
            let old = std::mem::replace(&mut self.table_mut(table).turn, turn);
            self.has_new_recursion |= old.is_recursive || turn.is_recursive;
        }
    }

    pub(crate) fn remove_table(&mut self, table: TableId) {
        if let Some(fold) = self.folds.remove(&table) {
            for (feed, input, constants) in feeds(&fold) {
                if let Some(input) = &mut self.tables[input.index()] {
                    input.readers.remove(&constants, Reader::Groups(table, feed));
                }
            }
            for input in [fold.keys, fold.source] {
                if let Some(input) = &mut self.tables[input.index()] {
                    input.folds.retain(|&other| other != table);
                }
            }
        }
        self.mergers.remove(&table);
        self.indexes_of(table).into_iter().for_each(|index| self.drop_index(index));
        self.tables[table.index()] = None;
    }

    pub(crate) fn add_fold(&mut self, table: TableId, fold: Fold) {
        for (feed, input, constants) in feeds(&fold) {
            self.table_mut(input).readers.insert(constants, Reader::Groups(table, feed));
            self.unfilled.push(Reader::Groups(table, feed));
        }
        self.table_mut(fold.keys).folds.push(table);
        self.table_mut(fold.source).folds.push(table);
        self.folds.insert(table, fold);
    }

    /// Has the merger hear of its last source, which is new.
    pub(crate) fn add_source(&mut self, table: TableId, merger: Merger) {
        let source = merger.sources[merger.sources.len() - 1];
        self.table_mut(source).readers.insert(Vec::new(), Reader::Merger(table));
        self.mergers.insert(table, merger);
    }

    /// Each of these tables that is a source of a merger, with that merger's table.
    pub(crate) fn merged_among(&self, tables: &BTreeSet<TableId>) -> Vec<(TableId, TableId)> {
        let all =
            self.mergers.iter().flat_map(|(&out, it)| it.sources.iter().map(move |&it| (it, out)));
        all.filter(|(source, _)| tables.contains(source)).collect()
    }

    pub(crate) fn add_step(&mut self, id: StepId, step: Arc<Step>, has_witnesses: bool) {
        let (mut sides, mut searches) = (Vec::new(), Vec::new());
        match step.atoms.as_slice() {
            [atom] => self
                .table_mut(atom.table)
                .readers
                .insert(atom.constants().collect(), Reader::Step(id)),
            [] => {}
            [_, _] => sides.extend(Side::BOTH.map(|side| self.join_index(id, &step, side))),
            _ => {
                for (index, search) in self.plan_searches(id, &step) {
                    sides.push((index, search.start.clone()));
                    searches.push(search);
                }
            }
        }
        self.has_new_recursion |= self.table(step.head.table).turn.is_recursive;
        let head = self.table_mut(step.head.table);
        head.writers.insert(step.head.constants().collect(), id);
        let witness = step.witness.iter().filter(|_| has_witnesses).map(|&var| Term::Var(var));
        let output: Vec<Term> = step.head.terms.iter().copied().chain(witness).collect();
        let projection = match step.atoms.as_slice() {
            [atom] if atom.repeats().next().is_none() => {
                output.iter().map(|&term| atom.in_columns(term)).collect()
            }
            _ => Vec::new(),
        };
        let listed = StepEntry {
            projection,
            weight: Degree::ONE,
            output,
            partition: head.spec.partition,
            sides,
            searches,
            meter: Meter::default(),
            rederivation: None,
            step,
        };
        put(&mut self.steps, id.index(), listed);
    }

    /// Removes a step. If `caches`, its unselective indexes stay for the next question.
    pub(crate) fn remove_step(&mut self, id: StepId, caches: bool) {
        self.forget_rederivation(id);
        let Some(StepEntry { step, sides, searches, .. }) = self.steps[id.index()].take() else {
            return;
        };
        self.has_new_recursion |= self.table(step.head.table).turn.is_recursive;
        self.table_mut(step.head.table).writers.remove(&step.head.constants().collect(), id);
        if let [atom] = step.atoms.as_slice() {
            self.table_mut(atom.table)
                .readers
                .remove(&atom.constants().collect(), Reader::Step(id));
        }
        let tries = searches.iter().flat_map(|search| &search.tries).map(|trie| trie.index);
        sides
            .iter()
            .map(|side| side.0)
            .chain(tries)
            .for_each(|index| self.release(index, id, caches));
    }

    /// The tables that a step derives from this one.
    pub(crate) fn derived_from(&self, table: TableId) -> Vec<TableId> {
        let steps = self.table(table).readers.items().flat_map(|reader| match reader {
            Reader::Index(index) => {
                let Index { joins, multiway, .. } = self.index(index);
                joins.iter().map(|&(step, _)| step).chain(multiway.iter().copied()).collect()
            }
            Reader::Groups(..) | Reader::Merger(_) => Vec::new(),
            Reader::Step(step) | Reader::Refire(step, _) => vec![step],
        });
        steps.map(|step| self.step(step).step.head.table).collect()
    }
}
