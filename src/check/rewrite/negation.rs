//! Rewrites `not (...)` onto aggregates, `degree` and variable factors.
//!
//! Its degree `V` is a number that two aggregates find for each value of its keys `K`. An aggregate
//! is evaluated only for the keys that its body reaches, so the brackets may use any variable of
//! their clause, even in a recursion. Two auxiliary clauses then make a degree of that number:
//!
//! ```text
//! head :- rest, not (p(K, Y), q(Y)).
//!
//! reached(K, V) :- rest, V = 1 - max { min(degree(p(K, Y)), degree(q(Y))) : p(K, Y), q(Y) }.
//! V :: negation(K) :- reached(K, V).
//! head :- rest, negation(K).
//! ```
//!
//! `reached` is crisp. A goal needs neither clause: `V` is one more column of its answers.
//!
//! As a number, a tiny degree is held at the least float. That loses nothing here, since 1 less
//! either of them is 1.

use std::borrow::Cow;

use crate::check::program::{
    Atom, Body, Checked, Clause, ClauseId, Goal, Literal, Lookup, Part, Reading, Relation,
    RelationId,
};
use crate::check::safety::is_graded;
use crate::diagnostic::source::Span;
use crate::value::Value;
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Constraint, Expr, Var};
use crate::value::degree::{Combination, Degree};
use crate::value::function::{Comparison, Function};
use crate::value::schema::Measure;

/// A Łukasiewicz result this small is what rounding leaves of 0.
const RESIDUE: f64 = 1e-14;

impl Body {
    /// Whether it holds a `not (...)`, at any depth.
    pub(super) fn has_negation(&self) -> bool {
        let is_lookup = |part: &Part| matches!(part.literal, Literal::Lookup(_));
        let encloses =
            |part: &&Part| matches!(&part.literal, Literal::Lookup(it) if it.enclosed().is_some());
        self.parts.iter().any(is_lookup) && self.all_parts().iter().any(encloses)
    }
}

impl Checked {
    /// The keys and the degree of a `not (...)` that encloses an atom. Any other is a constraint.
    fn graded_negation<'a>(&self, part: &'a Part) -> Option<(&'a [Var], Var)> {
        let Literal::Lookup(lookup) = &part.literal else { return None };
        Some((&lookup.keys[..], lookup.result().filter(|_| is_graded(self, &part.literal))?))
    }

    /// Inserts a clause, and after it the auxiliary clauses of its negations.
    pub(in crate::check) fn insert_with_negations(&mut self, mut clause: Clause) -> ClauseId {
        if !clause.body.has_negation() {
            return self.insert(clause);
        }
        let (written, mut auxiliaries) = (clause.body.clone(), Vec::new());
        for (at, part) in written.parts.iter().enumerate() {
            let Some((keys, degree)) = self.graded_negation(part) else { continue };
            let mut atom = |name: &str, vars: &[Var]| {
                let first_use = (written.source.clone(), part.span);
                let arguments = vars.iter().copied().map(Expr::Var).collect();
                Atom::new(self.add_relation(name, vars.len(), first_use), arguments)
            };
            let reached = atom("$ reached", &[keys, &[degree]].concat());
            let negation = atom(Relation::NEGATION, keys);
            auxiliaries.push(Clause::crisp(reached.clone(), written.clone(), clause.span));
            let parts = vec![Part { literal: Literal::Atom(reached), span: part.span }];
            let weighed =
                Clause::crisp(negation.clone(), Body { parts, ..written.clone() }, part.span);
            auxiliaries.push(Clause { factor: Some(degree), is_crisp: false, ..weighed });
            clause.body.parts[at].literal = Literal::Atom(negation);
        }
        let (owner, label) = (clause.number, clause.label.clone());
        let id = self.insert(clause);
        for auxiliary in auxiliaries {
            self.insert(Clause { owner, label: label.clone(), ..auxiliary });
        }
        id
    }

    /// The weights that switch a clause's auxiliaries off and on with it.
    pub(crate) fn auxiliary_weights(
        &self,
        id: ClauseId,
        weight: Degree,
    ) -> impl Iterator<Item = (ClauseId, Degree)> {
        let switch = if weight.is_zero() { Degree::ZERO } else { Degree::ONE };
        self.auxiliaries(id).map(move |(id, _)| (id, switch))
    }

    /// The clause that derives a goal's answers, each followed by the degrees of the goal's
    /// negations. Its head's relation stands for none.
    pub(crate) fn goal_clause(&self, goal: &Goal) -> Clause {
        let degrees = goal.body.parts.iter().filter_map(|part| Some(self.graded_negation(part)?.1));
        let columns = goal.answer.iter().copied().chain(degrees).map(Expr::Var).collect();
        let mut body = goal.body.clone();
        if let Some(using) = body.using.as_mut().filter(|using| !using.shares.is_empty()) {
            using.shares = self.shares(&goal.body).0;
        }
        Clause::unnumbered(Atom::new(RelationId(u32::MAX), columns), body, goal.span)
    }

    /// The shares that a mean gives the atoms of a body, and those that it gives its `not (...)`.
    fn shares(&self, body: &Body) -> (Vec<f64>, Vec<f64>) {
        let mut given = body.using.iter().flat_map(|using| &using.shares).copied();
        let (mut atoms, mut negations) = (Vec::new(), Vec::new());
        for part in body.parts.iter().filter(|part| is_graded(self, &part.literal)) {
            let shares =
                if self.graded_negation(part).is_some() { &mut negations } else { &mut atoms };
            shares.push(given.next().unwrap_or(1.0));
        }
        (atoms, negations)
    }

    /// How a goal's degree follows from that of a row of [`Checked::goal_clause`] and its further
    /// columns; `None` if it has none. The result is 0 below the threshold.
    pub(crate) fn goal_degree(&self, body: &Body) -> Option<impl Fn(Degree, &[f64]) -> Degree> {
        let (atoms, shares) = self.shares(body);
        let (combination, least) = (self.combination_of(body), self.cutoff());
        let own: f64 = atoms.iter().sum();
        (!shares.is_empty()).then_some(move |mut degree: Degree, negations: &[f64]| {
            let mut total = own;
            for (negation, share) in negations.iter().map(|&it| Degree::new(it)).zip(&shares) {
                total += share;
                degree = match combination {
                    Combination::Min => degree.min(negation),
                    Combination::Product => degree.times(negation),
                    Combination::Lukasiewicz => degree.lukasiewicz(negation),
                    Combination::Mean => negation.mean(share / total, degree),
                };
            }
            if degree >= least { degree } else { Degree::ZERO }
        })
    }

    fn cutoff(&self) -> Degree {
        self.threshold.cutoff()
    }

    /// The clause as the planner takes it, with aggregates for each `not (...)`. Its parts keep
    /// their places.
    pub(crate) fn expanded<'a>(&self, clause: &'a Clause) -> Cow<'a, Clause> {
        if !clause.body.has_negation() {
            return Cow::Borrowed(clause);
        }
        let mut clause = clause.clone();
        let Body { parts, variables, .. } = &mut clause.body;
        Expansion { program: self, variables, span: clause.span }.parts(parts);
        Cow::Owned(clause)
    }
}

