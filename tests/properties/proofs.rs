//! Proofs are sound, every atom has one, and the best few are those that brute force finds.

use std::collections::{BTreeMap, BTreeSet};

use gradus::{Aggregated, ProofId, ProofNode, Proofs, Reason};

use crate::datum::Datum;
use crate::reference::{
    Instance, Premise, Reference, Truth, aggregate, close, combine, kept, times,
};
use crate::seeds::{Choose, for_each_seed};
use crate::spelling::{ground, relation_number};
use crate::tree::{Clause, Ground, Tree};
use crate::trial::{Trial, WORKERS, read};

const BEST: usize = 4;
/// Brute force is tried on no more ground clauses than this.
const FEW_INSTANCES: usize = 1500;

/// The ground clauses that give each atom something. Those that no proof could tell apart are one.
struct Grounding<'a> {
    tree: &'a Tree,
    parts: BTreeMap<Ground, Vec<f64>>,
    instances: BTreeMap<Ground, Vec<(&'a Clause, Instance)>>,
}

fn premise(node: &ProofNode) -> Premise {
    Premise {
        is_negated: node.reason == Reason::Negated,
        relation: if node.relation.starts_with('(') {
            Premise::BRACKETS
        } else {
            relation_number(&node.relation)
        },
        tuple: node.tuple.iter().map(|value| value.as_ref().map(Datum::of)).collect(),
    }
}

/// A proof has the values of a `not (...)` in its text, and not as a tuple.
fn shown(premises: &[Premise]) -> Vec<Premise> {
    let mut shown = premises.to_vec();
    shown.iter_mut().filter(|it| it.relation == Premise::BRACKETS).for_each(|it| it.tuple.clear());
    shown
}

fn atom(premise: &Premise) -> Ground {
    (premise.relation, premise.tuple.iter().flatten().cloned().collect())
}

/// A reading may be a degree, which is known only up to rounding.
fn is_same_reading(pair: (&Datum, &Datum)) -> bool {
    pair.0 == pair.1 || matches!(pair, (&Datum::Real(a), &Datum::Real(b)) if close(a, b))
}

/// The members that are shown give the aggregate its value.
fn check_members(Aggregated { aggregate: text, value, count, members, .. }: &Aggregated) {
    let function = text.split([' ', '{']).next().unwrap();
    let values = members.iter().map(|it| it.value.as_ref().map_or(Datum::Int(1), Datum::of));
    if *count == members.len() {
        let (found, value) = (aggregate(function, values.collect()).unwrap(), Datum::of(value));
        assert!(is_same_reading((&found, &value)), "{text} is {value}, over {members:?}");
    }
}

