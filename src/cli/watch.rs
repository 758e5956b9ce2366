//! `run --watch`: a live model that follows its files.
//!
//! The folders are watched rather than the files, because many editors save by renaming.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use gradus::{Answers, ErrorKind, Model, Options, Program};
use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use crate::session::{Failure, Reply, json};

use super::arguments::{Format, Run};
use super::printer::Printer;

/// A save is over once its files have been quiet for this long.
const QUIET: Duration = Duration::from_millis(80);
/// How long a file may stay open for writing before that is mentioned.
const SLOW_WRITE: Duration = Duration::from_millis(700);

struct Files {
    watcher: RecommendedWatcher,
    events: Receiver<notify::Result<Event>>,
    /// Each file under the names that events give it, and whether the model has content from it.
    watched: BTreeMap<PathBuf, bool>,
    folders: BTreeSet<PathBuf>,
}

fn cannot_watch(error: notify::Error) -> Failure {
    Failure::Command(format!("cannot watch the files: {error}"))
}

fn has_content(file: &Path) -> bool {
    file.metadata().is_ok_and(|metadata| metadata.len() > 0)
}

impl Files {
    fn new() -> Result<Files, Failure> {
        let (sender, events) = channel();
        let watcher = notify::recommended_watcher(sender).map_err(cannot_watch)?;
        Ok(Files { watcher, events, watched: BTreeMap::new(), folders: BTreeSet::new() })
    }

    /// Also watches these files, and what they link to.
    fn add(&mut self, files: Vec<PathBuf>) -> Result<(), Failure> {
        for file in files {
            let absolute = std::path::absolute(&file).ok();
            let in_place = absolute
                .and_then(|file| Some(file.parent()?.canonicalize().ok()?.join(file.file_name()?)));
            for name in in_place.into_iter().chain(file.canonicalize()) {
                if let Some(folder) =
                    name.parent().filter(|&folder| self.folders.insert(folder.to_owned()))
                {
                    self.watcher
                        .watch(folder, RecursiveMode::NonRecursive)
                        .map_err(cannot_watch)?;
                }
                self.watched.entry(name).or_default();
            }
        }
        Ok(())
    }

    fn note_contents(&mut self) {
        self.watched.iter_mut().for_each(|(file, had_content)| *had_content = has_content(file));
    }

    /// A file that the model has content from, and that is now empty.
    fn emptied(&self) -> Option<&PathBuf> {
        self.watched
            .iter()
            .find(|&(file, &had_content)| had_content && file.exists() && !has_content(file))
            .map(|(file, _)| file)
    }

    /// Returns once a file has changed and nothing is still writing to one.
    fn wait(&mut self, printer: &Printer) -> Result<(), Failure> {
        let (mut has_changed, mut open, mut was_mentioned) =
            (false, BTreeSet::<PathBuf>::new(), false);
        loop {
            let patience = match (has_changed, open.is_empty()) {
                (true, true) => QUIET,
                (true, false) if !was_mentioned => SLOW_WRITE,
                _ => Duration::MAX,
            };
            let event = match (self.events.recv_timeout(patience), open.first()) {
                (Ok(event), _) => event.map_err(cannot_watch)?,
                (Err(_), None) => return Ok(()),
                (Err(_), Some(file)) => {
                    printer.console.note(&format!(
                        "{} is still being written; the model stays as it is",
                        file.display()
                    ));
                    was_mentioned = true;
                    continue;
                }
            };
            has_changed |= event.need_rescan();
            for file in event.paths.into_iter().filter(|file| self.watched.contains_key(file)) {
                match event.kind {
                    // Only Linux tells when a writer closes the file.
                    EventKind::Modify(ModifyKind::Data(_)) if cfg!(target_os = "linux") => {
                        _ = open.insert(file)
                    }
                    EventKind::Access(AccessKind::Close(AccessMode::Write))
                    | EventKind::Modify(ModifyKind::Name(_))
                    | EventKind::Remove(_) => {
                        open.remove(&file);
                    }
                    EventKind::Access(_) => continue,
                    _ => {}
                }
                has_changed = true;
            }
        }
    }
}

fn answers(model: &mut Model) -> Result<Vec<Answers>, Failure> {
    model.goals().iter().map(|goal| Ok(model.query(goal, None)?)).collect()
}

pub(super) fn watch(run: &Run, options: &Options, printer: &mut Printer) -> Result<(), Failure> {
    let (program, mut files) = (Program::open(&run.shared.program)?, Files::new()?);
    files.add(program.files(options))?;
    let mut model = Model::load(&program, options)?;
    files.note_contents();
    let mut answered = answers(&mut model)?;
    run.out.iter().try_for_each(|folder| model.save(folder, printer.exact))?;
    printer.results(run, &model.outputs(), &answered)?;
    printer.flush()?;
    printer.console.note("watching for changes; Ctrl-C stops");
    loop {
        files.wait(printer)?;
        match follow(run, options, &mut files, &mut model, &mut answered, printer) {
            Ok(()) => {}
            Err(failure)
                if matches!(failure, Failure::Output(_)) || failure.is(ErrorKind::Failed) =>
            {
                return Err(failure);
            }
            Err(failure) => {
                printer.console.failure(&failure);
                printer.console.note("the last good model stays");
                if printer.format == Format::Json {
                    writeln!(printer, "{}", json::failure(&failure))?;
                }
            }
        }
        printer.flush()?;
    }
}

/// Applies one save, and prints what it changed.
fn follow(
    run: &Run,
    options: &Options,
    files: &mut Files,
    model: &mut Model,
    answered: &mut Vec<Answers>,
    printer: &mut Printer,
) -> Result<(), Failure> {
    if let Some(file) = files.emptied() {
        return Err(Failure::Command(format!(
            "{} is empty, so it may be half written; if it is meant to be, leave a header or a comment in it",
            file.display()
        )));
    }
    let program = Program::open(&run.shared.program)?;
    files.add(program.files(options))?;
    let changes = model.reload(&program, run.shared.max_changes(run.max_changes))?;
    files.note_contents();
    let saved = run.out.iter().try_for_each(|folder| model.save(folder, printer.exact));
    printer.reply(&Reply::Changes(changes))?;
    if run.summary {
        printer.summary(&model.outputs())?;
    }
    let before = std::mem::replace(answered, answers(model)?);
    for answers in answered.iter().filter(|answers| !before.contains(answers)) {
        printer.remark(super::printer::Style::BOLD, &format!("?- {}.", answers.goal))?;
        printer.reply(&Reply::Answers(answers.clone()))?;
    }
    Ok(saved?)
}