struct Expansion<'a> {
    program: &'a Checked,
    variables: &'a mut Vec<String>,
    span: Span,
}

fn number(number: f64) -> Expr {
    Expr::Constant(Value::number(number).expect("a degree is finite"))
}

fn apply(function: Function, a: Expr, b: Expr) -> Expr {
    Expr::Apply(function, vec![a, b])
}

impl Expansion<'_> {
    fn fresh(&mut self) -> Var {
        self.variables.push("$".to_owned());
        Var::at(self.variables.len() - 1)
    }

    fn define(&mut self, expr: Expr, parts: &mut Vec<Part>) -> Var {
        let var = self.fresh();
        parts.push(Part::equation(var, expr, self.span));
        var
    }

    fn at_least(&self, var: Var, least: f64) -> Part {
        let test = Constraint::Compare(Comparison::AtLeast, Expr::Var(var), number(least));
        Part { literal: Literal::Constraint(test), span: self.span }
    }

    fn parts(&mut self, all: &mut Vec<Part>) {
        let mut tests = Vec::new();
        for Part { literal, .. } in all.iter_mut() {
            let Literal::Lookup(Lookup { keys, reading }) = literal else { continue };
            let Reading::Aggregate { result, function, value, parts } = reading else { continue };
            let Aggregate::Complement(using) = *function else {
                self.parts(parts);
                continue;
            };
            let degree = self.degree(parts, using.unwrap_or(self.program.combination));
            self.parts(parts);
            let best = *value.insert(self.fresh());
            let reading = Reading::Aggregate {
                result: best,
                function: Aggregate::Max,
                value: Some(degree),
                parts: std::mem::take(parts),
            };
            let literal = Literal::Lookup(Lookup { keys: keys.clone(), reading });
            parts.push(Part { literal, span: self.span });
            if self.program.threshold.is_positive() {
                tests.push(self.at_least(*result, self.program.cutoff().get()));
            }
        }
        all.extend(tests);
    }

    /// Adds the parts that compute the degree of a body, and returns the variable that holds it.
    fn degree(&mut self, parts: &mut Vec<Part>, combination: Combination) -> Var {
        use Function::*;
        let mut degrees = Vec::new();
        for part in parts.clone() {
            degrees.extend(match &part.literal {
                Literal::Atom(atom) => Some(self.read(atom, atom.vars().collect(), parts)),
                Literal::Lookup(Lookup { keys, reading: Reading::Not(atom) }) => {
                    Some(apply(Subtract, number(1.0), self.read(atom, keys.clone(), parts)))
                }
                _ => self.program.graded_negation(&part).map(|(_, degree)| Expr::Var(degree)),
            });
        }
        let count = degrees.len();
        // Each partial result has a variable, so that those of the atoms die early.
        let combined = degrees.into_iter().reduce(|a, b| {
            let both = match combination {
                Combination::Min => apply(Min, a, b),
                Combination::Product => apply(Multiply, a, b),
                Combination::Mean => apply(Add, a, b),
                Combination::Lukasiewicz => {
                    let shortfall = apply(Subtract, number(1.0), apply(Max, a.clone(), b.clone()));
                    apply(Subtract, apply(Min, a, b), shortfall)
                }
            };
            Expr::Var(self.define(both, parts))
        });
        let combined = match (combined, combination) {
            (None, _) => return self.define(number(1.0), parts),
            (Some(sum), Combination::Mean) => apply(Divide, sum, number(count as f64)),
            (Some(combined), _) => combined,
        };
        let degree = self.define(combined, parts);
        let residue =
            if combination == Combination::Lukasiewicz && count > 1 { RESIDUE } else { 0.0 };
        parts.push(self.at_least(degree, self.program.cutoff().get().max(residue)));
        degree
    }

    fn read(&mut self, atom: &Atom, mut keys: Vec<Var>, parts: &mut Vec<Part>) -> Expr {
        keys.sort_unstable();
        keys.dedup();
        let result = self.fresh();
        let reading = Reading::Degree { result, atom: atom.clone(), measure: Measure::Degree };
        parts.push(Part { literal: Literal::Lookup(Lookup { keys, reading }), span: self.span });
        Expr::Var(result)
    }
}
