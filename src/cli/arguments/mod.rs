//! The command line.

mod fit;

mod grammar;
#[cfg(feature = "server")]
mod serve;

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use gradus::{Combination, Degree, Merge, Notation, Options};

pub(super) use fit::{Fit, Judged};
pub(super) use grammar::{Generate, Parse};
#[cfg(feature = "server")]
pub(super) use serve::Serve;

const EXAMPLES: &str = "\
Examples:
  gradus run trust.qdl                     print every degree
  gradus run trust.qdl --set hop=0.8       with another factor for the clause `hop`
  gradus query trust.qdl 'trust(ann, X)'   answer one goal
  gradus why trust.qdl 'trust(ann, cy)'    show the best proof
  gradus shell trust.qdl                   change facts and weights, and see what moves

Exit status: 0 done, 1 a fault in the program or its data, 2 usage, 3 a limit was hit.";

/// Datalog with degrees: weighted facts and clauses, a live model, and proofs.
#[derive(Parser)]
#[command(name = "gradus", version, after_help = EXAMPLES, max_term_width = 100)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) action: Action,
}

#[derive(Subcommand)]
pub(super) enum Action {
    /// Compute the whole model
    #[command(
        after_help = "Examples:\n  gradus run trust.qdl --summary\n  gradus run trust.qdl --facts data --out results\n  gradus run trust.qdl --weights weights.csv --watch"
    )]
    Run(Run),
    /// Answer one goal, best first, deriving only what it needs
    #[command(
        after_help = "Example:\n  gradus query trust.qdl 'trust(ann, Who), Who != bo' --top 5"
    )]
    Query {
        #[command(flatten)]
        shared: Shared,
        /// Any body, such as 'trust(ann, Who)'
        goal: String,
        /// Give only the K best answers, and stop once they are settled
        #[arg(long, value_name = "K", value_parser = positive())]
        top: Option<usize>,
        /// Give the K best for each value of these variables
        #[arg(long, value_name = "X,Y", value_delimiter = ',', requires = "top")]
        per: Vec<String>,
    },
    /// Show the best proof tree of an atom
    #[command(
        after_help = "Examples:\n  gradus why trust.qdl 'trust(ann, cy)' --top 3\n  gradus why trust.qdl 'trust(ann, cy)' --format dot | dot -Tsvg > proof.svg"
    )]
    Why {
        #[command(flatten)]
        shared: Shared,
        /// An atom such as 'trust(ann, cy)', or a goal with variables to prove each answer
        atom: String,
        /// Show the K best proof trees
        #[arg(long, value_name = "K", value_parser = positive(), default_value = "1")]
        top: usize,
    },
    /// Show the chain step by step, and the step at which it converged
    #[command(after_help = "Example:\n  gradus chain trust.qdl 'trust(ann, X)'")]
    Chain {
        #[command(flatten)]
        shared: Shared,
        /// Show only the atoms that match, such as 'trust(ann, X)'
        goal: Option<String>,
    },
    /// Find the best parse of a sentence under a weighted grammar
    #[command(
        after_help = "Examples:\n  gradus parse english.qdl 'she saw him' --top 3 --draw\n  gradus parse treebank.gr --sentences test.txt --count"
    )]
    Parse(Parse),
    /// List the best sentences of a weighted grammar
    #[command(
        after_help = "Examples:\n  gradus generate english.qdl --top 20\n  gradus generate english.qdl 'np[agr = [num = pl]]'"
    )]
    Generate(Generate),
    /// Find the factors that meet examples best
    #[command(
        after_help = "Examples:\n  gradus fit trust.qdl --examples trust=wanted.csv --holdout 0.2 --out weights.csv\n  gradus fit rules.qdl --examples wanted --closed --select --out weights.csv"
    )]
    Fit(Fit),
    /// Measure how well a model meets examples
    #[command(
        after_help = "Examples:\n  gradus score trust.qdl --examples wanted --weights weights.csv\n  gradus score rules.qdl --examples link=test.tsv --rank 1,3 --known train.tsv"
    )]
    Score(Judged),
    /// Show how fast an atom's degree changes with each factor and fact
    #[command(after_help = "Example:\n  gradus sensitivity trust.qdl 'trust(ann, cy)'")]
    Sensitivity {
        #[command(flatten)]
        shared: Shared,
        /// A ground atom, such as 'trust(ann, cy)'
        atom: String,
    },
    /// Report the faults of a program and its data, without running it
    #[command(after_help = "Example:\n  gradus check trust.qdl --plan")]
    Check {
        #[command(flatten)]
        shared: Shared,
        /// Print the plan
        #[arg(long)]
        plan: bool,
    },
    /// Keep a model live, and take commands from a terminal or a pipe
    #[command(
        after_help = "Examples:\n  gradus shell trust.qdl\n  echo 'weight hop 0.8' | gradus shell trust.qdl --format json"
    )]
    Shell(Live),
    /// Keep a model live behind HTTP, with a web page and a JSON API
    #[cfg(feature = "server")]
    #[command(
        after_help = "Examples:\n  gradus serve trust.qdl\n  gradus serve trust.qdl --port 8080 --state trust.state"
    )]
    Serve(Serve),
    /// Print a script that completes this command in a shell
    #[command(
        after_help = "Example:\n  gradus completions bash > ~/.local/share/bash-completion/completions/gradus"
    )]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    pub(super) shared: Shared,
    /// Write RELATION.csv, or RELATION.parquet, into DIR for each output, instead of printing it
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(super) out: Option<PathBuf>,
    /// Print each output's number of tuples and sum of degrees, instead of the tuples
    #[arg(long)]
    pub(super) summary: bool,
    /// Keep running, and print what changes whenever one of the files is saved
    #[arg(long)]
    pub(super) watch: bool,
    /// List at most N changes of each save [default: 20 in a table, else all]
    #[arg(long, value_name = "N")]
    pub(super) max_changes: Option<usize>,
    /// Share the run among the processes that FILE lists, one HOST:PORT a line
    #[arg(
        long,
        value_name = "FILE",
        requires = "process",
        conflicts_with = "watch",
        help_heading = "Several processes"
    )]
    pub(super) hosts: Option<PathBuf>,
    /// Which of those this is, from 0; process 0 gives the results
    #[arg(long, value_name = "I", requires = "hosts", help_heading = "Several processes")]
    pub(super) process: Option<usize>,
}

