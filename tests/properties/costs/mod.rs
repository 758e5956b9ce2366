//! Degrees on both sides of the least float, written as numbers and as costs.

mod logarithms;

use std::collections::BTreeMap;
use std::f64::consts::LN_10;

use fastrand::Rng;
use gradus::{Changes, Degree, Model, Options, Program, Reason, Relation, Update, Value};

use crate::seeds::{Choose, Transcript, for_each_seed};
use crate::spelling::list;
use crate::trial::{WORKERS, assert_agree};

use logarithms::{ABSENT, Atom, Costs, NODES, SHAPES, TOLLS, World, distance};

/// A weight as it is written, and its cost. The least float has the cost 708.396.
fn weight(rng: &mut Rng) -> (String, f64) {
    if rng.percent(30) {
        let (digit, decades) =
            (rng.u32(1..10), rng.pick(&[1, 2, 20, 154, 307, 308, 309, 330, 2270]));
        return (format!("{digit}e-{decades}"), f64::from(decades) * LN_10 - f64::from(digit).ln());
    }
    let cost = rng.pick(&[0.0, 0.0, 1.0, 40.0, 353.0, 707.0, 744.0, 5000.0, 1e6])
        + f64::from(rng.u32(..4)) / 2.0;
    (format!("cost({cost})"), cost)
}

fn fact(rng: &mut Rng) -> Atom {
    let nodes = vec![rng.i64(0..NODES), rng.i64(0..NODES)];
    if rng.percent(75) {
        ("edge", nodes)
    } else {
        ("toll", [nodes, vec![rng.pick(&TOLLS)]].concat())
    }
}

fn spell((relation, tuple): &Atom) -> String {
    format!("{relation}({})", list(tuple))
}

fn atom(relation: &str, tuple: impl Iterator<Item = Value>) -> Atom {
    let mut names = SHAPES.iter().map(|shape| shape.relation).chain(["edge", "toll"]);
    (names.find(|name| *name == relation).unwrap(), tuple.flat_map(|it| it.as_int()).collect())
}

fn degrees(relations: Vec<Relation<'_>>) -> BTreeMap<Atom, Degree> {
    let tuples = relations.into_iter().flat_map(|relation| {
        relation.unordered().map(move |it| (atom(relation.name(), it.values()), it.precise()))
    });
    tuples.collect()
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-13 + 2e-11 * a.min(b)
}

struct Case {
    facts: BTreeMap<Atom, (String, f64)>,
    factors: Vec<(String, f64)>,
    threshold: f64,
}

impl Case {
    fn new(rng: &mut Rng) -> Case {
        let factor = |rng: &mut Rng| match rng.u32(..10) {
            0..2 => ("0".to_owned(), ABSENT),
            2..6 => ("1".to_owned(), 0.0),
            _ => weight(rng),
        };
        Case {
            facts: (0..rng.usize(5..16)).map(|_| (fact(rng), weight(rng))).collect(),
            factors: SHAPES.iter().map(|_| factor(rng)).collect(),
            threshold: rng.pick(&[f64::MAX, f64::MAX, 400.123, 708.3961, 708.3971, 6000.123]),
        }
    }

    fn text(&self) -> String {
        let mut text =
            ".combine product. .input edge(a, b) from none. .input toll(a, b, k) from none.\n"
                .to_owned();
        if self.threshold < f64::MAX {
            text += &format!(".threshold cost({}).\n", self.threshold);
        }
        for shape in &SHAPES {
            let factor = if shape.body.contains('K') { "cost(K) :: " } else { "" };
            text += &format!("{factor}{}(X, Z) :- {}.\n", shape.relation, shape.body);
        }
        text.extend(self.facts.iter().map(|(atom, (it, _))| format!("{it} :: {}.\n", spell(atom))));
        text
    }

    fn read(&self, workers: usize) -> (Program, Options) {
        let factors = self.factors.iter().zip(1..);
        let options = factors.fold(Options::new().workers(workers), |options, (factor, number)| {
            options.weight_precise(&format!("{number}"), factor.0.parse().unwrap())
        });
        (Program::parse(&self.text()).unwrap(), options)
    }

    fn truth(&self) -> Costs {
        let costs = self.facts.iter().map(|(atom, weight)| (atom.clone(), weight.1)).collect();
        let factors: Vec<f64> = self.factors.iter().map(|factor| factor.1).collect();
        World { costs, threshold: self.threshold }.model(&factors)
    }

