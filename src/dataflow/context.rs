//! What every operator of a worker consults: the settings, the phase, and the reasons to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};

use crate::check::program::ClauseId;
use crate::dictionary::Dictionary;
use crate::plan::step::StepId;
use crate::word::{Word, hash};

use super::glossary::Abroad;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// The least degree that counts.
    pub(crate) cutoff: f64,
    pub(crate) max_tuples: u64,
    pub(crate) max_rounds: u64,
    /// Whether the model keeps what updates and proofs need: witnesses, statements, every index.
    pub(crate) is_live: bool,
}

/// What the workers of one process and their caller share.
#[derive(Debug, Default)]
pub(super) struct Signals {
    /// Some worker has halted, so the others may cut their round short.
    pub(super) is_halting: AtomicBool,
    /// Some worker has died, so the others must not wait for it.
    pub(super) is_broken: Arc<AtomicBool>,
    pub(super) tuples: AtomicI64,
    pub(super) rounds: AtomicU64,
}

/// Why a job was given up.
#[derive(Clone, Debug)]
pub(crate) enum Halt {
    /// An assignment that nothing rejected has a fault.
    Fault {
        step: StepId,
        registers: Vec<Word>,
        fault: Word,
    },
    Tuples,
    Rounds(ClauseId),
    Cancelled,
    /// A worker of another process has halted.
    Elsewhere,
}

/// What a round does with the matches of a join. No round mixes two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// Offers their heads a degree.
    Settle,
    /// Withdraws them.
    Retract,
    /// Nothing: the round only brings the indexes up to date.
    Mute,
}

pub(super) struct Context {
    pub(super) settings: Settings,
    pub(super) dictionary: Arc<Dictionary>,
    pub(super) signals: Arc<Signals>,
    pub(super) cancel: Arc<AtomicBool>,
    pub(super) worker: usize,
    pub(super) workers: usize,
    /// Set if there are several processes.
    pub(super) abroad: Option<Abroad>,
    pub(super) phase: Phase,
    /// Whether every match is part of the final model, so that its fault is an error at once.
    pub(super) is_strict: bool,
}

/// What has gone wrong in the current job.
#[derive(Default)]
pub(super) struct Trouble {
    pub(super) halt: Option<Halt>,
    /// The steps that met a fault while a negation or an aggregate may have been out of date.
    pub(super) suspects: Vec<StepId>,
}

/// The worker that holds the rows with this key.
#[inline(always)]
pub(crate) fn owner(key: impl IntoIterator<Item = Word>, workers: usize) -> usize {
    if workers == 1 { 0 } else { ((u64::from(hash(key) as u32) * workers as u64) >> 32) as usize }
}

impl Context {
    #[inline(always)]
    pub(super) fn owner(&self, key: impl IntoIterator<Item = Word>) -> usize {
        match self.abroad {
            None => owner(key, self.workers),
            Some(abroad) => self.owner_abroad(abroad, key),
        }
    }

    pub(super) fn halt(&self, trouble: &mut Trouble, halt: Halt) {
        trouble.halt.get_or_insert(halt);
        self.signals.is_halting.store(true, Relaxed);
    }

    /// Whether the job is lost, so that further work is wasted.
    #[inline]
    pub(super) fn should_stop(&self, trouble: &mut Trouble) -> bool {
        if self.cancel.load(Relaxed) {
            self.halt(trouble, Halt::Cancelled);
        }
        self.signals.is_halting.load(Relaxed) || self.signals.is_broken.load(Relaxed)
    }
}