#[derive(Args)]
pub(super) struct Live {
    #[command(flatten)]
    pub(super) shared: Shared,
    /// List at most N changes of each update [default: 20 in a table, else all]
    #[arg(long, value_name = "N")]
    pub(super) max_changes: Option<usize>,
    /// Keep the updates in FILE, and start from those that it holds
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(super) state: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Shared {
    /// The program (.qdl) or grammar (.qdl, .gr, .cfg, .pcfg, .fcfg)
    #[arg(value_hint = ValueHint::FilePath)]
    pub(super) program: PathBuf,
    /// The folder of the fact files [default: the program's folder]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Data")]
    facts: Option<PathBuf>,
    /// Read a relation from FILE; `-` is standard input
    #[arg(long, value_name = "RELATION=FILE", value_parser = input, help_heading = "Data")]
    input: Vec<(String, String)>,
    /// Pass over each row of facts that has a null, a NaN, an empty cell or a word such as NA
    #[arg(long, help_heading = "Data")]
    skip_missing: bool,
    /// Take factors from a file with the columns clause,weight
    #[arg(long, value_name = "FILE", help_heading = "Data")]
    weights: Vec<PathBuf>,
    /// Set the factor of the clause with this label or number; 0 switches it off
    #[arg(long, value_name = "CLAUSE=F", value_parser = setting, help_heading = "Data")]
    set: Vec<(String, Degree)>,
    /// Count any degree below T as 0; T may be a cost, as in 'cost(100)'
    #[arg(long, value_name = "T", value_parser = fraction, help_heading = "Evaluation")]
    threshold: Option<Degree>,
    /// Combine bodies by min, product, lukasiewicz or mean
    #[arg(long, value_name = "NAME", value_parser = combination, help_heading = "Evaluation")]
    combine: Option<Combination>,
    /// Merge a relation's derivations by max, noisy_or, sum, noisy_or:clause or sum:clause
    #[arg(long, value_name = "RELATION=HOW", value_parser = merging, help_heading = "Evaluation")]
    merge: Vec<(String, Merge)>,
    /// The number of threads [default: one for a small input, else the cores, up to 8]
    #[arg(long, value_name = "N", value_parser = positive().range(1..=256), help_heading = "Evaluation")]
    workers: Option<usize>,
    /// Stop when more than N tuples are held [default: 50000000]
    #[arg(long, value_name = "N", help_heading = "Evaluation")]
    max_tuples: Option<u64>,
    /// Stop a recursion that still invents values after N rounds [default: 1000000]
    #[arg(long, value_name = "N", help_heading = "Evaluation")]
    max_rounds: Option<u64>,
    /// Print each clause's time and tuples on standard error
    #[arg(long, help_heading = "Evaluation")]
    pub(super) profile: bool,
    /// The form of the results
    #[arg(long, value_enum, default_value = "table", help_heading = "Output")]
    pub(super) format: Format,
    /// Print every digit of a degree, and text exactly as it is in CSV
    #[arg(long, help_heading = "Output")]
    exact: bool,
    /// Show costs instead of degrees; the cost C is the degree exp(-C)
    #[arg(long, help_heading = "Output")]
    costs: bool,
    /// Print no warnings, notes or progress
    #[arg(short, long, help_heading = "Output")]
    pub(super) quiet: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    /// Aligned, for people
    Table,
    /// With a header
    Csv,
    /// One object to a line
    Json,
    /// Graphviz, for `why` alone
    Dot,
    /// Files, for `run --out` alone
    #[cfg(feature = "parquet")]
    Parquet,
}

fn positive() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}

