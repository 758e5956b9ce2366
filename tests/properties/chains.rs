//! Each step of the chain is the reference's.

use std::collections::BTreeMap;

use crate::datum::Datum;
use crate::generate::Generator;
use crate::reference::{Reference, Stop, close};
use crate::seeds::{Choose, Transcript, for_each_seed};
use crate::spelling::relation_number;
use crate::trial::{WORKERS, assert_agree, read};

#[test]
fn each_step_applies_every_clause_once() {
    for_each_seed(200, |rng| {
        let mut generator = Generator::new(rng);
        // A rise in the last bit would be a step of its own.
        generator.is_dyadic = true;
        let mut tree = generator.program();
        for clause in tree.clauses.iter_mut().filter(|_| generator.rng.percent(5)) {
            clause.weight = 0.0;
        }
        let mut transcript = Transcript::default();
        transcript.note(tree.to_string());
        let truth = Reference::new(&tree).model();
        for workers in WORKERS {
            let (program, options) = read(&tree, workers);
            let expected = match &truth {
                Ok(truth) => &truth.chain,
                Err(Stop::Undecided) => return,
                Err(Stop::Fault(_)) => return drop(program.chain(None, &options).unwrap_err()),
            };
            let chain = program.chain(None, &options).unwrap();
            let rises = chain.rises.iter().map(|rise| {
                let atom = (relation_number(&rise.relation), Datum::all_of(&rise.tuple));
                ((rise.step, atom), rise.degree)
            });
            let rises: BTreeMap<_, f64> = rises.collect();
            assert_agree(&rises, expected, close, &format!("the chain on {workers} workers"));
            assert_eq!(rises.len(), chain.rises.len());
            assert_eq!(chain.converged, expected.keys().last().map_or(0, |(step, _)| *step));
        }
    });
}
