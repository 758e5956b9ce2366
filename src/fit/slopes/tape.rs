//! A record of arithmetic that can be evaluated again for other inputs, and differentiated.
//!
//! A degree stands on the tape as its logarithm, so that none underflows. A number that a clause
//! computes stands as itself.

use rustc_hash::FxHashSet;

use crate::id::id;
use crate::value::merge::Merge;

id! {
    /// An operation of one tape. Its operands have lower ids.
    NodeId
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operand {
    Fixed(f64),
    Input(usize),
    Node(NodeId),
}

impl Operand {
    /// The degree 1.
    pub(crate) const FULL: Operand = Operand::Fixed(0.0);
    /// The degree 0.
    pub(crate) const ABSENT: Operand = Operand::Fixed(f64::NEG_INFINITY);

    pub(super) fn is_fixed(self) -> bool {
        matches!(self, Operand::Fixed(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Op {
    Add,
    Subtract,
    Multiply,
    Divide,
    Pow,
    Min,
    Max,
    /// These three have one operand.
    Exp,
    Ln,
    Complement,
    Lukasiewicz,
    /// The share of the first.
    Mean(f64),
    NoisyOr,
    /// The sum of two degrees, even above 1.
    Sum,
}

impl Op {
    /// The result, and its slope for each operand.
    fn apply(self, a: f64, b: f64) -> (f64, [f64; 2]) {
        let of_sum = |x: f64, y: f64| {
            let sum = x.max(y) + (-(x - y).abs()).exp().ln_1p();
            (if x == y && x.is_infinite() { x } else { sum }, [(x - sum).exp(), (y - sum).exp()])
        };
        match self {
            Op::Add => (a + b, [1.0, 1.0]),
            Op::Subtract => (a - b, [1.0, -1.0]),
            Op::Multiply => (a * b, [b, a]),
            Op::Divide => (a / b, [1.0 / b, -a / (b * b)]),
            Op::Pow => (a.powf(b), [b * a.powf(b - 1.0), a.powf(b) * a.ln()]),
            Op::Min | Op::Max if a == b => (a, [0.5, 0.5]),
            Op::Min | Op::Max if (a < b) == (self == Op::Min) => (a, [1.0, 0.0]),
            Op::Min | Op::Max => (b, [0.0, 1.0]),
            Op::Exp => (a.exp(), [a.exp(), 0.0]),
            Op::Ln => (a.max(0.0).ln(), [1.0 / a, 0.0]),
            Op::Complement => ((-a.exp_m1()).max(0.0).ln(), [a.exp() / a.exp_m1(), 0.0]),
            Op::Lukasiewicz if a.max(b) == 0.0 => {
                (a.min(b), [a, b].map(|own| (own - a.min(b)).exp()))
            }
            Op::Lukasiewicz => {
                let degree = (a.min(b).exp() + a.max(b).exp_m1()).max(0.0);
                (degree.ln(), [a.exp() / degree, b.exp() / degree])
            }
            Op::Mean(share) => of_sum(a + share.ln(), b + (1.0 - share).ln()),
            Op::Sum => of_sum(a, b),
            Op::NoisyOr if a.min(b) == f64::NEG_INFINITY => Op::Max.apply(a, b),
            Op::NoisyOr => {
                let (low, high) = (a.min(b), a.max(b));
                let either = high + ((low - high).exp() * -high.exp_m1()).ln_1p();
                (
                    either,
                    [(a, b), (b, a)].map(|(own, other)| (own - either).exp() * -other.exp_m1()),
                )
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Tape {
    nodes: Vec<(Op, [Operand; 2])>,
}

/// What a tape gives for some inputs.
pub(crate) struct Evaluation<'a> {
    tape: &'a Tape,
    inputs: &'a [f64],
    results: Vec<(f64, [f64; 2])>,
}

impl Tape {
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.nodes.truncate(len);
    }

    pub(crate) fn push(&mut self, op: Op, a: Operand, b: Operand) -> Operand {
        match (op, a, b) {
            (_, Operand::Fixed(a), Operand::Fixed(b)) => Operand::Fixed(op.apply(a, b).0),
            (Op::Add, Operand::FULL, other) | (Op::Add, other, Operand::FULL) => other,
            (Op::Max, Operand::ABSENT, other) | (Op::Max, other, Operand::ABSENT) => other,
            (Op::Min | Op::Max, ..) if a == b => a,
            _ => {
                self.nodes.push((op, [a, b]));
                Operand::Node(NodeId::at(self.nodes.len() - 1))
            }
        }
    }

    /// What a merged degree becomes with one more part.
    pub(crate) fn merge(&mut self, merge: Merge, before: Operand, part: Operand) -> Operand {
        match merge {
            _ if before == Operand::ABSENT => part,
            Merge::Max => self.push(Op::Max, before, part),
            _ if merge.is_sum() => {
                let sum = self.push(Op::Sum, before, part);
                self.push(Op::Min, sum, Operand::FULL)
            }
            _ => self.push(Op::NoisyOr, before, part),
        }
    }

    pub(super) fn push_unary(&mut self, op: Op, operand: Operand) -> Operand {
        self.push(op, operand, Operand::FULL)
    }

    pub(crate) fn evaluate<'a>(&'a self, inputs: &'a [f64]) -> Evaluation<'a> {
        let mut all = Evaluation { tape: self, inputs, results: Vec::with_capacity(self.len()) };
        for &(op, [a, b]) in &self.nodes {
            let (result, slopes) = op.apply(all.get(a), all.get(b));
            all.results.push((result, slopes.map(|it| if it.is_finite() { it } else { 0.0 })));
        }
        all
    }

    /// The inputs that an operand is computed from, in order.
    pub(crate) fn inputs_of(&self, root: Operand) -> Vec<usize> {
        let (mut inputs, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![root]);
        while let Some(operand) = pending.pop() {
            match operand {
                Operand::Input(input) => inputs.push(input),
                Operand::Node(node) if seen.insert(node) => {
                    pending.extend(self.nodes[node.index()].1)
                }
                _ => {}
            }
        }
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }
}

impl Evaluation<'_> {
    pub(crate) fn get(&self, operand: Operand) -> f64 {
        match operand {
            Operand::Fixed(number) => number,
            Operand::Input(input) => self.inputs[input],
            Operand::Node(node) => self.results[node.index()].0,
        }
    }

    /// The slope for each input of a function that has these slopes for some operands.
    pub(crate) fn gradient(&self, seeds: impl IntoIterator<Item = (Operand, f64)>) -> Vec<f64> {
        let inputs = self.inputs.len();
        let mut slopes = vec![0.0; inputs + self.results.len()];
        let add = |slopes: &mut [f64], operand, slope: f64| match operand {
            Operand::Fixed(_) => {}
            Operand::Input(input) => slopes[input] += slope,
            Operand::Node(node) => slopes[inputs + node.index()] += slope,
        };
        seeds.into_iter().for_each(|(operand, slope)| add(&mut slopes, operand, slope));
        for (at, (node, result)) in self.tape.nodes.iter().zip(&self.results).enumerate().rev() {
            let slope = slopes[inputs + at];
            if slope != 0.0 {
                (0..2).for_each(|side| add(&mut slopes, node.1[side], slope * result.1[side]));
            }
        }
        slopes.truncate(inputs);
        slopes
    }

    fn is_tied(&self, &(op, [a, b]): &(Op, [Operand; 2])) -> bool {
        matches!(op, Op::Min | Op::Max) && self.get(a) == self.get(b)
    }

    /// Whether the operands of some minimum or maximum are equal, where a gradient shares the slope.
    pub(super) fn has_tie(&self) -> bool {
        self.tape.nodes.iter().any(|node| self.is_tied(node))
    }

    /// The slope of `root` as one input falls, which is exact at a tie too.
    pub(super) fn slope_from_below(&self, root: Operand, input: usize) -> f64 {
        let mut slopes: Vec<f64> = Vec::with_capacity(self.results.len());
        let slope = |slopes: &[f64], operand| match operand {
            Operand::Node(node) => slopes[node.index()],
            other => f64::from(other == Operand::Input(input)),
        };
        for (node, (_, partials)) in self.tape.nodes.iter().zip(&self.results) {
            let [a, b] = node.1.map(|operand| slope(&slopes, operand));
            slopes.push(match node.0 {
                _ if a == b && a == 0.0 => 0.0,
                Op::Min if self.is_tied(node) => a.max(b),
                Op::Max if self.is_tied(node) => a.min(b),
                _ => partials[0] * a + partials[1] * b,
            });
        }
        slope(&slopes, root)
    }
}
