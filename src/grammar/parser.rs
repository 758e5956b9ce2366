//! Reads parses out of a model: they are the proofs of the start symbol over a sentence.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::Symbol;
use crate::database::{View, keep_best};
use crate::diagnostic::Error;
use crate::explain::{Proofs, Search};

use crate::value::Value;

use super::parse_tree::Parse;
use super::parsing::{Parses, Parsing};
use super::sentences::{Sentence, Sentences};
use super::spelling::knows_word;

/// A sentence whose best parse, or the degree of that, changed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ParseChange {
    /// The words, separated by single spaces.
    pub sentence: String,
    /// The best parse before; `None` if there was none, or the sentence is new.
    pub old: Option<Parse>,
    /// The best parse now.
    pub new: Option<Parse>,
}

/// The best parse that was last reported for each sentence, by its first position.
#[derive(Default)]
pub(crate) struct Reported(FxHashMap<i64, Option<Parse>>);

pub(crate) struct Parser<'a> {
    pub(crate) model: &'a mut dyn View,
}

impl Parser<'_> {
    /// The parses of some sentences that have been added. `limit` is that of [`Parser::forest`].
    pub(crate) fn parses(
        &mut self,
        sentences: &Sentences,
        texts: &[&str],
        parsing: &Parsing,
        limit: u64,
    ) -> Result<Vec<Parses>, Error> {
        let (mut all, mut spans) = (Vec::new(), Vec::new());
        for text in texts {
            let sentence = &sentences.live[sentences.place(text)?];
            let span = sentence.span.map(Value::from);
            let mut parses = self.parse_span(&span, Some(sentence), parsing)?;
            if parses.parses.is_empty() {
                parses.unknown_words = self.unknown(sentence);
            }
            all.push(parses);
            spans.push(span);
        }
        if parsing.needs_forest() {
            self.tally(&spans, parsing, limit, &mut all)?;
        }
        Ok(all)
    }

    /// The tokens that no terminal could match, each once.
    fn unknown(&self, sentence: &Sentence) -> Vec<String> {
        let mut seen = FxHashSet::default();
        let tokens = sentence.tokens().filter(|(token, _)| seen.insert(*token));
        let unknown =
            tokens.filter(|(_, values)| !values.iter().any(|it| knows_word(self.model, it)));
        unknown.map(|(token, _)| token.to_owned()).collect()
    }

    /// The best parses over the span of a sentence, or of a lattice.
    pub(super) fn parse_span(
        &mut self,
        span: &[Value; 2],
        sentence: Option<&Sentence>,
        parsing: &Parsing,
    ) -> Result<Parses, Error> {
        let proofs = self.proofs(
            span,
            parsing.top,
            parsing.needs_forest() || !self.model.program().categories.is_empty(),
        )?;
        let parses = proofs
            .roots()
            .iter()
            .map(|&root| Parse::of(self.model.program(), &proofs, root, sentence));
        Ok(Parses {
            sentence: sentence.map(|it| it.text.clone()).unwrap_or_default(),
            parses: parses.collect::<Result<_, Error>>()?,
            unknown_words: Vec::new(),
            count: None,
            total: None,
        })
    }

    /// The best proofs of the start symbol; if `is_distinct`, only the best one for each tree.
    pub(super) fn proofs(
        &mut self,
        span: &[Value; 2],
        count: usize,
        is_distinct: bool,
    ) -> Result<Proofs, Error> {
        let start = Symbol::read(self.model.program(), None)?;
        let (found, table) = (start.over(self.model, span)?, self.model.table(start.relation));
        let mut best = found.iter().map(|(tuple, degree)| (tuple.as_slice(), *degree)).collect();
        keep_best(&mut best, Some(count), self.model.dictionary());

        let (mut search, mut trees) = (Search::new(self.model), Vec::new());
        if is_distinct && count > 1 {
            search.tell_apart_by_constituents();
        }
        for (tuple, _) in best {
            let item = search.item(table, tuple.to_vec());
            trees.extend(search.best_trees(item, count)?);
        }
        trees.sort_by_key(|&(degree, _)| std::cmp::Reverse(degree));
        Ok(search.trees.finish(trees.into_iter().take(count).map(|(_, tree)| tree).collect()))
    }

    /// Finds the sentences whose best parse has changed.
    pub(crate) fn reparse(
        &mut self,
        sentences: &Sentences,
        reported: &mut Reported,
    ) -> Vec<ParseChange> {
        let (mut changes, mut before) = (Vec::new(), std::mem::take(&mut reported.0));
        for sentence in &sentences.live {
            let old = before.remove(&sentence.span[0]);
            // The update stands even if a tree is too large to report; asking for it gives the error.
            let span = sentence.span.map(Value::from);
            let Ok(mut found) = self.parse_span(&span, Some(sentence), &Parsing::new()) else {
                reported.0.extend(old.map(|old| (sentence.span[0], old)));
                continue;
            };
            let new = found.parses.pop();
            let summary = |parse: &Option<Parse>| {
                parse.as_ref().map(|parse| (parse.precise, parse.to_string()))
            };
            if old.as_ref().is_none_or(|old| *old != new && summary(old) != summary(&new)) {
                changes.push(ParseChange {
                    sentence: sentence.text.clone(),
                    old: old.flatten(),
                    new: new.clone(),
                });
            }
            reported.0.insert(sentence.span[0], new);
        }

        changes
    }
}
