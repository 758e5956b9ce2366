//! Examples as a caller gives them, and how they are read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::check::ColumnKinds;
use crate::check::program::{Checked, Clause, Literal, RelationId};
use crate::database::{Given, Options, given, relation_for};
use crate::diagnostic::{Diagnostic, Error, Place, limits};
use crate::facts::{Frame, Origin, candidates, read_examples};
use crate::value::constraint::{Constraint, Expr};
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::function::Function;
use crate::value::schema::{Column, Schema};
use crate::value::spelling::{is_spelled, read_value};
use crate::value::{Value, spell_atom};

use super::wanted::{Share, Target, Wanted};

#[derive(Clone, Debug)]
enum Source {
    Folder(PathBuf),
    File(String, Origin),
    Row(String, Vec<Value>, Given),
}

/// Tuples with the degrees that they should have, to fit to or to score by.
///
/// ```
/// let examples = gradus::Examples::new()
///     .row("trust", ["ann", "cy"], 0.7)
///     .row("trust", ["ann", "mallory"], 0.0)
///     .file("knows", "knows.csv");
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Examples {
    sources: Vec<Source>,
    /// A source that names no relation is of the only one that has examples.
    known: Vec<Source>,
    trees: Vec<Origin>,
    is_closed: bool,
    ranked: Vec<String>,
}

impl Examples {
    /// No examples.
    pub fn new() -> Examples {
        Examples::default()
    }

    fn with(mut self, source: Source) -> Examples {
        self.sources.push(source);
        self
    }

    /// Takes each `RELATION.csv` of a folder, under any name that a fact file may have.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Examples {
        self.with(Source::Folder(folder.into()))
    }

    /// Takes a fact file with a header. Its degree column holds the degrees wanted, else 1.
    pub fn file(self, relation: &str, file: impl Into<PathBuf>) -> Examples {
        self.with(Source::File(relation.to_owned(), Origin::File(file.into())))
    }

    /// Like [`Examples::file`], for the content of a file. Diagnostics call it `name`.
    pub fn bytes(self, relation: &str, name: &str, bytes: impl Into<Arc<[u8]>>) -> Examples {
        let origin = Origin::Memory { name: name.to_owned(), bytes: bytes.into() };
        self.with(Source::File(relation.to_owned(), origin))
    }

    /// Like [`Examples::file`], for a frame.
    pub fn frame(self, relation: &str, frame: Frame) -> Examples {
        self.with(Source::File(relation.to_owned(), Origin::Frame(frame)))
    }

    /// Wants one tuple at a degree in [0, 1]; at 0 it should not hold.
    pub fn row(
        self,
        relation: &str,
        tuple: impl IntoIterator<Item = impl Into<Value>>,
        degree: f64,
    ) -> Examples {
        let tuple = tuple.into_iter().map(Into::into).collect();
        self.with(Source::Row(relation.to_owned(), tuple, given(degree)))
    }

    /// Takes a file of bracketed trees, as [`Parse`](crate::Parse) writes them, to judge a grammar by.
    /// There can then be no other kind of example.
    pub fn trees(mut self, file: impl Into<PathBuf>) -> Examples {
        self.trees.push(Origin::File(file.into()));
        self
    }

    /// Like [`Examples::trees`], for the content of a file. Diagnostics call it `name`.
    pub fn tree_bytes(mut self, name: &str, bytes: impl Into<Arc<[u8]>>) -> Examples {
        self.trees.push(Origin::Memory { name: name.to_owned(), bytes: bytes.into() });
        self
    }

    /// The files of trees, if there are any.
    pub(crate) fn only_trees(&self) -> Result<Option<&[Origin]>, Error> {
        let is_alone = self.sources.is_empty()
            && self.known.is_empty()
            && self.ranked.is_empty()
            && !self.is_closed;
        match &self.trees[..] {
            [] => Ok(None),
            trees if is_alone => Ok(Some(trees)),
            _ => Err(Error::invalid("trees cannot be mixed with examples of tuples")),
        }
    }

    /// Wants every other tuple of the examples' relations at 0.
    pub fn closed(mut self) -> Examples {
        self.is_closed = true;
        self
    }

    /// Judges each example that should hold by its rank among the tuples that differ from it only in
    /// this column, given by its name or its number from 1. Call it for each column to rank.
    pub fn rank(mut self, column: &str) -> Examples {
        self.ranked.push(column.to_owned());
        self
    }

    /// Passes over the tuples of `known`, which are true but are no examples. They take no rank, and
    /// [`Examples::closed`] does not want them at 0. A source for the relation `""` is of the only
    /// relation that has examples.
    pub fn known(mut self, known: Examples) -> Examples {
        self.known.extend(known.sources);
        self
    }
}

/// Turns examples into words of a model.
pub(crate) struct Reader<'a> {
    pub(crate) program: &'a Checked,
    pub(crate) kinds: &'a ColumnKinds,
    pub(crate) dictionary: &'a mut Dictionary,
    pub(crate) options: &'a Options,
}