fn fraction(text: &str) -> Result<Degree, String> {
    text.trim().parse().map_err(|error: gradus::Error| error.diagnostics()[0].message().to_owned())
}

fn combination(text: &str) -> Result<Combination, String> {
    text.parse().map_err(|error: gradus::Error| error.diagnostics()[0].message().to_owned())
}

fn merging(text: &str) -> Result<(String, Merge), String> {
    let (relation, merge) = input(text)?;
    let merge = merge
        .trim()
        .parse()
        .map_err(|error: gradus::Error| error.diagnostics()[0].message().to_owned())?;
    Ok((relation, merge))
}

fn input(text: &str) -> Result<(String, String), String> {
    let parts = text.split_once('=').filter(|(name, rest)| !name.is_empty() && !rest.is_empty());
    parts
        .map(|(name, rest)| (name.trim().to_owned(), rest.to_owned()))
        .ok_or_else(|| "expected a name, `=` and a value".to_owned())
}

fn setting(text: &str) -> Result<(String, Degree), String> {
    input(text).and_then(|(clause, factor)| Ok((clause, fraction(&factor)?)))
}

impl Action {
    pub(super) fn shared(&self) -> Option<&Shared> {
        match self {
            Action::Run(Run { shared, .. })
            | Action::Query { shared, .. }
            | Action::Why { shared, .. }
            | Action::Chain { shared, .. }
            | Action::Fit(Fit { judged: Judged { shared, .. }, .. })
            | Action::Score(Judged { shared, .. })
            | Action::Sensitivity { shared, .. }
            | Action::Parse(Parse { shared, .. })
            | Action::Generate(Generate { shared, .. })
            | Action::Check { shared, .. }
            | Action::Shell(Live { shared, .. }) => Some(shared),
            #[cfg(feature = "server")]
            Action::Serve(serve) => Some(&serve.shared),
            Action::Completions { .. } => None,
        }
    }
}

impl Shared {
    pub(super) fn notation(&self) -> Notation {
        if self.costs { Notation::costs(self.exact) } else { Notation::degrees(self.exact) }
    }

    /// The form of what goes to standard output.
    pub(super) fn printed_format(&self) -> Format {
        match self.format {
            #[cfg(feature = "parquet")]
            Format::Parquet => Format::Table,
            format => format,
        }
    }

    pub(super) fn reads_stdin(&self) -> bool {
        self.input.iter().any(|(_, file)| file == "-")
    }

    /// How many changes to list, given what `--max-changes` says.
    pub(super) fn max_changes(&self, given: Option<usize>) -> Option<usize> {
        given.or((self.printed_format() == Format::Table).then_some(20))
    }

    pub(super) fn options(&self) -> Options {
        let mut options = self.facts.iter().fold(Options::new(), Options::facts);
        for (relation, file) in &self.input {
            options = if file == "-" {
                options.input_stdin(relation)
            } else {
                options.input(relation, file)
            };
        }
        if self.skip_missing {
            options = options.skip_missing();
        }
        options = self.weights.iter().fold(options, Options::weights_file);
        options = self
            .set
            .iter()
            .fold(options, |options, (clause, factor)| options.weight_precise(clause, *factor));
        options = self.threshold.into_iter().fold(options, Options::threshold_precise);
        options = self.combine.into_iter().fold(options, Options::combine);
        options = self
            .merge
            .iter()
            .fold(options, |options, (relation, merge)| options.merge(relation, *merge));
        options = self.workers.into_iter().fold(options, Options::workers);
        options = self.max_tuples.into_iter().fold(options, Options::max_tuples);
        self.max_rounds.into_iter().fold(options, Options::max_rounds)
    }
}
