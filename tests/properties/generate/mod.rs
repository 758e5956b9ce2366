//! Seeded programs, goals and updates. Every program is safe, stratified and finite.

mod body;
mod clause;
mod edit;
mod expression;
mod shapes;

use fastrand::Rng;

use crate::datum::Datum;
use crate::seeds::Choose;
use crate::tree::{Combination, Degrees, Ground, Kind, Relation, Tree};

pub use edit::Transaction;

const TEXTS: [&str; 7] = ["a", "b", "ab", "1", "", "É ß", "2.5"];
const REALS: [f64; 6] = [0.5, 0.25, 2.5, -1.5, 0.1, 1e20];
/// Around the widths at which a value might be packed or rounded.
const LARGE: [i64; 8] =
    [1 << 31, (1 << 53) + 1, 1 << 61, (1 << 62) - 1, 1 << 62, -(1 << 62) - 1, i64::MAX, i64::MIN];

#[derive(Clone, Copy, PartialEq)]
pub enum Theme {
    /// Atoms alone: joins and recursion.
    Joins,
    /// Hundreds or thousands of tuples, mostly pairs.
    Graphs,
    /// Ranges and linear constraints.
    Puzzles,
    Everything,
}

pub struct Generator {
    pub rng: Rng,
    theme: Theme,
    /// Weights have few bits, so no order of combining them rounds.
    pub is_dyadic: bool,
    /// Kinds are mixed up and divisors unguarded, so that clauses fail at run time.
    is_reckless: bool,
    /// Integer columns hold values below this.
    size: i64,
    labels: usize,
}

impl Generator {
    pub fn new(mut rng: Rng) -> Generator {
        let theme = match rng.u32(..100) {
            0..18 => Theme::Joins,
            18..30 => Theme::Graphs,
            30..42 => Theme::Puzzles,
            _ => Theme::Everything,
        };
        let is_large = theme == Theme::Graphs;
        Generator {
            theme,
            is_dyadic: !is_large && rng.percent(60),
            is_reckless: !is_large && theme != Theme::Joins && rng.percent(30),
            size: if is_large { rng.i64(10..45) } else { rng.i64(2..6) },
            labels: 0,
            rng,
        }
    }

    pub fn weight(&mut self) -> f64 {
        match self.rng.u32(..10) {
            0..3 => 1.0,
            _ if self.is_dyadic => self.rng.pick(&[0.25, 0.5, 0.5, 0.75, 0.75, 0.875]),
            3 if self.rng.percent(30) => self.rng.pick(&[3e-11, 7e-13]),
            3..7 => self.rng.pick(&[0.1, 0.3, 0.6, 0.7, 0.8, 0.9, 0.9]),
            _ => f64::from(self.rng.u32(30..100)) / 100.0,
        }
    }

    fn threshold(&mut self) -> f64 {
        if self.rng.percent(70) { 0.0 } else { self.rng.pick(&[0.05, 0.125, 0.25, 0.3, 0.5, 0.63]) }
    }

    fn datum(&mut self, kind: Kind) -> Datum {
        match (kind, self.rng.u32(..10)) {
            (Kind::Text, 0..7) | (Kind::Mixed, 0..3) => Datum::text(self.rng.pick(&TEXTS[..3])),
            (Kind::Text, _) | (Kind::Mixed, 3) => Datum::text(self.rng.pick(&TEXTS)),
            (Kind::Number, 0..4) | (Kind::Mixed, 4) => Datum::Real(self.rng.pick(&REALS)),
            (Kind::Number, 4) if self.is_reckless => Datum::Int(self.rng.pick(&LARGE)),
            (Kind::Mixed, 5) => Datum::Int(self.rng.pick(&LARGE)),
            (Kind::Mixed, 6..9) => {
                let [a, b] = [0; 2].map(|_| {
                    let kind = self.rng.pick(&[Kind::Int, Kind::Int, Kind::Mixed]);
                    self.datum(kind)
                });
                match self.rng.u32(..4) {
                    0 => Datum::Term("f".into(), vec![a, b]),
                    1 => Datum::Term("g".into(), vec![a]),
                    _ => Datum::List([a, b][..self.rng.usize(..3)].to_vec()),
                }
            }
            _ => Datum::Int(self.rng.i64(0..self.size)),
        }
    }

