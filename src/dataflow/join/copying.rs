//! The inner loop of a join that computes nothing, compiled for each width of offer.

use crate::dataflow::exchange::{Delta, SHORT_RUN, Tag};
use crate::dataflow::index::rows::each;
use crate::plan::step::{Combine, Op, Pattern, Term};
use crate::value::degree::Degree;
use crate::value::word::{Word, degree_of, split_degree};

use super::Matcher;
use super::forward::{PATIENCE, Pairing, combine};

/// For a step with no constraints but `!=`, whose offers have `W` words: copies columns straight across.
pub(super) struct Copying<'a, const W: usize> {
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
    pub(super) fn new(pairing: Pairing<'a>) -> Self {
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
