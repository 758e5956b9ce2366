//! How a fit is to go, and who hears of it.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::database::{Cancel, Options};
use crate::diagnostic::Error;

type Listener = Arc<dyn Fn(&FitProgress) + Send + Sync>;

/// The settings of one fit. Each method sets one and returns the rest unchanged.
///
/// ```
/// let fitting = gradus::Fitting::new().only("hop").holdout(0.2).seed(7);
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Fitting {
    pub(super) selects: bool,
    pub(super) only: Vec<String>,
    pub(super) holdout: Option<f64>,
    pub(super) prior: Option<f64>,
    pub(super) seed: u64,
    pub(super) time_limit: Option<Duration>,
    pub(super) out: Option<PathBuf>,
    cancel: Option<Cancel>,
    pub(super) on_progress: Option<Listener>,
}

/// How far a fit has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FitProgress {
    /// The steps so far. Step 0 has the starting weights.
    pub step: usize,
    /// The loss of this step's weights.
    pub loss: f64,
    /// The loss of the best weights so far.
    pub best: f64,
}

impl fmt::Debug for Fitting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fitting").finish_non_exhaustive()
    }
}

impl Fitting {
    /// Fits every clause to all the examples, until the loss stops falling.
    pub fn new() -> Fitting {
        Fitting::default()
    }

    /// Looks for factors that are each 0 or 1 and meet every example exactly, with no clause on that
    /// could be off. Without a [`Fitting::time_limit`] it gives up after a minute.
    pub fn select(mut self) -> Fitting {
        self.selects = true;
        self
    }

    /// Fits the clause with this label or number, and leaves alone all that no call names.
    pub fn only(mut self, clause: &str) -> Fitting {
        self.only.push(clause.to_owned());
        self
    }

    /// Leaves a random share of the examples, in (0, 1), out of the fit, and scores by those.
    pub fn holdout(mut self, share: f64) -> Fitting {
        self.holdout = Some(share);
        self
    }

    /// The pull towards the starting weights: `strength × ln(factor / start)²` for each clause is
    /// added to the sum of the examples' losses. By default there is none, except for ranks.
    pub fn prior(mut self, strength: f64) -> Fitting {
        self.prior = Some(strength);
        self
    }

    /// Seeds all that is random. One seed gives the same weights, unless the fit is cut short.
    pub fn seed(mut self, seed: u64) -> Fitting {
        self.seed = seed;
        self
    }

    /// Begins no further step after this time, and gives the best weights so far.
    pub fn time_limit(mut self, limit: Duration) -> Fitting {
        self.time_limit = Some(limit);
        self
    }

    /// Writes the weights to a file, whole or not at all. The fit fails at once if it cannot be
    /// written, or if it is the program or one of its facts or examples.
    pub fn save_to(mut self, file: impl Into<PathBuf>) -> Fitting {
        self.out = Some(file.into());
        self
    }

    /// Lets `cancel` end the fit with the best weights so far, in place of the handle of
    /// [`Options::cancel_with`]. A fit that has yet to find its starting loss fails instead.
    pub fn cancel_with(mut self, cancel: &Cancel) -> Fitting {
        self.cancel = Some(cancel.clone());
        self
    }

    /// Calls `listener` after each step.
    pub fn on_progress(
        mut self,
        listener: impl Fn(&FitProgress) + Send + Sync + 'static,
    ) -> Fitting {
        self.on_progress = Some(Arc::new(listener));
        self
    }

    /// The options of the models that a fit computes, if its settings are sound.
    pub(crate) fn options(&self, options: &Options) -> Result<Options, Error> {
        if let Some(share) = self.holdout.filter(|share| !(*share > 0.0 && *share < 1.0)) {
            return Err(Error::invalid(format!("the share {share} to hold out is outside (0, 1)")));
        }
        if let Some(prior) = self.prior.filter(|prior| !(0.0..f64::INFINITY).contains(prior)) {
            return Err(Error::invalid(format!("the prior {prior} is not a number of 0 or more")));
        }
        Ok(self.cancel.iter().fold(options.clone(), Options::cancel_with))
    }
}
