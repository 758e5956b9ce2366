//! Sentences in a grammar's model. Each is a run of `word` facts over positions of its own, and its
//! parses are the proofs of the start symbol from its first position to its last.

use rustc_hash::FxHashSet;

use crate::check::program::{Checked, RelationId};
use crate::constraint::Var;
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
use super::parse_tree::Tokens;
use super::relation::keep_best;
use super::spelling::{Lexicon, Spelling};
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
    spelling: Option<Spelling>,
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

/// Whether a clause derives words, which are then known only once the model is computed.
fn derives_words(program: &Checked) -> bool {
    let words = program.words();
    program.clauses.values().any(|clause| Some(clause.head.relation) == words)
}

/// The first whole position after all of these.
fn beyond(positions: impl Iterator<Item = Value>) -> i64 {
    let last = positions.filter_map(|position| position.as_number()).reduce(f64::max);
    last.map_or(0, |last| last.clamp(-1.0, 4e18) as i64 + 1)
}

impl Sentences {
    /// No sentences, with room left for the lattice among `facts`.
    pub(super) fn after(
        program: &Checked,
        facts: &[(RelationId, Facts)],
        dictionary: &Dictionary,
    ) -> Sentences {
        Sentences { live: Vec::new(), next: beyond(positions(program, facts, dictionary)) }
    }

    pub(super) fn texts(&self) -> impl ExactSizeIterator<Item = String> {
        self.live.iter().map(|sentence| sentence.text.clone())
    }

    fn find(&self, text: &str) -> Option<usize> {
        self.live.iter().position(|sentence| sentence.text == text)
    }

    /// Adds a sentence unless it is there, at a position from `free` on. It has yet to be spelled.
    pub(super) fn add(
        &mut self,
        program: &Checked,
        sentence: &str,
        free: i64,
    ) -> Result<(), Error> {
        grammar(program)?;
        let text = normal(sentence);
        if self.find(&text).is_none() {
            let start = self.next.max(free);
            let span = [start, start + text.split_whitespace().count() as i64];
            self.next = span[1] + 1;
            self.live.push(Sentence { text, spelling: None, span, best: None });
        }
        Ok(())
    }

    /// The spellings that are new or differ, each with the index of its sentence.
    pub(super) fn spellings(
        &self,
        lexicon: &Lexicon,
        has_new_rules: bool,
    ) -> Vec<(usize, Spelling)> {
        let is_due =
            |it: &Sentence| has_new_rules || it.spelling.is_none() || lexicon.may_respell(&it.text);
        let due = self.live.iter().enumerate().filter(|(_, sentence)| is_due(sentence));
        due.map(|(at, sentence)| (at, lexicon.spell(&sentence.text)))
            .filter(|(at, new)| self.live[*at].spelling.as_ref() != Some(new))
            .collect()
    }

    /// Takes on those spellings, and returns the facts that differ.
    pub(super) fn respell(
        &mut self,
        spellings: Vec<(usize, Spelling)>,
        dictionary: &mut Dictionary,
    ) -> Vec<(RelationId, Facts)> {
        let mut facts = Vec::new();
        for (at, new) in spellings {
            let Sentence { spelling, span, .. } = &mut self.live[at];
            facts.extend(new.replacing(&spelling.take().unwrap_or_default(), span[0], dictionary));
            *spelling = Some(new);
        }
        facts
    }
}

/// Parses the program's own words, stated and derived, from their least position to their greatest.
fn parse_lattice(draft: Draft<'_>, count: usize) -> Result<Parses, Error> {
    let mut ends: Vec<Value> = positions(&draft.program, &draft.facts, &draft.dictionary).collect();
    let mut model = draft.start(Aim::Live)?.0;
    ends.extend(model.positions());
    let (first, last) = ends.iter().min().zip(ends.iter().max()).ok_or_else(|| {
        Error::invalid(
            "there is nothing to parse: give a sentence, or state `word` facts as a lattice",
        )
    })?;
    let parses = model.parse_span(&[first.clone(), last.clone()], "", count)?;
    Ok(Parses { sentence: String::new(), parses, unknown_words: Vec::new() })
}

pub(super) fn parse_once(
    mut draft: Draft<'_>,
    sentences: &[&str],
    count: usize,
) -> Result<Vec<Parses>, Error> {
    grammar(&draft.program)?;
    draft.read(|_| true)?;
    if sentences.is_empty() {
        return Ok(vec![parse_lattice(draft, count)?]);
    }
    let free = match derives_words(&draft.program) {
        true => draft.clone().start(Aim::Live)?.0.free_position(),
        false => 0,
    };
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
            draft.sentences.add(&draft.program, sentence, free)?;
        }
        let Draft { program, dictionary, facts, sentences, .. } = &mut draft;
        let spellings =
            sentences.spellings(&Lexicon { program, dictionary, model: None, facts }, true);
        facts.extend(sentences.respell(spellings, dictionary));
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
        let parses =
            self.parse_span(&self.sentences.live[at].span.map(Value::from), &text, count)?;
        let unknown_words =
            if parses.is_empty() { self.unknown(&self.sentences.live[at]) } else { Vec::new() };
        Ok(Parses { sentence: text, parses, unknown_words })
    }

    /// The tokens that no terminal could match, each once.
    fn unknown(&self, sentence: &Sentence) -> Vec<String> {
        let words = sentence.spelling.iter().flat_map(|spelling| &spelling.words);
        let mut seen = FxHashSet::default();
        let tokens = sentence.text.split(' ').zip(words).filter(|(token, _)| seen.insert(*token));
        let unknown = tokens.filter(|(_, values)| !values.iter().any(|it| self.knows_word(it)));
        unknown.map(|(token, _)| token.to_owned()).collect()
    }

    /// Both ends of every word.
    fn positions(&self) -> impl Iterator<Item = Value> {
        let shares =
            self.program.words().into_iter().flat_map(|id| self.engine.shares(self.table(id)));
        shares
            .flat_map(Table::tuples)
            .flat_map(|(tuple, _)| self.engine.dictionary().values(&tuple[1..]))
    }

    /// The first position at which a sentence is clear of the words that clauses derive.
    pub(super) fn free_position(&self) -> i64 {
        if derives_words(&self.program) { beyond(self.positions()) } else { 0 }
    }

    fn parse_span(
        &mut self,
        span: &[Value; 2],
        sentence: &str,
        count: usize,
    ) -> Result<Vec<Parse>, Error> {
        let tokens = Tokens::of(sentence, &span[0]);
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
        proofs.roots().iter().map(|&root| Parse::of(&proofs, root, &words, &tokens)).collect()
    }

    /// Takes on the sentences of an update, and finds those whose best parse has changed.
    pub(super) fn reparse(&mut self, sentences: Option<Sentences>) -> Vec<ParseChange> {
        let mut sentences = sentences.unwrap_or_else(|| std::mem::take(&mut self.sentences));
        let mut changes = Vec::new();
        for sentence in &mut sentences.live {
            // The update stands even if a tree is too large to report; asking for it gives the error.
            let span = sentence.span.map(Value::from);
            let Ok(new) = self.parse_span(&span, &sentence.text, 1).map(|mut parses| parses.pop())
            else {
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
