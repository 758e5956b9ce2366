//! The slow and obvious evaluator: the chain, with each clause applied to the whole of each step.
//!
//! It shares no code with the library.

mod assignments;
pub mod chart;
mod functions;
mod merging;

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::datum::Datum;
use crate::tree::{Body, Clause, Combination, Degrees, Expr, Ground, Literal, Tree};

pub use assignments::Premise;
use assignments::{Assignment, Lack, Solver};
pub use functions::{aggregate, combine, times};

/// The steps of search that one evaluation may take for each fact.
const FUEL: u64 = 12_000;

#[derive(Debug, PartialEq)]
pub enum Stop {
    /// An error at run time, in the clause at this place.
    Fault(usize),
    /// Too much work for a test, or an outcome that the language leaves open.
    Undecided,
}

pub struct Truth {
    pub degrees: Degrees,
    /// Each rise, by its step and its atom.
    pub chain: BTreeMap<(usize, Ground), f64>,
    /// The degrees of the derivations of each tuple under `.merge` or `.top`, also of those left out.
    pub parts: BTreeMap<Ground, Vec<f64>>,
}

/// A clause under one assignment.
pub struct Instance {
    /// `None` if the assignment is faulty.
    pub head: Option<Ground>,
    pub factor: f64,
    pub premises: Vec<Premise>,
    pub premise_degrees: Vec<f64>,
    /// The value of each aggregate and `degree`.
    pub readings: Vec<Datum>,
    pub degree: f64,
}

pub fn kept(degree: f64, threshold: f64) -> f64 {
    if degree >= threshold * (1.0 - 1e-12) { degree } else { 0.0 }
}

/// Equality but for rounding, however small the degrees are.
pub fn close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-12 * a.max(b)
}

fn raise<K: Ord>(degrees: &mut BTreeMap<K, f64>, key: K, degree: f64) {
    if degree > 0.0 {
        degrees.entry(key).and_modify(|old| *old = old.max(degree)).or_insert(degree);
    }
}

/// Each relation that a clause reads, and whether it must be complete by then.
fn dependencies(clause: &Clause) -> Vec<(usize, bool)> {
    fn in_body(body: &[Literal], is_lookup: bool, found: &mut Vec<(usize, bool)>) {
        for literal in body {
            match literal {
                Literal::Atom(atom) => found.push((atom.relation, is_lookup)),
                Literal::Not(atom) => found.push((atom.relation, true)),
                _ => {}
            }
            literal.exprs().into_iter().for_each(|expr| in_expr(expr, found));
        }
    }
    fn in_expr(expr: &Expr, found: &mut Vec<(usize, bool)>) {
        for lookup in expr.lookups() {
            if let Expr::Degree(atom) = lookup {
                found.push((atom.relation, true));
            } else if let Expr::Aggregate(braces) = lookup {
                in_body(&braces.body, true, found);
                in_expr(&braces.value, found);
            }
        }
    }
    let mut found = Vec::new();
    in_body(&clause.body.literals, false, &mut found);
    clause.head.arguments.iter().for_each(|argument| in_expr(argument, &mut found));
    found
}

fn strata(tree: &Tree) -> Vec<usize> {
    let mut strata = vec![0; tree.relations.len()];
    for _ in &tree.relations {
        for clause in &tree.clauses {
            for (read, is_lookup) in dependencies(clause) {
                let head = clause.head.relation;
                strata[head] = strata[head]
                    .max(strata[read] + usize::from(is_lookup || tree.relations[head].is_folded()));
            }
        }
    }
    strata
}

pub struct Reference<'a> {
    tree: &'a Tree,
    fuel: Cell<u64>,
}

