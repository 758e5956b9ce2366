//! Structures, `unify` and `feature` in an ordinary clause.
//!
//! Each becomes a template, which is unified with the values of its variables, and a test that they
//! did not clash. A variable that occurs nowhere else stays open.

use crate::check::features::Patterns;
use crate::check::program::Literal;
use crate::check::safety;
use crate::diagnostic::source::Span;
use crate::syntax::tree::{self, ExprKind};
use crate::value::Value;
use crate::value::constraint::{Constraint, Expr};
use crate::value::features::CLASH;
use crate::value::function::{Comparison, Function};

use super::{Lowered, Lowering};

impl Lowering<'_> {
    /// Whether the variables within it need not be bound.
    pub(super) fn is_description(&self, expr: &tree::Expr) -> bool {
        match &expr.kind {
            ExprKind::Call(call) => {
                call.name.text == Function::Unify.name() && !self.program.is_term(call)
            }
            kind => matches!(kind, ExprKind::Structure(_) | ExprKind::Tagged(_)),
        }
    }

    pub(super) fn description(&mut self, expr: &tree::Expr) -> Lowered<Expr> {
        let (mut patterns, span) = (Patterns::new(self.program, self.source), expr.span);
        let (result, ties) = match (&expr.kind, expr.operands()) {
            (ExprKind::Call(call), [a, b]) => {
                let has_structure =
                    [a, b].iter().any(|it| matches!(it.kind, ExprKind::Structure(_)));
                // Beside a structure, `[]` can only mean the one without features.
                let both = [a, b].map(|side| match &side.kind {
                    ExprKind::Constant(it) if has_structure && *it == Value::empty_list() => {
                        Ok(Value::no_features())
                    }
                    _ => patterns.pattern(side),
                });
                let [a, b] = both;
                (Patterns::variable(Patterns::TIE), patterns.tie([a?, b?], call.span)?.to_vec())
            }
            (ExprKind::Call(_), _) => {
                return Err(self.source.error(span, "`unify` takes 2 arguments"));
            }
            _ => (patterns.pattern(expr)?, Vec::new()),
        };
        let (mut places, mut operands) = (vec![patterns.list(vec![result], span)?], Vec::new());
        for (tag, hole) in patterns.holes.iter().enumerate() {
            let is_open = match hole.name {
                None => !hole.is_computed(),
                Some(name) if self.scope.contains_key(name) => false,
                Some(name) if self.open.insert(name.to_owned()) => true,
                Some(name) => {
                    let message = format!("the variable `{name}` is open in two structures");
                    let hint =
                        "only the places of one structure, or of one `unify`, can be made one";
                    return Err(self.source.error(hole.expr.span, message).with_hint(hint));
                }
            };
            if !is_open {
                places.push(Patterns::variable(tag));
                operands.push(self.expr(hole.expr)?);
            }
        }
        let is_literal = ties.is_empty();
        let template = patterns.list([places, ties].concat(), span)?;
        // Two sides that clash whatever their variables are make the body fail.
        let template = if is_literal { patterns.canonical(&template, span)? } else { template };
        operands.insert(0, Expr::Constant(template));
        let result = self.apply(Function::Unify, operands, &[])?;
        let result = self.unless(result, CLASH.into(), span);
        let first = vec![result, Expr::Constant(0.into())];
        self.apply(Function::Column, first, &[])
    }

    /// Explains an unbound variable that was meant to be read out of a structure.
    pub(super) fn refuse_reading(&self) -> Lowered<()> {
        let supplied = self.parts.iter().flat_map(|part| match &part.literal {
            Literal::Constraint(Constraint::Compare(
                _,
                _,
                Expr::Apply(Function::Unify, operands),
            )) => &operands[..],
            _ => &[],
        });
        let mut supplied = supplied.filter_map(Expr::as_var).peekable();
        let mut is_bound = vec![false; self.variables.len()];
        if supplied.peek().is_some() {
            safety::bind(&self.parts, &mut is_bound);
        }
        let mut unbound =
            supplied.filter(|var| !is_bound[var.index()]).map(|var| &self.variables[var.index()]);
        let Some((name, span)) = unbound.find(|(name, _)| !name.starts_with('$')) else {
            return Ok(());
        };
        let hint = format!(
            "outside a grammar rule a structure binds nothing; to read a feature, write `{name} = feature(F, name)`"
        );
        Err(self.source.error(*span, format!("the variable `{name}` is not bound")).with_hint(hint))
    }

    /// The value of an expression, where the body goes on only if that is not `none`.
    pub(super) fn unless(&mut self, expr: Expr, none: Value, span: Span) -> Expr {
        if matches!(&expr, Expr::Constant(value) if *value != none) {
            return expr;
        }
        let result = Expr::Var(self.equate(expr, span));
        self.push(Literal::Constraint(Constraint::Compare(
            Comparison::Unequal,
            result.clone(),
            Expr::Constant(none),
        )));
        result
    }
}
