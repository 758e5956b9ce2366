//! Removes the equations between variables and constants from a body, by substitution, so that
//! they become join keys and selections.

use rustc_hash::FxHashMap;

use crate::check::program::{Literal, Part};
use crate::value::constraint::{Constraint, Expr, Var};
use crate::value::function::Comparison;

/// What each eliminated variable stands for.
#[derive(Default)]
pub(super) struct Unifier(FxHashMap<Var, Expr>);

impl Unifier {
    /// The substitution for `parts`, and their remaining constraints with it applied.
    pub(super) fn solve(parts: &[Part]) -> (Unifier, Vec<Constraint>) {
        // The result of a lookup may be a fault, which must reach a test and not a join key.
        let is_result = |var: Var| {
            parts.iter().any(|part| matches!(&part.literal, Literal::Lookup(lookup) if lookup.result() == Some(var)))
        };
        let mut unifier = Unifier::default();
        let mut remaining: Vec<&Constraint> = Vec::new();
        for part in parts {
            let Literal::Constraint(constraint) = &part.literal else { continue };
            let Constraint::Compare(Comparison::Equal, left, right) = constraint else {
                remaining.push(constraint);
                continue;
            };
            match (unifier.expr(left), unifier.expr(right)) {
                (Expr::Var(a), Expr::Var(b)) if a == b => {}
                (Expr::Var(a), Expr::Var(b)) if !is_result(a) && !is_result(b) => {
                    drop(unifier.0.insert(a.max(b), Expr::Var(a.min(b))))
                }
                (Expr::Var(var), constant @ Expr::Constant(_))
                | (constant @ Expr::Constant(_), Expr::Var(var))
                    if !is_result(var) =>
                {
                    unifier.0.insert(var, constant);
                }
                _ => remaining.push(constraint),
            }
        }
        let remaining = remaining
            .into_iter()
            .map(|constraint| constraint.substitute(&mut |var| unifier.var(var)))
            .collect();
        (unifier, remaining)
    }

    pub(super) fn var(&self, mut var: Var) -> Expr {
        loop {
            match self.0.get(&var) {
                None => return Expr::Var(var),
                Some(Expr::Var(next)) => var = *next,
                Some(constant) => return constant.clone(),
            }
        }
    }

    pub(super) fn expr(&self, expr: &Expr) -> Expr {
        expr.substitute(&mut |var| self.var(var))
    }
}
