//! The best parses are the chart parser's, at first and after each change of weight.

use std::collections::{BTreeMap, BTreeSet};

use gradus::{Constituent, Model, Options, Parse, Parsing, Program, Update};

use crate::features::assert_generated;
use crate::reference::chart::{BEST, Format, Grammar, Symbol, open_as, random_weight};
use crate::reference::close;
use crate::seeds::{Choose, Transcript, for_each_seed};
use crate::trial::WORKERS;

pub fn open(text: &str, format: Format) -> Result<Program, gradus::Error> {
    open_as(
        text,
        match format {
            Format::Qdl => "qdl",
            Format::Gr => "gr",
            Format::Pcfg => "pcfg",
        },
    )
}

/// The degree that the rules give the subtree with which `nodes` starts.
fn recompute(grammar: &Grammar, nodes: &[Constituent]) -> f64 {
    let root = &nodes[0];
    if root.is_word {
        return 1.0;
    }
    let below = (1..nodes.len()).take_while(|&at| nodes[at].depth > root.depth);
    let children: Vec<usize> = below.filter(|&at| nodes[at].depth == root.depth + 1).collect();
    let rule = grammar.rules.iter().find(|rule| {
        let labels = children.iter().map(|&at| nodes[at].label.clone());
        Symbol::Category(rule.left).name() == root.label
            && rule.right.iter().map(|symbol| symbol.name()).eq(labels)
    });
    let degrees = children.iter().map(|&at| recompute(grammar, &nodes[at..]));
    let degree = rule.unwrap().weight * degrees.fold(1.0, |a, b| grammar.combine(a, b));
    assert!(close(degree, root.degree), "{root:?} should have {degree}");
    degree
}

fn assert_parses(grammar: &Grammar, sentence: &str, parses: &[Parse], expected: &[f64]) {
    let degrees: Vec<f64> = parses.iter().map(|parse| parse.degree).collect();
    assert!(
        degrees.len() == expected.len() && degrees.iter().zip(expected).all(|(&a, &b)| close(a, b)),
        "the parses of `{sentence}` have {degrees:?}, not {expected:?}",
    );
    assert_eq!(parses.iter().map(Parse::to_string).collect::<BTreeSet<_>>().len(), parses.len());
    for parse in parses {
        let words = parse.constituents.iter().filter(|node| node.is_word).map(|node| &node.label);
        assert!(words.eq(sentence.split_whitespace()), "{parse} is not `{sentence}`");
        assert_eq!(parse.constituents[0].label, "n0");
        assert!(close(recompute(grammar, &parse.constituents), parse.degree));
    }
}

/// A live model, and the best parse of each sentence that it last reported.
struct Live {
    model: Model,
    reported: BTreeMap<String, Option<Parse>>,
}

impl Live {
    fn update(
        &mut self,
        update: &Update,
        grammar: &Grammar,
        expected: &BTreeMap<String, Vec<f64>>,
    ) {
        let summary = |parse: &Option<Parse>| parse.as_ref().map(|p| (p.degree, p.to_string()));
        for change in self.model.update(update).unwrap().parses {
            let before = self.reported.insert(change.sentence, change.new.clone());
            assert!(before.is_none() || summary(&change.old) != summary(&change.new));
            assert_eq!(summary(&before.flatten()), summary(&change.old));
        }
        for (sentence, expected) in expected {
            let parses = self.model.parses(sentence, BEST).unwrap().parses;
            assert_parses(grammar, sentence, &parses, expected);
            assert_eq!(summary(&self.reported[sentence]), summary(&parses.into_iter().next()));
        }
    }
}

#[test]
fn the_best_parses_are_those_of_a_chart_parser() {
    for_each_seed(30, |mut rng| {
        let (mut grammar, mut transcript) = (Grammar::random(&mut rng), Transcript::default());
        let sentences = [(); 4].map(|()| grammar.sentence(&mut rng).join(" "));
        let sentences = sentences.each_ref().map(String::as_str);
        transcript.note(format!("{}{sentences:?}", grammar.text()));
        let program = open(&grammar.text(), grammar.format).unwrap();
        let chart = |grammar: &Grammar, sentence: &str| {
            grammar.parse(&sentence.split_whitespace().collect::<Vec<&str>>())
        };
        let expected = sentences.map(|sentence| chart(&grammar, sentence));
        let mut models = Vec::new();
        for options in WORKERS.map(|workers| Options::new().workers(workers)) {
            let count = rng.pick(&[1, BEST]);
            let all = program.parse_sentences(&sentences, count, &options).unwrap();
            for ((found, sentence), expected) in all.iter().zip(sentences).zip(&expected) {
                assert_parses(
                    &grammar,
                    sentence,
                    &found.parses,
                    &expected[..count.min(expected.len())],
                );
            }
            let model = Model::load(&program, &options).unwrap();
            models.push(Live { model, reported: BTreeMap::new() });
        }
        for turn in 0..7 {
            let (at, is_off) = (rng.usize(..grammar.rules.len()), rng.percent(20));
            grammar.rules[at].weight = if is_off { 0.0 } else { random_weight(&mut rng) };
            let update = Update::new()
                .weight(&(at + 1).to_string(), grammar.rules[at].weight)
                .sentence(sentences[turn.min(3)]);
            transcript.note(format!("{update:?}"));
            let added = sentences.iter().take(turn + 1);
            let expected = added.map(|&words| (words.to_owned(), chart(&grammar, words))).collect();
            models.iter_mut().for_each(|live| live.update(&update, &grammar, &expected));
        }
    });
}

#[test]
fn counts_totals_and_sentences_are_those_of_the_chart_even_with_cycles() {
    for_each_seed(30, |mut rng| {
        let (grammar, mut transcript) = (Grammar::random(&mut rng), Transcript::default());
        transcript.note(grammar.text());
        let options = Options::new().workers(rng.pick(&WORKERS));
        let model = Model::load(&open(&grammar.text(), grammar.format).unwrap(), &options).unwrap();
        let parsing =
            if grammar.is_product { Parsing::new().total() } else { Parsing::new() }.count();
        let mut short = Vec::new();
        for _ in 0..4 {
            let mut words = grammar.sentence(&mut rng);
            words.truncate(4);
            transcript.note(format!("{words:?}"));
            let found =
                model.parse_sentences_with(&[&words.join(" ")], &parsing).unwrap().remove(0);
            let ((sum, is_settled), count) = (grammar.sum(&words, |_| 1.0), found.count.unwrap());
            assert_eq!(count.as_u64(), is_settled.then_some(sum as u64), "{count} trees");
            if let Some(total) = found.total {
                let (sum, is_settled) = grammar.sum(&words, |rule| rule.weight);
                assert!(
                    close(total.get(), sum) || (!is_settled && total.get() >= sum),
                    "{total} is not {sum}"
                );
            }
            short.push((words.clone(), grammar.parse(&words).first().copied().unwrap_or(0.0)));
        }
        assert_generated(&model, &model.generate(None, BEST).unwrap(), BEST, &short);
    });
}
