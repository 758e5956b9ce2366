//! What the aggregates of a proof were taken over, and the proofs of a goal's answers. Both are
//! found by asking for the assignments of a body.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use crate::check::program::{Atom, Body, Goal, Literal, Part, Reading};
use crate::check::safety;
use crate::database::Answer;
use crate::diagnostic::Error;
use crate::syntax::{fill_in, one_line};
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Expr, Var};
use crate::value::degree::Degree;
use crate::value::{Value, spell_atom};

use super::Inquiry;
use super::assignment::with_parts;
use super::best_proofs::Search;
use super::proof::{Aggregated, Member, ProofId, ProofNode, Proofs, Reason, SHOWN};
use super::trees::Read;

/// Each aggregate costs a goal, so only this many are looked into, from the roots down.
const AGGREGATES: usize = 1000;

/// The variables of the atoms and the constraints, each once, after `first`.
fn variables(first: &[Var], parts: &[Part], is_wanted: fn(&Literal) -> bool) -> Vec<Var> {
    let own =
        parts.iter().filter(|it| is_wanted(&it.literal)).flat_map(|it| safety::vars(&it.literal));
    let mut seen = FxHashSet::default();
    first.iter().copied().chain(own).filter(|&var| seen.insert(var)).collect()
}

fn tuple(atom: &Atom, vars: &[Var], answer: &Answer) -> Vec<Value> {
    let value = |argument: &Expr| match argument {
        Expr::Constant(value) => Some(value.clone()),
        other => {
            Some(answer.values[vars.iter().position(|&it| Some(it) == other.as_var())?].clone())
        }
    };
    atom.arguments.iter().filter_map(value).collect()
}

/// The goal whose answers have a value for every argument of this one's atoms.
pub(crate) fn widened(goal: &Goal) -> Goal {
    let is_atom = |literal: &Literal| matches!(literal, Literal::Atom(_));
    Goal { answer: variables(&goal.answer, &goal.body.parts, is_atom), ..goal.clone() }
}

impl Inquiry<'_> {
    /// Proves the `rows` that answer the [`widened`] goal. One atom gets its `count` best trees for
    /// each of its tuples, and any other goal a tree for each answer.
    pub(crate) fn prove_answers(
        &mut self,
        goal: &Goal,
        rows: &[Answer],
        count: usize,
    ) -> Result<Proofs, Error> {
        let (vars, mut search) = (widened(goal).answer, Search::new(self.model));
        let (mut roots, mut seen) = (Vec::new(), FxHashSet::default());
        let is_one_atom = goal.body.parts.iter().filter(|it| it.span == goal.span).count()
            == goal.body.parts.len()
            && goal.body.atoms().count() == 1;
        for row in rows {
            if !is_one_atom && !seen.insert(&row.values[..goal.answer.len()]) {
                continue;
            }
            let mut trees = Vec::new();
            for atom in goal.body.atoms() {
                let count = if is_one_atom { count } else { 1 };
                trees.extend(search.prove(atom.relation, &tuple(atom, &vars, row), count)?);
            }
            if is_one_atom {
                roots.extend(trees);
                continue;
            }
            let value = |name: &str| {
                let at = vars.iter().position(|&var| goal.body.name(var) == Some(name))?;
                Some(row.values[at].to_string())
            };
            let text = fill_in(&goal.text, value).into();
            let node = ProofNode::new(text, Vec::new(), row.precise, Reason::Answer);
            roots.push(search.trees.push(ProofNode { children: trees, ..node }));
        }
        let (proofs, reads) = search.trees.finish_with_reads(roots);
        self.with_members(proofs, reads)
    }

    pub(super) fn with_members(
        &mut self,
        mut proofs: Proofs,
        reads: Vec<(ProofId, Read)>,
    ) -> Result<Proofs, Error> {
        let mut pending: VecDeque<ProofId> = proofs.roots.iter().copied().collect();
        let (mut seen, mut left) = (FxHashSet::default(), reads.len().min(AGGREGATES));
        while let Some(id) = pending.pop_front().filter(|_| left > 0) {
            if !seen.insert(id) {
                continue;
            }
            let own = &reads[reads.partition_point(|read| read.0 < id)..];
            for (_, read) in own.iter().take_while(|read| read.0 == id) {
                proofs.nodes[id.0].aggregates.extend(self.members(read)?);
                left = left.saturating_sub(1);
            }
            pending.extend(&proofs[id].children);
        }
        Ok(proofs)
    }

    fn members(&mut self, read: &Read) -> Result<Option<Aggregated>, Error> {
        let (body, part): (&Body, _) = (&read.clause.body, &read.clause.body.parts[read.part]);
        let Literal::Lookup(lookup) = &part.literal else { return Ok(None) };
        let Reading::Aggregate { function, value, parts, .. } = &lookup.reading else {
            return Ok(None);
        };
        let keys = read
            .keys
            .iter()
            .map(|(var, it)| Part::equation(*var, Expr::Constant(it.clone()), part.span));
        let value = value.filter(|_| *function != Aggregate::Count);
        let vars = variables(value.as_slice(), parts, |it| !matches!(it, Literal::Lookup(_)));
        let asked = with_parts(body, keys.chain(parts.iter().cloned()).collect());
        let mut rows = self.best_values(&asked, vars.clone(), usize::MAX)?;
        match function {
            Aggregate::Min => rows.sort_by(|a, b| a.values[0].cmp(&b.values[0])),
            _ if value.is_some() => rows.sort_by(|a, b| b.values[0].cmp(&a.values[0])),
            _ => {}
        }
        let program = self.model.program();
        let member = |row: &Answer| {
            let spell = |atom: &Atom| {
                spell_atom(&program.relation(atom.relation).name, &tuple(atom, &vars, row))
            };
            let mut literals: Vec<String> = asked.atoms().map(spell).collect();
            if literals.is_empty() {
                let named = vars.iter().zip(&row.values).filter(|it| !lookup.keys.contains(it.0));
                literals.extend(
                    named.filter_map(|(&var, it)| Some(format!("{} = {it}", body.name(var)?))),
                );
            }
            let degree = if asked.atoms().next().is_some() { row.precise } else { Degree::ONE };
            Member { literals, value: value.map(|_| row.values[0].clone()), degree }
        };
        Ok(Some(Aggregated {
            aggregate: one_line(body.source.slice(part.span)),
            value: read.value.clone(),
            count: rows.len(),
            members: rows.iter().take(SHOWN).map(member).collect(),
        }))
    }
}
