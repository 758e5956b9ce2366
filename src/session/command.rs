//! The commands of a live model, read from text.

use std::path::PathBuf;
use std::sync::Arc;

use gradus::{Degree, Program, Update};

use super::Failure;

/// Each command's name, its form, and what it does.
pub(crate) const COMMANDS: [(&str, &str, &str); 25] = [
    ("?-", "?- goal.", "answers, best first"),
    ("+", "+ 0.4 :: edge(a, b).", "states a fact, replacing its stated degree"),
    ("-", "- edge(a, b).", "withdraws a stated fact"),
    ("weight", "weight hop 0.8", "sets a clause's factor; 0 switches it off"),
    ("+", "+ far: 0.5 :: p(X) :- q(X).", "adds a clause"),
    ("drop", "drop far", "removes a clause"),
    ("load", "load edge FILE", "states the facts of a file"),
    ("weights", "weights FILE", "sets the factors in a file of clause,weight"),
    ("begin", "begin", "starts a group of updates"),
    ("commit", "commit", "applies the group as one update"),
    ("abort", "abort", "discards the group"),
    ("why", "why atom.", "shows the best proof, or with variables that of each answer"),
    ("why", "why 3 atom.", "shows the three best proofs"),
    ("whynot", "whynot atom.", "shows what blocks each clause"),
    ("sensitivity", "sensitivity atom.", "shows the slope for each factor and fact"),
    ("holds", "holds 0.7 :: p(X) :- q(X).", "tests whether the model satisfies a clause"),
    ("parse", "parse some words", "adds a sentence to a grammar's model"),
    ("unparse", "unparse some words", "removes that sentence"),
    ("clauses", "clauses", "lists the clauses and their factors"),
    ("stats", "stats", "shows the size of the model"),
    ("save", "save DIR", "writes the outputs as CSV files"),
    ("stale", "stale", "lists the updates in the state file that no longer apply"),
    ("discard", "discard", "deletes those from the state file"),
    ("help", "help", "shows this list"),
    ("quit", "quit", "ends the shell"),
];

/// One change to a model, with the content of any file that it reads.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Edit {
    /// A fact or a clause.
    Add(String),
    Remove(String),
    /// A factor, or else a number outside its range, which the model refuses.
    Weight(String, Result<Degree, f64>),
    Drop(String),
    Load {
        relation: String,
        name: String,
        bytes: Arc<[u8]>,
    },
    Weights {
        name: String,
        bytes: Arc<[u8]>,
    },
    Sentence(String),
    DropSentence(String),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Command {
    Query(String),
    Edit(Edit),
    Load { relation: String, file: PathBuf },
    Weights(PathBuf),
    Begin,
    Commit,
    Abort,
    Why { atom: String, count: usize },
    WhyNot(String),
    Sensitivity(String),
    Holds(String),
    Clauses,
    Stats,
    Save(PathBuf),
    Stale,
    Discard,
    Help,
    Quit,
}

impl Edit {
    pub(crate) fn append_to(&self, update: Update) -> Update {
        match self {
            Edit::Add(text) => update.add(text),
            Edit::Remove(atom) => update.remove(atom),
            Edit::Weight(clause, Ok(factor)) => update.weight_precise(clause, *factor),
            Edit::Weight(clause, Err(number)) => update.weight(clause, *number),
            Edit::Drop(clause) => update.drop_clause(clause),
            Edit::Load { relation, name, bytes } => {
                update.load_bytes(relation, name, bytes.clone())
            }
            Edit::Weights { name, bytes } => update.weights_bytes(name, bytes.clone()),
            Edit::Sentence(words) => update.sentence(words),
            Edit::DropSentence(words) => update.drop_sentence(words),
        }
    }

    /// Whether it may add or drop a clause, so that later edits can depend on it.
    pub(super) fn may_change_clauses(&self) -> bool {
        match self {
            Edit::Add(text) => {
                text.replace("::", "").contains([':', '<', '>', '\u{2190}', '\u{2192}'])
            }
            other => matches!(other, Edit::Drop(_)),
        }
    }
}

/// A command's name and the rest of its text.
pub(crate) fn split(text: &str) -> (&str, &str) {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    let end = match text.chars().next() {
        Some('+' | '-') => 1,
        _ if text.starts_with("?-") => 2,
        _ => text.find(char::is_whitespace).unwrap_or(text.len()),
    };
    (&text[..end], text[end..].trim_start())
}

/// Whether the text is blank or a comment.
pub(crate) fn is_blank(text: &str) -> bool {
    let (name, _) = split(text);
    name.is_empty() || name.starts_with(['%', '#'])
}

/// Whether the command needs no further line.
pub(crate) fn is_complete(text: &str) -> bool {
    let (name, rest) = split(text);
    !["?-", "+", "-", "why", "whynot", "sensitivity", "holds"].contains(&name)
        || Program::is_complete(rest)
}

/// The commands in a text of several lines, as a paste gives it. The last may be incomplete.
pub(crate) fn split_lines(text: &str) -> Vec<&str> {
    let (mut commands, mut start, mut end) = (Vec::new(), 0, 0);
    for line in text.split_inclusive(['\n', '\r']) {
        // No command continues with a goal.
        if split(line).0 == "?-" {
            commands.push(&text[std::mem::replace(&mut start, end)..end]);
        }
        end += line.len();
        if is_complete(&text[start..end]) || end == text.len() {
            commands.push(&text[std::mem::replace(&mut start, end)..end]);
        }
    }
    commands.retain(|command| !is_blank(command));
    commands
}

