//! The inequalities between two atoms, each split into one half for each atom.
//!
//! An index is sorted by its atom's halves, so a join can seek the rows that may pass. The
//! comparison itself is still tested, so a half may err on the side of passing.

use ordered_float::OrderedFloat;

use crate::value::constraint::{Constraint, Expr, Members, Substitution, Var};
use crate::value::function::{Comparison, Function};

/// How many definitions such as `Gap = U - T` are followed within one comparison.
const DEFINITIONS_FOLLOWED: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bound {
    pub(crate) half: Half,
    /// Unless these are integers, the comparison fails whatever the other half is.
    pub(crate) integers: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Half {
    /// A value that is at most the other half's, or less if strictly.
    Lesser(Expr, bool),
    Greater(Expr),
    /// A sum that, with the other half's, is at most 0 but for rounding. No partial result of the
    /// comparison as written is more than `reach` times the terms' magnitudes.
    Sum {
        terms: Vec<(OrderedFloat<f64>, Expr)>,
        reach: OrderedFloat<f64>,
        is_first: bool,
    },
}

impl Bound {
    pub(crate) fn substitute(&self, with: Substitution<'_>) -> Bound {
        let half = match &self.half {
            Half::Lesser(expr, is_strict) => Half::Lesser(expr.substitute(with), *is_strict),
            Half::Greater(expr) => Half::Greater(expr.substitute(with)),
            Half::Sum { terms, reach, is_first } => {
                let terms = terms.iter().map(|(scale, expr)| (*scale, expr.substitute(with)));
                Half::Sum { terms: terms.collect(), reach: *reach, is_first: *is_first }
            }
        };
        Bound { half, integers: self.integers.iter().map(|end| end.substitute(with)).collect() }
    }

    fn vars(&self) -> Vec<Var> {
        match &self.half {
            Half::Lesser(expr, _) | Half::Greater(expr) => expr.vars(),
            Half::Sum { terms, .. } => terms.iter().flat_map(|(_, expr)| expr.vars()).collect(),
        }
    }
}

/// Splits comparisons between the two sides of a join.
pub(super) struct Splitter<'a> {
    /// The variables of each side.
    pub(super) sides: [&'a [Var]; 2],
    pub(super) constraints: &'a [Constraint],
    /// Whether only an equation can bind a variable.
    pub(super) is_definable: &'a dyn Fn(Var) -> bool,
}

#[derive(Default)]
struct Sums {
    terms: [Vec<(OrderedFloat<f64>, Expr)>; 2],
    reach: f64,
}

impl Splitter<'_> {
    /// Up to two inequalities: the two ends of an interval, if there is one.
    pub(super) fn bounds(&self) -> [Vec<Bound>; 2] {
        let mut each: Vec<Vec<[Bound; 2]>> =
            self.constraints.iter().map(|it| self.split(it)).collect();
        each.sort_by_key(|found| found.len() < 2);
        let all = each.concat();
        let is_interval =
            |a: &[Bound; 2], b: &[Bound; 2]| a.iter().zip(b).any(|(a, b)| a.vars() == b.vars());
        let pairs = || (0..all.len()).flat_map(|a| (a + 1..all.len()).map(move |b| [a, b]));
        let chosen = pairs().find(|&[a, b]| is_interval(&all[a], &all[b])).unwrap_or([0, 1]);
        [0, 1]
            .map(|side| chosen.iter().filter_map(|&at| Some(all.get(at)?[side].clone())).collect())
    }

    fn split(&self, constraint: &Constraint) -> Vec<[Bound; 2]> {
        let mut integers: &[Expr] = &[];
        let orders = match constraint {
            Constraint::Compare(Comparison::Less, a, b)
            | Constraint::Compare(Comparison::Greater, b, a) => vec![(a, b, true)],
            Constraint::Compare(Comparison::AtMost, a, b)
            | Constraint::Compare(Comparison::AtLeast, b, a) => vec![(a, b, false)],
            // A definition says nothing about the sides.
            Constraint::Compare(Comparison::Equal, a, b)
                if [a, b].iter().all(|side| self.definition(side).is_none()) =>
            {
                vec![(a, b, false), (b, a, false)]
            }
            Constraint::In(element, Members::Range(ends)) if self.side_of(element).is_some() => {
                integers = &ends[..];
                vec![(&ends[0], element, false), (element, &ends[1], false)]
            }
            _ => return Vec::new(),
        };
        let mut found = Vec::new();
        if integers.iter().any(|end| self.side_of(end).is_none()) {
            return found;
        }
        for (lesser, greater, is_strict) in orders {
            let (mut followed, mut inner) = (0, lesser);
            while let Some(definition) =
                self.definition(inner).filter(|_| followed < DEFINITIONS_FOLLOWED)
            {
                (followed, inner) = (followed + 1, definition);
            }
            let halves = match (self.halves(lesser, greater, is_strict), inner) {
                (Some(halves), _) => vec![Some(halves)],
                (None, Expr::Apply(Function::Abs, of)) => {
                    [1.0, -1.0].map(|sign| self.sums(sign, &of[0], greater)).into()
                }
                (None, _) => vec![self.sums(1.0, lesser, greater)],
            };
            found.extend(halves.into_iter().flatten().map(|[a, b]| {
                [(0, a), (1, b)].map(|(side, half)| {
                    let own = integers.iter().filter(|end| self.side_of(end) == Some(side));
                    Bound { half, integers: own.cloned().collect() }
                })
            }));
        }
        found
    }

    fn side_of(&self, expr: &Expr) -> Option<usize> {
        let vars = expr.vars();
        self.sides.iter().position(|side| vars.iter().all(|var| side.contains(var)))
    }

    /// Whether an expression has a variable that only this side binds.
    fn is_own(&self, expr: &Expr, side: usize) -> bool {
        expr.vars().iter().any(|var| !self.sides[1 - side].contains(var))
    }

    fn definition(&self, expr: &Expr) -> Option<&Expr> {
        let var = expr.as_var().filter(|&var| (self.is_definable)(var))?;
        self.constraints.iter().find_map(|it| Some(it.defines(|other| other != var)?.1))
    }

    fn halves(&self, lesser: &Expr, greater: &Expr, is_strict: bool) -> Option<[Half; 2]> {
        let (a, b) = (self.side_of(lesser)?, self.side_of(greater)?);
        (a != b && self.is_own(lesser, a) && self.is_own(greater, b)).then(|| {
            let mut halves =
                [Half::Lesser(lesser.clone(), is_strict), Half::Greater(greater.clone())];
            halves.swap(0, a);
            halves
        })
    }

    /// The halves of `sign * lesser - greater <= 0`.
    fn sums(&self, sign: f64, lesser: &Expr, greater: &Expr) -> Option<[Half; 2]> {
        let mut sums = Sums::default();
        self.add(&mut sums, (sign, 1.0), lesser, DEFINITIONS_FOLLOWED)?;
        self.add(&mut sums, (-1.0, 1.0), greater, DEFINITIONS_FOLLOWED)?;
        let has_own =
            |side: usize| sums.terms[side].iter().any(|(_, expr)| self.is_own(expr, side));
        (has_own(0) && has_own(1)).then(|| {
            [0, 1].map(|side| Half::Sum {
                terms: sums.terms[side].clone(),
                reach: sums.reach.into(),
                is_first: side == 0,
            })
        })
    }

    fn add(
        &self,
        sums: &mut Sums,
        (scale, reach): (f64, f64),
        expr: &Expr,
        budget: usize,
    ) -> Option<()> {
        if let Some(side) = self.side_of(expr) {
            sums.terms[side].push((scale.into(), expr.clone()));
            sums.reach = sums.reach.max(reach);
            return Some(());
        }
        let Expr::Apply(function, operands) = expr else {
            return self.add(sums, (scale, reach), self.definition(expr)?, budget.checked_sub(1)?);
        };
        let number =
            |expr: &Expr| if let Expr::Constant(value) = expr { value.as_number() } else { None };
        let scaled = match (function, operands.as_slice()) {
            (Function::Negate, [a]) => vec![(-1.0, a)],
            (Function::Add, [a, b]) => vec![(1.0, a), (1.0, b)],
            (Function::Subtract, [a, b]) => vec![(1.0, a), (-1.0, b)],
            (Function::Multiply, [a, b]) => {
                vec![number(a).map(|by| (by, b)).or(number(b).map(|by| (by, a)))?]
            }
            (Function::Divide, [a, b]) => vec![(1.0 / number(b).filter(|&by| by != 0.0)?, a)],
            _ => return None,
        };
        scaled.into_iter().try_for_each(|(by, expr)| {
            self.add(sums, (scale * by, reach * by.abs().max(1.0)), expr, budget)
        })
    }
}
