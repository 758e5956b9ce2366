//! What keeps each clause from deriving an atom.
//!
//! The clause's head is matched with the atom, and ever longer beginnings of its body are asked as
//! goals. The first literal that leaves no answer is what blocks it.

use std::sync::Arc;

use crate::check::program::{Atom, Body, Clause, Goal, Literal, Part, Reading, RelationId};
use crate::check::safety;
use crate::constraint::{Constraint, Expr, Var, spell_all};
use crate::degree::Combination;
use crate::diagnostic::{Error, ErrorKind};
use crate::function::Comparison;
use crate::syntax::{one_line, tree::Using};
use crate::value::{Value, spell_atom};

use super::{Answers, Model};

/// Why an atom has degree 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WhyNot {
    /// The atom, as a program would spell it.
    pub atom: String,
    /// Its degree. If this is not 0, there is nothing to explain.
    pub degree: f64,
    /// The degree that it is stated with, if that is below the threshold.
    pub stated: Option<f64>,
    /// One for each clause whose head matches the atom.
    pub obstacles: Vec<Obstacle>,
}

/// How far one clause gets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Obstacle {
    /// The clause's number.
    pub number: usize,
    /// The clause's label.
    pub label: Option<Arc<str>>,
    /// The literals that hold together, with the values of their best assignment.
    pub reached: Vec<String>,
    /// What stops it there.
    pub blocker: Blocker,
}

/// What stops a clause. A literal is spelled with the values that are known.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Blocker {
    /// No tuple matches this atom.
    MissingAtom(String),
    /// This constraint, negation or aggregate fails.
    FailedConstraint(String),
    /// The body holds, but what the clause gives is below this threshold.
    Threshold(f64),
    /// The body holds, but its factor or its combination is 0.
    Zero,
    /// The clause's weight is 0.
    SwitchedOff,
}

impl Model {
    /// For each clause that could derive a ground atom, how far its body gets and what blocks it.
    pub fn why_not(&mut self, atom: &str) -> Result<WhyNot, Error> {
        self.engine.check()?;
        let (relation, tuple) = super::why::ground_atom(&self.program, atom)?;
        let (atom, degree) = (
            spell_atom(&self.program.relation(relation).name, &tuple),
            self.degree_of(relation, &tuple),
        );
        let mut why_not = WhyNot { atom, degree, stated: None, obstacles: Vec::new() };
        if degree > 0.0 {
            return Ok(why_not);
        }
        why_not.stated = self.stated_degree(relation, &tuple);
        let heads =
            self.program.clauses.iter().filter(|(_, clause)| clause.head.relation == relation);
        let clauses: Vec<(f64, Arc<Clause>)> =
            heads.map(|(id, clause)| (self.weights[id], clause.clone())).collect();
        for (weight, clause) in clauses {
            let Some(matched) = match_head(&clause, &tuple) else { continue };
            let (reached, blocker) = if weight == 0.0 {
                (Vec::new(), Blocker::SwitchedOff)
            } else {
                self.furthest(&clause, matched)?
            };
            why_not.obstacles.push(Obstacle {
                number: clause.number.unwrap_or(0),
                label: clause.label.clone(),
                reached,
                blocker,
            });
        }
        why_not.obstacles.sort_by_key(|obstacle| obstacle.number);
        Ok(why_not)
    }

    fn stated_degree(&self, relation: RelationId, tuple: &[Value]) -> Option<f64> {
        let words = self.words(tuple)?;
        let share = self.share(self.table(relation), &words);
        Some(share.statement(share.find(&words)?).degree.get()).filter(|&degree| degree > 0.0)
    }

    /// `reached` starts as the equations that match the head.
    fn furthest(
        &mut self,
        clause: &Clause,
        mut reached: Vec<Part>,
    ) -> Result<(Vec<String>, Blocker), Error> {
        let matched = reached.len();
        let mut waiting = clause.body.parts.clone();
        let mut best = self.best_assignment(clause, &reached)?.unwrap_or_default();
        while !waiting.is_empty() {
            let next = waiting.remove(next_part(&clause.body, &reached, &waiting));
            reached.push(next);
            match self.best_assignment(clause, &reached) {
                Ok(Some(assignment)) => best = assignment,
                // The rest of the body must reject this fault, or the model could not exist.
                Err(error) if error.kind() == ErrorKind::Invalid => {}
                Err(error) => return Err(error),
                Ok(None) => {
                    let mut spelled = self.spell_parts(&clause.body, &reached[matched..], &best);
                    let blocked = spelled.pop().unwrap_or_default();
                    let is_atom =
                        matches!(reached.last(), Some(Part { literal: Literal::Atom(_), .. }));
                    return Ok((
                        spelled,
                        if is_atom {
                            Blocker::MissingAtom(blocked)
                        } else {
                            Blocker::FailedConstraint(blocked)
                        },
                    ));
                }
            }
        }
        let has_no_factor = clause
            .factor
            .is_some_and(|factor| best.get(factor.index()) == Some(&Some(Value::from(0))));
        let blocker = if self.program.threshold > 0.0 && !has_no_factor {
            Blocker::Threshold(self.program.threshold)
        } else {
            Blocker::Zero
        };
        Ok((self.spell_parts(&clause.body, &reached[matched..], &best), blocker))
    }

