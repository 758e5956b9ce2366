//! The indexes: sorted rows in the batches of one differential arrangement.

mod batch;
pub(crate) mod rows;

pub(crate) use batch::{Batch, Indexes, Section, Time, Trace, read};
