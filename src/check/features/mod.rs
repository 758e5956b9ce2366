//! Unification in grammar rules, as a rewriting onto ordinary clauses.
//!
//! A nonterminal that carries features gets one more column for them. That column is *open*, and so
//! is any other in which some rule leaves a variable unbound. Open columns are matched by unifying,
//! and all others by the usual join.

mod cycles;
mod live;
mod meaning;
mod openness;
mod pattern;
mod rule;
mod symbol;

pub(super) use cycles::Cycles;
pub(super) use pattern::Patterns;
pub(crate) use symbol::Symbol;
