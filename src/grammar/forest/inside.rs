//! Inside weights: for each node, the sum over its trees of the product of their factors.
//!
//! On a cycle that sum is the least solution of polynomial equations, which Newton's method finds
//! (Etessami and Yannakakis). It may be infinite.

use std::f64::consts::LN_10;
use std::fmt;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::value::degree::{Degree, format_degree};
use crate::value::notation::Notation;

use super::{Alternative, Forest, NodeId, Weight};

/// The most nodes on one cycle. Their equations take the square of this in floats.
const LARGEST_CYCLE: usize = 4096;
/// Where a solution is only just finite, each of Newton's steps gains one bit.
const STEPS: usize = 200;
/// The relative error at which the equations count as met.
const MET: f64 = 4.0 * f64::EPSILON;
/// A pivot this small is 0 but for rounding, so going round the cycle loses nothing.
const LEAST_PIVOT: f64 = 1e-14;

/// The sum of the degrees of a sentence's parses. It may exceed 1, and with a cycle be infinite.
/// `Display` writes it with 12 significant digits, however large or small, or as `infinite`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Total(pub(crate) Weight);

impl Total {
    /// Whether a cycle of rules makes the sum grow without bound.
    pub fn is_infinite(self) -> bool {
        self.0 == Weight::INFINITE
    }

    /// The sum. One that is neither 0 nor infinite is held within the normal floats.
    pub fn get(self) -> f64 {
        match self.0 {
            weight if weight == Weight::ZERO || self.is_infinite() => weight.get(),
            weight => weight.get().clamp(f64::MIN_POSITIVE, f64::MAX),
        }
    }

    /// Whether [`Total::get`] is held, so that only the cost tells the sum.
    pub fn is_held(self) -> bool {
        self.get() != self.0.get()
    }

    /// The negated logarithm of the sum, which is below 0 for a sum above 1.
    pub fn cost(self) -> f64 {
        0.0 - self.0.ln()
    }

    /// Writes the sum, or its cost.
    pub fn spell(self, notation: Notation) -> String {
        let digits = |number: f64| match format_degree(number, notation.exact) {
            long if number.abs() >= 1e16 => format!("{:e}", long.parse().unwrap_or(number)),
            short => short,
        };
        match self.cost() {
            f64::NEG_INFINITY if notation.costs => "-infinite".to_owned(),
            f64::NEG_INFINITY => "infinite".to_owned(),
            f64::INFINITY if notation.costs => "infinite".to_owned(),
            cost if notation.costs => digits(cost),
            _ if !self.is_held() => digits(self.get()),
            cost @ 0.0.. => notation.spell(Degree::from_cost(cost)),
            cost => {
                let power = (-cost / LN_10).floor();
                format!("{}e{power}", digits((-cost - power * LN_10).exp()))
            }
        }
    }
}

impl fmt::Display for Total {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spell(Notation::default()))
    }
}

struct Inside<'a, F> {
    forest: &'a Forest,
    factor: F,
    weights: Vec<Weight>,
}

impl Forest {
    /// The inside weight of each node, given the factor of each alternative.
    pub(crate) fn inside(
        &self,
        factor: impl Fn(&Alternative) -> Weight,
    ) -> Result<Vec<Weight>, Error> {
        let mut inside = Inside { forest: self, factor, weights: vec![Weight::ZERO; self.len()] };
        for (nodes, is_cyclic) in self.components() {
            if !is_cyclic {
                inside.weights[nodes[0].index()] = inside.sum(nodes[0]);
            } else if nodes.len() > LARGEST_CYCLE {
                let message = format!(
                    "more than {LARGEST_CYCLE} constituents derive each other, which is the limit for a total"
                );
                return Err(Error::new(ErrorKind::Limit, Diagnostic::error(message)));
            } else if !inside.solve(nodes) {
                nodes.iter().for_each(|node| inside.weights[node.index()] = Weight::INFINITE);
            }
        }
        Ok(inside.weights)
    }

    /// The total of each group of roots.
    pub(crate) fn totals(&self) -> Result<Vec<Total>, Error> {
        let weights = self.inside(|alternative| Weight::of(alternative.factor))?;
        let sum =
            |roots: &Vec<NodeId>| roots.iter().fold(Weight::ZERO, |a, b| a + weights[b.index()]);
        Ok(self.roots.iter().map(sum).map(Total).collect())
    }
}

impl<F: Fn(&Alternative) -> Weight> Inside<'_, F> {
    fn term(&self, alternative: &Alternative) -> Weight {
        let children = self.forest.children(alternative).iter();
        children.fold((self.factor)(alternative), |a, child| a * self.weights[child.index()])
    }

    fn sum(&self, node: NodeId) -> Weight {
        self.forest.alternatives(node).iter().fold(Weight::ZERO, |sum, it| sum + self.term(it))
    }

    /// Finds the weights of a cycle's nodes, and tells whether they are finite.
    fn solve(&mut self, nodes: &[NodeId]) -> bool {
        // Plain iteration gives each weight its order of magnitude, and the rest is relative to that.
        for _ in 0..=nodes.len() {
            let mut has_leapt = false;
            for &node in nodes {
                let sum = self.sum(node);
                has_leapt |= sum.over(self.weights[node.index()]) > 1e3;
                self.weights[node.index()] = sum;
            }
            if !has_leapt {
                break;
            }
        }
        if nodes.iter().any(|node| self.weights[node.index()] == Weight::INFINITE) {
            return false;
        }
        let places: FxHashMap<NodeId, usize> = nodes.iter().copied().zip(0..).collect();
        let size = nodes.len();
        for _ in 0..STEPS {
            let mut rows = vec![0.0; size * (size + 1)];
            for (at, (&node, row)) in nodes.iter().zip(rows.chunks_mut(size + 1)).enumerate() {
                let own = self.weights[node.index()];
                row[at] = 1.0;
                row[size] = (self.sum(node).over(own) - 1.0).max(0.0);
                for alternative in self.forest.alternatives(node) {
                    let children = self.forest.children(alternative).iter();
                    for &place in children.filter_map(|child| places.get(child)) {
                        row[place] -= self.term(alternative).over(own);
                    }
                }
            }
            if rows.chunks(size + 1).all(|row| row[size] <= MET) {
                break;
            }
            let Some(gains) = eliminate(&mut rows, size) else { return false };
            for (node, gain) in nodes.iter().zip(gains) {
                self.weights[node.index()] = self.weights[node.index()] * Weight::new(1.0 + gain);
            }
        }
        true
    }
}

/// Gaussian elimination on rows that end with their right sides. The matrix is the identity less
/// one that has no negative entry, so all pivots are positive just if that one's powers have a sum.
fn eliminate(rows: &mut [f64], size: usize) -> Option<Vec<f64>> {
    for at in 0..size {
        let (pivot, below) = rows[at * (size + 1)..].split_at_mut(size + 1);
        if pivot[at].is_nan() || pivot[at] < LEAST_PIVOT {
            return None;
        }
        for row in below.chunks_mut(size + 1).filter(|row| row[at] != 0.0) {
            let times = row[at] / pivot[at];
            row[at..].iter_mut().zip(&pivot[at..]).for_each(|(a, b)| *a -= times * b);
        }
    }
    let mut solution = vec![0.0; size];
    for (at, row) in rows.chunks(size + 1).enumerate().rev() {
        let known: f64 = (at + 1..size).map(|other| row[other] * solution[other]).sum();
        solution[at] = (row[size] - known) / row[at];
    }
    Some(solution)
}
