//! Programs over a small graph whose weights are costs, and their models worked out in logarithms.

use std::collections::BTreeMap;

pub const NODES: i64 = 5;
pub const ABSENT: f64 = f64::INFINITY;
/// The costs that `toll(X, Y, K)` may have as `K`.
pub const TOLLS: [i64; 4] = [0, 3, 400, 90_000];
/// The bound of the clauses that compare a cost. No sum of the generated costs is near it.
const BOUND: f64 = 1000.123;

pub type Atom = (&'static str, Vec<i64>);
pub type Costs = BTreeMap<Atom, f64>;

/// A clause with the head `relation(X, Z)`, and the cost of its body for X, Y and Z.
pub struct Shape {
    pub relation: &'static str,
    pub body: &'static str,
    cost: fn(&World, i64, i64, i64) -> f64,
}

/// `path` is recursive, and the others read it.
pub const SHAPES: [Shape; 11] = [
    Shape { relation: "path", body: "edge(X, Z)", cost: |w, x, _, z| w.edge(x, z) },
    Shape {
        relation: "path",
        body: "path(X, Y), edge(Y, Z)",
        cost: |w, x, y, z| w.path(x, y) + w.edge(y, z),
    },
    Shape {
        relation: "path",
        body: "path(X, Y), path(Y, Z)",
        cost: |w, x, y, z| w.path(x, y) + w.path(y, z),
    },
    Shape {
        relation: "path",
        body: "edge(X, Y), path(Y, Z) using min",
        cost: |w, x, y, z| w.edge(x, y).max(w.path(y, z)),
    },
    Shape {
        relation: "path",
        body: "path(X, Y), toll(Y, Z, K)",
        cost: |w, x, y, z| {
            let tolls = TOLLS.map(|toll| toll as f64 + w.cost("toll", &[y, z, toll]));
            w.path(x, y) + tolls.into_iter().fold(ABSENT, f64::min)
        },
    },
    Shape {
        relation: "even",
        body: "path(X, Z), edge(Z, X) using mean",
        cost: |w, x, _, z| mean(w.path(x, z), w.edge(z, x)),
    },
    Shape {
        relation: "lone",
        body: "path(X, Z), not edge(X, Z)",
        cost: |w, x, _, z| w.path(x, z) + w.not(w.edge(x, z)),
    },
    Shape {
        relation: "direct",
        body: "path(X, Z), not (edge(X, Y), edge(Y, Z))",
        cost: |w, x, _, z| {
            let detours = (0..NODES).map(|y| w.edge(x, y) + w.edge(y, z));
            w.path(x, z) + w.not(w.kept(detours.fold(ABSENT, f64::min)))
        },
    },
    Shape {
        relation: "near",
        body: "edge(Z, X), cost(path(X, Z)) < 1000.123",
        cost: |w, x, _, z| if w.path(x, z) < BOUND { w.edge(z, x) } else { ABSENT },
    },
    Shape {
        relation: "far",
        body: "edge(Z, X), not cost(path(X, Z)) < 1000.123",
        cost: |w, x, _, z| if w.path(x, z) < BOUND { ABSENT } else { w.edge(z, x) },
    },
    Shape {
        relation: "copy",
        body: "X in 0..4, Z in 0..4, K = cost(path(X, Z))",
        cost: |w, x, _, z| w.path(x, z),
    },
];

fn mean(a: f64, b: f64) -> f64 {
    let (least, most) = (a.min(b), a.max(b));
    if most == ABSENT { ABSENT } else { least - ((1.0 + (least - most).exp()) / 2.0).ln() }
}

/// The cost of the difference between two degrees.
pub fn distance(a: f64, b: f64) -> f64 {
    a.min(b) - (-(-(a - b).abs()).exp_m1()).ln()
}

#[derive(Clone)]
pub struct World {
    pub costs: Costs,
    pub threshold: f64,
}

impl World {
    fn cost(&self, relation: &'static str, tuple: &[i64]) -> f64 {
        self.costs.get(&(relation, tuple.to_vec())).copied().unwrap_or(ABSENT)
    }

    fn edge(&self, from: i64, to: i64) -> f64 {
        self.cost("edge", &[from, to])
    }

    fn path(&self, from: i64, to: i64) -> f64 {
        self.cost("path", &[from, to])
    }

    fn kept(&self, cost: f64) -> f64 {
        if cost <= self.threshold { cost } else { ABSENT }
    }

    fn not(&self, cost: f64) -> f64 {
        self.kept(distance(0.0, cost))
    }

    /// The model of these facts, where each shape has a factor of this cost.
    pub fn model(&self, factors: &[f64]) -> Costs {
        let mut world = self.clone();
        world.costs.retain(|_, cost| *cost <= self.threshold);
        for is_recursive in [true, false] {
            while world.step(factors, is_recursive) {}
        }
        world.costs
    }

    fn step(&mut self, factors: &[f64], is_recursive: bool) -> bool {
        let mut has_changed = false;
        let shapes = SHAPES.iter().zip(factors);
        for (shape, factor) in shapes.filter(|it| (it.0.relation == "path") == is_recursive) {
            for at in 0..NODES.pow(3) {
                let (x, y, z) = (at % NODES, at / NODES % NODES, at / NODES / NODES);
                let cost = self.kept(factor + (shape.cost)(self, x, y, z));
                if cost < self.cost(shape.relation, &[x, z]) {
                    self.costs.insert((shape.relation, vec![x, z]), cost);
                    has_changed = true;
                }
            }
        }
        has_changed
    }
}
