//! Checked program to plan: tables, and steps of one join between them.
//!
//! A plan is plain data and knows nothing of the dataflow. A long body becomes a tree of steps
//! whose helper tables drop dead variables and keep the maximum too. Helpers that are alike are
//! shared between clauses and counted, so a clause can be added to a plan or taken from it alone.

mod body;
pub(crate) mod bound;
mod estimate;
pub(crate) mod fold;
pub(crate) mod linear;
pub(crate) mod merger;
mod node;
mod pivot;
mod print;
mod schedule;
pub(crate) mod step;
mod unify;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use slab::Slab;

use crate::check::Analysis;
use crate::check::program::{Checked, Clause, ClauseId, RelationId};
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

use fold::Fold;
use merger::Merger;
use step::{Shape, Step, StepId, TableId, TableSpec, Term};

pub(crate) use estimate::{Sketch, Statistics};
pub(crate) use schedule::{Order, Turn};

/// What defines a helper table. Each step's own head table is left as [`TableId::UNSET`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Definition {
    Steps(TableSpec, Vec<Step>),
    Fold(TableSpec, Fold),
}

#[derive(Debug)]
struct Helper {
    definition: Arc<Definition>,
    steps: Vec<StepId>,
    users: usize,
}

/// How one clause is evaluated.
#[derive(Debug)]
pub(crate) struct Planned {
    /// The steps that derive the head and apply the factor.
    pub(crate) last: Vec<StepId>,
    /// Which part of the clause each atom of a last step stands for.
    pub(crate) shapes: Vec<Shape>,
    helpers: Vec<TableId>,
}

/// What a running dataflow must learn to follow the plan.
#[derive(Debug, Default)]
pub(crate) struct Additions {
    pub(crate) tables: Vec<(TableId, TableSpec)>,
    pub(crate) steps: Vec<(StepId, Arc<Step>)>,
    pub(crate) folds: Vec<(TableId, Fold)>,
    /// Each merger that is new or has a new last source.
    pub(crate) mergers: Vec<(TableId, Merger)>,
}

/// What a running dataflow can forget.
#[derive(Debug, Default)]
pub(crate) struct Removals {
    pub(crate) tables: Vec<TableId>,
    pub(crate) steps: Vec<StepId>,
}

#[derive(Debug, Default)]
pub(crate) struct Plan {
    tables: Slab<TableSpec>,
    steps: Slab<Arc<Step>>,
    relations: FxHashMap<RelationId, TableId>,
    /// For each derived table, the number of steps that derive it.
    writers: FxHashMap<TableId, usize>,
    helpers: FxHashMap<TableId, Helper>,
    defined: FxHashMap<Arc<Definition>, TableId>,
    mergers: BTreeMap<TableId, Merger>,
    clauses: BTreeMap<ClauseId, Planned>,
    additions: Additions,
    removals: Removals,
}

/// What planning a clause reads, besides the plan.
pub(crate) struct Context<'a> {
    pub(crate) program: &'a Checked,
    pub(crate) analysis: &'a Analysis,
    pub(crate) statistics: &'a Statistics,
    pub(crate) dictionary: &'a mut Dictionary,
    /// Whether the clause is asked once of full tables, so that its constants should find their
    /// rows through an index.
    pub(crate) is_question: bool,
}

impl Plan {
    /// The table of a relation, which is added if it is new.
    pub(crate) fn table_for(&mut self, program: &Checked, relation: RelationId) -> TableId {
        self.table_of(relation).unwrap_or_else(|| {
            let table = self.add_table(TableSpec::of(relation, program.relation(relation).arity));
            self.relations.insert(relation, table);
            self.add_mergers(relation, table, &program.relation(relation).merging);
            table
        })
    }

    pub(crate) fn table_of(&self, relation: RelationId) -> Option<TableId> {
        self.relations.get(&relation).copied()
    }

    pub(crate) fn add_table(&mut self, spec: TableSpec) -> TableId {
        let table = TableId::at(self.tables.insert(spec));
        self.additions.tables.push((table, spec));
        table
    }

    pub(crate) fn table(&self, table: TableId) -> TableSpec {
        self.tables[table.index()]
    }

    pub(crate) fn step(&self, step: StepId) -> &Step {
        &self.steps[step.index()]
    }

    pub(crate) fn planned(&self, clause: ClauseId) -> &Planned {
        &self.clauses[&clause]
    }

    pub(crate) fn step_count(&self) -> usize {
        self.steps.len()
    }

    /// Whether any step derives the table.
    pub(crate) fn is_derived(&self, table: TableId) -> bool {
        self.writers.contains_key(&table)
    }

    /// Plans a clause so that it derives into `head`.
    pub(crate) fn add_clause(
        &mut self,
        context: Context<'_>,
        id: ClauseId,
        clause: &Clause,
        head: TableId,
    ) {
        let (steps, mut planned) = body::plan_clause(self, context, id, clause, head);
        planned.last = steps.into_iter().map(|step| self.add_step(step)).collect();
        self.clauses.insert(id, planned);
    }