/// Whether the command is an update, even if it is malformed.
pub(super) fn may_edit(text: &str) -> bool {
    let name = split(text).0.trim_end_matches('.');
    ![
        "?-",
        "why",
        "whynot",
        "sensitivity",
        "holds",
        "clauses",
        "stats",
        "save",
        "stale",
        "discard",
        "help",
        "begin",
    ]
    .contains(&name)
}

/// The words of a command that takes no program text, less any comment and full stop. A `%` right
/// after a digit is a percentage.
fn words(rest: &str) -> Vec<&str> {
    let is_comment = |&at: &usize| !rest[..at].ends_with(|c: char| c.is_ascii_digit());
    let comment = rest.match_indices('%').map(|(at, _)| at).find(is_comment);
    let rest = rest[..comment.unwrap_or(rest.len())].trim_end();
    rest.strip_suffix('.').unwrap_or(rest).split_whitespace().collect()
}

/// A path, in quotes or not. As after any command, a full stop may follow a bare one.
fn path(text: &str) -> PathBuf {
    let unquoted =
        ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
    let is_stopped = |bare: &&str| bare.ends_with(char::is_alphanumeric);
    let text = unquoted.or(text.strip_suffix('.').filter(is_stopped)).unwrap_or(text);
    match (text.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => text.into(),
    }
}

/// A number, a percentage or a `cost(...)`.
fn factor(text: &str) -> Result<Result<Degree, f64>, Failure> {
    let decimal = text.strip_suffix('%').map_or(text.to_owned(), |number| format!("{number}e-2"));
    match (decimal.parse::<Degree>(), decimal.parse::<f64>()) {
        (Ok(factor), _) => Ok(Ok(factor)),
        (Err(_), Ok(number)) if number != 0.0 => Ok(Err(number)),
        (Err(error), number) if number.is_ok() || text.starts_with("cost(") => Err(error.into()),
        _ => Err(Failure::Command(format!("the factor `{}` is not a number", text.escape_debug()))),
    }
}

impl Command {
    pub(crate) fn parse(text: &str) -> Result<Command, Failure> {
        let (name, rest) = split(text);
        let name = if name.len() > 1 { name.trim_end_matches('.') } else { name };
        let (first, after) = rest
            .split_once(char::is_whitespace)
            .map_or((rest, ""), |(first, after)| (first, after.trim_start()));
        let text = || rest.to_owned();
        Ok(match (name, words(rest).as_slice()) {
            ("?-", _) => Command::Query(text()),
            ("+", _) => Command::Edit(Edit::Add(text())),
            ("-", _) => Command::Edit(Edit::Remove(text())),
            ("weight", [clause, factor @ ..])
                if factor.len() == 1 || factor.first().is_some_and(|it| it.starts_with("cost")) =>
            {
                Command::Edit(Edit::Weight((*clause).to_owned(), self::factor(&factor.join(" "))?))
            }
            ("drop", [clause]) => Command::Edit(Edit::Drop((*clause).to_owned())),
            ("load", _) if !after.is_empty() => {
                Command::Load { relation: first.to_owned(), file: path(after) }
            }
            ("weights", _) if !rest.is_empty() => Command::Weights(path(rest)),
            ("save", _) if !rest.is_empty() => Command::Save(path(rest)),
            ("why", [_, ..]) => match first.parse() {
                Ok(0) => {
                    return Err(Failure::Command("`why` needs a count of at least 1".to_owned()));
                }
                Ok(count) => Command::Why { atom: after.to_owned(), count },
                Err(_) => Command::Why { atom: text(), count: 1 },
            },
            ("whynot", [_, ..]) => Command::WhyNot(text()),
            ("sensitivity", [_, ..]) => Command::Sensitivity(text()),
            ("holds", [_, ..]) => Command::Holds(text()),
            ("parse", _) => Command::Edit(Edit::Sentence(text())),
            ("unparse", _) => Command::Edit(Edit::DropSentence(text())),
            ("begin", []) => Command::Begin,
            ("commit", []) => Command::Commit,
            ("abort", []) => Command::Abort,
            ("clauses", []) => Command::Clauses,
            ("stats", []) => Command::Stats,
            ("stale", []) => Command::Stale,
            ("discard", []) => Command::Discard,
            ("help", _) => Command::Help,
            ("quit" | "exit", []) => Command::Quit,
            _ => return Err(Failure::Command(complaint(name))),
        })
    }
}

fn complaint(name: &str) -> String {
    if let Some((_, form, _)) = COMMANDS.iter().find(|command| command.0 == name) {
        return format!("`{name}` is written like this: {form}");
    }
    let shown: String = name.escape_debug().take(40).collect();
    let advice = match COMMANDS
        .iter()
        .find(|command| strsim::osa_distance(command.0, &shown) <= command.0.len() / 3)
    {
        Some((nearest, ..)) => format!("did you mean `{nearest}`?"),
        None => "a goal starts with `?-`, a fact with `+`, and `help` lists the rest".to_owned(),
    };
    format!("`{shown}` is not a command; {advice}")
}
