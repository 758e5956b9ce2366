//! Sums of products over a forest, compact enough to be evaluated and differentiated at each step.
//!
//! A gate's value is its inside weight over what that was at the start. So values stay near 1
//! however long the sentence, and plain floats serve.

use std::ops::Range;

use crate::id::id;

id! {
    /// A gate of one circuit.
    GateId
}

/// The gate whose value is always 1.
pub(super) const ONE: GateId = GateId(0);

/// A cycle's sums count as converged at this relative change, and as infinite after so many sweeps.
const CONVERGED: f64 = 1e-11;
const SWEEPS: usize = 5000;
/// A gate that a sentence's trees use less often than this adds nothing to the slopes.
const SLIGHT: f64 = 1e-9;

#[derive(Clone, Copy)]
pub(super) struct Term {
    /// The term's share of its gate at the start.
    pub(super) share: f32,
    /// The place of its rule's move among all; a last place is for terms of no free rule.
    pub(super) rule: u32,
    pub(super) gates: [GateId; 2],
}

#[derive(Default)]
pub(super) struct Circuit {
    terms: Vec<Term>,
    /// In the order of evaluation, each gate with the end of its terms.
    order: Vec<(GateId, u32)>,
    gates: usize,
    /// The runs of `order` that depend on themselves.
    cycles: Vec<Range<usize>>,
    /// For each sentence, the gates of all its trees and of the wanted one, and its loss at the start.
    pub(super) sentences: Vec<([GateId; 2], f64)>,
}

impl Circuit {
    pub(super) fn reserve(&mut self) -> GateId {
        self.gates += 1;
        GateId::at(self.gates)
    }

    pub(super) fn define(&mut self, gate: GateId, terms: impl IntoIterator<Item = Term>) -> GateId {
        self.terms.extend(terms);
        self.order.push((gate, self.terms.len() as u32));
        gate
    }

    pub(super) fn add(&mut self, terms: impl IntoIterator<Item = Term>) -> GateId {
        let gate = self.reserve();
        self.define(gate, terms)
    }

    /// The gates that `define` defines depend on each other.
    pub(super) fn cycle(&mut self, define: impl FnOnce(&mut Circuit)) {
        let start = self.order.len();
        define(self);
        self.cycles.push(start..self.order.len());
    }

    #[inline]
    fn gate(&self, at: usize) -> (usize, &[Term]) {
        let start = at.checked_sub(1).map_or(0, |before| self.order[before].1);
        (self.order[at].0.index(), &self.terms[start as usize..self.order[at].1 as usize])
    }

    /// Evaluates a run of gates once, and tells whether none of them moved.
    fn sweep(&self, run: Range<usize>, moves: &[f64], values: &mut [f64]) -> bool {
        run.fold(true, |is_still, at| {
            let (gate, terms) = self.gate(at);
            let value = |&Term { share, rule, gates: [a, b] }: &Term| {
                f64::from(share) * moves[rule as usize] * values[a.index()] * values[b.index()]
            };
            let sum: f64 = terms.iter().map(value).sum();
            is_still & (sum - std::mem::replace(&mut values[gate], sum) <= CONVERGED * sum)
        })
    }

    /// Passes on what a run of gates owes, backwards, and tells whether that was next to nothing.
    fn pass_back(
        &self,
        run: Range<usize>,
        (moves, values): (&[f64], &[f64]),
        owed: &mut [f64],
        slopes: &mut [f64],
    ) -> bool {
        run.rev().fold(true, |is_still, at| {
            let (gate, terms) = self.gate(at);
            let own = std::mem::take(&mut owed[gate]);
            let is_slight = (own * values[gate]).abs() <= SLIGHT;
            for &Term { share, rule, gates: [a, b] } in if is_slight { &[] } else { terms } {
                let scale = own * f64::from(share) * moves[rule as usize];
                let (left, right) = (values[a.index()], values[b.index()]);
                owed[a.index()] += scale * right;
                owed[b.index()] += scale * left;
                slopes[rule as usize] += scale * left * right;
            }
            is_still & is_slight
        })
    }

    /// The sum over the sentences of `-ln` of the wanted tree's share, and its slope for each rule's
    /// logarithm. `moves` has each weight over what it was at the start.
    pub(super) fn loss(&self, moves: &[f64]) -> (f64, Vec<f64>) {
        let (mut values, mut slopes) = (vec![0.0; self.gates + 1], vec![0.0; moves.len()]);
        values[ONE.index()] = 1.0;
        let (end, mut done) = (self.order.len()..self.order.len(), 0);
        for cycle in self.cycles.iter().chain([&end]) {
            self.sweep(done..cycle.start, moves, &mut values);
            if !(0..SWEEPS).any(|_| self.sweep(cycle.clone(), moves, &mut values)) {
                return (f64::INFINITY, slopes);
            }
            done = cycle.end;
        }
        let (mut owed, mut loss) = (vec![0.0; values.len()], 0.0);
        for &([all, wanted], start) in &self.sentences {
            let [total, own] = [all, wanted].map(|gate| values[gate.index()]);
            loss += start + total.ln() - own.ln();
            owed[all.index()] += total.recip();
            owed[wanted.index()] -= own.recip();
        }
        if !loss.is_finite() {
            return (f64::INFINITY, slopes);
        }
        for cycle in self.cycles.iter().rev().chain([&(0..0)]) {
            self.pass_back(cycle.end..done, (moves, &values), &mut owed, &mut slopes);
            (0..SWEEPS)
                .any(|_| self.pass_back(cycle.clone(), (moves, &values), &mut owed, &mut slopes));
            done = cycle.start;
        }
        (loss.max(0.0), slopes)
    }
}
