//! Renumbers an edited program after the one that is running, so that what did not change keeps its
//! identity and only the difference has to be applied.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::value::degree::Combination;
use crate::value::schema::Measure;

use crate::check::program::{Checked, Clause, ClauseId, Part, RelationId};

/// All that decides what a clause derives, but for its weight.
type Meaning<'a> = (&'a str, Option<(&'a str, Measure)>, Combination, u64, Vec<RelationId>);

fn meaning<'a>(program: &Checked, clause: &'a Clause) -> Meaning<'a> {
    let relations = clause
        .body
        .mentions()
        .into_iter()
        .map(|mention| mention.atom.relation)
        .chain([clause.head.relation]);
    let factor = clause.factor.and_then(|factor| Some((clause.body.name(factor)?, clause.measure)));
    // The threshold is part of the plan of a `not (...)`.
    let threshold = if clause.body.has_negation() { program.threshold.to_bits() } else { 0 };
    (&clause.text, factor, program.combination_of(&clause.body), threshold, relations.collect())
}

fn renumber(parts: &mut [Part], ids: &[RelationId]) {
    super::edit_atoms(parts, &mut |atom| {
        atom.relation = ids[atom.relation.index()];
    });
}

impl Checked {
    pub(crate) fn aligned_with(mut self, running: &Checked) -> Checked {
        let mut relations = running.relations.clone();
        relations
            .iter_mut()
            .for_each(|relation| (relation.is_hidden, relation.inputs) = (true, Vec::new()));
        let mut ids = Vec::new();
        for relation in std::mem::take(&mut self.relations) {
            let same = running
                .named(&relation.name)
                .filter(|&id| running.relation(id).arity == relation.arity)
                .filter(|&id| running.relation(id).merging == relation.merging);
            ids.push(same.unwrap_or(RelationId::at(relations.len())));
            match same {
                Some(id) => relations[id.index()] = relation,
                None => relations.push(relation),
            }
        }
        self.relations = relations;
        let facts = Arc::make_mut(&mut self.facts).iter_mut().map(|fact| &mut fact.relation);
        for id in self
            .names
            .values_mut()
            .chain(self.outputs.iter_mut().flatten())
            .chain(&mut self.start)
            .chain(facts)
        {
            *id = ids[id.index()];
        }
        self.goals.iter_mut().for_each(|goal| renumber(&mut Arc::make_mut(goal).body.parts, &ids));

        let mut unmatched: FxHashMap<Meaning<'_>, Vec<ClauseId>> = FxHashMap::default();
        for (&id, clause) in running.clauses.iter().rev().filter(|_| {
            (&running.domains, &running.terms, &running.categories)
                == (&self.domains, &self.terms, &self.categories)
        }) {
            unmatched.entry(meaning(running, clause)).or_default().push(id);
        }
        let mut clauses: Vec<Clause> =
            std::mem::take(&mut self.clauses).into_values().map(Arc::unwrap_or_clone).collect();
        for clause in &mut clauses {
            clause.head.relation = ids[clause.head.relation.index()];
            renumber(&mut clause.body.parts, &ids);
        }
        let kept: Vec<Option<ClauseId>> = clauses
            .iter()
            .map(|clause| unmatched.get_mut(&meaning(&self, clause))?.pop())
            .collect();
        self.handles.clear();
        self.next_id = running.next_id;
        for (clause, id) in clauses.into_iter().zip(kept) {
            match id {
                Some(id) => self.insert_as(id, clause),
                None => drop(self.insert(clause)),
            }
        }
        self
    }
}
