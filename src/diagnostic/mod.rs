//! Errors and warnings: what went wrong, where, and what would fix it.

pub(crate) mod limits;
pub(crate) mod source;

use std::fmt;

use annotate_snippets::{Level, Renderer, Snippet};

/// How many characters of a long line are shown on either side of the place.
const EXCERPT_RADIUS: usize = 100;

/// One error or warning. `Display` draws it with its source line and hint.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    is_error: bool,
    message: String,
    place: Option<Place>,
    hint: Option<String>,
    category: Option<Category>,
}

/// A place in a file or a command.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// The file's name, as the user gave it.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// The column, counted from 1: a character in a program, a cell in a table.
    pub column: usize,
    /// Part of the line, and the bytes of it to underline.
    excerpt: Option<(String, std::ops::Range<usize>)>,
}

impl Place {
    pub(crate) fn new(file: &str, line: usize, column: usize) -> Place {
        Place { file: file.to_owned(), line, column, excerpt: None }
    }

    /// Adds the text of the line, of which the bytes `marked` are underlined.
    pub(crate) fn showing(mut self, line: &str, marked: std::ops::Range<usize>) -> Place {
        let start = line.floor_char_boundary(marked.start);
        let end = line.floor_char_boundary(marked.end).max(start);
        let end = line[start..]
            .char_indices()
            .nth(EXCERPT_RADIUS)
            .map_or(end, |(at, _)| end.min(start + at));
        let before: Vec<char> = line[..start].chars().rev().take(EXCERPT_RADIUS).collect();
        let mut text: String = before.into_iter().rev().map(printable).collect();
        let from = text.len();
        text.extend(line[start..end].chars().map(printable));
        let to = text.len();
        text.extend(line[end..].chars().take(EXCERPT_RADIUS).map(printable));
        text.push(' ');
        self.excerpt = Some((text, from..to));
        self
    }
}

