//! Restricts a program to what its outputs or a goal need: magic sets (Bancilhon, Maier, Sagiv and
//! Ullman).
//!
//! A derived relation gets a few *adornments*, one for each set of columns that its uses bind, and
//! a copy of its clauses for each. A column that always gets one constant is equated with it, and a
//! clause whose head has another is left out. The other bound columns make a hidden *magic*
//! relation of the values asked for, which guards the copies.
//!
//! All copies derive the relation itself and keep their clause's number, so proofs read as before.
//! A magic relation is crisp, so no degree changes.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::check::Dependencies;
use crate::check::program::{Atom, Body, Checked, Clause, ClauseId, Literal, Part, RelationId};
use crate::value::Value;
use crate::value::constraint::{Expr, Var};

use super::sideways::{Binding, Call, Passing};

/// A relation that is asked for in more ways than this gets the one adornment that serves all.
const ADORNMENTS: usize = 4;

type Adornment = Vec<Binding>;

/// What must be right when the model is settled.
#[derive(Clone, Copy)]
pub(crate) struct Needs<'a> {
    pub(crate) relations: &'a [RelationId],
    pub(crate) goals: &'a [&'a Body],
}

/// The clauses that the rewriting added.
#[derive(Clone, Default)]
pub(crate) struct Additions {
    /// Each further copy, with its original.
    pub(crate) copies: Vec<(ClauseId, ClauseId)>,
    /// Each clause of a magic relation, with the one on whose behalf it asks.
    pub(crate) requests: Vec<(ClauseId, Option<ClauseId>)>,
    /// Whether a request may fail on values that its own clause would reject.
    pub(crate) can_fail: bool,
}

fn is_free(binding: &Binding) -> bool {
    *binding == Binding::Free
}

/// Whether `a` binds no column that `b` does not.
fn is_within(a: &Adornment, b: &Adornment) -> bool {
    a.iter().zip(b).all(|(a, b)| is_free(a) || !is_free(b))
}

/// The adornment that serves both.
fn widen(a: &Adornment, b: &Adornment) -> Adornment {
    let both = a.iter().zip(b).map(|(a, b)| match (a, b) {
        (Binding::Free, _) | (_, Binding::Free) => Binding::Free,
        _ if a == b => a.clone(),
        _ => Binding::Bound,
    });
    both.collect()
}

fn bound_arguments<'a>(atom: &'a Atom, adornment: &'a Adornment) -> impl Iterator<Item = &'a Expr> {
    atom.arguments.iter().zip(adornment).filter(|it| *it.1 == Binding::Bound).map(|it| it.0)
}

/// The values that an adornment gives a head's variables; `None` if the head cannot have them.
fn constants(head: &Atom, adornment: &Adornment) -> Option<Vec<(Var, Value)>> {
    let mut constants: Vec<(Var, Value)> = Vec::new();
    for (argument, binding) in head.arguments.iter().zip(adornment) {
        match (argument, binding) {
            (Expr::Constant(own), Binding::Constant(value)) if own != value => return None,
            (Expr::Var(var), Binding::Constant(value)) => constants.push((*var, value.clone())),
            _ => {}
        }
    }
    Some(constants)
}

struct Adorner<'a> {
    program: &'a Checked,
    dependencies: &'a Dependencies,
    defining: Vec<Vec<(ClauseId, &'a Clause)>>,
    computes: bool,
    /// The relations that are derived in full, as is all that they read.
    whole: Vec<bool>,
    adornments: Vec<Vec<Adornment>>,
    pending: BTreeSet<RelationId>,
}

