//! Every kind of join gives the reference's model, and is reached.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::generate::Generator;
use crate::seeds::{Choose, for_each_seed};
use crate::tree::Tree;
use crate::trial::{Trial, WORKERS, read};
use crate::{goals, proofs};

/// How a printed plan marks each kind.
const KINDS: [&str; 5] = ["(multiway)", "(by range)", "(broadcast)", "$semijoin", "by window"];

/// Tries programs through goals, proofs and updates. A tenth of their plans must have each mark.
fn try_programs(seeds: u64, generate: fn(Rng) -> (Generator, Tree), marks: &[&str]) {
    let mut reached: BTreeMap<&str, usize> = marks.iter().map(|&mark| (mark, 0)).collect();
    let mut programs = 0;
    for_each_seed(seeds, |rng| {
        let (generator, tree) = generate(rng);
        let Some(mut trial) = Trial::of(generator, tree) else { return };
        let (program, options) = read(&trial.tree, 2);
        let plan = program.plan(&options).unwrap();
        reached.iter_mut().for_each(|(mark, count)| *count += usize::from(plan.contains(mark)));
        programs += 1;
        for _ in 0..2 {
            let workers = trial.generator.rng.pick(&WORKERS);
            trial.assert_run_agrees(workers);
            goals::ask(&mut trial);
            proofs::prove(&mut trial);
            (0..4).for_each(|_| trial.update());
        }
    });
    println!("{programs} programs: {reached:?}");
    assert!(programs < 50 || reached.values().all(|&count| count * 10 >= programs));
}

#[test]
fn cycles_ranges_semijoins_and_windows_give_the_minimal_model_and_its_proofs() {
    try_programs(100, Generator::with_shapes, &KINDS);
}

#[test]
fn recursions_that_workers_settle_alone_give_the_minimal_model_and_its_proofs() {
    try_programs(60, Generator::with_linear_recursion, &["(by pivot)", "$fold", "$helper"]);
}
