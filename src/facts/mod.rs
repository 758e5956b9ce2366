//! Files to facts, and facts to files.
//!
//! Reading goes from bytes (`origin`) through clean text (`text`) and rows of cells (`rows`) to
//! values (`cell`). How the columns lie is decided once, from the top of the file (`layout`).
//! What could be read in two ways is refused or warned of, with the option that settles it.

mod cell;
mod columns;
mod delimiter;
mod dialect;
mod encoding;
mod header;
mod layout;
mod number;
mod origin;
mod read;
mod row;
mod rows;
mod sample;
mod staging;
mod text;
mod weights;
mod write;

pub(crate) use origin::{Origin, candidates, locate};
pub(crate) use read::read_facts;
pub(crate) use staging::Staging;
pub(crate) use text::read_text;
pub(crate) use weights::read_weights;
pub(crate) use write::FactWriter;

#[cfg(test)]
mod tests;
