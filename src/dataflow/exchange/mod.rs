//! Rows between operators, workers and processes.

mod delta;
mod foreign;
mod outbox;
mod packet;
mod tag;

pub(crate) use delta::Delta;
pub(crate) use outbox::{Outbox, Outboxes, SHORT_RUN};
pub(crate) use packet::{ByAddress, Packet, Segment};
pub(crate) use tag::{Feed, IndexId, ProbeId, Side, Tag};
