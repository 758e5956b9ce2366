//! `sensitivity` agrees with the reference's finite differences.

use std::collections::BTreeMap;

use gradus::Sensitivity;

use crate::datum::Datum;
use crate::generate::Generator;
use crate::reference::Reference;
use crate::seeds::{Choose, for_each_seed};
use crate::spelling::{ground, relation_name};
use crate::tree::{Degrees, Ground, Tree};
use crate::trial::{Trial, read};

const STEP: f64 = 1e-6;

enum Leaf {
    Clause(usize),
    Fact(Ground),
}

impl Leaf {
    /// The model once the leaf has moved.
    fn moved(&self, tree: &Tree, by: f64) -> Option<Degrees> {
        let mut tree = tree.clone();
        match self {
            Leaf::Clause(at) => tree.clauses[*at].weight += by,
            Leaf::Fact(atom) => *tree.facts.get_mut(atom)? += by,
        }
        Some(Reference::new(&tree).model().ok()?.degrees)
    }

    fn slope(&self, tree: &Tree, found: &Sensitivity) -> f64 {
        match self {
            Leaf::Clause(at) => {
                let clause = &tree.clauses[*at];
                let name = clause.label.clone().unwrap_or(clause.number.to_string());
                found.clauses.iter().filter(|it| it.clause == name).map(|it| it.slope).sum()
            }
            Leaf::Fact((relation, tuple)) => {
                let own = found.facts.iter().filter(|it| it.relation == relation_name(*relation));
                own.filter(|it| Datum::all_of(&it.tuple) == *tuple).map(|it| it.slope).sum()
            }
        }
    }
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-7 + 1e-4 * a.abs().max(b.abs())
}

#[test]
fn slopes_are_the_finite_differences_where_those_agree_on_both_sides() {
    let (mut counts, mut seeds) = (BTreeMap::<&str, usize>::new(), 0);
    for_each_seed(200, |rng| {
        seeds += 1;
        let mut generator = Generator::new(rng);
        let mut tree = generator.program();
        // With no two weights alike, proofs tie only if they are the same function of them.
        let weights = tree.clauses.iter_mut().map(|clause| &mut clause.weight);
        weights
            .chain(tree.facts.values_mut())
            .for_each(|it| *it = 0.55 + 0.4 * generator.rng.f64());
        let Some(Trial { tree, truth, models, mut generator, transcript: _transcript, .. }) =
            Trial::of(generator, tree)
        else {
            return;
        };
        let mut leaves: Vec<Leaf> = (0..tree.clauses.len()).map(Leaf::Clause).collect();
        let facts = generator.rng.choose_multiple(tree.facts.keys().cloned(), 5);
        leaves.extend(facts.into_iter().map(Leaf::Fact));
        let derived =
            truth.degrees.iter().filter(|(atom, degree)| tree.facts.get(atom) != Some(degree));
        let atoms =
            generator.rng.choose_multiple(derived, 12).into_iter().map(|(atom, &degree)| {
                let (program, options) = read(&tree, 1);
                let found = match generator.rng.percent(25) {
                    true => program.sensitivity(&ground(atom), &options),
                    false => models[generator.rng.usize(..models.len())].sensitivity(&ground(atom)),
                };
                (atom, degree, found.unwrap())
            });
        let atoms: Vec<(&Ground, f64, Sensitivity)> = atoms.collect();
        for leaf in &leaves {
            let [Some(below), Some(above)] = [-STEP, STEP].map(|by| leaf.moved(&tree, by)) else {
                continue;
            };
            for (atom, degree, found) in &atoms {
                let Some((low, high)) = below.get(atom).zip(above.get(atom)) else { continue };
                let (left, right) = ((degree - low) / STEP, (high - degree) / STEP);
                if is_near(left, right) {
                    let slope = leaf.slope(&tree, found);
                    assert!(
                        is_near(slope, left),
                        "{}: {slope}, not {left}, in {found:?}",
                        ground(atom)
                    );
                    let kind = match leaf {
                        _ if slope == 0.0 => "flat",
                        _ if slope < 0.0 => "falling",
                        Leaf::Clause(_) => "factor",
                        Leaf::Fact(_) => "fact",
                    };
                    *counts.entry(kind).or_default() += 1;
                }
            }
        }
    });
    println!("{counts:?}");
    assert!(
        seeds < 200 || (counts["falling"] > 10 && counts["factor"] > 500 && counts["fact"] > 200)
    );
}