    /// The value of each variable that `parts` bind, in their best answer. `min` combines them, so
    /// that only an absent atom can leave no answer.
    fn best_assignment(
        &mut self,
        clause: &Clause,
        parts: &[Part],
    ) -> Result<Option<Vec<Option<Value>>>, Error> {
        let mut bound = vec![false; clause.body.variables.len()];
        safety::bind(parts, &mut bound);
        let answer = (0..bound.len())
            .map(Var::at)
            .filter(|var| bound[var.index()] && clause.body.variables[var.index()] != "_");
        let using =
            Some(Using { combination: Combination::Min, shares: Vec::new(), span: clause.span });
        let body = Body { parts: parts.to_vec(), using, ..clause.body.clone() };
        let goal = Goal { answer: answer.collect(), body, text: String::new(), span: clause.span };
        let Answers { answers, .. } = self.ask(&goal, Some(1))?;
        Ok(answers.into_iter().next().map(|best| {
            let mut values = vec![None; bound.len()];
            goal.answer
                .iter()
                .zip(best.values)
                .for_each(|(var, value)| values[var.index()] = Some(value));
            values
        }))
    }

    /// Each part with the known values filled in. The planner's own equations are left out, unless
    /// one is the last part.
    fn spell_parts(&self, body: &Body, parts: &[Part], values: &[Option<Value>]) -> Vec<String> {
        let name = |var: Var| match values.get(var.index()) {
            Some(Some(value)) => value.to_string(),
            _ => body.name(var).unwrap_or("_").to_owned(),
        };
        let atom = |atom: &Atom| match &*self.program.relation(atom.relation).name {
            relation if atom.arguments.is_empty() => relation.to_owned(),
            relation => format!("{relation}({})", spell_all(&atom.arguments, &name)),
        };
        let spelled = parts.iter().enumerate().filter_map(|(at, part)| {
            let is_last = at + 1 == parts.len();
            Some(match &part.literal {
                Literal::Atom(hidden)
                    if self.program.relation(hidden.relation).is_hidden && !is_last =>
                {
                    return None;
                }
                Literal::Atom(positive) => atom(positive),
                Literal::Constraint(Constraint::Compare(Comparison::Equal, Expr::Var(var), _))
                    if body.name(*var).is_none() && !is_last =>
                {
                    return None;
                }
                Literal::Constraint(constraint) => constraint.spell(&name),
                Literal::Lookup(lookup) => match &lookup.reading {
                    Reading::Not(negated) => format!("not {}", atom(negated)),
                    _ => one_line(body.source.slice(part.span)),
                },
            })
        });
        spelled.collect()
    }
}

/// The equations that make a clause's head this tuple; `None` if nothing can.
pub(super) fn match_head(clause: &Clause, tuple: &[Value]) -> Option<Vec<Part>> {
    let mut equations = Vec::new();
    for (at, (argument, value)) in clause.head.arguments.iter().zip(tuple).enumerate() {
        let first = clause.head.arguments.iter().position(|other| other == argument).unwrap_or(at);
        match argument {
            Expr::Var(var) if tuple[first] == *value => {
                equations.push(Part {
                    literal: Literal::Constraint(Constraint::equal(
                        *var,
                        Expr::Constant(value.clone()),
                    )),
                    span: clause.span,
                });
            }
            Expr::Constant(constant) if constant == value => {}
            _ => return None,
        }
    }
    Some(equations)
}

/// The first part that can be decided now, else the first atom with a known argument, else the
/// first that can bind a variable.
fn next_part(body: &Body, reached: &[Part], waiting: &[Part]) -> usize {
    let mut bound = vec![false; body.variables.len()];
    safety::bind(reached, &mut bound);
    let is_bound = |var: Var| bound[var.index()];
    let rank = |&at: &usize| match &waiting[at].literal {
        Literal::Atom(atom) if atom.vars().all(is_bound) => 0,
        Literal::Atom(atom) if atom.vars().any(is_bound) => 1,
        Literal::Atom(_) => 2,
        Literal::Lookup(lookup) if lookup.keys.iter().copied().all(is_bound) => 0,
        Literal::Constraint(constraint)
            if constraint.vars().into_iter().all(is_bound)
                || constraint.defines(is_bound).is_some() =>
        {
            0
        }
        Literal::Constraint(constraint) if constraint.enumerates(is_bound).is_some() => 3,
        _ => 4,
    };
    (0..waiting.len()).min_by_key(rank).unwrap_or(0)
}
