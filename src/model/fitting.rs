//! Slopes, scores and fits, of a program and of a live model.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use crate::database::{self, Aim, Draft, Options, ground_atom, relation_for};
use crate::diagnostic::Error;
use crate::fit::{self, Assessment, Examples, Fit, Fitting, Reader, Score, Sensitivity};

use crate::value::Value;

use super::{Model, Program, Update};

/// The clauses, factors and stated facts that a live model had, to be fitted on any thread while
/// the model goes on.
pub struct Snapshot {
    /// It has no options of its own, since it could only borrow them.
    draft: Draft<'static>,
    options: Options,
    inputs: Vec<PathBuf>,
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").finish_non_exhaustive()
    }
}

impl Snapshot {
    /// What [`Model::fit`] would have given when the snapshot was taken.
    pub fn fit(self, examples: &Examples, fitting: &Fitting) -> Result<Fit, Error> {
        let options = unrestricted(fitting.options(&self.options)?);
        let mut draft: Draft<'_> = self.draft;
        draft.options = &options;
        fit::fit(draft, examples, fitting, self.inputs)
    }
}

/// A score or a fit chooses for itself what is derived.
fn unrestricted(mut options: Options) -> Options {
    options.only_outputs = false;
    options
}

impl Program {
    /// Like [`Model::sensitivity`], deriving only what it needs.
    pub fn sensitivity(&self, atom: &str, options: &Options) -> Result<Sensitivity, Error> {
        let draft = self.draft(options)?;
        let (relation, tuple) = ground_atom(&draft.program, atom)?;
        let goal = Arc::new(database::goal(&draft.program, atom, options)?);
        let (model, _) = draft.start(Aim::Goal { goal: &goal, top: None, is_live: true })?;
        fit::sensitivity(&model, relation, &tuple)
    }

    /// Like [`Model::score`], deriving only what the examples need.
    pub fn score(&self, examples: &Examples, options: &Options) -> Result<Score, Error> {
        let options = unrestricted(options.clone());
        let mut draft = self.draft(&options)?;
        if let Some(files) = examples.only_trees()? {
            return fit::trees::score(draft, files);
        }
        let wanted = fit::read(&mut draft, examples)?;
        fit::score::run(draft, &wanted)
    }

    /// Like [`Model::fit`], starting from the factors that the program and the options give.
    pub fn fit(
        &self,
        examples: &Examples,
        fitting: &Fitting,
        options: &Options,
    ) -> Result<Fit, Error> {
        let options = unrestricted(fitting.options(options)?);
        let mut inputs = self.files(&options);
        inputs.retain(|file| !options.weight_files.contains(file));
        fit::fit(self.draft(&options)?, examples, fitting, inputs)
    }
}

impl Model {
    /// How fast the degree of a ground atom changes with each factor and stated fact. The slopes are
    /// those of its best proof, or of one of them if several tie.
    pub fn sensitivity(&self, atom: &str) -> Result<Sensitivity, Error> {
        self.database.engine.check()?;
        let (relation, tuple) = ground_atom(&self.database.program, atom)?;
        fit::sensitivity(&self.database, relation, &tuple)
    }

    /// Like [`Model::sensitivity`], for a tuple of any relation, even one that an atom cannot name.
    pub fn sensitivity_of(&self, relation: &str, tuple: &[Value]) -> Result<Sensitivity, Error> {
        self.database.engine.check()?;
        fit::sensitivity(
            &self.database,
            relation_for(&self.database.program, relation, tuple)?,
            tuple,
        )
    }

    /// Checks some examples, warns of what is doubtful in them, and gives them back with the contents
    /// of their files, which are then not read again.
    pub fn read_examples(&self, examples: &Examples) -> Result<Examples, Error> {
        self.database.engine.check()?;
        let database::Database { program, kinds, options, engine, .. } = &self.database;
        let dictionary = &mut engine.dictionary().clone();
        let reader = Reader { program, kinds, dictionary, options };
        let examples = reader.in_memory(examples)?;
        match examples.only_trees()? {
            Some(_) => self.score(&examples).map(|_| examples),
            None => reader.read(&examples).map(|_| examples),
        }
    }

    /// The score, with the `worst` misses and a `sample` of all outcomes, at most that many of each.
    /// It is meant to follow updates, so it leaves the warnings to [`Model::read_examples`].
    /// Trees get a score alone.
    pub fn assess(
        &self,
        examples: &Examples,
        worst: usize,
        sample: usize,
    ) -> Result<Assessment, Error> {
        self.database.engine.check()?;
        if examples.only_trees()?.is_some() {
            return Ok(Assessment {
                score: self.score(examples)?,
                worst: Vec::new(),
                sample: Vec::new(),
            });
        }
        let database::Database { program, kinds, options, engine, .. } = &self.database;
        let (dictionary, options) =
            (&mut engine.dictionary().clone(), &options.clone().on_warning(|_| {}));
        let wanted = Reader { program, kinds, dictionary, options }.read(examples)?;
        Ok(fit::assess(&self.database, &wanted, dictionary, worst, sample))
    }

    /// How well the model meets some examples.
    pub fn score(&self, examples: &Examples) -> Result<Score, Error> {
        self.database.engine.check()?;
        if let Some(files) = examples.only_trees()? {
            return fit::trees::score(Draft::of(&self.database, &self.database.options), files);
        }
        let database::Database { program, kinds, options, engine, .. } = &self.database;
        let dictionary = &mut engine.dictionary().clone();
        let wanted = Reader { program, kinds, dictionary, options }.read(examples)?;
        Ok(fit::score::score(&self.database, &wanted))
    }

    /// Searches, from the present factors, for those that meet some examples best. It works on a copy
    /// of the facts, so the model stays as it is.
    ///
    /// ```
    /// use gradus::{Examples, Fitting, Model, Options, Program};
    ///
    /// let program = Program::parse("wet(lawn). rain: 0.5 :: rained(X) :- wet(X).")?;
    /// let mut model = Model::load(&program, &Options::new())?;
    /// let fit = model.fit(&Examples::new().row("rained", ["lawn"], 0.8), &Fitting::new())?;
    /// model.update(&fit.update())?;
    /// assert_eq!(model.degree("rained", &["lawn".into()])?, 0.8);
    /// # Ok::<(), gradus::Error>(())
    /// ```
    pub fn fit(&self, examples: &Examples, fitting: &Fitting) -> Result<Fit, Error> {
        self.snapshot()?.fit(examples, fitting)
    }

    /// Copies what a fit needs of the model.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        static NO_OPTIONS: LazyLock<Options> = LazyLock::new(Options::new);
        self.database.engine.check()?;
        Ok(Snapshot {
            draft: Draft::of(&self.database, &NO_OPTIONS),
            options: self.database.options.clone(),
            inputs: self.database.files.inputs.clone(),
        })
    }
}

impl Fit {
    /// The update that gives a model the weights that moved.
    pub fn update(&self) -> Update {
        self.moved().iter().fold(Update::new(), |all, it| all.weight_precise(&it.clause, it.after))
    }
}
