//! The answers to a goal, and the order in which tuples are ranked.

use std::cmp::Ordering;
use std::io::{self, Write};

use crate::check::program::Goal;
use crate::dataflow::Table;
use crate::facts::{FactWriter, Frame, Series};
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::notation::Notation;
use crate::value::schema::DEGREE;
use crate::value::word::Word;
use crate::value::{Value, ValueRef};

/// The answers to a goal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answers {
    /// The goal, on one line.
    pub goal: String,
    /// The goal's variables in the order of their first use, but for those that start with `_`.
    pub variables: Vec<String>,
    /// Best first, with ties in the order of their values. A goal without variables has one answer
    /// if it holds at all. The best for each value of some variables come in the order of those values.
    pub answers: Vec<Answer>,
}

impl Answers {
    /// The answers as columns: one for each variable, and then `degree`.
    pub fn to_frame(&self) -> Frame {
        let frame = self.variables.iter().enumerate().fold(Frame::new(), |frame, (at, name)| {
            frame.with(name, Series::exactly(self.answers.iter().map(|it| it.values[at].clone())))
        });
        frame.with(DEGREE, self.answers.iter().map(|it| it.precise).collect::<Vec<Degree>>())
    }

    /// Writes the answers as [`Relation::write_csv`](crate::Relation::write_csv) writes tuples.
    pub fn write_csv(&self, out: impl Write, exact: bool) -> io::Result<()> {
        self.write_csv_as(out, Notation::degrees(exact))
    }

    /// Like [`Answers::write_csv`], with degrees or with costs.
    pub fn write_csv_as(&self, out: impl Write, notation: Notation) -> io::Result<()> {
        let mut writer = FactWriter::new(out, &self.variables, notation)?;
        let has_terms = |&at: &usize| self.answers.iter().any(|it| it.values[at].is_compound());
        writer.terms = (0..self.variables.len()).filter(has_terms).collect();
        for Answer { values, precise, .. } in &self.answers {
            writer
                .write(&values.iter().map(Value::view).collect::<Vec<ValueRef<'_>>>(), *precise)?;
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
    /// The same, however small.
    pub precise: Degree,
}

impl Answer {
    /// The cost of the degree.
    pub fn cost(&self) -> f64 {
        self.precise.cost()
    }
}

/// A form in which the answers to a goal are given.
pub(crate) trait Reply {
    /// Each part has the number of its tuples. They are distinct, and in no order.
    fn of<'a>(
        goal: &Goal,
        parts: Vec<(usize, impl Iterator<Item = (&'a [Word], Degree)> + Send)>,
        top: Option<usize>,
        dictionary: &Dictionary,
        threads: usize,
    ) -> Self;
}

fn variables(goal: &Goal) -> Vec<String> {
    goal.answer.iter().map(|var| goal.body.variables[var.index()].clone()).collect()
}

impl Reply for Answers {
    fn of<'a>(
        goal: &Goal,
        parts: Vec<(usize, impl Iterator<Item = (&'a [Word], Degree)> + Send)>,
        top: Option<usize>,
        dictionary: &Dictionary,
        _: usize,
    ) -> Answers {
        let mut tuples = parts.into_iter().flat_map(|(_, tuples)| tuples).collect();
        if goal.per.is_empty() {
            keep_best(&mut tuples, top, dictionary);
        } else {
            tuples = best_per(tuples, &goal.per, top.unwrap_or(usize::MAX), dictionary);
        }
        let answers = tuples.into_iter().map(|(tuple, degree)| Answer {
            values: dictionary.values(tuple),
            degree: degree.get(),
            precise: degree,
        });
        Answers { goal: goal.text.clone(), variables: variables(goal), answers: answers.collect() }
    }
}

impl Reply for Frame {
    fn of<'a>(
        goal: &Goal,
        parts: Vec<(usize, impl Iterator<Item = (&'a [Word], Degree)> + Send)>,
        top: Option<usize>,
        dictionary: &Dictionary,
        threads: usize,
    ) -> Frame {
        match top.is_none() && goal.per.is_empty() {
            true => Frame::ranked(&variables(goal), parts, dictionary, threads),
            false => Answers::of(goal, parts, top, dictionary, threads).to_frame(),
        }
    }
}

/// Keeps the `top` first items in an order, or all of them, and sorts them.
pub(crate) fn keep_first<T>(
    items: &mut Vec<T>,
    top: Option<usize>,
    order: impl Fn(&T, &T) -> Ordering,
) {
    if let Some(top) = top.filter(|&top| top < items.len()) {
        items.select_nth_unstable_by(top, &order);
        items.truncate(top);
    }
    items.sort_unstable_by(order);
}

/// Keeps the `top` best tuples, best first, with ties in the order of the tuples.
pub(crate) fn keep_best(
    tuples: &mut Vec<(&[Word], Degree)>,
    top: Option<usize>,
    dictionary: &Dictionary,
) {
    keep_first(tuples, top, |a, b| b.1.cmp(&a.1).then_with(|| dictionary.compare_tuples(a.0, b.0)));
}

/// The `top` best tuples for each value of the columns `per`, in the order of those values.
fn best_per<'a>(
    tuples: Vec<(&'a [Word], Degree)>,
    per: &[usize],
    top: usize,
    dictionary: &Dictionary,
) -> Vec<(&'a [Word], Degree)> {
    let (mut keys, mut key) = (Table::new(per.len(), 0), Vec::new());
    // Each group has the least degree that can still be among its best.
    let mut groups: Vec<(Degree, Vec<_>)> = Vec::new();
    for (tuple, degree) in tuples {
        key.clear();
        key.extend(per.iter().map(|&at| tuple[at]));
        let row = keys.entry(&key);
        groups.resize_with(keys.occupied(), Default::default);
        let (least, group) = &mut groups[row.index()];
        group.extend((degree >= *least).then_some((tuple, degree)));
        if group.len() / 2 > top {
            keep_best(group, Some(top), dictionary);
            *least = group.last().map_or(Degree::ONE, |last| last.1);
        }
    }
    let mut groups: Vec<_> = keys.rows().map(|row| keys.tuple(row)).zip(groups).collect();
    groups.sort_unstable_by(|a, b| dictionary.compare_tuples(a.0, b.0));
    let best = groups.into_iter().flat_map(|(_, (_, mut group))| {
        keep_best(&mut group, Some(top), dictionary);
        group
    });
    best.collect()
}
