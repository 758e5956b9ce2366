//! Joins, forward from fresh rows to offers and backward from lost heads to their derivations.

mod backward;
mod direct;
mod forward;
mod multiway;
mod ranges;
mod tactic;
mod task;

use crate::value::word::Word;

pub(crate) use backward::Prober;
pub(crate) use tactic::SectionJoin;

/// What is done with the rows that share a key.
trait Matcher {
    /// Pairs one fresh row with runs of the index, each best first. Tells whether it is time to pause.
    fn pair(&mut self, outer: &[Word], inner: &[&[Word]]) -> bool;
}
