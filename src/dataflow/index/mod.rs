//! The indexes: sorted rows in the batches of one differential arrangement.

mod batch;
mod directory;
mod range;
pub(crate) mod rows;
mod sort;

pub(crate) use batch::{Batch, Indexes, Section, Time, Trace, read};
pub(crate) use directory::Directory;
pub(crate) use range::{Minima, RANK, rank_at, rank_words};
pub(crate) use sort::sort;
