//! The result of one run.

use std::fmt;
use std::path::Path;

use crate::database::{Aim, Answers, Draft, View};
use crate::dataflow::Job;
use crate::diagnostic::Error;
use crate::value::notation::Notation;

use super::Model;
use super::relation::Relation;

/// The minimal model of one run.
pub struct Solution {
    model: Model,
    answers: Vec<Answers>,
    /// Whether other processes hold the rest of the relations that are not outputs.
    is_shared: bool,
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution").finish_non_exhaustive()
    }
}

impl Solution {
    pub(super) fn compute(draft: Draft<'_>) -> Result<Solution, Error> {
        let (goals, cluster) = (draft.program.goals.clone(), draft.cluster);
        let (mut database, mut tables) = draft.start(Aim::Whole)?;
        if let Some(cluster) = cluster {
            let mut collected = tables.clone();
            // Process 0 has the results, so it decides.
            let only_totals = cluster.gather_numbers(&[database.options.only_totals.into()])?[0][0];
            for relation in database.outputs.clone() {
                if only_totals > 0 {
                    let totals = Relation::new(&database, relation).totals_across(cluster)?;
                    database.totals.insert(relation, totals);
                } else {
                    collected.push(database.table(relation));
                }
            }
            database.run(Job::Collect(collected), None)?;
            if cluster.process() > 0 {
                (database.outputs, tables) = Default::default();
            }
        }
        let answers = goals
            .iter()
            .zip(tables)
            .map(|(goal, table)| database.answers_in(goal, table, None))
            .collect();
        Ok(Solution { model: Model::of(database), answers, is_shared: cluster.is_some() })
    }

    /// The relations that `.output` names, or else all that have a clause.
    pub fn outputs(&self) -> Vec<Relation<'_>> {
        self.model.outputs()
    }

    /// Any relation of the program; only an output after a run on several processes, or one with
    /// [`Options::only_outputs`](crate::Options::only_outputs).
    pub fn relation(&self, name: &str) -> Result<Relation<'_>, Error> {
        let relation = self.model.relation(name)?;
        if self.outputs().iter().any(|output| output.name() == name) {
            Ok(relation)
        } else if self.model.database.options.only_outputs {
            Err(Error::invalid(format!("this run has only the outputs, and `{name}` is not one")))
        } else if self.is_shared {
            Err(Error::invalid(format!("this process holds only a share of `{name}`")))
        } else {
            Ok(relation)
        }
    }

    /// The answers to each `?-` goal of the program.
    pub fn answers(&self) -> &[Answers] {
        &self.answers
    }

    /// Writes the outputs, as [`Model::save`] does.
    pub fn save(&self, folder: impl AsRef<Path>, exact: bool) -> Result<(), Error> {
        self.model.save(folder, exact)
    }

    /// Like [`Solution::save`], with degrees or with costs.
    pub fn save_as(&self, folder: impl AsRef<Path>, notation: Notation) -> Result<(), Error> {
        self.model.save_as(folder, notation)
    }

    /// Writes the outputs, as [`Model::save_parquet`] does.
    #[cfg(feature = "parquet")]
    pub fn save_parquet(&self, folder: impl AsRef<Path>, notation: Notation) -> Result<(), Error> {
        self.model.save_parquet(folder, notation)
    }
}
