//! Semi-naive evaluation: only a tuple whose degree has changed is *published* to its table's
//! readers, which are the indexes, the steps of one atom, and the folds.

use std::collections::BTreeMap;

use crate::degree::Degree;

use crate::dataflow::catalog::{Catalog, Dispatch, Reader};
use crate::dataflow::context::{Context, Failure, Phase};
use crate::dataflow::eval::Firing;
use crate::dataflow::exchange::{Delta, IndexId, Outboxes, Side, Tag};
use crate::dataflow::state::{Entry, State};
use crate::dataflow::table::LOOKAHEAD;
use crate::plan::step::{StepId, TableId};
use crate::word::Word;

struct Publisher<'a> {
    context: &'a Context,
    catalog: &'a Catalog,
    outboxes: &'a mut Outboxes,
    failure: &'a mut Failure,
    registers: &'a mut [Word],
}

/// How a round's publishing went.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Published {
    pub(crate) tuples: usize,
    /// Those of them that this job had already published, with a lower degree.
    pub(crate) again: usize,
}

impl Publisher<'_> {
    /// Announces that a tuple's degree goes from `old` to `new`; either may be 0.
    #[inline]
    fn announce(&mut self, readers: &Dispatch<Reader>, tuple: &[Word], old: Degree, new: Degree) {
        readers.for_each(tuple, |reader| match reader {
            Reader::Index(id) => {
                let is_kept = self.catalog.index(id).is_kept;
                if old.is_positive() && is_kept {
                    self.send(id, Tag::Kept(id), tuple, Delta::retraction(old));
                }
                if new.is_positive() {
                    self.send(
                        id,
                        if is_kept { Tag::Kept(id) } else { Tag::Passing(id) },
                        tuple,
                        Delta::insertion(new),
                    );
                }
            }
            Reader::Refire(step, side) => self.send(
                self.catalog.step(step).sides[side as usize].0,
                Tag::Refire(step, side),
                tuple,
                Delta::insertion(new),
            ),
            Reader::Step(_) if self.context.phase == Phase::Mute => {}
            Reader::Step(step) => {
                let listed = self.catalog.step(step);
                if listed.step.atoms[0].bind(tuple, self.registers) {
                    Firing::new(
                        self.context,
                        step,
                        listed,
                        &mut self.outboxes.to_tables,
                        self.failure,
                    )
                    .fire(self.registers, old.max(new));
                }
            }
        });
    }

    #[inline]
    fn send(&mut self, index: IndexId, tag: Tag, tuple: &[Word], delta: Delta) {
        let spec = &self.catalog.index(index).spec;
        if spec.repeats.iter().all(|&(a, b)| tuple[a] == tuple[b]) {
            let to =
                self.context.owner(spec.columns[..spec.key].iter().map(|&column| tuple[column]));
            let row = self.outboxes.to_indexes.row(to, tag, spec.columns.len() + 2);
            row.extend(spec.columns.iter().map(|&column| tuple[column]));
            row.extend_from_slice(&delta.words());
        }
    }
}

impl State {
    /// Publishes the best degrees of rows of one table, or else takes back what is published.
    #[inline]
    pub(crate) fn move_published(&mut self, entries: &[Entry], publishes: bool) -> Published {
        let Some(&(id, _)) = entries.first() else { return Published::default() };
        let State { context, catalog, store, outboxes, failure, registers, .. } = self;
        let (listed, table) = (catalog.table(id), store.shard.edit(id));
        let mut publisher = Publisher { context, catalog, outboxes, failure, registers };
        let mut published = Published::default();
        let (mut raised, is_cleared) = (0, store.counts.cleared.contains(&id));
        for (at, &(_, row)) in entries.iter().enumerate() {
            entries
                .get(at + LOOKAHEAD)
                .into_iter()
                .for_each(|&(_, later)| table.prefetch_row(later));
            let (old, new) = (
                table.set_published(row, publishes),
                if publishes { table.best(row) } else { Degree::ZERO },
            );
            if old != new {
                publisher.announce(&listed.readers, table.tuple(row), old, new);
                published.tuples += 1;
                if old.is_positive() && new.is_positive() {
                    *if table.is_old(row) && !is_cleared {
                        &mut raised
                    } else {
                        &mut published.again
                    } += 1;
                }
            }
        }
        store.counts.disturb(id, raised);

        if !listed.folds.is_empty() && context.phase != Phase::Mute {
            self.outdate_folds(id, entries.iter().map(|&(_, row)| row));
        }
        published
    }

    /// Publishes the best degrees of rows from the agenda.
    pub(crate) fn publish(&mut self, due: &[Vec<Entry>]) -> Published {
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

    /// Announces all published tuples to the given readers alone, with one scan of each table.
    pub(crate) fn replay(&mut self, readers: impl Iterator<Item = Reader>) {
        let State { context, catalog, store, outboxes, failure, registers, .. } = self;
        let mut publisher = Publisher { context, catalog, outboxes, failure, registers };
        let mut scans: BTreeMap<TableId, Dispatch<Reader>> = BTreeMap::new();
        for reader in readers {
            let (table, constants) = match reader {
                Reader::Index(index) => {
                    (catalog.index(index).spec.table, catalog.index(index).spec.constants.clone())
                }
                Reader::Step(step) => atom(catalog, step, Side::Left),
                Reader::Refire(step, side) => atom(catalog, step, side),
            };
            if constants.len() < catalog.table(table).spec.arity {
                scans.entry(table).or_default().insert(constants, reader);
                continue;
            }
            let tuple: Vec<Word> = constants.iter().map(|&(_, word)| word).collect();
            let table = store.shard.table(table);
            if let Some(row) = table.find(&tuple).filter(|&row| table.published(row).is_positive())
            {
                let mut alone = Dispatch::default();
                alone.insert(Vec::new(), reader);
                publisher.announce(&alone, &tuple, Degree::ZERO, table.published(row));
            }
        }
        for (id, readers) in scans {
            let table = store.shard.table(id);
            for row in table.rows().filter(|&row| table.published(row).is_positive()) {
                publisher.announce(&readers, table.tuple(row), Degree::ZERO, table.published(row));
            }
        }
    }
}

fn atom(catalog: &Catalog, step: StepId, side: Side) -> (TableId, Vec<(usize, Word)>) {
    let atom = &catalog.step(step).step.atoms[side as usize];
    (atom.table, atom.constants().collect())
}
