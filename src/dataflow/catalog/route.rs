//! Sends the rows of an index to the workers that hold them.

use crate::dataflow::context::Context;
use crate::dataflow::exchange::{Delta, Outbox, Tag};
use crate::value::word::Word;

use super::indexes::{IndexSpec, Placement};

impl IndexSpec {
    /// Adds the row whose columns `column` gives to a buffer.
    #[inline(always)]
    pub(crate) fn add(&self, rows: &mut Vec<Word>, column: impl Fn(usize) -> Word, delta: Delta) {
        let [high, low] = delta.words();
        match self.columns.len() {
            1 => rows.extend_from_slice(&[column(0), high, low]),
            2 => rows.extend_from_slice(&[column(0), column(1), high, low]),
            3 => rows.extend_from_slice(&[column(0), column(1), column(2), high, low]),
            count => rows.extend((0..count).map(column).chain([high, low])),
        }
    }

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
            self.add(outbox.row(to, tag, self.columns.len() + 2), &column, delta);
        }
    }
}
