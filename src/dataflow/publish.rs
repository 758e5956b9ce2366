//! Tells a table's readers of its tuples: the indexes, the steps of one atom, and the folds.

use std::collections::BTreeMap;

use crate::degree::FLOOR;
use crate::plan::step::{StepId, TableId};
use crate::word::{Word, split_degree};

use super::agenda::Entry;
use super::context::{Context, Phase, Trouble};
use super::dispatch::Dispatch;
use super::fire::Firing;
use super::parcel::Tag;
use super::probe::Outboxes;
use super::state::State;
use super::store::LOOKAHEAD;
use super::wiring::{IndexId, Reader, Side, Wiring};

struct Announcer<'a> {
    context: &'a Context,
    wiring: &'a Wiring,
    outboxes: &'a mut Outboxes,
    trouble: &'a mut Trouble,
    registers: &'a mut [Word],
}

/// How a round's publishing went.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Published {
    pub(super) tuples: usize,
    /// Those of them that this job had already published, with a lower degree.
    pub(super) again: usize,
}

impl Announcer<'_> {
    /// Announces that a tuple's degree goes from `old` to `new`; either may be 0.
    #[inline]
    fn announce(&mut self, readers: &Dispatch<Reader>, tuple: &[Word], old: f64, new: f64) {
        readers.for_each(tuple, |reader| match reader {
            Reader::Index(id) => {
                let is_kept = self.wiring.index(id).is_kept;
                if old > 0.0 && is_kept {
                    self.send(id, Tag::Kept(id), tuple, -old);
                }
                if new > 0.0 {
                    self.send(
                        id,
                        if is_kept { Tag::Kept(id) } else { Tag::Passing(id) },
                        tuple,
                        new,
                    );
                }
            }
            Reader::Refire(step, side) => self.send(
                self.wiring.step(step).sides[side as usize].0,
                Tag::Refire(step, side),
                tuple,
                new,
            ),
            Reader::Step(_) if self.context.phase == Phase::Mute => {}
            Reader::Step(step) => {
                let wired = self.wiring.step(step);
                if wired.step.atoms[0].bind(tuple, self.registers) {
                    Firing::new(
                        self.context,
                        step,
                        wired,
                        &mut self.outboxes.to_tables,
                        self.trouble,
                    )
                    .fire(self.registers, old.max(new));
                }
            }
        });
    }

    #[inline]
    fn send(&mut self, index: IndexId, tag: Tag, tuple: &[Word], degree: f64) {
        let spec = &self.wiring.index(index).spec;
        if spec.repeats.iter().all(|&(a, b)| tuple[a] == tuple[b]) {
            let to =
                self.context.owner(spec.columns[..spec.key].iter().map(|&column| tuple[column]));
            let row = self.outboxes.to_indexes.row(to, tag, spec.columns.len() + 2);
            row.extend(spec.columns.iter().map(|&column| tuple[column]));
            row.extend_from_slice(&split_degree(degree));
        }
    }
}

impl State {
    /// Publishes the best degrees of rows of one table, or else takes back what is published.
    #[inline]
    fn move_published(&mut self, entries: &[Entry], publishes: bool) -> Published {
        let Some(&(id, _)) = entries.first() else { return Published::default() };
        let State { context, wiring, store, outboxes, trouble, registers, .. } = self;
        let (wired, table) = (wiring.table(id), store.shard.edit(id));
        let mut announcer = Announcer { context, wiring, outboxes, trouble, registers };
        let (mut published, mut is_floored) = (Published::default(), false);
        let (mut raised, is_cleared) = (0, store.tally.cleared.contains(&id));
        for (at, &(_, row)) in entries.iter().enumerate() {
            entries
                .get(at + LOOKAHEAD)
                .into_iter()
                .for_each(|&(_, later)| table.prefetch_row(later));
            let (old, new) = (
                table.set_published(row, publishes),
                if publishes { table.best(row) } else { 0.0 },
            );
            if old != new {
                announcer.announce(&wired.readers, table.tuple(row), old, new);
                published.tuples += 1;
                if old > 0.0 && new > 0.0 {
                    *if table.is_old(row) && !is_cleared {
                        &mut raised
                    } else {
                        &mut published.again
                    } += 1;
                }
                is_floored |= new == FLOOR;
            }
        }
        store.tally.disturb(id, raised);
        if is_floored && !store.tally.floored.contains(&id) {
            store.tally.floored.push(id);
        }
        if !wired.folds.is_empty() && context.phase != Phase::Mute {
            self.outdate_folds(id, entries.iter().map(|&(_, row)| row));
        }
        published
    }

