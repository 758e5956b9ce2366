//! Fits a grammar's weights to trees, and scores it by them.
//!
//! The fit raises each tree's share of its sentence's total: a conditional log-linear model, which is
//! right even where features leave the weights unnormalised. The sentences are parsed once, and each
//! step is one inside and one outside pass over their forests.

mod circuit;
mod compile;
mod read;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::program::ClauseId;
use crate::database::Draft;
use crate::diagnostic::source::Source;
use crate::diagnostic::{Diagnostic, Error};
use crate::facts::{Origin, map_in_order, read_text};
use crate::grammar::{self, Parsing, Weight};
use crate::value::ValueRef;

use super::outcome::{self, Fit};
use super::score::{Score, share};
use super::search::{Loss, Search};

use circuit::Circuit;
use compile::Compiler;
use read::{Node, Tree};

/// How many sentences one thread parses at a time.
const SENTENCES: usize = 48;
/// The pull towards the starting weights for a grammar of `MANY_RULES` or more. Fewer overfit less,
/// and get that much less.
const PRIOR: f64 = 0.3;
const MANY_RULES: f64 = 1000.0;

/// A tree, its sentence, and its file.
#[derive(Clone)]
struct Example {
    tree: Tree,
    sentence: String,
    source: Arc<Source>,
}

fn read(draft: &mut Draft<'_>, files: &[Origin]) -> Result<Vec<Example>, Error> {
    draft.read(|_| true)?;
    // A treebank's grammar has the escapes of brackets as its words.
    let is_word = |word: &str| {
        draft.program.source.text.contains(word)
            || draft.dictionary.find(ValueRef::Text(word)).is_some()
    };
    let escapes = [("-LRB-", "("), ("-RRB-", ")")].into_iter().filter(|it| !is_word(it.0));
    let (escapes, mut examples): (Vec<(&str, &str)>, _) = (escapes.collect(), Vec::new());
    for file in files {
        let mut warnings = Vec::new();
        let source = Arc::new(Source::new(&file.to_string(), read_text(file, &mut warnings)?));
        draft.options.warn(&warnings);
        examples.extend(read::read(&source)?.into_iter().map(|tree| {
            let sentence =
                escapes.iter().fold(tree.words.join(" "), |text, it| text.replace(it.0, it.1));
            Example { tree, sentence, source: source.clone() }
        }));
    }
    if examples.is_empty() { Err(Error::invalid("there are no trees")) } else { Ok(examples) }
}

fn sentences(examples: &[Example]) -> Vec<&str> {
    examples.iter().map(|example| example.sentence.as_str()).collect()
}

pub(crate) fn score(mut draft: Draft<'_>, files: &[Origin]) -> Result<Score, Error> {
    let examples = read(&mut draft, files)?;
    score_by(draft, &examples)
}

/// Each node of a tree in its order, without features unless `has_features`.
fn brackets(tree: &Tree, has_features: bool) -> Vec<(&str, usize, usize)> {
    let labelled = tree.nodes.iter().filter_map(|Node { label, words, .. }| {
        let label = label.as_deref()?;
        let symbol = label.split_once('[').filter(|_| !has_features).map_or(label, |it| it.0);
        Some((symbol, words.start, words.end))
    });
    labelled.collect()
}

fn score_by(draft: Draft<'_>, examples: &[Example]) -> Result<Score, Error> {
    let parses = grammar::parse_once(draft, &sentences(examples), &Parsing::new())?;
    let (mut exact, mut hits, mut found, mut wanted) = (0, 0, 0, 0);
    for (Example { tree, .. }, parses) in examples.iter().zip(parses) {
        let printed = parses.parses.first().map_or(String::new(), |parse| parse.to_string());
        let best = read::read(&Source::new("a parse", printed))?.pop();
        let has_features =
            tree.nodes.iter().flat_map(|node| &node.label).any(|it| it.contains('['));
        let mut theirs = brackets(tree, has_features);
        let mut ours = best.as_ref().map_or(Vec::new(), |best| brackets(best, has_features));
        exact += usize::from(ours == theirs);
        [&mut ours, &mut theirs].into_iter().for_each(|all| _ = all.pop());
        (found, wanted) = (found + ours.len(), wanted + theirs.len());
        for bracket in ours {
            let place = theirs.iter().position(|other| *other == bracket);
            hits += usize::from(place.map(|at| theirs.swap_remove(at)).is_some());
        }
    }
    Ok(Score::Trees {
        examples: examples.len(),
        exact: share(exact as f64, examples.len()),
        precision: share(hits as f64, found),
        recall: share(hits as f64, wanted),
        f1: share(2.0 * hits as f64, found + wanted),
    })
}

