//! What the workers tell each other after each round.

use serde::{Deserialize, Serialize};

use crate::dataflow::fixpoint::Published;
use crate::dataflow::state::Front;

/// What one worker, or all together, have left to do.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Status {
    pub(crate) is_halted: bool,
    pub(crate) has_packets: bool,
    pub(crate) has_orphans: bool,
    pub(crate) has_lost: bool,
    pub(crate) stale_level: Option<u32>,
    pub(crate) scan_level: Option<u32>,
    pub(crate) front: Option<Front>,
    pub(crate) published: Published,
    pub(crate) offered: usize,
    pub(crate) gained: i64,
    pub(crate) disturbed: u64,
    /// Whether some table is disturbed enough to think of clearing it.
    pub(crate) is_much_disturbed: bool,
    /// The tuples of the table in `Purpose::Top` that nothing can overtake.
    pub(crate) settled: usize,
}

impl Status {
    pub(crate) fn meet(self, other: Status) -> Status {
        Status {
            is_halted: self.is_halted || other.is_halted,
            has_packets: self.has_packets || other.has_packets,
            has_orphans: self.has_orphans || other.has_orphans,
            has_lost: self.has_lost || other.has_lost,
            stale_level: self.stale_level.into_iter().chain(other.stale_level).min(),
            scan_level: self.scan_level.into_iter().chain(other.scan_level).min(),
            front: self.front.into_iter().chain(other.front).reduce(Front::meet),
            published: Published {
                tuples: self.published.tuples + other.published.tuples,
                again: self.published.again + other.published.again,
            },
            offered: self.offered + other.offered,
            gained: self.gained + other.gained,
            disturbed: self.disturbed + other.disturbed,
            is_much_disturbed: self.is_much_disturbed || other.is_much_disturbed,
            settled: self.settled + other.settled,
        }
    }
}
