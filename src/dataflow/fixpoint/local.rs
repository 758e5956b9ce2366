//! The work that a worker does by itself, before the round that tells the others.
//!
//! A round costs microseconds however little it carries, and a deep recursion has thousands. So a
//! worker follows the direct joins, and absorbs its own offers, for as long as they give it work.
//! What others need, and what the arrangement needs, waits in the outboxes.

use crate::dataflow::exchange::{Segment, Tag};
use crate::dataflow::index::Indexes;
use crate::dataflow::state::{Entry, Sieve, State, Tiling};
use crate::dataflow::table::tile_of;
use crate::plan::Turn;

/// A stint ends once this many words wait for the round.
const BACKLOG: usize = 1 << 19;
/// One that has published this many tuples gets sieves, for so many tables.
const WORTH_SIEVES: usize = 1024;
const MOST_SIEVES: usize = 4;

impl State {
    /// Makes the direct joins of what has been published or retracted.
    fn join_directly(&mut self, indexes: &Indexes) {
        while let Some(packet) = self.outboxes.to_join.take_for(self.context.worker) {
            packet.segments().for_each(|segment| self.join_segment(&segment, indexes));
            self.outboxes.to_join.reuse(packet);
        }
    }

    fn join_segment(&mut self, segment: &Segment<'_>, indexes: &Indexes) {
        let Tag::Passing(index) = segment.tag else { unreachable!("all are rows of indexes") };
        for at in 0..self.catalog.index(index).direct.len() {
            let (step, side) = self.catalog.index(index).direct[at];
            let inner = indexes.sections(self.catalog.step(step).sides[side.other() as usize].0);
            let is_idle = inner.is_empty() || self.catalog.step(step).weight.is_zero();
            let mut rest = Segment { ..*segment };
            while !is_idle && !rest.rows.is_empty() && !self.context.should_stop(&mut self.failure)
            {
                self.join_some((step, side), &mut rest, &inner);
                while let Some(mut offers) = self.outboxes.joined.take() {
                    self.absorb(&mut offers);
                    self.outboxes.joined.reuse(offers);
                }
            }
        }
    }

    /// Ends a turn of a stint, and tells whether there may be another.
    pub(crate) fn end_turn(&mut self, indexes: &Indexes) -> bool {
        self.join_directly(indexes);
        while let Some(mut own) = self.outboxes.to_tables.take_for(self.context.worker) {
            self.absorb(&mut own);
            self.outboxes.to_tables.reuse(own);
        }
        self.outboxes.to_indexes.backlog() + self.outboxes.to_tables.backlog() < BACKLOG
            && !self.context.should_stop(&mut self.failure)
    }

    /// Works on a local level until it is settled, or until `most` old tuples have been raised.
    pub(crate) fn settle_locally(&mut self, level: u32, most: u64, indexes: &Indexes) {
        let first = self.catalog.local_levels[&level].tables[0];
        let (turn, before) = (self.catalog.table(first).turn, self.store.counts.disturbances);
        if self.store.counts.cleared.contains(&first) && !self.store.tilings.contains_key(&level) {
            self.start_tiling(turn);
        }
        let (mut due, mut goes_on) = ([Vec::new()], true);
        let mut until_sieves =
            Some(if self.context.settings.acts_large { 1 } else { WORTH_SIEVES });
        while self.admit(turn) && goes_on {
            self.store.agenda.level(turn).take_best(&mut due[0]);
            let tuples = self.publish(&due).tuples;
            if let Some(tiling) = self.store.tilings.get_mut(&level) {
                tiling.count_round(tuples);
                until_sieves = until_sieves.map(|left: usize| left.saturating_sub(tuples));
            }
            if until_sieves.take_if(|left| *left == 0).is_some() {
                let sieves = self.catalog.local_levels[&level].tables.iter().filter_map(|&table| {
                    let spec = self.catalog.table(table).spec;
                    Some((table, Sieve::new(spec.arity, spec.partition.pivot()?)?))
                });
                self.store.sieves = sieves.take(MOST_SIEVES).collect();
            }
            goes_on = self.end_turn(indexes) && self.store.counts.disturbances - before < most;
        }
        self.store.sieves.clear();
    }

    fn start_tiling(&mut self, turn: Turn) {
        let local = &self.catalog.local_levels[&turn.level];
        if local.mixes_pivots {
            return;
        }
        let entries = self.store.agenda.take(turn.level, usize::MAX).concat();
        let pivot = |table| self.catalog.table(table).spec.partition.pivot();
        let (mut bits, shard) =
            (Tiling::bits(entries.len() / local.tables.len()), &mut self.store.shard);
        for &table in &local.tables {
            bits = pivot(table).map_or(bits, |column| shard.edit(table).split(column, bits));
        }
        let tile = |(table, row): Entry| {
            pivot(table).map_or(0, |column| tile_of(shard.table(table).tuple(row)[column], bits))
        };
        let held = entries.into_iter().map(|entry| (tile(entry), entry)).collect();
        self.store.tilings.insert(turn.level, Tiling::new(held));
    }

    /// Starts the next batch of tiles if the last is settled, and tells whether the level has work.
    fn admit(&mut self, turn: Turn) -> bool {
        let (store, catalog) = (&mut self.store, &self.catalog);
        let level = store.agenda.level(turn);
        if let Some(tiling) = store.tilings.get_mut(&turn.level).filter(|_| level.is_empty()) {
            let tables = &catalog.local_levels[&turn.level].tables;
            for &table in tables {
                if !self.context.settings.is_live && !catalog.is_searched(table) {
                    tiling.tiles.iter().for_each(|&tile| store.shard.edit(table).finish_tile(tile));
                }
            }
            tiling.next_batch(|(table, row)| {
                let degree = store.shard.table(table).best(row);
                level.push(if degree.is_positive() { level.band(degree) } else { 0 }, (table, row));
            });
            for &table in tables.iter().filter(|_| self.context.settings.is_live) {
                tiling.tiles.iter().for_each(|&tile| store.shard.table(table).start_tile(tile));
            }
        }
        if level.is_empty() {
            store.tilings.remove(&turn.level);
        }
        !level.is_empty()
    }
}