    /// Plans a clause again, and tells whether that gave other steps. The old ones then stay in the
    /// plan, as the clause `former`.
    pub(crate) fn replan(
        &mut self,
        context: Context<'_>,
        id: ClauseId,
        clause: &Clause,
        former: ClauseId,
    ) -> bool {
        let head = self.step(self.planned(id).last[0]).head.table;
        let (steps, mut planned) = body::plan_clause(self, context, id, clause, head);
        let is_new = !steps.iter().eq(self.planned(id).last.iter().map(|&step| self.step(step)));
        if is_new {
            planned.last = steps.into_iter().map(|step| self.add_step(step)).collect();
        }
        self.clauses.insert(former, planned);
        if is_new {
            self.swap(id, former)
        } else {
            self.remove_clause(former)
        }
        is_new
    }

    /// Exchanges the plans of two clauses.
    pub(crate) fn swap(&mut self, a: ClauseId, b: ClauseId) {
        for (id, planned) in [(b, self.clauses.remove(&a)), (a, self.clauses.remove(&b))] {
            self.clauses.extend(planned.map(|planned| (id, planned)));
        }
    }

    /// The helper tables of a clause, each with the steps that derive it and its number of users.
    pub(crate) fn helpers_of(
        &self,
        clause: ClauseId,
    ) -> impl Iterator<Item = (TableId, &[StepId], usize)> {
        self.planned(clause)
            .helpers
            .iter()
            .map(|table| (*table, &self.helpers[table].steps[..], self.helpers[table].users))
    }

    fn add_step(&mut self, step: Step) -> StepId {
        *self.writers.entry(step.head.table).or_default() += 1;
        let step = Arc::new(step);
        let id = StepId::at(self.steps.insert(step.clone()));
        self.additions.steps.push((id, step));
        id
    }

    /// The helper table with this definition, which gains one user.
    fn acquire(&mut self, definition: Definition) -> TableId {
        if let Some(&table) = self.defined.get(&definition) {
            self.helpers.entry(table).and_modify(|helper| helper.users += 1);
            return table;
        }
        let (Definition::Steps(spec, _) | Definition::Fold(spec, _)) = &definition;
        let table = self.add_table(*spec);
        let mut steps = Vec::new();
        match &definition {
            Definition::Steps(_, defining) => {
                for mut step in defining.iter().cloned() {
                    step.head.table = table;
                    steps.push(self.add_step(step));
                }
            }
            Definition::Fold(_, fold) => self.additions.folds.push((table, fold.clone())),
        }
        let definition = Arc::new(definition);
        self.defined.insert(definition.clone(), table);
        self.helpers.insert(table, Helper { definition, steps, users: 1 });
        table
    }

    /// Removes a clause, and the helpers that only it used.
    pub(crate) fn remove_clause(&mut self, id: ClauseId) {
        let Some(Planned { last: mut steps, helpers, .. }) = self.clauses.remove(&id) else {
            return;
        };
        for table in helpers {
            self.helpers.entry(table).and_modify(|helper| helper.users -= 1);
            if self.helpers[&table].users == 0
                && let Some(helper) = self.helpers.remove(&table)
            {
                self.defined.remove(&helper.definition);
                steps.extend(helper.steps);
                self.remove_table(table);
            }
        }
        for step in steps {
            let head = self.steps.remove(step.index()).head.table;
            if *self.writers.entry(head).and_modify(|writers| *writers -= 1).or_default() == 0 {
                self.writers.remove(&head);
            }
            self.removals.steps.push(step);
        }
    }

    /// Removes a table that no step reads or derives any more.
    pub(crate) fn remove_table(&mut self, table: TableId) {
        if let Some(relation) = self.table(table).relation() {
            self.relations.remove(&relation);
        }
        self.tables.remove(table.index());
        self.removals.tables.push(table);
        let sources = self.mergers.remove(&table).into_iter().flat_map(|merger| merger.sources);
        sources.for_each(|source| self.remove_table(source));
    }

    pub(crate) fn take_additions(&mut self) -> Additions {
        std::mem::take(&mut self.additions)
    }

    /// The numbers that these free may be given out again, so a dataflow must hear of them first.
    pub(crate) fn take_removals(&mut self) -> Removals {
        std::mem::take(&mut self.removals)
    }

    /// Every word that the plan holds.
    pub(crate) fn words(&self) -> impl Iterator<Item = Word> {
        let groupings = self.folds().filter_map(|(_, fold)| fold.grouping());
        let folded =
            groupings.flat_map(|grouping| grouping.atom.terms.iter().chain(&grouping.member));
        let terms = self.steps.iter().flat_map(|(_, step)| step.terms()).chain(folded.copied());
        terms.filter_map(|term| if let Term::Constant(word) = term { Some(word) } else { None })
    }

    /// The fold whose results a table holds, if it is such a one.
    pub(crate) fn fold(&self, table: TableId) -> Option<&Fold> {
        let is_folded = self.table(table).role == step::Role::Folded;
        match &*is_folded.then(|| &self.helpers[&table])?.definition {
            Definition::Fold(_, fold) => Some(fold),
            Definition::Steps(..) => None,
        }
    }

    pub(crate) fn folds(&self) -> impl Iterator<Item = (TableId, &Fold)> {
        self.helpers.iter().filter_map(|(&table, helper)| match &*helper.definition {
            Definition::Fold(_, fold) => Some((table, fold)),
            Definition::Steps(..) => None,
        })
    }
}
