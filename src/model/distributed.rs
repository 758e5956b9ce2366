//! A run on several processes. Each keeps its own share of the tuples.

use std::path::Path;

use crate::cluster::{Cluster, Hosts};
use crate::database::{Draft, Options};
use crate::diagnostic::Error;

use super::solution::Solution;

pub(super) fn run(
    draft: impl FnOnce(&Options) -> Result<Draft<'_>, Error>,
    options: &Options,
    file: &Path,
    process: usize,
) -> Result<Solution, Error> {
    let mut warnings = Vec::new();
    let hosts = Hosts::read(file, process, &mut warnings)?;
    options.warn(&warnings);
    // The processes meet before they read their facts, so that a slow reader is not taken for missing.
    let cluster = Cluster::join(hosts)?;
    let mut own = options.clone();
    own.hosts = None;
    let result = draft(&own).and_then(|mut draft| {
        draft.cluster = Some(&cluster);
        Solution::compute(draft)
    });
    cluster.finish(
        result.map_err(
            |error| if error == Error::peer_stopped() { cluster.failure() } else { error },
        ),
    )
}
