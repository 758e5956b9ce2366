//! Flat arrays of rows that end with a degree: their order, and searching and merging them.
//!
//! Rows are ordered by key, then by degree from the best, then by their other columns. A join can
//! so leave a key at the first match that falls below the threshold. A retraction sorts as the
//! equal of the row that it takes back.

use std::cmp::Ordering;

use crate::dataflow::buffer;
use crate::dataflow::exchange::Delta;
use crate::value::word::Word;

/// The number of words in a row, and how many of them are the key.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) width: usize,
    pub(crate) key: usize,
}

/// Each row, without the division that `chunks_exact` starts with. Most runs that are joined are short.
#[inline(always)]
pub(crate) fn each(mut rows: &[Word], width: usize) -> impl Iterator<Item = &[Word]> {
    std::iter::from_fn(move || {
        let row;
        (row, rows) = rows.split_at_checked(width)?;
        Some(row)
    })
}

/// A row's degree as a number that is least for the best.
#[inline(always)]
fn rank(row: &[Word]) -> u64 {
    !Delta::of(row).degree().to_bits()
}

#[inline(always)]
pub(super) fn compare_words(a: &[Word], b: &[Word]) -> Ordering {
    a.iter().zip(b).find(|(a, b)| a != b).map_or(Ordering::Equal, |(a, b)| a.cmp(b))
}

#[inline(always)]
pub(super) fn compare(a: &[Word], b: &[Word], key: usize) -> Ordering {
    if key == 1 && a.len() <= 4 {
        // The commonest layouts fit one number, which compares without a branch.
        let packed = |row: &[Word]| {
            let rest = if row.len() == 4 { row[1].0 } else { 0 };
            u128::from(row[0].0) << 96 | u128::from(rank(row)) << 32 | u128::from(rest)
        };
        return packed(a).cmp(&packed(b));
    }
    let end = a.len() - 2;
    if key == 2 && end == 2 {
        let packed = |row: &[Word]| {
            u128::from(row[0].0) << 96 | u128::from(row[1].0) << 64 | u128::from(rank(row))
        };
        return packed(a).cmp(&packed(b));
    }
    compare_words(&a[..key], &b[..key])
        .then_with(|| rank(a).cmp(&rank(b)))
        .then_with(|| compare_words(&a[key..end], &b[key..end]))
}

/// Evaluates `$short` with the width as the constant `$name` if it is small, and else `$long`.
macro_rules! by_width {
    ($width:expr, $name:ident => $short:expr, _ => $long:expr) => {
        by_width!(@ $width, $name, $short, $long, 3 4 5 6 7)
    };
    (@ $width:expr, $name:ident, $short:expr, $long:expr, $($each:literal)*) => {
        match $width {
            $($each => {
                const $name: usize = $each;
                $short
            })*
            _ => $long,
        }
    };
}

pub(crate) use by_width;

/// Removes from sorted rows each pair of a row and its retraction, and each repeat of a row.
/// Tells whether a retraction remains.
pub(crate) fn consolidate(rows: &mut Vec<Word>, Layout { width, key }: Layout) -> bool {
    let (mut read, mut written, mut has_retractions) = (0, 0, false);
    while read < rows.len() {
        let (first, mut sum) = (read, 0i64);
        while read < rows.len()
            && compare(&rows[first..first + width], &rows[read..read + width], key).is_eq()
        {
            sum += if Delta::of(&rows[read..read + width]).is_retraction() { -1 } else { 1 };
            read += width;
        }
        if sum != 0 {
            rows.copy_within(first..first + width, written);
            written += width;
            let degree = Delta::of(&rows[..written]).degree();
            let delta = if sum < 0 { Delta::retraction(degree) } else { Delta::insertion(degree) };
            rows[written - 2..written].copy_from_slice(&delta.words());
            has_retractions |= sum < 0;
        }
    }
    rows.truncate(written);
    has_retractions
}

pub(crate) fn has_retractions(rows: &[Word], width: usize) -> bool {
    rows.chunks_exact(width).any(|row| Delta::of(row).is_retraction())
}

/// Merges two consecutive sets of changes, each sorted and consolidated.
pub(crate) fn merge(a: &[Word], b: &[Word], Layout { width, key }: Layout) -> Vec<Word> {
    match (width, key) {
        (4, 1) => merge_rows(a, b, 4, 1),
        (4, 2) => merge_rows(a, b, 4, 2),
        _ => by_width!(width, W => merge_rows(a, b, W, key), _ => merge_rows(a, b, width, key)),
    }
}

/// Merges any number of them, given from the oldest on.
pub(crate) fn merge_all(runs: &[&[Word]], layout: Layout) -> Vec<Word> {
    runs.iter().rev().fold(Vec::new(), |newer, older| merge(older, &newer, layout))
}

#[inline(always)]
fn merge_rows(mut a: &[Word], mut b: &[Word], width: usize, key: usize) -> Vec<Word> {
    let mut merged = buffer::with_room(a.len() + b.len());
    while a.len() >= width && b.len() >= width {
        let order = compare(&a[..width], &b[..width], key);
        if order.is_ne() {
            merged.extend_from_slice(if order.is_lt() { &a[..width] } else { &b[..width] });
        }
        // An index is a set, so equal rows of consecutive changes have opposite signs.
        a = &a[if order.is_le() { width } else { 0 }..];
        b = &b[if order.is_ge() { width } else { 0 }..];
    }
    merged.extend_from_slice(a);
    merged.extend_from_slice(b);
    merged
}

/// Drops the leading rows that `precedes`, in time logarithmic in their number.
#[inline(always)]
pub(crate) fn gallop(
    mut rows: &[Word],
    width: usize,
    precedes: impl Fn(&[Word]) -> bool,
) -> &[Word] {
    if rows.is_empty() || !precedes(rows) {
        return rows;
    }
    let mut stride = width;
    while stride < rows.len() && precedes(&rows[stride..]) {
        rows = &rows[stride..];
        stride *= 2;
    }
    while stride > width {
        stride /= 2;
        if stride < rows.len() && precedes(&rows[stride..]) {
            rows = &rows[stride..];
        }
    }
    &rows[width..]
}

/// The sorted rows from the first whose key is not less than `key`.
#[inline(always)]
pub(crate) fn seek<'a>(rows: &'a [Word], width: usize, key: &[Word]) -> &'a [Word] {
    match *key {
        [word] => gallop(rows, width, |row| row[0] < word),
        _ => gallop(rows, width, |row| compare_words(row, key).is_lt()),
    }
}

/// The leading rows that have this key.
#[inline(always)]
pub(crate) fn group<'a>(rows: &'a [Word], width: usize, key: &[Word]) -> &'a [Word] {
    let rest = match *key {
        [word] => gallop(rows, width, |row| row[0] == word),
        _ => gallop(rows, width, |row| compare_words(row, key).is_eq()),
    };
    &rows[..rows.len() - rest.len()]
}
