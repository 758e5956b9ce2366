//! Joins, forward from fresh rows to offers and backward from lost heads to their derivations.

mod backward;
mod copying;
mod direct;
mod forward;
mod multiway;
mod ranges;
mod tactic;
mod task;

use crate::dataflow::index::{Section, rows};
use crate::value::word::Word;

pub(crate) use backward::Prober;
pub(crate) use tactic::SectionJoin;

/// What is done with the rows that share a key.
trait Matcher {
    /// Pairs one fresh row with runs of the index, each best first. Tells whether it is time to pause.
    fn pair(&mut self, outer: &[Word], inner: &[&[Word]]) -> bool;
}

/// The rows that the sections of an index have for one key.
#[derive(Default)]
struct Matches<'a> {
    runs: Vec<&'a [Word]>,
    /// What the spine has not yet merged may hold a row and its retraction.
    is_unconsolidated: bool,
}

impl<'a> Matches<'a> {
    fn clear(&mut self) {
        self.runs.clear();
        self.is_unconsolidated = false;
    }

    /// The oldest section comes first.
    #[inline(always)]
    fn add(&mut self, section: &Section, run: &'a [Word]) {
        if !run.is_empty() {
            self.is_unconsolidated |=
                section.has_retractions && rows::has_retractions(run, section.layout.width);
            self.runs.push(run);
        }
    }

    /// Visits the runs, without any retraction, if there are some.
    #[inline(always)]
    fn visit<T: Default>(&self, layout: rows::Layout, visit: impl FnOnce(&[&[Word]]) -> T) -> T {
        let merged = self.is_unconsolidated.then(|| rows::merge_all(&self.runs, layout));
        let merged = merged.as_deref();
        let runs = if self.is_unconsolidated { merged.as_slice() } else { &self.runs };
        if runs.is_empty() { T::default() } else { visit(runs) }
    }
}
