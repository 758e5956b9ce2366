//! The loop that brings the model to its fixed point.
//!
//! Each turn does the first of these that any worker has work for:
//!
//! 1. deliver the probes and offers that are under way;
//! 2. retract the orphans, which may orphan what they witness;
//! 3. ask for the derivations that the retracted tuples still have;
//! 4. on the lowest level, scan a postponed index, update the folds, or else publish the best bands.
//!
//! Nothing is offered while anything is left to retract, so no offer rests on a tuple that is gone.

use std::sync::atomic::Ordering::Relaxed;

use crate::dataflow::context::{Context, Halt, Phase};
use crate::dataflow::fixpoint::Published;
use crate::dataflow::job::{Purpose, Rise};
use crate::dataflow::round::{Driver, Status};
use crate::dataflow::state::{Entry, Front};
use crate::plan::step::TableId;

/// A level with no more entries than this is published whole.
const FEW: usize = 64;
/// A round of fewer tuples than this costs more in barriers than its order saves.
const SMALL_ROUND: usize = 512;
/// Where no index keeps them, tuples are published this many at a time, so that what follows from
/// them is absorbed while it is in the cache.
const STREAMED: usize = 1 << 15;
/// And this many to the indexes of other processes, so that the connections' buffers stay small.
const SENT: usize = 1 << 18;
/// Rounds whose offers fill more words than this are not small, however few tuples made them.
const LITTLE_WORK: usize = 1 << 15;
/// A round of more tuples than this gains nothing from growing.
const LARGE_ROUND: usize = 16_384;

/// How many tuples of a large model a worker may disturb before it first reports.
const STINT: u64 = 4096;

fn streamed(context: &Context) -> usize {
    if context.settings.acts_large { 2 } else { STREAMED }
}

/// What the loop remembers from turn to turn. It is the same on every worker, but for the counts
/// that go into the worker's status.
#[derive(Default)]
struct Progress {
    /// How many bands a round publishes, and the level that this was found for.
    width: usize,
    level: Option<u32>,
    highest: Option<u32>,
    /// The words of the offers of a recent round, on average.
    offered: usize,
    /// How many entries waited before the last round.
    waiting: usize,
    published: Published,
    inventing_rounds: u64,
    chain_step: usize,
    /// The disturbance at which clearing is next considered.
    next_review: u64,
    counted_band: usize,
    settled: usize,
}

impl Progress {
    /// Widens the bands while rounds are small or waste nothing, and narrows them when tuples are
    /// being revised, or soon will be: when the work surges and the bands hold little back. Any
    /// width gives the same model.
    fn adapt(&mut self, front: Front, last: Published, offered: usize) {
        let took_most = std::mem::replace(&mut self.waiting, front.waiting) <= 2 * last.tuples;
        let is_surging = took_most && offered > LITTLE_WORK.max(4 * self.offered);
        self.offered = self.offered - self.offered / 8 + offered / 8;
        self.width = if self.level.replace(front.level) != Some(front.level) {
            4
        } else if is_surging {
            self.width.min(16) / 2
        } else if last.tuples < SMALL_ROUND
            && offered < LITTLE_WORK
            && last.again * 2 <= last.tuples.max(FEW)
        {
            self.width * 2
        } else if last.again * 16 > last.tuples || last.tuples > 2 * LARGE_ROUND {
            self.width / 2
        } else if last.again * 64 < last.tuples && (FEW..LARGE_ROUND).contains(&last.tuples) {
            self.width + self.width / 4 + 1
        } else {
            self.width
        }
        .clamp(1, 1 << 15);
    }
}

impl Driver {
    /// Works until the model is settled, and tells whether it is; else some worker has halted.
    pub(crate) fn settle(&mut self, purpose: Purpose) -> bool {
        let mut progress = Progress::default();
        let held = self.state.borrow().context.signals.tuples.load(Relaxed).max(0) as u64;
        loop {
            let status = self.status(&progress, purpose);
            if status.is_halted {
                return self.halt(Halt::Elsewhere);
            } else if purpose.is_load()
                && status.gained.max(0) as u64 > self.state.borrow().context.settings.max_tuples
            {
                return self.halt(Halt::Tuples(None));
            }
            // Whether to clear is decided between stints, so none may disturb much more.
            let most = 1 + (held / 128).min(STINT) + status.disturbed / 4;
            if status.has_packets {
                self.round(Phase::Settle, |_| {});
            } else if status.is_much_disturbed && status.disturbed >= progress.next_review {
                progress.next_review = status.disturbed + status.disturbed / 4 + 1;
                if self.clear_if_cheaper() {
                    (progress.next_review, progress.level) = (0, None);
                }
            } else if status.has_orphans {
                self.round_after(Phase::Retract, |state, it| state.retract_locally(most, it));
            } else if status.has_lost || !self.refires.is_empty() {
                self.rederive(status.has_lost);
            } else if let Some(level) = status.scan_level.filter(|&level| {
                status
                    .stale_level
                    .into_iter()
                    .chain(status.front.map(|front| front.level))
                    .all(|next| level < next)
            }) {
                self.round(Phase::Settle, |state| state.scan(level, streamed(&state.context)));
            } else if let Some(level) = status
                .stale_level
                .filter(|&level| status.front.is_none_or(|front| level <= front.level))
            {
                self.state.borrow_mut().fold(level);
            } else if let Some(front) = status.front {
                if let Purpose::Top(table, wanted) = purpose {
                    if status.settled >= wanted {
                        return true;
                    }
                    self.count_settled(&mut progress, table, front);
                }
                progress.inventing_rounds += u64::from(front.inventor.is_some());
                if let Some(clause) = front.inventor.filter(|_| {
                    progress.inventing_rounds > self.state.borrow().context.settings.max_rounds
                }) {
                    return self.halt(Halt::Rounds(clause));
                }
                if progress.highest < Some(front.level) {
                    progress.highest = Some(front.level);
                    self.postpone_large(front);
                }
                if self.state.borrow().catalog.local_levels.contains_key(&front.level) {
                    self.round_after(Phase::Settle, |state, indexes| {
                        state.settle_locally(front.level, most, indexes)
                    });
                } else {
                    progress.adapt(front, status.published, status.offered);
                    self.publish_front(&mut progress, front);
                }
            } else {
                return true;
            }
        }
    }

