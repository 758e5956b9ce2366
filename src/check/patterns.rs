//! Decides for each list or term in an equation whether it builds a value or takes one apart.
//!
//! It takes apart whatever is known without it. `V = node(X, [a | T])` then becomes a test of
//! `V`'s form and an equation for each part, so the planner meets only tests and definitions.

use crate::value::Value;
use crate::value::constraint::{Constraint, Expr};
use crate::value::function::{Comparison, Function, truth};

use super::program::{Literal, Lookup, Part, Reading};
use super::safety;

fn is_pattern(expr: &Expr) -> bool {
    matches!(expr, Expr::Apply(Function::Cons | Function::Term, _))
}

/// The sides of an equation in which one is a list or a term.
fn sides(part: &Part) -> Option<[&Expr; 2]> {
    match &part.literal {
        Literal::Constraint(Constraint::Compare(Comparison::Equal, a, b)) => {
            (is_pattern(a) || is_pattern(b)).then_some([a, b])
        }
        _ => None,
    }
}

/// The equations that say that `subject` has the form of `pattern`.
fn take_apart(subject: &Expr, pattern: &Expr, equations: &mut Vec<[Expr; 2]>) {
    let Expr::Apply(function @ (Function::Cons | Function::Term), operands) = pattern else {
        return equations.push([pattern.clone(), subject.clone()]);
    };
    let count = operands.len() - 1;
    let number = |number: usize| Expr::Constant(Value::from(number as i64));
    let select = |function, at| Expr::Apply(function, vec![subject.clone(), number(at)]);
    let is_term = *function == Function::Term;
    let mut form = vec![subject.clone(), number(count)];
    form.extend(is_term.then(|| operands[0].clone()));
    equations.push([Expr::Apply(Function::HasForm, form), Expr::Constant(truth(true))]);
    for (at, part) in operands[usize::from(is_term)..][..count].iter().enumerate() {
        take_apart(&select(Function::Part, at), part, equations);
    }
    if !is_term {
        take_apart(&select(Function::Rest, count), &operands[count], equations);
    }
}

/// Rewrites a body, given the variables that are bound outside it.
pub(super) fn resolve(parts: &mut Vec<Part>, mut bound: Vec<bool>) {
    let mut waiting: Vec<usize> =
        (0..parts.len()).filter(|&at| sides(&parts[at]).is_some()).collect();
    while !waiting.is_empty() {
        let settled = (0..parts.len()).filter(|at| !waiting.contains(at));
        safety::bind(&settled.map(|at| parts[at].clone()).collect::<Vec<Part>>(), &mut bound);
        let is_known = |expr: &Expr| expr.vars().iter().all(|var| bound[var.index()]);
        let choices = waiting.iter().enumerate().flat_map(|(place, &at)| {
            let both = sides(&parts[at]).into_iter().flat_map(|[a, b]| [(a, b), (b, a)]);
            both.map(move |(known, other)| (place, known, other))
        });
        let choices = choices.filter(|(_, known, _)| is_known(known));
        let best = choices.min_by_key(|(_, known, other)| (!is_pattern(other), is_pattern(known)));
        let Some((place, subject, pattern)) = best else { break };
        let mut equations = Vec::new();
        if is_pattern(pattern) {
            take_apart(subject, pattern, &mut equations);
        }
        let (at, added) = (waiting.remove(place), equations.len());
        if added > 0 {
            let span = parts[at].span;
            let equations = equations.into_iter().map(|[a, b]| Part {
                literal: Literal::Constraint(Constraint::Compare(Comparison::Equal, a, b)),
                span,
            });
            parts.splice(at..=at, equations);
            waiting[place..].iter_mut().for_each(|later| *later += added - 1);
        }
    }
    for part in parts {
        if let Literal::Lookup(Lookup { keys, reading: Reading::Aggregate { parts, .. } }) =
            &mut part.literal
        {
            let mut outer = vec![false; bound.len()];
            keys.iter().for_each(|key| outer[key.index()] = true);
            resolve(parts, outer);
        }
    }
}
