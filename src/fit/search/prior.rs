//! The space that is searched, and the pull towards its origin.
//!
//! A *point* holds, for each free clause, how far the logarithm of its factor has moved. After those
//! it may hold a move for each *family* of clauses, which all its members make as well. So a mined
//! clause that few examples use still learns from those that are like it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::program::{Atom, Checked, RelationId};
use crate::value::Value;
use crate::value::constraint::{Expr, Var};
use crate::value::degree::Degree;

/// Where a clause that is switched off starts, since it gives no proof to learn from.
const WAKING: f64 = 0.01;
/// How far a logarithm may fall.
const DEPTH: f64 = 25.0;
/// Fewer clauses than this make no family.
const FAMILY: usize = 4;

pub(crate) struct Prior {
    start: Vec<Degree>,
    /// The logarithm of each factor at the origin.
    centre: Vec<f64>,
    strength: f64,
    /// The greatest logarithm of a factor.
    pub(crate) ceiling: f64,
    /// The members of each family.
    families: Vec<Vec<usize>>,
}

/// Some atoms without their constants.
type Skeleton = Vec<(RelationId, Vec<Option<Var>>)>;

fn constants<'a>(atoms: &[&'a Atom]) -> Vec<&'a Value> {
    let arguments = atoms.iter().flat_map(|atom| &atom.arguments);
    arguments
        .filter_map(|it| if let Expr::Constant(value) = it { Some(value) } else { None })
        .collect()
}

/// Groups items by a key, in the order in which the keys first occur.
fn grouped<K: Eq + std::hash::Hash>(items: &[usize], key: impl Fn(usize) -> K) -> Vec<Vec<usize>> {
    let (mut places, mut groups) = (FxHashMap::default(), Vec::<Vec<usize>>::new());
    for &item in items {
        let at = *places.entry(key(item)).or_insert(groups.len());
        groups.resize(groups.len().max(at + 1), Vec::new());
        groups[at].push(item);
    }
    groups.retain(|group| group.len() >= FAMILY);
    groups
}

impl Prior {
    pub(super) fn new(start: &[Degree], strength: f64) -> Prior {
        let centre = start.iter().map(|it| if it.is_zero() { WAKING.ln() } else { -it.cost() });
        let (start, centre) = (start.to_vec(), centre.collect());
        Prior { start, centre, strength, ceiling: 0.0, families: Vec::new() }
    }

    /// Makes a family of the clauses that differ only in their constants, and within it a family
    /// for each value that many of them have in one place.
    pub(super) fn with_families(mut self, program: &Checked, free: &[usize]) -> Prior {
        let mut atoms: Vec<Vec<&Atom>> = vec![Vec::new(); free.len()];
        for clause in program.clauses.values() {
            if let Some(at) = clause.number.and_then(|number| free.binary_search(&number).ok()) {
                atoms[at] = [&clause.head].into_iter().chain(clause.body.atoms()).collect();
            }
        }
        let skeleton = |at: usize| -> Skeleton {
            let vars = |atom: &Atom| atom.arguments.iter().map(Expr::as_var).collect();
            atoms[at].iter().map(|atom| (atom.relation, vars(atom))).collect()
        };
        let values: Vec<Vec<&Value>> = atoms.iter().map(|atoms| constants(atoms)).collect();
        for family in grouped(&(0..free.len()).collect::<Vec<usize>>(), skeleton) {
            let is_common = |&place: &usize| {
                let distinct: FxHashSet<&Value> =
                    family.iter().map(|&at| values[at][place]).collect();
                distinct.len() > 1 && distinct.len() * FAMILY <= family.len()
            };
            for place in (0..values[family[0]].len()).filter(is_common) {
                self.families.extend(grouped(&family, |at| values[at][place]));
            }
            self.families.push(family);
        }
        self
    }

    /// The point of the starting weights, as far as the bounds allow.
    pub(crate) fn origin(&self) -> Vec<f64> {
        let own = self.centre.iter().map(|centre| (self.ceiling - centre).min(0.0));
        own.chain(self.families.iter().map(|_| 0.0)).collect()
    }

    /// The point of some weights, of which none is 0.
    pub(crate) fn point(&self, weights: &[Degree]) -> Vec<f64> {
        let moves = weights.iter().zip(&self.centre);
        let own =
            moves.map(|(weight, centre)| ((-weight.cost()).min(self.ceiling) - centre).max(-DEPTH));
        own.chain(self.families.iter().map(|_| 0.0)).collect()
    }

    /// The point nearest the origin at which all weights are equal.
    pub(crate) fn level(&self) -> Vec<f64> {
        let mean = self.centre.iter().sum::<f64>() / self.centre.len().max(1) as f64;
        self.point(&vec![Degree::from_cost(-mean); self.centre.len()])
    }

    /// The bounds of the points within `radius` of one.
    pub(crate) fn bounds(&self, point: &[f64], radius: f64) -> Vec<(f64, f64)> {
        let highest =
            self.centre.iter().map(|it| self.ceiling - it).chain(std::iter::repeat(DEPTH));
        let ends = point.iter().zip(highest);
        ends.map(|(at, highest)| ((at - radius).max(-DEPTH), (at + radius).min(highest))).collect()
    }

    fn unbounded(&self, point: &[f64]) -> Vec<f64> {
        let mut all: Vec<f64> =
            self.centre.iter().zip(point).map(|(centre, own)| centre + own).collect();
        for (members, shared) in self.families.iter().zip(&point[self.centre.len()..]) {
            members.iter().for_each(|&member| all[member] += shared);
        }
        all
    }

    pub(crate) fn logarithms(&self, point: &[f64]) -> Vec<f64> {
        self.unbounded(point).into_iter().map(|it| it.min(self.ceiling)).collect()
    }

    /// The factors at a point. One that has moved has six digits, so that a file of them can be read.
    pub(crate) fn weights(&self, point: &[f64]) -> Vec<Degree> {
        let each = self.logarithms(point).into_iter().zip(&self.centre).zip(&self.start);
        let weight = |((logarithm, centre), start): ((f64, &f64), &Degree)| {
            let exact = Degree::from_cost(-logarithm);
            match format!("{:.5e}", exact.get()).parse() {
                _ if logarithm == *centre && start.is_positive() => *start,
                Ok(rounded) if !exact.is_tiny() => Degree::new(rounded),
                _ => exact,
            }
        };
        each.map(weight).collect()
    }

    pub(crate) fn penalty(&self, point: &[f64]) -> f64 {
        self.strength * point.iter().map(|moved| moved * moved).sum::<f64>()
    }

    /// The gradient at a point of the penalty and of a loss with these slopes for the logarithms.
    pub(crate) fn gradient(&self, point: &[f64], mut slopes: Vec<f64>) -> Vec<f64> {
        for (slope, logarithm) in slopes.iter_mut().zip(self.unbounded(point)) {
            if logarithm > self.ceiling + 1e-9 {
                *slope = 0.0;
            }
        }
        for members in &self.families {
            slopes.push(members.iter().map(|&member| slopes[member]).sum());
        }
        slopes.iter().zip(point).map(|(slope, moved)| slope + 2.0 * self.strength * moved).collect()
    }
}
