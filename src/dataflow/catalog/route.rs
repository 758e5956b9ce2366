//! Sends the rows of an index to the workers that hold them.

use std::ops::Range;

use crate::dataflow::buffer;
use crate::dataflow::context::Context;
use crate::dataflow::exchange::{Delta, Outbox, SHORT_RUN, Tag};
use crate::dataflow::index::rows::by_width;
use crate::value::word::Word;

use super::indexes::{IndexSpec, Placement};

impl IndexSpec {
    /// Sends the rows of those tuples that fit, for the workers of a placement.
    #[inline(always)]
    pub(crate) fn send_all<'a>(
        &self,
        context: &Context,
        (outbox, tag, placement): (&mut Outbox, Tag, Placement),
        tuples: impl Iterator<Item = (&'a [Word], Delta)>,
    ) {
        let fits = |tuple: &[Word]| self.repeats.iter().all(|&(a, b)| tuple[a] == tuple[b]);
        let tuples = tuples.filter(|(tuple, _)| fits(tuple));
        by_width!(
            self.columns.len() + 2,
            W => self.send_narrow::<W>(context, (outbox, tag, placement), tuples),
            _ => tuples.for_each(|(tuple, delta)| {
                self.send(context, (outbox, tag, placement), |at| tuple[self.columns[at]], delta)
            })
        )
    }

    #[inline(always)]
    fn send_narrow<'a, const W: usize>(
        &self,
        context: &Context,
        (outbox, tag, placement): (&mut Outbox, Tag, Placement),
        tuples: impl Iterator<Item = (&'a [Word], Delta)>,
    ) {
        let columns: [usize; W] = std::array::from_fn(|at| *self.columns.get(at).unwrap_or(&0));
        let mut rows = tuples.map(|(tuple, delta)| -> [Word; W] {
            let degree = delta.words();
            std::array::from_fn(
                |at| if at < W - 2 { tuple[columns[at]] } else { degree[at + 2 - W] },
            )
        });
        let Some(workers) = placement.holders(context) else {
            return rows.for_each(|row| {
                let to = context.owner(row[..self.key].iter().copied());
                outbox.row(to, tag, W).extend_from_slice(&row);
            });
        };
        let mut run = [[Word(0); W]; SHORT_RUN];
        while let count @ 1.. = run.iter_mut().zip(&mut rows).map(|(to, row)| *to = row).count() {
            for to in workers.clone() {
                buffer::append(outbox.row(to, tag, W), run[..count].as_flattened());
            }
        }
    }

    /// Sends the row whose columns `column` gives.
    pub(crate) fn send(
        &self,
        context: &Context,
        (outbox, tag, placement): (&mut Outbox, Tag, Placement),
        column: impl Fn(usize) -> Word,
        delta: Delta,
    ) {
        let workers = placement.holders(context).unwrap_or_else(|| {
            let owner = context.owner((0..self.key).map(&column));
            owner..owner + 1
        });
        for to in workers {
            let row = outbox.row(to, tag, self.columns.len() + 2);
            row.extend((0..self.columns.len()).map(&column).chain(delta.words()));
        }
    }
}

impl Placement {
    /// The workers that hold a row from this one, unless that depends on its key.
    fn holders(self, context: &Context) -> Option<Range<usize>> {
        match self {
            Placement::ByKey if context.workers > 1 => None,
            Placement::Local => Some(context.worker..context.worker + 1),
            _ => Some(0..context.workers),
        }
    }
}
