//! Parses a lattice or any number of sentences once, with no model left over.

use rustc_hash::FxHashMap;

use crate::database::{Aim, Database, Draft};
use crate::diagnostic::{Error, ErrorKind};
use crate::value::Value;

use super::parser::Parser;
use super::parsing::{Parses, Parsing};
use super::sentences::{
    Sentences, derives_words, free_position, grammar, model_positions, normal, positions,
};
use super::spelling::{Lexicon, knows_word};
use super::tally::admit;

/// Sentences are parsed in groups whose squared lengths sum to this, so that a corpus of any size
/// needs the memory of a few dozen.
const SPANS_AT_ONCE: usize = 20_000;
/// The derivations that the forest of several sentences may need. Beyond them, groups get smaller.
const DERIVATIONS_AT_ONCE: u64 = 8_000_000;

/// Some sentences, in a model of their own.
pub(crate) struct Group<'a> {
    pub(crate) model: Database,
    pub(crate) sentences: Sentences,
    pub(crate) texts: &'a [&'a str],
    /// How many derivations their forest may need.
    pub(crate) limit: u64,
}

/// Parses the program's own words, stated and derived, from their least position to their greatest.
fn parse_lattice(draft: Draft<'_>, parsing: &Parsing) -> Result<Parses, Error> {
    let mut ends: Vec<Value> = positions(&draft.program, &draft.facts, &draft.dictionary).collect();
    let mut model = draft.start(Aim::Live)?.0;
    ends.extend(model_positions(&model));
    let (first, last) = ends.iter().min().zip(ends.iter().max()).ok_or_else(|| {
        Error::invalid(
            "there is nothing to parse: give a sentence, or state `word` facts as a lattice",
        )
    })?;
    let (span, limit) = ([first.clone(), last.clone()], model.options.max_tuples);
    let mut parser = Parser { model: &mut model };
    let mut all = [parser.parse_span(&span, None, parsing)?];
    if parsing.needs_forest() {
        parser.tally(&[span], parsing, limit, &mut all)?;
    }
    let [parses] = all;
    Ok(parses)
}

pub(crate) fn parse_once(
    mut draft: Draft<'_>,
    sentences: &[&str],
    parsing: &Parsing,
) -> Result<Vec<Parses>, Error> {
    grammar(&draft.program)?;
    admit(&draft.program, parsing)?;
    draft.read(|_| true)?;
    if sentences.is_empty() && parsing.unknown.is_some() {
        return Err(Error::invalid("only the words of a sentence can be read as another word"));
    } else if sentences.is_empty() {
        return Ok(vec![parse_lattice(draft, parsing)?]);
    }
    let mut parses = Vec::new();
    in_groups(&draft, sentences, parsing.unknown.as_deref(), |mut group| {
        let mut parser = Parser { model: &mut group.model };
        parses.extend(parser.parses(&group.sentences, group.texts, parsing, group.limit)?);
        Ok(())
    })?;
    Ok(parses)
}

/// Visits the sentences in order, a group at a time, given a draft that has read its facts. A group
/// whose visit meets a limit is visited again in smaller ones.
pub(crate) fn in_groups(
    draft: &Draft<'_>,
    sentences: &[&str],
    unknown: Option<&str>,
    mut visit: impl FnMut(Group<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut free, mut readings) = (0, FxHashMap::default());
    if unknown.is_some() || derives_words(&draft.program) {
        let model = draft.clone().start(Aim::Live)?.0;
        free = free_position(&model);
        if let Some(unknown) = unknown {
            readings = unknown_readings(&model, sentences, unknown)?;
        }
    }
    let none = Sentences::after(&draft.program, &draft.facts, &draft.dictionary);
    let (mut rest, mut at_once) = (sentences, SPANS_AT_ONCE);
    while !rest.is_empty() {
        let spans = rest.iter().scan(0, |spans, sentence| {
            *spans += (sentence.split_whitespace().count() + 1).pow(2);
            Some(*spans)
        });
        let spans: Vec<usize> = spans.take_while(|&spans| spans <= at_once).collect();
        let (texts, later) = rest.split_at(spans.len().max(1));
        let (mut draft, mut sentences) = (draft.clone(), none.clone());
        for sentence in texts {
            sentences.add(&draft.program, sentence, free)?;
        }
        let Draft { program, dictionary, facts, options, .. } = &mut draft;
        let mut spellings =
            sentences.spellings(&Lexicon { program, dictionary, model: None, facts }, true);
        for (at, spelling) in &mut spellings {
            for (token, values) in sentences.live[*at].text.split(' ').zip(&mut spelling.words) {
                readings.get(token).into_iter().for_each(|reading| values.clone_from(reading));
            }
        }
        facts.extend(sentences.respell(spellings, dictionary));
        let limit =
            options.max_tuples.min(if texts.len() > 1 { DERIVATIONS_AT_ONCE } else { u64::MAX });
        match visit(Group { model: draft.start(Aim::Live)?.0, sentences, texts, limit }) {
            Err(error) if error.kind() == ErrorKind::Limit && texts.len() > 1 => {
                at_once = spans[spans.len() - 1] / 3;
            }
            visited => rest = visited.map(|()| later)?,
        }
    }
    Ok(())
}

/// For each token that no terminal could match, the values of the word that stands in for it.
fn unknown_readings(
    model: &Database,
    sentences: &[&str],
    unknown: &str,
) -> Result<FxHashMap<String, Vec<Value>>, Error> {
    let (program, dictionary) = (&model.program, model.engine.dictionary());
    let lexicon = Lexicon { program, dictionary, model: Some(model), facts: &[] };
    let known = |token: &str| {
        let values = lexicon.values(token);
        values.iter().any(|value| knows_word(model, value)).then_some(values)
    };
    let reading = known(&normal(unknown)).ok_or_else(|| {
        Error::invalid(format!(
            "the grammar does not know `{unknown}`, so that cannot stand for its unknown words"
        ))
    })?;
    let sentences: Vec<String> = sentences.iter().map(|sentence| normal(sentence)).collect();
    let mut tokens: Vec<&str> = sentences.iter().flat_map(|it| it.split_whitespace()).collect();
    tokens.sort_unstable();
    tokens.dedup();
    tokens.retain(|token| known(token).is_none());
    Ok(tokens.into_iter().map(|token| (token.to_owned(), reading.clone())).collect())
}
