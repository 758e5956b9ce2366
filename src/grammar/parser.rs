//! Reads parses out of a model: they are the proofs of the start symbol over a sentence.

use rustc_hash::FxHashSet;

use crate::database::{View, keep_best};
use crate::diagnostic::Error;
use crate::explain::Search;
use crate::plan::step::{Pattern, Term};
use crate::value::Value;
use crate::value::constraint::Var;
use crate::value::degree::Degree;
use crate::value::word::Word;

use super::parse_tree::{Parse, Tokens};
use super::sentences::{Sentence, Sentences, grammar, normal};
use super::spelling::knows_word;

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
}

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

pub(crate) struct Parser<'a> {
    pub(crate) model: &'a mut dyn View,
}

impl Parser<'_> {
    pub(crate) fn parses(
        &mut self,
        sentences: &Sentences,
        sentence: &str,
        count: usize,
    ) -> Result<Parses, Error> {
        let text = normal(sentence);
        let at = sentences
            .find(&text)
            .ok_or_else(|| Error::invalid(format!("the sentence `{text}` has not been added")))?;
        let parses = self.parse_span(&sentences.live[at].span.map(Value::from), &text, count)?;
        let unknown_words =
            if parses.is_empty() { self.unknown(&sentences.live[at]) } else { Vec::new() };
        Ok(Parses { sentence: text, parses, unknown_words })
    }

    /// The tokens that no terminal could match, each once.
    fn unknown(&self, sentence: &Sentence) -> Vec<String> {
        let words = sentence.spelling.iter().flat_map(|spelling| &spelling.words);
        let mut seen = FxHashSet::default();
        let tokens = sentence.text.split(' ').zip(words).filter(|(token, _)| seen.insert(*token));
        let unknown =
            tokens.filter(|(_, values)| !values.iter().any(|it| knows_word(self.model, it)));
        unknown.map(|(token, _)| token.to_owned()).collect()
    }

    pub(super) fn parse_span(
        &mut self,
        span: &[Value; 2],
        sentence: &str,
        count: usize,
    ) -> Result<Vec<Parse>, Error> {
        let tokens = Tokens::of(sentence, &span[0]);
        let (start, words) = grammar(self.model.program())?;
        let words = words
            .map(|words| self.model.program().relation(words).name.clone())
            .unwrap_or_default();
        let Some(span) = self.model.words(span) else { return Ok(Vec::new()) };
        let (table, features) =
            (self.model.table(start), self.model.program().relation(start).arity - 2);
        let terms = (0..features)
            .map(|at| Term::Var(Var::at(at)))
            .chain(span.iter().copied().map(Term::Constant));
        let mut found: Vec<(Vec<Word>, Degree)> = Vec::new();
        self.model.select(
            &Pattern { table, terms: terms.collect() },
            &mut vec![Word(0); features],
            &mut |values, degree| {
                found.push(([values, &span].concat(), degree));
            },
        )?;
        let mut best = found.iter().map(|(tuple, degree)| (tuple.as_slice(), *degree)).collect();
        keep_best(&mut best, Some(count), self.model.dictionary());

        let (mut search, mut trees) = (Search::new(self.model), Vec::new());
        for (tuple, _) in best {
            let item = search.item(table, tuple.to_vec());
            trees.extend(search.best_trees(item, count)?);
        }
        trees.sort_by_key(|&(degree, _)| std::cmp::Reverse(degree));
        let proofs =
            search.trees.finish(trees.into_iter().take(count).map(|(_, tree)| tree).collect());
        proofs.roots().iter().map(|&root| Parse::of(&proofs, root, &words, &tokens)).collect()
    }

    /// Finds the sentences whose best parse has changed.
    pub(crate) fn reparse(&mut self, sentences: &mut Sentences) -> Vec<ParseChange> {
        let mut changes = Vec::new();
        for sentence in &mut sentences.live {
            // The update stands even if a tree is too large to report; asking for it gives the error.
            let span = sentence.span.map(Value::from);
            let Ok(new) = self.parse_span(&span, &sentence.text, 1).map(|mut parses| parses.pop())
            else {
                continue;
            };
            let summary = |parse: &Option<Parse>| {
                parse.as_ref().map(|parse| (parse.precise, parse.to_string()))
            };
            if sentence.best.as_ref().is_none_or(|old| *old != new && summary(old) != summary(&new))
            {
                changes.push(ParseChange {
                    sentence: sentence.text.clone(),
                    old: sentence.best.clone().flatten(),
                    new: new.clone(),
                });
            }
            sentence.best = Some(new);
        }

        changes
    }
}
