//! The maximum: offers, withdrawals and stated facts, as they reach the tables.
//!
//! A witness is replaced only by a strictly better offer, and a head is never better than its worst
//! atom, so witnesses never form a cycle. A tuple whose witness is withdrawn is an *orphan*.

use std::borrow::Borrow;

use std::sync::atomic::Ordering::Relaxed;

use crate::degree::Degree;

use crate::dataflow::context::Halt;
use crate::dataflow::exchange::{Packet, ProbeId, Segment, Tag};
use crate::dataflow::join::Prober;
use crate::dataflow::state::{Entry, Level, State};
use crate::dataflow::table::{LOOKAHEAD, RowId, STATED, Statement, Table};
use crate::plan::step::{StepId, TableId};
use crate::word::{Word, degree_of, hash};

/// Room for what is known of the offers in hand.
const RING: usize = 4 * LOOKAHEAD;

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

/// Visits each row of a segment, with the table's row for its leading tuple if that is known.
/// Three rows are in hand at once: one's slot is being loaded, one's row, and one is visited.
#[inline(always)]
fn prefetching<T: Borrow<Table>>(
    mut table: T,
    segment: &Segment<'_>,
    arity: usize,
    mut visit: impl FnMut(&mut T, &[Word], u64, Option<RowId>),
) {
    let (width, count) = (segment.width, segment.rows.len() / segment.width);
    let row = |at: usize| &segment.rows[at * width..][..width];
    let (ahead, mut hashes, mut guesses) = (LOOKAHEAD.min(count), [0; RING], [None; RING]);
    for at in 0..count + 2 * ahead {
        if at < count {
            hashes[at % RING] = hash(row(at)[..arity].iter().copied());
            table.borrow().prefetch_slot(hashes[at % RING]);
        }
        if let Some(at) = at.checked_sub(ahead).filter(|&at| at < count) {
            guesses[at % RING] = table.borrow().prefetch_match(hashes[at % RING]);
        }
        if let Some(at) = at.checked_sub(2 * ahead) {
            let known =
                guesses[at % RING].filter(|&guess| table.borrow().holds(guess, &row(at)[..arity]));
            visit(&mut table, row(at), hashes[at % RING], known);
        }
    }
}

#[inline(always)]
fn offer_all(
    table: &mut Table,
    level: &mut Level,
    id: TableId,
    step: StepId,
    segment: &Segment<'_>,
    arity: usize,
) {
    prefetching(
        table,
        segment,
        arity,
        #[inline(always)]
        |table, row, hash, known| {
            let held = match known {
                Some(held) => held,
                None => table.entry_hashed(&row[..arity], hash),
            };
            offer(table, level, (id, held), degree_of(row), step, &row[arity..row.len() - 2]);
        },
    );
}

impl State {
    /// The work of the tables' operator.
    pub(crate) fn absorb(&mut self, packet: &mut Packet) {
        if self.context.should_stop(&mut self.failure) {
            return;
        }
        self.context.translate(packet);
        for segment in packet.segments() {
            match (segment.tag, &mut self.gathered) {
                (Tag::Offer(step), Some(gathered)) => gathered.extend(
                    segment.rows.chunks_exact(segment.width).map(|row| (step, row.to_vec())),
                ),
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
        self.count_tuples();
    }

    /// Shares this worker's gains, and halts if the process has passed the limit.
    pub(crate) fn count_tuples(&mut self) {
        let counts = &mut self.store.counts;
        let news = counts.gained - std::mem::replace(&mut counts.reported, counts.gained);
        if news != 0 {
            let total = self.context.signals.tuples.fetch_add(news, Relaxed) + news;
            if news > 0 && total.max(0) as u64 > self.context.settings.max_tuples {
                self.context.halt(&mut self.failure, Halt::Tuples);
            }
        }
    }

    fn absorb_offers(&mut self, step: StepId, segment: &Segment<'_>) {
        let id = self.catalog.step(step).step.head.table;
        let listed = self.catalog.table(id);
        let (table, level) = (self.store.shard.edit(id), self.store.agenda.level(listed.turn));
        let before = table.len();
        match listed.spec.arity {
            1 => offer_all(table, level, id, step, segment, 1),
            2 => offer_all(table, level, id, step, segment, 2),
            3 => offer_all(table, level, id, step, segment, 3),
            arity => offer_all(table, level, id, step, segment, arity),
        }
        if table.len() > before {
            self.store.counts.gained += (table.len() - before) as i64;
            level.gained(listed.turn);
        }
    }

    fn absorb_withdrawals(&mut self, step: StepId, segment: &Segment<'_>) {
        let head = &self.catalog.step(step).step.head;
        let (table, mut orphans) = (self.store.shard.table(head.table), Vec::new());
        prefetching(table, segment, head.terms.len(), |_, row, _, known| {
            let (tuple, witness) = row[..segment.width - 2].split_at(head.terms.len());
            let held =
                known.or_else(|| table.find(tuple)).filter(|&held| table.best(held).is_positive());
            orphans.extend(held.filter(|&held| matches!(table.witness(held), (by, registers) if by == step && registers.starts_with(witness))));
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
        prefetching(table, segment, probe.key, |_, row, _, known| {
            let held = known.or_else(|| table.find(&row[..probe.key]));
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

    /// States a fact of the first load, where the greater of two statements holds.
    pub(crate) fn load(&mut self, id: TableId, tuple: &[Word], statement: Statement) {
        let table = self.store.shard.edit(id);
        let row = table.entry(tuple);
        if self.context.settings.is_live && statement.degree > table.statement(row).degree {
            table.set_statement(row, statement);
        }
        self.offer_stated(id, row, statement.degree);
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
