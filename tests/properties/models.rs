//! The model is the reference's, on loading and after every update.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::generate::Generator;
use crate::reference::{Reference, Stop};
use crate::seeds::{Choose, for_each_seed};
use crate::trial::{Trial, WORKERS};

#[test]
fn runs_loads_and_updates_give_the_minimal_model() {
    let mut history = Vec::new();
    for_each_seed(150, |rng| {
        let Some(mut trial) = Trial::start(rng) else { return };
        WORKERS.into_iter().for_each(|workers| trial.assert_run_agrees(workers));
        (0..8).for_each(|_| trial.update());
        let workers = trial.generator.rng.pick(&WORKERS);
        trial.assert_run_agrees(workers);
        history.extend(trial.history.iter().map(|changes| (changes.effort, changes.lowered)));
    });
    if history.len() > 1000 {
        let share = |test: fn(usize, usize, usize) -> bool| {
            100 * history
                .iter()
                .filter(|(effort, lowered)| test(effort.retracted, effort.cleared, *lowered))
                .count()
                / history.len()
        };
        let retracted = share(|retracted, cleared, _| retracted > 0 && cleared == 0);
        let rederived =
            share(|retracted, cleared, lowered| retracted > 0 && cleared == 0 && lowered > 0);
        let cleared = share(|_, cleared, _| cleared > 0);
        println!(
            "of the updates, {retracted}% retract, {rederived}% rederive and {cleared}% clear"
        );
        assert!(retracted >= 15 && rederived >= 5 && cleared >= 15);
    }
}

/// The cheapest of these properties for each program, and so the one for long runs.
#[test]
fn one_model_of_any_kind_follows_its_updates() {
    let (mut programs, mut updates) = (0, 0);
    for_each_seed(100, |mut rng| {
        let workers = rng.pick(&[1, 1, 2, 2, 2, 3]);
        let (generator, tree) = match rng.u32(..5) {
            0 => Generator::with_shapes(rng),
            1 => Generator::with_linear_recursion(rng),
            _ => {
                let mut generator = Generator::new(rng);
                let tree = generator.program();
                (generator, tree)
            }
        };
        let Some(mut trial) = Trial::on(generator, tree, &[workers]) else { return };
        (0..3).for_each(|_| trial.update());
        (programs, updates) = (programs + 1, updates + trial.history.len());
    });
    println!("{programs} programs were decided, and {updates} updates applied");
    assert!(programs < 50 || updates > 2 * programs);
}

const CONSTRUCTS: &str = "aggregate in recursion, all_different, arithmetic, atom of the same level, \
    avg, comparison, constant, count, definition, degree, enumeration, expression as join key, \
    expression in the head, guarded division, in as a test, linear constraint, long body, \
    lukasiewicz, max, mean, mean with shares, min, min of atoms, negation, negation in recursion, \
    negated brackets, negated comparison, chain of comparisons, \
    nested aggregate, no arguments, non-linear recursion, not in, outer variable in a comparison, \
    product, real arithmetic, recursion, recursion at factor 1, repeated variable, sum, \
    merged by assignment, merged by clause, top, pattern, list or term built, member of a list, \
    text function, text test, threshold, variable factor, wide head, wildcard";

#[test]
fn generated_programs_derive_atoms_through_every_construct() {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    let mut count = |what, holds: bool| *counts.entry(what).or_default() += usize::from(holds);
    for seed in 0..1500 {
        let tree = Generator::new(Rng::with_seed(seed)).program();
        let truth = Reference::new(&tree).model();
        count("undecided", matches!(truth, Err(Stop::Undecided)));
        count("faulty", matches!(truth, Err(Stop::Fault(_))));
        let Ok(truth) = truth else { continue };
        count("derives", truth.degrees.keys().any(|atom| !tree.facts.contains_key(atom)));
        count("hundreds of tuples", truth.degrees.len() >= 300);
        for clause in &tree.clauses {
            let instances = Reference::new(&tree).instances(clause, &truth.degrees).unwrap();
            let fires = instances.iter().any(|instance| instance.degree > 0.0);
            count("clauses", true);
            count("clauses that fire", fires);
            clause.constructs.iter().for_each(|construct| count(construct, fires));
        }
    }
    println!("{counts:#?}");
    assert!(counts["derives"] > 1050 && counts["undecided"] < 75);
    assert!(counts["faulty"] > 30 && counts["hundreds of tuples"] > 20);
    assert!(counts["clauses that fire"] > counts["clauses"] / 2);
    for construct in CONSTRUCTS.split(", ") {
        assert!(counts[construct] >= 20, "{construct} seldom fires");
    }
}
