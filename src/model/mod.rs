//! The public interface: load, query, update and explain. Nothing here prints.

mod assignment;
mod best_proofs;
mod chain;
mod changes;
mod commit;
mod distributed;
mod effects;
mod halt;
mod holds;
mod inputs;
mod load;
mod options;
mod parse_tree;
mod profile;
mod program;
mod proof;
mod question;
mod relation;
mod reload;
mod replan;
mod restrict;
mod sentences;
mod solution;
mod spelling;
mod sum;
mod survey;
mod update;
mod why;
mod why_not;

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::check::program::{Checked, ClauseId, RelationId};
use crate::check::{Analysis, ColumnKinds};
use crate::dataflow::{Engine, Table};
use crate::diagnostic::{Diagnostic, Error};
use crate::facts::Staging;
use crate::plan::step::TableId;
use crate::plan::{Plan, Statistics};
use crate::value::Value;
use crate::word::Word;

use inputs::Files;
use load::{Aim, Draft};
use sentences::Sentences;

pub use chain::{Chain, Rise};
pub use changes::{Change, Changes};
pub use effects::Effect;
pub use holds::Counterexample;
pub use options::{Cancel, ClauseProfile, Options, Progress};
pub use parse_tree::{Constituent, Parse};
pub use program::Program;
pub use proof::{ProofId, ProofNode, Proofs, Reason};
pub use question::{Answer, Answers};
pub use relation::{Relation, Tuple};
pub use sentences::{ParseChange, Parses};
pub use solution::Solution;
pub use update::Update;
pub use why_not::{Blocker, Obstacle, WhyNot};

/// The dictionary is swept once it has grown by this much, by its own size, and by a share of the
/// model, so that sweeping costs a constant for each new value.
const SWEEP_AFTER: usize = 1024;
const TUPLES_PER_NEW_VALUE: usize = 32;

/// The minimal model of a program, kept current as its facts, weights and clauses change.
///
/// A model owns its worker threads, which sleep between calls, and shares nothing with any other.
pub struct Model {
    program: Checked,
    analysis: Analysis,
    plan: Plan,
    engine: Engine,
    statistics: Statistics,
    /// The kinds of value that each column has been stated with.
    kinds: ColumnKinds,
    options: Options,
    weights: FxHashMap<ClauseId, f64>,
    /// For each clause that asks for what another needs, that other; `None` if it is a goal.
    askers: FxHashMap<ClauseId, Option<ClauseId>>,
    columns: Vec<Vec<String>>,
    outputs: Vec<RelationId>,
    /// The files of the relations that were outputs before a change of clauses.
    former_files: BTreeSet<String>,
    files: Files,
    sentences: Sentences,

    /// The size of the dictionary after it was last swept.
    swept_at: usize,
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("stats", &self.stats()).finish_non_exhaustive()
    }
}

/// A clause of a live model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clause {
    /// Its number, from 1. Dropping a clause does not renumber the others.
    pub number: usize,
    /// Its label.
    pub label: Option<String>,
    /// Its factor now; 0 if it is switched off. It multiplies a variable factor.
    pub factor: f64,
    /// The factor that it was written with; 1 if that is a variable.
    pub written_factor: f64,
    /// The variable that is its factor.
    pub factor_variable: Option<String>,
    /// Its head and body, on one line and without the full stop.
    pub text: String,
}

impl Clause {
    /// `None` for a clause that the checker made up, which has no number.
    fn of(clause: &crate::check::program::Clause, factor: f64) -> Option<Clause> {
        Some(Clause {
            number: clause.number?,
            label: clause.label.as_deref().map(str::to_owned),
            factor,
            written_factor: clause.weight,
            factor_variable: clause
                .factor
                .map(|factor| clause.body.variables[factor.index()].clone()),
            text: clause.text.clone(),
        })
    }
}

/// The size of a live model.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stats {
    /// The tuples of all relations.
    pub tuples: usize,
    /// The stated facts.
    pub facts: usize,
    /// The partial results that the plan keeps for long bodies, negation and aggregates.
    pub helper_tuples: usize,
    /// The texts and large numbers that are held, each once.
    pub values: usize,
    /// The steps of the plan.
    pub steps: usize,
    /// The worker threads.
    pub workers: usize,
}

impl Model {
    /// Reads a program's facts and computes its model.
    pub fn load(program: &Program, options: &Options) -> Result<Model, Error> {
        Ok(Draft::new(program, options)?.start(Aim::Live)?.0)
    }

    /// The degree of one atom; 0 if it is absent.
    pub fn degree(&self, relation: &str, tuple: &[Value]) -> Result<f64, Error> {
        self.engine.check()?;
        Ok(self.degree_of(relation_for(&self.program, relation, tuple)?, tuple))
    }

