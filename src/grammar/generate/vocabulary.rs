//! The words that a grammar's sentences may have.

use std::collections::BTreeSet;

use crate::check::program::{Body, Clause, Goal, Literal, Part};
use crate::check::safety;
use crate::database::View;
use crate::diagnostic::Error;
use crate::grammar::spelling::terminals;
use crate::value::Value;
use crate::value::constraint::{Expr, Var};

/// The terminals that are constants, and the values that a rule's braces give one that is a
/// variable. Where they give it none, the constants in the grammar's nonterminals may be words too.
pub(super) fn vocabulary(model: &mut dyn View) -> Result<BTreeSet<Value>, Error> {
    let program = model.program();
    let (mut words, mut goals, mut is_open) = (BTreeSet::new(), Vec::new(), false);
    for (clause, terminal) in terminals(program) {
        match terminal {
            Expr::Constant(word) => _ = words.insert(word.clone()),
            other => match other.as_var().and_then(|var| listing(clause, var)) {
                Some(goal) => goals.push(goal),
                None => is_open = true,
            },
        }
    }
    if is_open {
        let atoms = program.clauses.values().flat_map(|clause| clause.body.atoms());
        for argument in atoms.flat_map(|atom| &atom.arguments) {
            if let Expr::Constant(value) = argument {
                words.insert(value.clone());
            }
        }
    }
    for goal in goals {
        words.extend(model.ask(&goal, None)?.answers.into_iter().flat_map(|answer| answer.values));
    }
    // No sentence has any other value as one of its words.
    let is_token = |text: &str| !text.is_empty() && !text.contains(char::is_whitespace);
    words.retain(|word| word.as_number().is_some() || word.as_text().is_some_and(is_token));
    Ok(words)
}

/// The goal for the values of a variable, if a rule's braces bind it without its constituents.
fn listing(clause: &Clause, var: Var) -> Option<Goal> {
    let is_condition =
        |part: &&Part| !matches!(&part.literal, Literal::Atom(it) if it.is_constituent);
    let mut parts: Vec<Part> = clause.body.parts.iter().filter(is_condition).cloned().collect();
    let mut is_bound = vec![false; clause.body.variables.len()];
    safety::bind(&parts, &mut is_bound);
    parts.retain(|part| safety::vars(&part.literal).iter().all(|var| is_bound[var.index()]));
    let Clause { body, .. } = Clause::crisp(clause.head.clone(), clause.body.clone(), clause.span);
    let body = Body { parts, ..body };
    is_bound[var.index()].then(|| Goal {
        per: Vec::new(),
        answer: vec![var],
        body,
        text: clause.text.clone(),
        span: clause.span,
    })
}