    /// Publishes the best degrees of rows from the agenda.
    pub(super) fn publish(&mut self, due: &[Vec<Entry>]) -> Published {
        let mut total = Published::default();
        for entries in due.iter().flat_map(|band| band.chunk_by(|a, b| a.0 == b.0)) {
            let published = self.move_published(entries, true);
            total = Published {
                tuples: total.tuples + published.tuples,
                again: total.again + published.again,
            };
        }
        total
    }

    /// Takes back the published degrees of the orphans. A stated one falls to its stated degree.
    pub(super) fn retract(&mut self) {
        let orphans = std::mem::take(&mut self.store.orphans);
        for entries in orphans.chunk_by(|a, b| a.0 == b.0) {
            let id = entries[0].0;
            self.move_published(entries, false);
            if !self.wiring.table(id).writers.is_empty() {
                self.store.lost.extend(entries);
            }
            for &(_, row) in entries {
                self.offer_stated(id, row, self.store.shard.table(id).statement(row).degree);
            }
        }
    }

    /// After the tables were undone, brings the indexes back in line with them.
    pub(super) fn republish_touched(&mut self) {
        for id in self.store.shard.edited().to_vec() {
            let entries: Vec<Entry> =
                self.store.shard.table(id).touched().iter().map(|&(row, _)| (id, row)).collect();
            self.move_published(&entries, true);
        }
    }

    /// Announces all published tuples to the given readers alone, with one scan of each table.
    pub(super) fn replay(&mut self, readers: impl Iterator<Item = Reader>) {
        let State { context, wiring, store, outboxes, trouble, registers, .. } = self;
        let mut announcer = Announcer { context, wiring, outboxes, trouble, registers };
        let mut scans: BTreeMap<TableId, Dispatch<Reader>> = BTreeMap::new();
        for reader in readers {
            let (table, constants) = match reader {
                Reader::Index(index) => {
                    (wiring.index(index).spec.table, wiring.index(index).spec.constants.clone())
                }
                Reader::Step(step) => atom(wiring, step, Side::Left),
                Reader::Refire(step, side) => atom(wiring, step, side),
            };
            if constants.len() < wiring.table(table).spec.arity {
                scans.entry(table).or_default().insert(constants, reader);
                continue;
            }
            let tuple: Vec<Word> = constants.iter().map(|&(_, word)| word).collect();
            let table = store.shard.table(table);
            if let Some(row) = table.find(&tuple).filter(|&row| table.published(row) > 0.0) {
                let mut alone = Dispatch::default();
                alone.insert(Vec::new(), reader);
                announcer.announce(&alone, &tuple, 0.0, table.published(row));
            }
        }
        for (id, readers) in scans {
            let table = store.shard.table(id);
            for row in table.rows().filter(|&row| table.published(row) > 0.0) {
                announcer.announce(&readers, table.tuple(row), 0.0, table.published(row));
            }
        }
    }
}

fn atom(wiring: &Wiring, step: StepId, side: Side) -> (TableId, Vec<(usize, Word)>) {
    let atom = &wiring.step(step).step.atoms[side as usize];
    (atom.table, atom.constants().collect())
}
