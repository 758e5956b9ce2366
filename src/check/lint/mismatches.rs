//! Warns where text meets numbers: in a join, which can match nothing, and in an ordering, where
//! every text is the greater, so that it bounds no counter.

use crate::check::Analysis;
use crate::check::invention::{invention_warning, invents};
use crate::check::program::{Body, Checked, Literal, Mention};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;
use crate::syntax::one_line;
use crate::value::constraint::{Constraint, Expr, Var};
use crate::value::function::Comparison;

use super::kinds::{ColumnKinds, Kinds};

impl Checked {
    pub(super) fn mismatch(&self, body: &Body, columns: &ColumnKinds) -> Option<Diagnostic> {
        self.empty_join(body, columns).or_else(|| self.ordered_text(body, columns))
    }

    fn empty_join(&self, body: &Body, columns: &ColumnKinds) -> Option<Diagnostic> {
        let mut seen: Vec<Option<(&str, &str, usize)>> = vec![None; body.variables.len()];
        for Mention { atom, span, .. } in body.mentions() {
            let relation = self.relation(atom.relation);
            for (at, argument) in atom.arguments.iter().enumerate() {
                let noun = match columns.get(atom.relation, at) {
                    _ if relation.is_hidden => continue,
                    Kinds::NUMBER => "numbers",
                    Kinds::TEXT => "text",
                    _ => continue,
                };
                let Some(var) = argument.as_var() else { continue };
                let (first_noun, first, first_at) =
                    *seen[var.index()].get_or_insert((noun, &relation.name, at));
                if first_noun != noun {
                    let message = format!(
                        "{} can match nothing: column {} of `{first}` holds only {first_noun}, and column {} of `{}` only {noun}",
                        body.name(var).map_or("a position".to_owned(), |name| format!("`{name}`")),
                        first_at + 1,
                        at + 1,
                        relation.name,
                    );
                    let hint = "give both columns one type in `.input`, as in `id: text`";
                    return Some(body.source.warning(span, message).with_hint(hint));
                }
            }
        }
        None
    }

    /// Finds an ordering that kinds alone decide, or one such as `Age >= 18` that a stray `unknown`
    /// would meet. One that rejects the stray text, as `Age < 18` does, is fine.
    fn ordered_text(&self, body: &Body, columns: &ColumnKinds) -> Option<Diagnostic> {
        let mut kinds = None;
        body.all_parts().into_iter().find_map(|part| {
            let (lesser, greater) = ordering(&part.literal)?;
            let kinds = kinds.get_or_insert_with(|| self.variable_kinds(body, columns));
            let is_constant = |expr: &Expr| matches!(expr, Expr::Constant(_));
            let (text, number) = match (kinds.of(lesser), kinds.of(greater)) {
                _ if is_constant(lesser) && is_constant(greater) => return None,
                (Kinds::NUMBER, Kinds::TEXT) => (greater, lesser),
                (Kinds::TEXT, Kinds::NUMBER) => (lesser, greater),
                (Kinds::NUMBER, Kinds::BOTH)
                    if is_constant(lesser) || !is_sifted(body, greater) =>
                {
                    (greater, lesser)
                }
                _ => return None,
            };
            let number = match number {
                Expr::Constant(value) => value.to_string(),
                _ => "any number".to_owned(),
            };
            let (subject, hint) = match (text, text.as_var().and_then(|var| body.name(var))) {
                // `X < ""` is how a body tests for a number.
                (Expr::Constant(value), _) if value.as_text() == Some("") => return None,
                (Expr::Constant(value), _) => {
                    (format!("{value} is"), "write a number without quotes")
                }
                (_, Some(name)) => (
                    format!("`{name}` may be"),
                    "to find such cells, give the column a type in `.input`, as in `age: number`",
                ),
                _ => (
                    format!("a side of `{}` may be", one_line(body.source.slice(part.span))),
                    "`to_number` gives the number that a text spells",
                ),
            };
            let message = format!("{subject} text, and all text is greater than {number}");
            Some(body.source.warning(part.span, message).with_hint(hint))
        })
    }

    /// Counts among the inventing clauses each counter whose bound may be text, and warns of it.
    pub(crate) fn distrust_text_bounds(
        &self,
        analysis: &mut Analysis,
        stated: &ColumnKinds,
    ) -> Vec<Diagnostic> {
        if analysis.counters.is_empty() {
            return Vec::new();
        }
        let (columns, mut warnings) = (self.derived_kinds(stated), Vec::new());
        for (id, recursive) in &analysis.counters {
            let Some(clause) = self.clauses.get(id) else { continue };
            let body = self.written_body(*id);
            let kinds = self.variable_kinds(body, &columns);
            let invents = |may_be_text: &dyn Fn(&Expr) -> bool| {
                invents(clause, body, |relation| recursive.contains(&relation), may_be_text)
            };
            let may_be_text = |bound: &Expr| matches!(kinds.of(bound), Kinds::TEXT | Kinds::BOTH);
            analysis.inventing.extend(invents(&may_be_text).map(|_| *id));
            if let Some(span) = invents(&|bound| may_be_text(bound) && !is_sifted(body, bound))
                && warnings.len() < limits::ERRORS
            {
                let hint = "its bound may be text, which is greater than every number, so the limit on rounds applies";
                warnings.push(invention_warning(clause, span).with_hint(hint));
            }
        }
        analysis.warnings.extend_from_slice(&warnings);
        warnings
    }
}

/// The lesser and the greater side of an ordering.
fn ordering(literal: &Literal) -> Option<(&Expr, &Expr)> {
    let Literal::Constraint(Constraint::Compare(comparison, left, right)) = literal else {
        return None;
    };
    match comparison {
        Comparison::Less | Comparison::AtMost => Some((left, right)),
        Comparison::Greater | Comparison::AtLeast => Some((right, left)),
        Comparison::Equal | Comparison::Unequal => None,
    }
}

/// Whether the body takes care of text in a variable, as with `A != unknown` or `A < 100`.
fn is_sifted(body: &Body, expr: &Expr) -> bool {
    let is_constant = |other: &Expr| matches!(other, Expr::Constant(_));
    let is_text = |other: &Expr| matches!(other, Expr::Constant(it) if it.as_text().is_some());
    let is_it = |var: Var| expr.as_var() == Some(var);
    body.all_parts().iter().any(|part| match &part.literal {
        Literal::Constraint(Constraint::Compare(Comparison::Unequal, a, b)) => {
            (a == expr && is_text(b)) || (b == expr && is_text(a))
        }
        Literal::Constraint(Constraint::In(element, _) | Constraint::NotIn(element, _)) => {
            element == expr
        }
        Literal::Lookup(lookup) => {
            lookup.result().is_none() && lookup.keys.iter().copied().any(is_it)
        }
        other => {
            ordering(other).is_some_and(|(lesser, greater)| lesser == expr && is_constant(greater))
        }
    })
}