impl<'a> Adorner<'a> {
    fn calls(&self, body: &'a Body, head: Option<(&Atom, &Adornment)>) -> Option<Vec<Call<'a>>> {
        let constants = head.map_or(Some(Vec::new()), |(head, it)| constants(head, it))?;
        let bound = head.into_iter().flat_map(|(head, it)| bound_arguments(head, it));
        let passing = Passing {
            dependencies: self.dependencies,
            body,
            head: head.map(|(head, _)| head.relation),
            guarded: bound.filter_map(Expr::as_var).collect(),
            constants,
            computes: self.computes,
        };
        Some(passing.calls())
    }

    /// Whether one adornment of a relation should serve the calls that another would.
    fn serves(&self, relation: RelationId, a: &Adornment, b: &Adornment) -> bool {
        let is_general = a.iter().all(is_free) || self.dependencies.is_recursive(relation);
        is_within(a, b) && (is_general || is_within(b, a))
    }

    fn ask(&mut self, relation: RelationId, mut wanted: Adornment) {
        if self.whole[relation.index()] {
            wanted.fill(Binding::Free);
        }
        // A tuple's rank depends on all of its group.
        if let Some(top) = &self.program.relation(relation).merging.top {
            let ranked = wanted.iter_mut().enumerate().filter(|(at, _)| !top.key.contains(at));
            ranked.for_each(|(_, binding)| *binding = Binding::Free);
        }
        let before = std::mem::take(&mut self.adornments[relation.index()]);
        let mut known = before.clone();
        match known.iter_mut().find(|known| self.serves(relation, known, &wanted)) {
            Some(known) => *known = widen(known, &wanted),
            None => {
                let served: Vec<Adornment> =
                    known.extract_if(.., |it| self.serves(relation, &wanted, it)).collect();
                known.push(served.iter().fold(wanted, |all, it| widen(&all, it)));
            }
        }
        // A clause's auxiliaries are found by their place after it, which a copy would not have.
        let has_auxiliaries = || {
            let mut own = self.defining[relation.index()].iter();
            own.any(|&(id, it)| it.owner.is_some() || self.program.auxiliaries(id).next().is_some())
        };
        if known.len() > ADORNMENTS || (known.len() > before.len().max(1) && has_auxiliaries()) {
            known = Vec::from_iter(known.into_iter().reduce(|a, b| widen(&a, &b)));
        }
        self.pending.extend((known != before).then_some(relation));
        self.adornments[relation.index()] = known;
    }

    fn adorn(&mut self, needs: Needs<'a>) {
        for &relation in needs.relations {
            self.ask(relation, vec![Binding::Free; self.program.relation(relation).arity]);
        }
        for call in needs
            .goals
            .iter()
            .flat_map(|goal| self.calls(goal, None))
            .flatten()
            .collect::<Vec<Call<'_>>>()
        {
            self.ask(call.atom.relation, call.bindings);
        }
        while let Some(relation) = self.pending.pop_first() {
            for adornment in self.adornments[relation.index()].clone() {
                for (_, clause) in self.defining[relation.index()].clone() {
                    for mut call in self
                        .calls(&clause.body, Some((&clause.head, &adornment)))
                        .unwrap_or_default()
                    {
                        // The rest of a recursion that is wanted in full gains little by a guard.
                        if adornment.iter().all(is_free)
                            && self.dependencies.are_mutual(relation, call.atom.relation)
                        {
                            call.bindings.fill(Binding::Free);
                        }
                        self.ask(call.atom.relation, call.bindings);
                    }
                }
            }
        }
    }

    fn rewrite(&self, needs: Needs<'a>) -> (Checked, Additions) {
        let mut program = self.program.clone();
        let mut magic = |at: usize, adornment: &Adornment| {
            let arity = adornment.iter().filter(|it| **it == Binding::Bound).count();
            let relation = &self.program.relations[at];
            (arity > 0).then(|| {
                program.add_relation(
                    &format!("$ demand for {}", relation.name),
                    arity,
                    relation.first_use.clone(),
                )
            })
        };
        let all = self.adornments.iter().enumerate();
        let magics = all.map(|(at, own)| own.iter().map(|it| magic(at, it)).collect()).collect();
        let mut writer = Writer { adorner: self, program, magics, additions: Additions::default() };
        for &goal in needs.goals {
            let calls = self.calls(goal, None).unwrap_or_default();
            calls.iter().for_each(|call| writer.request(call, goal, &[], None));
        }
        for (&id, clause) in &self.program.clauses {
            writer.clause(id, clause);
        }
        (writer.program, writer.additions)
    }
}

struct Writer<'a, 'b> {
    adorner: &'b Adorner<'a>,
    program: Checked,
    /// For each adornment of each relation, its magic relation if it has a column for one.
    magics: Vec<Vec<Option<RelationId>>>,
    additions: Additions,
}

impl<'a> Writer<'a, '_> {
    fn magic_atom(&self, atom: &Atom, at: usize) -> Option<Atom> {
        let adornment = &self.adorner.adornments[atom.relation.index()][at];
        let magic = self.magics[atom.relation.index()][at]?;
        Some(Atom::new(magic, bound_arguments(atom, adornment).cloned().collect()))
    }

