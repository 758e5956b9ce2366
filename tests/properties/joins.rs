//! Every kind of join gives the reference's model, and is reached.

use std::collections::BTreeMap;

use crate::generate::Generator;
use crate::seeds::{Choose, for_each_seed};
use crate::trial::{Trial, WORKERS, read};
use crate::{goals, proofs};

/// How a printed plan marks each kind.
const KINDS: [&str; 5] = ["(multiway)", "(by range)", "(broadcast)", "$semijoin", "by window"];

#[test]
fn cycles_ranges_semijoins_and_windows_give_the_minimal_model_and_its_proofs() {
    let (mut seeds, mut reached) = (0, BTreeMap::from(KINDS.map(|kind| (kind, 0))));
    for_each_seed(100, |rng| {
        let (generator, tree) = Generator::with_shapes(rng);
        let Some(mut trial) = Trial::of(generator, tree) else { return };
        let (program, options) = read(&trial.tree, 1);
        let plan = program.plan(&options).unwrap();
        reached.iter_mut().for_each(|(kind, count)| *count += usize::from(plan.contains(kind)));
        seeds += 1;
        for _ in 0..2 {
            let workers = trial.generator.rng.pick(&WORKERS);
            trial.assert_run_agrees(workers);
            goals::ask(&mut trial);
            proofs::prove(&mut trial);
            (0..4).for_each(|_| trial.update());
        }
    });
    println!("{seeds} programs: {reached:?}");
    assert!(seeds < 50 || reached.values().all(|&count| count * 10 >= seeds));
}
