//! The inner loop of a step's join: from two rows with one key to an offer or a withdrawal.

use crate::dataflow::catalog::StepEntry;
use crate::dataflow::context::{Context, Failure};
use crate::dataflow::eval::Firing;
use crate::dataflow::exchange::{Delta, Outbox, Side};
use crate::dataflow::index::RANK;
use crate::dataflow::index::rows::{by_width, each};
use crate::dataflow::state::Sieve;
use crate::plan::step::StepId;
use crate::value::constraint::Var;
use crate::value::degree::Degree;
use crate::value::word::{Word, degree_of};

use super::Matcher;
use super::copying::Copying;

/// How many pairs are tried before the join looks up, even if none has led to an offer.
pub(super) const PATIENCE: usize = 1 << 20;

pub(super) struct Pairing<'a> {
    pub(super) context: &'a Context,
    pub(super) id: StepId,
    pub(super) listed: &'a StepEntry,
    /// The atom that the fresh rows belong to.
    pub(super) side: Side,
    pub(super) outbox: &'a mut Outbox,
    failure: &'a mut Failure,
    pub(super) sieve: Option<&'a mut Sieve>,
}

impl<'a> Pairing<'a> {
    pub(super) fn new(
        context: &'a Context,
        id: StepId,
        listed: &'a StepEntry,
        side: Side,
        outbox: &'a mut Outbox,
        failure: &'a mut Failure,
    ) -> Self {
        Pairing { context, id, listed, side, outbox, failure, sieve: None }
    }

    /// Lets it drop the offers that a sieve of the head's table stops.
    pub(super) fn through(self, sieve: Option<&'a mut Sieve>) -> Self {
        Pairing { sieve, ..self }
    }

    /// Hands `walk` the fastest matcher that serves the step.
    pub(super) fn run(self, walk: impl FnOnce(&mut dyn Matcher)) {
        let is_copied = self.listed.is_plain() && self.listed.step.access.bounds[0].is_empty();
        let width = if is_copied { self.listed.output.len() + 2 } else { 0 };
        by_width!(width, W => walk(&mut Copying::<W>::new(self)), _ => walk(&mut Evaluating::new(self)));
    }

    pub(super) fn columns(&self, side: Side) -> &'a [Var] {
        &self.listed.sides[side as usize].1
    }
}

#[inline(always)]
pub(super) fn combine(listed: &StepEntry, side: Side, outer: Degree, inner: Degree) -> Degree {
    match side {
        Side::Left => listed.step.combine[0].apply(outer, inner),
        Side::Right => listed.step.combine[0].apply(inner, outer),
    }
}

/// For any step: loads both rows into the registers and fires.
struct Evaluating<'a> {
    firing: Firing<'a>,
    listed: &'a StepEntry,
    side: Side,
    /// The register of each word of the two rows. Ranks go to a spare one.
    columns: [Vec<Var>; 2],
    registers: Vec<Word>,
    tried: usize,
}

impl<'a> Evaluating<'a> {
    fn new(pairing: Pairing<'a>) -> Self {
        let spare = Var::at(pairing.listed.step.registers);
        let columns = [pairing.side, pairing.side.other()].map(|side| {
            let (mut columns, step) = (pairing.columns(side).to_vec(), &pairing.listed.step);
            let key = columns
                .iter()
                .take_while(|var| pairing.columns(side.other()).contains(var))
                .count();
            columns
                .splice(key..key, std::iter::repeat_n(spare, RANK * step.access.bounds[0].len()));
            columns
        });
        let Pairing { context, id, listed, side, outbox, failure, .. } = pairing;
        let registers = vec![Word(0); spare.index() + 1];
        Evaluating {
            firing: Firing::new(context, id, listed, outbox, failure),
            listed,
            side,
            columns,
            registers,
            tried: 0,
        }
    }
}

#[inline]
fn load(registers: &mut [Word], columns: &[Var], row: &[Word]) {
    columns.iter().zip(row).for_each(|(var, &word)| registers[var.index()] = word);
}

impl Matcher for Evaluating<'_> {
    fn pair(&mut self, outer: &[Word], inner: &[&[Word]]) -> bool {
        load(&mut self.registers, &self.columns[0], outer);
        let degree = Delta::of(outer).degree();
        for rows in inner {
            for row in each(rows, self.columns[1].len() + 2) {
                load(&mut self.registers, &self.columns[1], row);
                self.tried += 1;
                if !self.firing.fire(
                    &mut self.registers,
                    combine(self.listed, self.side, degree, degree_of(row)),
                ) {
                    break;
                }
            }
        }
        self.firing.outbox.backlog() > 0 || self.tried > PATIENCE
    }
}
