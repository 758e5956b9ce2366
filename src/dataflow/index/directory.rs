//! Finds the rows of a key in a section without a search, for keys that come in no order.

use prefetch_index::prefetch_index;

use crate::dataflow::buffer;
use crate::value::word::Word;

use super::rows::{self, Layout};

/// The words of a cache line.
const LINE: usize = 16;

/// Divides the range of the first column evenly, into up to twice as many parts as there are rows.
pub(crate) struct Directory {
    width: usize,
    least: u32,
    shift: u32,
    /// The first row of each part, and the number of rows.
    starts: Vec<u32>,
}

impl Directory {
    /// There must be a row.
    pub(super) fn new(rows: &[Word], Layout { width, key }: Layout) -> Directory {
        let first = |row: &[Word]| if key == 0 { 0 } else { row[0].0 };
        let (least, count) = (first(rows), rows.len() / width);
        let span = (first(&rows[rows.len() - width..]) - least) as usize;
        let shift = usize::BITS - (span / (2 * count)).leading_zeros();
        let mut starts = buffer::filled(0, (span >> shift) + 2);
        for row in rows::each(rows, width) {
            starts[((first(row) - least) as usize >> shift) + 1] += 1;
        }
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        Directory { width, least, shift, starts }
    }

    #[inline(always)]
    fn part(&self, first: Word) -> usize {
        first.0.wrapping_sub(self.least) as usize >> self.shift
    }

    /// Starts to load what finding one key reads first, and what finding a nearer one reads next.
    #[inline(always)]
    pub(crate) fn prefetch(&self, rows: &[Word], far: Word, near: Word) {
        prefetch_index(&self.starts, self.part(far));
        if let Some(&start) = self.starts.get(self.part(near)) {
            prefetch_index(rows, start as usize * self.width);
            prefetch_index(rows, start as usize * self.width + LINE - 1);
        }
    }

    /// Those of the section's rows that start with some words of a key.
    #[inline(always)]
    pub(crate) fn find<'a>(&self, rows: &'a [Word], key: &[Word]) -> &'a [Word] {
        let Some(part) = key.first().map(|&first| self.part(first)) else { return rows };
        let Some(&[start, end]) = self.starts.get(part..part + 2) else { return &[] };
        let rows = &rows[start as usize * self.width..end as usize * self.width];
        if self.shift == 0 && key.len() == 1 {
            return rows;
        }
        rows::group(rows::seek(rows, self.width, key), self.width, key)
    }
}
