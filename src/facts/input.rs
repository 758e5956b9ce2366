//! Where a caller's facts come from.

use std::path::{Path, PathBuf};

use super::frame::Frame;
use super::text::origin::Origin;

/// Many facts of one relation: a [`Frame`], or the path of a fact file.
#[derive(Clone, Debug)]
#[must_use]
pub struct Input {
    pub(crate) origin: Origin,
    pub(crate) skips_missing: bool,
}

impl Input {
    /// Has these facts read as [`Options::skip_missing`](crate::Options::skip_missing) has all.
    pub fn skip_missing(self) -> Input {
        Input { skips_missing: true, ..self }
    }

    pub(crate) fn of(origin: Origin) -> Input {
        Input { origin, skips_missing: false }
    }
}

impl From<Frame> for Input {
    fn from(frame: Frame) -> Input {
        Input::of(Origin::Frame(frame))
    }
}

impl From<PathBuf> for Input {
    fn from(file: PathBuf) -> Input {
        Input::of(Origin::File(file))
    }
}

impl From<&Path> for Input {
    fn from(file: &Path) -> Input {
        file.to_owned().into()
    }
}
