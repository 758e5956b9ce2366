//! Rewritings of one checked program into another. None of them changes a degree that is asked for.

mod align;
mod magic_sets;
mod negation;
mod projection;
mod sideways;

pub(crate) use magic_sets::Needs;
pub(crate) use projection::Unused;
