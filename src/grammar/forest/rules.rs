//! How the steps of each rule stand for its constituents.

use rustc_hash::FxHashMap;

use crate::check::program::{Clause, ClauseId, Literal, RelationId};
use crate::check::safety;
use crate::database::View;
use crate::diagnostic::Error;
use crate::plan::step::{Role, Shape, StepId};
use crate::value::constraint::Var;

/// What an atom of a step is to a tree.
pub(super) enum Slot {
    Constituent(RelationId),
    /// A helper table, and the atoms of its steps.
    Partial(Vec<Slot>),
    Condition,
}

pub(super) struct Rule {
    pub(super) clause: ClauseId,
    pub(super) slots: Vec<Slot>,
    /// For each constituent as written, its place among those that the slots lead to.
    pub(super) order: Vec<usize>,
    /// Equal for rules over the same symbols, which alone may give the same tree. It is 0 for none.
    pub(super) signature: usize,
    /// Whether the head and the constituents leave no choice for the rule's other variables.
    pub(super) is_determined: bool,
}

#[derive(Default)]
pub(super) struct Rules {
    pub(super) by_clause: FxHashMap<ClauseId, Rule>,
    /// The steps that derive a nonterminal, or a part of a rule.
    pub(super) steps: Vec<StepId>,
}

impl Rules {
    pub(super) fn of(
        model: &dyn View,
        roots: impl Iterator<Item = RelationId>,
    ) -> Result<Rules, Error> {
        let (program, plan, mut rules) = (model.program(), model.plan(), Rules::default());
        let mut is_nonterminal = vec![false; program.relations.len()];
        let atoms = program.clauses.values().flat_map(|clause| clause.body.atoms());
        let constituents = atoms.filter(|atom| atom.is_constituent).map(|atom| atom.relation);
        constituents.chain(roots).for_each(|it| is_nonterminal[it.index()] = true);
        program.words().into_iter().for_each(|words| is_nonterminal[words.index()] = false);

        if let Some(id) =
            program.visible().find(|&id| is_nonterminal[id.index()] && program.is_folded(id))
        {
            let name = &program.relation(id).name;
            return Err(Error::invalid(format!(
                "`{name}` has a `.merge` or a `.top`, so its degrees are not those of its trees"
            )));
        }

        let mut signatures = FxHashMap::from_iter([(Vec::new(), 0)]);
        for (&id, clause) in &program.clauses {
            if !is_nonterminal[clause.head.relation.index()] {
                continue;
            }
            rules.steps.extend(&plan.planned(id).last);
            let mut found = Vec::new();
            let slots = slots(clause, &plan.planned(id).shapes, &mut found);
            if found.is_empty() {
                continue;
            }
            let helpers = plan.helpers_of(id).filter(|it| plan.table(it.0).role == Role::Helper);
            rules.steps.extend(helpers.flat_map(|(_, steps, _)| steps));
            let mut order: Vec<usize> = (0..found.len()).collect();
            order.sort_by_key(|&at| found[at].0);
            let symbols: Vec<RelationId> = order.iter().map(|&at| found[at].1).collect();
            let next = signatures.len();
            let signature = *signatures.entry(symbols).or_insert(next);
            let is_determined = is_determined(clause);
            rules.by_clause.insert(id, Rule { clause: id, slots, order, signature, is_determined });
        }
        rules.steps.sort_unstable();
        rules.steps.dedup();
        Ok(rules)
    }
}

/// Adds each constituent to `found`, with its place in the body.
fn slots(clause: &Clause, shapes: &[Shape], found: &mut Vec<(usize, RelationId)>) -> Vec<Slot> {
    let slot = |shape: &Shape| match shape {
        Shape::Atom(part)
            if let Literal::Atom(atom) = &clause.body.parts[*part].literal
                && atom.is_constituent =>
        {
            found.push((*part, atom.relation));
            Slot::Constituent(atom.relation)
        }
        Shape::Helper(shapes) => {
            let (before, inner) = (found.len(), slots(clause, shapes, found));
            if found.len() > before { Slot::Partial(inner) } else { Slot::Condition }
        }
        _ => Slot::Condition,
    };
    shapes.iter().map(slot).collect()
}

fn is_determined(clause: &Clause) -> bool {
    let mut is_known = vec![false; clause.body.variables.len()];
    let constituents = clause.body.atoms().filter(|atom| atom.is_constituent);
    let shown = constituents.chain([&clause.head]).flat_map(|atom| atom.vars());
    shown.for_each(|var| is_known[var.index()] = true);
    let follows = |literal: &Literal, is_known: &[bool]| -> Option<Var> {
        match literal {
            Literal::Constraint(it) => Some(it.defines(|var| is_known[var.index()])?.0),
            Literal::Lookup(it) if it.keys.iter().all(|key| is_known[key.index()]) => {
                it.result().filter(|result| !is_known[result.index()])
            }
            _ => None,
        }
    };
    let literals = || clause.body.parts.iter().map(|part| &part.literal);
    while let Some(var) = literals().find_map(|literal| follows(literal, &is_known)) {
        is_known[var.index()] = true;
    }
    literals().flat_map(safety::vars).all(|var| is_known[var.index()])
}
