//! Feature grammars give the reference's parses, counts, totals and sentences, also after updates.

mod random;
mod reference;

use fastrand::Rng;
use gradus::{Generated, Model, Options, Parse, Parses, Parsing, Update};

use crate::reference::chart::random_weight;

use crate::reference::chart::open_as;
use crate::reference::close;
use crate::seeds::{Choose, Transcript, for_each_seed};
use crate::trial::WORKERS;

pub use random::Grammar;
use random::WORDS;
use reference::Reference;

const BEST: usize = 6;
const LONGEST: usize = 3;

fn all_sentences() -> Vec<Vec<&'static str>> {
    let spell = |length: usize, bits: usize| (0..length).map(|at| WORDS[bits >> at & 1]).collect();
    (0..=LONGEST).flat_map(|length| (0..1 << length).map(move |bits| spell(length, bits))).collect()
}

fn shape(parse: &Parse) -> String {
    let mut bare = parse.clone();
    bare.constituents.iter_mut().for_each(|node| node.label = node.symbol.clone());
    bare.to_string()
}

fn parsing(grammar: &Grammar) -> Parsing {
    let parsing = Parsing::new().top(BEST).count();
    if grammar.is_product { parsing.total() } else { parsing }
}

/// Returns the number of parses that were compared.
fn assert_parses(found: &Parses, words: &[&'static str], reference: &mut Reference<'_>) -> usize {
    let Some(trees) = reference.parses(words) else { return 0 };
    assert_eq!(found.count.as_ref().unwrap().as_u64(), Some(trees.len() as u64), "{words:?}");
    assert_eq!(found.parses.len(), trees.len().min(BEST), "{words:?}");
    let sum: f64 = trees.iter().map(|tree| tree.degree).sum();
    assert!(found.total.is_none_or(|total| close(total.get(), sum)), "{found:?} is not {sum}");
    for (parse, tree) in found.parses.iter().zip(&trees) {
        assert!(close(parse.degree, tree.degree), "{parse} should have {}", tree.degree);
        assert!(
            trees.iter().any(|it| close(it.degree, parse.degree) && it.shape == shape(parse)),
            "{parse}"
        );
        assert!(found.total.is_none() || close(parse.share.unwrap(), parse.degree / sum));
    }
    trees.len()
}

/// `short` has each sentence up to some length, with its degree.
pub fn assert_generated(
    model: &Model,
    found: &[Generated],
    count: usize,
    short: &[(Vec<&str>, f64)],
) {
    let precedes =
        |a: (f64, usize), b: (f64, usize)| if close(a.0, b.0) { a.1 < b.1 } else { a.0 > b.0 };
    let key = |it: &Generated| (it.degree, it.words.len());
    for (at, sentence) in found.iter().enumerate() {
        let parsed =
            model.parse_sentences_with(&[&sentence.words.join(" ")], &Parsing::new()).unwrap();
        assert!(
            close(parsed[0].parses[0].degree, sentence.degree),
            "{sentence:?} parses as {parsed:?}"
        );
        let is_in_place =
            |it: &Generated| it.words != sentence.words && !precedes(key(sentence), key(it));
        assert!(found[..at].iter().all(is_in_place), "{found:?}");
    }
    for (words, degree) in short.iter().filter(|(_, degree)| *degree > 0.0) {
        // Rounding may choose between sentences whose degrees differ only by it.
        let is_tied = |last: &Generated| close(*degree, last.degree) && *degree != last.degree;
        let is_due = found
            .get(count - 1)
            .is_none_or(|last| precedes((*degree, words.len()), key(last)) && !is_tied(last));
        assert!(
            !is_due || found.iter().any(|it| it.words == *words),
            "{words:?} at {degree} is not in {found:?}"
        );
    }
}

fn edit(grammar: &mut Grammar, dropped: &mut Vec<usize>, rng: &mut Rng, update: Update) -> Update {
    let at = rng.usize(..grammar.rules.len());
    if dropped.contains(&at) || rng.percent(45) {
        let (left, is_lexical) = (rng.usize(..3), rng.percent(40));
        grammar.rules.push(grammar.rule(rng, left, is_lexical, 35));
        update.add(&grammar.rules[grammar.rules.len() - 1].text(false))
    } else if rng.percent(30) {
        grammar.rules[at].weight = 0.0;
        dropped.push(at);
        update.drop_clause(&(at + 1).to_string())
    } else {
        grammar.rules[at].weight = if rng.percent(15) { 0.0 } else { random_weight(rng) };
        update.weight(&(at + 1).to_string(), grammar.rules[at].weight)
    }
}

#[test]
fn feature_grammars_agree_with_the_reference() {
    let (mut seeds, mut ambiguous) = (0, 0);
    for_each_seed(20, |mut rng| {
        let (mut grammar, mut transcript) = (Grammar::random(&mut rng), Transcript::default());
        transcript.note(grammar.text());
        let program =
            open_as(&grammar.text(), if grammar.is_fcfg { "fcfg" } else { "qdl" }).unwrap();
        assert_eq!(program.warnings(), []);
        let options = Options::new().workers(rng.pick(&WORKERS));
        let mut sentences = all_sentences();
        sentences.push((0..LONGEST + 1).map(|_| rng.pick(&WORDS)).collect());
        let texts: Vec<String> = sentences.iter().map(|words| words.join(" ")).collect();
        let texts: Vec<&str> = texts.iter().map(String::as_str).collect();

        let mut reference = Reference::new(&grammar);
        let all = program.parse_sentences_with(&texts, &parsing(&grammar), &options).unwrap();
        for (found, words) in all.iter().zip(&sentences) {
            ambiguous += usize::from(assert_parses(found, words, &mut reference) > 1);
        }
        let (mut model, mut dropped) = (Model::load(&program, &options).unwrap(), Vec::new());
        let mut live: Vec<usize> = Vec::new();
        for turn in 0..6 {
            let mut update = Update::new();
            for _ in 0..rng.usize(1..4) {
                update = edit(&mut grammar, &mut dropped, &mut rng, update);
                let at = rng.usize(..texts.len());
                update = match live.iter().position(|&it| it == at) {
                    Some(place) => update.drop_sentence(texts[live.remove(place)]),
                    None => {
                        live.push(at);
                        update.sentence(texts[at])
                    }
                };
            }
            transcript.note(format!("{update:?}"));
            model.update(&update).unwrap();
            assert_eq!(model.sentences(), live.iter().map(|&at| texts[at]).collect::<Vec<_>>());
            let mut reference = Reference::new(&grammar);
            for &at in &live {
                let found = model.parses_with(texts[at], &parsing(&grammar)).unwrap();
                assert_parses(&found, &sentences[at], &mut reference);
            }
            if turn % 3 == 2 {
                let short = sentences.iter().filter_map(|words| {
                    Some((words.clone(), reference.parses(words)?.first()?.degree))
                });
                let short: Vec<_> = short.collect();
                assert_generated(&model, &model.generate(None, BEST).unwrap(), BEST, &short);
            }
        }
        seeds += 1;
    });
    assert!(seeds < 20 || ambiguous > seeds);
}
