//! A program with its plan and its running dataflow: loading it, running jobs on it, and asking it.

mod answers;
mod distributed;
mod halt;
pub(crate) mod inputs;
mod load;
mod options;
mod profile;
mod query;
mod question;

mod replan;
mod restrict;

pub(crate) mod survey;
mod view;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::program::{Checked, ClauseId, Goal, RelationId};
use crate::check::{Analysis, ColumnKinds};
use crate::dataflow::{Baseline, Engine, FileId, Job, Table};
use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::plan::step::{Pattern, StepId, TableId};
use crate::plan::{Plan, Statistics};
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

use inputs::{Files, too_many_tuples};

pub use answers::{Answer, Answers};
pub(crate) use answers::{Reply, keep_best, keep_first};
pub(crate) use distributed::Totals;
pub(crate) use load::{Aim, Draft};
pub use options::{Cancel, ClauseProfile, Options, Progress};
pub(crate) use options::{Given, given};
pub use query::Query;
pub(crate) use query::{goal, ground_atom, relation_for, snippet};

pub(crate) use view::View;

/// The dictionary is swept once it has grown by this much, by its own size, and by a share of the
/// model, so that sweeping costs a constant for each new value.
const SWEEP_AFTER: usize = 1024;

const TUPLES_PER_NEW_VALUE: usize = 32;

/// For each name and arity, the relation that last had them, and its baseline. A reload that changes
/// a relation's `.merge` or `.top` puts another in its place.
pub(crate) type Baselines = FxHashMap<(Arc<str>, usize), (RelationId, Baseline)>;

pub(crate) struct Database {
    pub(crate) program: Checked,
    pub(crate) analysis: Analysis,
    pub(crate) plan: Plan,
    pub(crate) engine: Engine,
    pub(crate) statistics: Statistics,
    /// The kinds of value that each column has been stated with.
    pub(crate) kinds: ColumnKinds,
    pub(crate) options: Options,
    pub(crate) weights: FxHashMap<ClauseId, Degree>,
    /// For each clause that asks for what another needs, that other; `None` if it is a goal.
    askers: FxHashMap<ClauseId, Option<ClauseId>>,
    pub(crate) columns: Vec<Vec<String>>,
    pub(crate) outputs: Vec<RelationId>,
    pub(crate) files: Files,
    /// How the relations differ from the baseline, once one is set.
    pub(crate) baselines: Option<Baselines>,
    /// Those of the outputs whose tuples were left with the processes of a cluster.
    pub(crate) totals: FxHashMap<RelationId, Totals>,
    /// The size of the dictionary after it was last swept.
    swept_at: usize,
}

impl Database {
    /// `None` if no tuple of the relation differs from the baseline.
    pub(crate) fn baseline(&self, relation: RelationId) -> Option<&Baseline> {
        let (_, baseline) = self.baselines.as_ref()?.get(&self.signature(relation))?;
        (baseline.counts != [0; 4]).then_some(baseline)
    }

    pub(crate) fn signature(&self, relation: RelationId) -> (Arc<str>, usize) {
        let relation = self.program.relation(relation);
        (relation.name.clone(), relation.arity)
    }

    /// Frees the values that updates and questions have left unused, once there may be many.
    pub(crate) fn sweep_if_due(&mut self) {
        let allowance = SWEEP_AFTER
            .max(self.swept_at)
            .max(self.engine.tuples() as usize / TUPLES_PER_NEW_VALUE);
        if self.engine.dictionary().len() > self.swept_at + allowance && self.engine.check().is_ok()
        {
            let former = self.baselines.iter().flatten().flat_map(|(_, (_, it))| it.tuples());
            self.engine
                .sweep(self.plan.words().chain(former.flat_map(|(tuple, _)| tuple).copied()));
            self.swept_at = self.engine.dictionary().len();
        }
    }
}

impl View for Database {
    fn program(&self) -> &Checked {
        &self.program
    }

    fn plan(&self) -> &Plan {
        &self.plan
    }

    fn dictionary(&self) -> &Dictionary {
        self.engine.dictionary()
    }

    fn weight(&self, clause: ClauseId) -> Degree {
        self.weights[&clause]
    }

    fn file_name(&self, file: FileId) -> Option<&Arc<str>> {
        self.files.name(file)
    }

    fn shares(&self, relation: RelationId) -> std::vec::IntoIter<&Table> {
        let shares = self.plan.table_of(relation).into_iter().flat_map(|it| self.engine.shares(it));
        shares.collect::<Vec<&Table>>().into_iter()
    }

    fn share(&self, table: TableId, tuple: &[Word]) -> &Table {
        self.engine.share_for(table, self.plan.table(table), tuple)
    }

    fn check_limits(&self, tuples: u64) -> Result<(), Error> {
        if self.options.cancel.is_cancelled() {
            Err(Error::cancelled())
        } else if tuples > self.options.max_tuples {
            Err(too_many_tuples(self.options.max_tuples))
        } else {
            Ok(())
        }
    }

    fn ask(&mut self, goal: &Goal, top: Option<usize>) -> Result<Answers, Error> {
        self.answer(goal, top)
    }

    fn select(
        &mut self,
        pattern: &Pattern,
        registers: &mut [Word],
        visit: &mut dyn FnMut(&[Word], Degree),
    ) -> Result<(), Error> {
        self.for_each_match(pattern, registers, visit)
    }

    fn derivations(
        &mut self,
        table: TableId,
        tuple: Vec<Word>,
    ) -> Result<Vec<(StepId, Vec<Word>)>, Error> {
        let runs = self.run(Job::Derive { table, tuple: tuple.clone() }, None)?.derivations;
        let offers = runs.iter().flat_map(|(step, rows)| {
            let own = rows
                .chunks_exact(self.plan.step(*step).offer_width())
                .filter(|it| it.starts_with(&tuple));
            own.map(|offer| (*step, offer.to_vec()))
        });
        Ok(offers.collect())
    }

    fn offers(
        &mut self,
        steps: Vec<StepId>,
        limit: u64,
    ) -> Result<Vec<(StepId, Vec<Word>)>, Error> {
        self.run(Job::Gather { steps, limit }, None).map(|outcome| outcome.derivations).map_err(
            |error| {
                if error.kind() != ErrorKind::Limit {
                    return error;
                }
                let message =
                    format!("the rules have more than {limit} derivations, which is the limit");
                Error::new(
                    ErrorKind::Limit,
                    Diagnostic::error(message).with_hint("--max-tuples raises it"),
                )
            },
        )
    }
}