    /// Replaces a clause by its copies.
    fn clause(&mut self, id: ClauseId, clause: &'a Clause) {
        let (adornments, mut is_kept) =
            (&self.adorner.adornments[clause.head.relation.index()], false);
        for (at, adornment) in adornments.iter().enumerate() {
            let Some(calls) = self.adorner.calls(&clause.body, Some((&clause.head, adornment)))
            else {
                continue;
            };
            let equations = constants(&clause.head, adornment).into_iter().flatten();
            let mut added: Vec<Part> = equations
                .map(|(var, it)| Part::equation(var, Expr::Constant(it), clause.span))
                .collect();
            let guard = self.magic_atom(&clause.head, at);
            let is_implied = |guard: &Atom| {
                let mut recursive =
                    clause.body.atoms().filter(|atom| atom.relation == clause.head.relation);
                adornments.len() == 1
                    && clause.body.mentions().iter().all(|mention| !mention.is_lookup)
                    && recursive.any(|atom| bound_arguments(atom, adornment).eq(&guard.arguments))
            };
            let needs_guard = guard.as_ref().is_some_and(|guard| !is_implied(guard));
            let equations = added.len();
            added.extend(
                guard.map(|guard| Part { literal: Literal::Atom(guard), span: clause.span }),
            );
            calls.iter().for_each(|call| self.request(call, &clause.body, &added, Some(id)));

            added.truncate(equations + usize::from(needs_guard));
            let is_first = !std::mem::replace(&mut is_kept, true);
            if is_first && added.is_empty() {
                continue;
            }
            let mut copy = clause.clone();
            copy.body.parts.splice(..0, added);
            if is_first {
                self.program.clauses.insert(id, Arc::new(copy));
            } else {
                self.additions.copies.push((self.program.insert(copy), id));
            }
        }
        if !is_kept {
            self.program.clauses.remove(&id);
        }
    }

    /// Adds the clause that asks for a call's atom. `head` gives the bindings of the body's head.
    fn request(&mut self, call: &Call<'_>, body: &Body, head: &[Part], asker: Option<ClauseId>) {
        let own = &self.adorner.adornments[call.atom.relation.index()];
        let fits = |it: &(usize, &Adornment)| widen(it.1, &call.bindings) == *it.1;
        let best = own
            .iter()
            .enumerate()
            .filter(fits)
            .min_by_key(|it| it.1.iter().filter(|it| is_free(it)).count());
        let Some(magic) = best.and_then(|(at, _)| self.magic_atom(call.atom, at)) else { return };
        let is_same = |part: &Part| matches!(&part.literal, Literal::Atom(it) if (it.relation, &it.arguments) == (magic.relation, &magic.arguments));
        let Some(span) =
            body.parts.first().map(|part| part.span).filter(|_| !head.iter().any(is_same))
        else {
            return;
        };
        let parts: Vec<Part> = head.iter().chain(call.before.iter().copied()).cloned().collect();
        self.additions.can_fail |= parts
            .iter()
            .any(|part| matches!(&part.literal, Literal::Constraint(it) if it.can_fail()));
        let body = Body {
            parts,
            variables: body.variables.clone(),
            using: None,
            source: body.source.clone(),
        };
        self.additions
            .requests
            .push((self.program.insert(Clause::crisp(magic, body, span)), asker));
    }
}

impl Checked {
    /// Which relations the needs depend on.
    pub(crate) fn reachable(&self, needs: Needs<'_>) -> Vec<bool> {
        let read = |body: &Body| {
            body.mentions().iter().map(|it| it.atom.relation).collect::<Vec<RelationId>>()
        };
        let mut reads = vec![Vec::new(); self.relations.len()];
        self.clauses.values().for_each(|it| reads[it.head.relation.index()].extend(read(&it.body)));
        let mut pending: Vec<RelationId> = needs.goals.iter().flat_map(|goal| read(goal)).collect();
        pending.extend(needs.relations);
        let mut is_reached = vec![false; self.relations.len()];
        while let Some(relation) = pending.pop() {
            is_reached[relation.index()] = true;
            pending.append(&mut reads[relation.index()]);
        }
        is_reached
    }

    /// The program that derives what is needed and little else. If `computes`, bindings pass through
    /// arithmetic too.
    pub(crate) fn restricted_to(
        &self,
        needs: Needs<'_>,
        dependencies: &Dependencies,
        computes: bool,
    ) -> (Checked, Dependencies, Additions) {
        let mut defining = vec![Vec::new(); self.relations.len()];
        self.clauses
            .iter()
            .for_each(|(&id, it)| defining[it.head.relation.index()].push((id, &**it)));
        let (whole, adornments, pending) = Default::default();
        let mut adorner =
            Adorner { program: self, dependencies, defining, computes, whole, adornments, pending };
        // Demand may close a cycle through a lookup. What that reads is then derived in full.
        let mut cyclic = Vec::new();
        loop {
            adorner.whole = match cyclic.as_slice() {
                [] => vec![false; self.relations.len()],
                relations => self.reachable(Needs { relations, goals: &[] }),
            };
            adorner.adornments = vec![Vec::new(); self.relations.len()];
            adorner.adorn(needs);
            let (program, additions) = adorner.rewrite(needs);
            let dependencies = Dependencies::of(&program);
            if dependencies.unstratified.is_empty() {
                return (program, dependencies, additions);
            }
            cyclic.extend(dependencies.unstratified);
        }
    }
}
