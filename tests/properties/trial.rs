//! One generated program, live on 1, 2 and 3 workers, and checked after every update.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use fastrand::Rng;
use gradus::{Changes, ErrorKind, Model, Options, Program, Relation};

use crate::datum::Datum;
use crate::generate::{Generator, Transaction};
use crate::reference::{Reference, Stop, Truth, close};
use crate::seeds::{Choose, Transcript};
use crate::spelling::{relation_name, relation_number};
use crate::tree::{Degrees, Ground, Tree};

pub const WORKERS: [usize; 3] = [1, 2, 3];

pub struct Trial {
    pub generator: Generator,
    pub tree: Tree,
    pub truth: Truth,
    pub models: Vec<Model>,
    /// How many workers each of those has.
    workers: Vec<usize>,
    pub transcript: Transcript,
    /// What each update did to each model.
    pub history: Vec<Changes>,
    /// What the live models hold, to the last bit.
    held: Degrees,
    next_number: usize,
}

/// The text of a program, and the options that give its clauses their present weights.
pub fn read(tree: &Tree, workers: usize) -> (Program, Options) {
    let mut options = Options::new().workers(workers);
    for (clause, number) in tree.clauses.iter().zip(1..) {
        if clause.weight != clause.written_weight {
            options = options.weight(&format!("{number}"), clause.weight);
        }
    }
    (Program::parse(&tree.to_string()).unwrap(), options)
}

fn degrees<'a>(relations: impl IntoIterator<Item = Relation<'a>>) -> Degrees {
    let mut degrees = Degrees::new();
    for relation in relations {
        let before = degrees.len();
        for tuple in relation.unordered() {
            let values = tuple.values().map(|value| Datum::of(&value)).collect();
            degrees.insert((relation_number(relation.name()), values), tuple.degree());
        }
        assert_eq!(degrees.len() - before, relation.len(), "the length of {}", relation.name());
    }
    degrees
}

#[track_caller]
pub fn assert_agree<K: Ord + Debug>(
    found: &BTreeMap<K, f64>,
    expected: &BTreeMap<K, f64>,
    agree: fn(f64, f64) -> bool,
    what: &str,
) {
    let keys: BTreeSet<&K> = found.keys().chain(expected.keys()).collect();
    let pairs = keys.into_iter().map(|key| (key, found.get(key), expected.get(key)));
    let wrong = pairs.filter(|(_, a, b)| !a.zip(*b).is_some_and(|(a, b)| agree(*a, *b)));
    let wrong: Vec<String> =
        wrong.take(8).map(|(key, a, b)| format!("{key:?} is {a:?}, not {b:?}")).collect();
    assert!(wrong.is_empty(), "{what}:\n{}", wrong.join("\n"));
}

fn identical(a: f64, b: f64) -> bool {
    a == b
}

impl Trial {
    /// Checks that a program fails to load while the reference finds a fault, and drops the faulty
    /// clauses until it loads. `None` if the reference cannot decide it.
    pub fn start(rng: Rng) -> Option<Trial> {
        let mut generator = Generator::new(rng);
        let tree = generator.program();
        Trial::of(generator, tree)
    }

    pub fn of(generator: Generator, tree: Tree) -> Option<Trial> {
        Trial::on(generator, tree, &WORKERS)
    }

    /// With a model for each of these numbers of workers.
    pub fn on(mut generator: Generator, mut tree: Tree, workers: &[usize]) -> Option<Trial> {
        loop {
            let mut transcript = Transcript::default();
            transcript.note(tree.to_string());
            match Reference::new(&tree).model() {
                Err(Stop::Undecided) => return None,
                Err(Stop::Fault(at)) => {
                    transcript.note(format!("must fail: {}", tree.clauses[at]));
                    for &workers in workers {
                        let (program, options) = read(&tree, workers);
                        assert_eq!(program.run(&options).unwrap_err().kind(), ErrorKind::Invalid);
                        Model::load(&program, &options).unwrap_err();
                    }
                    tree.clauses.remove(at);
                    tree.reread();
                }
                Ok(truth) => {
                    let programs = workers.iter().map(|&workers| read(&tree, workers));
                    // Left to itself, a model this small would mostly be cleared and settled afresh.
                    let load = |(program, options): (Program, Options)| {
                        let options =
                            if generator.rng.bool() { options.act_large() } else { options };
                        Model::load(&program, &options).unwrap()
                    };
                    let models = Vec::from_iter(programs.map(load));
                    let (held, next_number) =
                        (degrees(models[0].relations()), tree.clauses.len() + 1);
                    assert_agree(&held, &truth.degrees, close, "the loaded model");
                    let trial = Trial {
                        generator,
                        tree,
                        truth,
                        models,
                        workers: workers.to_vec(),
                        transcript,
                        held,
                        next_number,
                        history: Vec::new(),
                    };
                    trial.assert_unchanged();
                    return Some(trial);
                }
            }
        }
    }

    /// Asks questions of a program as it is loaded, and again after each of some updates.
    pub fn between_updates(rng: Rng, ask: impl Fn(&mut Trial)) {
        let Some(mut trial) = Trial::start(rng) else { return };
        for _ in 0..3 {
            ask(&mut trial);
            trial.assert_unchanged();
            (0..2).for_each(|_| trial.update());
        }
    }