fn endless(example: &Example) -> Diagnostic {
    let message = "a cycle of rules makes the total of this sentence infinite, or nearly";
    let hint = "start the rules of the cycle from lower weights, with --set or --weights";
    example.source.error(example.tree.span, message).with_hint(hint)
}

/// The circuits of some examples, and whether each example is a parse.
fn compile(
    draft: &Draft<'_>,
    examples: &[Example],
    places: &FxHashMap<ClauseId, u32>,
) -> Result<(Vec<Circuit>, Vec<bool>), Error> {
    let (mut circuits, mut is_parse) = (Vec::new(), Vec::new());
    grammar::in_groups(draft, &sentences(examples), None, |mut group| {
        let (forest, starts) = group.forest()?;
        let mut compiler = Compiler::new(&group.model, &forest, places)?;
        for ((&start, roots), example) in
            starts.iter().zip(&forest.roots).zip(&examples[is_parse.len()..])
        {
            if roots.iter().any(|&root| compiler.weight(root) == Weight::INFINITE) {
                return Err(endless(example).into());
            }
            is_parse.push(compiler.want(&example.tree, start, roots));
        }
        circuits.push(compiler.circuit);
        Ok(())
    })?;
    Ok((circuits, is_parse))
}

fn descend(draft: &Draft<'_>, examples: &[Example], search: &mut Search<'_>) -> Result<(), Error> {
    let rules = draft
        .program
        .clauses
        .iter()
        .filter(|(id, it)| it.is_rule && draft.weights[id].is_positive());
    search.keep_free(&rules.clone().filter_map(|(_, rule)| rule.number).collect());
    let places =
        rules.filter_map(|(&id, rule)| Some((id, search.place(rule.number?)? as u32))).collect();
    // On several workers, chance decides the order of a forest, and so how its sums are rounded.
    let (threads, options) = (draft.options.threads(), draft.options.clone().workers(1));
    let mut alone = draft.clone();
    alone.options = &options;
    let (mut circuits, mut is_parse, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
    map_in_order(
        threads,
        examples.chunks(SENTENCES),
        |it| compile(&alone, it, &places),
        |compiled| {
            outcome =
                compiled.map(|(more, flags)| (circuits.extend(more), is_parse.extend(flags)).0);
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        },
    );
    outcome?;
    let missed = examples.iter().zip(&is_parse).filter(|(_, is_parse)| !**is_parse);
    search.fit.underivable = missed
        .map(|(Example { tree, source, .. }, _)| {
            let (file, line) = source.file_and_line(tree.span);
            format!("the tree at {file}:{line}")
        })
        .collect();

    let (start, count) = (search.start.clone(), examples.len() - search.fit.underivable.len());
    if count == 0 {
        let error =
            examples[0].source.error(examples[0].tree.span, "no tree is a parse of its sentence");
        return Err(error.with_hint("`gradus parse` shows the trees of this one's words").into());
    }
    let prior = search.prior(PRIOR * (start.len() as f64 / MANY_RULES).min(1.0));
    search.descend(&prior, |logarithms| {
        let moves = logarithms.iter().zip(&start).map(|(now, start)| (now + start.cost()).exp());
        let moves: Vec<f64> = moves.chain([1.0]).collect();
        let (mut sum, mut slopes) = (0.0, vec![0.0; start.len()]);
        map_in_order(
            threads,
            circuits.iter(),
            |it| it.loss(&moves),
            |(loss, own)| {
                sum += loss;
                slopes.iter_mut().zip(own).for_each(|(slope, own)| *slope += own);
                ControlFlow::Continue(())
            },
        );
        (Loss { sum, count }, slopes)
    })?;
    if search.fit.before.is_finite() { Ok(()) } else { Err(endless(&examples[0]).into()) }
}

pub(super) fn fit(
    mut draft: Draft<'_>,
    files: &[Origin],
    mut search: Search<'_>,
    inputs: &[PathBuf],
) -> Result<Fit, Error> {
    let mut examples = read(&mut draft, files)?;
    grammar::admit_shares(&draft.program)?;
    search.settings.out.iter().try_for_each(|file| outcome::stage(file, inputs, None).map(drop))?;
    let mut held = Vec::new();
    if let Some(share) = search.settings.holdout {
        search.rng.shuffle(&mut examples);
        held =
            examples.split_off(examples.len() - (share * examples.len() as f64).round() as usize);
        if held.is_empty() || examples.is_empty() {
            return Err(Error::invalid(format!(
                "there are too few trees to hold out {share} of them"
            )));
        }
    }
    let outcome = descend(&draft, &examples, &mut search);
    super::conclude(
        draft,
        search,
        outcome,
        inputs,
        (!held.is_empty()).then_some(|draft: Draft<'_>| score_by(draft, &held)),
    )
}
