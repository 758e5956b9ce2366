//! The public interface: load, query, update and explain. Nothing here prints.

mod changes;
mod commit;
mod distributed;
mod effects;
mod fitting;
mod grammar;
mod program;
mod queries;
mod relation;
mod reload;
mod solution;
mod sum;
mod update;

use std::collections::BTreeSet;
use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use crate::database::{self, Aim, Answers, Database, Options, Query, View, relation_for};
use crate::dataflow::Table;
use crate::diagnostic::{Diagnostic, Error};
use crate::explain::{Counterexample, Inquiry, Proofs, WhyNot};
use crate::facts::Staging;
use crate::grammar::{Reported, Sentences};
use crate::value::Value;
use crate::value::degree::Degree;
use crate::value::notation::Notation;
use crate::value::schema::Measure;

pub use changes::{Change, Changes};
pub use effects::Effect;
pub use fitting::Snapshot;
pub use program::Program;
pub use relation::{Relation, Tuple};
pub use solution::Solution;
pub use update::Update;

/// The minimal model of a program, kept current as its facts, weights and clauses change.
///
/// A model owns its worker threads, which sleep between calls, and shares nothing with any other.
/// It is `Send` and `Sync`: behind an `RwLock`, many threads may read degrees and relations at once,
/// and one at a time may ask goals or update.
pub struct Model {
    database: Database,
    sentences: Sentences,
    reported: Reported,
    /// The stems of the files of the relations that were outputs before a change of clauses.
    former_files: BTreeSet<String>,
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
    /// Its factor now, however small.
    pub precise_factor: Degree,
    /// The factor that it was written with, however small.
    pub precise_written_factor: Degree,
    /// The variable that is its factor.
    pub factor_variable: Option<String>,
    /// Whether that variable holds a cost, as in `cost(K) ::`.
    pub variable_is_cost: bool,
    /// Its head and body, on one line and without the full stop.
    pub text: String,
}

impl Clause {
    /// `None` for a clause that the checker made up, which has no number.
    fn of(clause: &crate::check::program::Clause, factor: Degree) -> Option<Clause> {
        Some(Clause {
            number: clause.number?,
            label: clause.label.as_deref().map(str::to_owned),
            factor: factor.get(),
            written_factor: clause.weight.get(),
            precise_factor: factor,
            precise_written_factor: clause.weight,
            variable_is_cost: clause.measure == Measure::Cost,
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
        let mut draft = program.draft(options)?;
        draft.read(|_| true)?;
        let sentences = Sentences::after(&draft.program, &draft.facts, &draft.dictionary);
        Ok(Model { sentences, ..Model::of(draft.start(Aim::Live)?.0) })
    }

    fn of(database: Database) -> Model {
        let (sentences, reported, former_files) = Default::default();
        Model { database, sentences, reported, former_files }
    }

    fn inquiry(&mut self) -> Result<Inquiry<'_>, Error> {
        self.database.engine.check()?;
        Ok(Inquiry { model: &mut self.database })
    }

    /// Answers a goal such as `trust(ann, Who), Who != bo`; with `top`, only that many of the best.
    ///
    /// The first goal that binds a new set of a relation's columns builds an index for them, which
    /// later ones use.
    pub fn query(&mut self, goal: &str, top: Option<usize>) -> Result<Answers, Error> {
        let goal = database::goal(&self.database.program, goal, &self.database.options)?;
        self.database.ask(&goal, top)
    }

    /// The `top` best answers to a goal for each value of its variables `per`.
    pub fn query_per(&mut self, goal: &str, top: usize, per: &[&str]) -> Result<Answers, Error> {
        let goal =
            Query::best_per(goal, top, per).goal(&self.database.program, &self.database.options)?;
        self.database.ask(&goal, Some(top))
    }

    /// The `count` best proof trees of a ground atom such as `trust(ann, cy)`, or all if it has
    /// fewer. The first has the atom's degree. Among trees of one degree the order is not fixed.
    ///
    /// An atom with variables gets those of each tuple that matches it, the best tuple first. Any
    /// other goal gets one tree for each answer.
    pub fn why(&mut self, atom: &str, count: usize) -> Result<Proofs, Error> {
        self.ask_why(&Query::new(atom), count)
    }

    /// Like [`Model::why`], for a tuple of any relation, even one such as a grammar file's `NP-TMP`
    /// that an atom cannot name.
    pub fn why_tuple(
        &mut self,
        relation: &str,
        tuple: &[Value],
        count: usize,
    ) -> Result<Proofs, Error> {
        let relation = relation_for(&self.database.program, relation, tuple)?;
        self.inquiry()?.prove(relation, tuple, count)
    }

    /// For each clause that could derive a ground atom, how far its body gets and what blocks it.
    pub fn why_not(&mut self, atom: &str) -> Result<WhyNot, Error> {
        self.inquiry()?.why_not(atom)
    }

    /// Tests whether the model satisfies a clause such as `0.7 :: p(X) :- X in {a, b}`, and returns
    /// the assignment that falls furthest short if it does not. For a body of constraints alone,
    /// that is whether the clause is a logical consequence of the program.
    pub fn counterexample(&mut self, clause: &str) -> Result<Option<Counterexample>, Error> {
        self.inquiry()?.counterexample(clause)
    }

    /// The degree of one atom; 0 if it is absent.
    pub fn degree(&self, relation: &str, tuple: &[Value]) -> Result<f64, Error> {
        self.precise(relation, tuple).map(Degree::get)
    }

    /// The cost of one atom; infinite if it is absent.
    pub fn cost(&self, relation: &str, tuple: &[Value]) -> Result<f64, Error> {
        self.precise(relation, tuple).map(Degree::cost)
    }

    /// The degree of one atom, however small.
    pub fn precise(&self, relation: &str, tuple: &[Value]) -> Result<Degree, Error> {
        self.database.engine.check()?;
        Ok(self.database.degree_of(relation_for(&self.database.program, relation, tuple)?, tuple))
    }

    /// One relation, stated or derived.
    pub fn relation(&self, name: &str) -> Result<Relation<'_>, Error> {
        self.database.engine.check()?;
        Ok(Relation::new(&self.database, self.database.program.find_relation(name)?))
    }

