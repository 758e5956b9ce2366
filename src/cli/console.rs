//! Standard error: warnings, failures, notes and a line of progress.

use std::borrow::Cow;
use std::io::{IsTerminal, Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use gradus::{ClauseProfile, Diagnostic, Options, Progress};

use crate::session::Failure;

/// Whether to colour what is written to a stream.
pub(super) fn has_colour(stream: &impl IsTerminal) -> bool {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal() && !is_refused && !is_dumb()
}

fn is_dumb() -> bool {
    std::env::var_os("TERM").is_some_and(|term| term == "dumb")
}

/// The text with its control characters escaped, so that it cannot drive the terminal.
pub(super) fn escape_controls(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

#[derive(Clone)]
pub(super) struct Console {
    is_quiet: bool,
    has_colour: bool,
    shows_progress: Arc<AtomicBool>,
}

impl Console {
    pub(super) fn new(is_quiet: bool) -> Console {
        Console { is_quiet, has_colour: has_colour(&stderr()), shows_progress: Arc::default() }
    }

    /// Makes the options report here.
    pub(super) fn listen(&self, mut options: Options, profiles: bool) -> Options {
        if profiles {
            let console = self.clone();
            options = options.on_profile(move |profile| console.profile(profile));
        }
        let (for_warnings, for_progress) = (self.clone(), self.clone());
        if self.is_watched() {
            options = options.on_progress(move |progress| for_progress.progress(progress));
        }
        options.on_warning(move |warning| for_warnings.diagnostic(warning))
    }

    fn is_watched(&self) -> bool {
        stderr().is_terminal() && !is_dumb() && !self.is_quiet
    }

    /// Shows a text as the line of progress, at most twenty times a second; `None` if nobody would see it.
    pub(super) fn ticker(&self) -> Option<impl Fn(&str) + Send + Sync + use<>> {
        let (console, shown) = (self.clone(), Mutex::new(None::<Instant>));
        self.is_watched().then_some(move |text: &str| {
            if let Ok(mut shown) = shown.lock()
                && shown.is_none_or(|at| at.elapsed().as_millis() >= 50)
            {
                *shown = Some(Instant::now());
                console.status(text);
            }
        })
    }

    // Nothing can be done about a standard error that is closed, so its failures are ignored.

    fn status(&self, text: &str) {
        self.shows_progress.store(true, Relaxed);
        let _ = write!(stderr(), "\r\x1b[K{text}");
    }

    fn progress(&self, progress: &Progress) {
        self.status(&format!("{} tuples after {} rounds", progress.tuples, progress.rounds));
    }

    fn profile(&self, clauses: &[ClauseProfile]) {
        let mut table = format!("{:>10}  {:>11}  {:>11}  clause", "ms", "tuples", "partial");
        for ClauseProfile { number, label, text, time, tuples, helper_tuples, .. } in clauses {
            let name = label.clone().unwrap_or_else(|| number.to_string());
            let clause =
                if *number == 0 { "the goals".to_owned() } else { format!("{name}: {text}") };
            let (time, clause) = (time.as_secs_f64() * 1e3, escape_controls(&clause));
            table += &format!("\n{time:>10.2}  {tuples:>11}  {helper_tuples:>11}  {clause}");
        }
        self.line(&table);
    }

    pub(super) fn clear_progress(&self) {
        if self.shows_progress.load(Relaxed) && self.shows_progress.swap(false, Relaxed) {
            let _ = write!(stderr(), "\r\x1b[K");
        }
    }

    fn line(&self, text: &str) {
        self.clear_progress();
        let _ = stderr().write_all(format!("{text}\n").as_bytes());
    }

    pub(super) fn note(&self, text: &str) {
        if !self.is_quiet {
            self.line(text);
        }
    }

    pub(super) fn diagnostic(&self, warning: &Diagnostic) {
        self.note(&warning.render(self.has_colour));
    }

    pub(super) fn warning(&self, text: &str) {
        let word = if self.has_colour { "\x1b[1;33mwarning\x1b[0m" } else { "warning" };
        self.note(&format!("{word}: {}", escape_controls(text)));
    }

    pub(super) fn failure(&self, failure: &Failure) {
        match failure {
            Failure::Model(error) => {
                let shown = error
                    .diagnostics()
                    .iter()
                    .filter(|diagnostic| diagnostic.is_error() || !self.is_quiet);
                self.line(
                    &shown
                        .map(|diagnostic| diagnostic.render(self.has_colour))
                        .collect::<Vec<String>>()
                        .join("\n\n"),
                );
            }
            _ if self.has_colour => {
                self.line(&format!("\x1b[1;91merror\x1b[0m: {}", failure.summary()))
            }
            _ => self.line(&format!("error: {}", failure.summary())),
        }
    }
}
