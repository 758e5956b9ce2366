//! What a fit says of its weights is true of the reference's model with them.

use fastrand::Rng;
use gradus::{Examples, Fit, Fitting};

use crate::reference::Reference;
use crate::seeds::for_each_seed;
use crate::spelling::{ground, relation_name};
use crate::tree::{Degrees, Tree};
use crate::trial::{Trial, read};

/// The output tuples of a program with other weights.
fn outputs(tree: &Tree, weights: impl IntoIterator<Item = f64>) -> Option<Degrees> {
    let mut tree = tree.clone();
    tree.clauses.iter_mut().zip(weights).for_each(|(clause, weight)| clause.weight = weight);
    let mut degrees = Reference::new(&tree).model().ok()?.degrees;
    // A degree that has become a value would have to be met to the last bit.
    let is_exact = |number: f64| (number * 64.0).fract() == 0.0;
    degrees.retain(|atom, _| tree.outputs().contains(&atom.0));
    degrees
        .keys()
        .all(|atom| atom.1.iter().flat_map(|it| it.as_number()).all(is_exact))
        .then_some(degrees)
}

fn proposed(fit: &Fit) -> Vec<f64> {
    fit.weights.iter().map(|weight| weight.after.get()).collect()
}

/// The mean squared error over the relations that have examples.
fn error(found: &Degrees, wanted: &Degrees) -> f64 {
    let unwanted = found.keys().filter(|it| !wanted.contains_key(it));
    let all = wanted.keys().chain(unwanted.filter(|it| wanted.keys().any(|own| own.0 == it.0)));
    let degree = |degrees: &Degrees, atom| degrees.get(atom).copied().unwrap_or(0.0);
    let errors: Vec<f64> = all.map(|it| (degree(found, it) - degree(wanted, it)).powi(2)).collect();
    errors.iter().sum::<f64>() / errors.len() as f64
}

/// A program, and as closed examples its outputs under weights that `draw` gives.
fn planted(rng: Rng, draw: fn(&mut Rng) -> f64) -> Option<(Trial, Degrees, Examples)> {
    let mut trial = Trial::start(rng)?;
    let weights: Vec<f64> =
        trial.tree.clauses.iter().map(|_| draw(&mut trial.generator.rng)).collect();
    trial.transcript.note(format!("planted {weights:?}"));
    let wanted = outputs(&trial.tree, weights).filter(|wanted| !wanted.is_empty())?;
    let examples = super::examples(&wanted).closed();
    Some((trial, wanted, examples))
}

#[test]
fn a_fit_has_the_loss_that_it_reports_and_mostly_meets_planted_degrees() {
    let mut outcomes = Vec::new();
    for_each_seed(40, |rng| {
        let Some((trial, wanted, examples)) = planted(rng, |rng| 0.3 + 0.7 * rng.f64()) else {
            return;
        };
        let (program, options) = read(&trial.tree, 2);
        let fit = program.fit(&examples, &Fitting::new(), &options).unwrap();
        assert_eq!(program.fit(&examples, &Fitting::new(), &options.workers(3)).unwrap(), fit);
        assert_eq!(fit.underivable, [""; 0]);
        let live = trial.models[1].fit(&examples, &Fitting::new()).unwrap();
        assert!((live.before - fit.before).abs() < 1e-12);
        for fit in [&fit, &live] {
            let Some(found) = outputs(&trial.tree, proposed(fit)) else { continue };
            assert!((error(&found, &wanted) - fit.after).abs() < 1e-9, "{fit:?}");
        }
        outcomes.push(fit.after < 1e-8);
    });
    let met = outcomes.iter().filter(|is_met| **is_met).count();
    println!("{met} of {} are met", outcomes.len());
    assert!(outcomes.len() < 20 || 10 * met >= 8 * outcomes.len());
}

#[test]
fn a_planted_selection_is_found_and_has_no_clause_to_spare() {
    for_each_seed(100, |rng| {
        let Some((mut trial, wanted, examples)) = planted(rng, |rng| f64::from(rng.bool())) else {
            return;
        };
        let fitting = Fitting::new().select().seed(trial.generator.rng.u64(..));
        let fit = trial.models[2].fit(&examples, &fitting).unwrap();
        let weights = proposed(&fit);
        assert!(
            fit.solved == Some(true) && weights.iter().all(|it| [0.0, 1.0].contains(it)),
            "{fit:?}"
        );
        let meets = |weights: &[f64]| {
            outputs(&trial.tree, weights.to_vec()).map(|found| error(&found, &wanted) < 1e-26)
        };
        assert_ne!(meets(&weights), Some(false));
        for spared in (0..weights.len()).filter(|&at| weights[at] == 1.0) {
            let fewer: Vec<f64> =
                (0..weights.len()).map(|at| weights[at] * f64::from(at != spared)).collect();
            assert_ne!(meets(&fewer), Some(true), "clause {} could be off", spared + 1);
        }
    });
}

#[test]
fn a_fit_for_ranks_never_raises_its_loss_and_names_a_tuple_that_nothing_derives() {
    for_each_seed(40, |rng| {
        let Some((trial, wanted, _)) = planted(rng, |rng| 0.3 + 0.7 * rng.f64()) else { return };
        let Some(first) = wanted.keys().rfind(|atom| !atom.1.is_empty()) else { return };
        let mut strange = first.clone();
        strange.1[0] = crate::datum::Datum::text("unheard of");
        let examples =
            super::examples(&[(first.clone(), 1.0), (strange.clone(), 1.0)].into()).rank("1");
        let fit = trial.models[0].fit(&examples, &Fitting::new()).unwrap();
        assert!((0.5..=fit.before).contains(&fit.after), "{}: {fit:?}", relation_name(first.0));
        assert!(fit.underivable.iter().all(|atom| *atom == ground(&strange)), "{fit:?}");
    });
}
