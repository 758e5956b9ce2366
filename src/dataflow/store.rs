//! The maximum: offers, withdrawals and stated facts, as they reach the tables.
//!
//! A witness is replaced only by a strictly better offer, and a head is never better than its worst
//! atom, so witnesses never form a cycle. A tuple whose witness is withdrawn is an *orphan*.

use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::degree::FLOOR;
use crate::plan::step::{StepId, TableId};
use crate::word::{Word, degree_of, hash};

use super::agenda::{Agenda, Entry, Level};
use super::context::Halt;
use super::parcel::{Parcel, Segment, Tag};
use super::probe::Prober;
use super::shard::Shard;
use super::state::State;
use super::table::{RowId, STATED, Statement, Table};
use super::wiring::ProbeId;

/// How many rows ahead of its use something is prefetched.
pub(super) const LOOKAHEAD: usize = 16;
/// Room for what is known of the offers in hand.
const RING: usize = 4 * LOOKAHEAD;

/// The tables, and the work that they wait for.
#[derive(Default)]
pub(super) struct Store {
    pub(super) shard: Shard,
    pub(super) agenda: Agenda,
    /// The rows that lost their witness, and whose published degree must be retracted.
    pub(super) orphans: Vec<Entry>,
    /// The rows that were retracted, and whose other derivations must be found.
    pub(super) lost: Vec<Entry>,
    /// By level, the keys whose fold is out of date: the fold, and a row of its memo.
    pub(super) stale: BTreeMap<u32, Vec<Entry>>,
    pub(super) tally: Tally,
}

/// Counts for the current job.
#[derive(Default)]
pub(super) struct Tally {
    /// The tuples gained, less those lost.
    pub(super) gained: i64,
    /// The part of that which the shared counter knows of.
    pub(super) reported: i64,
    /// For each table, how many of its older tuples were lost or raised.
    pub(super) disturbed: FxHashMap<TableId, u64>,
    /// The tables that this job has cleared.
    pub(super) cleared: FxHashSet<TableId>,
    /// The tables in which a degree was held at the floor.
    pub(super) floored: Vec<TableId>,
}

impl Tally {
    pub(super) fn disturb(&mut self, table: TableId, tuples: usize) {
        if tuples > 0 {
            *self.disturbed.entry(table).or_default() += tuples as u64;
        }
    }
}

impl Store {
    pub(super) fn orphan_all(&mut self, id: TableId, rows: &[RowId]) {
        let table = self.shard.edit(id);
        rows.iter().for_each(|&row| table.clear_best(row));
        self.orphans.extend(rows.iter().map(|&row| (id, row)));
        self.tally.gained -= rows.len() as i64;
    }
}

