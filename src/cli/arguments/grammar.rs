//! The arguments of `gradus parse` and `gradus generate`.

use std::path::PathBuf;

use clap::Args;
use gradus::Parsing;

use super::{Shared, positive};

#[derive(Args)]
pub(crate) struct Parse {
    #[command(flatten)]
    pub(crate) shared: Shared,
    /// The words to parse; without any, the program's own `word` facts
    #[arg(value_name = "SENTENCE")]
    pub(crate) words: Vec<String>,
    /// Parse each line of FILE; `-` is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "words")]
    pub(crate) sentences: Option<PathBuf>,
    /// Give the K best parses
    #[arg(long, value_name = "K", value_parser = positive(), default_value = "1")]
    top: usize,
    /// Draw each tree instead of bracketing it
    #[arg(long)]
    pub(crate) draw: bool,
    /// Also give the exact number of parse trees
    #[arg(long)]
    count: bool,
    /// Also give the sum of all parses' degrees, and each one's share of it
    #[arg(long)]
    total: bool,
    /// Read each word that the grammar does not know as WORD
    #[arg(long, value_name = "WORD", allow_hyphen_values = true)]
    unknown: Option<String>,
}

#[derive(Args)]
pub(crate) struct Generate {
    #[command(flatten)]
    pub(crate) shared: Shared,
    /// A nonterminal, such as 'np[agr = [num = pl]]' [default: the start symbol]
    pub(crate) symbol: Option<String>,
    /// Give the K best sentences
    #[arg(long, value_name = "K", value_parser = positive(), default_value = "10")]
    pub(crate) top: usize,
}

impl Parse {
    pub(crate) fn parsing(&self) -> Parsing {
        let mut parsing = self
            .unknown
            .as_deref()
            .into_iter()
            .fold(Parsing::new().top(self.top), Parsing::unknown);
        if self.count {
            parsing = parsing.count();
        }
        if self.total { parsing.total() } else { parsing }
    }
}
