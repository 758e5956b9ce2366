//! A parse: a proof tree with only its constituents.

use std::fmt;

use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::explain::{ProofId, Proofs};
use crate::value::degree::Degree;
use crate::value::function::plain;
use crate::value::{Value, read_number};

/// Empty rules can make a tree exponentially larger than its proof.
const MAX_CONSTITUENTS: usize = 1 << 20;

/// One analysis of a sentence. `Display` writes it with brackets: `(s (np[sg] John) (vp runs))`.
/// Within a label, it writes round brackets as `-LRB-` and `-RRB-`, and a space as `_`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parse {
    /// The degree of this analysis.
    pub degree: f64,
    /// The same, however small.
    pub precise: Degree,
    /// The nodes of the tree, each before its children.
    pub constituents: Vec<Constituent>,
}

/// A node of a parse tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constituent {
    /// A word, or a nonterminal with any features in square brackets.
    pub label: String,
    /// Whether it is a word.
    pub is_word: bool,
    /// How many nodes are above it.
    pub depth: usize,
    /// The degree of its subtree.
    pub degree: f64,
    /// The same, however small.
    pub precise: Degree,
}

/// A sentence as it was given, so that a tree shows `2.50` and not its value.
pub(crate) struct Tokens<'a> {
    tokens: Vec<&'a str>,
    start: i64,
}

impl<'a> Tokens<'a> {
    pub(crate) fn of(sentence: &'a str, start: &Value) -> Tokens<'a> {
        Tokens { tokens: sentence.split_whitespace().collect(), start: start.as_int().unwrap_or(0) }
    }

    /// The token at the position, if the word is its number.
    fn numeral(&self, word: &Value, position: Option<&Value>) -> Option<&'a str> {
        let nth = usize::try_from(position?.as_int()?.checked_sub(self.start)?).ok()?;
        self.tokens.get(nth).copied().filter(|token| read_number(token) == Ok(word.view()))
    }
}

impl Parse {
    /// The cost of the degree.
    pub fn cost(&self) -> f64 {
        self.precise.cost()
    }

    /// `words` is the name of the relation of the terminals.
    pub(crate) fn of(
        proofs: &Proofs,
        root: ProofId,
        words: &str,
        tokens: &Tokens,
    ) -> Result<Parse, Error> {
        let (mut constituents, mut pending) = (Vec::new(), vec![(root, 0)]);
        while let Some((id, depth)) = pending.pop() {
            if constituents.len() == MAX_CONSTITUENTS {
                let message = format!(
                    "a parse tree has more than {MAX_CONSTITUENTS} nodes, which is the limit"
                );
                return Err(Error::new(ErrorKind::Limit, Diagnostic::error(message)));
            }
            let node = &proofs[id];
            let features: Vec<&Value> =
                node.tuple[..node.tuple.len() - 2].iter().flatten().collect();
            let is_word = *node.relation == *words;
            let label = match features.as_slice() {
                [word] if is_word => tokens
                    .numeral(word, node.tuple[1].as_ref())
                    .map_or_else(|| plain(word), str::to_owned),
                [] => node.relation.to_string(),
                _ => format!(
                    "{}[{}]",
                    node.relation,
                    features.into_iter().map(plain).collect::<Vec<String>>().join(",")
                ),
            };
            constituents.push(Constituent {
                label,
                is_word,
                depth,
                degree: node.degree,
                precise: node.precise,
            });
            pending.extend(
                node.constituents
                    .iter()
                    .rev()
                    .filter(|_| !is_word)
                    .map(|&child| (child, depth + 1)),
            );
        }
        Ok(Parse { degree: proofs[root].degree, precise: proofs[root].precise, constituents })
    }
}

/// The label as one token of the Penn Treebank's notation, which has no quotes.
fn bracketable(label: &str) -> String {
    let mut token = String::from(if label.is_empty() { "\"\"" } else { "" });
    for c in label.chars() {
        match c {
            '(' => token.push_str("-LRB-"),
            ')' => token.push_str("-RRB-"),
            c if c.is_whitespace() => token.push('_'),
            c if c.is_control() => token.extend(c.escape_unicode()),
            c => token.push(c),
        }
    }
    token
}

impl fmt::Display for Parse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, Constituent { label, is_word, depth, .. }) in self.constituents.iter().enumerate()
        {
            let next = self.constituents.get(at + 1).map_or(0, |next| next.depth);
            let closed = (depth + usize::from(!is_word)).saturating_sub(next);
            write!(
                f,
                "{}{}{}{}{}",
                if *depth > 0 { " " } else { "" },
                if *is_word { "" } else { "(" },
                bracketable(label),
                // NLTK takes `\)` for a part of the token.
                if closed > 0 && label.ends_with('\\') { " " } else { "" },
                ")".repeat(closed)
            )?;
        }
        Ok(())
    }
}
