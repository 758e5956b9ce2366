//! Line editing for the shell: history, completion, and commands of several lines.

use std::path::PathBuf;

use gradus::Model;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Context, Editor, Helper, Result};

use crate::session::command::{self, COMMANDS};

pub(super) struct LineEditor {
    editor: Editor<Names, FileHistory>,
    history: Option<PathBuf>,
}

/// What can be completed.
#[derive(Default)]
struct Names {
    relations: Vec<String>,
    labels: Vec<String>,
    files: FilenameCompleter,
}

/// Where the history is kept, unless there is nowhere to keep it.
fn history_file() -> Option<PathBuf> {
    let state =
        std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("gradus");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

impl LineEditor {
    pub(super) fn new() -> Result<LineEditor> {
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .auto_add_history(true)
            .max_history_size(1000)?;
        let (mut editor, history) = (Editor::with_config(config.build())?, history_file());
        // The shell works without its history, so a file that cannot be read or written is ignored.
        history.iter().for_each(|file| drop(editor.load_history(file)));
        Ok(LineEditor { editor, history })
    }

    pub(super) fn read(&mut self, prompt: &str, model: &Model) -> Result<String> {
        self.editor.set_helper(Some(Names {
            relations: model
                .relations()
                .iter()
                .map(|relation| relation.name().to_owned())
                .collect(),
            labels: model.clauses().into_iter().filter_map(|clause| clause.label).collect(),
            ..Names::default()
        }));
        let text = self.editor.readline(prompt)?;
        self.history.iter().for_each(|file| drop(self.editor.append_history(file)));
        Ok(text)
    }
}

impl Completer for Names {
    type Candidate = Pair;

    fn complete(&self, line: &str, at: usize, context: &Context<'_>) -> Result<(usize, Vec<Pair>)> {
        let before = line[..at].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_');
        let (word, (name, rest)) = (&line[before.len()..at], command::split(before));
        let mut names: Vec<&str> = match name {
            "" => COMMANDS.iter().map(|command| command.0).collect(),
            "weights" | "save" => return self.files.complete(line, at, context),
            "load" if !rest.is_empty() => return self.files.complete(line, at, context),
            "weight" | "drop" => self.labels.iter().map(String::as_str).collect(),
            _ => self.relations.iter().map(String::as_str).collect(),
        };
        names.retain(|name| name.starts_with(word));
        names.sort_unstable();
        names.dedup();
        Ok((
            before.len(),
            names
                .into_iter()
                .map(|name| Pair { display: name.to_owned(), replacement: name.to_owned() })
                .collect(),
        ))
    }
}

impl Validator for Names {
    /// An empty line ends a command that is still open, so that its error can be seen.
    fn validate(&self, context: &mut ValidationContext<'_>) -> Result<ValidationResult> {
        let last = command::split_lines(context.input()).pop();
        let is_done = last.is_none_or(command::is_complete) || context.input().ends_with('\n');
        Ok(if is_done { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Hinter for Names {
    type Hint = String;
}

impl Highlighter for Names {}

impl Helper for Names {}