/// The rows of some sources, and the errors in them.
#[derive(Default)]
struct Rows {
    targets: Vec<Target>,
    files: Vec<PathBuf>,
    errors: Vec<Diagnostic>,
}

impl Reader<'_> {
    pub(crate) fn read(mut self, examples: &Examples) -> Result<Wanted, Error> {
        let names = self.program.column_names();
        let Rows { mut targets, mut files, .. } = self.rows(&examples.sources, &names, &[])?;
        let known = self.rows(&examples.known, &names, &targets)?;
        files.extend(known.files);
        for other in known.targets {
            let Some(target) = targets.iter_mut().find(|it| it.relation == other.relation) else {
                let name = &self.program.relation(other.relation).name;
                return Err(Error::invalid(format!("`{name}` has known tuples, but no examples")));
            };
            other.positive().for_each(|tuple| _ = target.passed.entry(tuple));
        }
        for target in &mut targets {
            for column in &examples.ranked {
                let at = self.column(target.relation, &names[target.relation.index()], column)?;
                target.ranked.extend((!target.ranked.contains(&at)).then_some(at));
            }
        }
        let closed = (examples.is_closed && examples.ranked.is_empty()).then_some(Share::ALL);
        let wanted = Wanted { targets, closed, files };
        match wanted.len() {
            1.. => Ok(wanted),
            _ if wanted.is_ranked() => {
                Err(Error::invalid("no example is wanted, so none has a rank"))
            }
            _ if wanted.closed.is_some() && !wanted.targets.is_empty() => Ok(wanted),
            _ => Err(Error::invalid("there are no examples")),
        }
    }

    /// The examples with their files' contents. A file that cannot be read stays, to fail in its turn.
    pub(crate) fn in_memory(&self, examples: &Examples) -> Result<Examples, Error> {
        let mut examples = examples.clone();
        for sources in [&mut examples.sources, &mut examples.known] {
            for source in std::mem::take(sources) {
                match source {
                    Source::Folder(folder) => sources.extend(self.files_in(&folder)?),
                    other => sources.push(other),
                }
            }
        }
        let files =
            examples.sources.iter_mut().chain(&mut examples.known).filter_map(
                |source| match source {
                    Source::File(_, origin) => Some(origin),
                    _ => None,
                },
            );
        for origin in files.chain(&mut examples.trees) {
            if let Origin::File(path) = origin
                && let Ok(bytes) = std::fs::read(path)
            {
                *origin = Origin::Memory { name: origin.to_string(), bytes: bytes.into() };
            }
        }
        Ok(examples)
    }

    fn column(&self, id: RelationId, names: &[String], column: &str) -> Result<usize, Diagnostic> {
        let numbered = column.parse().ok().filter(|number| (1..=names.len()).contains(number));
        let named = names.iter().position(|name| name.to_lowercase() == column.to_lowercase());
        numbered.map(|number: usize| number - 1).or(named).ok_or_else(|| {
            let atom = spell_atom(&self.program.relation(id).name, names);
            Diagnostic::error(format!("`{atom}` has no column `{}` to rank", column.escape_debug()))
                .with_hint("name a column, or give its number from 1")
        })
    }

    /// The files of a folder, each with its relation.
    fn files_in(&self, folder: &Path) -> Result<Vec<Source>, Diagnostic> {
        let shown = folder.display();
        let entries = folder.read_dir().map_err(|cause| {
            Diagnostic::error(format!("cannot read the folder `{shown}`: {cause}"))
                .with_hint("one file of examples is given with its relation, as `RELATION=FILE`")
        })?;
        let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
        files.sort();
        let mut sources = Vec::new();
        for file in files.iter().filter(|file| !file.is_dir()) {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            let relation = name.split('.').next().unwrap_or_default();
            if relation.is_empty() || !candidates(folder, relation).contains(file) {
                continue;
            }
            match self.program.find_relation(relation) {
                Ok(_) => {
                    sources.push(Source::File(relation.to_owned(), Origin::File(file.clone())))
                }
                Err(_) => {
                    let message = format!(
                        "`{}` is passed over, since there is no relation `{relation}`",
                        file.display()
                    );
                    let names = self.program.visible().map(|id| &*self.program.relation(id).name);
                    self.options.warn([&Diagnostic::warning(message).suggesting(relation, names)]);
                }
            }
        }
        if sources.is_empty() {
            return Err(Diagnostic::error(format!("`{shown}` has no examples"))
                .with_hint("name each file after its relation, as `RELATION.csv`"));
        }
        Ok(sources)
    }

    fn rows(
        &mut self,
        sources: &[Source],
        names: &[Vec<String>],
        examples: &[Target],
    ) -> Result<Rows, Error> {
        let (mut rows, program, mut kinds) = (Rows::default(), self.program, None);
        let name = |given: &str| match (given, examples) {
            ("", [only]) => Ok(program.relation(only.relation).name.to_string()),
            ("", [_, ..]) => {
                Err(Diagnostic::error("the known tuples could be of several relations")
                    .with_hint("name theirs, as `RELATION=FILE`"))
            }
            _ => Ok(given.to_owned()),
        };
        for source in sources {
            let listed = match source {
                Source::Folder(folder) => &self.files_in(folder)?,
                other => std::slice::from_ref(other),
            };
            for source in listed {
                match source {
                    Source::Folder(_) => {}
                    Source::Row(relation, tuple, degree) => {
                        let relation = &name(relation)?;
                        let id = relation_for(program, relation, tuple)?;
                        let degree = degree.map_err(|number| {
                            let atom = spell_atom(relation, tuple);
                            Error::invalid(format!(
                                "the degree {number} of {atom} is outside [0, 1]"
                            ))
                        })?;
                        self.add(&mut rows, id, tuple, degree, &|| None);
                    }
                    Source::File(relation, origin) => {
                        let id = program.find_relation(&name(relation)?)?;
                        let kinds = kinds.get_or_insert_with(|| program.derived_kinds(self.kinds));
                        self.file(&mut rows, id, origin, &names[id.index()], kinds)?;
                    }
                }
            }
        }
        Error::if_any(std::mem::take(&mut rows.errors)).map(|_| rows)
    }

    fn file(
        &mut self,
        rows: &mut Rows,
        id: RelationId,
        origin: &Origin,
        names: &[String],
        kinds: &ColumnKinds,
    ) -> Result<(), Error> {
        let columns = names.iter().enumerate().map(|(at, name)| Column {
            name: Some(name.clone()),
            kind: kinds.get(id, at).column_type(),
        });
        let relation = self.program.relation(id).name.to_string();
        let schema = Schema { relation, columns: columns.collect(), ..Schema::default() };
        let is_value = |cell: &str| self.dictionary.find(Value::from(cell).view()).is_some();
        let mut warnings = Vec::new();
        let read = read_examples(origin, &schema, &is_value, &mut warnings);
        self.options.warn(&warnings);
        self.target(rows, id);
        let file = origin.to_string();
        let has_compounds = self.has_compounds();
        for mut row in read? {
            for value in row.tuple.iter_mut().filter(|_| has_compounds) {
                let is_new = self.dictionary.find(value.view()).is_none();
                if let Some(Ok(spelled)) =
                    value.as_text().filter(|text| is_new && is_spelled(text)).map(read_value)
                {
                    *value = spelled;
                }
            }
            let place = || Some(Place::new(&file, row.line, 1));
            self.add(rows, id, &row.tuple, row.degree, &place);
        }
        if let Origin::File(path) = origin {
            rows.files.push(path.clone());
        }
        Ok(())
    }

    /// Whether the model may hold lists or terms, so that a cell which spells one is not text.
    fn has_compounds(&self) -> bool {
        fn builds(expr: &Expr) -> bool {
            match expr {
                Expr::Var(_) => false,
                Expr::Constant(value) => value.is_compound(),
                Expr::Apply(function, operands) => {
                    matches!(function, Function::Cons | Function::Term | Function::Split)
                        || operands.iter().any(builds)
                }
            }
        }
        let in_clause = |clause: &Arc<Clause>| {
            clause.head.arguments.iter().any(builds)
                || clause.body.all_parts().iter().any(|part| match &part.literal {
                    Literal::Constraint(Constraint::Compare(_, a, b)) => builds(a) || builds(b),
                    Literal::Constraint(Constraint::In(_, members)) => {
                        members.exprs().iter().any(builds)
                    }
                    _ => false,
                })
        };
        self.dictionary.entries().iter().flatten().any(Value::is_compound)
            || self.program.clauses.values().any(in_clause)
    }

    fn target<'r>(&self, rows: &'r mut Rows, id: RelationId) -> &'r mut Target {
        let at =
            rows.targets.iter().position(|target| target.relation == id).unwrap_or_else(|| {
                rows.targets.push(Target::new(id, self.program.relation(id).arity));
                rows.targets.len() - 1
            });
        &mut rows.targets[at]
    }

    fn add(
        &mut self,
        rows: &mut Rows,
        id: RelationId,
        tuple: &[Value],
        degree: Degree,
        place: &dyn Fn() -> Option<Place>,
    ) {
        let words: Vec<_> =
            tuple.iter().map(|value| self.dictionary.intern(value.view())).collect();
        let earlier = self.target(rows, id).add(&words, degree);
        if earlier != degree && rows.errors.len() < limits::ERRORS {
            let atom = spell_atom(&self.program.relation(id).name, tuple);
            let error = Diagnostic::error(format!(
                "{atom} is wanted at {}, but an earlier row wants it at {}",
                degree.get(),
                earlier.get()
            ));
            rows.errors.push(place().into_iter().fold(error, Diagnostic::at));
        }
    }
}
