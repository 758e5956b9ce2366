//! Finds the recursive clauses that may make new values for ever.
//!
//! A value is *fed back* if only recursive atoms bind it, and *invented* if it is computed from
//! one that is fed back or invented. A clause that puts no invented value in its head draws on a
//! finite set of values, so its recursion ends.

use crate::constraint::{Constraint, Expr, Members, Var};
use crate::function::{Comparison, Function};
use crate::source::Span;

use super::program::{Clause, Literal, Lookup, Reading, RelationId};
use crate::aggregate::Aggregate;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Supply {
    Finite,
    FedBack,
    Invented,
    Unbound,
}

struct Supplies<'a> {
    of: Vec<Supply>,
    constraints: Vec<&'a Constraint>,
}

/// The part of the clause that computes an unbounded value of its head, if there is one.
pub(super) fn invents(clause: &Clause, is_recursive: impl Fn(RelationId) -> bool) -> Option<Span> {
    let parts = &clause.body.parts;
    let constraints = parts.iter().filter_map(|part| match &part.literal {
        Literal::Constraint(constraint) => Some(constraint),
        _ => None,
    });
    let mut supplies = Supplies {
        of: vec![Supply::Unbound; clause.body.variables.len()],
        constraints: constraints.collect(),
    };
    let mut sources = vec![clause.span; supplies.of.len()];
    loop {
        let mut improved = false;
        for part in parts {
            let offers: Vec<(Var, Supply)> = match &part.literal {
                Literal::Atom(atom) if is_recursive(atom.relation) => {
                    atom.vars().map(|var| (var, Supply::FedBack)).collect()
                }
                Literal::Atom(atom) => atom.vars().map(|var| (var, Supply::Finite)).collect(),
                Literal::Constraint(constraint) => supplies.offered_by(constraint),
                Literal::Lookup(lookup) => lookup
                    .result()
                    .map(|result| (result, supplies.of_lookup(lookup)))
                    .into_iter()
                    .collect(),
            };
            for (var, supply) in offers {
                if supply < supplies.of[var.index()] {
                    (supplies.of[var.index()], sources[var.index()], improved) =
                        (supply, part.span, true);
                }
            }
        }
        if !improved {
            let invented =
                clause.head.vars().find(|var| supplies.of[var.index()] >= Supply::Invented);
            return invented.map(|var| sources[var.index()]);
        }
    }
}

fn computed(from: impl Iterator<Item = Supply>) -> Supply {
    match from.max().unwrap_or(Supply::Finite) {
        Supply::FedBack => Supply::Invented,
        other => other,
    }
}

impl Supplies<'_> {
    fn of_expr(&self, expr: &Expr) -> Supply {
        match expr {
            Expr::Var(var) => self.of[var.index()],
            Expr::Constant(_) => Supply::Finite,
            Expr::Apply(function, operands) => {
                let supplies = || operands.iter().map(|operand| self.of_expr(operand));
                match function {
                    Function::Min | Function::Max => supplies().max().unwrap_or(Supply::Finite),
                    Function::Modulo => computed(supplies().skip(1)),
                    _ if function.is_test() => Supply::Finite,
                    _ => computed(supplies()),
                }
            }
        }
    }

    /// An aggregate can compute with its keys only in a constraint or as its value.
    fn of_lookup(&self, lookup: &Lookup) -> Supply {
        let Reading::Aggregate { function, parts, .. } = &lookup.reading else {
            return Supply::Finite;
        };
        let is_joined = |key: &Var| {
            parts.iter().any(|part| matches!(&part.literal, Literal::Atom(atom) if atom.vars().any(|var| var == *key)))
        };
        if *function == Aggregate::Count && !lookup.has_open_range() {
            return Supply::Finite;
        }
        computed(lookup.keys.iter().filter(|key| !is_joined(key)).map(|key| self.of[key.index()]))
    }

    fn offered_by(&self, constraint: &Constraint) -> Vec<(Var, Supply)> {
        match constraint {
            Constraint::Compare(Comparison::Equal, left, right) => [(left, right), (right, left)]
                .into_iter()
                .filter_map(|(side, other)| {
                    let supply = if self.is_bounded_count(side, other) {
                        Supply::Finite
                    } else {
                        self.of_expr(other)
                    };
                    Some((side.as_var()?, supply))
                })
                .collect(),
            Constraint::In(Expr::Var(var), members) => {
                let supplies = members.exprs().iter().map(|expr| self.of_expr(expr));
                let supply = match members {
                    Members::Range(_) => computed(supplies),
                    _ => supplies.max().unwrap_or(Supply::Finite),
                };
                vec![(*var, supply)]
            }
            _ => Vec::new(),
        }
    }

    /// Whether `result` is a variable plus or minus a constant, moving towards a finite bound.
    fn is_bounded_count(&self, result: &Expr, step: &Expr) -> bool {
        let Expr::Apply(function @ (Function::Add | Function::Subtract), operands) = step else {
            return false;
        };
        let (counter, by) = match (operands.as_slice(), function) {
            ([counter @ Expr::Var(_), Expr::Constant(by)], _)
            | ([Expr::Constant(by), counter @ Expr::Var(_)], Function::Add) => (counter, by),
            _ => return false,
        };
        let rises = by.as_number().is_some_and(|by| (by > 0.0) == (*function == Function::Add));
        let stops = if rises {
            [Comparison::Less, Comparison::AtMost]
        } else {
            [Comparison::Greater, Comparison::AtLeast]
        };
        let is_bound = |comparison: Comparison, side: &Expr, bound: &Expr| {
            stops.contains(&comparison)
                && [result, counter, step].contains(&side)
                && self.of_expr(bound) == Supply::Finite
                // Every number is less than every text, so a text bounds nothing.
                && !matches!(bound, Expr::Constant(value) if value.as_text().is_some())
        };
        self.of_expr(counter) <= Supply::FedBack
            && self.constraints.iter().any(|constraint| match constraint {
                Constraint::Compare(comparison, left, right) => {
                    is_bound(*comparison, left, right)
                        || is_bound(comparison.flipped(), right, left)
                }
                _ => false,
            })
    }
}
