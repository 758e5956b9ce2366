//! A program with its facts and options, and the one-off computations on it.

use std::path::PathBuf;

use gradus::{Error, Notation, Options, Parsing, Query, Relation};
use pyo3::prelude::*;

use super::call::{self, Failure, Listener, call, call_back, raise, warn};
use super::fit::{self, Examples, Fitting};
use super::frame::{Facts, Frame};
use super::records::{self, Record, Records};
use super::value::{Given, Weight};

/// The options that a `gradus._settings.Settings` stands for.
fn options_of(settings: &Bound<'_, PyAny>) -> PyResult<Options> {
    macro_rules! get {
        ($name:literal, $kind:ty) => {
            settings.getattr($name)?.extract::<$kind>()?.into_iter()
        };
    }
    let mut options = get!("folder", Option<PathBuf>).fold(Options::new(), Options::facts);
    for (relation, facts) in get!("facts", Vec<(String, Facts<'_>)>) {
        options = options.input_from(&relation, facts);
    }
    for (clause, Weight(factor)) in get!("weights", Vec<(String, Weight)>) {
        options = options.weight_precise(&clause, factor);
    }
    options = get!("weights_file", Option<PathBuf>).fold(options, Options::weights_file);
    options =
        get!("threshold", Option<Weight>).map(|it| it.0).fold(options, Options::threshold_precise);
    for name in get!("combine", Option<String>) {
        options = options.combine(name.parse().map_err(raise)?);
    }
    for (relation, merge) in get!("merge", Vec<(String, String)>) {
        options = options.merge(&relation, merge.parse().map_err(raise)?);
    }
    options = get!("workers", Option<usize>).fold(options, Options::workers);
    options = get!("max_tuples", Option<u64>).fold(options, Options::max_tuples);
    options = get!("max_rounds", Option<u64>).fold(options, Options::max_rounds);
    if settings.getattr("skip_missing")?.is_truthy()? {
        options = options.skip_missing();
    }
    for listener in get!("on_progress", Option<Py<PyAny>>) {
        options = options.on_progress(move |progress| {
            call_back(|py| listener.call1(py, (progress.tuples, progress.rounds)).map(drop));
        });
    }
    for listener in get!("on_profile", Option<Py<PyAny>>) {
        options = options.on_profile(move |profiles| {
            let records = profiles.iter().map(|it| {
                (it.number, &it.label, &it.text, it.time.as_secs_f64(), it.tuples, it.helper_tuples)
            });
            call_back(|py| listener.call1(py, (records.collect::<Vec<_>>(),)).map(drop));
        });
    }
    Ok(options)
}

pub(super) struct Goal(pub(super) Query);

type Parameters = Vec<(String, Given)>;

/// From the goal's text, the values of its parameters, how many answers are wanted, and per what.
impl FromPyObject<'_, '_> for Goal {
    type Error = PyErr;

    fn extract(goal: Borrowed<'_, '_, PyAny>) -> PyResult<Goal> {
        let (text, parameters, top, per): (String, Parameters, Option<usize>, Vec<String>) =
            goal.extract()?;
        let query = top.into_iter().fold(Query::new(&text), Query::top);
        let query = per.iter().fold(query, |query, variable| query.per(variable));
        Ok(Goal(parameters.into_iter().fold(query, |query, (name, it)| query.bind(&name, it.0))))
    }
}

#[pyclass(frozen, module = "gradus._native")]
pub(super) struct Program {
    pub(super) program: gradus::Program,
    pub(super) options: Options,
}

impl Program {
    /// Makes one call, and gives its warnings to Python.
    pub(super) fn with<T: Send>(
        &self,
        py: Python<'_>,
        listener: &Listener,
        work: impl FnOnce(&gradus::Program, Options) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let outcome = call(py, || Ok(work(&self.program, listener.attend(&self.options))?));
        warn(py, &listener.take_warnings())?;
        outcome
    }

    pub(super) fn once<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&gradus::Program, &Options) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        self.with(py, &Listener::new(), |program, options| work(program, &options))
    }
}

#[pymethods]
impl Program {
    #[staticmethod]
    fn of_text(py: Python<'_>, text: &str, settings: &Bound<'_, PyAny>) -> PyResult<Program> {
        let program = call(py, || Ok(gradus::Program::parse(text)?))?;
        Ok(Program { program, options: options_of(settings)? })
    }

    #[staticmethod]
    fn of_file(py: Python<'_>, path: PathBuf, settings: &Bound<'_, PyAny>) -> PyResult<Program> {
        let program = call(py, || Ok(gradus::Program::open(path)?))?;
        Ok(Program { program, options: options_of(settings)? })
    }

    fn warnings(&self) -> Vec<call::Record> {
        self.program.warnings().iter().map(call::record).collect()
    }

    fn files(&self) -> Vec<PathBuf> {
        self.program.files(&self.options)
    }

    fn plan(&self, py: Python<'_>) -> PyResult<String> {
        self.once(py, gradus::Program::plan)
    }

