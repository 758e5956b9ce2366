//! Sentences in a grammar's model. Each is a run of `word` facts over positions of its own, and its
//! parses are the proofs of the start symbol from its first position to its last.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use crate::check::program::{Checked, RelationId};
use crate::constraint::{Expr, Var};
use crate::dataflow::{Facts, Table};
use crate::degree::Degree;
use crate::diagnostic::{Diagnostic, Error};
use crate::dictionary::Dictionary;
use crate::function::plain;
use crate::plan::step::{Pattern, Term};
use crate::value::Value;
use crate::word::Word;

use super::best_proofs::Search;
use super::load::{Aim, Draft};
use super::relation::keep_best;
use super::spelling::{Spelling, terminals};
use super::{Model, Parse};

/// Sentences are parsed in groups whose squared lengths sum to this, so that a corpus of any size
/// needs the memory of a few dozen.
const SPANS_AT_ONCE: usize = 20_000;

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

#[derive(Clone)]
struct Sentence {
    text: String,
    spelling: Spelling,
    span: [i64; 2],
    /// The best parse that was last reported; `None` until one has been looked for.
    best: Option<Option<Parse>>,
}

#[derive(Clone, Default)]
pub(super) struct Sentences {
    live: Vec<Sentence>,
    /// The first position that no word has.
    next: i64,
}

fn grammar(program: &Checked) -> Result<(RelationId, Option<RelationId>), Error> {
    let missing = || {
        Diagnostic::error("the program has no grammar rules")
            .with_hint("a rule is written `s --> np, vp.`")
    };
    Ok((program.start.ok_or_else(missing)?, program.words()))
}

fn normal(sentence: &str) -> String {
    plain(&Value::from(sentence.split_whitespace().collect::<Vec<&str>>().join(" ")))
}

/// The positions in the stated `word` facts.
fn positions<'a>(
    program: &Checked,
    facts: &'a [(RelationId, Facts)],
    dictionary: &'a Dictionary,
) -> impl Iterator<Item = Value> + use<'a> {
    let words = program.words();
    let stated = facts
        .iter()
        .filter(move |(relation, _)| Some(*relation) == words)
        .flat_map(|(_, facts)| facts.iter());
    stated.flat_map(|(tuple, _)| dictionary.values(&tuple[1..]))
}

impl Sentences {
    /// No sentences, with room left for the lattice among `facts`.
    pub(super) fn after(
        program: &Checked,
        facts: &[(RelationId, Facts)],
        dictionary: &Dictionary,
    ) -> Sentences {
        let last = positions(program, facts, dictionary)
            .filter_map(|position| position.as_number())
            .reduce(f64::max);
        Sentences {
            live: Vec::new(),
            next: last.map_or(0, |last| last.clamp(-1.0, 4e18) as i64 + 1),
        }
    }

    pub(super) fn texts(&self) -> impl ExactSizeIterator<Item = String> {
        self.live.iter().map(|sentence| sentence.text.clone())
    }

    fn find(&self, text: &str) -> Option<usize> {
        self.live.iter().position(|sentence| sentence.text == text)
    }

    /// Adds a sentence unless it is there, and returns the facts to state.
    pub(super) fn add(
        &mut self,
        program: &Checked,
        dictionary: &mut Dictionary,
        sentence: &str,
    ) -> Result<Vec<(RelationId, Facts)>, Error> {
        grammar(program)?;
        let text = normal(sentence);
        if self.find(&text).is_some() {
            return Ok(Vec::new());
        }
        let (start, spelling) = (self.next, Spelling::of(program, &text));
        let end = start + spelling.words.len() as i64;
        let facts = spelling.replacing(&Spelling::default(), start, dictionary);
        self.next = end + 1;
        self.live.push(Sentence { text, spelling, span: [start, end], best: None });
        Ok(facts)
    }

    /// Spells the sentences as a changed grammar has them, and returns the facts that differ.
    pub(super) fn respell(
        sentences: &mut Cow<'_, Sentences>,
        program: &Checked,
        dictionary: &mut Dictionary,
    ) -> Vec<(RelationId, Facts)> {
        let mut facts = Vec::new();
        for at in 0..sentences.live.len() {
            let old = &sentences.live[at];
            let spelling = Spelling::of(program, &old.text);
            if spelling != old.spelling {
                facts.extend(spelling.replacing(&old.spelling, old.span[0], dictionary));
                sentences.to_mut().live[at].spelling = spelling;
            }
        }
        facts
    }
}

