//! Rewritings of one checked program into another. None of them changes a degree that is asked for.

mod align;
mod magic_sets;
mod negation;
mod projection;
mod sideways;

pub(crate) use magic_sets::Needs;
pub(crate) use projection::Unused;

use super::program::{Atom, Literal, Part, Reading};

/// Visits every atom of a body, those of its lookups and aggregates too.
fn edit_atoms(parts: &mut [Part], edit: &mut impl FnMut(&mut Atom)) {
    for part in parts {
        match &mut part.literal {
            Literal::Atom(atom) => edit(atom),
            Literal::Constraint(_) => {}
            Literal::Lookup(lookup) => match &mut lookup.reading {
                Reading::Not(atom) | Reading::Degree { atom, .. } => edit(atom),
                Reading::Aggregate { parts, .. } => edit_atoms(parts, edit),
            },
        }
    }
}
