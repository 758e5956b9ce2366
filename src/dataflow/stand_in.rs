//! Values for a variable whose computation failed.
//!
//! Of two constraints that could bind a variable, the planner lets one bind and the other test. If
//! the first fails, the second binds after all, so that the body may still reject the assignment.

use crate::constraint::{Constraint, Expr, Members, Var};
use crate::function::Comparison;
use crate::plan::step::Op;
use crate::schema::Domain;
use crate::value::Value;

use super::evaluate::Assignment;

/// A range longer than this is not searched for a reason to spare an error.
const LONGEST_RANGE: i64 = 1024;

/// What the tests at the start of `ops` allow for `var`, which holds a fault, if one of them tells.
pub(super) fn stand_ins(var: Var, ops: &[Op], assignment: Assignment<'_>) -> Option<Vec<Value>> {
    let range = |(low, high): (i64, i64)| {
        (high.saturating_sub(low) < LONGEST_RANGE).then(|| (low..=high).map(Value::from).collect())
    };
    let mut tests = ops.iter().map_while(|op| if let Op::Test(it) = op { Some(it) } else { None });
    tests.find_map(|test| match test {
        Constraint::Compare(Comparison::Equal, left, right) => {
            let mut sides = [(left, right), (right, left)].into_iter();
            let (_, other) = sides.find(|(side, _)| side.as_var() == Some(var))?;
            Some(vec![assignment.value(other).ok()?])
        }
        Constraint::In(Expr::Var(element), members) if *element == var => match members {
            Members::List(members) => assignment.list(members).ok(),
            Members::Range(ends) => range(assignment.range(ends).ok()?),
            Members::Fixed(domain) => match &**domain {
                Domain::Range(low, high) => range((*low, *high)),
                Domain::Set(values) => Some(values.iter().cloned().collect()),
            },
        },
        _ => None,
    })
}
