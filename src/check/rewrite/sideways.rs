//! Sideways information passing: which arguments of each derived atom of a body are known when it
//! is reached, and from which other parts.
//!
//! An atom takes its bindings from the head's and from one other atom at most. So what is asked of
//! a relation is never more than one join, even where the body as a whole would be a long one.

use std::cmp::Reverse;

use crate::check::Dependencies;
use crate::check::program::{Atom, Body, Literal, Part, Reading, RelationId};
use crate::value::Value;
use crate::value::constraint::{Constraint, Expr, Var};
use crate::value::function::Comparison;

/// What is known of one argument.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Binding {
    Free,
    Constant(Value),
    /// One of the values in a magic relation.
    Bound,
}

/// An atom of a derived relation, as a body reaches it.
pub(super) struct Call<'a> {
    pub(super) atom: &'a Atom,
    pub(super) bindings: Vec<Binding>,
    /// With the head's bindings, these give the values of its bound arguments.
    pub(super) before: Vec<&'a Part>,
}

pub(super) struct Passing<'a, 'b> {
    pub(super) dependencies: &'b Dependencies,
    pub(super) body: &'a Body,
    /// The head's relation, unless the body is a goal.
    pub(super) head: Option<RelationId>,
    /// The head's variables that its magic relation binds.
    pub(super) guarded: Vec<Var>,
    pub(super) constants: Vec<(Var, Value)>,
    /// Whether bindings pass through computations, which may fail.
    pub(super) computes: bool,
}

fn atom_of(part: &Part) -> Option<&Atom> {
    if let Literal::Atom(atom) = &part.literal { Some(atom) } else { None }
}

fn constraint_of(part: &Part) -> Option<&Constraint> {
    if let Literal::Constraint(constraint) = &part.literal { Some(constraint) } else { None }
}

