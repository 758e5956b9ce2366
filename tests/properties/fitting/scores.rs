//! Scores are what their definitions give for the reference's model.

use gradus::{Assessment, Outcome, Score};

use crate::datum::Datum;
use crate::seeds::{Choose, for_each_seed};
use crate::spelling::relation_number;
use crate::tree::{Degrees, Ground};
use crate::trial::{Trial, WORKERS, read};

use super::examples;

/// 1 if `a` is the greater, and a half if they tie.
fn wins(a: f64, b: f64) -> f64 {
    if format!("{a:.11e}") == format!("{b:.11e}") { 0.5 } else { f64::from(a > b) }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

fn by_degrees(truth: &Degrees, wanted: &Degrees) -> Vec<Option<f64>> {
    let pairs: Vec<(f64, f64)> =
        wanted.iter().map(|(atom, &it)| (it, truth.get(atom).copied().unwrap_or(0.0))).collect();
    let is_true = |degree: f64| degree >= 0.5 - 1e-13;
    let class =
        |wanted: bool| pairs.iter().filter(move |it| is_true(it.0) == wanted).map(|it| it.1);
    let duels: Vec<f64> = class(true).flat_map(|a| class(false).map(move |b| wins(a, b))).collect();
    let errors: Vec<f64> = pairs.iter().map(|(a, b)| (a - b) * (a - b)).collect();
    let claimed = pairs.iter().filter(|it| is_true(it.1));
    let precision = mean(&claimed.map(|it| f64::from(is_true(it.0))).collect::<Vec<f64>>());
    let recall = mean(&class(true).map(|it| f64::from(is_true(it))).collect::<Vec<f64>>());
    let f1 = if recall > 0.0 { 2.0 * precision * recall / (precision + recall) } else { 0.0 };
    let auc = (!duels.is_empty()).then(|| mean(&duels));
    vec![Some(mean(&errors)), auc, Some(precision), Some(recall), Some(f1)]
}

fn by_ranks(
    truth: &Degrees,
    wanted: &Degrees,
    known: &Degrees,
    columns: &[usize],
) -> Vec<Option<f64>> {
    let is_passed = |atom: &Ground| known.contains_key(atom) || wanted.get(atom) > Some(&0.0);
    let mut ranks = Vec::new();
    for (example, _) in wanted.iter().filter(|(_, degree)| **degree > 0.0) {
        for &column in columns {
            let is_rival = |atom: &Ground| {
                let agrees = |at: usize| at == column || atom.1[at] == example.1[at];
                atom.0 == example.0 && (0..atom.1.len()).all(agrees) && !is_passed(atom)
            };
            let rivals = truth.iter().filter(|(atom, _)| is_rival(atom));
            ranks.push(truth.get(example).map_or(f64::INFINITY, |&own| {
                1.0 + rivals.map(|(_, &rival)| wins(rival, own)).sum::<f64>()
            }));
        }
    }
    let over =
        |of: &dyn Fn(f64) -> f64| Some(mean(&ranks.iter().map(|&it| of(it)).collect::<Vec<f64>>()));
    let hits = [1.0, 3.0, 10.0].map(|most| over(&|rank| f64::from(rank <= most)));
    [over(&f64::recip)].into_iter().chain(hits).collect()
}

#[track_caller]
fn assert_measures(found: Score, expected: &[Option<f64>]) {
    let agrees = |((_, a), b): ((&str, Option<f64>), &Option<f64>)| {
        a.zip(*b).map_or(a == *b, |(a, b)| (a - b).abs() < 1e-9)
    };
    assert!(found.measures().into_iter().zip(expected).all(agrees), "{found:?}, not {expected:?}");
}

/// The sample must be of all the examples.
fn assert_outcomes(
    Assessment { score, worst, sample, .. }: &Assessment,
    truth: &Degrees,
    columns: usize,
) {
    assert_eq!(sample.len(), score.examples());
    for it in sample {
        let degree = truth.get(&(relation_number(&it.relation), Datum::all_of(&it.tuple)));
        assert!((it.derived.get() - degree.unwrap_or(&0.0)).abs() < 1e-9, "{it:?}");
    }
    let miss = |it: &Outcome| match score {
        Score::Ranks { .. } => 1.0 - it.rank.map_or(0.0, f64::recip),
        _ => (it.wanted.get() - it.derived.get()).powi(2),
    };
    let mut misses: Vec<f64> = sample.iter().map(miss).collect();
    match *score {
        Score::Degrees { mse, .. } => assert!((mean(&misses) - mse).abs() < 1e-9),
        Score::Ranks { mrr, .. } if columns == 1 => {
            assert!((1.0 - mean(&misses) - mrr).abs() < 1e-9)
        }
        _ => {}
    }
    misses.sort_by(|a, b| b.total_cmp(a));
    for (at, expected) in misses.iter().take(3).enumerate() {
        assert!((worst.get(at).map_or(0.0, miss) - expected).abs() < 1e-9, "{worst:?}");
    }
}

#[test]
fn programs_and_live_models_score_as_defined() {
    for_each_seed(60, |rng| {
        Trial::between_updates(rng, |Trial { generator, tree, truth, models, .. }| {
            let (rng, truth) = (&mut generator.rng, &truth.degrees);
            let derived: Vec<&Ground> =
                truth.keys().filter(|it| !tree.facts.contains_key(it)).collect();
            let Some(&(relation, first)) = rng.choice(&derived).map(|it| (it.0, &it.1)).as_ref()
            else {
                return;
            };
            let own: Vec<Ground> = truth.keys().filter(|it| it.0 == relation).cloned().collect();
            let mut wanted = Degrees::from([((relation, first.clone()), 1.0)]);
            for _ in 0..6 {
                // A mixture of two tuples is often absent.
                let (mut atom, other) = (rng.pick(&own), rng.pick(&own));
                atom.1.iter_mut().zip(other.1).take(rng.usize(..2)).for_each(|(own, it)| *own = it);
                wanted.entry(atom).or_insert(rng.pick(&[0.0, 0.3, 1.0]));
            }
            let known = Degrees::from([(rng.pick(&own), 1.0)]);
            let columns = rng.choose_multiple(0..first.len(), 2);
            let ranked = examples(&wanted).known(examples(&known));
            let mut closed: Degrees = own.into_iter().map(|atom| (atom, 0.0)).collect();
            closed.extend(wanted.clone());
            let mut cases = vec![
                (examples(&wanted), by_degrees(truth, &wanted)),
                (examples(&wanted).closed(), by_degrees(truth, &closed)),
            ];
            cases.extend((!columns.is_empty()).then(|| {
                let ranked = columns.iter().fold(ranked, |all, at| all.rank(&(at + 1).to_string()));
                (ranked, by_ranks(truth, &wanted, &known, &columns))
            }));
            for (examples, expected) in cases {
                let (program, options) = read(tree, rng.pick(&WORKERS));
                assert_measures(program.score(&examples, &options).unwrap(), &expected);
                for model in models.iter() {
                    assert_measures(model.score(&examples).unwrap(), &expected);
                    let assessment = model.assess(&examples, 3, usize::MAX).unwrap();
                    assert_measures(assessment.score, &expected);
                    assert_outcomes(&assessment, truth, columns.len());
                }
            }
        });
    });
}