    /// Every relation: first those that the program defines, then those that it only reads.
    pub fn relations(&self) -> Vec<Relation<'_>> {
        self.database.program.visible().map(|id| Relation::new(&self.database, id)).collect()
    }

    /// The relations that `.output` names, or else all that have a clause.
    pub fn outputs(&self) -> Vec<Relation<'_>> {
        self.database.outputs.iter().map(|&id| Relation::new(&self.database, id)).collect()
    }

    /// The clauses, in the order of their numbers.
    pub fn clauses(&self) -> Vec<Clause> {
        let numbered =
            self.database.program.clauses.iter().filter(|(_, clause)| clause.number.is_some());
        let numbered =
            numbered.filter_map(|(id, clause)| Clause::of(clause, self.database.weights[id]));
        let mut clauses: Vec<Clause> = numbered.collect();
        clauses.sort_by_key(|clause| clause.number);
        clauses
    }

    /// The text of each `?-` goal of the program.
    pub fn goals(&self) -> Vec<String> {
        self.database.program.goals.iter().map(|goal| goal.text.clone()).collect()
    }

    /// How large the model is.
    pub fn stats(&self) -> Stats {
        let (database, relations) = (&self.database, || self.database.program.visible());
        let tuples = relations().flat_map(|id| database.shares(id)).map(Table::len).sum();
        let stated = relations().flat_map(|id| database.engine.shares(database.facts_table(id)));
        Stats {
            tuples,
            facts: stated.map(Table::stated).sum(),
            helper_tuples: (self.database.engine.tuples() as usize).saturating_sub(tuples),
            values: self.database.engine.dictionary().len(),
            steps: self.database.plan.step_count(),
            workers: self.database.engine.shards().len(),
        }
    }

    /// Writes `RELATION.csv` into a folder for each output, as [`Relation::write_csv`] does. No file
    /// is replaced until all are written, and a file that the program reads is never replaced.
    pub fn save(&self, folder: impl AsRef<Path>, exact: bool) -> Result<(), Error> {
        self.save_as(folder, Notation::degrees(exact))
    }

    /// Like [`Model::save`], with degrees or with costs.
    pub fn save_as(&self, folder: impl AsRef<Path>, notation: Notation) -> Result<(), Error> {
        self.save_with(folder.as_ref(), "csv", |relation, file| {
            relation.write_csv_as(file, notation)
        })
    }

    /// Like [`Model::save_as`], but writes `RELATION.parquet`, as [`Frame::write_parquet`](crate::Frame::write_parquet)
    /// does. Degrees have every digit. It needs the feature `parquet`.
    #[cfg(feature = "parquet")]
    pub fn save_parquet(&self, folder: impl AsRef<Path>, notation: Notation) -> Result<(), Error> {
        self.save_with(folder.as_ref(), "parquet", |relation, file| match relation.to_frame() {
            frame if notation.costs => frame.to_costs(notation.exact).write_parquet(file),
            frame => frame.write_parquet(file),
        })
    }

    fn save_with(
        &self,
        folder: &Path,
        extension: &str,
        write: impl Fn(Relation<'_>, &mut (dyn Write + Send)) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.database.engine.check()?;
        let inputs = self.database.files.inputs.iter().chain(&self.database.options.weight_files);
        let mut staging = Staging::new(folder)?.sparing(inputs);
        let mut left = self.former_files.clone();
        for relation in self.outputs() {
            staging.write(&format!("{}.{extension}", relation.file_stem()), |file| {
                write(relation, file)
            })?;
            left.remove(&relation.file_stem());
        }
        self.database.options.warn(staging.commit()?.as_slice());
        let left = left
            .iter()
            .map(|stem| folder.join(format!("{stem}.{extension}")))
            .filter(|file| file.exists());
        let warnings = left.map(|file| {
            let cause = "its relation is no longer an output";
            Diagnostic::warning(format!("`{}` is out of date: {cause}", file.display()))
        });
        self.database.options.warn(&warnings.collect::<Vec<Diagnostic>>());
        Ok(())
    }
}
