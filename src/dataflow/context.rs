//! What every operator of a worker consults: the settings, the phase, and the reasons to stop.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};

use crate::check::program::ClauseId;
use crate::dataflow::unified::Unified;
use crate::plan::step::StepId;
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::digest::Digest;
use crate::value::word::{Word, hash};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// The least degree that counts.
    pub(crate) cutoff: Degree,
    pub(crate) max_tuples: u64,
    pub(crate) max_rounds: u64,
    /// Whether the model keeps what updates and proofs need: witnesses, statements, every index.
    pub(crate) is_live: bool,
    /// Whether to work as on large data however small it is, so that small tests reach those ways.
    pub(crate) acts_large: bool,
    /// Whether steps and tables are timed.
    pub(crate) is_profiled: bool,
}

/// What the workers of one process and their caller share.
#[derive(Debug, Default)]
pub(crate) struct Signals {
    /// Some worker has halted, so the others may cut their round short.
    pub(crate) is_halting: AtomicBool,
    /// Some worker has died, so the others must not wait for it.
    pub(crate) is_broken: Arc<AtomicBool>,
    pub(crate) tuples: AtomicI64,
    pub(crate) rounds: AtomicU64,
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
    /// There are too many tuples; through this step, if they are still its offers.
    Tuples(Option<StepId>),
    Rounds(ClauseId),
    Cancelled,
    /// A worker of another process has halted.
    Elsewhere,
}

/// What a round does with the matches of a join. No round mixes two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// Offers their heads a degree.
    Settle,
    /// Withdraws them.
    Retract,
    /// Nothing: the round only brings the indexes up to date.
    Mute,
}

pub(crate) struct Context {
    pub(crate) settings: Settings,
    pub(crate) dictionary: Arc<Dictionary>,
    pub(crate) signals: Arc<Signals>,
    pub(crate) cancel: Arc<AtomicBool>,
    pub(crate) worker: usize,
    pub(crate) workers: usize,
    /// Set if there are several processes.
    pub(crate) processes: Option<Processes>,
    pub(crate) phase: Phase,
    /// Whether every match is part of the final model, so that its fault is an error at once.
    pub(crate) is_strict: bool,
    /// How many changes have begun.
    pub(crate) changes: u64,
    pub(crate) unified: RefCell<Unified>,
}

/// What has gone wrong in the current job.
#[derive(Default)]
pub(crate) struct Failure {
    pub(crate) halt: Option<Halt>,
    /// The steps that met a fault while a negation or an aggregate may have been out of date.
    pub(crate) suspects: Vec<StepId>,
}

/// The worker that holds the rows with this key.
#[inline(always)]
pub(crate) fn owner(key: impl IntoIterator<Item = Word>, workers: usize) -> usize {
    if workers == 1 { 0 } else { ((u64::from(hash(key) as u32) * workers as u64) >> 32) as usize }
}

impl Context {
    #[inline(always)]
    pub(crate) fn owner(&self, key: impl IntoIterator<Item = Word>) -> usize {
        match self.processes {
            None => owner(key, self.workers),
            Some(processes) => self.owner_across(processes, key),
        }
    }

    #[inline(never)]
    fn owner_across(&self, processes: Processes, key: impl IntoIterator<Item = Word>) -> usize {
        let public = |word: Word| {
            if !processes.is_private(word) {
                return word;
            }
            Word(Digest::new().value(Some(&self.dictionary.value(word))).finish() as u32)
        };
        owner(key.into_iter().map(public), self.workers)
    }

    pub(crate) fn halt(&self, failure: &mut Failure, halt: Halt) {
        failure.halt.get_or_insert(halt);
        self.signals.is_halting.store(true, Relaxed);
    }

    /// Whether the job is lost, so that further work is wasted.
    #[inline]
    pub(crate) fn should_stop(&self, failure: &mut Failure) -> bool {
        if self.cancel.load(Relaxed) {
            self.halt(failure, Halt::Cancelled);
        }
        self.signals.is_halting.load(Relaxed) || self.signals.is_broken.load(Relaxed)
    }
}

/// What the workers of a process know about the other processes.
#[derive(Clone, Copy)]
pub(crate) struct Processes {
    /// The entries of the dictionary that every process has.
    pub(crate) common_entries: usize,
    pub(crate) workers_each: usize,
}

impl Processes {
    pub(crate) fn is_private(self, word: Word) -> bool {
        word.as_entry().is_some_and(|entry| entry >= self.common_entries)
    }
}
