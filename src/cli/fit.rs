//! `gradus fit`: its progress, Ctrl-C, and its exit status.

use std::process::ExitCode;

use gradus::{Cancel, FitProgress, Options, Program};

use crate::session::Failure;

use super::arguments::Fit;
use super::printer::Printer;

pub(super) fn fit(
    arguments: &Fit,
    options: &Options,
    cancel: &Cancel,
    printer: &mut Printer,
) -> Result<ExitCode, Failure> {
    let interrupt = cancel.clone();
    ctrlc::set_handler(move || interrupt.cancel())
        .map_err(|error| Failure::Command(format!("cannot listen for Ctrl-C: {error}")))?;
    let mut fitting = arguments.fitting();
    if let Some(show) = printer.console.ticker() {
        fitting = fitting.on_progress(move |FitProgress { step, loss, best, .. }| {
            show(&format!("step {step}: loss {loss:.6}, best {best:.6}"));
        });
    }
    let program = Program::open(&arguments.judged.shared.program)?;
    let fit = program.fit(&arguments.judged.examples(), &fitting, options)?;
    printer.fit(&fit, arguments.out.as_deref())?;
    Ok(ExitCode::from(if fit.solved == Some(false) { 3 } else { 0 }))
}
