//! The arguments of `fit` and `score`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueHint};
use gradus::{Examples, Fitting};

use super::Shared;

#[derive(Args)]
#[command(mut_arg("examples", |it| it.required_unless_present("trees")))]
pub(crate) struct Judged {
    #[command(flatten)]
    pub(crate) shared: Shared,
    #[command(flatten)]
    wanted: Wanted,
    /// The parses wanted of a grammar: bracketed trees, one a line
    #[arg(long, value_name = "FILE", conflicts_with_all = ["examples", "closed", "rank", "known"], value_hint = ValueHint::FilePath, help_heading = "Examples")]
    trees: Vec<PathBuf>,
}

// Examples of tuples, which `serve` takes too.
#[derive(Args)]
pub(crate) struct Wanted {
    /// The tuples wanted: each RELATION.csv of a folder, or one relation's file
    #[arg(long, value_name = "DIR|RELATION=FILE", value_hint = ValueHint::AnyPath, help_heading = "Examples")]
    examples: Vec<String>,
    /// Want every tuple of those relations that is not listed at 0
    #[arg(long, requires = "examples", help_heading = "Examples")]
    closed: bool,
    /// Judge each example by its rank among the tuples that differ only in this column, a name or a number from 1
    #[arg(
        long,
        requires = "examples",
        value_name = "COLUMN,...",
        value_delimiter = ',',
        help_heading = "Examples"
    )]
    rank: Vec<String>,
    /// Pass over the tuples of these files, which are true but are no examples
    #[arg(long, requires = "examples", value_name = "[RELATION=]FILE", num_args = 1.., value_hint = ValueHint::FilePath, help_heading = "Examples")]
    known: Vec<String>,
}

#[derive(Args)]
pub(crate) struct Fit {
    #[command(flatten)]
    pub(crate) judged: Judged,
    /// Write the weights to FILE, for --weights to read
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(crate) out: Option<PathBuf>,
    /// Find factors of 0 and 1 that meet every example exactly
    #[arg(long, conflicts_with_all = ["rank", "prior", "trees"], help_heading = "Search")]
    select: bool,
    /// Fit only the clauses with these labels or numbers
    #[arg(long, value_name = "CLAUSE,...", value_delimiter = ',', help_heading = "Search")]
    only: Vec<String>,
    /// Leave this share of the examples out of the fit, and score by it before and after
    #[arg(long, value_name = "SHARE", value_parser = share, help_heading = "Search")]
    holdout: Option<f64>,
    /// The pull towards the starting weights [default: none, and for ranks and trees a little]
    #[arg(long, value_name = "S", value_parser = amount, help_heading = "Search")]
    prior: Option<f64>,
    /// Seed all that is random
    #[arg(long, value_name = "N", default_value = "0", help_heading = "Search")]
    seed: u64,
    /// Stop after N seconds with the best so far [default: 60 with --select, else no limit]
    #[arg(long, value_name = "N", value_parser = amount, help_heading = "Search")]
    seconds: Option<f64>,
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share = text.trim().parse().ok().filter(|share| *share > 0.0 && *share < 1.0);
    share.ok_or("expected a number between 0 and 1, such as 0.2")
}

fn amount(text: &str) -> Result<f64, &'static str> {
    let amount = text.trim().parse().ok().filter(|amount| (0.0..f64::INFINITY).contains(amount));
    amount.ok_or("expected a number of 0 or more")
}

/// The relation and the file of `RELATION=FILE`, unless the whole is a path.
fn named(text: &str) -> Option<(&str, &str)> {
    text.split_once('=').filter(|(name, _)| !name.is_empty() && !Path::new(text).exists())
}

impl Judged {
    pub(crate) fn examples(&self) -> Examples {
        self.trees.iter().fold(self.wanted.examples(), Examples::trees)
    }
}

impl Wanted {
    #[cfg(feature = "server")]
    pub(crate) fn is_given(&self) -> bool {
        !self.examples.is_empty()
    }

    pub(crate) fn examples(&self) -> Examples {
        let mut examples =
            self.examples.iter().fold(Examples::new(), |all, text| match named(text) {
                Some((relation, file)) => all.file(relation.trim(), file),
                None => all.folder(text),
            });
        for text in &self.known {
            examples = examples.known(match named(text) {
                Some((relation, file)) => Examples::new().file(relation.trim(), file),
                None if Path::new(text).is_dir() => Examples::new().folder(text),
                None => Examples::new().file("", text),
            });
        }

        examples = self.rank.iter().fold(examples, |all, column| all.rank(column.trim()));
        if self.closed { examples.closed() } else { examples }
    }
}

impl Fit {
    pub(crate) fn fitting(&self) -> Fitting {
        let mut fitting = self.out.iter().fold(Fitting::new().seed(self.seed), Fitting::save_to);
        fitting = self.only.iter().fold(fitting, |all, clause| all.only(clause.trim()));
        fitting = self.holdout.into_iter().fold(fitting, Fitting::holdout);
        fitting = self.prior.into_iter().fold(fitting, Fitting::prior);
        let limit = self.seconds.map(|it| Duration::try_from_secs_f64(it).unwrap_or(Duration::MAX));
        fitting = limit.into_iter().fold(fitting, Fitting::time_limit);
        if self.select { fitting.select() } else { fitting }
    }
}
