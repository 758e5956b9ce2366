//! Finds the recursive clauses that may make new values for ever.
//!
//! A value is *fed back* if only recursive atoms bind it, and *invented* if it is computed from
//! one that is fed back or invented. A clause that puts no invented value in its head draws on a
//! finite set of values, so its recursion ends.

use crate::diagnostic::Diagnostic;
use crate::diagnostic::source::Span;
use crate::syntax::one_line;
use crate::value::constraint::{Constraint, Expr, Members, Var, spell_all};
use crate::value::function::{Comparison, Function};

use super::program::{Atom, Body, Checked, Clause, Literal, Lookup, Reading, RelationId};
use super::safety;
use crate::value::aggregate::Aggregate;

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
    may_be_text: &'a dyn Fn(&Expr) -> bool,
}

/// The part of the clause that computes an unbounded value of its head, if there is one.
pub(super) fn invents(
    clause: &Clause,
    body: &Body,
    is_recursive: impl Fn(RelationId) -> bool,
    may_be_text: &dyn Fn(&Expr) -> bool,
) -> Option<Span> {
    let parts = &body.parts;
    let constraints = parts.iter().filter_map(|part| match &part.literal {
        Literal::Constraint(constraint) => Some(constraint),
        _ => None,
    });
    let mut supplies = Supplies {
        of: vec![Supply::Unbound; body.variables.len()],
        constraints: constraints.collect(),
        may_be_text,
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

pub(super) fn invention_warning(clause: &Clause, span: Span) -> Diagnostic {
    let message = format!("{} may invent new values without bound", clause.title());
    clause.body.source.warning(span, message)
}

/// A clause that adds up lengths in a column of its own relation, written with costs instead.
pub(super) fn with_costs(program: &Checked, clause: &Clause, body: &Body) -> Option<String> {
    let own = body.atoms().find(|atom| atom.relation == clause.head.relation)?;
    let (column, equation, step) = body.parts.iter().enumerate().find_map(|(at, part)| {
        let Literal::Constraint(constraint) = &part.literal else { return None };
        let Constraint::Compare(Comparison::Equal, left, right) = constraint else { return None };
        let ((sum, Expr::Apply(Function::Add, terms)) | (Expr::Apply(Function::Add, terms), sum)) =
            (left, right)
        else {
            return None;
        };
        let column = clause.head.arguments.iter().position(|argument| argument == sum)?;
        let before = terms.iter().position(|term| *term == own.arguments[column])?;
        Some((column, at, &terms[1 - before])).filter(|(.., step)| !step.vars().is_empty())
    })?;
    let sums = [&own.arguments[column], &clause.head.arguments[column]].map(Expr::as_var);
    let is_plain = |var: &Var| !sums.contains(&Some(*var)) && body.name(*var).is_some();
    // With a counter beside it, as in Fibonacci's numbers, the sum is no length.
    let is_joined =
        |var: Var| sums[1] == Some(var) || body.atoms().any(|it| it.vars().any(|it| it == var));
    let is_sum = |atom: &Atom| atom.relation == own.relation && atom.arguments[column] == *step;
    let is_read = |atom: &Atom| atom.vars().all(|var| body.variables[var.index()] != "$");
    if !step.vars().iter().all(is_plain)
        || !clause.head.vars().all(is_joined)
        || !body.atoms().all(is_read)
        || clause.is_rule
    {
        return None;
    }
    let name = |var: Var| body.name(var).unwrap_or("_").to_owned();
    let without_sum = |atom: &Atom| {
        let mut arguments = atom.arguments.clone();
        arguments.remove(column);
        let relation = &program.relation(atom.relation).name;
        match spell_all(&arguments, &name) {
            _ if arguments.is_empty() => relation.to_string(),
            arguments => format!("{relation}({arguments})"),
        }
    };
    let parts = body.parts.iter().enumerate().filter(|(at, _)| *at != equation);
    let parts = parts.filter_map(|(_, part)| match &part.literal {
        Literal::Atom(atom) if atom.relation == own.relation => Some(without_sum(atom)),
        literal if safety::vars(literal).iter().any(|var| sums.contains(&Some(*var))) => None,
        _ => Some(one_line(body.source.slice(part.span))),
    });
    let mut parts: Vec<String> = parts.collect();
    parts.dedup();
    // Where the step is another sum, the product of the two atoms adds it.
    let factor = match step.as_var() {
        Some(_) if body.atoms().any(is_sum) => String::new(),
        Some(var) => format!("cost({}) :: ", name(var)),
        None => {
            parts.push(format!("Step = {}", step.spell(&name)));
            "cost(Step) :: ".to_owned()
        }
    };
    Some(format!("{factor}{} :- {}.", without_sum(&clause.head), parts.join(", ")))
}

fn computed(from: impl Iterator<Item = Supply>) -> Supply {
    match from.max().unwrap_or(Supply::Finite) {
        Supply::FedBack => Supply::Invented,
        other => other,
    }
}

/// Equality, but for the order of a sum or a product.
fn is_same(a: &Expr, b: &Expr) -> bool {
    match (a, b) {
        (Expr::Apply(f @ (Function::Add | Function::Multiply), x), Expr::Apply(g, y)) if f == g => {
            a == b || x.iter().eq(y.iter().rev())
        }
        _ => a == b,
    }
}

impl Supplies<'_> {
    fn of_expr(&self, expr: &Expr) -> Supply {
        match expr {
            Expr::Var(var) => self.of[var.index()],
            Expr::Constant(_) => Supply::Finite,
            Expr::Apply(..) if self.is_pinned(expr) => Supply::Finite,
            Expr::Apply(function, operands) => {
                let supplies = || operands.iter().map(|operand| self.of_expr(operand));
                match function {
                    // A value has finitely many parts.
                    Function::Min
                    | Function::Max
                    | Function::Part
                    | Function::Rest
                    | Function::Column
                    | Function::Feature => supplies().max().unwrap_or(Supply::Finite),
                    Function::Modulo => computed(supplies().skip(1)),
                    _ if function.is_test() => Supply::Finite,
                    _ => computed(supplies()),
                }
            }
        }
    }

    /// Whether the body also finds this expression among finitely many values, as `obs(T + 1)` does.
    fn is_pinned(&self, expr: &Expr) -> bool {
        let is_finite = |var: &Var| self.of[var.index()] == Supply::Finite;
        self.constraints.iter().any(|constraint| match constraint {
            Constraint::Compare(Comparison::Equal, left, right) => [(left, right), (right, left)]
                .iter()
                .any(|(side, other)| is_same(side, expr) && other.vars().iter().all(is_finite)),
            Constraint::In(element, members) => {
                is_same(element, expr) && members.vars().iter().all(is_finite)
            }
            _ => false,
        })
    }

    /// The variable that has finitely many values if the expression has, as `T` has in `2 * T + 1`.
    fn solved(&self, expr: &Expr) -> Option<Var> {
        use Function::*;
        let Expr::Apply(function, operands) = expr else { return expr.as_var() };
        let is_finite =
            |it: &Expr| it.vars().iter().all(|var| self.of[var.index()] == Supply::Finite);
        let mut open = operands.iter().filter(|operand| !is_finite(operand));
        let only = open.next().filter(|_| open.next().is_none())?;
        let is_scale = |it: &Expr| matches!(it, Expr::Constant(by) if by.as_number() != Some(0.0));
        let loses_little = match function {
            Add | Subtract | Negate | Abs | Concat | ToText | Cons | Term => true,
            Multiply | Divide => operands.iter().any(is_scale),
            _ => false,
        };
        self.solved(only).filter(|_| loses_little)
    }

    /// An aggregate can compute with its keys only in a constraint or as its value.
    fn of_lookup(&self, lookup: &Lookup) -> Supply {
        let Reading::Aggregate { function, parts, .. } = &lookup.reading else {
            return Supply::Finite;
        };
        let is_joined = |key: &Var| {
            parts.iter().any(|part| matches!(&part.literal, Literal::Atom(atom) if atom.vars().any(|var| var == *key)))
        };
        if matches!(function, Aggregate::Count | Aggregate::Complement(_))
            && !lookup.has_open_range()
        {
            return Supply::Finite;
        }
        computed(lookup.keys.iter().filter(|key| !is_joined(key)).map(|key| self.of[key.index()]))
    }

    fn offered_by(&self, constraint: &Constraint) -> Vec<(Var, Supply)> {
        match constraint {
            Constraint::Compare(Comparison::Equal, left, right) => [(left, right), (right, left)]
                .into_iter()
                .filter_map(|(side, other)| match side {
                    Expr::Var(var) if self.is_bounded_count(side, other) => {
                        Some((*var, Supply::Finite))
                    }
                    Expr::Var(var) => Some((*var, self.of_expr(other))),
                    _ => {
                        let is_finite = |var: &Var| self.of[var.index()] == Supply::Finite;
                        let var = self.solved(side).filter(|_| other.vars().iter().all(is_finite));
                        Some((var?, Supply::Finite))
                    }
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
            Constraint::In(element, _) if self.is_pinned(element) => {
                self.solved(element).map(|var| (var, Supply::Finite)).into_iter().collect()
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
                && !(self.may_be_text)(bound)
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
