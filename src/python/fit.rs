//! Examples and the settings of a fit, and the records of what comes of them.

use std::path::PathBuf;
use std::time::Duration;

use gradus::{Degree, Ending, Error, Fit, Outcome, Score, Sensitivity, Value};
use pyo3::prelude::*;

use super::call::{call_back, raise, refusal};
use super::frame::{Facts, Frame};
use super::records::Record;
use super::update::Update;
use super::value::measures;

pub(super) struct Examples(pub(super) gradus::Examples);

/// A source without a relation is a folder.
type Sources<'py> = Vec<(Option<String>, Facts<'py>)>;

/// A file of trees, or the text of one.
type Trees = (Option<PathBuf>, Option<String>);

fn gather(sources: Sources<'_>) -> gradus::Examples {
    sources.into_iter().fold(gradus::Examples::new(), |all, source| match source {
        (None, Facts::File(folder)) => all.folder(folder),
        (Some(relation), Facts::File(file)) => all.file(&relation, file),
        (relation, Facts::Frame(frame)) => {
            all.frame(&relation.unwrap_or_default(), frame.get().frame.clone())
        }
    })
}

/// From the examples, whether they are closed, the columns to rank, the known tuples, and trees.
impl<'py> FromPyObject<'_, 'py> for Examples {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Examples> {
        let (sources, is_closed, ranked, known, trees): (_, bool, Vec<String>, _, Trees) =
            object.extract()?;
        let examples = ranked.iter().fold(gather(sources), |all, column| all.rank(column));
        let examples =
            trees.0.into_iter().fold(examples.known(gather(known)), gradus::Examples::trees);
        let examples = trees
            .1
            .into_iter()
            .fold(examples, |all, text| all.tree_bytes("<trees>", text.into_bytes()));
        Ok(Examples(if is_closed { examples.closed() } else { examples }))
    }
}

pub(super) struct Fitting(pub(super) gradus::Fitting);

/// From a dict of the arguments of `fit`.
impl FromPyObject<'_, '_> for Fitting {
    type Error = PyErr;

    fn extract(settings: Borrowed<'_, '_, PyAny>) -> PyResult<Fitting> {
        macro_rules! get {
            ($name:literal, $kind:ty) => {
                settings.get_item($name)?.extract::<$kind>()?.into_iter()
            };
        }
        let mut fitting = gradus::Fitting::new();
        if settings.get_item("select")?.is_truthy()? {
            fitting = fitting.select();
        }
        fitting = get!("only", Vec<String>).fold(fitting, |it, clause| it.only(&clause));
        fitting = get!("holdout", Option<f64>).fold(fitting, gradus::Fitting::holdout);
        fitting = get!("prior", Option<f64>).fold(fitting, gradus::Fitting::prior);
        fitting = get!("seed", Option<u64>).fold(fitting, gradus::Fitting::seed);
        fitting = get!("out", Option<PathBuf>).fold(fitting, gradus::Fitting::save_to);
        for seconds in get!("seconds", Option<f64>) {
            let limit = Duration::try_from_secs_f64(seconds);
            fitting = fitting.time_limit(
                limit.map_err(|_| refusal(format!("{seconds} is not a number of seconds")))?,
            );
        }
        for listener in get!("on_step", Option<Py<PyAny>>) {
            fitting = fitting.on_progress(move |it| {
                call_back(|py| listener.call1(py, (it.step, it.loss, it.best)).map(drop));
            });
        }
        Ok(Fitting(fitting))
    }
}

pub(super) fn score<'py>(py: Python<'py>, score: &Score) -> Record<'py> {
    (score.examples(), score.measures()).into_pyobject(py)
}

pub(super) fn fit<'py>(py: Python<'py>, fit: &Fit) -> Record<'py> {
    let ending = match fit.ending {
        Ending::OutOfTime => "out of time",
        Ending::Cancelled => "cancelled",
        _ => "finished",
    };
    // A weight that no float holds is given as its text.
    let weights = fit
        .weights
        .iter()
        .map(|it| (&it.clause, it.after.get(), it.after.is_tiny().then(|| it.after.to_string())));
    let moved = fit.moved();
    let (before, after): (Vec<Degree>, Vec<Degree>) =
        moved.iter().map(|it| (it.before, it.after)).unzip();
    let clauses: Vec<&str> = moved.iter().map(|it| it.clause.as_str()).collect();
    let moved = gradus::Frame::new().with("clause", clauses).with("old", before).with("new", after);
    let held_out = fit.held_out.iter().flatten().map(|it| score(py, it));
    (
        (fit.before, fit.after, fit.steps, ending, fit.solved, &fit.underivable, &fit.unfitted),
        weights.collect::<Vec<_>>(),
        Frame::from(moved),
        held_out.collect::<PyResult<Vec<_>>>()?,
        Update(fit.update()),
    )
        .into_pyobject(py)
}

pub(super) fn sensitivity<'py>(py: Python<'py>, found: &Sensitivity) -> Record<'py> {
    let Sensitivity { clauses, facts, .. } = found;
    let tuples = facts.iter().map(|fact| Value::list(fact.tuple.iter().cloned()));
    let clauses = gradus::Frame::new()
        .with("clause", column(clauses, |it| it.clause.clone()))
        .with("factor", column(clauses, |it| it.factor))
        .with("slope", column(clauses, |it| it.slope))
        .with("cost_slope", column(clauses, |it| it.cost_slope));
    let facts = gradus::Frame::new()
        .with("relation", column(facts, |it| it.relation.clone()))
        .with("tuple", tuples.collect::<Result<Vec<Value>, _>>().map_err(raise)?)
        .with("degree", column(facts, |it| it.degree))
        .with("slope", column(facts, |it| it.slope))
        .with("cost_slope", column(facts, |it| it.cost_slope));
    (measures(found.precise), Frame::from(clauses), Frame::from(facts)).into_pyobject(py)
}

fn column<T, C>(rows: &[T], cell: impl Fn(&T) -> C) -> Vec<C> {
    rows.iter().map(cell).collect()
}

pub(super) fn outcomes(outcomes: &[Outcome]) -> Result<Frame, Error> {
    let tuples = outcomes.iter().map(|it| Value::list(it.tuple.iter().cloned()));
    let frame = gradus::Frame::new()
        .with("relation", column(outcomes, |it| it.relation.to_string()))
        .with("tuple", tuples.collect::<Result<Vec<Value>, Error>>()?)
        .with("rank", column(outcomes, |it| it.rank.and_then(Value::number)))
        .with("wanted", column(outcomes, |it| it.wanted))
        .with("degree", column(outcomes, |it| it.derived));
    Ok(frame.into())
}
