//! Sends the rows of an index to the workers that hold them.

use crate::dataflow::context::Context;
use crate::dataflow::exchange::{Delta, Outbox, Tag};
use crate::value::word::Word;

use super::indexes::{IndexSpec, Placement};

impl IndexSpec {
    /// Sends the row whose columns `column` gives.
    #[inline(always)]
    pub(crate) fn send(
        &self,
        context: &Context,
        outbox: &mut Outbox,
        tag: Tag,
        column: impl Fn(usize) -> Word,
        delta: Delta,
    ) {
        let workers = match self.placement {
            Placement::Everywhere => 0..context.workers,
            Placement::Local => context.worker..context.worker + 1,
            Placement::ByKey => {
                let owner = context.owner((0..self.key).map(&column));
                owner..owner + 1
            }
        };
        for to in workers {
            let row = outbox.row(to, tag, self.columns.len() + 2);
            (0..self.columns.len()).for_each(|at| row.push(column(at)));
            row.extend_from_slice(&delta.words());
        }
    }
}
