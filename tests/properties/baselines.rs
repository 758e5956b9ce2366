//! After any updates, a live model still knows every degree that it had at its baseline.

use gradus::{Model, Options, Program, Tuple, Update, Value};

use crate::datum::Datum;
use crate::seeds::{Choose, for_each_seed};
use crate::spelling::{relation_name, relation_number};
use crate::tree::Degrees;
use crate::trial::Trial;

/// The degrees now, and those at the baseline.
fn degrees(model: &Model) -> [Degrees; 2] {
    let [mut now, mut then] = [Degrees::new(), Degrees::new()];
    for relation in model.relations() {
        let atom = |tuple: &Tuple<'_>| {
            (relation_number(relation.name()), tuple.values().map(|it| Datum::of(&it)).collect())
        };
        for (tuple, old) in relation.against_baseline() {
            now.insert(atom(&tuple), tuple.degree());
            then.extend((old.get() > 0.0).then(|| (atom(&tuple), old.get())));
        }
        for tuple in relation.gone() {
            assert_eq!(then.insert(atom(&tuple), tuple.degree()), None);
        }
    }
    [now, then]
}

#[test]
fn the_baseline_outlasts_updates_that_succeed_and_that_fail() {
    for_each_seed(60, |rng| {
        let Some(mut trial) = Trial::start(rng) else { return };
        let mut expected = Degrees::new();
        for turn in 0..10 {
            if turn == 0 || trial.generator.rng.percent(15) {
                trial.models.iter_mut().for_each(Model::set_baseline);
                [expected, _] = degrees(&trial.models[0]);
            }
            trial.update();
            let outputs = trial.tree.outputs();
            for model in &trial.models {
                let ([now, then], changes) = (degrees(model), model.since_baseline());
                assert_eq!(then, expected);
                for ((relation, tuple), &degree) in &expected {
                    let tuple: Vec<_> = tuple.iter().map(Datum::to_value).collect();
                    assert_eq!(
                        model.baseline(&relation_name(*relation), &tuple).unwrap().get(),
                        degree
                    );
                }
                let count = |a: &Degrees, b: &Degrees, test: fn(f64, Option<&f64>) -> bool| {
                    a.iter()
                        .filter(|(atom, it)| outputs.contains(&atom.0) && test(**it, b.get(atom)))
                        .count()
                };
                let (exceeds, is_alone) = (
                    |a, b: Option<&f64>| b.is_some_and(|b| a > *b),
                    |_, b: Option<&f64>| b.is_none(),
                );
                assert_eq!(
                    [changes.raised, changes.lowered],
                    [count(&now, &then, exceeds), count(&then, &now, exceeds)]
                );
                assert_eq!(
                    [changes.appeared, changes.gone],
                    [count(&now, &then, is_alone), count(&then, &now, is_alone)]
                );
            }
        }
    });
}

#[test]
fn a_value_that_only_the_baseline_has_is_not_swept() {
    let program = Program::parse("0.5 :: name(first).").unwrap();
    let mut model = Model::load(&program, &Options::new()).unwrap();
    model.set_baseline();
    let mut last = "first".to_owned();
    for next in (0..3000).map(|at| format!("n{at}")) {
        let update = Update::new().withdraw("name", [&*last]).state("name", [&*next], 1.0);
        model.update(&update).unwrap();
        last = next;
    }
    let gone: Vec<Value> =
        model.relation("name").unwrap().gone().flat_map(|it| it.values()).collect();
    assert_eq!(gone, ["first".into()]);
    assert!(model.stats().values < 2000);
}
