//! Updates, and the changes that they make.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use gradus::{Change, Degree, Input, Value};
use pyo3::prelude::*;

use super::call::call;
use super::frame::{Facts, Frame};
use super::records::{self, Records};
use super::value::Weight;

/// A list of edits.
#[pyclass(frozen, module = "gradus._native")]
pub(super) struct Update(pub(super) gradus::Update);

fn input(facts: Facts<'_>, skips_missing: bool) -> Input {
    if skips_missing { Input::from(facts).skip_missing() } else { facts.into() }
}

#[pymethods]
impl Update {
    #[staticmethod]
    fn state(relation: &str, facts: Facts<'_>, skip_missing: bool) -> Update {
        Update(gradus::Update::new().state_all(relation, input(facts, skip_missing)))
    }

    #[staticmethod]
    fn withdraw(relation: &str, facts: Facts<'_>, skip_missing: bool) -> Update {
        Update(gradus::Update::new().withdraw_all(relation, input(facts, skip_missing)))
    }

    #[staticmethod]
    fn replace(relation: &str, facts: Facts<'_>, skip_missing: bool) -> Update {
        Update(gradus::Update::new().replace(relation, input(facts, skip_missing)))
    }

    #[staticmethod]
    fn add(text: &str) -> Update {
        Update(gradus::Update::new().add(text))
    }

    #[staticmethod]
    fn remove(atom: &str) -> Update {
        Update(gradus::Update::new().remove(atom))
    }

    #[staticmethod]
    fn drop_clause(clause: &str) -> Update {
        Update(gradus::Update::new().drop_clause(clause))
    }

    #[staticmethod]
    fn weights(weights: Vec<(String, Weight)>) -> Update {
        let set = |update: gradus::Update, (clause, Weight(factor)): (String, Weight)| {
            update.weight_precise(&clause, factor)
        };
        Update(weights.into_iter().fold(gradus::Update::new(), set))
    }

    #[staticmethod]
    fn weights_file(file: PathBuf) -> Update {
        Update(gradus::Update::new().weights(file))
    }

    #[staticmethod]
    fn sentence(words: &str) -> Update {
        Update(gradus::Update::new().sentence(words))
    }

    #[staticmethod]
    fn drop_sentence(words: &str) -> Update {
        Update(gradus::Update::new().drop_sentence(words))
    }

    #[staticmethod]
    fn join(updates: Vec<Bound<'_, Update>>) -> Update {
        let updates = updates.iter().map(|update| update.get().0.clone());
        Update(updates.fold(gradus::Update::new(), gradus::Update::then))
    }
}

#[pyclass(frozen, module = "gradus._native")]
pub(super) struct Changes {
    changes: gradus::Changes,
    /// The columns of each relation that is listed or is an output.
    columns: BTreeMap<Arc<str>, Vec<String>>,
}

impl Changes {
    /// Takes what it needs of the model at once, since another thread may change it next.
    pub(super) fn new(changes: gradus::Changes, model: &gradus::Model) -> Changes {
        let mut columns = BTreeMap::new();
        for Change { relation, tuple, .. } in &changes.listed {
            if !columns.contains_key(relation) {
                // The update may have given the name to a relation of another arity.
                let names = match model.relation(relation).map(|it| it.columns()) {
                    Ok(names) if names.len() == tuple.len() => names.to_vec(),
                    _ => (1..=tuple.len()).map(|at| format!("arg{at}")).collect(),
                };
                columns.insert(relation.clone(), names);
            }
        }
        for output in model.outputs() {
            columns.entry(output.name().into()).or_insert_with(|| output.columns().to_vec());
        }
        Changes { changes, columns }
    }
}

#[pymethods]
impl Changes {
    /// Raised, lowered, appeared and gone, and the seconds that it took.
    fn counts(&self) -> (usize, usize, usize, usize, f64) {
        let gradus::Changes { raised, lowered, appeared, gone, elapsed, .. } = self.changes;
        (raised, lowered, appeared, gone, elapsed.as_secs_f64())
    }

    fn __len__(&self) -> usize {
        self.changes.listed.len()
    }

    /// All the changes, each with its tuple as a list.
    fn frame(&self, py: Python<'_>) -> PyResult<Frame> {
        call(py, || {
            let listed = &self.changes.listed;
            let relations: Vec<&str> = listed.iter().map(|change| &*change.relation).collect();
            let tuples = listed.iter().map(|change| Value::list(change.tuple.iter().cloned()));
            let tuples = tuples.collect::<Result<Vec<Value>, _>>()?;
            let frame = gradus::Frame::new().with("relation", relations).with("tuple", tuples);
            Ok(with_degrees(frame, listed.iter().map(|it| (it.precise_old, it.precise_new))))
        })
    }

    /// The changes of one relation, with a column for each argument; `None` if it is no output.
    fn frame_of(&self, py: Python<'_>, relation: &str) -> PyResult<Option<Frame>> {
        call(py, || {
            let Some(names) = self.columns.get(relation) else { return Ok(None) };
            let listed = self.changes.listed.iter().filter(|change| *change.relation == *relation);
            Ok(Some(by_argument(
                names,
                listed.map(|it| (&it.tuple[..], it.precise_old, it.precise_new)),
            )))
        })
    }

    fn parses<'py>(&self, py: Python<'py>) -> Records<'py> {
        records::each(&self.changes.parses, |change| {
            let [old, new] = [&change.old, &change.new]
                .map(|parse| parse.as_ref().map(|parse| records::parse(py, parse)).transpose());
            (&change.sentence, old?, new?).into_pyobject(py)
        })
    }
}

/// Changes of one relation: a column for each argument, and the degrees before and after.
pub(super) fn by_argument<'a>(
    names: &[String],
    changes: impl Iterator<Item = (&'a [Value], Degree, Degree)> + Clone,
) -> Frame {
    let mut frame = gradus::Frame::new();
    for (at, name) in names.iter().enumerate() {
        let cells: Vec<Option<Value>> =
            changes.clone().map(|(tuple, ..)| tuple.get(at).cloned()).collect();
        let clash = if ["old", "new"].contains(&name.as_str()) { "_" } else { "" };
        frame = frame.with(&format!("{name}{clash}"), cells);
    }
    with_degrees(frame, changes.map(|(_, old, new)| (old, new)))
}

fn with_degrees(frame: gradus::Frame, degrees: impl Iterator<Item = (Degree, Degree)>) -> Frame {
    let (old, new): (Vec<Degree>, Vec<Degree>) = degrees.unzip();
    frame.with("old", old).with("new", new).into()
}
