//! A nonterminal that is asked for, with what its arguments and features must unify with.

use crate::check::program::{Checked, RelationId};
use crate::diagnostic::source::Source;
use crate::diagnostic::{Diagnostic, Error};
use crate::syntax::tree::Atom;
use crate::value::Value;
use crate::value::features::CLASH;
use crate::value::function::Function;

use super::pattern::Patterns;

#[derive(Clone, Debug)]
pub(crate) struct Symbol {
    pub(crate) relation: RelationId,
    pub(super) template: Value,
}

impl Symbol {
    /// Whether it unifies with a tuple's columns before the positions.
    pub(crate) fn admits(&self, columns: Vec<Value>) -> bool {
        let operands = [self.template.clone(), Value::empty_list()].into_iter().chain(columns);
        Function::Match.apply(&operands.collect::<Vec<Value>>()) != Ok(CLASH.into())
    }
}

impl Checked {
    pub(crate) fn start_symbol(&self, start: RelationId) -> Result<Symbol, Error> {
        self.symbol(&self.source, start, self.start_pattern.as_deref())
    }

    /// A nonterminal as written, with no positions. What it leaves out may be anything.
    pub(crate) fn symbol(
        &self,
        source: &Source,
        relation: RelationId,
        written: Option<&Atom>,
    ) -> Result<Symbol, Error> {
        let (name, span) =
            (&self.relation(relation).name, written.map(|it| it.span).unwrap_or_default());
        let category = self.categories.of(name);
        let count = self.relation(relation).arity - 2 - usize::from(category.has_features);
        let (arguments, features) = match written.map_or(&[][..], |atom| &atom.arguments) {
            [before @ .., last] if last.is_carried() => (before, Some(last)),
            all => (all, None),
        };
        if ![0, count].contains(&arguments.len()) {
            let noun = if count == 1 { "argument" } else { "arguments" };
            let message = format!("`{name}` has {count} {noun}, not {}", arguments.len());
            return Err(source.error(span, message).into());
        }
        let mut patterns = Patterns::new(self, source);
        let columns = (0..count)
            .map(|at| arguments.get(at).map_or(Ok(Value::open()), |it| patterns.pattern(it)));
        let mut columns: Vec<Value> = columns.collect::<Result<_, Diagnostic>>()?;
        if category.has_features {
            columns.push(features.map_or(Ok(Value::no_features()), |it| patterns.pattern(it))?);
        }
        if let Some(hole) = patterns.holes.iter().find(|hole| hole.is_computed()) {
            let error = source.error(hole.expr.span, "a symbol holds only values and variables");
            return Err(error.with_hint("a term needs its `.term` in the grammar").into());
        }
        columns.splice(..0, [Value::empty_list(), Value::empty_list()]);
        let template = patterns.canonical(&patterns.list(columns, span)?, span)?;
        Ok(Symbol { relation, template })
    }
}
