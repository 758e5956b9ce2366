//! Goals, asked of a live model.
//!
//! One atom is read from its table or through an index. Any other goal becomes a clause for as long
//! as it takes the dataflow to derive its head.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use crate::check::program::{Atom, ClauseId, Goal, Literal, Part};
use crate::constraint::{Expr, Var};
use crate::dataflow::{Change, Job, Purpose, Table};
use crate::degree::Degree;
use crate::diagnostic::Error;
use crate::facts::FactWriter;
use crate::plan::Context;
use crate::plan::step::{Pattern, TableId, TableSpec, Term};
use crate::value::{Value, ValueRef};
use crate::word::{Word, degree_of};

use super::Model;
use super::relation::keep_best;

/// The clause of the question in hand.
const QUESTION: ClauseId = ClauseId(u32::MAX);
/// A table this small is scanned sooner than its workers are woken.
const SMALL_TABLE: usize = 512;

/// The answers to a goal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answers {
    /// The goal, on one line.
    pub goal: String,
    /// The goal's variables in the order of their first use, but for those that start with `_`.
    pub variables: Vec<String>,
    /// Best first, with ties in the order of their values. A goal without variables has one answer
    /// if it holds at all.
    pub answers: Vec<Answer>,
}

impl Answers {
    /// Writes the answers as [`Relation::write_csv`](super::Relation::write_csv) writes tuples.
    pub fn write_csv(&self, out: impl Write, exact: bool) -> io::Result<()> {
        let mut writer = FactWriter::new(out, &self.variables, exact)?;
        for Answer { values, degree } in &self.answers {
            writer
                .write(&values.iter().map(Value::view).collect::<Vec<ValueRef<'_>>>(), *degree)?;
        }
        writer.finish()?.flush()
    }
}

/// One answer to a goal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The value of each variable.
    pub values: Vec<Value>,
    /// The greatest degree of the goal with these values.
    pub degree: f64,
}

impl Model {
    /// Answers a goal such as `trust(ann, Who), Who != bo`; with `top`, only that many of the best.
    ///
    /// The first goal that binds a new set of a relation's columns builds an index for them, which
    /// later ones use.
    pub fn query(&mut self, goal: &str, top: Option<usize>) -> Result<Answers, Error> {
        let goal = super::program::goal(&self.program, goal, &self.options)?;
        self.ask(&goal, top)
    }

    pub(super) fn ask(&mut self, goal: &Goal, top: Option<usize>) -> Result<Answers, Error> {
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
    pub(super) fn forget(&mut self, was_question: bool) -> Result<(), Error> {
        let removals = self.plan.take_removals();
        if !removals.steps.is_empty() || !removals.tables.is_empty() {
            self.run(Job::Forget { removals, was_question }, None)?;
        }
        self.sweep_if_due();
        Ok(())
    }

    pub(super) fn answers_in(&self, goal: &Goal, table: TableId, top: Option<usize>) -> Answers {
        let rows = self.engine.shares(table).flat_map(Table::tuples);
        let Some(degree_of) = self.program.goal_degree(&goal.body) else {
            return self.answers(goal, rows.collect(), top);
        };
        let tuples = rows.map(|(row, degree)| {
            let (tuple, negations) = row.split_at(goal.answer.len());
            let negations = self.engine.dictionary().values(negations);
            let negations: Vec<f64> = negations.iter().filter_map(Value::as_number).collect();
            (tuple, degree_of(degree, &negations))
        });
        self.answers(goal, greatest(tuples.filter(|(_, degree)| degree.is_positive())), top)
    }

    fn answers(
        &self,
        goal: &Goal,
        mut tuples: Vec<(&[Word], Degree)>,
        top: Option<usize>,
    ) -> Answers {
        let dictionary = self.engine.dictionary();
        keep_best(&mut tuples, top, dictionary);
        Answers {
            goal: goal.text.clone(),
            variables: goal
                .answer
                .iter()
                .map(|var| goal.body.variables[var.index()].clone())
                .collect(),
            answers: tuples
                .into_iter()
                .map(|(tuple, degree)| Answer {
                    values: dictionary.values(tuple),
                    degree: degree.get(),
                })
                .collect(),
        }
    }

    /// An atom as a pattern over its table; `None` if the model lacks one of its constants.
    pub(super) fn pattern(&self, atom: &Atom) -> Option<Pattern> {
        let terms = atom.arguments.iter().map(|argument| match argument {
            Expr::Constant(value) => {
                self.engine.dictionary().find(value.view()).map(Term::Constant)
            }
            other => other.as_var().map(Term::Var),
        });
        Some(Pattern { table: self.table(atom.relation), terms: terms.collect::<Option<_>>()? })
    }

    /// Calls `visit` with the degree of each tuple that fits a pattern, once `registers` are bound.
    pub(super) fn select(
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

    fn read_atom(
        &mut self,
        goal: &Goal,
        atom: &Atom,
        top: Option<usize>,
    ) -> Result<Answers, Error> {
        let (mut words, mut degrees) = (Vec::new(), Vec::new());
        if let Some(pattern) = self.pattern(atom) {
            self.select(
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
            return Ok(self.answers(goal, tuples.collect(), top));
        }
        Ok(self.answers(goal, greatest(tuples), top))
    }
}

/// Each tuple once, with the greatest of its degrees.
fn greatest<'a>(tuples: impl Iterator<Item = (&'a [Word], Degree)>) -> Vec<(&'a [Word], Degree)> {
    let mut best: FxHashMap<&[Word], Degree> = FxHashMap::default();
    for (tuple, degree) in tuples {
        best.entry(tuple).and_modify(|best| *best = degree.max(*best)).or_insert(degree);
    }
    best.into_iter().collect()
}
