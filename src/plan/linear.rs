//! The linear comparisons that narrow a range before it is enumerated.
//!
//! Narrowing only skips members that a constraint would reject; the constraint is still tested.

use crate::value::Value;
use crate::value::constraint::{Constraint, Expr, Members, Substitution, Var};
use crate::value::function::{Comparison, Function};
use crate::value::schema::Domain;

/// How many definitions such as `Y = 2 * X` are followed within one comparison.
const DEFINITIONS_FOLLOWED: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Narrowing {
    /// The least and greatest value of each unbound integer variable; the first is the one to
    /// enumerate.
    pub(crate) ranges: Vec<[Expr; 2]>,
    pub(crate) comparisons: Vec<(Linear, Comparison)>,
}

/// A sum, to be compared with 0. Its expressions are over bound variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Linear {
    /// A variable's place among the ranges, and a coefficient. A place may occur more than once.
    pub(crate) terms: Vec<(usize, Expr)>,
    /// The rest: each a coefficient and an expression.
    pub(crate) rest: Vec<(Expr, Expr)>,
}

fn int(int: i64) -> Expr {
    Expr::Constant(Value::from(int))
}

fn times(a: &Expr, b: &Expr) -> Expr {
    let as_int = |expr: &Expr| if let Expr::Constant(value) = expr { value.as_int() } else { None };
    match (as_int(a), as_int(b)) {
        (Some(1), _) => b.clone(),
        (Some(a), Some(b)) if a.checked_mul(b).is_some() => int(a * b),
        _ => Expr::Apply(Function::Multiply, vec![a.clone(), b.clone()]),
    }
}

fn ends(members: &Members) -> Option<[Expr; 2]> {
    match members {
        Members::Range(ends) => Some((**ends).clone()),
        Members::List(_) | Members::Of(_) => None,
        Members::Fixed(domain) => match &**domain {
            Domain::Range(low, high) => Some([int(*low), int(*high)]),
            Domain::Set(values) if values.iter().all(|value| value.as_int().is_some()) => Some([
                Expr::Constant(values.first()?.clone()),
                Expr::Constant(values.last()?.clone()),
            ]),
            Domain::Set(_) => None,
        },
    }
}

struct Linearising<'a> {
    is_bound: &'a dyn Fn(Var) -> bool,
    pending: &'a [Constraint],
    ranged: Vec<Var>,
    budget: usize,
}

impl Linearising<'_> {
    fn is_known(&self, expr: &Expr) -> bool {
        expr.vars().into_iter().all(self.is_bound)
    }

    /// Adds `scale * expr` to the sum, or fails if that is not linear in the ranged variables.
    fn add(&mut self, sum: &mut Linear, scale: &Expr, expr: &Expr) -> Option<()> {
        if self.is_known(expr) {
            sum.rest.push((scale.clone(), expr.clone()));
            return Some(());
        }
        let negated = times(&int(-1), scale);
        match expr {
            Expr::Var(var) => match self.ranged.iter().position(|ranged| ranged == var) {
                Some(place) => sum.terms.push((place, scale.clone())),
                None => {
                    self.budget = self.budget.checked_sub(1)?;
                    let (_, definition) = self
                        .pending
                        .iter()
                        .find_map(|constraint| constraint.defines(|other| other != *var))?;
                    self.add(sum, scale, definition)?;
                }
            },
            Expr::Apply(function, operands) => match (function, operands.as_slice()) {
                (Function::Negate, [a]) => self.add(sum, &negated, a)?,
                (Function::Add | Function::Subtract, [a, b]) => {
                    self.add(sum, scale, a)?;
                    self.add(sum, if *function == Function::Add { scale } else { &negated }, b)?;
                }
                (Function::Multiply, [a, b]) if self.is_known(a) => {
                    self.add(sum, &times(scale, a), b)?
                }
                (Function::Multiply, [a, b]) if self.is_known(b) => {
                    self.add(sum, &times(scale, b), a)?
                }
                _ => return None,
            },
            Expr::Constant(_) => return None,
        }
        Some(())
    }

    fn difference(&mut self, left: &Expr, right: &Expr) -> Option<Linear> {
        let mut sum = Linear::default();
        self.budget = DEFINITIONS_FOLLOWED;
        self.add(&mut sum, &int(1), left)?;
        self.add(&mut sum, &int(-1), right)?;
        Some(sum)
    }
}

impl Narrowing {
    /// What the `pending` constraints say about `var`, which is about to range over `members`.
    pub(super) fn new(
        var: Var,
        members: &Members,
        pending: &[Constraint],
        is_bound: &dyn Fn(Var) -> bool,
    ) -> Narrowing {
        let Some(own) = ends(members) else { return Narrowing::default() };
        let mut ranges = vec![own];
        let mut sums = Linearising { is_bound, pending, ranged: vec![var], budget: 0 };
        for (other, members) in
            pending.iter().filter_map(|constraint| constraint.enumerates(is_bound))
        {
            if let Some(ends) = ends(members).filter(|_| !sums.ranged.contains(&other)) {
                sums.ranged.push(other);
                ranges.push(ends);
            }
        }
        let mut comparisons = Vec::new();
        for constraint in pending {
            match constraint {
                Constraint::Compare(Comparison::Unequal, ..) | Constraint::NotIn(..) => {}
                Constraint::Compare(comparison, left, right) => {
                    comparisons.extend(sums.difference(left, right).map(|sum| (sum, *comparison)))
                }
                Constraint::In(element, members) => {
                    for (end, comparison) in ends(members)
                        .into_iter()
                        .flatten()
                        .zip([Comparison::AtLeast, Comparison::AtMost])
                    {
                        comparisons
                            .extend(sums.difference(element, &end).map(|sum| (sum, comparison)));
                    }
                }
            }
        }
        if comparisons.iter().any(|(sum, _)| sum.terms.iter().any(|&(place, _)| place == 0)) {
            Narrowing { ranges, comparisons }
        } else {
            Narrowing::default()
        }
    }

    pub(super) fn substitute(&self, with: Substitution<'_>) -> Narrowing {
        let ranges = self
            .ranges
            .iter()
            .map(|[low, high]| [low.substitute(with), high.substitute(with)])
            .collect();
        let comparisons = self.comparisons.iter().map(|(sum, comparison)| {
            let terms =
                sum.terms.iter().map(|(place, scale)| (*place, scale.substitute(with))).collect();
            let rest = sum
                .rest
                .iter()
                .map(|(scale, expr)| (scale.substitute(with), expr.substitute(with)))
                .collect();
            (Linear { terms, rest }, *comparison)
        });
        Narrowing { comparisons: comparisons.collect(), ranges }
    }
}
