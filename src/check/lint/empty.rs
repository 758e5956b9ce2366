//! Warns of a relation that is read but never given a tuple, which is most often a misspelling.

use crate::check::program::{Checked, Relation, RelationId};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;

impl Checked {
    /// Warns of each relation, from number `first` on, that nothing gives a tuple to.
    pub(crate) fn empty_relations(
        &self,
        first: usize,
        is_stated: impl Fn(RelationId) -> bool,
    ) -> Vec<Diagnostic> {
        let mut is_defined = vec![false; self.relations.len()];
        let heads = self.clauses.values().map(|clause| clause.head.relation);
        for id in heads.chain(self.facts.iter().map(|fact| fact.relation)).chain(self.words()) {
            is_defined[id.index()] = true;
        }
        let is_defined = |id: RelationId| {
            is_defined[id.index()] || !self.relation(id).inputs.is_empty() || is_stated(id)
        };
        let empty = self.visible().filter(|&id| id.index() >= first && !is_defined(id));
        empty
            .take(limits::ERRORS)
            .map(|id| {
                let Relation { name, first_use: (source, span), .. } = self.relation(id);
                let known =
                    self.visible().filter(|&id| is_defined(id)).map(|id| &*self.relation(id).name);
                source
                    .warning(
                        *span,
                        format!("`{name}` has no facts, clauses or `.input`, so it is empty"),
                    )
                    .with_hint(format!(
                        "if only updates fill it, declare `.input {name}(...) from none.`"
                    ))
                    .suggesting(name, known)
            })
            .collect()
    }
}