    fn halt(&self, halt: Halt) -> bool {
        self.state.borrow_mut().failure.halt.get_or_insert(halt);
        false
    }

    fn status(&mut self, progress: &Progress, purpose: Purpose) -> Status {
        let mut guard = self.state.borrow_mut();
        let state = &mut *guard;
        state.count_tuples();
        state.context.should_stop(&mut state.failure);
        if state.context.worker == 0 {
            state.context.signals.rounds.fetch_add(1, Relaxed);
        }
        let (disturbed, is_much_disturbed) =
            if purpose == Purpose::Update { state.disturbance() } else { (0, false) };
        let own = Status {
            is_halted: state.failure.halt.is_some(),
            has_packets: !state.outboxes.is_empty(),
            has_orphans: !state.store.orphans.is_empty(),
            has_lost: !state.store.lost.is_empty(),
            stale_level: state.store.stale.keys().next().copied(),
            scan_level: state.store.scans.keys().next().map(|&(level, _)| level),
            front: state.store.agenda.front(),
            published: progress.published,
            offered: std::mem::take(&mut state.store.counts.offered),
            gained: state.store.counts.gained,
            disturbed,
            is_much_disturbed,
            settled: progress.settled,
        };
        drop(guard);
        self.statuses.gather(&mut self.graph, own).into_iter().fold(Status::default(), Status::meet)
    }

    fn postpone_large(&mut self, front: Front) {
        let state = self.state.borrow();
        let least = 2 * streamed(&state.context);
        if front.waiting < least
            || !state.catalog.indexed_levels.as_ref().is_some_and(|it| it.contains(&front.level))
        {
            return;
        }
        let tables = state.catalog.indexed_on(front.level);
        drop(state);
        let size = self.sizes(tables);
        let state = &mut *self.state.borrow_mut();
        for (level, index) in state.catalog.postpone(front.level, least as u64, size) {
            state
                .store
                .scans
                .entry((level, state.catalog.index(index).spec.table))
                .or_default()
                .0
                .push(index);
        }
    }

    fn publish_front(&mut self, progress: &mut Progress, front: Front) {
        let mut state = self.state.borrow_mut();
        let streamed = streamed(&state.context);
        let is_indexed =
            state.catalog.indexed_levels.as_ref().is_none_or(|it| it.contains(&front.level));
        let due = if front.is_step && progress.chain_step == 0 {
            state.store.agenda.take_steps()
        } else if !is_indexed && !front.is_step && !front.is_recursive {
            state.store.agenda.take_some(front.level, streamed)
        } else if state.context.processes.is_some() && !front.is_step && !front.is_recursive {
            state.store.agenda.take_some(front.level, SENT)
        } else {
            state.store.agenda.take(
                front.level,
                if front.waiting <= FEW { usize::MAX } else { front.band + progress.width },
            )
        };
        drop(state);
        if front.is_step {
            progress.chain_step += 1;
            self.record_rises(progress.chain_step, &due);
        }
        self.round(Phase::Settle, move |state| progress.published = state.publish(&due));
    }

    fn record_rises(&mut self, step: usize, due: &[Vec<Entry>]) {
        let state = self.state.borrow();
        self.outcome.rises.extend(due.iter().flatten().map(|&(table, row)| {
            let held = state.store.shard.table(table);
            Rise { step, table, tuple: held.tuple(row).to_vec(), degree: held.best(row) }
        }));
    }

    /// Counts the tuples of the goal's table that are better than all that still waits.
    fn count_settled(&self, progress: &mut Progress, goal: TableId, front: Front) {
        let state = self.state.borrow();
        if front.level == state.catalog.table(goal).turn.level && front.band > progress.counted_band
        {
            progress.counted_band = front.band;
            progress.settled = state
                .store
                .shard
                .table(goal)
                .tuples()
                .filter(|&(_, degree)| degree.band() < front.band)
                .count();
        }
    }
}
