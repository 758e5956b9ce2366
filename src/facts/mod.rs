//! Files to facts, and facts to files.
//!
//! Reading goes from bytes through decoded lines (`text`) and rows of cells (`rows`) to values
//! (`cell`). How the columns lie is decided once, from the top of the file (`layout`).
//! What could be read in two ways is refused or warned of, with the option that settles it.

mod cell;
mod dialect;
mod layout;
mod read;
mod rows;
mod text;
mod weights;
mod write;

pub(crate) use read::read_facts;
pub(crate) use text::origin::{Origin, candidates, locate};
pub(crate) use text::read_text;
pub(crate) use weights::read_weights;
pub(crate) use write::FactWriter;
pub(crate) use write::staging::Staging;

#[cfg(test)]
mod tests;