/// Gives a row a degree if that is better than its best, and puts it on the agenda.
#[inline(always)]
fn offer(
    table: &mut Table,
    level: &mut Level,
    entry: Entry,
    degree: f64,
    step: StepId,
    witness: &[Word],
) {
    let (row, old) = (entry.1, table.best(entry.1));
    if degree > old {
        table.set_best(row, degree, step, witness);
        let band = level.band(degree);
        if old == 0.0 || band != level.band(old) || table.published(row) == old {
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
    pub(super) fn absorb(&mut self, parcel: &mut Parcel) {
        if self.context.should_stop(&mut self.trouble) {
            return;
        }
        self.context.translate(parcel);
        for segment in parcel.segments() {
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
    pub(super) fn count_tuples(&mut self) {
        let tally = &mut self.store.tally;
        let news = tally.gained - std::mem::replace(&mut tally.reported, tally.gained);
        if news != 0 {
            let total = self.context.signals.tuples.fetch_add(news, Relaxed) + news;
            if news > 0 && total.max(0) as u64 > self.context.settings.max_tuples {
                self.context.halt(&mut self.trouble, Halt::Tuples);
            }
        }
    }

    fn absorb_offers(&mut self, step: StepId, segment: &Segment<'_>) {
        let id = self.wiring.step(step).step.head.table;
        let wired = self.wiring.table(id);
        let (table, level) = (self.store.shard.edit(id), self.store.agenda.level(wired.turn));
        let before = table.len();
        match wired.spec.arity {
            1 => offer_all(table, level, id, step, segment, 1),
            2 => offer_all(table, level, id, step, segment, 2),
            3 => offer_all(table, level, id, step, segment, 3),
            arity => offer_all(table, level, id, step, segment, arity),
        }
        if table.len() > before {
            self.store.tally.gained += (table.len() - before) as i64;
            level.gained(wired.turn);
        }
    }

    fn absorb_withdrawals(&mut self, step: StepId, segment: &Segment<'_>) {
        let head = &self.wiring.step(step).step.head;
        let (table, mut orphans) = (self.store.shard.table(head.table), Vec::new());
        prefetching(table, segment, head.terms.len(), |_, row, _, known| {
            let (tuple, witness) = row[..segment.width - 2].split_at(head.terms.len());
            let held = known.or_else(|| table.find(tuple)).filter(|&held| table.best(held) > 0.0);
            orphans.extend(held.filter(|&held| matches!(table.witness(held), (by, registers) if by == step && registers.starts_with(witness))));
        });
        // Enumeration can withdraw one derivation twice.
        orphans.sort_unstable();
        orphans.dedup();
        self.store.orphan_all(head.table, &orphans);
        self.store.tally.disturb(head.table, orphans.len());
    }

    fn look_up(&mut self, probe: ProbeId, segment: &Segment<'_>) {
        let State { context, wiring, store, outboxes, trouble, registers, .. } = self;
        let probe = &wiring.probes[probe.index()];
        let table = store.shard.table(probe.atom.table);
        let mut prober = Prober {
            context,
            wiring,
            to_indexes: &mut outboxes.to_indexes,
            to_tables: &mut outboxes.to_tables,
            trouble,
        };
        prefetching(table, segment, probe.key, |_, row, _, known| {
            let held = known.or_else(|| table.find(&row[..probe.key]));
            let found = held.map_or(0.0, |held| table.published(held));
            if found > 0.0 {
                probe.carried.bind(row, registers);
                prober.advance(probe, registers, degree_of(row), found);
            }
        });
    }

    /// The degree that a stated one counts for.
    fn counted(&self, stated: f64) -> f64 {
        if stated > 0.0 && stated.max(FLOOR) >= self.context.settings.cutoff {
            stated.max(FLOOR)
        } else {
            0.0
        }
    }

    /// Offers a row a stated degree.
    pub(super) fn offer_stated(&mut self, id: TableId, row: RowId, stated: f64) {
        let degree = self.counted(stated);
        if degree > self.store.shard.table(id).best(row) {
            let (table, level) =
                (self.store.shard.edit(id), self.store.agenda.level(self.wiring.table(id).turn));
            self.store.tally.gained += i64::from(table.best(row) == 0.0);
            offer(table, level, (id, row), degree, STATED, &[]);
        }
    }

    /// States a fact of the first load, where the greater of two statements holds.
    pub(super) fn load(&mut self, id: TableId, tuple: &[Word], statement: Statement) {
        let table = self.store.shard.edit(id);
        let row = table.entry(tuple);
        if self.context.settings.is_live && statement.degree > table.statement(row).degree {
            table.set_statement(row, statement);
        }
        self.offer_stated(id, row, statement.degree);
    }

    /// Replaces what is stated of a tuple; a degree of 0 withdraws it.
    pub(super) fn restate(&mut self, id: TableId, tuple: &[Word], statement: Statement) {
        let counted = self.counted(statement.degree);
        let table = self.store.shard.edit(id);
        let row = table.entry(tuple);
        table.set_statement(row, statement);
        if counted < table.best(row) && table.witness(row).0 == STATED {
            self.store.orphan_all(id, &[row]);
            self.store.tally.disturb(id, 1);
        }
        self.offer_stated(id, row, statement.degree);
    }
}
