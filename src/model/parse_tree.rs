//! A parse: a proof tree with only its constituents.

use std::fmt;

use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::function::plain;
use crate::value::Value;

use super::proof::{ProofId, Proofs};

/// Empty rules can make a tree exponentially larger than its proof.
const MAX_CONSTITUENTS: usize = 1 << 20;

/// One analysis of a sentence. `Display` writes it with brackets: `(s (np[sg] John) (vp runs))`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parse {
    /// The degree of this analysis.
    pub degree: f64,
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
}

impl Parse {
    /// `words` is the name of the relation of the terminals.
    pub(super) fn of(proofs: &Proofs, root: ProofId, words: &str) -> Result<Parse, Error> {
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
                [word] if is_word => plain(word),
                [] => node.relation.to_string(),
                _ => format!(
                    "{}[{}]",
                    node.relation,
                    features.into_iter().map(plain).collect::<Vec<String>>().join(",")
                ),
            };
            constituents.push(Constituent { label, is_word, depth, degree: node.degree });
            pending.extend(
                node.constituents
                    .iter()
                    .rev()
                    .filter(|_| !is_word)
                    .map(|&child| (child, depth + 1)),
            );
        }
        Ok(Parse { degree: proofs[root].degree, constituents })
    }
}

impl fmt::Display for Parse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut open = 0;
        for Constituent { label, is_word, depth, .. } in &self.constituents {
            write!(
                f,
                "{}{}{}",
                ")".repeat(open - depth),
                if *depth > 0 { " " } else { "" },
                if *is_word { "" } else { "(" }
            )?;
            if label.is_empty()
                || label
                    .contains(|c: char| c.is_whitespace() || c.is_control() || c == '(' || c == ')')
            {
                write!(f, "{}", Value::from(label.as_str()))?;
            } else {
                f.write_str(label)?;
            }
            open = depth + usize::from(!is_word);
        }
        f.write_str(&")".repeat(open))
    }
}