    /// Makes one edit, and tells whether it raises a weight or leaves it as it was.
    fn edit(&mut self, rng: &mut Rng) -> (Update, bool) {
        let (atom, new, at) = (fact(rng), weight(rng), rng.usize(..SHAPES.len()));
        let rises = |old: Option<(String, f64)>| old.is_none_or(|old| new.1 <= old.1);
        match rng.u32(..4) {
            0 => {
                let atom = self.facts.keys().nth(at).cloned().unwrap_or(atom);
                (Update::new().remove(&spell(&atom)), self.facts.remove(&atom).is_none())
            }
            1 => (
                Update::new().weight_precise(&format!("{}", at + 1), new.0.parse().unwrap()),
                rises(Some(std::mem::replace(&mut self.factors[at], new.clone()))),
            ),
            _ => (
                Update::new().add(&format!("{} :: {}", new.0, spell(&atom))),
                rises(self.facts.insert(atom, new.clone())),
            ),
        }
    }
}

fn assert_changes(changes: &Changes, old: &BTreeMap<Atom, Degree>, new: &BTreeMap<Atom, Degree>) {
    let mut replayed = old.clone();
    for change in &changes.listed {
        let atom = atom(&change.relation, change.tuple.iter().cloned());
        assert_eq!(
            replayed.insert(atom, change.precise_new).unwrap_or_default(),
            change.precise_old
        );
    }
    replayed.retain(|atom, degree| *degree > Degree::ZERO && !["edge", "toll"].contains(&atom.0));
    assert!(replayed.iter().eq(new.iter().filter(|it| !["edge", "toll"].contains(&it.0.0))));
    // The cost of a difference in the last bits says little.
    let costs = changes.listed.iter().map(|it| (it.precise_old.cost(), it.precise_new.cost()));
    let sizes = costs.filter(|(old, new)| (old - new).abs() > 1e-3).map(|(a, b)| distance(a, b));
    assert!(sizes.is_sorted_by(|a, b| *a <= b + 1e-6), "{:?}", changes.listed);
}

/// The best proof has the atom's degree, and no step exceeds its factor or its least premise.
fn assert_proofs(model: &mut Model, atom: &Atom, degree: Degree) {
    let proofs = model.why(&spell(atom), 3).unwrap();
    assert_eq!(proofs[proofs.roots()[0]].precise, degree);
    assert!(proofs.roots().is_sorted_by_key(|&root| std::cmp::Reverse(proofs[root].precise)));
    let mut pending = proofs.roots().to_vec();
    while let Some(node) = pending.pop().map(|id| &proofs[id]) {
        if let Reason::Derived { precise_factor, number, .. } = node.reason {
            let costs = node.children.iter().map(|&child| proofs[child].precise.cost());
            let is_min = SHAPES[number - 1].body.ends_with("min");
            let body = if is_min { costs.fold(0.0, f64::max) } else { costs.sum() };
            assert!(is_near(node.precise.cost(), precise_factor.cost() + body), "{node:?}");
            assert!(node.precise <= precise_factor);
            assert!(node.children.iter().all(|&child| node.precise <= proofs[child].precise));
        }
        pending.extend(&node.children);
    }
}

#[test]
fn tiny_degrees_and_costs_agree_with_logarithms() {
    let (mut tiny, mut normal) = (0, 0);
    for_each_seed(40, |mut rng| {
        let (mut case, mut transcript) = (Case::new(&mut rng), Transcript::default());
        transcript.note(format!("{}{:?}", case.text(), case.factors));
        let mut models = WORKERS.map(|workers| {
            let (program, options) = case.read(workers);
            Model::load(&program, &if rng.bool() { options.act_large() } else { options }).unwrap()
        });
        for _ in 0..6 {
            let (old, (update, rises)) = (degrees(models[0].relations()), case.edit(&mut rng));
            transcript.note(format!("{update:?}"));
            let (program, options) = case.read(rng.pick(&WORKERS));
            let new = degrees(Model::load(&program, &options).unwrap().relations());
            let costs = new.iter().map(|(atom, degree)| (atom.clone(), degree.cost())).collect();
            assert_agree(&costs, &case.truth(), is_near, "the costs");
            for model in &mut models {
                assert_changes(&model.update(&update).unwrap(), &old, &new);
                assert_eq!(degrees(model.relations()), new);
            }
            let is_path = |it: &(&Atom, &Degree)| it.0.0 == "path";
            let has_fallen = |(atom, old)| new.get(atom).is_none_or(|new| new < old);
            assert!(!rises || !old.iter().filter(is_path).any(has_fallen));
            let mut paths: Vec<(&Atom, &Degree)> = new.iter().filter(is_path).collect();
            paths.sort_by_key(|(_, degree)| std::cmp::Reverse(*degree));
            let best = program.query("path(X, Z)", Some(7), &options).unwrap().answers;
            assert!(best.iter().map(|it| &it.precise).eq(paths.iter().take(7).map(|it| it.1)));
            if let Some((atom, degree)) = rng.choice(&paths) {
                assert_proofs(&mut models[rng.usize(..3)], atom, **degree);
            }
            tiny += new.values().filter(|degree| degree.is_tiny()).count();
            normal += new.values().filter(|degree| !degree.is_tiny()).count();
        }
    });
    assert!(tiny + normal < 5000 || tiny.min(normal) * 5 > tiny + normal, "{tiny} and {normal}");
}
