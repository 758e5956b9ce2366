//! `.merge` and `.top`, and the flag that overrides the first.

use crate::diagnostic::Error;
use crate::syntax::tree::{ExprKind, Statement, is_variable};
use crate::value::merge::{Merge, Top};

use super::program::{Checked, RelationId};

impl Checked {
    /// `merged` holds the relations that an earlier `.merge` has named.
    pub(super) fn declare_merging(
        &mut self,
        statement: &Statement,
        merged: &mut Vec<RelationId>,
    ) -> Result<(), Error> {
        let source = self.source.clone();
        let (directive, name, is_repeated) = match statement {
            Statement::Merge(name, merge) => {
                let id = self
                    .set_merge(&name.text, *merge)
                    .map_err(|it| it.at(source.place(name.span)))?;
                merged.push(id);
                ("merge", name, merged[..merged.len() - 1].contains(&id))
            }
            Statement::Top(count, atom) => {
                let id = self.resolve(&source, &atom.name, atom.arguments.len())?;
                let (mut key, mut names) = (Vec::new(), Vec::new());
                for (at, argument) in atom.arguments.iter().enumerate() {
                    match &argument.kind {
                        ExprKind::Name(name) if name.starts_with('_') => {}
                        ExprKind::Name(name) if is_variable(name) && !names.contains(&name) => {
                            key.push(at);
                            names.push(name);
                        }
                        _ => {
                            let message = "an argument of `.top` is `_`, or a variable of its own";
                            let hint =
                                "`.top 3 suggest(User, _).` keeps three tuples for each user";
                            return Err(source
                                .error(argument.span, message)
                                .with_hint(hint)
                                .into());
                        }
                    }
                }
                let top = &mut self.relations[id.index()].merging.top;
                ("top", &atom.name, top.replace(Top { count: *count, key }).is_some())
            }
            _ => return Ok(()),
        };
        if is_repeated {
            let message = format!("`.{directive}` is given twice for `{}`", name.text);
            return Err(source.error(name.span, message).into());
        }
        Ok(())
    }

    pub(crate) fn set_merge(
        &mut self,
        relation: &str,
        merge: Merge,
    ) -> Result<RelationId, crate::diagnostic::Diagnostic> {
        let id = self.find_relation(relation)?;
        self.relations[id.index()].merging.merge = merge;
        Ok(id)
    }

    /// Whether a relation has `.merge` or `.top`, so that it reads only what is complete.
    pub(crate) fn is_folded(&self, relation: RelationId) -> bool {
        self.relation(relation).merging.is_folded()
    }
}
