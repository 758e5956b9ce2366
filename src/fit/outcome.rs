//! What a fit finds.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::diagnostic::Error;
use crate::facts::Staging;
use crate::value::degree::Degree;
use crate::value::notation::Notation;

use super::score::Score;

/// The weights that a fit proposes. No model has them until it is given [`Fit::update`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The loss of the starting weights: a mean over the examples that were fitted, less the prior.
    pub before: f64,
    /// The loss of the proposed weights.
    pub after: f64,
    /// The settings of the weights that were tried after the first.
    pub steps: usize,
    /// Why there were no more.
    pub ending: Ending,
    /// For a selection, whether it meets every example.
    pub solved: Option<bool>,
    /// Every clause, fitted or not, in the order of the program.
    pub weights: Vec<Weight>,
    /// The scores before and after on the examples that were held out; `None` too if it was cancelled.
    pub held_out: Option<[Score; 2]>,
    /// The wanted atoms that no setting of the weights derives.
    pub underivable: Vec<String>,
    /// The clauses that bear on the examples only through a comparison, a count or the like, which
    /// has no slope to follow.
    pub unfitted: Vec<String>,
}

/// Why a fit ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It had nothing more to try.
    Finished,
    /// It met its time limit.
    OutOfTime,
    /// It was cancelled.
    Cancelled,
}

/// A clause's factor before and after a fit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Weight {
    /// The clause's label, or else its number.
    pub clause: String,
    /// The factor that it started from.
    pub before: Degree,
    /// The factor that is proposed.
    pub after: Degree,
}

impl Fit {
    /// The weights that changed, the largest change first.
    pub fn moved(&self) -> Vec<&Weight> {
        let mut moved: Vec<&Weight> =
            self.weights.iter().filter(|it| it.before != it.after).collect();
        moved.sort_by_key(|weight| std::cmp::Reverse(weight.before.distance(weight.after)));
        moved
    }

    /// Writes a weights file, with the columns `clause,weight` and every digit.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        writeln!(out, "clause,weight")?;
        self.weights.iter().try_for_each(|Weight { clause, after, .. }| {
            writeln!(out, "{clause},{}", Notation::degrees(true).spell(*after))
        })
    }
}

/// Writes the weights beside `file`, to replace it on a commit. Without any, it tests that it could.
pub(super) fn stage(file: &Path, spared: &[PathBuf], fit: Option<&Fit>) -> Result<Staging, Error> {
    let is_folder = file.as_os_str().to_string_lossy().ends_with(std::path::is_separator);
    let Some(name) = file.file_name().and_then(|name| name.to_str()).filter(|_| !is_folder) else {
        return Err(Error::invalid(format!("`{}` is not the name of a file", file.display())));
    };
    let mut staging = Staging::new(file.parent().unwrap_or(Path::new("")))?.sparing(spared.iter());
    staging.write(name, |out| fit.map_or(Ok(()), |fit| fit.write_csv(out)))?;
    Ok(staging)
}
