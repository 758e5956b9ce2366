//! Joins rows as they are published, in any order, with an index that stands still.

use std::rc::Rc;

use crate::dataflow::exchange::{Segment, Side};
use crate::dataflow::index::{Directory, Section};
use crate::dataflow::state::State;
use crate::plan::step::StepId;
use crate::value::word::Word;

use super::forward::Pairing;
use super::multiway::borrow_all;
use super::{Matcher, Matches};

/// How many rows ahead of their use the rows of a key are prefetched.
const AHEAD: usize = 6;

impl State {
    /// Joins the leading rows of a segment, as one atom of a step, until it is time to absorb the
    /// offers. The segment is left with the rest.
    pub(crate) fn join_some(
        &mut self,
        (step, side): (StepId, Side),
        fresh: &mut Segment<'_>,
        inner: &[Rc<Section>],
    ) {
        let State { context, catalog, store, outboxes, failure, .. } = self;
        let _timer = catalog.step(step).meter.time(context);
        Pairing::new(context, step, catalog.step(step), side, &mut outboxes.joined, failure)
            .through(store.sieves.get_mut(&catalog.step(step).step.head.table))
            .run(|matcher| look_up(fresh, inner, matcher));
    }
}

fn look_up(fresh: &mut Segment<'_>, inner: &[Rc<Section>], matcher: &mut dyn Matcher) {
    let (sections, layout, width) = (borrow_all(inner), inner[0].layout, fresh.width);
    let all = inner.iter().zip(&sections).map(|(it, rows)| (&**rows, it.directory(), &**it));
    let all: Vec<(&[Word], &Directory, &Section)> = all.collect();
    let mut matches = Matches::default();
    while let Some((row, rest)) = fresh.rows.split_at_checked(width) {
        fresh.rows = rest;
        // The oldest section is by far the largest.
        let (oldest, directory, _) = all[0];
        if rest.len() > 2 * AHEAD * width {
            directory.prefetch(oldest, rest[2 * AHEAD * width], rest[AHEAD * width]);
        }
        matches.clear();
        for &(rows, directory, section) in &all {
            matches.add(section, directory.find(rows, &row[..layout.key]));
        }
        if matches.visit(layout, |inner| matcher.pair(row, inner)) {
            return;
        }
    }
}
