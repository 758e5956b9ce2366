//! The maximum: offers, withdrawals and stated facts, as they reach the tables.
//!
//! A witness is replaced only by a strictly better offer, and a head is never better than its worst
//! atom, so witnesses never form a cycle. A tuple whose witness is withdrawn is an *orphan*.

use std::sync::atomic::Ordering::Relaxed;

use crate::value::degree::Degree;

use crate::dataflow::context::{Halt, Phase, Settings};
use crate::dataflow::exchange::{Feed, Packet, ProbeId, Segment, Tag};
use crate::dataflow::join::Prober;
use crate::dataflow::state::{Entry, Level, State};
use crate::dataflow::table::{FileId, RowId, STATED, Statement, Table};
use crate::plan::step::{StepId, TableId};
use crate::value::word::{Word, degree_of};

/// How many tuples a worker gains before it shares their count.
const UNREPORTED: u64 = 1024;

/// Gives a row a degree if that is better than its best, and puts it on the agenda.
#[inline(always)]
fn offer(
    table: &mut Table,
    level: &mut Level,
    entry: Entry,
    degree: Degree,
    step: StepId,
    witness: &[Word],
) {
    let (row, old) = (entry.1, table.best(entry.1));
    if degree > old {
        table.set_best(row, degree, step, witness);
        let band = level.band(degree);
        if old.is_zero() || band != level.band(old) || table.published(row) == old {
            level.push(band, entry);
        }
    }
}

impl State {
    /// The work of the tables' operator.
    pub(crate) fn absorb(&mut self, packet: &mut Packet) {
        let is_lost = self.context.should_stop(&mut self.failure);
        self.context.translate(packet);
        for segment in packet.segments() {
            match (segment.tag, &mut self.gathered) {
                // A group must stay in line with what is published, or the job could not be undone.
                (Tag::Group(fold, feed), _) => self.absorb_into_groups(fold, feed, &segment),
                (Tag::Merged(table), _) => self.absorb_into_merger(table, &segment),
                _ if is_lost => {}
                (Tag::Stated(table), _) => self.state_results(table, segment.rows),
                (Tag::Offer(step), Some(gathered)) => {
                    gathered.runs.push((step, segment.rows.to_vec()));
                    match gathered.room.checked_sub((segment.rows.len() / segment.width) as u64) {
                        Some(room) => gathered.room = room,
                        None => self.context.halt(&mut self.failure, Halt::Tuples(None)),
                    }
                }
                (Tag::Offer(step), None) => self.absorb_offers(step, &segment),
                (Tag::Withdrawal(step), _) => self.absorb_withdrawals(step, &segment),
                (Tag::Probe(probe), _) => self.look_up(probe, &segment),
                (Tag::Collected(table), _) => {
                    let table = self.store.shard.edit(table);
                    for row in segment.rows.chunks_exact(segment.width) {
                        let held = table.entry(&row[..segment.width - 2]);
                        table.set_best(held, degree_of(row), STATED, &[]);
                    }
                }
                _ => unreachable!("the rest go to the arrangement"),
            }
        }
        // The workers would otherwise contend for the count in every thin turn.
        if self.store.counts.gained.abs_diff(self.store.counts.reported) >= UNREPORTED {
            self.count_tuples();
        }
    }

    /// Shares this worker's gains, and halts if the process has passed the limit.
    pub(crate) fn count_tuples(&mut self) {
        let counts = &mut self.store.counts;
        let news = counts.gained - std::mem::replace(&mut counts.reported, counts.gained);
        if news != 0 {
            let total = self.context.signals.tuples.fetch_add(news, Relaxed) + news;
            if news > 0 && total.max(0) as u64 > self.context.settings.max_tuples {
                self.context.halt(&mut self.failure, Halt::Tuples(None));
            }
        }
    }

    fn absorb_offers(&mut self, step: StepId, segment: &Segment<'_>) {
        let (meter, id) = (&self.catalog.step(step).meter, self.catalog.step(step).step.head.table);
        let (listed, _timer) = (self.catalog.table(id), meter.time(&self.context));
        let (table, level) = (self.store.shard.edit(id), self.store.agenda.level(listed.turn));
        let (before, arity) = (table.len(), listed.spec.arity);
        table.enter_all::<true>(
            segment.rows,
            segment.width,
            #[inline(always)]
            |table, row, held| {
                offer(table, level, (id, held), degree_of(row), step, &row[arity..row.len() - 2]);
            },
        );
        self.store.counts.offered += segment.rows.len();
        if table.len() > before {
            self.store.counts.gained += (table.len() - before) as i64;
            meter.gain(&self.context, table.len() - before);
            level.gained(listed.turn);
        }
    }

