//! A fit to trees has the loss that `parse` gives their shares, and ends where no one weight helps.

use gradus::{Combination, Examples, Fitting, Options, Parsing, Program};

use crate::grammars::open;
use crate::reference::chart::Grammar;
use crate::seeds::{Choose, Transcript, for_each_seed};

const PRIOR: f64 = 0.05;
const LISTED: usize = 300;

/// The sum of `-ln` of each tree's share; `None` if one is not among its sentence's best.
fn loss(program: &Program, wanted: &[(String, String)], options: &Options) -> Option<f64> {
    let sentences: Vec<&str> = wanted.iter().map(|it| it.0.as_str()).collect();
    let all =
        program.parse_sentences_with(&sentences, &Parsing::new().top(LISTED).total(), options);
    let shares = all.unwrap().into_iter().zip(wanted).map(|(parses, (_, tree))| {
        Some(-parses.parses.iter().find(|it| it.to_string() == *tree)?.share?.ln())
    });
    shares.sum()
}

#[test]
fn the_loss_is_that_of_the_shares_and_no_single_weight_lowers_it() {
    let (mut seeds, mut ambiguous) = (0, 0);
    for_each_seed(25, |mut rng| {
        seeds += 1;
        let (grammar, mut transcript) = (Grammar::random(&mut rng), Transcript::default());
        let program = open(&grammar.text(), grammar.format).unwrap();
        let options = Options::new().combine(Combination::Product).threshold(0.0).workers(1);
        let mut wanted = Vec::new();
        for sentence in [(); 4].map(|()| grammar.sentence(&mut rng).join(" ")) {
            let parsing = Parsing::new().top(3).total();
            let Ok(mut found) = program.parse_sentences_with(&[&sentence], &parsing, &options)
            else {
                return;
            };
            let parses = found.remove(0).parses;
            if !sentence.is_empty() && parses.first().is_some_and(|it| it.share > Some(0.01)) {
                wanted.push((sentence, rng.pick(&parses).to_string()));
            }
        }
        if wanted.is_empty() {
            return;
        }
        let Some(before) = loss(&program, &wanted, &options).filter(|&it| it > 1e-3) else {
            return;
        };
        let trees: String = wanted.iter().map(|it| format!("{}\n", it.1)).collect();
        transcript.note(format!("{}{trees}", grammar.text()));
        let (examples, fitting) =
            (Examples::new().tree_bytes("trees", trees.as_bytes()), Fitting::new().prior(PRIOR));
        let fit = program.fit(&examples, &fitting, &options).unwrap();
        assert_eq!(program.fit(&examples, &fitting, &options.clone().workers(3)).unwrap(), fit);
        let objective = |weights: &[f64]| {
            let pairs = fit.weights.iter().zip(weights);
            let options = pairs
                .clone()
                .fold(options.clone(), |all, (it, &weight)| all.weight(&it.clause, weight));
            let pull: f64 = pairs.map(|(it, weight)| (weight / it.before.get()).ln().powi(2)).sum();
            Some((loss(&program, &wanted, &options)?, PRIOR * pull))
        };
        let weights: Vec<f64> = fit.weights.iter().map(|it| it.after.get()).collect();
        let Some((after, pull)) = objective(&weights) else { return };
        for (reported, sum) in [(fit.before, before), (fit.after, after)] {
            assert!((reported * wanted.len() as f64 - sum).abs() < 1e-4, "{reported} of {sum}");
        }
        for (at, by) in (0..weights.len()).zip([0.9, 1.1].into_iter().cycle()) {
            let mut moved = weights.clone();
            moved[at] = (moved[at] * by).min(1.0);
            let other = objective(&moved).map_or(f64::INFINITY, |it| it.0 + it.1);
            assert!(other > after + pull - 1e-3, "rule {} times {by} is better", at + 1);
        }
        ambiguous += 1;
    });
    assert!(seeds < 25 || ambiguous >= seeds / 5, "{ambiguous} of {seeds} were ambiguous");
}
