//! Constraints over numbered variables, as checked programs and plans both hold them.

use std::sync::Arc;

use crate::id::id;
use crate::value::Value;
use crate::value::function::{Comparison, Function};
use crate::value::schema::Domain;

id! {
    /// A variable of one clause, or a register of one step of a plan.
    Var
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expr {
    Var(Var),
    Constant(Value),
    Apply(Function, Vec<Expr>),
}

/// The right side of `in`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Members {
    Fixed(Arc<Domain>),
    /// The two ends.
    Range(Box<[Expr; 2]>),
    List(Vec<Expr>),
    /// The members of a value that is a list.
    Of(Expr),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constraint {
    Compare(Comparison, Expr, Expr),
    In(Expr, Members),
    NotIn(Expr, Members),
}

/// What replaces each variable.
pub(crate) type Substitution<'a> = &'a mut dyn FnMut(Var) -> Expr;

impl Expr {
    pub(crate) fn as_var(&self) -> Option<Var> {
        match self {
            Expr::Var(var) => Some(*var),
            _ => None,
        }
    }

    fn collect(&self, vars: &mut Vec<Var>) {
        match self {
            Expr::Var(var) => vars.push(*var),
            Expr::Constant(_) => {}
            Expr::Apply(_, operands) => operands.iter().for_each(|operand| operand.collect(vars)),
        }
    }

    pub(crate) fn vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.collect(&mut vars);
        vars
    }

    /// Whether evaluating it can be an error.
    pub(crate) fn can_fail(&self) -> bool {
        matches!(self, Expr::Apply(..))
    }

    pub(crate) fn substitute(&self, with: Substitution<'_>) -> Expr {
        match self {
            Expr::Var(var) => with(*var),
            Expr::Constant(_) => self.clone(),
            Expr::Apply(function, operands) => Expr::Apply(
                *function,
                operands.iter().map(|operand| operand.substitute(with)).collect(),
            ),
        }
    }

    pub(crate) fn spell(&self, name: &dyn Fn(Var) -> String) -> String {
        match self {
            Expr::Var(var) => name(*var),
            Expr::Constant(value) => value.to_string(),
            Expr::Apply(function, operands) => {
                let operand = |operand: &Expr| match operand {
                    Expr::Apply(inner, _) if inner.is_infix() && function.is_infix() => {
                        format!("({})", operand.spell(name))
                    }
                    _ => operand.spell(name),
                };
                function.spell(&operands.iter().map(operand).collect::<Vec<String>>())
            }
        }
    }
}

pub(crate) fn spell_all(exprs: &[Expr], name: &dyn Fn(Var) -> String) -> String {
    exprs.iter().map(|expr| expr.spell(name)).collect::<Vec<String>>().join(", ")
}

impl Members {
    pub(crate) fn exprs(&self) -> &[Expr] {
        match self {
            Members::Fixed(_) => &[],
            Members::Range(ends) => &ends[..],
            Members::List(exprs) => exprs,
            Members::Of(list) => std::slice::from_ref(list),
        }
    }

    /// The ends of a range fail unless they are integers, and a list unless it is one.
    pub(crate) fn can_fail(&self) -> bool {
        matches!(self, Members::Range(_) | Members::Of(_))
            || self.exprs().iter().any(Expr::can_fail)
    }

    pub(crate) fn vars(&self) -> Vec<Var> {
        self.exprs().iter().flat_map(Expr::vars).collect()
    }

    pub(crate) fn substitute(&self, with: Substitution<'_>) -> Members {
        match self {
            Members::Fixed(_) => self.clone(),
            Members::Of(list) => Members::Of(list.substitute(with)),
            Members::Range(ends) => {
                Members::Range(Box::new([ends[0].substitute(with), ends[1].substitute(with)]))
            }
            Members::List(exprs) => {
                Members::List(exprs.iter().map(|expr| expr.substitute(with)).collect())
            }
        }
    }

    pub(crate) fn spell(&self, name: &dyn Fn(Var) -> String) -> String {
        match self {
            Members::Fixed(domain) => match &**domain {
                Domain::Range(low, high) => format!("{low}..{high}"),
                Domain::Set(values) => {
                    format!(
                        "{{{}}}",
                        values.iter().map(Value::to_string).collect::<Vec<String>>().join(", ")
                    )
                }
            },
            Members::Range(ends) => format!("{}..{}", ends[0].spell(name), ends[1].spell(name)),
            Members::Of(list) => list.spell(name),
            Members::List(exprs) => format!("{{{}}}", spell_all(exprs, name)),
        }
    }
}

impl Constraint {
    pub(crate) fn equal(var: Var, expr: Expr) -> Constraint {
        Constraint::Compare(Comparison::Equal, Expr::Var(var), expr)
    }

    pub(crate) fn vars(&self) -> Vec<Var> {
        match self {
            Constraint::Compare(_, left, right) => [left.vars(), right.vars()].concat(),
            Constraint::In(element, members) | Constraint::NotIn(element, members) => {
                [element.vars(), members.vars()].concat()
            }
        }
    }

    pub(crate) fn can_fail(&self) -> bool {
        match self {
            Constraint::Compare(_, left, right) => left.can_fail() || right.can_fail(),
            Constraint::In(element, members) | Constraint::NotIn(element, members) => {
                element.can_fail() || members.can_fail()
            }
        }
    }

    /// The unbound variable that this equates with an expression over bound ones.
    pub(crate) fn defines(&self, is_bound: impl Fn(Var) -> bool) -> Option<(Var, &Expr)> {
        let Constraint::Compare(Comparison::Equal, left, right) = self else { return None };
        [(left, right), (right, left)].into_iter().find_map(|(side, other)| {
            let var = side.as_var().filter(|&var| !is_bound(var))?;
            other.vars().into_iter().all(&is_bound).then_some((var, other))
        })
    }

    /// The unbound variable whose members this lists in terms of bound ones.
    pub(crate) fn enumerates(&self, is_bound: impl Fn(Var) -> bool) -> Option<(Var, &Members)> {
        let Constraint::In(Expr::Var(var), members) = self else { return None };
        (!is_bound(*var) && members.vars().into_iter().all(is_bound)).then_some((*var, members))
    }

    pub(crate) fn substitute(&self, with: Substitution<'_>) -> Constraint {
        match self {
            Constraint::Compare(comparison, left, right) => {
                Constraint::Compare(*comparison, left.substitute(with), right.substitute(with))
            }
            Constraint::In(element, members) => {
                Constraint::In(element.substitute(with), members.substitute(with))
            }
            Constraint::NotIn(element, members) => {
                Constraint::NotIn(element.substitute(with), members.substitute(with))
            }
        }
    }

    pub(crate) fn spell(&self, name: &dyn Fn(Var) -> String) -> String {
        match self {
            Constraint::Compare(comparison, left, right) => {
                format!("{} {} {}", left.spell(name), comparison.symbol(), right.spell(name))
            }
            Constraint::In(element, members) => {
                format!("{} in {}", element.spell(name), members.spell(name))
            }
            Constraint::NotIn(element, members) => {
                format!("{} not in {}", element.spell(name), members.spell(name))
            }
        }
    }
}
