//! The inner loop of a step's join: from two rows with one key to an offer or a withdrawal.

use crate::dataflow::catalog::StepEntry;
use crate::dataflow::context::{Context, Failure};
use crate::dataflow::eval::Firing;
use crate::dataflow::exchange::{Delta, Outbox, Side, Tag};
use crate::dataflow::index::RANK;
use crate::dataflow::index::rows::{by_width, each};
use crate::dataflow::state::Sieve;
use crate::plan::step::{Combine, Op, Pattern, StepId, Term};
use crate::value::constraint::Var;
use crate::value::degree::Degree;
use crate::value::word::{Word, degree_of, split_degree};

use super::Matcher;

/// How many pairs are tried before the join looks up, even if none has led to an offer.
const PATIENCE: usize = 1 << 20;

/// How many offers are added to a packet without a look at its room.
const SHORT_RUN: usize = 128;

pub(super) struct Pairing<'a> {
    context: &'a Context,
    id: StepId,
    listed: &'a StepEntry,
    /// The atom that the fresh rows belong to.
    side: Side,
    outbox: &'a mut Outbox,
    failure: &'a mut Failure,
    sieve: Option<&'a mut Sieve>,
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

    fn columns(&self, side: Side) -> &'a [Var] {
        &self.listed.sides[side as usize].1
    }
}

#[inline(always)]
fn combine(listed: &StepEntry, side: Side, outer: Degree, inner: Degree) -> Degree {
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

/// For a step with no constraints but `!=`, whose offers have `W` words: copies columns straight across.
struct Copying<'a, const W: usize> {
    pairing: Pairing<'a>,
    tag: Tag,
    /// The constants of the offer, and the columns that come from the fresh row.
    from_outer: Form<W>,
    /// The columns that come from the other row, likewise.
    from_inner: [(usize, u32); W],
    inner_width: usize,
    /// Whether every match makes an offer, and all those of a fresh row go to one worker.
    is_uniform: bool,
    /// The tests of `!=` that do not read the other row, those that read it once, and the rest. Their
    /// variables are columns of the rows.
    outer_tests: Vec<[Term; 2]>,
    mixed_tests: Vec<(usize, Term)>,
    inner_tests: Vec<[usize; 2]>,
    /// The mixed tests, with the fresh row's words in place.
    excluded: Vec<(usize, Word)>,
    /// Whether offers leave out a column of the other row, so that its neighbour may give the same.
    drops_repeats: bool,
    /// Whether they have none of its own columns, so that its best match is as good as all.
    stops_at_first: bool,
    tried: usize,
}

/// How a row adds its columns to an offer.
#[derive(Clone, Copy)]
struct Form<const W: usize> {
    /// The offer so far.
    offer: [Word; W],
    /// For each column, that of the row and a mask, so that copying does not branch.
    columns: [(usize, u32); W],
}

impl<const W: usize> Form<W> {
    #[inline(always)]
    fn fill(&self, row: &[Word], degree: Degree) -> [Word; W] {
        let mut offer = self.offer;
        for at in 0..W - 2 {
            offer[at].0 |= row[self.columns[at].0].0 & self.columns[at].1;
        }
        [offer[W - 2], offer[W - 1]] = split_degree(degree);
        offer
    }
}

impl<'a, const W: usize> Copying<'a, W> {
    fn new(pairing: Pairing<'a>) -> Self {
        let (outer, inner) = (pairing.columns(pairing.side), pairing.columns(pairing.side.other()));
        let (mut offer, mut from_outer, mut from_inner) = ([Word(0); W], [(0, 0); W], [(0, 0); W]);
        for (at, term) in pairing.listed.output.iter().enumerate() {
            match *term {
                Term::Constant(word) => offer[at] = word,
                Term::Var(var) => match outer.iter().position(|&held| held == var) {
                    Some(column) => from_outer[at] = (column, u32::MAX),
                    None => {
                        let column = inner.iter().position(|&held| held == var);
                        from_inner[at] = column.map_or((0, 0), |column| (column, u32::MAX))
                    }
                },
            }
        }
        let (mut outer_tests, mut mixed_tests, mut inner_tests) =
            (Vec::new(), Vec::new(), Vec::new());
        let in_outer = |term: Term| {
            Pattern::over(pairing.listed.step.head.table, outer.iter().copied()).in_columns(term)
        };
        let in_inner = |term: Term| {
            term.as_var()
                .filter(|var| !outer.contains(var))
                .and_then(|var| inner.iter().position(|&held| held == var))
        };
        for [a, b] in pairing.listed.step.ops.iter().filter_map(Op::differing) {
            match (in_inner(a), in_inner(b)) {
                (None, None) => outer_tests.push([in_outer(a), in_outer(b)]),
                (Some(a), None) => mixed_tests.push((a, in_outer(b))),
                (None, Some(b)) => mixed_tests.push((b, in_outer(a))),
                (Some(a), Some(b)) => inner_tests.push([a, b]),
            }
        }
        let excluded = mixed_tests.iter().map(|&(column, _)| (column, Word(0))).collect();
        let is_outer = |&(_, mask): &(usize, u32)| mask == 0;
        let stops_at_first = from_inner.iter().all(is_outer);
        let drops_repeats = inner
            .iter()
            .any(|var| !outer.contains(var) && !pairing.listed.output.contains(&Term::Var(*var)));
        let has_one_owner = pairing.context.workers == 1
            || pairing.listed.partition.of(&from_inner).iter().all(is_outer);
        let has_tests = !mixed_tests.is_empty() || !inner_tests.is_empty();
        Copying {
            is_uniform: has_one_owner && !has_tests && !stops_at_first && !drops_repeats,
            outer_tests,
            mixed_tests,
            inner_tests,
            excluded,
            stops_at_first,
            drops_repeats,
            tag: pairing.context.tag(pairing.id),
            pairing,
            from_outer: Form { offer, columns: from_outer },
            from_inner,
            inner_width: inner.len() + 2,
            tried: 0,
        }
    }

