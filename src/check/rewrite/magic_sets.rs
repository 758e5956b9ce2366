//! Restricts a program to what one goal needs: magic sets (Bancilhon, Maier, Sagiv and Ullman).
//!
//! Each derived relation gets one *adornment*, the columns that every use of it binds, and a hidden
//! *magic* relation of the values asked for in them. Each of its clauses gains the magic atom as a
//! guard, so clauses keep their identity and proofs read as before. A magic relation is crisp: it
//! has degree 1 whatever asked for it, so no degree changes. Bindings pass sideways through atoms
//! alone, never through arithmetic, so a magic clause cannot invent values or fail. A relation
//! beneath a negation or an aggregate is derived in full.

use std::sync::Arc;

use crate::constraint::{Constraint, Expr};
use crate::function::Comparison;

use crate::check::program::{Atom, Body, Checked, Clause, ClauseId, Literal, Part, RelationId};

/// For each relation that the goal needs, which of its columns every use binds.
type Adornments = Vec<Option<Vec<bool>>>;

/// An atom of a body, with the columns that are bound when it is reached.
struct Call {
    part: usize,
    bound: Vec<bool>,
}

/// The order in which bindings pass through the atoms of a body: the most bound atom first.
fn sideways_order(body: &Body, head: &[&Expr]) -> Vec<Call> {
    let mut bound = vec![false; body.variables.len()];
    let equated = body.parts.iter().filter_map(|part| constant_equation(&part.literal));
    for var in head.iter().copied().chain(equated).filter_map(Expr::as_var) {
        bound[var.index()] = true;
    }
    let mut waiting: Vec<(usize, &Atom)> = Vec::new();
    for (at, part) in body.parts.iter().enumerate() {
        if let Literal::Atom(atom) = &part.literal {
            waiting.push((at, atom));
        }
    }
    let mut calls = Vec::new();
    while !waiting.is_empty() {
        let columns = |atom: &Atom| -> Vec<bool> {
            atom.arguments
                .iter()
                .map(|argument| argument.as_var().is_none_or(|var| bound[var.index()]))
                .collect()
        };
        let rank = |&at: &usize| {
            let atom = waiting[at].1;
            let is_joined = atom.vars().any(|var| bound[var.index()]);
            std::cmp::Reverse((is_joined, columns(atom).contains(&true)))
        };
        let (part, atom) = waiting.remove((0..waiting.len()).min_by_key(rank).unwrap_or(0));
        calls.push(Call { part, bound: columns(atom) });
        atom.vars().for_each(|var| bound[var.index()] = true);
    }
    calls
}

/// The variable that a literal equates with a constant.
fn constant_equation(literal: &Literal) -> Option<&Expr> {
    match literal {
        Literal::Constraint(Constraint::Compare(
            Comparison::Equal,
            var @ Expr::Var(_),
            Expr::Constant(_),
        ))
        | Literal::Constraint(Constraint::Compare(
            Comparison::Equal,
            Expr::Constant(_),
            var @ Expr::Var(_),
        )) => Some(var),
        _ => None,
    }
}

fn select<'a>(arguments: &'a [Expr], bound: &[bool]) -> Vec<&'a Expr> {
    arguments.iter().zip(bound).filter(|(_, bound)| **bound).map(|(argument, _)| argument).collect()
}

fn atom_of<'a>(body: &'a Body, call: &Call) -> Option<&'a Atom> {
    if let Literal::Atom(atom) = &body.parts[call.part].literal { Some(atom) } else { None }
}

