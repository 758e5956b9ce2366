//! `.merge` and `.top`. Like a fold's, their results are stated once their sources are complete.

use crate::dataflow::exchange::Tag;
use crate::dataflow::state::{Entry, State};
use crate::dataflow::table::Table;
use crate::plan::merger::Rule;
use crate::plan::step::TableId;
use crate::value::word::{Word, split_degree};

impl State {
    pub(super) fn merge(&mut self, out: TableId) {
        let (width, mut own) = (self.catalog.table(out).spec.arity + 3, Vec::new());
        let Some(mut merged) = self.merged.remove(&out) else { return };
        let (merger, is_live) = (&self.catalog.mergers[&out], self.context.settings.is_live);
        let is_local = matches!(merger.rule, Rule::Merge(_));
        // Nothing will read the sources again, and they may be larger than all the rest.
        for &source in merger.sources.iter().filter(|_| !is_live) {
            self.store.counts.gained -= self.store.shard.table(source).len() as i64;
            self.store.shard.replace(source, Table::default());
        }
        loop {
            let State { context, outboxes, .. } = self;
            let has_more = merged.settle_some(context, |tuple, degree| {
                let words = tuple.iter().copied().chain([Word(0)]).chain(split_degree(degree));
                match if is_local { context.worker } else { context.owner(tuple.iter().copied()) } {
                    to if to == context.worker => own.extend(words),
                    to => outboxes.to_tables.row(to, Tag::Stated(out), width).extend(words),
                }
            });
            if !has_more {
                break;
            }
            self.state_results(out, &own);
            own.clear();
        }
        self.merged.extend(is_live.then_some((out, merged)));
    }

    /// Tells the groups that a source's tuples are gone, before it is cleared.
    pub(crate) fn unmerge(&mut self, source: TableId, out: TableId) {
        let rows = self.store.shard.table(source).rows();
        self.move_published(&rows.map(|row| (source, row)).collect::<Vec<Entry>>(), false);
        self.store.outdate(self.catalog.table(out).turn.level, out);
    }

    /// Brings the groups back in line with tables that were undone, and so need hear nothing.
    pub(crate) fn restore_merged(&mut self) {
        for merged in self.merged.values_mut() {
            while merged.settle_some(&self.context, |_, _| {}) {}
        }
    }
}
