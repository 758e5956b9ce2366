//! A parse: a proof tree with only its constituents.

use std::fmt;

use crate::check::program::Checked;
use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::explain::{ProofId, Proofs, Reason};
use crate::value::Value;
use crate::value::degree::Degree;
use crate::value::function::plain;

use super::label::label;
use super::sentences::Sentence;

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
    /// Its degree over the total of all parses, if [`Parsing::total`](crate::Parsing::total) asked.
    pub share: Option<f64>,
    /// The nodes of the tree, each before its children.
    pub constituents: Vec<Constituent>,
}

/// A node of a parse tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constituent {
    /// A word, or a nonterminal with any features in square brackets.
    pub label: String,
    /// The word, or the nonterminal's name alone.
    pub symbol: String,
    /// The nonterminal's arguments under the names `1`, `2` and so on, and then its named features.
    pub features: Vec<(String, Value)>,
    /// How many words come before it; in a lattice, the position where it starts.
    pub start: Value,
    /// The same for its end.
    pub end: Value,
    /// Whether it is a word.
    pub is_word: bool,
    /// The number of the rule that gives it; `None` if it is a fact, as a word is.
    pub clause: Option<usize>,
    /// How many nodes are above it.
    pub depth: usize,
    /// The degree of its subtree.
    pub degree: f64,
    /// The same, however small.
    pub precise: Degree,
}

/// The number of the rule at the top of a proof. A merged atom has the tree of its best derivation.
fn rule(proofs: &Proofs, id: ProofId) -> Option<usize> {
    match proofs[id].reason {
        Reason::Derived { number, .. } => Some(number),
        Reason::Merged { .. } => rule(proofs, *proofs[id].children.first()?),
        _ => None,
    }
}

/// A position, counted from the start of its sentence.
fn relative(position: &Value, sentence: Option<&Sentence>) -> Value {
    let offset = sentence.and_then(|it| position.as_int()?.checked_sub(it.span[0]));
    offset.map_or_else(|| position.clone(), Value::from)
}

/// The word as it was given, so that a tree shows `2.50` and not its value.
fn token(word: &Value, start: &Value, tokens: &[(&str, &Vec<Value>)]) -> String {
    let given = start.as_int().and_then(|nth| tokens.get(usize::try_from(nth).ok()?));
    let given = given.filter(|(_, values)| values.contains(word));
    given.map_or_else(|| plain(word), |(token, _)| (*token).to_owned())
}

impl Parse {
    /// The cost of the degree.
    pub fn cost(&self) -> f64 {
        self.precise.cost()
    }

    pub(super) fn of(
        program: &Checked,
        proofs: &Proofs,
        root: ProofId,
        sentence: Option<&Sentence>,
    ) -> Result<Parse, Error> {
        let words = program.words().map(|words| &program.relation(words).name);
        let tokens: Vec<(&str, &Vec<Value>)> =
            sentence.into_iter().flat_map(Sentence::tokens).collect();
        let (mut constituents, mut pending) = (Vec::new(), vec![(root, 0)]);
        while let Some((id, depth)) = pending.pop() {
            if constituents.len() == MAX_CONSTITUENTS {
                let message = format!(
                    "a parse tree has more than {MAX_CONSTITUENTS} nodes, which is the limit"
                );
                return Err(Error::new(ErrorKind::Limit, Diagnostic::error(message)));
            }
            let node = &proofs[id];
            let values: Vec<&Value> = node.tuple.iter().flatten().collect();
            let (arguments, span) = values.split_at(values.len() - 2);
            let [start, end] = [0, 1].map(|at| relative(span[at], sentence));
            let is_word = Some(&node.relation) == words;
            let (symbol, arguments) = match arguments {
                [word] if is_word => (token(word, &start, &tokens), &[][..]),
                _ => (node.relation.to_string(), arguments),
            };
            let (arguments, named) = match arguments {
                [before @ .., last] if program.categories.has_features(&symbol) => {
                    (before, Some(*last))
                }
                all => (all, None),
            };
            let label = label(&symbol, arguments, named);
            let numbered =
                (1usize..).zip(arguments).map(|(nth, value)| (nth.to_string(), (*value).clone()));
            let named = named.and_then(Value::as_features).into_iter().flatten();
            let features = numbered
                .chain(named.map(|(name, value)| (name.to_owned(), value.clone())))
                .collect();
            constituents.push(Constituent {
                label,
                symbol,
                features,
                start,
                end,
                is_word,
                clause: rule(proofs, id),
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
        Ok(Parse {
            degree: proofs[root].degree,
            precise: proofs[root].precise,
            share: None,
            constituents,
        })
    }
}

/// The label as one token of the Penn Treebank's notation, which has no quotes.
pub(super) fn bracketable(label: &str) -> String {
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