    fn assert_unchanged(&self) {
        for (model, workers) in self.models.iter().zip(&self.workers) {
            let what = format!("the live model on {workers} workers");
            assert_agree(&degrees(model.relations()), &self.held, identical, &what);
            let clauses = model.clauses().into_iter().map(|clause| (clause.number, clause.factor));
            let expected = self.tree.clauses.iter().map(|clause| (clause.number, clause.weight));
            assert_eq!(clauses.collect::<Vec<_>>(), expected.collect::<Vec<_>>(), "{what}");
            assert_eq!(model.stats().tuples, self.held.len(), "{what}");
            assert_eq!(model.stats().facts, self.tree.facts.len(), "{what}");
        }
    }

    pub fn assert_run_agrees(&self, workers: usize) {
        let (program, options) = read(&self.tree, workers);
        let options = if (self.held.len() + workers).is_multiple_of(2) {
            options.act_large()
        } else {
            options
        };
        let outputs = degrees(program.run(&options.clone().only_outputs()).unwrap().outputs());
        let mut expected = self.held.clone();
        expected.retain(|atom, _| self.tree.outputs().contains(&atom.0));
        assert_agree(
            &outputs,
            &expected,
            close,
            &format!("a run of the outputs on {workers} workers"),
        );
        let solution = program.run(&options).unwrap();
        let names = (0..self.tree.relations.len()).map(relation_name);
        let found = degrees(names.map(|name| solution.relation(&name).unwrap()));
        assert_agree(&found, &self.held, identical, &format!("a run on {workers} workers"));
    }

    pub fn update(&mut self) {
        let Transaction { tree, next_number, update, is_invalid, description } =
            self.generator.transaction(&self.tree, self.next_number);
        let truth = match Reference::new(&tree).model() {
            Err(Stop::Undecided) => return,
            outcome => outcome.ok().filter(|_| !is_invalid),
        };
        self.transcript.note(description + if truth.is_none() { "\n    (must fail)" } else { "" });
        let limit = self.generator.rng.percent(20).then(|| self.generator.rng.usize(..4));
        let (program, options) = read(&tree, 1);
        let outcomes = self.models.iter_mut().map(|model| match (&update, limit) {
            (Some(update), Some(limit)) => model.update(&update.clone().max_changes(limit)),
            (Some(update), None) => model.update(update),
            (None, _) => model.reload(&program, limit),
        });
        let outcomes: Vec<_> = outcomes.collect();
        let Some(truth) = truth else {
            for outcome in outcomes {
                assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Invalid);
            }
            return self.assert_unchanged();
        };
        let fresh = degrees(Model::load(&program, &options).unwrap().relations());
        assert_agree(&fresh, &truth.degrees, close, "a fresh model");
        let reported = &self.tree.outputs() | &tree.outputs();
        let before = std::mem::replace(&mut self.held, fresh);
        (self.tree, self.truth, self.next_number) = (tree, truth, next_number);
        let all_changes: Vec<Changes> = outcomes.into_iter().map(Result::unwrap).collect();
        self.assert_unchanged();
        let expected = difference(&before, &self.held, &reported);
        // Degrees below the least float all look alike from here, and so do their changes.
        if before.values().chain(self.held.values()).all(|&degree| degree > f64::MIN_POSITIVE) {
            all_changes.iter().for_each(|changes| assert_reported(changes, &expected, limit));
        }
        self.history.extend(all_changes);
    }
}

/// The largest change first, then by name and tuple.
fn difference(old: &Degrees, new: &Degrees, reported: &BTreeSet<usize>) -> Vec<(Ground, f64, f64)> {
    let degree = |degrees: &Degrees, atom| degrees.get(atom).copied().unwrap_or(0.0);
    let atoms: BTreeSet<&Ground> = old.keys().chain(new.keys()).collect();
    let mut changes: Vec<(Ground, f64, f64)> = atoms
        .into_iter()
        .map(|atom| (atom.clone(), degree(old, atom), degree(new, atom)))
        .filter(|(atom, old, new)| old != new && reported.contains(&atom.0))
        .collect();
    changes.sort_by_cached_key(|(atom, ..)| relation_name(atom.0));
    changes.sort_by(|a, b| (b.2 - b.1).abs().total_cmp(&(a.2 - a.1).abs()));
    changes
}

fn assert_reported(changes: &Changes, expected: &[(Ground, f64, f64)], limit: Option<usize>) {
    let listed = changes.listed.iter().map(|change| {
        ((relation_number(&change.relation), Datum::all_of(&change.tuple)), change.old, change.new)
    });
    let shown = expected.len().min(limit.unwrap_or(usize::MAX));
    assert_eq!(listed.collect::<Vec<_>>(), expected[..shown]);
    let count = |test: fn(f64, f64) -> bool| expected.iter().filter(|c| test(c.1, c.2)).count();
    assert_eq!(changes.appeared, count(|old, _| old == 0.0));
    assert_eq!(changes.gone, count(|_, new| new == 0.0));
    assert_eq!(changes.raised, count(|old, new| 0.0 < old && old < new));
    assert_eq!(changes.lowered, count(|old, new| 0.0 < new && new < old));
}
