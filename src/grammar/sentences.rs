//! Sentences in a grammar's model. Each is a run of `word` facts over positions of its own.

use crate::check::program::{Checked, RelationId};
use crate::database::View;
use crate::dataflow::{Facts, Table};
use crate::diagnostic::{Diagnostic, Error};
use crate::syntax::POSITION;
use crate::value::Value;
use crate::value::dictionary::Dictionary;
use crate::value::function::plain;
use crate::value::word::Word;

use super::spelling::{Lexicon, Spelling};

#[derive(Clone)]
pub(super) struct Sentence {
    pub(super) text: String,
    pub(super) spelling: Option<Spelling>,
    pub(super) span: [i64; 2],
}

impl Sentence {
    /// Each token, with its values.
    pub(super) fn tokens(&self) -> impl Iterator<Item = (&str, &Vec<Value>)> {
        self.text.split(' ').zip(self.spelling.iter().flat_map(|spelling| &spelling.words))
    }
}

#[derive(Clone, Default)]
pub(crate) struct Sentences {
    pub(super) live: Vec<Sentence>,
    /// The first position that no word has.
    next: i64,
}

pub(super) fn grammar(program: &Checked) -> Result<(RelationId, Option<RelationId>), Error> {
    let missing = || {
        Diagnostic::error("the program has no grammar rules")
            .with_hint("a rule is written `s --> np, vp.`")
    };
    Ok((program.start.ok_or_else(missing)?, program.words()))
}

pub(super) fn normal(sentence: &str) -> String {
    plain(&Value::from(sentence.split_whitespace().collect::<Vec<&str>>().join(" ")))
}

/// The positions in the stated `word` facts.
pub(super) fn positions<'a>(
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
pub(super) fn derives_words(program: &Checked) -> bool {
    let words = program.words();
    program.clauses.values().any(|clause| Some(clause.head.relation) == words)
}

/// The first whole position after all of these.
pub(super) fn beyond(positions: impl Iterator<Item = Value>) -> i64 {
    let last = positions.filter_map(|position| position.as_number()).reduce(f64::max);
    last.map_or(0, |last| last.clamp(-1.0, 4e18) as i64 + 1)
}

impl Sentences {
    /// No sentences, with room left for the lattice among `facts`.
    pub(crate) fn after(
        program: &Checked,
        facts: &[(RelationId, Facts)],
        dictionary: &Dictionary,
    ) -> Sentences {
        Sentences { live: Vec::new(), next: beyond(positions(program, facts, dictionary)) }
    }

    pub(crate) fn texts(&self) -> impl ExactSizeIterator<Item = String> {
        self.live.iter().map(|sentence| sentence.text.clone())
    }

    fn find(&self, text: &str) -> Option<usize> {
        self.live.iter().position(|sentence| sentence.text == text)
    }

    /// The index of a sentence that must be there.
    pub(super) fn place(&self, sentence: &str) -> Result<usize, Error> {
        let text = normal(sentence);
        self.find(&text)
            .ok_or_else(|| Error::invalid(format!("the sentence `{text}` has not been added")))
    }

    /// Removes a sentence, and returns the facts to withdraw.
    pub(crate) fn remove(
        &mut self,
        sentence: &str,
        dictionary: &mut Dictionary,
    ) -> Result<Vec<(RelationId, Facts)>, Error> {
        let Sentence { spelling, span, .. } = self.live.remove(self.place(sentence)?);
        Ok(Spelling::default().replacing(&spelling.unwrap_or_default(), span[0], dictionary))
    }

    /// Adds a sentence unless it is there, at a position from `free` on. It has yet to be spelled.
    pub(crate) fn add(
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
            self.live.push(Sentence { text, spelling: None, span });
        }
        Ok(())
    }

    /// Takes the facts that spell these sentences out of a model's.
    pub(crate) fn leave_out(
        &self,
        program: &Checked,
        all: &mut [(RelationId, Facts)],
        dictionary: &Dictionary,
    ) {
        let is_own = |position: &Word| {
            let Some(position) = dictionary.value(*position).as_int() else { return false };
            let next = self.live.partition_point(|it| it.span[1] < position);
            self.live.get(next).is_some_and(|it| it.span[0] <= position)
        };
        let spelt = [program.words(), program.named(POSITION)];
        for (relation, facts) in
            all.iter_mut().filter(|(relation, _)| spelt.contains(&Some(*relation)))
        {
            let mut kept = Facts::new(program.relation(*relation).arity, facts.file);
            for (tuple, stated) in
                facts.iter().filter(|(tuple, _)| !tuple.last().is_some_and(is_own))
            {
                kept.push(tuple.iter().copied(), stated.degree, stated.line);
            }
            *facts = kept;
        }
    }

    /// The spellings that are new or differ, each with the index of its sentence.
    pub(crate) fn spellings(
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
    pub(crate) fn respell(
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

/// Both ends of every word of a model.
pub(super) fn model_positions(model: &dyn View) -> impl Iterator<Item = Value> {
    let shares = model.program().words().into_iter().flat_map(|id| model.shares(id));
    shares.flat_map(Table::tuples).flat_map(|(tuple, _)| model.dictionary().values(&tuple[1..]))
}

/// The first position at which a sentence is clear of the words that clauses derive.
pub(crate) fn free_position(model: &dyn View) -> i64 {
    if derives_words(model.program()) { beyond(model_positions(model)) } else { 0 }
}
