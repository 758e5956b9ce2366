//! Parses a lattice or any number of sentences once, with no model left over.

use crate::database::{Aim, Draft};
use crate::diagnostic::Error;
use crate::value::Value;

use super::parser::{Parser, Parses};
use super::sentences::{
    Sentences, derives_words, free_position, grammar, model_positions, positions,
};
use super::spelling::Lexicon;

/// Sentences are parsed in groups whose squared lengths sum to this, so that a corpus of any size
/// needs the memory of a few dozen.
const SPANS_AT_ONCE: usize = 20_000;

/// Parses the program's own words, stated and derived, from their least position to their greatest.
fn parse_lattice(draft: Draft<'_>, count: usize) -> Result<Parses, Error> {
    let mut ends: Vec<Value> = positions(&draft.program, &draft.facts, &draft.dictionary).collect();
    let mut model = draft.start(Aim::Live)?.0;
    ends.extend(model_positions(&model));
    let (first, last) = ends.iter().min().zip(ends.iter().max()).ok_or_else(|| {
        Error::invalid(
            "there is nothing to parse: give a sentence, or state `word` facts as a lattice",
        )
    })?;
    let parses =
        Parser { model: &mut model }.parse_span(&[first.clone(), last.clone()], "", count)?;
    Ok(Parses { sentence: String::new(), parses, unknown_words: Vec::new() })
}

pub(crate) fn parse_once(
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
        true => free_position(&draft.clone().start(Aim::Live)?.0),
        false => 0,
    };
    let none = Sentences::after(&draft.program, &draft.facts, &draft.dictionary);
    let (mut parses, mut rest) = (Vec::new(), sentences);
    while !rest.is_empty() {
        let spans = rest.iter().scan(0, |spans, sentence| {
            *spans += (sentence.split_whitespace().count() + 1).pow(2);
            Some(*spans)
        });
        let group;
        (group, rest) =
            rest.split_at(spans.take_while(|&spans| spans <= SPANS_AT_ONCE).count().max(1));
        let (mut draft, mut sentences) = (draft.clone(), none.clone());
        for sentence in group {
            sentences.add(&draft.program, sentence, free)?;
        }
        let Draft { program, dictionary, facts, .. } = &mut draft;
        let spellings =
            sentences.spellings(&Lexicon { program, dictionary, model: None, facts }, true);
        facts.extend(sentences.respell(spellings, dictionary));
        let mut model = draft.start(Aim::Live)?.0;
        for sentence in group {
            parses.push(Parser { model: &mut model }.parses(&sentences, sentence, count)?);
        }
    }
    Ok(parses)
}
