//! A program that has been read and checked, and the one-off computations on it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::check::program::Checked;
use crate::check::{self, Analysis};
use crate::database::{self, Answers, Draft, Options, Query};
use crate::diagnostic::source::Source;
use crate::diagnostic::{Category, Diagnostic, Error};
use crate::explain::{self, Chain, Proofs};
use crate::facts::{Origin, read_text};

use crate::syntax::{self, tree::Statement};

use super::solution::Solution;

const MAX_WORKERS: usize = 256;

type Parser = fn(&Source, &mut Vec<Diagnostic>) -> Vec<Statement>;

/// A checked program or grammar. It holds no data but its own facts, and can be run many times.
#[derive(Clone)]
pub struct Program {
    checked: Arc<Checked>,
    warnings: Vec<Diagnostic>,
    pub(super) path: Option<PathBuf>,
    included: Vec<PathBuf>,
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("path", &self.path).finish_non_exhaustive()
    }
}

impl Program {
    /// Reads a file: a grammar if its name ends in `.gr`, `.cfg`, `.pcfg` or `.fcfg`, and else a program.
    pub fn open(path: impl AsRef<Path>) -> Result<Program, Error> {
        let path = path.as_ref();
        let (origin, mut warnings) = (Origin::File(path.to_owned()), Vec::new());
        let text = read_text(&origin, &mut warnings)?;
        let name = origin.to_string();
        let lower = name.to_lowercase();
        let parser: Parser = match lower.trim_end_matches(".gz").rsplit('.').next() {
            Some("gr") => syntax::parse_gr,
            Some("pcfg") => syntax::parse_pcfg,
            Some("cfg") => syntax::parse_cfg,
            Some("fcfg") => syntax::parse_fcfg,
            _ => syntax::parse_program,
        };
        Program::check(Source::new(&name, text), parser, warnings, Some(path.to_owned()))
    }

    /// Reads the text of a program. Its fact files are looked for in the current folder.
    pub fn parse(text: &str) -> Result<Program, Error> {
        Program::check(
            Source::new("program", text.to_owned()),
            syntax::parse_program,
            Vec::new(),
            None,
        )
    }

    fn check(
        mut source: Source,
        parser: Parser,
        mut diagnostics: Vec<Diagnostic>,
        path: Option<PathBuf>,
    ) -> Result<Program, Error> {
        let statements = parser(&source, &mut diagnostics);
        let read = |path: &Path, found: &mut _| read_text(&Origin::File(path.to_owned()), found);
        let (statements, included) = syntax::with_includes(
            &mut source,
            statements,
            path.as_deref(),
            &read,
            &mut diagnostics,
        );
        let diagnostics =
            diagnostics.into_iter().map(|it| it.in_category(Category::Syntax)).collect();
        let (checked, warnings) = check::check(Arc::new(source), &statements, diagnostics)?;
        Ok(Program { checked: Arc::new(checked), warnings, path, included })
    }

    /// The warnings that the text alone gives rise to. Every run also passes them to
    /// [`Options::on_warning`].
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(super) fn draft<'a>(&self, options: &'a Options) -> Result<Draft<'a>, Error> {
        if options.workers.is_some_and(|workers| !(1..=MAX_WORKERS).contains(&workers)) {
            return Err(Error::invalid(format!(
                "the number of workers must be from 1 to {MAX_WORKERS}"
            )));
        }
        if options.hosts.is_some() {
            return Err(Error::invalid("only a whole run can be shared among several processes"));
        }
        let (checked, analysis) = self.amended(options)?;
        Draft::new(checked, analysis, self.folder(options), options)
    }

    /// The program as the options amend it.
    pub(super) fn amended(&self, options: &Options) -> Result<(Checked, Analysis), Error> {
        options.warn(&self.warnings);
        let mut checked = Checked::clone(&self.checked);
        checked.combination = options.combination.unwrap_or(checked.combination);
        checked.threshold =
            options.threshold.unwrap_or(Ok(checked.threshold)).map_err(|number| {
                Error::invalid(format!("the threshold {number} is outside [0, 1]"))
            })?;
        for (relation, merge) in &options.merges {
            checked.set_merge(relation, *merge)?;
        }
        let analysis = checked.analyse()?;
        Ok((checked, analysis))
    }

    /// Every file whose change could change the model: the program, its weights and its facts,
    /// including those that would be read if they were created.
    pub fn files(&self, options: &Options) -> Vec<PathBuf> {
        let facts = database::inputs::possible_files(&self.checked, options, &self.folder(options));
        self.path
            .iter()
            .chain(&self.included)
            .chain(&options.weight_files)
            .cloned()
            .chain(facts)
            .collect()
    }

    pub(super) fn folder(&self, options: &Options) -> PathBuf {
        options
            .folder
            .as_deref()
            .or(self.path.as_deref().and_then(Path::parent))
            .unwrap_or(Path::new(""))
            .to_owned()
    }

    /// Reads the facts and plans the program without running it. Returns the plan, as text for
    /// people; its form may change.
    pub fn plan(&self, options: &Options) -> Result<String, Error> {
        self.draft(options)?.print_plan()
    }

    /// Computes the whole model once. This is faster and smaller than a live [`Model`].
    pub fn run(&self, options: &Options) -> Result<Solution, Error> {
        match &options.hosts {
            None => Solution::compute(self.draft(options)?),
            Some((file, process)) => {
                super::distributed::run(|options| self.draft(options), options, file, *process)
            }
        }
    }

    /// Answers one goal, deriving only what it needs. With `top`, it returns that many of the best
    /// answers and stops as soon as they are settled.
    pub fn query(
        &self,
        goal: &str,
        top: Option<usize>,
        options: &Options,
    ) -> Result<Answers, Error> {
        self.answer(&top.into_iter().fold(Query::new(goal), Query::top), options)
    }

    /// Like [`Program::query`], with the `top` best answers for each value of the variables `per`.
    pub fn query_per(
        &self,
        goal: &str,
        top: usize,
        per: &[&str],
        options: &Options,
    ) -> Result<Answers, Error> {
        self.answer(&Query::best_per(goal, top, per), options)
    }

    /// The proof trees that [`Model::why`](crate::Model::why) gives, deriving only what they need.
    pub fn why(&self, atom: &str, count: usize, options: &Options) -> Result<Proofs, Error> {
        self.ask_why(&Query::new(atom), count, options)
    }

    /// The steps of the chain, for all atoms or for those that match an atom of `goal`.
    pub fn chain(&self, goal: Option<&str>, options: &Options) -> Result<Chain, Error> {
        explain::chain(self.draft(options)?, goal)
    }

    /// The lines of a file of sentences that are not blank, in any encoding that a program may have.
    /// `None` is standard input.
    pub fn read_sentences(file: Option<&Path>, options: &Options) -> Result<Vec<String>, Error> {
        let mut warnings = Vec::new();
        let text = read_text(
            &file.map_or(Origin::Stdin, |file| Origin::File(file.to_owned())),
            &mut warnings,
        )?;
        options.warn(&warnings);
        Ok(text.lines().map(str::trim).filter(|line| !line.is_empty()).map(str::to_owned).collect())
    }

    /// Whether a goal, a fact or a clause needs no further line, for the use of a shell. A clause with
    /// a body needs its full stop.
    pub fn is_complete(text: &str) -> bool {
        syntax::is_complete(text)
    }
}
