//! How a program is run: where its facts are, what overrides its own settings, and who listens.

use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crate::diagnostic::Diagnostic;
use crate::facts::{Input, Origin};
use crate::value::degree::{Combination, Degree};
use crate::value::merge::Merge;

const DEFAULT_WORKERS: usize = 8;

/// A degree that a caller gave, or else a number that is none, to be refused when it is used.
pub(crate) type Given = Result<Degree, f64>;

pub(crate) fn given(number: f64) -> Given {
    Degree::of(number).map_err(|_| number)
}

type Listener<T> = Option<Arc<dyn Fn(&T) + Send + Sync>>;

/// The settings of one run or one live model. Each method sets one and returns the rest unchanged.
///
/// ```
/// let options = gradus::Options::new().workers(2).threshold(0.05).weight("hop", 0.8);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) folder: Option<PathBuf>,
    pub(crate) inputs: Vec<(String, Input)>,
    pub(crate) skips_missing: bool,
    pub(crate) weight_files: Vec<PathBuf>,
    pub(crate) weights: Vec<(String, Given)>,
    pub(crate) threshold: Option<Given>,
    pub(crate) combination: Option<Combination>,
    pub(crate) merges: Vec<(String, Merge)>,
    pub(crate) workers: Option<usize>,
    pub(crate) hosts: Option<(PathBuf, usize)>,
    pub(crate) max_tuples: u64,
    pub(crate) max_rounds: u64,
    pub(crate) acts_large: bool,
    pub(crate) cancel: Cancel,
    on_warning: Listener<Diagnostic>,
    on_progress: Listener<Progress>,
    pub(crate) on_profile: Listener<[ClauseProfile]>,
    pub(crate) only_outputs: bool,
    pub(crate) only_totals: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            folder: None,
            inputs: Vec::new(),
            skips_missing: false,
            weight_files: Vec::new(),
            weights: Vec::new(),
            threshold: None,
            combination: None,
            merges: Vec::new(),
            workers: None,
            hosts: None,
            max_tuples: 50_000_000,
            max_rounds: 1_000_000,
            acts_large: false,
            cancel: Cancel::new(),
            on_warning: None,
            on_progress: None,
            on_profile: None,
            only_outputs: false,
            only_totals: false,
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").finish_non_exhaustive()
    }
}

impl Options {
    /// The program's own settings.
    pub fn new() -> Options {
        Options::default()
    }

    /// The folder of the fact files, instead of the program's folder.
    pub fn facts(mut self, folder: impl Into<PathBuf>) -> Options {
        self.folder = Some(folder.into());
        self
    }

    /// Reads a relation from this file, instead of the one that the program names. Several files
    /// may be given for one relation.
    pub fn input(self, relation: &str, file: impl Into<PathBuf>) -> Options {
        self.input_from(relation, file.into())
    }

    /// Like [`Options::input`], for a [`Frame`](crate::Frame) or a file. A model keeps the frame, so
    /// that it can reload.
    pub fn input_from(mut self, relation: &str, facts: impl Into<Input>) -> Options {
        self.inputs.push((relation.to_owned(), facts.into()));
        self
    }

    /// Like [`Options::input`], for the content of a file. Diagnostics call it `name`.
    pub fn input_bytes(self, relation: &str, name: &str, bytes: impl Into<Arc<[u8]>>) -> Options {
        self.input_from(
            relation,
            Input::of(Origin::Memory { name: name.to_owned(), bytes: bytes.into() }),
        )
    }

    /// Like [`Options::input`], for standard input.
    pub fn input_stdin(self, relation: &str) -> Options {
        self.input_from(relation, Input::of(Origin::Stdin))
    }

    /// Passes over each row of facts that lacks a value, in the load and in every update: one with a
    /// null or a NaN, or in a text file with an empty cell or a word such as `NA`.
    pub fn skip_missing(mut self) -> Options {
        self.skips_missing = true;
        self
    }

    /// Takes factors from a file with the columns `clause,weight`.
    pub fn weights_file(mut self, file: impl Into<PathBuf>) -> Options {
        self.weight_files.push(file.into());
        self
    }

    /// Sets the factor of the clause with this label or number, over any file of weights.
    /// 0 switches the clause off.
    pub fn weight(mut self, clause: &str, factor: f64) -> Options {
        self.weights.push((clause.to_owned(), given(factor)));
        self
    }

    /// Like [`Options::weight`], for a factor of any smallness or a cost.
    pub fn weight_precise(mut self, clause: &str, factor: Degree) -> Options {
        self.weights.push((clause.to_owned(), Ok(factor)));
        self
    }

    /// Counts any degree below this as 0, instead of what `.threshold` says.
    pub fn threshold(mut self, threshold: f64) -> Options {
        self.threshold = Some(given(threshold));
        self
    }

    /// Like [`Options::threshold`], for a degree of any smallness or a cost.
    pub fn threshold_precise(mut self, threshold: Degree) -> Options {
        self.threshold = Some(Ok(threshold));
        self
    }

    /// Combines bodies this way, instead of as `.combine` says. A clause's `using` still holds.
    pub fn combine(mut self, combination: Combination) -> Options {
        self.combination = Some(combination);
        self
    }

    /// Merges the derivations of a relation this way, instead of as `.merge` says.
    pub fn merge(mut self, relation: &str, merge: Merge) -> Options {
        self.merges.push((relation.to_owned(), merge));
        self
    }