    /// One relation, stated or derived.
    pub fn relation(&self, name: &str) -> Result<Relation<'_>, Error> {
        self.engine.check()?;
        Ok(Relation::new(self, self.program.find_relation(name)?))
    }

    /// Every relation: first those that the program defines, then those that it only reads.
    pub fn relations(&self) -> Vec<Relation<'_>> {
        self.program.visible().map(|id| Relation::new(self, id)).collect()
    }

    /// The relations that `.output` names, or else all that have a clause.
    pub fn outputs(&self) -> Vec<Relation<'_>> {
        self.outputs.iter().map(|&id| Relation::new(self, id)).collect()
    }

    /// The clauses, in the order of their numbers.
    pub fn clauses(&self) -> Vec<Clause> {
        let numbered = self.program.clauses.iter().filter(|(_, clause)| clause.number.is_some());
        let numbered = numbered.filter_map(|(id, clause)| Clause::of(clause, self.weights[id]));
        let mut clauses: Vec<Clause> = numbered.collect();
        clauses.sort_by_key(|clause| clause.number);
        clauses
    }

    /// The text of each `?-` goal of the program.
    pub fn goals(&self) -> Vec<String> {
        self.program.goals.iter().map(|goal| goal.text.clone()).collect()
    }

    /// How large the model is.
    pub fn stats(&self) -> Stats {
        let shares = || self.program.visible().flat_map(|id| self.engine.shares(self.table(id)));
        let tuples = shares().map(Table::len).sum();
        Stats {
            tuples,
            facts: shares().map(Table::stated).sum(),
            helper_tuples: (self.engine.tuples() as usize).saturating_sub(tuples),
            values: self.engine.dictionary().len(),
            steps: self.plan.step_count(),
            workers: self.engine.shards().len(),
        }
    }

    /// Writes `RELATION.csv` into a folder for each output, as [`Relation::write_csv`] does. No file
    /// is replaced until all are written, and a file that the program reads is never replaced.
    pub fn save(&self, folder: impl AsRef<Path>, exact: bool) -> Result<(), Error> {
        self.engine.check()?;
        let inputs = self.files.inputs.iter().chain(&self.options.weight_files);
        let mut staging = Staging::new(folder.as_ref())?.sparing(inputs);
        let mut left = self.former_files.clone();
        for relation in self.outputs() {
            staging.write(&relation.file_name(), |file| relation.write_csv(file, exact))?;
            left.remove(&relation.file_name());
        }
        self.options.warn(staging.commit()?.as_slice());
        let left = left.iter().map(|name| folder.as_ref().join(name)).filter(|file| file.exists());
        let warnings = left.map(|file| {
            let cause = "its relation is no longer an output";
            Diagnostic::warning(format!("`{}` is out of date: {cause}", file.display()))
        });
        self.options.warn(&warnings.collect::<Vec<Diagnostic>>());
        Ok(())
    }

    fn table(&self, relation: RelationId) -> TableId {
        self.plan.table_of(relation).expect("every relation has a table")
    }

    /// The share of a table that would hold a tuple.
    fn share(&self, table: TableId, tuple: &[Word]) -> &Table {
        self.engine.share_for(table, self.plan.table(table), tuple)
    }

    /// The words of a tuple; `None` if the model has never seen one of its values.
    fn words(&self, tuple: &[Value]) -> Option<Vec<Word>> {
        tuple.iter().map(|value| self.engine.dictionary().find(value.view())).collect()
    }

    fn degree_of(&self, relation: RelationId, tuple: &[Value]) -> f64 {
        self.words(tuple)
            .map_or(0.0, |words| self.share(self.table(relation), &words).degree(&words).get())
    }

    /// Frees the values that updates and questions have left unused, once there may be many.
    fn sweep_if_due(&mut self) {
        let allowance = SWEEP_AFTER
            .max(self.swept_at)
            .max(self.engine.tuples() as usize / TUPLES_PER_NEW_VALUE);
        if self.engine.dictionary().len() > self.swept_at + allowance && self.engine.check().is_ok()
        {
            self.engine.sweep(self.plan.words());
            self.swept_at = self.engine.dictionary().len();
        }
    }
}

/// The relation of this name, if the tuple fits it.
fn relation_for(program: &Checked, name: &str, tuple: &[Value]) -> Result<RelationId, Error> {
    let id = program.find_relation(name)?;
    match program.relation(id).arity {
        arity if arity == tuple.len() => Ok(id),
        arity => Err(Error::invalid(format!("`{name}` has arity {arity}, not {}", tuple.len()))),
    }
}
