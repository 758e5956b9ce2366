//! What is asked about a sentence, and the answer.

use super::forest::{Count, Total};
use super::parse_tree::Parse;

/// What to find out about each sentence. At first that is its best parse alone.
///
/// ```
/// use gradus::{Options, Parsing, Program};
///
/// let grammar = Program::parse(".combine product.  0.5 :: s --> s, s.  s --> [a].")?;
/// let parsing = Parsing::new().count().total();
/// let found = grammar.parse_sentences_with(&["a a a"], &parsing, &Options::new())?.remove(0);
/// assert_eq!(found.count.unwrap().to_string(), "2");
/// assert_eq!(found.total.unwrap().get(), 0.5);
/// assert_eq!(found.parses[0].share, Some(0.5));
/// # Ok::<(), gradus::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Parsing {
    pub(crate) top: usize,
    pub(crate) counts: bool,
    pub(crate) totals: bool,
    pub(crate) unknown: Option<String>,
}

impl Default for Parsing {
    fn default() -> Parsing {
        Parsing { top: 1, counts: false, totals: false, unknown: None }
    }
}

impl Parsing {
    /// Asks for the best parse.
    pub fn new() -> Parsing {
        Parsing::default()
    }

    /// Asks for this many of the best parses.
    pub fn top(self, top: usize) -> Parsing {
        Parsing { top, ..self }
    }

    /// Asks for the number of parse trees.
    pub fn count(self) -> Parsing {
        Parsing { counts: true, ..self }
    }

    /// Asks for the sum of the degrees of all parse trees, and each listed one's share of it. The
    /// rules must combine by `product`.
    pub fn total(self) -> Parsing {
        Parsing { totals: true, ..self }
    }

    /// Reads each word that the grammar does not know as this one. Trees show the word as given.
    pub fn unknown(self, word: &str) -> Parsing {
        Parsing { unknown: Some(word.to_owned()), ..self }
    }

    /// Whether it asks about all the trees together.
    pub(super) fn needs_forest(&self) -> bool {
        self.counts || self.totals
    }
}

/// The best parses of one sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parses {
    /// The words, separated by single spaces; empty for a lattice.
    pub sentence: String,
    /// Best first; none if the grammar does not derive the sentence.
    pub parses: Vec<Parse>,
    /// If there is no parse, the words that the grammar does not know.
    pub unknown_words: Vec<String>,
    /// The number of all its parse trees, if [`Parsing::count`] asked.
    pub count: Option<Count>,
    /// The sum of their degrees, if [`Parsing::total`] asked.
    pub total: Option<Total>,
}
