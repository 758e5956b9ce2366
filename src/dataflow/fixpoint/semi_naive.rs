//! Semi-naive evaluation: only a tuple whose degree has changed is *published* to its table's
//! readers, which are the indexes, the steps of one atom, and the folds.

use std::collections::BTreeMap;

use crate::value::constraint::Var;
use crate::value::degree::Degree;

use crate::dataflow::catalog::{Catalog, Dispatch, IndexSpec, Placement, Reader, feeds};
use crate::dataflow::context::{Context, Failure, Phase};
use crate::dataflow::eval::Firing;
use crate::dataflow::exchange::{Delta, Feed, Outbox, Outboxes, Side, Tag};
use crate::dataflow::state::{Entry, Moved, State};
use crate::dataflow::table::{LOOKAHEAD, RowId, Table};
use crate::plan::merger::Rule;
use crate::plan::step::{StepId, TableId, Term};
use crate::value::word::{Word, split_degree};

/// Each reader is told of this many rows at a time, while they are in the cache.
const RUN: usize = 256;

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

/// Sends an index's rows for those moves whose `delta` has a degree.
fn send(
    context: &Context,
    spec: &IndexSpec,
    to: (&mut Outbox, Tag, Placement),
    table: &Table,
    moved: &[Moved],
    delta: impl Fn(&Moved) -> Delta,
) {
    let tuples = moved.iter().map(|it| (table.tuple(it.row), delta(it)));
    spec.send_all(context, to, tuples.filter(|(_, delta)| delta.degree().is_positive()));
}

impl Publisher<'_> {
    fn announce(&mut self, readers: &Dispatch<Reader>, table: &Table, moved: &[Moved]) {
        readers.always().iter().for_each(|&reader| self.tell(reader, table, moved));
        if readers.has_selective() {
            for one in moved.chunks(1) {
                readers.for_each_selective(table.tuple(one[0].row), |reader| {
                    self.tell(reader, table, one)
                });
            }
        }
    }

    /// Announces those of some rows that are published, as if they were new.
    fn announce_again(
        &mut self,
        readers: &Dispatch<Reader>,
        table: &Table,
        rows: impl Iterator<Item = RowId>,
    ) {
        let rows = rows.map(|row| Moved { row, old: Degree::ZERO, new: table.published(row) });
        let mut rows = rows.filter(|moved| moved.new.is_positive()).peekable();
        let mut run = Vec::new();
        while rows.peek().is_some() {
            run.clear();
            run.extend(rows.by_ref().take(RUN));
            self.announce(readers, table, &run);
        }
    }

    /// Tells one reader of rows that have its constants.
    fn tell(&mut self, reader: Reader, table: &Table, moved: &[Moved]) {
        let (context, catalog) = (self.context, self.catalog);
        let (index, tag) = match reader {
            Reader::Index(id) => {
                let (listed, is_joined) = (catalog.index(id), context.phase != Phase::Mute);
                if is_joined && !listed.direct.is_empty() {
                    let to = (&mut self.outboxes.to_join, Tag::Passing(id), Placement::Local);
                    send(context, &listed.spec, to, table, moved, |it| {
                        Delta::insertion(it.old.max(it.new))
                    });
                }
                match listed.is_kept {
                    true => (id, Tag::Kept(id)),
                    false if is_joined && listed.joins.len() > listed.direct.len() => {
                        (id, Tag::Passing(id))
                    }
                    false => return,
                }
            }
            Reader::Refire(step, side) => {
                (catalog.step(step).sides[side as usize].0, Tag::Refire(step, side))
            }
            Reader::Step(_) if context.phase == Phase::Mute => return,
            Reader::Step(step) => return self.fire(step, table, moved),
            Reader::Groups(fold, feed) => return self.feed(fold, feed, table, moved),
            Reader::Merger(out) => return self.feed_merger(out, table, moved),
        };
        let (spec, outbox) = (&catalog.index(index).spec, &mut self.outboxes.to_indexes);
        let _timer = catalog.table(spec.table).meter.time(context);
        if matches!(tag, Tag::Kept(_)) && moved.iter().any(|it| it.old.is_positive()) {
            let to = (&mut *outbox, tag, spec.placement);
            send(context, spec, to, table, moved, |it| Delta::retraction(it.old));
        }
        let to = (outbox, tag, spec.placement);
        send(context, spec, to, table, moved, |it| Delta::insertion(it.new));
    }

    fn fire(&mut self, step: StepId, table: &Table, moved: &[Moved]) {
        let listed = self.catalog.step(step);
        let _timer = listed.meter.time(self.context);
        if listed.is_projection() {
            return self.project(step, table, moved);
        }
        let mut firing =
            Firing::new(self.context, step, listed, &mut self.outboxes.to_tables, self.failure);
        for &Moved { row, old, new } in moved {
            if listed.step.atoms[0].bind(table.tuple(row), self.registers) {
                firing.fire(self.registers, old.max(new));
            }
        }
    }

    /// Fires a step that only copies columns.
    fn project(&mut self, step: StepId, table: &Table, moved: &[Moved]) {
        let (listed, context) = (self.catalog.step(step), self.context);
        let (tag, output) = (context.tag(step), &listed.projection);
        for &Moved { row, old, new } in moved {
            if let Some(degree) = listed.scale(old.max(new), context.settings.cutoff) {
                let words = output.iter().map(|term| term.read(table.tuple(row)));
                let to = listed.owner(context, output, table.tuple(row));
                let row = self.outboxes.to_tables.row(to, tag, output.len() + 2);
                row.extend(words);
                row.extend_from_slice(&split_degree(degree));
            }
        }
    }

    fn feed_merger(&mut self, out: TableId, table: &Table, moved: &[Moved]) {
        let all: Vec<usize> = (0..self.catalog.table(out).spec.arity).collect();
        let (key, kept) = match &self.catalog.mergers[&out].rule {
            Rule::Merge(_) => (&all, 0),
            Rule::Top(top) => (&top.key, all.len()),
        };
        for &Moved { row, old, new } in moved {
            let tuple = table.tuple(row);
            let to = self.context.owner(key.iter().map(|&at| tuple[at]));
            for delta in [Delta::retraction(old), Delta::insertion(new)] {
                if delta.degree().is_positive() {
                    let row =
                        self.outboxes.to_tables.row(to, Tag::Merged(out), key.len() + kept + 2);
                    row.extend(
                        key.iter().map(|&at| tuple[at]).chain(tuple[..kept].iter().copied()),
                    );
                    row.extend_from_slice(&delta.words());
                }
            }
        }
    }

    /// Groups hear of the tuples that appear and go, and not of their degrees.
    fn feed(&mut self, fold: TableId, feed: Feed, table: &Table, moved: &[Moved]) {
        let Some(grouping) = self.catalog.folds[&fold].grouping() else { return };
        let _timer = self.catalog.table(fold).meter.time(self.context);
        let whole: Vec<Term> =
            (0..self.catalog.table(fold).spec.arity - 1).map(|at| Term::Var(Var::at(at))).collect();
        let (terms, repeats) = match feed {
            Feed::Members => (&grouping.member, grouping.atom.repeats().collect()),
            Feed::Keys => (&whole, Vec::new()),
        };
        for &Moved { row, old, new } in
            moved.iter().filter(|it| it.old.is_zero() || it.new.is_zero())
        {
            let tuple = table.tuple(row);
            if repeats.iter().all(|&(a, b)| tuple[a] == tuple[b]) {
                let delta =
                    if old.is_zero() { Delta::insertion(new) } else { Delta::retraction(old) };
                let to =
                    self.context.owner(terms[..grouping.key].iter().map(|term| term.read(tuple)));
                let row = self.outboxes.to_tables.row(to, Tag::Group(fold, feed), terms.len() + 2);
                row.extend(terms.iter().map(|term| term.read(tuple)));
                row.extend_from_slice(&delta.words());
            }
        }
    }
}

