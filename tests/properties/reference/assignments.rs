//! Every assignment of a body, by trying each tuple and each member in turn.
//!
//! A part that fails marks its assignment as faulty and drops out. Any other part may still bind the
//! variable that it would have bound, or reject the assignment, so no order is preferred.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::datum::Datum;
use crate::tree::{Aggregate, Atom, Combination, DOMAINS, Degrees, Expr, Literal, Members};

use super::functions::{aggregate, apply, combine, compare};
use super::kept;

/// Why an expression has no value. A rejection outranks a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lack {
    Fault,
    /// The least, the greatest or the average of nothing.
    Rejected,
}

/// An atom of a body under one assignment. Only a negated one has gaps, for its `_`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Premise {
    pub is_negated: bool,
    pub relation: usize,
    pub tuple: Vec<Option<Datum>>,
}

impl Premise {
    /// The relation of a `not (...)`, whose tuple is the values that it takes from outside.
    pub const BRACKETS: usize = usize::MAX;
}

#[derive(Clone, Default)]
pub struct Assignment {
    pub values: BTreeMap<usize, Datum>,
    /// By place in the body.
    pub premises: BTreeMap<usize, Rc<(Premise, f64)>>,
    pub is_faulty: bool,
    has_domains: bool,
}

#[derive(Clone)]
enum Task<'a> {
    Literal(usize, &'a Literal),
    /// An expression that is the argument of an atom, and what the matched tuple has there.
    Argument(&'a Expr, Datum),
}

pub struct Solver<'a> {
    pub degrees: &'a Degrees,
    pub threshold: f64,
    /// How the atoms within `not (...)` combine.
    pub combination: Combination,
    /// The steps that may still be taken. With none left, the results are incomplete.
    pub fuel: &'a Cell<u64>,
}

impl<'a> Solver<'a> {
    pub fn assignments(&self, body: &'a [Literal], outer: &Assignment) -> Vec<Assignment> {
        let tasks = body.iter().enumerate().map(|(at, literal)| Task::Literal(at, literal));
        let has_domains = body.iter().any(|literal| matches!(literal, Literal::In(..)));
        let start =
            Assignment { values: outer.values.clone(), has_domains, ..Assignment::default() };
        let mut found = Vec::new();
        self.extend(tasks.collect(), start, &mut found);
        found
    }

    fn burn(&self, steps: u64) -> bool {
        self.fuel.replace(self.fuel.get().saturating_sub(steps)) > 0
    }

    fn extend(
        &self,
        mut tasks: Vec<Task<'a>>,
        mut so_far: Assignment,
        found: &mut Vec<Assignment>,
    ) {
        if !self.burn(20) {
            return;
        }
        let Some(next) = (0..tasks.len()).min_by_key(|&at| urgency(&tasks[at], &so_far)) else {
            return found.push(so_far);
        };
        let holds = match tasks.remove(next) {
            Task::Argument(expr, datum) => self.value(expr, &so_far).map(|value| value == datum),
            Task::Literal(at, Literal::Atom(atom)) => {
                return self.join(at, atom, &tasks, &so_far, found);
            }
            Task::Literal(at, literal) => match binding(literal, &so_far) {
                None => self.test(at, literal, &mut so_far),
                Some((var, _)) if self.has_unpromised_recovery(var, literal, &tasks, &so_far) => {
                    return self.fuel.set(0);
                }
                Some((var, members)) => match self.members(&members, &so_far) {
                    Err(lack) => Err(lack),
                    Ok(members) => {
                        for member in members {
                            so_far.values.insert(var, member);
                            self.extend(tasks.clone(), so_far.clone(), found);
                        }
                        return;
                    }
                },
            },
        };
        so_far.is_faulty |= holds == Err(Lack::Fault);
        if matches!(holds, Ok(true) | Err(Lack::Fault)) {
            self.extend(tasks, so_far, found);
        }
    }

