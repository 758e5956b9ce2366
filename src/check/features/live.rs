//! A new rule may give a nonterminal features or open one of its columns. The rules that mention it
//! are then checked again, under their old numbers.

use std::sync::Arc;

use crate::check::program::{Checked, Clause, ClauseId, RelationId};
use crate::diagnostic::Error;
use crate::diagnostic::source::Source;
use crate::syntax::tree;

use super::openness::constituents;

impl Checked {
    /// Makes the categories fit a rule that is about to be added.
    pub(crate) fn make_room_for(
        &mut self,
        source: &Source,
        new: &tree::Clause,
        is_stated: impl Fn(RelationId) -> bool,
    ) -> Result<(), Error> {
        let before = self.categories.clone();
        if !new.is_rule || !self.learn_categories(&[new]) {
            return Ok(());
        }
        let rules =
            self.clauses.iter().filter_map(|(&id, it)| Some((id, it.clone(), it.rule.clone()?)));
        let rules: Vec<(ClauseId, Arc<Clause>, Arc<tree::Clause>)> = rules.collect();
        self.learn_categories(&rules.iter().map(|it| &*it.2).chain([new]).collect::<Vec<_>>());

        let mut featured: Vec<RelationId> = self.visible().collect();
        featured.retain(|&id| {
            let name = &self.relation(id).name;
            self.categories.has_features(name) && !before.has_features(name)
        });
        for id in featured {
            if is_stated(id)
                || !self.relation(id).inputs.is_empty()
                || self.is_folded(id)
                || self.is_read_directly(id)
            {
                let message = format!(
                    "`{}` cannot gain features, since a fact, a goal or a clause has it without them",
                    self.relation(id).name
                );
                let hint = "features are one more argument, before the two positions";
                return Err(source.error(new.span, message).with_hint(hint).into());
            }
            self.succeed(id, self.relation(id).arity + 1);
        }
        for (id, old, rule) in rules {
            let is_changed = |atom: &tree::Atom| {
                before.of(&atom.name.text) != self.categories.of(&atom.name.text)
            };
            if constituents(&rule).chain([&rule.head]).any(is_changed) {
                self.remove_clause(id);
                self.add_numbered(&old.body.source, &rule, old.number.unwrap_or(0))?;
            }
        }
        Ok(())
    }

    /// Whether a relation is mentioned other than as a nonterminal of a rule.
    fn is_read_directly(&self, id: RelationId) -> bool {
        let bodies =
            self.written().map(|(.., body)| body).chain(self.goals.iter().map(|it| &it.body));
        self.written().any(|(_, clause, _)| !clause.is_rule && clause.head.relation == id)
            || bodies
                .flat_map(|body| body.mentions())
                .any(|it| it.atom.relation == id && !it.atom.is_constituent)
    }
}