    /// The number of worker threads, from 1 to 256. The default is one for a small input, and else
    /// one for each core, up to eight. The model is the same for every number.
    pub fn workers(mut self, workers: usize) -> Options {
        self.workers = Some(workers);
        self
    }

    /// Makes [`Program::run`](crate::Program::run) one of several processes, each of which holds a
    /// share of the model. `file` lists them, one `HOST:PORT` a line, and this is number `process`,
    /// from 0. All must be given the same program, facts and options. Process 0 gets the outputs
    /// and the answers, and the others none. The traffic is neither authenticated nor encrypted.
    pub fn hosts(mut self, file: impl Into<PathBuf>, process: usize) -> Options {
        self.hosts = Some((file.into(), process));
        self
    }

    /// Stops when more tuples than this are held, counting facts and the partial results of long
    /// bodies. The default is 50,000,000.
    pub fn max_tuples(mut self, limit: u64) -> Options {
        self.max_tuples = limit;
        self
    }

    /// Stops a recursion that still invents values after this many rounds. The default is 1,000,000.
    pub fn max_rounds(mut self, limit: u64) -> Options {
        self.max_rounds = limit;
        self
    }

    /// For tests: works as on large data, where updates rederive and runs stream their tables.
    #[doc(hidden)]
    pub fn act_large(mut self) -> Options {
        self.acts_large = true;
        self
    }

    /// Lets `cancel` stop the load and any later call on the model.
    pub fn cancel_with(mut self, cancel: &Cancel) -> Options {
        self.cancel = cancel.clone();
        self
    }

    /// Calls `listener` with each warning about the program, its data or an update.
    pub fn on_warning(mut self, listener: impl Fn(&Diagnostic) + Send + Sync + 'static) -> Options {
        self.on_warning = Some(Arc::new(listener));
        self
    }

    /// Calls `listener` about ten times a second while a computation lasts.
    pub fn on_progress(mut self, listener: impl Fn(&Progress) + Send + Sync + 'static) -> Options {
        self.on_progress = Some(Arc::new(listener));
        self
    }

    /// How many threads may share a large task.
    pub(crate) fn threads(&self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        self.workers.unwrap_or_else(|| DEFAULT_WORKERS.min(*CORES))
    }

    /// Calls `listener` after each computation with what each clause cost in it, the dearest first.
    /// Timing them slows a program of many clauses a little.
    pub fn on_profile(
        mut self,
        listener: impl Fn(&[ClauseProfile]) + Send + Sync + 'static,
    ) -> Options {
        self.on_profile = Some(Arc::new(listener));
        self
    }

    /// Has [`Program::run`](crate::Program::run) derive only what the outputs and goals need, as
    /// `gradus run` does. Its solution then has no other relation.
    pub fn only_outputs(mut self) -> Options {
        self.only_outputs = true;
        self
    }

    /// Has a run on several processes leave the tuples of its outputs where they are, as
    /// `gradus run --summary` does. An output then has the length and the sums of the whole, and
    /// lists only the tuples that this process holds.
    pub fn only_totals(mut self) -> Options {
        self.only_totals = true;
        self
    }

    pub(crate) fn warn<'a>(&self, warnings: impl IntoIterator<Item = &'a Diagnostic>) {
        if let Some(listener) = &self.on_warning {
            warnings.into_iter().for_each(|warning| listener(warning));
        }
    }

    pub(crate) fn pulse(&self, tuples: u64, rounds: u64) {
        self.cancel.poll();
        if let Some(listener) = &self.on_progress {
            listener(&Progress { tuples, rounds });
        }
    }
}

/// How far a computation has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The tuples held now.
    pub tuples: u64,
    /// The rounds of the dataflow so far.
    pub rounds: u64,
}

/// Stops a computation from another thread or from a signal handler. The call that is stopped fails
/// with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) and leaves the model as it was, and so
/// does each later one until [`Cancel::reset`].
#[derive(Clone, Debug, Default)]
pub struct Cancel(pub(crate) Arc<AtomicBool>, Option<fn() -> bool>);

impl Cancel {
    /// A handle that is not yet cancelled. Its clones are the same handle.
    pub fn new() -> Cancel {
        Cancel::default()
    }

    /// A handle that also cancels itself once `is_wanted` says so, for a host that learns of signals
    /// only by asking. The calling thread asks at least ten times a second while the workers run,
    /// and any thread may ask far more often in other work, so it must be quick.
    pub fn polling(is_wanted: fn() -> bool) -> Cancel {
        Cancel(Arc::default(), Some(is_wanted))
    }

    pub(crate) fn poll(&self) {
        if self.1.is_some_and(|is_wanted| is_wanted()) {
            self.cancel();
        }
    }

    /// Stops the computation in hand.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Cancel::cancel`] has been called since the last reset.
    pub fn is_cancelled(&self) -> bool {
        self.poll();
        self.0.load(Ordering::Relaxed)
    }

    /// Lets computations run again.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }
}

/// What one clause cost in one computation. Work that clauses share is divided among them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClauseProfile {
    /// The clause's number; 0 for a goal.
    pub number: usize,
    /// Its label.
    pub label: Option<String>,
    /// Its head and body, on one line.
    pub text: String,
    /// The time of all this process's workers together.
    pub time: Duration,
    /// The tuples that it was the first to derive.
    pub tuples: u64,
    /// The partial results that it added on the way.
    pub helper_tuples: u64,
}
