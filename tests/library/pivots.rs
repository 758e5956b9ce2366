//! Recursions that are large enough to be settled in many batches of pivots, through sieves.

use std::collections::BTreeMap;

use gradus::{Model, Options, Program, Relation, Update};

const NODES: i64 = 700;
const SOURCES: i64 = 30;

type Degrees = BTreeMap<(i64, i64), f64>;

/// A ring with chords. The names of the nodes are `spacing` apart.
fn edges(spacing: i64) -> Degrees {
    let mut random = fastrand::Rng::with_seed(1);
    let mut edges = Degrees::new();
    for node in 0..NODES {
        for next in [(node + 1) % NODES, random.i64(0..NODES), random.i64(0..NODES)] {
            edges.insert((node * spacing, next * spacing), f64::from(random.u8(1..=10)) / 10.0);
        }
    }
    edges
}

/// By Bellman and Ford's algorithm.
fn best_paths(edges: &Degrees, spacing: i64, factor: f64) -> Degrees {
    let mut best: Degrees = (0..SOURCES).map(|at| ((at * spacing, at * spacing), 1.0)).collect();
    let mut pending: std::collections::VecDeque<(i64, i64)> = best.keys().copied().collect();
    while let Some((source, via)) = pending.pop_front() {
        for (&(_, to), edge) in edges.range((via, 0)..(via + 1, 0)) {
            let degree = factor * (best[&(source, via)] * edge);
            if best.get(&(source, to)).is_none_or(|&old| degree > old) {
                best.insert((source, to), degree);
                pending.push_back((source, to));
            }
        }
    }
    best
}

fn degrees(relation: Relation<'_>) -> Degrees {
    let pairs = relation.unordered().map(|tuple| {
        let ends: Vec<i64> = tuple.values().map(|value| value.as_int().unwrap()).collect();
        ((ends[0], ends[1]), tuple.degree())
    });
    let degrees: Degrees = pairs.collect();
    assert_eq!(degrees.len(), relation.len());
    degrees
}

#[test]
fn best_paths_from_many_sources_are_found_and_kept_current() {
    // The second spacing gives many tuples one place in a sieve.
    for (workers, spacing) in [(1, 1), (3, 1), (2, 1 << 14)] {
        let mut edges = edges(spacing);
        let facts =
            edges.iter().map(|((from, to), degree)| format!("{degree} :: edge({from}, {to}).\n"));
        let sources = (0..SOURCES).map(|at| format!("source({}).\n", at * spacing));
        let text = facts.chain(sources).collect::<String>()
            + ".combine product.  reach(S, S) :- source(S).
               hop: 0.9 :: reach(S, Z) :- reach(S, Y), edge(Y, Z).";
        let (program, options) = (Program::parse(&text).unwrap(), Options::new().workers(workers));
        assert!(program.plan(&options).unwrap().contains("(by pivot)"));
        let run = program.run(&options).unwrap();
        assert!(degrees(run.relation("reach").unwrap()) == best_paths(&edges, spacing, 0.9));

        let mut model = Model::load(&program, &options).unwrap();
        for (at, factor) in [(3, 0.5), (5, 1.0)] {
            assert!(model.update(&Update::new().weight("hop", factor)).unwrap().effort.cleared > 0);
            assert!(
                degrees(model.relation("reach").unwrap()) == best_paths(&edges, spacing, factor)
            );
            // These meet the index that the change of the factor left empty.
            let (from, to) = (at * spacing, (at + 1) * spacing);
            let update = Update::new().remove(&format!("edge({from}, {to})"));
            model.update(&update.add(&format!("edge({to}, {}).", 400 * spacing))).unwrap();
            edges.remove(&(from, to));
            edges.insert((to, 400 * spacing), 1.0);
            assert!(
                degrees(model.relation("reach").unwrap()) == best_paths(&edges, spacing, factor)
            );
        }
    }
}

#[test]
fn a_factor_that_moves_a_large_table_is_reported_and_can_be_undone() {
    // The degree of `reach(S, N)` is a power of the factor, until the threshold cuts the chain.
    let powers = |factor: f64| {
        let chain =
            std::iter::successors(Some(1.0), |it| Some(it * factor).filter(|&it| it >= 0.5));
        let pairs =
            (0..400).flat_map(|source| (0..).map(move |node| (source, node)).zip(chain.clone()));
        pairs.collect::<Degrees>()
    };
    let text = ".threshold 0.5.  .output reach.  edge(N, N + 1) :- N in 0..999.
         reach(S, 0) :- S in 0..399.  hop: 0.997 :: reach(S, Z) :- reach(S, Y), edge(Y, Z).
         rare: 1 :: reach(7, -1) :- reach(7, 0).";
    let but_rare = |model: &Model, degree| {
        let mut held = degrees(model.relation("reach").unwrap());
        assert_eq!(held.remove(&(7, -1)), Some(degree));
        held
    };
    for workers in [1, 3] {
        let options = Options::new().workers(workers);
        let mut model = Model::load(&Program::parse(text).unwrap(), &options).unwrap();
        let faulty = Update::new().weight("hop", 0.998).add("odd(1 / (N - 300)) :- reach(_, N).");
        model.update(&faulty).unwrap_err();
        assert!(but_rare(&model, 1.0) == powers(0.997));

        let changes = model.update(&Update::new().weight("hop", 0.996).max_changes(2)).unwrap();
        assert!(but_rare(&model, 1.0) == powers(0.996));
        let counts = [changes.lowered, changes.gone, changes.raised, changes.appeared];
        assert_eq!(counts, [400 * 172, 400 * (230 - 172), 0, 0]);
        let listed = changes.listed.iter().map(|it| (it.tuple.clone(), it.new));
        assert!(listed.eq([0, 1].map(|source| (vec![source.into(), 173.into()], 0.0))));

        // No sample of the table is likely to hold the one tuple of this clause.
        assert_eq!(model.update(&Update::new().weight("rare", 0.75)).unwrap().changed(), 1);
        assert!(but_rare(&model, 0.75) == powers(0.996));
    }
}
