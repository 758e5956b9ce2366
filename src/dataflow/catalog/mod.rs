//! The plan as one worker holds it: who reads each table, and through which indexes.
//!
//! Every worker makes the same changes in the same order, so all agree on every number.

mod dispatch;
mod probe;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use slab::Slab;

use crate::constraint::Var;
use crate::degree::Degree;

use crate::dataflow::exchange::{IndexId, Side, Tag};
use crate::plan::Turn;
use crate::plan::step::{Fold, Folding, Pattern, Step, StepId, TableId, TableSpec, Term};

pub(crate) use dispatch::{Constants, Dispatch};
pub(crate) use probe::{Probe, Rederivation};

/// The tuples of a table that fit a pattern, sorted by a key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct IndexSpec {
    pub(crate) table: TableId,
    pub(crate) constants: Constants,
    pub(crate) repeats: Vec<(usize, usize)>,
    /// The table's columns that a row holds, the key's first.
    pub(crate) columns: Vec<usize>,
    pub(crate) key: usize,
}

impl IndexSpec {
    /// Every tuple of a table, by the given columns.
    pub(crate) fn whole(table: TableId, arity: usize, key: &[usize]) -> IndexSpec {
        let columns =
            key.iter().copied().chain((0..arity).filter(|column| !key.contains(column))).collect();
        IndexSpec { table, constants: Vec::new(), repeats: Vec::new(), columns, key: key.len() }
    }
}

pub(crate) struct Index {
    pub(crate) spec: IndexSpec,
    pub(crate) joins: Vec<(StepId, Side)>,
    /// Whether a query or a repair asked for it. It then stays until its table is cleared.
    pub(crate) is_cached: bool,
    pub(crate) is_folded: bool,
    /// Whether its rows stay in the arrangement after their round.
    pub(crate) is_kept: bool,
}

/// What must hear of a table's tuples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reader {
    Index(IndexId),
    /// A step of one atom.
    Step(StepId),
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
}

pub(crate) struct StepEntry {
    pub(crate) step: Arc<Step>,
    /// The constant factor; 0 switches the step off.
    pub(crate) weight: Degree,
    /// An offer's columns: the head, then the witness if witnesses are kept.
    pub(crate) output: Vec<Term>,
    /// How many of those choose the worker.
    pub(crate) partition: usize,
    /// For a join, each atom's index and the registers of that index's columns.
    pub(crate) sides: Vec<(IndexId, Vec<Var>)>,
    /// How to find its derivations of a given head; planned when first needed.
    pub(crate) rederivation: Option<Rederivation>,
}

pub(crate) struct FoldEntry {
    pub(crate) fold: Fold,
    /// The source by key, for an aggregate.
    pub(crate) index: Option<IndexId>,
}

#[derive(Default)]
pub(crate) struct Catalog {
    tables: Vec<Option<TableEntry>>,
    steps: Vec<Option<StepEntry>>,
    pub(crate) folds: FxHashMap<TableId, FoldEntry>,
    indexes: Slab<Index>,
    index_ids: FxHashMap<IndexSpec, IndexId>,
    pub(crate) probes: Slab<Probe>,
    /// The indexes that are yet to be filled from their tables.
    pub(crate) unfilled: Vec<IndexId>,
    /// The indexes whose rows are yet to be dropped from the arrangement.
    pub(crate) dropped: Vec<IndexId>,
}

fn put<T>(slots: &mut Vec<Option<T>>, at: usize, item: T) {
    if slots.len() <= at {
        slots.resize_with(at + 1, || None);
    }
    slots[at] = Some(item);
}

impl Catalog {
    #[inline]
    pub(crate) fn table(&self, table: TableId) -> &TableEntry {
        self.tables[table.index()].as_ref().expect("the table is in the plan")
    }

