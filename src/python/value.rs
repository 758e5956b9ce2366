//! Values and degrees, to Python and back.

use gradus::{Degree, Piece, Value};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};

use super::call::{raise, refusal};

/// The library refuses deeper values, and a list may hold itself.
const DEEPEST: usize = 2000;

fn term_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static TERM: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    TERM.import(py, "gradus._values", "Term")
}

fn partial_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static PARTIAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    PARTIAL.import(py, "gradus._values", "Partial")
}

pub(super) fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    if let Some(text) = value.as_text() {
        return Ok(PyString::new(py, text).into_any());
    } else if let Some(int) = value.as_int() {
        return Ok(int.into_pyobject(py)?.into_any());
    } else if let Some(number) = value.as_number() {
        return Ok(PyFloat::new(py, number).into_any());
    }
    // The parts of the innermost open value, and the name and the earlier parts of those around it.
    let (mut parts, mut open, mut is_partial) =
        (Vec::<Bound<'py, PyAny>>::new(), Vec::new(), false);
    value.walk(|piece| {
        use Piece::*;
        is_partial |= matches!(piece, Open(_) | Tag(_) | Rest | Features { tag: Some(_), .. });
        let whole = match piece {
            Plain(value) => to_python(py, value)?,
            Feature(name) => PyString::new(py, name).into_any(),
            Open(_) => py.None().into_bound(py),
            List | Term(_) | Features { .. } => {
                open.push((
                    if let Term(name) = piece { name } else { "" },
                    std::mem::take(&mut parts),
                ));
                return Ok(());
            }
            ListEnd | TermEnd | FeaturesEnd => {
                let (name, outer) = open.pop().unwrap_or_default();
                let own = std::mem::replace(&mut parts, outer);
                match piece {
                    ListEnd => PyList::new(py, own)?.into_any(),
                    TermEnd => term_class(py)?.call1((name, PyTuple::new(py, own)?))?,
                    _ => own
                        .chunks_exact(2)
                        .map(|it| (it[0].clone(), it[1].clone()))
                        .into_py_dict(py)?
                        .into_any(),
                }
            }
            _ => return Ok(()),
        };
        parts.push(whole);
        PyResult::Ok(())
    })?;
    match is_partial {
        true => partial_class(py)?.call1((value.to_string(), parts.swap_remove(0))),
        false => Ok(parts.swap_remove(0)),
    }
}

/// A tuple, in which `None` stays `None`.
pub(super) fn tuple<'a, 'py>(
    py: Python<'py>,
    values: impl IntoIterator<Item = impl Into<Option<&'a Value>>>,
) -> PyResult<Bound<'py, PyTuple>> {
    let values = values.into_iter().map(|it| it.into().map(|it| to_python(py, it)).transpose());
    PyTuple::new(py, values.collect::<PyResult<Vec<_>>>()?)
}

/// The value of an object; `None` if it is missing, as `None` and NaN are.
pub(super) fn cell(object: &Bound<'_, PyAny>) -> PyResult<Option<Value>> {
    within(object, 0)
}

fn within(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Option<Value>> {
    let parts = |parts: &Bound<'_, PyAny>| -> PyResult<Vec<Value>> {
        if depth == DEEPEST {
            return Err(refusal(format!("a value has more than {DEEPEST} levels")));
        }
        let missing = || refusal("a list, a term or a structure cannot hold a missing value");
        parts.try_iter()?.map(|part| within(&part?, depth + 1)?.ok_or_else(missing)).collect()
    };
    Ok(Some(if let Ok(text) = object.cast::<PyString>() {
        text.to_str().map_err(|_| refusal("a text holds half of a surrogate pair"))?.into()
    } else if let Ok(holds) = object.cast::<PyBool>() {
        (if holds.is_true() { "true" } else { "false" }).into()
    } else if object.is_instance_of::<PyInt>() {
        match object.extract::<i64>() {
            Ok(int) => int.into(),
            Err(_) => object.str()?.to_str()?.into(),
        }
    } else if let Ok(float) = object.cast::<PyFloat>() {
        match float.value() {
            float if float.is_infinite() => return Err(refusal("a value cannot be infinite")),
            float => return Ok(Value::number(float)),
        }
    } else if object.is_none() {
        return Ok(None);
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        Value::list(parts(object)?).map_err(raise)?
    } else if let Ok(features) = object.cast::<PyDict>() {
        let names: Vec<String> =
            features.keys().extract().map_err(|_| refusal("the name of a feature is text"))?;
        Value::features(names.iter().map(String::as_str).zip(parts(&features.values())?))
            .map_err(raise)?
    } else if object.is_instance(partial_class(object.py())?)? {
        object.getattr("text")?.extract::<&str>()?.parse().map_err(raise)?
    } else if object.is_instance(term_class(object.py())?)? {
        let name: String = object.getattr("name")?.extract()?;
        Value::term(&name, parts(&object.getattr("args")?)?).map_err(raise)?
    } else {
        let plain = object.py().import("gradus._values")?.call_method1("plain", (object,))?;
        return within(&plain, depth);
    }))
}

/// A value that must be there.
pub(super) struct Given(pub(super) Value);

impl FromPyObject<'_, '_> for Given {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Given> {
        let missing = || refusal(format!("{} is a missing value, which no tuple holds", *object));
        cell(&object)?.map(Given).ok_or_else(missing)
    }
}

pub(super) fn values(given: Vec<Given>) -> Vec<Value> {
    given.into_iter().map(|Given(value)| value).collect()
}

/// A number from 0 to 1, or a text such as `cost(2.5)` or `1e-2000`.
pub(super) struct Weight(pub(super) Degree);

impl FromPyObject<'_, '_> for Weight {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Weight> {
        let degree = match (object.extract::<&str>(), object.extract::<f64>()) {
            (Ok(text), _) => text.trim().parse(),
            (_, Ok(number)) => Degree::of(number),
            _ => return Err(refusal(format!("{} is not a weight", object.repr()?))),
        };
        degree.map(Weight).map_err(raise)
    }
}

/// A degree as Python's records hold it: the number, and its cost.
pub(super) fn measures(degree: Degree) -> (f64, f64) {
    (degree.get(), degree.rounded_cost())
}