    /// Whether one source of a variable fails, and the language does not say that another stands in.
    fn has_unpromised_recovery(
        &self,
        var: usize,
        next: &Literal,
        tasks: &[Task<'_>],
        so_far: &Assignment,
    ) -> bool {
        let fails = |literal: &Literal| {
            let source = binding(literal, so_far).filter(|it| it.0 == var);
            source.is_some_and(|it| matches!(self.members(&it.1, so_far), Err(Lack::Fault)))
        };
        tasks.iter().any(|task| {
            let Task::Literal(_, other) = *task else { return false };
            [(next, other), (other, next)]
                .into_iter()
                .any(|(spare, failed)| binds_from_elsewhere(spare, var, failed) && fails(failed))
        })
    }

    fn matching(
        &self,
        relation: usize,
        pattern: Vec<Option<Datum>>,
    ) -> impl Iterator<Item = (&'a [Datum], f64)> {
        let prefix: Vec<Datum> = pattern.iter().map_while(Clone::clone).collect();
        self.degrees
            .range((relation, prefix.clone())..)
            .take_while(move |((other, tuple), _)| {
                *other == relation && tuple.starts_with(&prefix) && self.burn(1)
            })
            .map(|((_, tuple), &degree)| (tuple.as_slice(), degree))
            .filter(move |(tuple, _)| {
                pattern.iter().zip(*tuple).all(|(wanted, datum)| wanted.iter().all(|w| w == datum))
            })
    }

    fn join(
        &self,
        at: usize,
        atom: &'a Atom,
        tasks: &[Task<'a>],
        so_far: &Assignment,
        found: &mut Vec<Assignment>,
    ) {
        let known = atom.arguments.iter().map(|argument| match argument {
            Expr::Var(_) | Expr::Constant(_) => self.value(argument, so_far).ok(),
            _ => None,
        });
        for (tuple, degree) in self.matching(atom.relation, known.collect()) {
            let (mut tasks, mut so_far, mut fits) = (tasks.to_vec(), so_far.clone(), true);
            for (argument, datum) in atom.arguments.iter().zip(tuple) {
                fits &= meets(argument, datum, &mut so_far, &mut tasks);
            }
            if fits {
                let tuple = tuple.iter().cloned().map(Some).collect();
                let premise = Premise { is_negated: false, relation: atom.relation, tuple };
                so_far.premises.insert(at, Rc::new((premise, degree)));
                self.extend(tasks, so_far, found);
            }
        }
    }

    fn test(&self, at: usize, literal: &'a Literal, so_far: &mut Assignment) -> Result<bool, Lack> {
        match literal {
            Literal::Atom(_) => unreachable!("an atom is joined"),
            Literal::Not(atom) => {
                let tuple = self.pattern(atom, so_far);
                let degree = tuple.clone().map_or(1.0, |tuple| {
                    kept(1.0 - self.greatest(atom.relation, tuple), self.threshold)
                });
                let premise = Premise {
                    is_negated: true,
                    relation: atom.relation,
                    tuple: tuple.clone().unwrap_or_default(),
                };
                so_far.premises.insert(at, Rc::new((premise, degree)));
                tuple.map(|_| degree > 0.0)
            }
            Literal::Compare(comparison, ..) => {
                let sides = self.values(literal.exprs(), so_far)?;
                Ok(compare(comparison, &sides[0], &sides[1]))
            }
            Literal::NotCompare(comparison, ..) => {
                let sides = self.values(literal.exprs(), so_far)?;
                Ok(!compare(comparison, &sides[0], &sides[1]))
            }
            Literal::Chain([first, second], _) => {
                let sides = self.values(literal.exprs(), so_far)?;
                Ok(compare(first, &sides[0], &sides[1]) && compare(second, &sides[1], &sides[2]))
            }
            Literal::NotAll(expr @ Expr::Aggregate(brackets)) if is_ready(expr, so_far) => {
                let mut best: f64 = 0.0;
                for inner in self.assignments(&brackets.body, so_far) {
                    if inner.is_faulty {
                        return Err(Lack::Fault);
                    }
                    let degrees: Vec<f64> = inner.premises.values().map(|it| it.1).collect();
                    best = best.max(kept(combine(&self.combination, &degrees), self.threshold));
                }
                let (degree, tuple) = (kept(1.0 - best, self.threshold), RefCell::new(Vec::new()));
                expr.all_variables(&|var| {
                    tuple.borrow_mut().push(so_far.values.get(&var).cloned());
                    true
                });
                if literal.is_graded() {
                    let (relation, tuple) = (Premise::BRACKETS, tuple.into_inner());
                    let premise = Premise { is_negated: true, relation, tuple };
                    so_far.premises.insert(at, Rc::new((premise, degree)));
                }
                Ok(degree > 0.0)
            }
            Literal::NotAll(_) => Err(Lack::Fault),
            Literal::In(_, members) | Literal::NotIn(_, members) => {
                let element = &self.values(literal.exprs(), so_far)?[0];
                let is_member = self.members(&Source::Members(members), so_far)?.contains(element);
                Ok(is_member == matches!(literal, Literal::In(..)))
            }
            Literal::AllDifferent(exprs) => {
                let mut seen = BTreeSet::new();
                let mut sound = exprs.iter().filter_map(|expr| self.value(expr, so_far).ok());
                if !sound.all(|value| seen.insert(value)) {
                    return Ok(false);
                }
                self.values(exprs, so_far).map(|_| true)
            }
            Literal::Test(call, holds) => {
                Ok(self.value(call, so_far)?.plain() == holds.to_string())
            }
        }
    }

    fn members(&self, source: &Source<'a>, so_far: &Assignment) -> Result<BTreeSet<Datum>, Lack> {
        let range = |low: i64, high: i64| {
            Ok((low..=high).take_while(|_| self.burn(2)).map(Datum::Int).collect())
        };
        match *source {
            Source::Expr(expr) => Ok([self.value(expr, so_far)?].into()),
            Source::Members(Members::Named(domain)) => {
                range(DOMAINS[*domain].1, DOMAINS[*domain].2)
            }
            Source::Members(Members::Of(list)) => match self.value(list, so_far)? {
                Datum::List(members) => Ok(members.into_iter().collect()),
                _ => Err(Lack::Fault),
            },
            Source::Members(Members::Set(exprs)) => {
                Ok(self.values(exprs, so_far)?.into_iter().collect())
            }
            Source::Members(Members::Range(low, high)) => {
                match self.values([low, high], so_far)?[..] {
                    [Datum::Int(low), Datum::Int(high)] => range(low, high),
                    _ => Err(Lack::Fault),
                }
            }
        }
    }

    fn pattern(&self, atom: &'a Atom, so_far: &Assignment) -> Result<Vec<Option<Datum>>, Lack> {
        let is_given = |argument: &&Expr| !matches!(argument, Expr::Wildcard);
        let mut given = self.values(atom.arguments.iter().filter(is_given), so_far)?.into_iter();
        let each = atom.arguments.iter();
        Ok(each.map(|argument| if is_given(&argument) { given.next() } else { None }).collect())
    }

    fn greatest(&self, relation: usize, pattern: Vec<Option<Datum>>) -> f64 {
        self.matching(relation, pattern).map(|(_, degree)| degree).fold(0.0, f64::max)
    }

    pub fn values(
        &self,
        exprs: impl IntoIterator<Item = &'a Expr>,
        so_far: &Assignment,
    ) -> Result<Vec<Datum>, Lack> {
        let values: Vec<_> = exprs.into_iter().map(|expr| self.value(expr, so_far)).collect();
        match values.iter().filter_map(|value| value.as_ref().err()).max() {
            Some(&lack) => Err(lack),
            None => values.into_iter().collect(),
        }
    }

    /// A variable is unbound here only if whatever could have bound it failed.
    fn value(&self, expr: &'a Expr, so_far: &Assignment) -> Result<Datum, Lack> {
        match expr {
            Expr::Var(var) => so_far.values.get(var).cloned(),
            Expr::Wildcard => unreachable!("`_` has no value"),
            Expr::Constant(datum) => Some(datum.clone()),
            Expr::Call(function, arguments) => {
                let values = self.values(arguments, so_far)?;
                let result = apply(function, &values);
                let is_linear = ["+", "-", "*"].contains(function)
                    && values.iter().all(|value| matches!(value, Datum::Int(_)));
                // Narrowing may skip the member that overflows, so the language allows either outcome.
                if result.is_none() && is_linear && so_far.has_domains {
                    self.fuel.set(0);
                }
                result
            }
            Expr::Degree(atom) => {
                Datum::number(self.greatest(atom.relation, self.pattern(atom, so_far)?))
            }
            Expr::Aggregate(braces) if is_ready(expr, so_far) => return self.fold(braces, so_far),
            Expr::Aggregate(_) => None,
        }
        .ok_or(Lack::Fault)
    }

    fn fold(&self, braces: &'a Aggregate, outer: &Assignment) -> Result<Datum, Lack> {
        let mut values = Vec::new();
        for inner in self.assignments(&braces.body, outer) {
            match self.value(&braces.value, &inner) {
                Err(Lack::Rejected) => {}
                Ok(value) if !inner.is_faulty => values.push(value),
                _ => return Err(Lack::Fault),
            }
        }
        if values.is_empty() && !["count", "sum"].contains(&braces.function) {
            return Err(Lack::Rejected);
        }
        aggregate(braces.function, values).ok_or(Lack::Fault)
    }
}

/// Matches an argument of an atom with a value, and leaves what must be computed for later.
fn meets<'a>(
    argument: &'a Expr,
    datum: &Datum,
    so_far: &mut Assignment,
    tasks: &mut Vec<Task<'a>>,
) -> bool {
    let (patterns, parts) = match (argument, datum) {
        (Expr::Var(var), _) => return so_far.values.entry(*var).or_insert(datum.clone()) == datum,
        (Expr::Wildcard, _) => return true,
        (Expr::Constant(constant), _) => return constant == datum,
        (Expr::Call("[]", patterns), Datum::List(members)) => (patterns, members.clone()),
        (Expr::Call("|", patterns), Datum::List(members))
            if let [first, rest @ ..] = &members[..] =>
        {
            (patterns, vec![first.clone(), Datum::List(rest.to_vec())])
        }
        (Expr::Call(own, patterns), Datum::Term(name, parts)) if *own == &**name => {
            (patterns, parts.clone())
        }
        (Expr::Call("[]" | "|" | "f" | "g", _), _) => return false,
        (computed, _) => {
            tasks.push(Task::Argument(computed, datum.clone()));
            return true;
        }
    };
    patterns.len() == parts.len()
        && patterns.iter().zip(&parts).all(|(it, part)| meets(it, part, so_far, tasks))
}

enum Source<'a> {
    Expr(&'a Expr),
    Members(&'a Members),
}

fn is_ready(expr: &Expr, so_far: &Assignment) -> bool {
    expr.all_variables(&|var| so_far.values.contains_key(&var))
}

/// The unbound variable that a literal can bind now, and where its values come from.
fn binding<'a>(literal: &'a Literal, so_far: &Assignment) -> Option<(usize, Source<'a>)> {
    let is_free = |var: &usize| !so_far.values.contains_key(var);
    match literal {
        Literal::Compare("=", Expr::Var(var), other)
        | Literal::Compare("=", other, Expr::Var(var))
            if is_free(var) && is_ready(other, so_far) =>
        {
            Some((*var, Source::Expr(other)))
        }
        Literal::In(Expr::Var(var), members)
            if is_free(var) && members.exprs().iter().all(|expr| is_ready(expr, so_far)) =>
        {
            Some((*var, Source::Members(members)))
        }
        _ => None,
    }
}

/// Whether a literal could bind the variable from the model, or from variables that `failed` lacks.
fn binds_from_elsewhere(literal: &Literal, var: usize, failed: &Literal) -> bool {
    let is_own = |expr: &Expr| matches!(expr, Expr::Var(it) if *it == var);
    let binds = match literal {
        Literal::Compare("=", a, b) => is_own(a) || is_own(b),
        Literal::In(element, _) => is_own(element),
        _ => false,
    };
    let is_shared = |var| failed.exprs().iter().any(|expr| !expr.all_variables(&|it| it != var));
    let is_foreign = |expr: &&Expr| !expr.lookups().is_empty() || !expr.all_variables(&is_shared);
    binds && literal.exprs().iter().any(is_foreign)
}

/// Tests come first only to save time. What can never be decided comes last.
fn urgency(task: &Task<'_>, so_far: &Assignment) -> u8 {
    let is_bound = |expr: &Expr| matches!(expr, Expr::Var(_)) && is_ready(expr, so_far);
    match task {
        Task::Argument(expr, _) if is_ready(expr, so_far) => 0,
        Task::Literal(_, Literal::Atom(atom)) => 2 - u8::from(atom.arguments.iter().any(is_bound)),
        Task::Literal(_, literal) if literal.exprs().iter().all(|expr| is_ready(expr, so_far)) => 0,
        Task::Literal(_, literal) if binding(literal, so_far).is_some() => 3,
        _ => 4,
    }
}