/// Keeps a user's text from moving the cursor or changing the colours of a terminal.
fn printable(c: char) -> char {
    match c {
        '\t' | '\n' | '\r' => ' ',
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl Diagnostic {
    pub(crate) fn error(message: impl Into<String>) -> Diagnostic {
        let message = message.into().chars().map(printable).collect();
        Diagnostic(Box::new(Details {
            is_error: true,
            message,
            place: None,
            hint: None,
            category: None,
        }))
    }

    pub(crate) fn warning(message: impl Into<String>) -> Diagnostic {
        let mut warning = Diagnostic::error(message);
        warning.0.is_error = false;
        warning
    }

    pub(crate) fn at(mut self, place: Place) -> Diagnostic {
        self.0.place = Some(place);
        self
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Diagnostic {
        self.0.hint = Some(hint.into().chars().map(printable).collect());
        self
    }

    /// Gives the diagnostic a category, unless it has one.
    pub(crate) fn in_category(mut self, category: Category) -> Diagnostic {
        self.0.category.get_or_insert(category);
        self
    }

    /// Hints at the name among `known` that `name` was probably meant to be, if there is one.
    pub(crate) fn suggesting<'a>(
        self,
        name: &str,
        known: impl Iterator<Item = &'a str>,
    ) -> Diagnostic {
        let length = name.chars().count();
        let wanted = name.to_lowercase();
        let nearest = known
            .filter(|other| {
                *other != name && other.len().abs_diff(name.len()) <= 4 && length <= 100
            })
            .map(|other| (strsim::osa_distance(&wanted, &other.to_lowercase()), other))
            .filter(|&(distance, _)| distance <= length.div_ceil(3) && distance < length)
            .min();
        match nearest {
            Some((_, other)) => self.with_hint(format!("did you mean `{other}`?")),
            None => self,
        }
    }

    /// Whether this is an error rather than a warning.
    pub fn is_error(&self) -> bool {
        self.0.is_error
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where the cause is.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// What would fix it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// Draws the diagnostic over several lines, with ANSI colours if `colour` is set.
    pub fn render(&self, colour: bool) -> String {
        let level = if self.is_error() { Level::Error } else { Level::Warning };
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let mut message = level.title(self.message());
        if let Some(Place { line, excerpt: Some((text, marked)), .. }) = self.place() {
            let snippet = Snippet::source(text).line_start(*line);
            message = message.snippet(snippet.annotation(level.span(marked.clone())));
        }
        if let Some(hint) = self.hint() {
            message = message.footer(Level::Help.title(hint));
        }
        let drawn = renderer.term_width(4 * EXCERPT_RADIUS).render(message).to_string();
        let mut lines: Vec<String> = drawn.lines().map(|line| line.trim_end().to_owned()).collect();
        // The renderer would count the column within the excerpt, so the place is added here.
        if let Some(place) = self.place() {
            lines.insert(1, format!(" --> {place}").chars().map(printable).collect());
        }
        lines.join("\n")
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// The kinds of failure that a caller may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A fault in a program, its data or an update.
    Invalid,
    /// The limit on tuples or on rounds was met.
    Limit,
    /// The caller cancelled the work.
    Cancelled,
    /// A worker, a peer process or the machine failed.
    Failed,
}

/// The finer kinds of failure. All but the last three are of the kind [`ErrorKind::Invalid`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Category {
    /// The text of a program, a clause or a goal is malformed.
    Syntax,
    /// It is well formed but refused, as when a variable is not bound.
    Program,
    /// There is no relation, clause or variable of the name that was given.
    NotFound,
    /// Facts or weights are refused, as when a cell is of the wrong type.
    Data,
    /// A file cannot be found, read or written.
    File,
    /// An option or an argument of a call is wrong.
    Argument,
    /// A clause fails on the data, as when it divides by zero.
    Evaluation,
    /// The same as [`ErrorKind::Limit`].
    Limit,
    /// The same as [`ErrorKind::Cancelled`].
    Cancelled,
    /// The same as [`ErrorKind::Failed`].
    Failed,
}

/// A failure, with every diagnostic that was found. A model is unchanged by a call that fails,
/// unless the kind is [`ErrorKind::Failed`].
#[derive(Clone, PartialEq)]
pub struct Error {
    kind: ErrorKind,
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, diagnostic: Diagnostic) -> Error {
        Error { kind, diagnostics: vec![diagnostic] }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Error {
        Diagnostic::error(message).into()
    }

    pub(crate) fn failed(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Failed, Diagnostic::error(message))
    }

    pub(crate) fn cancelled() -> Error {
        Error::new(ErrorKind::Cancelled, Diagnostic::error("cancelled"))
    }

    /// Gives a category to each diagnostic that has none.
    pub(crate) fn in_category(self, category: Category) -> Error {
        let diagnostics = self.diagnostics.into_iter().map(|it| it.in_category(category));
        Error { diagnostics: diagnostics.collect(), ..self }
    }

    /// Stands for the failure of another process, until that process's own account arrives.
    pub(crate) fn peer_stopped() -> Error {
        Error::failed("another process has stopped")
    }

    /// Fails with all of `diagnostics` if one is an error, and else returns them: the warnings.
    pub(crate) fn if_any(diagnostics: Vec<Diagnostic>) -> Result<Vec<Diagnostic>, Error> {
        if diagnostics.iter().any(Diagnostic::is_error) {
            Err(Error { kind: ErrorKind::Invalid, diagnostics })
        } else {
            Ok(diagnostics)
        }
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The finer kind of failure; of several errors, that of the first.
    pub fn category(&self) -> Category {
        match (self.kind, self.diagnostics.iter().find(|diagnostic| diagnostic.is_error())) {
            (ErrorKind::Limit, _) => Category::Limit,
            (ErrorKind::Cancelled, _) => Category::Cancelled,
            (ErrorKind::Failed, _) => Category::Failed,
            (_, Some(first)) if let Some(category) = first.0.category => category,
            (_, Some(first)) if first.place().is_some() => Category::Program,
            _ => Category::Argument,
        }
    }

    /// At least one error, and any warnings found along with it.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error::new(ErrorKind::Invalid, diagnostic)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let drawn: Vec<String> = self.diagnostics.iter().map(Diagnostic::to_string).collect();
        f.write_str(&drawn.join("\n\n"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}\n{self}", self.kind)
    }
}

impl std::error::Error for Error {}
