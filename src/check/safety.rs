//! Safety: every variable gets its values from a positive atom, from `=` or from `in`, so each
//! clause has finitely many assignments over finite relations.

use crate::diagnostic::source::{Source, Span};
use crate::diagnostic::{Diagnostic, Error};
use crate::value::aggregate::Aggregate;
use crate::value::constraint::Var;
use crate::value::degree::Combination;

use super::program::{Body, Checked, Literal, Lookup, Part, Reading};

/// How far rounding may leave the shares of a mean from summing to 1.
const SHARE_TOLERANCE: f64 = 1e-9;

/// The variables through which a literal meets the rest of its body.
pub(crate) fn vars(literal: &Literal) -> Vec<Var> {
    match literal {
        Literal::Atom(atom) => atom.vars().collect(),
        Literal::Constraint(constraint) => constraint.vars(),
        Literal::Lookup(lookup) => lookup.keys.iter().copied().chain(lookup.result()).collect(),
    }
}

/// Marks every variable that `parts` can bind, given those already marked.
pub(crate) fn bind(parts: &[Part], bound: &mut [bool]) {
    loop {
        let mut grew = false;
        for part in parts {
            let is_bound = |var: Var| bound[var.index()];
            let found: Vec<Var> = match &part.literal {
                Literal::Atom(atom) => atom.vars().collect(),
                Literal::Constraint(constraint) => {
                    let defined = constraint.defines(is_bound).map(|(var, _)| var);
                    defined
                        .or(constraint.enumerates(is_bound).map(|(var, _)| var))
                        .into_iter()
                        .collect()
                }
                Literal::Lookup(lookup) if lookup.keys.iter().copied().all(is_bound) => {
                    lookup.result().into_iter().collect()
                }
                Literal::Lookup(_) => Vec::new(),
            };
            for var in found {
                grew |= !std::mem::replace(&mut bound[var.index()], true);
            }
        }
        if !grew {
            return;
        }
    }
}

/// Each unbound variable, with the advice that fits where it is used.
fn unbound(
    parts: &[Part],
    needed: &[Var],
    bound: &mut [bool],
    found: &mut Vec<(Var, &'static str)>,
) {
    bind(parts, bound);
    let mut general = needed.to_vec();
    for part in parts {
        let Literal::Lookup(Lookup { keys, reading }) = &part.literal else {
            general.extend(vars(&part.literal));
            continue;
        };
        let advice = match reading {
            Reading::Aggregate { function: Aggregate::Complement(_), .. } => {
                "a variable that is also used outside `not (...)` must be bound outside it"
            }
            Reading::Aggregate { .. } => {
                "a variable that is also used outside the braces must be bound outside them"
            }
            _ => {
                "`not` and `degree` bind nothing: bind it by another atom, or write `_` for any value"
            }
        };
        found.extend(keys.iter().filter(|key| !bound[key.index()]).map(|&key| (key, advice)));
        if let Reading::Aggregate { value, parts, .. } = reading {
            let mut inner = bound.to_vec();
            keys.iter().for_each(|key| inner[key.index()] = true);
            unbound(parts, value.as_slice(), &mut inner, found);
        }
    }
    let advice =
        "bind it by a positive atom, by `=` or by `in`; if it is meant as text, put it in quotes";
    found.extend(general.into_iter().filter(|var| !bound[var.index()]).map(|var| (var, advice)));
}

pub(super) fn check(
    source: &Source,
    variables: &[(String, Span)],
    parts: &[Part],
    needed: &[Var],
) -> Result<(), Error> {
    let mut found = Vec::new();
    unbound(parts, needed, &mut vec![false; variables.len()], &mut found);
    found.sort_by_key(|&(var, _)| var);
    found.dedup_by_key(|&mut (var, _)| var);
    // The variable for an expression is unbound only because one that the user wrote is.
    found.retain(|(var, _)| !variables[var.index()].0.starts_with('$'));
    let errors = found.into_iter().take(crate::diagnostic::limits::ERRORS).map(|(var, advice)| {
        let (name, span) = &variables[var.index()];
        source.error(*span, format!("the variable `{name}` is not bound")).with_hint(advice)
    });
    Error::if_any(errors.collect()).map(drop)
}

/// Whether the literal has a degree that the clause combines.
pub(crate) fn is_graded(program: &Checked, literal: &Literal) -> bool {
    match literal {
        Literal::Atom(atom) => {
            let relation = program.relation(atom.relation);
            !relation.is_hidden || relation.is_negation()
        }
        Literal::Lookup(Lookup { reading: Reading::Not(_), .. }) => true,
        Literal::Lookup(lookup) => {
            lookup.enclosed().into_iter().flatten().any(|part| is_graded(program, &part.literal))
        }
        Literal::Constraint(_) => false,
    }
}

pub(super) fn check_shares(program: &Checked, body: &Body) -> Result<(), Diagnostic> {
    let Some(using) = &body.using else { return Ok(()) };
    if using.combination != Combination::Mean || using.shares.is_empty() {
        return Ok(());
    }
    let atoms = body.parts.iter().filter(|part| is_graded(program, &part.literal)).count();
    let sum: f64 = using.shares.iter().sum();
    let message = if using.shares.len() != atoms {
        format!(
            "`mean` needs one share for each of the {atoms} atoms, and has {}",
            using.shares.len()
        )
    } else if using.shares.iter().any(|&share| share <= 0.0) {
        "each share of `mean` must be above 0".to_owned()
    } else if (sum - 1.0).abs() > SHARE_TOLERANCE {
        format!("the shares of `mean` sum to {}, not to 1", crate::format_degree(sum, false))
    } else {
        return Ok(());
    };
    Err(body.source.error(using.span, message))
}