pub(super) fn parse_once(
    mut draft: Draft<'_>,
    sentences: &[&str],
    count: usize,
) -> Result<Vec<Parses>, Error> {
    grammar(&draft.program)?;
    draft.read(|_| true)?;
    if sentences.is_empty() {
        let ends = || positions(&draft.program, &draft.facts, &draft.dictionary);
        let missing = || {
            Error::invalid(
                "there is nothing to parse: give a sentence, or state `word` facts as a lattice",
            )
        };
        let span = [ends().min().ok_or_else(missing)?, ends().max().ok_or_else(missing)?];
        let parses = draft.start(Aim::Live)?.0.parse_span(&span, count)?;
        return Ok(vec![Parses { sentence: String::new(), parses, unknown_words: Vec::new() }]);
    }
    let (mut parses, mut rest) = (Vec::new(), sentences);
    while !rest.is_empty() {
        let spans = rest.iter().scan(0, |spans, sentence| {
            *spans += (sentence.split_whitespace().count() + 1).pow(2);
            Some(*spans)
        });
        let group;
        (group, rest) =
            rest.split_at(spans.take_while(|&spans| spans <= SPANS_AT_ONCE).count().max(1));
        let mut draft = draft.clone();
        for sentence in group {
            let facts = draft.sentences.add(&draft.program, &mut draft.dictionary, sentence)?;
            draft.facts.extend(facts);
        }
        let mut model = draft.start(Aim::Live)?.0;
        for sentence in group {
            parses.push(model.parses(sentence, count)?);
        }
    }
    Ok(parses)
}

impl Model {
    /// Whether the program has grammar rules, so that it can parse sentences.
    pub fn is_grammar(&self) -> bool {
        self.program.start.is_some()
    }

    /// The sentences that updates have added.
    pub fn sentences(&self) -> Vec<String> {
        self.sentences.texts().collect()
    }

    /// The `count` best parses of a sentence that [`Update::sentence`](super::Update::sentence) added.
    pub fn parses(&mut self, sentence: &str, count: usize) -> Result<Parses, Error> {
        self.engine.check()?;
        let text = normal(sentence);
        let at = self
            .sentences
            .find(&text)
            .ok_or_else(|| Error::invalid(format!("the sentence `{text}` has not been added")))?;
        let Sentence { span, spelling: Spelling { words, .. }, .. } =
            self.sentences.live[at].clone();
        let parses = self.parse_span(&span.map(Value::from), count)?;
        let unknown_words = if parses.is_empty() { self.unknown(words) } else { Vec::new() };
        Ok(Parses { sentence: text, parses, unknown_words })
    }

    /// The words that no terminal names and, if a terminal is a variable, no other relation holds.
    fn unknown(&self, mut words: Vec<Value>) -> Vec<String> {
        let mut seen = FxHashSet::default();
        words.retain(|word| seen.insert(word.clone()));
        let mut is_open = false;
        for terminal in terminals(&self.program) {
            is_open |= terminal.as_var().is_some();
            words.retain(|word| !matches!(terminal, Expr::Constant(known) if known == word));
        }
        let others =
            self.program.visible().filter(|&id| is_open && Some(id) != self.program.words());
        for (tuple, _) in
            others.flat_map(|id| self.engine.shares(self.table(id))).flat_map(Table::tuples)
        {
            words.retain(|word| {
                self.engine.dictionary().find(word.view()).is_none_or(|word| !tuple.contains(&word))
            });
        }
        words.iter().map(plain).collect()
    }

    fn parse_span(&mut self, span: &[Value; 2], count: usize) -> Result<Vec<Parse>, Error> {
        let (start, words) = grammar(&self.program)?;
        let words =
            words.map(|words| self.program.relation(words).name.clone()).unwrap_or_default();
        let Some(span) = self.words(span) else { return Ok(Vec::new()) };
        let (table, features) = (self.table(start), self.program.relation(start).arity - 2);
        let terms = (0..features)
            .map(|at| Term::Var(Var::at(at)))
            .chain(span.iter().copied().map(Term::Constant));
        let mut found: Vec<(Vec<Word>, Degree)> = Vec::new();
        self.select(
            &Pattern { table, terms: terms.collect() },
            &mut vec![Word(0); features],
            |values, degree| {
                found.push(([values, &span].concat(), degree));
            },
        )?;
        let mut best = found.iter().map(|(tuple, degree)| (tuple.as_slice(), *degree)).collect();
        keep_best(&mut best, Some(count), self.engine.dictionary());

        let (mut search, mut trees) = (Search::new(self), Vec::new());
        for (tuple, _) in best {
            let item = search.item(table, tuple.to_vec());
            trees.extend(search.best_trees(item, count)?);
        }
        trees.sort_by_key(|&(degree, _)| std::cmp::Reverse(degree));
        let proofs =
            search.trees.finish(trees.into_iter().take(count).map(|(_, tree)| tree).collect());
        proofs.roots().iter().map(|&root| Parse::of(&proofs, root, &words)).collect()
    }

    /// Takes on the sentences of an update, and finds those whose best parse has changed.
    pub(super) fn reparse(&mut self, sentences: Option<Sentences>) -> Vec<ParseChange> {
        let mut sentences = sentences.unwrap_or_else(|| std::mem::take(&mut self.sentences));
        let mut changes = Vec::new();
        for sentence in &mut sentences.live {
            // The update stands even if a tree is too large to report; asking for it gives the error.
            let span = sentence.span.map(Value::from);
            let Ok(new) = self.parse_span(&span, 1).map(|mut parses| parses.pop()) else {
                continue;
            };
            let summary = |parse: &Option<Parse>| {
                parse.as_ref().map(|parse| (parse.degree, parse.to_string()))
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
        self.sentences = sentences;
        changes
    }
}