    fn run(
        &self,
        py: Python<'_>,
        only_outputs: bool,
        hosts: Option<(PathBuf, usize)>,
    ) -> PyResult<Solution> {
        let listener = Listener::new();
        let solution = self.with(py, &listener, |program, mut options| {
            if only_outputs {
                options = options.only_outputs();
            }
            if let Some((file, process)) = hosts {
                options = options.hosts(file, process);
            }
            program.run(&options)
        })?;
        Ok(Solution { solution: Some(solution), listener, process: std::process::id() })
    }

    fn query(&self, py: Python<'_>, goal: Goal) -> PyResult<Frame> {
        self.once(py, |program, options| program.ask(&goal.0, options)).map(Frame::from)
    }

    fn why<'py>(&self, py: Python<'py>, goal: Goal, count: usize) -> Record<'py> {
        let proofs = self.once(py, |program, options| program.ask_why(&goal.0, count, options))?;
        records::proofs(py, &proofs)
    }

    fn sensitivity<'py>(&self, py: Python<'py>, goal: Goal) -> Record<'py> {
        fit::sensitivity(
            py,
            &self.once(py, |it, options| it.sensitivity(&goal.0.to_atom()?, options))?,
        )
    }

    fn score<'py>(&self, py: Python<'py>, examples: Examples) -> Record<'py> {
        fit::score(py, &self.once(py, |program, options| program.score(&examples.0, options))?)
    }

    fn fit<'py>(&self, py: Python<'py>, examples: Examples, fitting: Fitting) -> Record<'py> {
        fit::fit(
            py,
            &self.once(py, |program, options| program.fit(&examples.0, &fitting.0, options))?,
        )
    }

    fn chain<'py>(&self, py: Python<'py>, goal: Option<&str>) -> Record<'py> {
        let chain = self.once(py, |program, options| program.chain(goal, options))?;
        (records::chain(py, &chain)?, chain.converged).into_pyobject(py)
    }

    fn parse<'py>(&self, py: Python<'py>, sentences: Vec<String>, wanted: Wanted) -> Records<'py> {
        let sentences: Vec<&str> = sentences.iter().map(String::as_str).collect();
        let all = self.once(py, |it, options| {
            it.parse_sentences_with(&sentences, &wanted.parsing(), options)
        })?;
        records::each(&all, |parses| records::parses(py, parses))
    }

    fn generate(&self, py: Python<'_>, symbol: Option<&str>, count: usize) -> PyResult<Frame> {
        self.once(py, |it, options| {
            Ok(records::generated(&it.generate(symbol, count, options)?).into())
        })
    }
}

/// How many parses are wanted, whether their count and total too, and the word for unknown ones.
#[derive(FromPyObject)]
pub(super) struct Wanted(usize, bool, bool, Option<String>);

impl Wanted {
    pub(super) fn parsing(&self) -> Parsing {
        let mut parsing =
            self.3.iter().fold(Parsing::new().top(self.0), |it, word| it.unknown(word));
        if self.1 {
            parsing = parsing.count();
        }
        if self.2 {
            parsing = parsing.total();
        }
        parsing
    }
}

/// How results are saved: whether as Parquet, with every digit, and as costs.
#[derive(FromPyObject)]
pub(super) struct Form(pub(super) bool, bool, bool);

impl Form {
    pub(super) fn notation(&self) -> Notation {
        if self.2 { Notation::costs(self.1) } else { Notation::degrees(self.1) }
    }
}

/// Each relation's name and number of tuples.
pub(super) fn sizes(relations: &[Relation<'_>]) -> Vec<(String, usize)> {
    relations.iter().map(|relation| (relation.name().to_owned(), relation.len())).collect()
}

#[pyclass(frozen, module = "gradus._native")]
pub(super) struct Solution {
    /// `None` only while it is dropped.
    solution: Option<gradus::Solution>,
    listener: Listener,
    process: u32,
}

impl Solution {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&gradus::Solution) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let gone = || Failure::Own("Closed", "the solution is gone".to_owned());
        let outcome = call(py, || Ok(work(self.solution.as_ref().ok_or_else(gone)?)?));
        warn(py, &self.listener.take_warnings())?;
        outcome
    }
}

#[pymethods]
impl Solution {
    fn relation(&self, py: Python<'_>, name: &str) -> PyResult<Frame> {
        self.with(py, |solution| Ok(solution.relation(name)?.to_frame().into()))
    }

    fn outputs(&self, py: Python<'_>) -> PyResult<Vec<(String, usize)>> {
        self.with(py, |solution| Ok(sizes(&solution.outputs())))
    }

    fn answers(&self, py: Python<'_>) -> PyResult<Vec<(String, Frame)>> {
        self.with(py, |solution| {
            Ok(solution
                .answers()
                .iter()
                .map(|it| (it.goal.clone(), it.to_frame().into()))
                .collect())
        })
    }

    fn save(&self, py: Python<'_>, folder: PathBuf, form: Form) -> PyResult<()> {
        self.with(py, |solution| match form.0 {
            true => solution.save_parquet(folder, form.notation()),
            false => solution.save_as(folder, form.notation()),
        })
    }
}

/// The child of a fork would wait for ever for workers that it does not have.
impl Drop for Solution {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            std::mem::forget(self.solution.take());
        }
    }
}
