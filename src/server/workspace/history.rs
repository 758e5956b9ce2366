//! Undo and redo, of the updates that were made on a page. To undo one is to make another, which
//! puts back the factors, stated facts and clauses that it touched, and leaves all else alone.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use gradus::{Clause, Degree, Effect, Model, Update, Value};

use super::Workspace;
use crate::server::response::Object;
use crate::session::Failure;
use crate::state::clause_source;

/// How many steps can be undone, and how many edits all but the last of them may hold.
const STEPS: usize = 100;
const EDITS: usize = 1 << 20;

/// What a user did on the page, as the header `Gradus-Action` names it. The updates of one action,
/// such as a drag, are one step of the history. An update without one is no part of the history.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::server) struct Action(pub(in crate::server) Option<u64>);

#[derive(Clone, Copy)]
pub(in crate::server) enum Direction {
    Back,
    Forth,
}

/// What reverts an update.
#[derive(Default)]
struct Step {
    action: Action,
    drops: Vec<usize>,
    clauses: Vec<Clause>,
    factors: BTreeMap<usize, Degree>,
    /// The degree 0 withdraws.
    facts: Vec<(Arc<str>, Vec<Value>, Degree)>,
    /// The name of a clause whose factor it sets.
    example: String,
}

/// The steps in each direction, the next one last.
#[derive(Default)]
pub(super) struct History([VecDeque<Step>; 2]);

impl Step {
    /// The step that would revert an update which has yet to be made.
    fn reverting(update: &Update, model: &mut Model) -> Result<Step, Failure> {
        let (mut step, effects, clauses) =
            (Step::default(), model.effects(update)?, model.clauses());
        let numbered =
            |number| clauses.binary_search_by_key(&number, |it| it.number).map(|at| &clauses[at]);
        for effect in effects {
            match effect {
                Effect::Add(clause) => step.drops.push(clause.number),
                Effect::Drop(number) => step.clauses.extend(numbered(number).cloned()),
                Effect::Weight(number, factor)
                    if let Ok(clause) = numbered(number)
                        && (factor != clause.factor || clause.precise_factor.is_tiny()) =>
                {
                    step.factors.insert(number, clause.precise_factor);
                    step.example = clause.label.clone().unwrap_or_else(|| format!("#{number}"));
                }
                Effect::Fact { relation, tuple, precise_old, precise_new, .. }
                    if precise_old != precise_new =>
                {
                    step.facts.push((relation, tuple, precise_old));
                }
                _ => {}
            }
        }
        Ok(step)
    }

    fn len(&self) -> usize {
        self.drops.len() + self.clauses.len() + self.factors.len() + self.facts.len()
    }

    fn is_of_factors(&self) -> bool {
        self.len() == self.factors.len()
    }

    /// The update, and the old and the new number of each clause that it brings back.
    fn update(&self, model: &mut Model) -> Result<(Update, Vec<(usize, usize)>), Failure> {
        let dropped =
            self.drops.iter().fold(Update::new(), |all, it| all.drop_clause(&it.to_string()));
        let mut update = self.clauses.iter().fold(dropped, |all, it| all.add(&clause_source(it)));
        let added = model.effects(&update)?.into_iter().filter_map(|effect| match effect {
            Effect::Add(clause) => Some(clause.number),
            _ => None,
        });
        let mut numbers = Vec::new();
        for (clause, number) in self.clauses.iter().zip(added) {
            update = update.weight_precise(&number.to_string(), clause.precise_factor);
            numbers.push((clause.number, number));
        }
        for (number, &factor) in &self.factors {
            update = update.weight_precise(&number.to_string(), factor);
        }
        for (relation, tuple, degree) in &self.facts {
            update = match *degree {
                Degree::ZERO => update.withdraw(relation, tuple.iter().cloned()),
                degree => update.state_precise(relation, tuple.iter().cloned(), degree),
            };
        }
        Ok((update, numbers))
    }

    fn renumber(&mut self, old: usize, new: usize) {
        let numbers = self.drops.iter_mut().chain(self.clauses.iter_mut().map(|it| &mut it.number));
        numbers.filter(|number| **number == old).for_each(|number| *number = new);
        if let Some(factor) = self.factors.remove(&old) {
            self.factors.insert(new, factor);
        }
    }

    fn describe(&self) -> String {
        if self.is_of_factors() && self.len() == 1 {
            return format!("the weight of {}", self.example);
        }
        let clauses = self.drops.len() + self.clauses.len();
        let counts =
            [(self.factors.len(), "weight"), (self.facts.len(), "fact"), (clauses, "clause")];
        let parts = counts
            .into_iter()
            .filter(|&(count, _)| count > 0)
            .map(|(count, noun)| format!("{count} {noun}{}", if count == 1 { "" } else { "s" }));
        parts.collect::<Vec<String>>().join(" and ")
    }
}

impl History {
    /// What the next step in a direction changes, in words.
    pub(super) fn next(&self, direction: Direction) -> Option<String> {
        self.0[direction as usize].back().map(Step::describe)
    }

    fn add(&mut self, step: Step) {
        let [back, forth] = &mut self.0;
        if step.len() == 0 {
            return;
        }
        forth.clear();
        match back.back_mut() {
            Some(last)
                if last.action == step.action && last.is_of_factors() && step.is_of_factors() =>
            {
                step.factors
                    .into_iter()
                    .for_each(|(it, factor)| _ = last.factors.entry(it).or_insert(factor));
            }
            _ => back.push_back(step),
        }
        while back.len() > STEPS || back.iter().rev().skip(1).map(Step::len).sum::<usize>() > EDITS
        {
            back.pop_front();
        }
    }
}

impl Workspace {
    /// Makes an update, which can be undone if it has an action.
    pub(in crate::server) fn act(
        &mut self,
        update: Update,
        action: Action,
    ) -> Result<Object, Failure> {
        let step =
            action.0.map(|_| Step::reverting(&update, &mut self.session.model)).transpose()?;
        let reply = self.apply(update)?;
        step.into_iter().for_each(|step| self.tuning.history.add(Step { action, ..step }));
        Ok(reply)
    }

    /// Undoes or redoes a step. One that other clients' updates have made impossible is given up.
    pub(in crate::server) fn travel(&mut self, direction: Direction) -> Result<Object, Failure> {
        let (from, verb) = (direction as usize, ["undo", "redo"][direction as usize]);
        let Some(step) = self.tuning.history.0[from].pop_back() else {
            return Err(Failure::Command(format!("there is nothing to {verb}")));
        };
        let outcome = step.update(&mut self.session.model).and_then(|(update, numbers)| {
            Ok((Step::reverting(&update, &mut self.session.model)?, self.apply(update)?, numbers))
        });
        let History(steps) = &mut self.tuning.history;
        match outcome {
            Ok((reverse, reply, numbers)) => {
                steps[1 - from].extend((reverse.len() > 0).then_some(reverse));
                for (old, new) in numbers {
                    steps.iter_mut().flatten().for_each(|step| step.renumber(old, new));
                    let factor = self.tuning.factors.remove(&old);
                    self.tuning.factors.extend(factor.map(|factor| (new, factor)));
                }
                Ok(reply)
            }
            Err(failure) if failure.is(gradus::ErrorKind::Invalid) => {
                self.subscribers.tell_pages();
                let (what, cause) = (step.describe(), failure.summary());
                Err(Failure::Command(format!(
                    "cannot {verb} the change of {what} any more: {cause}"
                )))
            }
            Err(failure) => {
                steps[from].push_back(step);
                Err(failure)
            }
        }
    }
}
