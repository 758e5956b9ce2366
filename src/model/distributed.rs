//! A run on several processes. Each reads all the files, and keeps its own share of the tuples.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use crate::cluster::{Cluster, Fingerprint, Hosts};
use crate::diagnostic::Error;
use crate::plan::Plan;
use crate::word::{hash, split_degree};

use super::load::Draft;
use super::{Options, Program, Solution};

pub(super) fn run(
    program: &Program,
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
    let result = Draft::new(program, &own).and_then(|mut draft| {
        draft.cluster = Some(&cluster);
        Solution::compute(draft)
    });
    cluster.finish(
        result.map_err(
            |error| if error == Error::peer_stopped() { cluster.failure() } else { error },
        ),
    )
}

impl Draft<'_> {
    /// The processes must agree on the plan and on the word of every value, and so on the order in
    /// which the facts were read.
    pub(super) fn fingerprint(&self, plan: &Plan) -> Fingerprint {
        let (mut program, mut facts) = (DefaultHasher::new(), DefaultHasher::new());
        let Draft { program: checked, options, .. } = self;
        (&checked.source.text, checked.threshold.to_bits(), checked.combination).hash(&mut program);
        (options.max_tuples, options.max_rounds).hash(&mut program);
        checked
            .clauses
            .keys()
            .for_each(|id| self.weights.get(id).map(|weight| weight.to_bits()).hash(&mut program));

        self.dictionary.entries().hash(&mut facts);
        plan.steps().for_each(|step| step.hash(&mut facts));
        for (relation, rows) in &self.facts {
            (relation, rows.len()).hash(&mut facts);
            rows.iter().for_each(|(tuple, stated)| {
                facts.write_u64(hash(tuple.iter().copied().chain(split_degree(stated.degree))))
            });
        }
        Fingerprint { program: program.finish(), facts: facts.finish() }
    }
}