    /// Makes the offers of the fresh row, given the head's degree for that of a match.
    #[inline(always)]
    fn offer_all(
        &mut self,
        outer: &[Word],
        inner: &[&[Word]],
        degree: impl Fn(Degree) -> Option<Degree>,
    ) {
        let Pairing { context, listed, outbox, sieve, .. } = &mut self.pairing;
        let form =
            Form { offer: self.from_outer.fill(outer, Degree::ZERO), columns: self.from_inner };
        let owner = |offer: [Word; W]| match context.workers {
            1 => 0,
            _ => context.owner(listed.partition.of(&offer).iter().copied()),
        };
        let (width, tag) = (self.inner_width, self.tag);
        let mut sieve = sieve.as_deref_mut();
        let mut passes = |offer: &[Word; W], degree| {
            sieve.as_mut().is_none_or(|sieve| sieve.passes(offer[0], offer[1], degree))
        };
        if self.is_uniform {
            let to = owner(form.offer);
            'runs: for rows in inner {
                for rows in rows.chunks(SHORT_RUN * width) {
                    let offers = outbox.row(to, tag, W);
                    for row in each(rows, width) {
                        let Some(degree) = degree(degree_of(row)) else { continue 'runs };
                        let offer = form.fill(row, degree);
                        if passes(&offer, degree) {
                            offers.extend_from_slice(&offer);
                        }
                    }
                }
            }
            return;
        }
        let mut last = [Word(0); W];
        let has_tests = !self.excluded.is_empty() || !self.inner_tests.is_empty();
        for rows in inner {
            self.tried += rows.len();
            for row in each(rows, width) {
                let Some(degree) = degree(degree_of(row)) else { break };
                if has_tests
                    && (self.excluded.iter().any(|&(column, word)| row[column] == word)
                        || self.inner_tests.iter().any(|&[a, b]| row[a] == row[b]))
                {
                    continue;
                }
                let offer = form.fill(row, degree);
                if self.drops_repeats && std::mem::replace(&mut last, offer) == offer {
                    continue;
                }
                if passes(&offer, degree) {
                    outbox.row(owner(offer), tag, W).extend_from_slice(&offer);
                }
                if self.stops_at_first {
                    break;
                }
            }
        }
    }
}

impl<const W: usize> Matcher for Copying<'_, W> {
    fn pair(&mut self, outer: &[Word], inner: &[&[Word]]) -> bool {
        if self.outer_tests.iter().any(|[a, b]| a.read(outer) == b.read(outer)) {
            return false;
        }
        for (excluded, (_, term)) in self.excluded.iter_mut().zip(&self.mixed_tests) {
            excluded.1 = term.read(outer);
        }
        let Pairing { context, listed, side, .. } = self.pairing;
        let (own, weight, cutoff) =
            (Delta::of(outer).degree(), listed.weight, context.settings.cutoff);
        let scale = |body: Degree| Some(weight.times(body)).filter(|&head| head >= cutoff);
        // The common cases get loops of their own.
        match (listed.step.combine[0], listed.step.is_crisp) {
            (Combine::Min, false) => self.offer_all(outer, inner, |it| scale(own.min(it))),
            (Combine::Product, false) => self.offer_all(outer, inner, |it| scale(own.times(it))),
            _ => self
                .offer_all(outer, inner, |it| listed.scale(combine(listed, side, own, it), cutoff)),
        }
        self.pairing.outbox.backlog() > 0 || self.tried > PATIENCE
    }
}
