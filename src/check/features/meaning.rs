//! Generation from a meaning needs only the phrases whose meanings are parts of it, provided that no
//! rule throws a meaning away. Shieber calls such a grammar semantically monotonic.

use std::sync::Arc;

use crate::check::program::{Checked, Literal, Part};
use crate::syntax::tree::{self, ExprKind};
use crate::value::Value;
use crate::value::constraint::{Constraint, Expr};
use crate::value::function::{Comparison, Function, truth};

use super::Symbol;
use super::openness::constituents;

impl Checked {
    /// The program in which each term of a rule's head must unify with a part of the symbol, unless
    /// some rule takes terms of its name apart. `None` if the symbol has no term.
    pub(crate) fn towards(&self, symbol: &Symbol) -> Option<Checked> {
        let wanted =
            Value::list(symbol.template.terms(|_| true).into_iter().map(Value::alone)).ok()?;
        wanted.as_list()?.next()?;
        let mut wrappers: Vec<Value> = Vec::new();
        for atom in self.clauses.values().filter_map(|it| it.rule.as_deref()).flat_map(constituents)
        {
            tree::walk(&atom.arguments, &[], drop, |expr| {
                if let ExprKind::Call(call) = &expr.kind {
                    wrappers.push(call.name.text.as_str().into());
                }
            });
        }
        let (mut program, wrappers) = (self.clone(), Value::list(wrappers).ok()?);
        for clause in program.clauses.values_mut().filter(|clause| clause.is_rule) {
            let clause = Arc::make_mut(clause);
            let columns = &clause.head.arguments[..clause.head.arguments.len() - 2];
            clause.body.parts.extend(columns.iter().filter(|it| it.as_var().is_some()).map(
                |column| {
                    let operands = vec![
                        column.clone(),
                        Expr::Constant(wanted.clone()),
                        Expr::Constant(wrappers.clone()),
                    ];
                    let test = Constraint::Compare(
                        Comparison::Equal,
                        Expr::Apply(Function::IsWanted, operands),
                        Expr::Constant(truth(true)),
                    );
                    Part { literal: Literal::Constraint(test), span: clause.span }
                },
            ));
        }
        Some(program)
    }
}