    pub(crate) fn table_ids(&self) -> impl Iterator<Item = TableId> {
        (0..self.tables.len()).filter(|&at| self.tables[at].is_some()).map(TableId::at)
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

    #[inline]
    pub(crate) fn index(&self, index: IndexId) -> &Index {
        &self.indexes[index.index()]
    }

    /// The length of the key of rows that go to the arrangement.
    pub(crate) fn key_of(&self, tag: Tag) -> usize {
        match tag {
            Tag::Kept(index) | Tag::Passing(index) => self.index(index).spec.key,
            Tag::Refire(step, side) => self.index(self.step(step).sides[side as usize].0).spec.key,
            Tag::Probe(probe) => self.probes[probe.index()].key,
            Tag::Offer(_) | Tag::Withdrawal(_) | Tag::Collected(_) => 0,
        }
    }

    pub(crate) fn add_table(&mut self, table: TableId, spec: TableSpec) {
        let (turn, readers, writers, folds) = Default::default();
        put(&mut self.tables, table.index(), TableEntry { spec, turn, readers, writers, folds });
    }

    pub(crate) fn schedule(&mut self, turns: &[(TableId, Turn)]) {
        turns.iter().for_each(|&(table, turn)| self.table_mut(table).turn = turn);
    }

    pub(crate) fn remove_table(&mut self, table: TableId) {
        if let Some(FoldEntry { fold, .. }) = self.folds.remove(&table) {
            for input in [fold.keys, fold.source] {
                if let Some(input) = &mut self.tables[input.index()] {
                    input.folds.retain(|&other| other != table);
                }
            }
        }
        self.indexes_of(table).into_iter().for_each(|index| self.drop_index(index));
        self.tables[table.index()] = None;
    }

    pub(crate) fn add_fold(&mut self, table: TableId, fold: Fold) {
        let source = self.table(fold.source).spec;
        let index = matches!(fold.function, Folding::Aggregate { .. }).then(|| {
            let key: Vec<usize> = (0..source.partition).collect();
            let (id, index) = self.index_for(IndexSpec::whole(fold.source, source.arity, &key));
            index.is_folded = true;
            id
        });
        self.table_mut(fold.keys).folds.push(table);
        self.table_mut(fold.source).folds.push(table);
        self.folds.insert(table, FoldEntry { fold, index });
    }

    pub(crate) fn add_step(&mut self, id: StepId, step: Arc<Step>, has_witnesses: bool) {
        let mut sides = Vec::new();
        match step.atoms.as_slice() {
            [atom] => self
                .table_mut(atom.table)
                .readers
                .insert(atom.constants().collect(), Reader::Step(id)),
            [left, right] => {
                let mut key = left.vars();
                key.retain(|&var| right.column(var).is_some());
                sides.extend(
                    [(left, Side::Left), (right, Side::Right)]
                        .map(|(atom, side)| self.join_index(atom, &key, id, side)),
                );
            }
            _ => {}
        }
        let head = self.table_mut(step.head.table);
        head.writers.insert(step.head.constants().collect(), id);
        let witness = step.witness.iter().filter(|_| has_witnesses).map(|&var| Term::Var(var));
        let output = step.head.terms.iter().copied().chain(witness).collect();
        let listed = StepEntry {
            weight: Degree::ONE,
            output,
            partition: head.spec.partition,
            sides,
            rederivation: None,
            step,
        };
        put(&mut self.steps, id.index(), listed);
    }

    fn join_index(
        &mut self,
        atom: &Pattern,
        key: &[Var],
        step: StepId,
        side: Side,
    ) -> (IndexId, Vec<Var>) {
        let vars: Vec<Var> = key
            .iter()
            .copied()
            .chain(atom.vars().into_iter().filter(|var| !key.contains(var)))
            .collect();
        let (id, index) = self.index_for(IndexSpec {
            table: atom.table,
            constants: atom.constants().collect(),
            repeats: atom.repeats().collect(),
            columns: vars.iter().filter_map(|&var| atom.column(var)).collect(),
            key: key.len(),
        });
        index.joins.push((step, side));
        (id, vars)
    }

    /// Removes a step. If `caches`, its unselective indexes stay for the next question.
    pub(crate) fn remove_step(&mut self, id: StepId, caches: bool) {
        self.forget_rederivation(id);
        let Some(StepEntry { step, sides, .. }) = self.steps[id.index()].take() else { return };
        self.table_mut(step.head.table).writers.remove(&step.head.constants().collect(), id);
        if let [atom] = step.atoms.as_slice() {
            self.table_mut(atom.table)
                .readers
                .remove(&atom.constants().collect(), Reader::Step(id));
        }
        for (index_id, _) in sides {
            let Some(index) = self.indexes.get_mut(index_id.index()) else { continue };
            index.joins.retain(|&(other, _)| other != id);
            index.is_cached |= caches && index.spec.constants.is_empty();
            self.drop_if_unused(index_id);
        }
    }

    fn index_for(&mut self, spec: IndexSpec) -> (IndexId, &mut Index) {
        let id = self.index_ids.get(&spec).copied().unwrap_or_else(|| {
            let index = Index {
                spec: spec.clone(),
                joins: Vec::new(),
                is_cached: false,
                is_folded: false,
                is_kept: true,
            };
            let id = IndexId::at(self.indexes.insert(index));
            self.table_mut(spec.table).readers.insert(spec.constants.clone(), Reader::Index(id));
            self.index_ids.insert(spec, id);
            self.unfilled.push(id);
            id
        });
        (id, &mut self.indexes[id.index()])
    }

    /// An index of a whole table by the given columns, which stays for later use.
    pub(crate) fn cached_index(&mut self, table: TableId, key: &[usize]) -> IndexId {
        let (id, index) =
            self.index_for(IndexSpec::whole(table, self.table(table).spec.arity, key));
        index.is_cached = true;
        id
    }

    /// Drops the indexes of a table that only the cache holds.
    pub(crate) fn uncache(&mut self, table: TableId) {
        for index in self.indexes_of(table) {
            self.indexes[index.index()].is_cached = false;
            self.drop_if_unused(index);
        }
    }

    fn drop_if_unused(&mut self, id: IndexId) {
        let index = self.index(id);
        if index.joins.is_empty() && !index.is_cached && !index.is_folded {
            self.drop_index(id);
        }
    }

    fn drop_index(&mut self, id: IndexId) {
        let Index { spec, .. } = self.indexes.remove(id.index());
        self.table_mut(spec.table).readers.remove(&spec.constants, Reader::Index(id));
        self.index_ids.remove(&spec);
        self.dropped.push(id);
    }

    pub(crate) fn indexes_of(&self, table: TableId) -> Vec<IndexId> {
        let readers = self.table(table).readers.items();
        readers
            .filter_map(|reader| if let Reader::Index(index) = reader { Some(index) } else { None })
            .collect()
    }

    /// The tables that a step derives from this one.
    pub(crate) fn derived_from(&self, table: TableId) -> Vec<TableId> {
        let steps = self.table(table).readers.items().flat_map(|reader| match reader {
            Reader::Index(index) => self.index(index).joins.iter().map(|&(step, _)| step).collect(),
            Reader::Step(step) | Reader::Refire(step, _) => vec![step],
        });
        steps.map(|step| self.step(step).step.head.table).collect()
    }

    /// For a model that is never updated: keeps an index only if something that it is joined with
    /// can still gain tuples when its own arrive.
    pub(crate) fn keep_only_needed(&mut self) {
        let ids: Vec<IndexId> = self.indexes.iter().map(|(at, _)| IndexId::at(at)).collect();
        for id in ids {
            let index = self.index(id);
            let level = self.table(index.spec.table).turn.level;
            let mut partners = index
                .joins
                .iter()
                .map(|&(step, side)| self.step(step).step.atoms[side.other() as usize].table);
            let is_kept = index.is_folded
                || partners.any(|table| {
                    self.table(table).turn.is_late || self.table(table).turn.level >= level
                });
            self.indexes[id.index()].is_kept = is_kept;
        }
    }
}
