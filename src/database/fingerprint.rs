//! What the processes of a cluster compare before they start.

use crate::cluster::Fingerprint;
use crate::value::degree::Degree;
use crate::value::digest::Digest;

use super::load::Draft;

impl Draft<'_> {
    /// The processes must agree on the plan and on the word of every value, and so on the order in
    /// which the facts were read.
    pub(super) fn fingerprint(&self) -> Fingerprint {
        let (mut program, mut facts) = (Digest::new(), Digest::new());
        let Draft { program: checked, options, dictionary, .. } = self;
        program.text(&checked.source.text).text(&checked.combination.to_string());
        program.degree(checked.threshold).integer(options.max_tuples).integer(options.max_rounds);
        for id in checked.clauses.keys() {
            program.degree(self.weights.get(id).copied().unwrap_or(Degree::ONE));
        }

        facts.integer(dictionary.entries().len() as u64);
        dictionary.entries().iter().for_each(|entry| _ = facts.value(entry.as_ref()));
        // The goals, the outputs and the way of running decide which clauses are left.
        program.integer(checked.clauses.len() as u64).integer(options.only_outputs.into());
        // Where the facts are cut into runs depends on their spelling, so it must not count.
        for runs in self.facts.chunk_by(|a, b| a.0 == b.0) {
            let count: usize = runs.iter().map(|(_, rows)| rows.len()).sum();
            facts.integer(runs[0].0.index() as u64).integer(count as u64);
            for (tuple, stated) in runs.iter().flat_map(|(_, rows)| rows.iter()) {
                tuple.iter().for_each(|word| _ = facts.integer(word.0.into()));
                facts.degree(stated.degree);
            }
        }
        Fingerprint { program: program.finish(), facts: facts.finish() }
    }
}
