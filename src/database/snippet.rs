//! Goals, atoms and tuples that come from a caller rather than from the program's file.

use std::sync::Arc;

use crate::check;
use crate::check::program::{Checked, Goal, RelationId};
use crate::diagnostic::source::Source;
use crate::diagnostic::{Diagnostic, Error};
use crate::syntax;
use crate::value::Value;

use super::options::Options;

/// The text of a goal, an atom or a clause that is not part of a file.
pub(crate) fn snippet(name: &str, text: &str) -> Arc<Source> {
    Arc::new(Source::new(name, text.to_owned()))
}

pub(crate) fn goal(program: &Checked, text: &str, options: &Options) -> Result<Goal, Error> {
    let source = snippet("goal", text);
    let goal = syntax::parse_goal(&source)?;
    options.warn(&check::habits::in_clause(&source, &[], &goal.body));
    program.goal(&source, &goal)
}

/// A goal whose best answers are wanted for each value of the variables `per`.
pub(crate) fn goal_per(
    program: &Checked,
    text: &str,
    per: &[&str],
    options: &Options,
) -> Result<Goal, Error> {
    let mut goal = goal(program, text, options)?;
    let names = || goal.answer.iter().map(|var| goal.body.variables[var.index()].as_str());
    let places = per.iter().map(|&name| {
        names().position(|it| it == name).ok_or_else(|| {
            Diagnostic::error(format!("`{name}` is not a variable of the answers to this goal"))
                .suggesting(name, names())
        })
    });
    goal.per = places.collect::<Result<_, Diagnostic>>()?;
    Ok(goal)
}

/// The goal to prove, unless the text is one atom without variables.
pub(crate) fn open_goal(
    program: &Checked,
    text: &str,
    options: &Options,
) -> Result<Option<Goal>, Error> {
    let source = snippet("atom", text);
    let is_open = syntax::bare_names(text).any(syntax::tree::is_variable)
        && ground_atom(program, text).is_err();
    let is_longer = syntax::parse_atom(&source).is_err() && syntax::parse_goal(&source).is_ok();
    (is_open || is_longer).then(|| goal(program, text, options)).transpose()
}

pub(crate) fn ground_atom(
    program: &Checked,
    text: &str,
) -> Result<(RelationId, Vec<Value>), Error> {
    let source = snippet("atom", text);
    program.ground_atom(&source, &syntax::parse_atom(&source)?)
}

/// The relation of this name, if the tuple fits it.
pub(crate) fn relation_for(
    program: &Checked,
    name: &str,
    tuple: &[Value],
) -> Result<RelationId, Error> {
    let id = program.find_relation(name)?;
    match program.relation(id).arity {
        arity if arity == tuple.len() => Ok(id),
        arity => Err(Error::invalid(format!("`{name}` has arity {arity}, not {}", tuple.len()))),
    }
}
