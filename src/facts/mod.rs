//! Files to facts, and facts to files.
//!
//! Reading goes from bytes through decoded lines (`text`) and rows of cells (`rows`) to values
//! (`cell`). How the columns lie is decided once, from the top of the file (`layout`).
//! The rest is read in chunks on several threads (`read`), and ends as words (`batch`, `words`).
//! Typed columns, from a caller or a Parquet file, need no decoding and take a way of their own (`frame`).
//! What could be read in two ways is refused or warned of, with the option that settles it.

mod batch;
mod cell;
mod dialect;
mod examples;
mod frame;
mod input;
mod layout;
mod parallel;
mod quick;
mod read;
mod rows;
mod table;
mod text;
mod weights;
mod words;
mod write;

pub(crate) use examples::read_examples;
pub use frame::{Frame, Series};
pub use input::Input;
pub(crate) use parallel::{map_all, map_in_order};
pub(crate) use read::Pace;
pub(crate) use text::origin::{Origin, candidates, locate};
pub(crate) use text::read_text;
pub(crate) use text::share::Share;
pub(crate) use weights::read_weights;
pub(crate) use words::{FileFacts, read_facts};
pub(crate) use write::FactWriter;
pub(crate) use write::staging::Staging;

#[cfg(test)]
mod tests;