impl Checked {
    /// Drops the clauses that `goal` does not depend on, and guards the rest by their magic atoms.
    /// Returns which relations are still needed.
    pub(crate) fn restrict_to(&mut self, goal: &Body) -> Vec<bool> {
        let adornments = self.adorn(goal);
        let mut is_derived = vec![false; self.relations.len()];
        self.clauses.retain(|_, clause| adornments[clause.head.relation.index()].is_some());
        self.clauses.values().for_each(|clause| is_derived[clause.head.relation.index()] = true);

        let mut magic_relations: Vec<Option<(RelationId, Vec<bool>)>> =
            vec![None; adornments.len()];
        for (at, bound) in adornments.iter().enumerate() {
            if let Some(bound) =
                bound.as_ref().filter(|bound| is_derived[at] && bound.contains(&true))
            {
                let name = format!("$ magic {}", self.relations[at].name);
                let arity = bound.iter().filter(|&&bound| bound).count();
                let first_use = self.relations[at].first_use.clone();
                magic_relations[at] =
                    Some((self.add_relation(&name, arity, first_use), bound.clone()));
            }
        }
        let magic_atom = |atom: &Atom| {
            let (relation, bound) = magic_relations[atom.relation.index()].as_ref()?;
            Some(Atom::new(
                *relation,
                select(&atom.arguments, bound).into_iter().cloned().collect(),
            ))
        };

        self.add_magic_clauses(goal, None, &magic_atom);
        let guarded: Vec<(ClauseId, Arc<Clause>)> = self
            .clauses
            .iter()
            .filter(|(_, clause)| clause.head.relation.index() < magic_relations.len())
            .map(|(id, clause)| (*id, clause.clone()))
            .collect();
        for (id, mut clause) in guarded {
            let guard = magic_atom(&clause.head);
            self.add_magic_clauses(&clause.body, guard.as_ref(), &magic_atom);
            if let Some(guard) = guard {
                let guard = Part { literal: Literal::Atom(guard), span: clause.span };
                Arc::make_mut(&mut clause).body.parts.insert(0, guard);
                self.clauses.insert(id, clause);
            }
        }
        adornments.iter().map(Option::is_some).collect()
    }

    fn adorn(&self, goal: &Body) -> Adornments {
        let mut defining: Vec<Vec<&Clause>> = vec![Vec::new(); self.relations.len()];
        self.clauses
            .values()
            .for_each(|clause| defining[clause.head.relation.index()].push(clause));
        let mut adornments: Adornments = vec![None; self.relations.len()];
        // A relation that must be complete asks in full for all it reads, or a magic clause could close a
        // cycle through the lookup.
        let mut is_whole = vec![false; self.relations.len()];
        let mut pending: Vec<Option<&Clause>> = vec![None];
        while let Some(clause) = pending.pop() {
            let body = clause.map_or(goal, |clause| &clause.body);
            let within_whole = clause.is_some_and(|clause| is_whole[clause.head.relation.index()]);
            let head = clause.and_then(|clause| {
                Some(select(
                    &clause.head.arguments,
                    adornments[clause.head.relation.index()].as_ref()?,
                ))
            });
            let mut uses: Vec<(RelationId, Vec<bool>, bool)> = Vec::new();
            for call in sideways_order(body, &head.unwrap_or_default()) {
                uses.extend(atom_of(body, &call).map(|atom| (atom.relation, call.bound, false)));
            }
            for mention in
                body.mentions().into_iter().filter(|mention| mention.is_lookup || within_whole)
            {
                uses.push((mention.atom.relation, vec![false; mention.atom.arguments.len()], true));
            }
            for (relation, mut bound, whole) in uses {
                let known = &mut adornments[relation.index()];
                bound
                    .iter_mut()
                    .zip(known.iter().flatten())
                    .for_each(|(bound, known)| *bound &= known);
                if known.as_ref() != Some(&bound) || (whole && !is_whole[relation.index()]) {
                    *known = Some(bound);
                    is_whole[relation.index()] |= whole;
                    pending.extend(defining[relation.index()].iter().map(|&clause| Some(clause)));
                }
            }
        }
        adornments
    }

    /// Adds, for each guarded atom of `body`, the clause that asks for it.
    fn add_magic_clauses(
        &mut self,
        body: &Body,
        guard: Option<&Atom>,
        magic_atom: &dyn Fn(&Atom) -> Option<Atom>,
    ) {
        let Some(span) = body.parts.first().map(|part| part.span) else { return };
        let mut before: Vec<Part> = guard
            .map(|guard| Part { literal: Literal::Atom(guard.clone()), span })
            .into_iter()
            .collect();
        before.extend(
            body.parts.iter().filter(|part| constant_equation(&part.literal).is_some()).cloned(),
        );
        let head: Vec<&Expr> = guard.iter().flat_map(|guard| &guard.arguments).collect();
        for call in sideways_order(body, &head) {
            let magic = atom_of(body, &call).and_then(magic_atom);
            let is_new = |magic: &Atom| {
                guard.is_none_or(|guard| {
                    (guard.relation, &guard.arguments) != (magic.relation, &magic.arguments)
                })
            };
            if let Some(magic) = magic.filter(is_new) {
                self.insert(Clause::crisp(
                    magic,
                    Body { parts: before.clone(), ..body.clone() },
                    span,
                ));
            }
            before.push(body.parts[call.part].clone());
        }
    }
}