    pub fn ground(&mut self, tree: &Tree, relation: usize) -> Ground {
        (relation, tree.relations[relation].columns.iter().map(|&kind| self.datum(kind)).collect())
    }

    fn relation(&mut self, level: usize) -> Relation {
        let arity = match self.theme {
            Theme::Graphs => self.rng.pick(&[1, 2, 2, 2, 2, 2]),
            _ if self.rng.percent(4) => self.rng.usize(5..13),
            _ => self.rng.pick(&[0, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 4]),
        };
        let columns = (0..arity).map(|_| match self.theme {
            Theme::Everything | Theme::Puzzles if self.rng.percent(35) => {
                self.rng.pick(&[Kind::Number, Kind::Text, Kind::Mixed, Kind::Mixed])
            }
            _ => Kind::Int,
        });
        Relation {
            columns: columns.collect(),
            level,
            is_input: self.rng.bool(),
            merge: None,
            top: None,
        }
    }

    fn fold(&mut self, relation: &mut Relation) {
        // A noisy or has more bits than its parts.
        let merges = ["sum", "sum by clause", "noisy_or", "noisy_or by clause"];
        let merge = self.rng.pick(&merges[..if self.is_dyadic { 2 } else { 4 }]);
        relation.merge = (relation.level > 0 && self.rng.percent(70)).then_some(merge);
        let key = relation.columns.iter().map(|_| self.rng.percent(35)).collect();
        relation.top = (self.rng.percent(if relation.merge.is_some() { 30 } else { 85 }))
            .then(|| (self.rng.usize(1..4), key));
    }

    fn combination(&mut self) -> Combination {
        match self.rng.u32(..10) {
            0..3 => Combination::Min,
            3..7 => Combination::Product,
            7 => Combination::Lukasiewicz,
            _ => Combination::Mean(Vec::new()),
        }
    }

    pub fn program(&mut self) -> Tree {
        let (stated, derived) = (self.rng.usize(1..4), self.rng.usize(1..5));
        let mut tree = Tree {
            relations: (0..stated).map(|_| self.relation(0)).collect(),
            facts: Degrees::new(),
            clauses: Vec::new(),
            combination: if self.rng.bool() { Combination::Min } else { self.combination() },
            threshold: self.threshold(),
            outputs: None,
        };
        let mut level = 1;
        for _ in 0..derived {
            tree.relations.push(self.relation(level));
            level += usize::from(self.rng.percent(45));
        }
        if self.rng.percent(35) {
            for relation in &mut tree.relations {
                if self.rng.percent(40) {
                    self.fold(relation);
                }
            }
        }
        let size = self.size as usize;
        for relation in 0..tree.relations.len() {
            let count = match relation < stated {
                true => self.rng.usize(size..4 * size),
                false if self.rng.percent(35) => self.rng.usize(1..=size),
                false => 0,
            };
            for _ in 0..count {
                tree.facts.insert(self.ground(&tree, relation), self.weight());
            }
        }
        for head in stated..tree.relations.len() {
            for nth in 0..self.rng.usize(1..4) {
                let clause = self.clause(&tree, head, nth > 0);
                tree.clauses.push(clause);
            }
        }
        self.rng.shuffle(&mut tree.clauses);
        if self.rng.bool() {
            let chosen =
                (0..tree.relations.len()).filter(|&at| at == stated || self.rng.percent(80));
            tree.outputs = Some(chosen.collect());
        }
        tree.reread();
        tree
    }
}
