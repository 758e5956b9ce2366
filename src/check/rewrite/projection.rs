//! Drops the columns of stated relations that no clause reads.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::Dependencies;
use crate::check::program::{Atom, Body, Checked, Literal, Part, Reading, RelationId};
use crate::check::safety;
use crate::value::aggregate::Aggregate;

/// For some relations, whether each column is unused.
pub(crate) type Unused = FxHashMap<RelationId, Vec<bool>>;

/// Visits each atom of some parts, and tells whether its distinct tuples are counted.
fn for_each_atom(parts: &[Part], counts: bool, visit: &mut impl FnMut(&Atom, bool)) {
    for part in parts {
        match &part.literal {
            Literal::Atom(atom) => visit(atom, counts),
            Literal::Constraint(_) => {}
            Literal::Lookup(lookup) => match &lookup.reading {
                Reading::Not(atom) | Reading::Degree { atom, .. } => visit(atom, false),
                Reading::Aggregate { function, parts, .. } => for_each_atom(
                    parts,
                    !matches!(function, Aggregate::Min | Aggregate::Max),
                    visit,
                ),
            },
        }
    }
}

fn narrow(parts: &mut [Part], unused: &Unused) {
    super::edit_atoms(parts, &mut |atom| {
        let mut is_unused = unused.get(&atom.relation).into_iter().flatten();
        atom.arguments.retain(|_| is_unused.next() != Some(&true));
    });
}

impl Checked {
    /// The columns that hold, wherever they are read, a variable that occurs nowhere else; if
    /// `must_be_nameless`, one that starts with `_`. The relations that are `kept` have none.
    pub(crate) fn unused_columns(
        &self,
        dependencies: &Dependencies,
        kept: &[RelationId],
        must_be_nameless: bool,
    ) -> Unused {
        let kept: FxHashSet<&RelationId> = kept.iter().collect();
        let stated =
            self.visible().filter(|id| !dependencies.is_derived(*id) && !kept.contains(id));
        let mut unused: Unused =
            stated.map(|id| (id, vec![true; self.relation(id).arity])).collect();
        let clauses = self.clauses.values().map(|it| {
            let counts = self.relation(it.head.relation).merging.merge.counts_assignments();
            (&it.body, it.head.vars().chain(it.factor).collect(), counts)
        });
        let mut open = unused.values().flatten().count();
        for (body, mut uses, counts) in
            clauses.chain(self.goals.iter().map(|goal| (&goal.body, goal.answer.clone(), false)))
        {
            if open == 0 {
                break;
            }
            let is_open =
                |atom: &Atom| unused.get(&atom.relation).is_some_and(|it| it.contains(&true));
            if !body.mentions().iter().any(|mention| is_open(mention.atom)) {
                continue;
            }
            for part in body.all_parts() {
                uses.extend(safety::vars(&part.literal));
                if let Literal::Lookup(lookup) = &part.literal {
                    match &lookup.reading {
                        Reading::Not(atom) | Reading::Degree { atom, .. } => {
                            uses.extend(atom.vars())
                        }
                        Reading::Aggregate { value, .. } => uses.extend(value),
                    }
                }
            }
            for_each_atom(&body.parts, counts, &mut |atom, counts| {
                let columns = unused.get_mut(&atom.relation).into_iter().flatten();
                for (is_unused, argument) in columns.zip(&atom.arguments).filter(|it| *it.0) {
                    *is_unused = !counts
                        && argument.as_var().is_some_and(|var| {
                            uses.iter().filter(|&&it| it == var).count() == 1
                                && (!must_be_nameless
                                    || body.variables[var.index()].starts_with('_'))
                        });
                    open -= usize::from(!*is_unused);
                }
            });
        }
        unused.retain(|_, columns| columns.contains(&true));
        unused
    }

    pub(crate) fn drop_columns(&mut self, unused: &Unused) {
        for (relation, columns) in unused {
            self.relations[relation.index()].arity = columns.iter().filter(|it| !**it).count();
        }
        let is_hit =
            |body: &Body| body.mentions().iter().any(|it| unused.contains_key(&it.atom.relation));
        for clause in
            self.clauses.values_mut().filter(|clause| !unused.is_empty() && is_hit(&clause.body))
        {
            narrow(&mut Arc::make_mut(clause).body.parts, unused);
        }
        self.goals.iter_mut().for_each(|goal| narrow(&mut Arc::make_mut(goal).body.parts, unused));
    }
}