impl<'a> Reference<'a> {
    pub fn new(tree: &'a Tree) -> Reference<'a> {
        Reference { tree, fuel: Cell::new(FUEL * tree.facts.len().max(15) as u64) }
    }

    pub fn model(&self) -> Result<Truth, Stop> {
        let (tree, strata) = (self.tree, strata(self.tree));
        let mut truth =
            Truth { degrees: Degrees::new(), chain: BTreeMap::new(), parts: BTreeMap::new() };
        let mut first = self.apply(&truth.degrees, |clause| dependencies(clause).is_empty())?;
        for (atom, &degree) in
            tree.facts.iter().filter(|(atom, _)| !tree.relations[atom.0].is_folded())
        {
            raise(&mut first, atom.clone(), kept(degree, tree.threshold));
        }
        first.extend(self.folded(&mut truth, |at| strata[at] == 0)?);
        truth.advance(1, first);
        let mut step = 2;
        for stratum in 0..=tree.relations.len() {
            // A clause none of whose relations rose would only give again what it gave before.
            let mut risen: BTreeSet<usize> = (0..tree.relations.len()).collect();
            let mut folded = self.folded(&mut truth, |at| stratum > 0 && strata[at] == stratum)?;
            while !risen.is_empty() {
                let mut given = self.apply(&truth.degrees, |clause| {
                    strata[clause.head.relation] == stratum
                        && dependencies(clause).iter().any(|(read, _)| risen.contains(read))
                })?;
                given.append(&mut folded);
                risen = truth.advance(step, given);
                step += usize::from(!risen.is_empty());
            }
        }
        Ok(truth)
    }

    fn apply(&self, degrees: &Degrees, is_due: impl Fn(&Clause) -> bool) -> Result<Degrees, Stop> {
        let mut given = Degrees::new();
        let clauses = self
            .tree
            .clauses
            .iter()
            .enumerate()
            .filter(|(_, it)| !self.tree.relations[it.head.relation].is_folded());
        for (at, clause) in clauses.filter(|(_, clause)| clause.weight > 0.0 && is_due(clause)) {
            for instance in self.instances(clause, degrees)? {
                match instance.head {
                    Some(head) => raise(&mut given, head, instance.degree),
                    None if instance.degree > 0.0 => return Err(Stop::Fault(at)),
                    None => {}
                }
            }
        }
        Ok(given)
    }

    fn solver<'b>(&'b self, degrees: &'b Degrees, body: &Body) -> Solver<'b> {
        let combination = match self.tree.combination_of(body) {
            Combination::Mean(_) => Combination::Mean(Vec::new()),
            other => other.clone(),
        };
        Solver { degrees, threshold: self.tree.threshold, combination, fuel: &self.fuel }
    }

    fn finished<T>(&self, result: T) -> Result<T, Stop> {
        if self.fuel.get() > 0 { Ok(result) } else { Err(Stop::Undecided) }
    }

    /// Every assignment whose atoms are all present, even if the clause then gives 0.
    pub fn instances(&self, clause: &Clause, degrees: &Degrees) -> Result<Vec<Instance>, Stop> {
        let (solver, body) = (self.solver(degrees, &clause.body), &clause.body);
        let reading = body.literals.iter().filter(|it| !matches!(it, Literal::NotAll(_)));
        let exprs = reading.flat_map(Literal::exprs).chain(&clause.head.arguments);
        let lookups: Vec<&Expr> = exprs.flat_map(Expr::lookups).collect();
        let mut instances = Vec::new();
        for assignment in solver.assignments(&body.literals, &Assignment::default()) {
            let head = solver.values(&clause.head.arguments, &assignment);
            if head == Err(Lack::Rejected) {
                continue;
            }
            let variable = clause.factor.map_or(Some(1.0), |var| {
                assignment.values.get(&var)?.as_number().filter(|v| (0.0..=1.0).contains(v))
            });
            let is_sound = !assignment.is_faulty && variable.is_some();
            let factor = times(clause.weight, variable.unwrap_or(1.0));
            let readings = solver.values(lookups.iter().copied(), &assignment).unwrap_or_default();
            let (premises, premise_degrees): (_, Vec<f64>) =
                assignment.premises.into_values().map(Rc::unwrap_or_clone).unzip();
            let combined = combine(self.tree.combination_of(body), &premise_degrees);
            instances.push(Instance {
                head: head.ok().filter(|_| is_sound).map(|tuple| (clause.head.relation, tuple)),
                factor,
                premises,
                premise_degrees,
                readings,
                degree: kept(times(factor, combined), self.tree.threshold),
            });
        }
        self.finished(instances)
    }

    /// The greatest degree of a goal for each value of the variables `shown`.
    pub fn answers(
        &self,
        goal: &Body,
        shown: &[usize],
        degrees: &Degrees,
    ) -> Result<BTreeMap<Vec<Datum>, f64>, Stop> {
        let mut answers = BTreeMap::new();
        let assignments =
            self.solver(degrees, goal).assignments(&goal.literals, &Assignment::default());
        for assignment in self.finished(assignments)? {
            let premises: Vec<f64> =
                assignment.premises.values().map(|premise| premise.1).collect();
            let degree =
                kept(combine(self.tree.combination_of(goal), &premises), self.tree.threshold);
            if degree > 0.0 && assignment.is_faulty {
                return Err(Stop::Fault(0));
            } else if degree > 0.0 {
                let values = shown.iter().map(|var| assignment.values[var].clone());
                raise(&mut answers, values.collect(), degree);
            }
        }
        Ok(answers)
    }
}

impl Truth {
    /// Takes on what one step gives, and returns the relations that rose.
    fn advance(&mut self, step: usize, given: Degrees) -> BTreeSet<usize> {
        let mut risen = BTreeSet::new();
        for (atom, degree) in given {
            if degree > self.degree(&atom) {
                risen.insert(atom.0);
                self.degrees.insert(atom.clone(), degree);
                self.chain.insert((step, atom), degree);
            }
        }
        risen
    }

    pub fn degree(&self, atom: &Ground) -> f64 {
        self.degrees.get(atom).copied().unwrap_or(0.0)
    }
}
