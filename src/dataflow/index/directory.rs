//! Finds the rows of a key in a section without a search, for rows that come in no order.

use prefetch_index::prefetch_index;

use crate::value::word::Word;

use super::rows::{self, Layout};

/// Divides the range of the first column evenly, into up to twice as many parts as there are rows.
pub(crate) struct Directory {
    layout: Layout,
    least: u32,
    shift: u32,
    /// The first row of each part, and the number of rows.
    starts: Vec<u32>,
}

impl Directory {
    /// There must be a row.
    pub(crate) fn new(rows: &[Word], layout: Layout) -> Directory {
        let first = |row: &[Word]| if layout.key == 0 { 0 } else { row[0].0 };
        let (least, count) = (first(rows), rows.len() / layout.width);
        let span = (first(&rows[rows.len() - layout.width..]) - least) as usize;
        let shift = usize::BITS - (span / (2 * count)).leading_zeros();
        let mut starts = vec![0; (span >> shift) + 2];
        for row in rows::each(rows, layout.width) {
            starts[((first(row) - least) as usize >> shift) + 1] += 1;
        }
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        Directory { layout, least, shift, starts }
    }

    #[inline(always)]
    fn part(&self, row: &[Word]) -> usize {
        if self.layout.key == 0 {
            0
        } else {
            row[0].0.wrapping_sub(self.least) as usize >> self.shift
        }
    }

    /// Starts to load what finding one key reads first, and what finding a nearer one reads next.
    #[inline(always)]
    pub(crate) fn prefetch(&self, rows: &[Word], far: &[Word], near: &[Word]) {
        prefetch_index(&self.starts, self.part(far));
        if let Some(&start) = self.starts.get(self.part(near)) {
            prefetch_index(rows, start as usize * self.layout.width);
        }
    }

    /// Those of the section's rows whose key a row starts with.
    #[inline(always)]
    pub(crate) fn find<'a>(&self, rows: &'a [Word], row: &[Word]) -> &'a [Word] {
        let (Layout { width, key }, part) = (self.layout, self.part(row));
        let Some(&[start, end]) = self.starts.get(part..part + 2) else { return &[] };
        let rows = &rows[start as usize * width..end as usize * width];
        if self.shift == 0 && key <= 1 {
            return rows;
        }
        rows::group(rows::seek(rows, width, &row[..key]), width, &row[..key])
    }
}
