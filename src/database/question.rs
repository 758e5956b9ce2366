//! Goals, asked of a live model.
//!
//! One atom is read from its table or through an index. Any other goal becomes a clause for as long
//! as it takes the dataflow to derive its head.

use rustc_hash::FxHashMap;

use crate::check::program::{Atom, ClauseId, Goal, Literal, Part};
use crate::dataflow::{Change, Job, Purpose, Table};
use crate::diagnostic::Error;
use crate::value::constraint::{Expr, Var};
use crate::value::degree::Degree;

use crate::plan::Context;
use crate::plan::step::{Pattern, TableId, TableSpec};
use crate::value::Value;
use crate::value::word::{Word, degree_of};

use super::Database;
use super::answers::Reply;
use super::view::View;

/// The clause of the question in hand.
const QUESTION: ClauseId = ClauseId(u32::MAX);
/// A table this small is scanned sooner than its workers are woken.
const SMALL_TABLE: usize = 512;

impl Database {
    pub(crate) fn answer<R: Reply>(&mut self, goal: &Goal, top: Option<usize>) -> Result<R, Error> {
        self.engine.check()?;
        if let [Part { literal: Literal::Atom(atom), .. }] = goal.body.parts.as_slice() {
            return self.read_atom(goal, atom, top);
        }
        let clause = self.program.goal_clause(goal);
        let table = self.plan.add_table(TableSpec::helper(clause.head.arguments.len()));
        let context = Context {
            program: &self.program,
            analysis: &self.analysis,
            statistics: &self.statistics,
            dictionary: self.engine.dictionary_mut(),
            is_question: true,
        };
        self.plan.add_clause(context, QUESTION, &self.program.expanded(&clause), table);
        let change = Change {
            turns: self.plan.schedule_question(),
            additions: self.plan.take_additions(),
            purpose: Purpose::Question,
            ..Change::default()
        };
        self.program.clauses.insert(QUESTION, clause.into());
        let answers =
            self.run(Job::Change(change), None).map(|_| self.answers_in(goal, table, top));
        self.program.clauses.remove(&QUESTION);
        self.engine.commit();
        self.plan.remove_clause(QUESTION);
        self.plan.remove_table(table);
        self.forget(true)?;
        answers
    }

    /// Tells the workers what has been removed from the plan.
    pub(crate) fn forget(&mut self, was_question: bool) -> Result<(), Error> {
        let removals = self.plan.take_removals();
        if !removals.steps.is_empty() || !removals.tables.is_empty() {
            self.run(Job::Forget { removals, was_question }, None)?;
        }
        self.sweep_if_due();
        Ok(())
    }

    pub(crate) fn answers_in<R: Reply>(
        &self,
        goal: &Goal,
        table: TableId,
        top: Option<usize>,
    ) -> R {
        let Some(degree_of) = self.program.goal_degree(&goal.body) else {
            return self.all_in(goal, table, top);
        };
        let rows = self.engine.shares(table).flat_map(Table::tuples);
        let tuples = rows.map(|(row, degree)| {
            let (tuple, negations) = row.split_at(goal.answer.len());
            let negations = self.engine.dictionary().values(negations);
            let negations: Vec<f64> = negations.iter().filter_map(Value::as_number).collect();
            (tuple, degree_of(degree, &negations))
        });
        self.answers(goal, greatest(tuples.filter(|(_, degree)| degree.is_positive())), top)
    }

    fn answers<'a, R: Reply>(
        &self,
        goal: &Goal,
        tuples: impl ExactSizeIterator<Item = (&'a [Word], Degree)> + Send,
        top: Option<usize>,
    ) -> R {
        let parts = vec![(tuples.len(), tuples)];
        R::of(goal, parts, top, self.engine.dictionary(), self.options.threads())
    }

    /// The answers, if they are the tuples of a table.
    fn all_in<R: Reply>(&self, goal: &Goal, table: TableId, top: Option<usize>) -> R {
        let parts = self.engine.shares(table).map(|share| (share.len(), share.tuples())).collect();
        R::of(goal, parts, top, self.engine.dictionary(), self.options.threads())
    }

    /// Calls `visit` with the degree of each tuple that fits a pattern, once `registers` are bound.
    pub(super) fn for_each_match(
        &mut self,
        pattern: &Pattern,
        registers: &mut [Word],
        mut visit: impl FnMut(&[Word], Degree),
    ) -> Result<(), Error> {
        let (table, arity) = (pattern.table, pattern.terms.len());
        let (columns, key): (Vec<usize>, Vec<Word>) = pattern.constants().unzip();
        let mut offer = |tuple: &[Word], degree: Degree| {
            if degree.is_positive() && pattern.bind(tuple, registers) {
                visit(registers, degree);
            }
        };
        if key.len() == arity {
            offer(&key, self.share(table, &key).degree(&key));
        } else if key.is_empty()
            || self.engine.shares(table).map(Table::len).sum::<usize>() <= SMALL_TABLE
        {
            self.engine
                .shares(table)
                .flat_map(Table::tuples)
                .for_each(|(tuple, degree)| offer(tuple, degree));
        } else {
            let selected = self.run(Job::Select { table, columns, key }, None)?.selected;
            selected.chunks_exact(arity + 2).for_each(|row| offer(&row[..arity], degree_of(row)));
        }
        Ok(())
    }

    fn read_atom<R: Reply>(
        &mut self,
        goal: &Goal,
        atom: &Atom,
        top: Option<usize>,
    ) -> Result<R, Error> {
        if atom.arguments.iter().map(Expr::as_var).eq(goal.answer.iter().copied().map(Some)) {
            return Ok(self.all_in(goal, self.table(atom.relation), top));
        }
        let (mut words, mut degrees) = (Vec::new(), Vec::new());
        if let Some(pattern) = self.pattern(atom) {
            self.for_each_match(
                &pattern,
                &mut vec![Word(0); goal.body.variables.len()],
                |registers, degree| {
                    words.extend(goal.answer.iter().map(|var| registers[var.index()]));
                    degrees.push(degree);
                },
            )?;
        }
        let width = goal.answer.len();
        let tuples = degrees
            .into_iter()
            .enumerate()
            .map(|(at, degree)| (&words[at * width..][..width], degree));
        if atom.vars().all(|var: Var| goal.answer.contains(&var)) {
            return Ok(self.answers(goal, tuples, top));
        }
        Ok(self.answers(goal, greatest(tuples), top))
    }
}

/// Each tuple once, with the greatest of its degrees.
fn greatest<'a>(
    tuples: impl Iterator<Item = (&'a [Word], Degree)>,
) -> impl ExactSizeIterator<Item = (&'a [Word], Degree)> + Send {
    let mut best: FxHashMap<&[Word], Degree> = FxHashMap::default();
    for (tuple, degree) in tuples {
        best.entry(tuple).and_modify(|best| *best = degree.max(*best)).or_insert(degree);
    }
    best.into_iter()
}
