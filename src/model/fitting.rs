//! Slopes, scores and fits, of a program and of a live model.

use std::sync::Arc;

use crate::database::{self, Aim, Draft, Options, ground_atom};
use crate::diagnostic::Error;
use crate::fit::{self, Examples, Fit, Fitting, Reader, Score, Sensitivity};

use super::{Model, Program, Update};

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

    /// How well the model meets some examples.
    pub fn score(&self, examples: &Examples) -> Result<Score, Error> {
        self.database.engine.check()?;
        if let Some(files) = examples.only_trees()? {
            return fit::trees::score(Draft::of(&self.database), files);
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
        self.database.engine.check()?;
        let options = unrestricted(fitting.options(&self.database.options)?);
        let mut draft = Draft::of(&self.database);
        draft.options = &options;
        fit::fit(draft, examples, fitting, self.database.files.inputs.clone())
    }
}

impl Fit {
    /// The update that gives a model the weights that moved.
    pub fn update(&self) -> Update {
        self.moved().iter().fold(Update::new(), |all, it| all.weight_precise(&it.clause, it.after))
    }
}
