//! What the processes of a cluster do together before they start: they compare what they were given,
//! and divide the reading of large files.

use std::path::Path;

use crate::check::program::RelationId;
use crate::cluster::{Cluster, OTHER_FACTS};
use crate::dataflow::Facts;
use crate::diagnostic::Error;
use crate::facts::{Origin, Share};
use crate::plan::step::TableId;
use crate::plan::{Plan, Turn};
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::digest::Digest;
use crate::value::schema::Schema;
use crate::value::wire::{decode, encode};
use crate::value::word::Word;

use super::inputs::Reader;
use super::load::Draft;

/// The count and the sums of a relation that no one process holds.
pub(crate) struct Totals {
    pub(crate) tuples: usize,
    pub(crate) sum: f64,
    pub(crate) cost_sum: f64,
    pub(crate) small_sum: Option<Degree>,
}

impl Draft<'_> {
    pub(super) fn agree_on_program(&self, cluster: &Cluster) -> Result<(), Error> {
        let (Draft { program, options, weights, .. }, mut digest) = (self, Digest::new());
        digest.text(&program.source.text).text(&program.combination.to_string());
        digest.degree(program.threshold).integer(options.max_tuples).integer(options.max_rounds);
        for id in program.clauses.keys() {
            digest.degree(weights.get(id).copied().unwrap_or(Degree::ONE));
        }
        cluster.agree(digest.finish(), "another program, or other weights or settings")
    }

    /// The processes must agree on the plan and on the word of every value, and so on the order in
    /// which the facts were read.
    pub(super) fn agree_on_facts(
        &self,
        cluster: &Cluster,
        plan: &Plan,
        turns: &[(TableId, Turn)],
    ) -> Result<(), Error> {
        let (Draft { program, dictionary, .. }, mut digest) = (self, Digest::new());
        digest.integer(dictionary.entries().len() as u64);
        dictionary.entries().iter().for_each(|entry| _ = digest.value(entry.as_ref()));
        digest.text(&plan.print(program, dictionary, turns));
        // Where the facts are cut into runs depends on their spelling, so it must not count.
        for runs in self.facts.chunk_by(|a, b| a.0 == b.0) {
            let whole = || runs.iter().map(|(_, rows)| rows).filter(|rows| !rows.is_share);
            let count: usize = whole().map(Facts::len).sum();
            digest.integer(runs[0].0.index() as u64).integer(count as u64);
            for (tuple, stated) in whole().flat_map(Facts::iter) {
                tuple.iter().for_each(|word| _ = digest.integer(word.0.into()));
                digest.degree(stated.degree);
            }
        }
        cluster.agree(digest.finish(), OTHER_FACTS)
    }
}

impl Reader<'_> {
    /// This process's share of the facts of a large file. Every process calls this for every source.
    ///
    /// All get `None` if their files differ, or if any share has a fault or a doubt. They then read
    /// the whole file, which tells them exactly what it is.
    pub(super) fn read_share(
        &mut self,
        cluster: &Cluster,
        relation: RelationId,
        file: Option<&Path>,
        schema: &Schema,
    ) -> Result<Option<Vec<Facts>>, Error> {
        let outline = file.and_then(Share::outline);
        let outlines = cluster.gather_numbers(&[outline.unwrap_or(0)])?;
        let Some(file) = file.filter(|_| outlines.iter().all(|it| Some(it[0]) == outline)) else {
            return Ok(None);
        };
        let share =
            Share { file: file.to_owned(), number: cluster.process(), of: cluster.processes() };
        let (origin, mut own, mut warnings) = (Origin::Share(share), Dictionary::default(), vec![]);
        std::mem::swap(self.dictionary, &mut own);
        let read = self.read_words(relation, &origin, schema, &mut warnings);
        std::mem::swap(self.dictionary, &mut own);
        let read = read.ok().filter(|read| read.misread_codes().is_empty());
        let lines = cluster.gather_numbers(&[read.as_ref().map_or(0, |it| 1 + it.lines as u64)])?;
        let Some(read) = read.filter(|_| lines.iter().all(|lines| lines[0] > 0)) else {
            return Ok(None);
        };
        self.options.warn(&warnings);

        let entries = own.entries().iter().enumerate();
        let values =
            encode(entries.filter_map(|(at, it)| Some((Word::from_entry(at), it.as_ref()?))));
        let mut words = vec![Word(0); own.entries().len()];
        drop(own);
        for (process, values) in cluster.gather(values)?.into_iter().enumerate() {
            for (word, value) in decode(&values) {
                let common = self.dictionary.intern(value.view());
                if let Some(entry) = word.as_entry().filter(|_| process == cluster.process()) {
                    words[entry] = common;
                }
            }
        }
        let above: u64 = lines[..cluster.process()].iter().map(|lines| lines[0] - 1).sum();
        let mut runs = self.runs(read, &origin, schema);
        runs.iter_mut().for_each(|facts| facts.make_share(&words, above as u32));
        Ok(Some(runs))
    }
}
