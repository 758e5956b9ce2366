//! One call into the library: without the interpreter's lock, open to Ctrl-C, and proof against panics.
//!
//! Python runs a signal's handler only when its main thread asks. So the library's checks for
//! cancellation ask now and then, and an exception that comes of it cancels the call and is raised
//! in place of its result.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use gradus::{Cancel, Diagnostic, Error, Options};
use pyo3::prelude::*;

/// How long a signal may wait. Asking for it takes the interpreter's lock.
pub(super) const PATIENCE: Duration = Duration::from_millis(20);

thread_local! {
    /// The call that this thread is in: when it last asked for signals, and what has interrupted it.
    static CALL: RefCell<Option<(Instant, Option<PyErr>)>> = const { RefCell::new(None) };
}

/// Why a call failed.
pub(super) enum Failure {
    Library(Error),
    /// The name of a class of `gradus._errors`, and a message.
    Own(&'static str, String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Library(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> PyErr {
        let (class, message, diagnostics) = match &failure {
            Failure::Library(error) => {
                (format!("{:?}", error.category()), error.to_string(), error.diagnostics())
            }
            Failure::Own(class, message) => ((*class).to_owned(), message.clone(), &[][..]),
        };
        Python::attach(|py| {
            let diagnostics: Vec<Record> = diagnostics.iter().map(record).collect();
            let errors = py.import("gradus._errors");
            let error =
                errors.and_then(|it| it.call_method1("error", (class, message, diagnostics)));
            error.map_or_else(|other| other, PyErr::from_value)
        })
    }
}

/// The error for an argument that is wrong.
pub(super) fn refusal(message: impl Into<String>) -> PyErr {
    Failure::Own("Argument", message.into()).into()
}

pub(super) fn raise(error: Error) -> PyErr {
    Failure::Library(error).into()
}

/// The fields of a `gradus.Diagnostic`.
pub(super) type Record = (String, Option<(String, usize, usize)>, Option<String>, bool, String);

pub(super) fn record(diagnostic: &Diagnostic) -> Record {
    let place = diagnostic.place().map(|place| (place.file.clone(), place.line, place.column));
    let (message, hint) = (diagnostic.message().to_owned(), diagnostic.hint().map(str::to_owned));
    (message, place, hint, diagnostic.is_error(), diagnostic.to_string())
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs Python code in the midst of a call. If it raises, that interrupts the call.
pub(super) fn call_back(code: impl FnOnce(Python<'_>) -> PyResult<()>) {
    if let Some(Err(error)) = Python::try_attach(code) {
        CALL.with_borrow_mut(|call| {
            if let Some((_, interrupt @ None)) = call {
                *interrupt = Some(error);
            }
        });
    }
}

/// Whether this thread's call is to stop.
pub(super) fn is_interrupted() -> bool {
    let is_due = CALL.with_borrow_mut(|call| match call {
        Some((asked, None)) if asked.elapsed() >= PATIENCE => {
            *asked = Instant::now();
            true
        }
        _ => false,
    });
    if is_due {
        call_back(|py| py.check_signals());
    }
    CALL.with_borrow(|call| matches!(call, Some((_, Some(_)))))
}

pub(super) fn call<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let outer = CALL.replace(Some((Instant::now(), None)));
    let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(work)));
    if let Some((_, Some(interrupt))) = CALL.replace(outer) {
        py.detach(|| drop(outcome));
        return Err(interrupt);
    }
    Ok(outcome.unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str);
        let cause = cause.or(panic.downcast_ref::<&str>().copied()).unwrap_or("an unknown cause");
        Err(Failure::Own("Failed", format!("Gradus failed: {cause}")))
    })?)
}

/// The means to stop the calls that are made with some options, and to hear their warnings.
#[derive(Clone)]
pub(super) struct Listener {
    pub(super) cancel: Cancel,
    warnings: Arc<Mutex<Vec<Diagnostic>>>,
}

impl Listener {
    pub(super) fn new() -> Listener {
        Listener { cancel: Cancel::polling(is_interrupted), warnings: Arc::default() }
    }

    pub(super) fn attend(&self, options: &Options) -> Options {
        let warnings = self.warnings.clone();
        let options = options.clone().cancel_with(&self.cancel);
        options.on_warning(move |warning| lock(&warnings).push(warning.clone()))
    }

    pub(super) fn take_warnings(&self) -> Vec<Diagnostic> {
        std::mem::take(&mut lock(&self.warnings))
    }
}

/// Gives the warnings to Python's `warnings`.
pub(super) fn warn(py: Python<'_>, warnings: &[Diagnostic]) -> PyResult<()> {
    warnings.iter().try_for_each(|warning| {
        py.import("gradus._errors")?.call_method1("warn", (record(warning),)).map(drop)
    })
}