    fn absorb_into_groups(&mut self, fold: TableId, feed: Feed, segment: &Segment<'_>) {
        let listed = self.catalog.table(fold);
        let _timer = listed.meter.time(&self.context);
        if let Some(groups) = self.groups.get_mut(&fold) {
            groups.absorb(feed, segment, &self.context);
        }
        if self.context.phase != Phase::Mute {
            self.store.outdate(listed.turn.level, fold);
        }
    }

    fn absorb_into_merger(&mut self, table: TableId, segment: &Segment<'_>) {
        self.merged
            .get_mut(&table)
            .expect("a run merges once all sources are complete")
            .absorb(segment);
        if self.context.phase != Phase::Mute {
            self.store.outdate(self.catalog.table(table).turn.level, table);
        }
    }

    fn absorb_withdrawals(&mut self, step: StepId, segment: &Segment<'_>) {
        let head = &self.catalog.step(step).step.head;
        let (table, mut orphans) = (self.store.shard.table(head.table), Vec::new());
        table.find_all(segment.rows, segment.width, |row, held| {
            let witness = &row[head.terms.len()..segment.width - 2];
            orphans.extend(held.filter(|&held| {
                let (by, registers) = table.witness(held);
                table.best(held).is_positive() && by == step && registers.starts_with(witness)
            }));
        });
        // Enumeration can withdraw one derivation twice.
        orphans.sort_unstable();
        orphans.dedup();
        self.store.orphan_all(head.table, &orphans);
        self.store.counts.disturb(head.table, orphans.len());
    }

    fn look_up(&mut self, probe: ProbeId, segment: &Segment<'_>) {
        let State { context, catalog, store, outboxes, failure, registers, .. } = self;
        let probe = &catalog.probes[probe.index()];
        let table = store.shard.table(probe.atom.table);
        let mut prober = Prober {
            context,
            catalog,
            to_indexes: &mut outboxes.to_indexes,
            to_tables: &mut outboxes.to_tables,
            failure,
        };
        table.find_all(segment.rows, segment.width, |row, held| {
            let found = held.map_or(Degree::ZERO, |held| table.published(held));
            if found.is_positive() {
                probe.carried.bind(row, registers);
                prober.advance(probe, registers, degree_of(row), found);
            }
        });
    }

    /// The degree that a stated one counts for.
    fn counted(&self, stated: Degree) -> Degree {
        if stated >= self.context.settings.cutoff { stated } else { Degree::ZERO }
    }

    /// Offers a row a stated degree.
    pub(crate) fn offer_stated(&mut self, id: TableId, row: RowId, stated: Degree) {
        let degree = self.counted(stated);
        if degree > self.store.shard.table(id).best(row) {
            let (table, level) =
                (self.store.shard.edit(id), self.store.agenda.level(self.catalog.table(id).turn));
            self.store.counts.gained += i64::from(table.best(row).is_zero());
            offer(table, level, (id, row), degree, STATED, &[]);
        }
    }

    /// States facts of the first load, where the greater of two statements holds. Each row is a
    /// tuple, a line and a degree.
    pub(crate) fn load(&mut self, id: TableId, rows: &[Word], file: FileId) {
        let (Settings { cutoff, is_live, .. }, listed) =
            (self.context.settings, self.catalog.table(id));
        let (table, level) = (self.store.shard.edit(id), self.store.agenda.level(listed.turn));
        let (before, arity) = (table.len(), listed.spec.arity);
        table.enter_all::<false>(rows, arity + 3, |table, row, held| {
            let degree = degree_of(row);
            if is_live && degree > table.statement(held).degree {
                table.set_statement(held, Statement { degree, file, line: row[arity].0 });
            }
            if degree >= cutoff {
                offer(table, level, (id, held), degree, STATED, &[]);
            }
        });
        self.store.counts.gained += (table.len() - before) as i64;
    }

    /// Replaces what is stated of a tuple; a degree of 0 withdraws it.
    pub(crate) fn restate(&mut self, id: TableId, tuple: &[Word], statement: Statement) {
        let counted = self.counted(statement.degree);
        let table = self.store.shard.edit(id);
        let row = table.entry(tuple);
        table.set_statement(row, statement);
        if counted < table.best(row) && table.witness(row).0 == STATED {
            self.store.orphan_all(id, &[row]);
            self.store.counts.disturb(id, 1);
        }
        self.offer_stated(id, row, statement.degree);
    }
}
