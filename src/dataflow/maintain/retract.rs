//! Takes back what an update has invalidated: the overdeletion of DRed, which here follows only
//! witnesses. Also takes back an update that failed.

use crate::dataflow::index::Indexes;
use crate::dataflow::state::{Entry, State};

impl State {
    /// Retracts the orphans, and those of this worker that follow, until `most` more are disturbed.
    pub(crate) fn retract_locally(&mut self, most: u64, indexes: &Indexes) {
        let (before, mut goes_on) = (self.store.counts.disturbances, true);
        while goes_on && !self.store.orphans.is_empty() {
            self.retract();
            goes_on = self.end_turn(indexes) && self.store.counts.disturbances - before < most;
        }
    }

    /// Takes back the published degrees of the orphans. A stated one falls to its stated degree.
    fn retract(&mut self) {
        let orphans = std::mem::take(&mut self.store.orphans);
        for entries in orphans.chunk_by(|a, b| a.0 == b.0) {
            let id = entries[0].0;
            self.move_published(entries, false);
            if !self.catalog.table(id).writers.is_empty() {
                self.store.lost.extend(entries);
                self.store.counts.effort.retracted += entries.len();
            }
            for &(_, row) in entries {
                self.offer_stated(id, row, self.store.shard.table(id).statement(row).degree);
            }
        }
    }

    /// After the tables were undone, brings the indexes back in line with them.
    pub(crate) fn republish_touched(&mut self) {
        for id in self.store.shard.edited().to_vec() {
            let entries: Vec<Entry> =
                self.store.shard.table(id).touched().map(|(row, ..)| (id, row)).collect();
            self.move_published(&entries, true);
        }
    }
}