impl<'a> Passing<'a, '_> {
    pub(super) fn calls(mut self) -> Vec<Call<'a>> {
        let (mut calls, body) = (Vec::new(), self.body);
        let is_stated = |part: &Part| match &part.literal {
            Literal::Atom(atom) => !self.dependencies.is_derived(atom.relation),
            other => matches!(other, Literal::Constraint(_)),
        };
        if !body.parts.iter().all(is_stated) {
            self.pass(&body.parts, Vec::new(), false, &mut calls);
        }
        calls
    }

    fn is_recursive(&self, atom: &Atom) -> bool {
        self.head.is_some_and(|head| self.dependencies.are_mutual(head, atom.relation))
    }

    fn constant(&self, argument: &Expr) -> Option<Value> {
        match argument {
            Expr::Constant(value) => Some(value.clone()),
            other => {
                self.constants.iter().find(|it| Some(it.0) == other.as_var()).map(|it| it.1.clone())
            }
        }
    }

    /// Goes through the atoms, the most bound first, and then through the lookups.
    fn pass(
        &mut self,
        parts: &'a [Part],
        mut before: Vec<&'a Part>,
        is_lookup: bool,
        calls: &mut Vec<Call<'a>>,
    ) {
        let known = self.constants.len();
        for constraint in parts.iter().filter_map(constraint_of) {
            if let Some((var, Expr::Constant(value))) = constraint.defines(|_| false)
                && self.constant(&Expr::Var(var)).is_none()
            {
                self.constants.push((var, value.clone()));
            }
        }
        before.extend(parts.iter().filter(|part| constraint_of(part).is_some()));
        let mut waiting: Vec<(&Part, &Atom)> =
            parts.iter().filter_map(|it| Some((it, atom_of(it)?))).collect();
        while !waiting.is_empty() {
            let mut bound = self.guarded.clone();
            bound.extend(self.constants.iter().map(|constant| constant.0));
            bound.extend(before.iter().filter_map(|part| atom_of(part)).flat_map(Atom::vars));
            self.define(&before, &mut bound, self.computes);
            let rank = |&at: &usize| {
                let atom = waiting[at].1;
                let is_joined = atom.vars().any(|var| bound.contains(&var));
                let is_selective = is_joined || atom.vars().count() < atom.arguments.len();
                let is_stated = !self.dependencies.is_derived(atom.relation);
                Reverse((
                    is_joined,
                    is_stated || (is_selective && self.is_recursive(atom)),
                    is_selective,
                ))
            };
            let (part, atom) = waiting.remove((0..waiting.len()).min_by_key(rank).unwrap_or(0));
            calls.extend(self.call(atom, &before, is_lookup));
            before.push(part);
        }
        for part in parts {
            let Literal::Lookup(lookup) = &part.literal else { continue };
            match &lookup.reading {
                Reading::Not(atom) | Reading::Degree { atom, .. } => {
                    calls.extend(self.call(atom, &before, true))
                }
                Reading::Aggregate { parts, .. } => self.pass(parts, before.clone(), true, calls),
            }
        }
        self.constants.truncate(known);
    }

    /// Adds the variables that equations define, and returns those equations.
    fn define(&self, parts: &[&'a Part], bound: &mut Vec<Var>, computes: bool) -> Vec<&'a Part> {
        let mut used = Vec::new();
        loop {
            let next = parts.iter().find_map(|&part| {
                let (var, expr) = constraint_of(part)?.defines(|var| bound.contains(&var))?;
                (computes || !expr.can_fail()).then_some((part, var))
            });
            let Some((part, var)) = next else { return used };
            bound.push(var);
            used.push(part);
        }
    }

    fn call(&self, atom: &'a Atom, before: &[&'a Part], is_lookup: bool) -> Option<Call<'a>> {
        if !self.dependencies.is_derived(atom.relation) {
            return None;
        }
        // What a lookup reads must be complete before the head's recursion begins.
        let may_bind =
            |part: &&Part| atom_of(part).is_some_and(|it| !(is_lookup && self.is_recursive(it)));
        let atoms: Vec<&Part> = before.iter().copied().filter(may_bind).collect();
        let vars_of =
            |part: &Part| atom_of(part).into_iter().flat_map(Atom::vars).collect::<Vec<Var>>();
        let is_guarded = |var: &Var| self.guarded.contains(var);
        let mut reached = self.guarded.clone();
        let mut sources = vec![self.guarded.clone()];
        for vars in atoms.iter().map(|part| vars_of(part)) {
            // The head's bindings would only multiply those of an atom that they do not reach.
            let is_reached = vars.iter().any(|var| reached.contains(var));
            reached.extend(vars.iter().filter(|_| is_reached));
            let guarded = self.guarded.iter().filter(|_| is_reached);
            sources.push(
                vars.iter()
                    .filter(|var| !is_reached || !is_guarded(var))
                    .chain(guarded)
                    .copied()
                    .collect(),
            );
        }
        // In a recursion, a computed binding could ask for ever more.
        let computes = self.computes && !self.is_recursive(atom);
        let options = sources.iter().map(|source| {
            let mut bound: Vec<Var> =
                source.iter().copied().chain(self.constants.iter().map(|it| it.0)).collect();
            let definitions = self.define(before, &mut bound, computes);
            (atom.vars().filter(|var| bound.contains(var)).count(), bound, definitions)
        });
        let (_, bound, mut definitions) = options.min_by_key(|option| Reverse(option.0))?;

        let mut needed: Vec<Var> = atom.vars().collect();
        definitions.reverse();
        definitions.retain(|part| {
            let vars = constraint_of(part).map_or(Vec::new(), Constraint::vars);
            let defined = bound.iter().rfind(|var| vars.contains(var));
            let is_needed = defined.is_some_and(|var| needed.contains(var));
            needed.extend(vars.into_iter().filter(|_| is_needed));
            is_needed
        });
        let is_filter = |part: &&Part| {
            constraint_of(part).is_some_and(|test| {
                let is_within =
                    |source: &Vec<Var>| test.vars().iter().all(|var| source.contains(var));
                let is_constant = matches!(test.defines(|_| false), Some((_, Expr::Constant(_))));
                let is_weak = matches!(test, Constraint::Compare(Comparison::Unequal, ..));
                is_constant || (!test.can_fail() && !is_weak && sources.iter().any(is_within))
            })
        };
        let binding = |argument: &Expr| match self.constant(argument) {
            Some(value) => Binding::Constant(value),
            None if argument.as_var().is_some_and(|var| bound.contains(&var)) => Binding::Bound,
            None => Binding::Free,
        };
        let filters = before.iter().copied().filter(is_filter);
        Some(Call {
            atom,
            bindings: atom.arguments.iter().map(binding).collect(),
            before: atoms.iter().copied().chain(definitions).chain(filters).collect(),
        })
    }
}