impl State {
    /// Publishes the best degrees of rows of one table, or else takes back what is published.
    pub(crate) fn move_published(&mut self, entries: &[Entry], publishes: bool) -> Published {
        let Some(&(id, _)) = entries.first() else { return Published::default() };
        let State { context, catalog, store, outboxes, failure, registers, moved, .. } = self;
        let (listed, table) = (catalog.table(id), store.shard.edit(id));
        let mut publisher = Publisher { context, catalog, outboxes, failure, registers };
        let (mut published, mut raised) = (Published::default(), 0);
        for (at, &(_, row)) in entries.iter().enumerate() {
            entries
                .get(at + LOOKAHEAD)
                .into_iter()
                .for_each(|&(_, later)| table.prefetch_row(later));
            let old = table.set_published(row, publishes);
            let new = if publishes { table.best(row) } else { Degree::ZERO };
            if old != new {
                moved.push(Moved { row, old, new });
                published.tuples += 1;
                if old.is_positive() && new.is_positive() {
                    let is_raised = table.is_old(row) && !store.counts.cleared.contains(&id);
                    *if is_raised { &mut raised } else { &mut published.again } += 1;
                }
            }
            if moved.len() == RUN || at + 1 == entries.len() {
                publisher.announce(&listed.readers, table, moved);
                moved.clear();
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

    /// Sends the next rows of a table to its indexes that waited for this level: at least `least`,
    /// and enough to be worth a pass over what they meet.
    pub(crate) fn scan(&mut self, level: u32, least: usize) {
        let State { context, catalog, store, outboxes, failure, registers, .. } = self;
        let Some(scan) = store.scans.first_entry().filter(|scan| scan.key().0 == level) else {
            return;
        };
        let ((_, id), (indexes, start)) = scan.remove_entry();
        let (table, mut readers, mut met) = (store.shard.table(id), Dispatch::default(), 0);
        for &index in &indexes {
            readers.insert(catalog.index(index).spec.constants.clone(), Reader::Index(index));
            met += catalog
                .tables_met(index)
                .map(|other| store.shard.table(other).len())
                .sum::<usize>();
        }
        let end = table.rows().len().min(start + least.max(met / 4));
        Publisher { context, catalog, outboxes, failure, registers }.announce_again(
            &readers,
            table,
            (start..end).map(RowId::at),
        );
        store.scans.extend((end < table.rows().len()).then_some(((level, id), (indexes, end))));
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
                Reader::Groups(fold, feed) => {
                    let found = feeds(&catalog.folds[&fold]).find(|found| found.0 == feed);
                    let Some((_, table, constants)) = found else { continue };
                    (table, constants)
                }
                Reader::Merger(_) => unreachable!("a merger is as old as its sources"),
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
                publisher.tell(
                    reader,
                    table,
                    &[Moved { row, old: Degree::ZERO, new: table.published(row) }],
                );
            }
        }
        for (id, readers) in scans {
            let table = store.shard.table(id);
            publisher.announce_again(&readers, table, table.rows());
        }
    }
}

fn atom(catalog: &Catalog, step: StepId, side: Side) -> (TableId, Vec<(usize, Word)>) {
    let atom = &catalog.step(step).step.atoms[side as usize];
    (atom.table, atom.constants().collect())
}
