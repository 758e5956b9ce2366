//! `run --watch`: a live model that follows its files.
//!
//! The folders are watched rather than the files, because many editors save by renaming. A folder
//! that is itself replaced sends no more events, so the files are also looked at now and then.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant, SystemTime};

use gradus::{Answers, ErrorKind, Model, Options, Program};
use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use crate::session::{Failure, Reply, json};

use super::arguments::{Format, Run};
use super::printer::Printer;

/// A save is over once its files have been quiet for this long.
const DEBOUNCE: Duration = Duration::from_millis(80);
/// How long a file may stay open for writing before that is mentioned.
const SLOW_WRITE: Duration = Duration::from_millis(700);

/// How often the files are looked at, for a change that sent no event.
const POLL: Duration = Duration::from_secs(1);

/// What tells that a file has changed: where it really is, its length and its time.
type Stamp = Option<(PathBuf, u64, SystemTime)>;

struct Files {
    watcher: RecommendedWatcher,
    events: Receiver<notify::Result<Event>>,
    /// Each file under the names that events give it, and whether the model has content from it.
    watched: BTreeMap<PathBuf, bool>,
    /// Each file under the name that the program gives it, as it was when last read.
    stamps: BTreeMap<PathBuf, Stamp>,
    /// The files whose stamps changed in the last wait.
    saved: BTreeSet<PathBuf>,
}

fn cannot_watch(error: notify::Error) -> Failure {
    Failure::Command(format!("cannot watch the files: {error}"))
}

fn has_content(file: &Path) -> bool {
    file.metadata().is_ok_and(|metadata| metadata.len() > 0)
}

fn stamp(file: &Path) -> Stamp {
    let metadata = file.metadata().ok()?;
    Some((file.canonicalize().ok()?, metadata.len(), metadata.modified().ok()?))
}

/// The files that some process has open for writing, as far as Linux shows them to this one.
fn open_for_writing() -> BTreeSet<PathBuf> {
    let entries = |folder: PathBuf| folder.read_dir().into_iter().flatten().flatten();
    let descriptors =
        entries("/proc".into()).flat_map(|process| entries(process.path().join("fd")));
    // The permissions of a descriptor's link are those that it was opened with.
    descriptors
        .filter(|link| link.metadata().is_ok_and(|link| !link.permissions().readonly()))
        .filter_map(|link| link.path().read_link().ok())
        .collect()
}

impl Files {
    fn new() -> Result<Files, Failure> {
        let (sender, events) = channel();
        let watcher = notify::recommended_watcher(sender).map_err(cannot_watch)?;
        let (watched, stamps, saved) = Default::default();
        Ok(Files { watcher, events, watched, stamps, saved })
    }

    /// Also watches these files. They are about to be read.
    fn add(&mut self, files: Vec<PathBuf>) -> Result<(), Failure> {
        files
            .into_iter()
            .for_each(|file| _ = self.stamps.entry(file).or_insert_with_key(|file| stamp(file)));
        self.renew()
    }

    /// Watches the folders that now hold the files, and what they link to.
    fn renew(&mut self) -> Result<(), Failure> {
        let mut folders = BTreeSet::new();
        for file in self.stamps.keys() {
            let absolute = std::path::absolute(file).ok();
            let in_place = absolute
                .and_then(|file| Some(file.parent()?.canonicalize().ok()?.join(file.file_name()?)));
            for name in in_place.into_iter().chain(file.canonicalize()) {
                if let Some(folder) =
                    name.parent().filter(|&folder| folders.insert(folder.to_owned()))
                {
                    // A folder that has just gone is found again once it holds a file.
                    let outcome = self.watcher.watch(folder, RecursiveMode::NonRecursive);
                    outcome.or_else(|error| {
                        if folder.exists() { Err(cannot_watch(error)) } else { Ok(()) }
                    })?;
                }
                self.watched.entry(name).or_default();
            }
        }
        Ok(())
    }

    /// Tells whether any file has changed since this was last asked.
    fn restamp(&mut self) -> bool {
        let mut has_changed = false;
        for (file, known) in &mut self.stamps {
            let now = stamp(file);
            if now != *known {
                (has_changed, *known) = (true, now);
                self.saved.insert(file.clone());
            }
        }
        has_changed
    }

    fn note_contents(&mut self) {
        self.watched.iter_mut().for_each(|(file, had_content)| *had_content = has_content(file));
    }

    /// A file that the model has content from, and that is now empty. Once another file is saved,
    /// it is taken to be meant so, since else it would hold up every later edit.
    fn emptied(&self) -> Option<&PathBuf> {
        if self.saved.iter().any(|file| has_content(file)) {
            return None;
        }
        self.watched
            .iter()
            .find(|&(file, &had_content)| had_content && file.exists() && !has_content(file))
            .map(|(file, _)| file)
    }

    /// Returns once a file has changed and nothing is still writing to one.
    fn wait(&mut self, printer: &Printer) -> Result<(), Failure> {
        let (mut has_changed, mut open, mut was_mentioned) =
            (false, BTreeSet::<PathBuf>::new(), false);
        // Events about other files in the folders do not put off the end of the wait.
        let mut last_event = Instant::now();
        self.saved.clear();
        loop {
            let timeout = match (has_changed, open.is_empty()) {
                (true, true) => DEBOUNCE,
                (true, false) if !was_mentioned => SLOW_WRITE,
                _ => POLL,
            };
            let left = timeout.checked_sub(last_event.elapsed());
            let Some(event) = left.and_then(|left| self.events.recv_timeout(left).ok()) else {
                // A change by name, such as `truncate` or `touch -m` makes, has no closing to wait for.
                if !open.is_empty() {
                    open = &open & &open_for_writing();
                }
                match open.first() {
                    None if has_changed => {
                        self.restamp();
                        return Ok(());
                    }
                    None if self.restamp() => {
                        has_changed = true;
                        self.renew()?;
                    }
                    Some(file) if !std::mem::replace(&mut was_mentioned, true) => {
                        printer.console.note(&format!(
                            "{} is still being written; the model stays as it is",
                            file.display()
                        ))
                    }
                    _ => {}
                }
                last_event = Instant::now();
                continue;
            };
            let event = event.map_err(cannot_watch)?;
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
                (has_changed, last_event) = (true, Instant::now());
            }
        }
    }
}

fn answers(model: &mut Model) -> Result<Vec<Answers>, Failure> {
    model.goals().iter().map(|goal| Ok(model.query(goal, None)?)).collect()
}

fn save(run: &Run, model: &Model) -> Result<(), gradus::Error> {
    run.out.iter().try_for_each(|folder| match run.shared.format {
        #[cfg(feature = "parquet")]
        Format::Parquet => model.save_parquet(folder, run.shared.notation()),
        _ => model.save_as(folder, run.shared.notation()),
    })
}

pub(super) fn watch(run: &Run, options: &Options, printer: &mut Printer) -> Result<(), Failure> {
    let (program, mut files) = (Program::open(&run.shared.program)?, Files::new()?);
    files.add(program.files(options))?;
    let mut model = Model::load(&program, options)?;
    files.note_contents();
    let mut answered = answers(&mut model)?;
    save(run, &model)?;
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
    let saved = save(run, model);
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
