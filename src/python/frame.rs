//! Frames, which cross to and from Python by Arrow's C stream interface.

use std::path::PathBuf;
use std::sync::OnceLock;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader, make_array};
use arrow_data::transform::MutableArrayData;
use arrow_pyarrow::FromPyArrow;
use arrow_schema::ArrowError;
use gradus::{Input, Notation, Series, Value};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyFloat, PyList, PyTuple};

use super::call::{Failure, call, is_interrupted, refusal};
use super::value::{cell, to_python};

#[pyclass(frozen, module = "gradus._native")]
pub(super) struct Frame {
    pub(super) frame: gradus::Frame,
    /// DuckDB asks for the stream more than once.
    arrow: OnceLock<RecordBatch>,
}

impl From<gradus::Frame> for Frame {
    fn from(frame: gradus::Frame) -> Frame {
        Frame { frame, arrow: OnceLock::new() }
    }
}

/// A frame, or the path of a file.
#[derive(FromPyObject)]
pub(super) enum Facts<'py> {
    Frame(Bound<'py, Frame>),
    File(PathBuf),
}

impl From<Facts<'_>> for Input {
    fn from(facts: Facts<'_>) -> Input {
        match facts {
            Facts::Frame(frame) => frame.get().frame.clone().into(),
            Facts::File(path) => path.into(),
        }
    }
}

#[pymethods]
impl Frame {
    /// With `copy`, later changes to the source's memory do not show.
    #[staticmethod]
    fn of_stream(source: &Bound<'_, PyAny>, copy: bool) -> PyResult<Frame> {
        let stream = RecordBatchStreamReader::from_pyarrow_bound(source)?;
        // The stream may need the interpreter's lock on threads of its own.
        call(source.py(), || {
            let schema = stream.schema();
            let batches = stream.take_while(|_| !is_interrupted());
            let batches = batches.map(|batch| if copy { copied(&batch?) } else { batch });
            let batches = batches.collect::<Result<Vec<RecordBatch>, ArrowError>>();
            let unread = |cause| Failure::Own("Data", format!("cannot read the frame: {cause}"));
            Ok(gradus::Frame::from_arrow(&schema, &batches.map_err(unread)?)?.into())
        })
    }

    /// A row that is neither a tuple nor a list is a single value.
    #[staticmethod]
    fn of_rows(rows: &Bound<'_, PyAny>) -> PyResult<Frame> {
        let (mut cells, mut widths) = (Vec::new(), Vec::new());
        for (at, row) in rows.try_iter()?.enumerate() {
            let (row, before) = (row?, cells.len());
            let mut add = |item: &Bound<'_, PyAny>| {
                cells.push(cell_in(item, &(cells.len() - before + 1), at)?);
                PyResult::Ok(())
            };
            match row.is_instance_of::<PyTuple>() || row.is_instance_of::<PyList>() {
                true => row.try_iter()?.try_for_each(|item| add(&item?))?,
                false => add(&row)?,
            }
            widths.push(cells.len() - before);
            rows.py().check_signals()?;
        }
        let mut cells = cells.into_iter();
        let rows = widths.into_iter().map(|width| cells.by_ref().take(width).collect::<Vec<_>>());
        Ok(gradus::Frame::of_rows(rows).into())
    }

    #[staticmethod]
    fn of_columns(columns: Vec<(String, Vec<Bound<'_, PyAny>>)>) -> PyResult<Frame> {
        let mut frame = gradus::Frame::new();
        for (name, items) in columns {
            let floats = items.iter().map(|item| item.cast::<PyFloat>().ok().map(|it| it.value()));
            frame = match floats.collect::<Option<Vec<f64>>>() {
                Some(floats) => frame.with(&name, floats),
                None => {
                    let column = format!("`{name}`");
                    let cells = items.iter().enumerate().map(|(at, it)| cell_in(it, &column, at));
                    frame.with(&name, cells.collect::<PyResult<Vec<Option<Value>>>>()?)
                }
            };
        }
        Ok(frame.into())
    }

    fn __len__(&self) -> usize {
        self.frame.len()
    }

    fn names(&self) -> Vec<&str> {
        self.frame.columns().map(|(name, _)| name).collect()
    }

    /// Each column's cells in some of the rows.
    fn columns<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        stop: usize,
    ) -> PyResult<Vec<Bound<'py, PyList>>> {
        self.frame.columns().map(|(_, column)| cells(py, column, start, stop)).collect()
    }

    fn column<'py>(&self, py: Python<'py>, at: usize) -> PyResult<Bound<'py, PyList>> {
        let (_, column) =
            self.frame.columns().nth(at).ok_or_else(|| refusal("there is no such column"))?;
        cells(py, column, 0, column.len())
    }

    /// A row as the command prints it, with whether each cell is a number.
    fn shown(&self, row: usize) -> Vec<(String, bool)> {
        let show = |(_, column): (&str, &Series)| {
            if let Some(&degree) = column.as_degrees().and_then(|degrees| degrees.get(row)) {
                return (Notation::degrees(false).spell(degree), true);
            }
            match (&column.get(row), column.as_floats().and_then(|floats| floats.get(row))) {
                (Some(value), _) if let Some(text) = value.as_text() => (text.to_owned(), false),
                (Some(value), _) => (value.to_string(), value.as_number().is_some()),
                (None, float) => (float.map_or(String::new(), f64::to_string), true),
            }
        };
        self.frame.columns().map(show).collect()
    }

    fn to_costs(&self, py: Python<'_>) -> PyResult<Frame> {
        call(py, || Ok(self.frame.to_costs(false).into()))
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let batch = match self.arrow.get() {
            Some(batch) => batch,
            None => {
                let batch = call(py, || Ok(self.frame.to_arrow()?))?;
                self.arrow.get_or_init(|| batch)
            }
        };
        let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
        let stream = FFI_ArrowArrayStream::new(Box::new(batches));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}

fn cells<'py>(
    py: Python<'py>,
    column: &Series,
    start: usize,
    stop: usize,
) -> PyResult<Bound<'py, PyList>> {
    let rows = start.min(stop).min(column.len())..stop.min(column.len());
    if let Some(degrees) = column.as_degrees() {
        return PyList::new(py, degrees[rows].iter().map(|degree| degree.get()));
    } else if let Some(floats) = column.as_floats() {
        return PyList::new(py, &floats[rows]);
    }
    let cells = rows.map(|row| column.get(row).map(|value| to_python(py, &value)).transpose());
    PyList::new(py, cells.collect::<PyResult<Vec<_>>>()?)
}

/// The value of a cell, or an error that says where the cell is.
fn cell_in(
    item: &Bound<'_, PyAny>,
    column: &dyn std::fmt::Display,
    row: usize,
) -> PyResult<Option<Value>> {
    cell(item).map_err(|error| {
        match error.is_instance_of::<pyo3::exceptions::PyException>(item.py()) {
            true => {
                let cause = error.value(item.py());
                Failure::Own("Data", format!("{cause}, in column {column} of row {}", row + 1))
                    .into()
            }
            false => error,
        }
    })
}

fn copied(batch: &RecordBatch) -> Result<RecordBatch, ArrowError> {
    let columns = batch.columns().iter().map(|column| {
        let data = column.to_data();
        let mut copy = MutableArrayData::new(vec![&data], false, data.len());
        copy.try_extend(0, 0, data.len())?;
        Ok(make_array(copy.freeze()))
    });
    match columns.collect::<Result<Vec<_>, ArrowError>>()? {
        columns if columns.is_empty() => Ok(batch.clone()),
        columns => RecordBatch::try_new(batch.schema(), columns),
    }
}
