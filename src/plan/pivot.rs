//! Finds the *pivot* of a linear recursion: a column of each of its tables that every step passes on
//! unchanged, as the source in `reach(S, Z) :- reach(S, Y), edge(Y, Z)`.
//!
//! Tuples with different pivots never meet. So tables that are divided by it need no exchange, at
//! the price of a copy of `edge` for each worker, and can be settled a few pivots at a time. A
//! recursion that is sure to be small needs no exchange either, if one worker has all of it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::program::{Checked, RelationId};

use super::step::{Partition, Pattern, Role, Step, TableId, TableSpec};
use super::{Plan, Statistics, Turn};

/// The most rows that the copies add, over all workers.
const MOST_COPIED: usize = 1 << 24;
/// A recursion with no more derivations than this gains less from an even division than rounds cost.
const LITTLE: usize = 1 << 20;
/// Else each worker must get this many pivots.
const PIVOTS_EACH: usize = 4;
/// How many tables a bound on a size may look at.
const PATIENCE: usize = 64;

/// How the tables of some recursions are to be divided.
pub(crate) struct Pivots(FxHashMap<TableId, Partition>);

struct Search<'a> {
    plan: &'a Plan,
    statistics: &'a Statistics,
    turns: FxHashMap<TableId, Turn>,
    writers: FxHashMap<TableId, Vec<&'a Step>>,
    workers: usize,
    /// The tables that a fold takes as its keys, unless they are relations.
    keys: FxHashSet<TableId>,
}

impl Search<'_> {
    fn writers(&self, table: TableId) -> impl Iterator<Item = &Step> {
        self.writers.get(&table).into_iter().flatten().copied()
    }

    /// The partitions of a recursion in which one table has this, and about how many pivots there are.
    fn follow(&self, first: TableId, partition: Partition) -> Option<(usize, Pivots)> {
        let is_recursive = |table| self.turns[&table].level >= self.turns[&first].level;
        let (mut pivots, mut pending) = (FxHashMap::from_iter([(first, partition)]), vec![first]);
        let (mut values, mut copied) = (1, FxHashMap::default());
        while let Some(table) = pending.pop() {
            let (TableSpec { role, arity, .. }, pivot) =
                (self.plan.table(table), pivots[&table].pivot());
            let is_free =
                matches!(role, Role::Relation(_) | Role::Helper) && (pivot.is_some() || arity < 2);
            if !is_free || self.turns[&table].is_late || self.keys.contains(&table) {
                return None;
            }
            for step in self.writers(table) {
                if !step.atoms.iter().any(|atom| is_recursive(atom.table)) {
                    values =
                        values.max(pivot.map_or(1, |it| self.values(step, it, &mut { PATIENCE })));
                    continue;
                }
                let own = step.linear_atom(is_recursive)?;
                let (source, partition) =
                    (step.atoms[own].table, step.carried(pivots[&table], own)?);
                match pivots.insert(source, partition) {
                    None => pending.push(source),
                    Some(other) if other != partition => return None,
                    Some(_) => {}
                }
                for atom in step.atoms.iter().filter(|atom| atom.table != source) {
                    copied.entry(atom.table).or_insert_with(|| self.rows(atom, &mut { PATIENCE }));
                }
            }
        }
        let pays = |copied: usize| {
            copied * (self.workers - 1) <= MOST_COPIED
                && (copied * values <= LITTLE || values >= PIVOTS_EACH * self.workers)
        };
        (self.workers == 1 || copied.into_values().sum::<Option<usize>>().is_some_and(pays))
            .then_some((values, Pivots(pivots)))
    }

    /// The most rows that an atom can have, if that follows from the statistics.
    fn rows(&self, atom: &Pattern, patience: &mut usize) -> Option<usize> {
        *patience = patience.checked_sub(1)?;
        if !self.plan.is_derived(atom.table) {
            let rows = self.statistics.rows(self.plan.table(atom.table).relation()?);
            return (rows > 0).then_some(rows);
        }
        let bounds = self.writers(atom.table).map(|step| {
            let vars = step.head.vars();
            let covers = |atom: &&Pattern| vars.iter().all(|&var| atom.column(var).is_some());
            step.atoms.iter().filter(covers).filter_map(|atom| self.rows(atom, patience)).min()
        });
        bounds.sum()
    }

    /// About how many values a step gives a column of its head; 0 if that is unknown.
    fn values(&self, step: &Step, column: usize, patience: &mut usize) -> usize {
        let each = step.atoms.iter().enumerate().filter_map(|(at, atom)| {
            let column = step.source_of(column, at)?;
            *patience = patience.checked_sub(1)?;
            let derived = self.writers(atom.table).map(|step| self.values(step, column, patience));
            let relation = self.plan.table(atom.table).relation();
            derived.max().or_else(|| Some(self.statistics.distinct(relation?, column)))
        });
        each.min().unwrap_or(0)
    }
}