impl<'a> Grounding<'a> {
    fn new(tree: &'a Tree, truth: &Truth) -> Option<Grounding<'a>> {
        let mut instances: BTreeMap<Ground, Vec<_>> = BTreeMap::new();
        for clause in &tree.clauses {
            let mut seen = BTreeSet::new();
            for instance in Reference::new(tree).instances(clause, &truth.degrees).ok()? {
                let Instance { head: Some(head), factor, premises, readings, .. } = &instance
                else {
                    continue;
                };
                let shown = (head.clone(), factor.to_bits(), premises.clone(), readings.clone());
                if instance.degree > 0.0 && seen.insert(shown) {
                    instances.entry(head.clone()).or_default().push((clause, instance));
                }
            }
        }
        Some(Grounding { tree, parts: truth.parts.clone(), instances })
    }

    fn degree(&self, clause: &Clause, instance: &Instance, premises: &[f64]) -> f64 {
        let body = combine(self.tree.combination_of(&clause.body), premises);
        kept(times(instance.factor, body), self.tree.threshold)
    }

    fn check(&self, proofs: &Proofs, id: ProofId, checked: &mut BTreeSet<ProofId>) {
        let (node, head) = (&proofs[id], atom(&premise(&proofs[id])));
        if !checked.insert(id) {
            return;
        }
        match &node.reason {
            Reason::Stated { .. } => {
                assert_eq!(self.tree.facts.get(&head), Some(&node.degree), "{node:?}");
                assert!(node.children.is_empty() && kept(node.degree, self.tree.threshold) > 0.0);
            }
            Reason::Merged { count, .. } => {
                let mut parts = self.parts[&head].clone();
                parts.sort_by(|a, b| b.total_cmp(a));
                assert_eq!(
                    (*count, node.children.len()),
                    (parts.len(), parts.len().min(100)),
                    "{node:?}"
                );
                for (&child, part) in node.children.iter().zip(parts) {
                    assert!(proofs[child].tuple == node.tuple && close(proofs[child].degree, part));
                    self.check(proofs, child, checked);
                }
            }
            Reason::Derived { number, label, factor, readings, .. } => {
                node.aggregates.iter().for_each(check_members);
                let children = || node.children.iter().map(|&child| &proofs[child]);
                let premises: Vec<Premise> = children().map(premise).collect();
                let degrees: Vec<f64> = children().map(|child| child.degree).collect();
                let mut read: Vec<Datum> =
                    readings.iter().map(|(_, value)| Datum::of(value)).collect();
                read.sort();
                let mut candidates = self.instances.get(&head).into_iter().flatten();
                let is_instance = candidates.any(|(clause, instance)| {
                    let mut readings = instance.readings.clone();
                    readings.sort();
                    let mut negations = (0..premises.len()).filter(|&at| premises[at].is_negated);
                    (clause.number, clause.label.as_deref()) == (*number, label.as_deref())
                        && (shown(&instance.premises), readings.len())
                            == (premises.clone(), read.len())
                        && readings.iter().zip(&read).all(is_same_reading)
                        && close(instance.factor, *factor)
                        && negations.all(|at| close(degrees[at], instance.premise_degrees[at]))
                        && close(self.degree(clause, instance, &degrees), node.degree)
                });
                assert!(is_instance, "no clause gives {node:?} from {premises:?} at {degrees:?}");
                for &child in node.children.iter().filter(|&&id| !premise(&proofs[id]).is_negated) {
                    assert!(child < id);
                    self.check(proofs, child, checked);
                }
            }
            _ => panic!("{node:?} is not a proof"),
        }
    }

    /// The degrees of each atom's best trees, from ever taller trees until they no longer improve.
    fn best_trees(&self, truth: &Truth) -> BTreeMap<Ground, Vec<f64>> {
        let mut best: BTreeMap<Ground, Vec<f64>> = BTreeMap::new();
        loop {
            let taller = truth.degrees.keys().map(|head| {
                if self.tree.relations[head.0].merge.is_some() {
                    return (head.clone(), vec![truth.degree(head)]);
                }
                let stated = self.tree.facts.get(head).map(|&d| kept(d, self.tree.threshold));
                let mut degrees: Vec<f64> = stated.into_iter().collect();
                for (clause, instance) in self.instances.get(head).into_iter().flatten() {
                    let choices = choices(instance, &best).into_iter();
                    degrees
                        .extend(choices.map(|premises| self.degree(clause, instance, &premises)));
                }
                degrees.retain(|&degree| degree > 0.0);
                degrees.sort_by(|a, b| b.total_cmp(a));
                degrees.truncate(BEST);
                (head.clone(), degrees)
            });
            let taller = taller.collect();
            if taller == best {
                return best;
            }
            best = taller;
        }
    }
}

/// Each choice of one tree for each premise, but for those that too many others are sure to beat.
fn choices(instance: &Instance, best: &BTreeMap<Ground, Vec<f64>>) -> Vec<Vec<f64>> {
    let mut choices = vec![(Vec::new(), 1)];
    for (premise, degree) in instance.premises.iter().zip(&instance.premise_degrees) {
        let trees = match premise.is_negated {
            true => std::slice::from_ref(degree),
            false => best.get(&atom(premise)).map_or(&[][..], Vec::as_slice),
        };
        let longer = choices.iter().flat_map(|(chosen, no_worse): &(Vec<f64>, usize)| {
            let ranked = trees.iter().zip(1..).take(BEST / no_worse);
            ranked.map(move |(&tree, rank)| ([&chosen[..], &[tree]].concat(), no_worse * rank))
        });
        choices = longer.collect();
    }
    choices.into_iter().map(|(chosen, _)| chosen).collect()
}

fn assert_proves(grounding: &Grounding<'_>, proofs: &Proofs, head: &Ground, expected: &[f64]) {
    let degrees: Vec<f64> = proofs.roots().iter().map(|&root| proofs[root].degree).collect();
    assert!(
        degrees.len() == expected.len() && degrees.iter().zip(expected).all(|(&a, &b)| close(a, b)),
        "the proofs of {} have {degrees:?}, not {expected:?}",
        ground(head),
    );
    assert_eq!(proofs.roots().iter().collect::<BTreeSet<_>>().len(), degrees.len());
    for &root in proofs.roots() {
        assert_eq!(atom(&premise(&proofs[root])), *head);
        grounding.check(proofs, root, &mut BTreeSet::new());
    }
}

pub fn prove(trial: &mut Trial) {
    let Trial { tree, truth, models, generator, transcript, .. } = trial;
    let Some(grounding) = Grounding::new(tree, truth) else { return };
    for model in models.iter_mut() {
        for (head, &degree) in &truth.degrees {
            assert_proves(&grounding, &model.why(&ground(head), 1).unwrap(), head, &[degree]);
        }
    }
    if grounding.instances.values().map(Vec::len).sum::<usize>() > FEW_INSTANCES {
        return;
    }
    let best = grounding.best_trees(truth);
    let mut heads: Vec<Ground> = grounding.instances.keys().cloned().collect();
    generator.rng.shuffle(&mut heads);
    heads.truncate(3);
    heads.push(generator.ground(tree, tree.relations.len() - 1));
    let mut renumbered = tree.clone();
    renumbered.clauses.iter_mut().zip(1..).for_each(|(clause, number)| clause.number = number);
    let afresh = Grounding::new(&renumbered, truth).unwrap();
    for head in &heads {
        let expected = best.get(head).map_or(&[][..], Vec::as_slice);
        transcript.note(format!("why {BEST} {}", ground(head)));
        for model in models.iter_mut() {
            assert_proves(&grounding, &model.why(&ground(head), BEST).unwrap(), head, expected);
        }
        let (count, workers) = (generator.rng.pick(&[1, BEST]), generator.rng.pick(&WORKERS));
        transcript.note(format!("% goal-directed, {count} on {workers} workers"));
        let (program, options) = read(tree, workers);
        let proofs = program.why(&ground(head), count, &options).unwrap();
        assert_proves(&afresh, &proofs, head, &expected[..count.min(expected.len())]);
    }
}

#[test]
fn every_atom_has_sound_proofs_and_the_best_come_first() {
    for_each_seed(40, |rng| Trial::between_updates(rng, prove));
}
