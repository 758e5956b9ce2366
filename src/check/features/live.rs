//! A new rule may give a nonterminal features or open one of its columns. The rules that mention it
//! are then checked again, under their old numbers.

use std::sync::Arc;

use crate::check::program::{Atom, Checked, Clause, ClauseId, Part, RelationId};
use crate::diagnostic::Error;
use crate::diagnostic::source::Source;
use crate::syntax::tree::{self, ExprKind, Factor, LiteralKind};
use crate::value::constraint::{Expr, Var};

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
        let rules = self.clauses.iter().filter(|(_, it)| it.is_rule).map(|(&id, it)| {
            (id, it.clone(), it.rule.clone().unwrap_or_else(|| self.tree_of(it).into()))
        });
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

    /// A rule of atoms alone, as it was written.
    fn tree_of(&self, rule: &Clause) -> tree::Clause {
        let name = |text: &str, span| tree::Name { text: text.to_owned(), span };
        let variable = |var: Var| &rule.body.variables[var.index()];
        let atom = |atom: &Atom, span| {
            let arguments = atom.arguments.iter().filter_map(|argument| match argument {
                Expr::Constant(value) => Some(ExprKind::Constant(value.clone())),
                other => other.as_var().map(|var| ExprKind::Name(variable(var).clone())),
            });
            let arguments = arguments.map(|kind| tree::Expr { kind, span }).collect();
            tree::Atom { name: name(&self.relation(atom.relation).name, span), arguments, span }
        };
        let body = rule.body.atoms().zip(&rule.body.parts).map(|(it, &Part { span, .. })| {
            let kind = if it.is_constituent { LiteralKind::Constituent } else { LiteralKind::Atom };
            tree::Literal { kind: kind(atom(it, span)), span }
        });
        tree::Clause {
            label: rule.label.as_ref().map(|label| name(label, rule.span)),
            factor: rule.factor.map_or(Factor::Constant(rule.weight), |var| {
                Factor::Variable(name(variable(var), rule.span), rule.measure)
            }),
            head: atom(&rule.head, rule.span),
            body: body.collect(),
            using: rule.body.using.clone(),
            is_rule: true,
            span: rule.span,
            text: rule.text.clone(),
        }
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