impl Plan {
    /// The pivots that pay with so many workers.
    pub(crate) fn find_pivots(
        &self,
        turns: &[(TableId, Turn)],
        statistics: &Statistics,
        workers: usize,
    ) -> Pivots {
        if !turns.iter().any(|(_, turn)| turn.is_recursive) {
            return Pivots(FxHashMap::default());
        }
        let keys = self.folds().map(|(_, fold)| fold.keys);
        let mut search = Search {
            plan: self,
            statistics,
            turns: turns.iter().copied().collect(),
            writers: FxHashMap::default(),
            workers,
            keys: keys.filter(|&table| self.table(table).relation().is_none()).collect(),
        };
        for (_, step) in &self.steps {
            search.writers.entry(step.head.table).or_default().push(step);
        }
        // A level is worked as one, so a recursion without a pivot spoils it for the others.
        let (mut pivots, mut spoilt) = (FxHashMap::default(), FxHashSet::default());
        for &(table, turn) in turns.iter().filter(|(_, turn)| turn.is_recursive && turn.is_banded) {
            if !pivots.contains_key(&table) && !spoilt.contains(&turn.level) {
                let each = (0..self.table(table).arity).map(Partition::Pivot);
                let all = each.chain((workers > 1).then_some(Partition::WHOLE));
                match all.filter_map(|it| search.follow(table, it)).max_by_key(|it| it.0) {
                    Some((_, found)) => pivots.extend(found.0),
                    None => _ = spoilt.insert(turn.level),
                }
            }
        }
        pivots.retain(|table, _| !spoilt.contains(&search.turns[table].level));
        Pivots(pivots)
    }

    /// An empty plan whose relations are divided by their pivots, if a fold of this one reads such a
    /// relation. The fold must then be planned again, since its keys go with what it reads.
    pub(crate) fn restart_with(&self, pivots: &Pivots, program: &Checked) -> Option<Plan> {
        let mut read = self.folds().flat_map(|(_, fold)| [fold.keys, fold.source]);
        read.any(|table| pivots.0.contains_key(&table)).then(|| {
            let mut plan = Plan::of_relations(program);
            let relations = pivots.0.iter().filter_map(|(&table, &partition)| {
                Some((plan.table_of(self.table(table).relation()?)?, partition))
            });
            plan.divide(&Pivots(relations.collect()));
            plan
        })
    }

    /// A plan with the table of each relation, and no clauses.
    pub(crate) fn of_relations(program: &Checked) -> Plan {
        let mut plan = Plan::default();
        (0..program.relations.len()).for_each(|at| _ = plan.table_for(program, RelationId::at(at)));
        plan
    }

    /// Divides tables that no dataflow has yet by their pivots, but for those that a fold reads.
    pub(crate) fn divide(&mut self, pivots: &Pivots) {
        let read: FxHashSet<TableId> =
            self.folds().flat_map(|(_, fold)| [fold.keys, fold.source]).collect();
        for (table, spec) in &mut self.additions.tables {
            if let Some(&partition) = pivots.0.get(table).filter(|_| !read.contains(table)) {
                spec.partition = partition;
                self.tables[table.index()] = *spec;
            }
        }
    }
}
