//! Cuts a draft down to what a run's outputs, or one goal, need.

use rustc_hash::FxHashSet;

use crate::check::program::{Body, RelationId};
use crate::check::{Needs, Unused};
use crate::diagnostic::Error;

use super::load::Draft;

impl<'a> Draft<'a> {
    /// Reads the facts, and drops the relations and columns that `relations` and the goals do not
    /// need. A run reads every file all the same, for its mistakes; one goal does not.
    pub(super) fn read_for(
        &mut self,
        relations: &[RelationId],
        is_live: bool,
    ) -> Result<(), Error> {
        let goals: Vec<&Body> = self.program.goals.iter().map(|goal| &goal.body).collect();
        let is_needed = self.program.reachable(Needs { relations, goals: &goals });
        let unused = |draft: &Draft<'_>, nameless| match is_live {
            true => Unused::default(),
            false => {
                draft.program.unused_columns(&draft.analysis.dependencies, relations, nameless)
            }
        };
        if self.goal.is_none() {
            self.skipped = unused(self, true);
            self.read(|_| true)?;
        }
        self.program.clauses.retain(|_, clause| is_needed[clause.head.relation.index()]);
        if self.goal.is_some() {
            self.skipped = unused(self, true);
            self.read(|relation| is_needed[relation.index()])?;
        }
        self.facts.retain(|(relation, _)| is_needed[relation.index()]);

        let unused = unused(self, false);
        self.program.drop_columns(&unused);
        for (&relation, columns) in &unused {
            self.statistics.drop_columns(relation, columns);
            self.kinds.drop_columns(relation, columns);
        }
        for (relation, facts) in &mut self.facts {
            unused.get(relation).into_iter().for_each(|columns| facts.drop_columns(columns));
        }
        Ok(())
    }

    /// Guards the clauses by what is asked of them. A demand that is computed may fail where the
    /// clause itself would not, so this then returns a draft without such, to fall back on.
    pub(crate) fn restrict(
        &mut self,
        relations: &[RelationId],
        computes: bool,
    ) -> Option<Draft<'a>> {
        let whole: FxHashSet<&RelationId> = relations.iter().collect();
        if self.program.clauses.values().all(|clause| whole.contains(&clause.head.relation)) {
            return None;
        }
        let goals: Vec<&Body> = self.program.goals.iter().map(|goal| &goal.body).collect();
        let (program, dependencies, additions) = self.program.restricted_to(
            Needs { relations, goals: &goals },
            &self.analysis.dependencies,
            computes,
        );
        let mut spare = additions.can_fail.then(|| self.clone());
        spare.iter_mut().for_each(|spare| drop(spare.restrict(relations, false)));
        for (copy, original) in additions.copies {
            self.weights.insert(copy, self.weights[&original]);
            self.analysis
                .inventing
                .extend(self.analysis.inventing.contains(&original).then_some(copy));
        }
        (self.program, self.analysis.dependencies) = (program, dependencies);
        self.askers = additions.requests.into_iter().collect();
        spare
    }
}
