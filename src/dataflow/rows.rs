//! Flat arrays of rows that end with a degree: sorting, searching and merging them.
//!
//! A row with a negative degree takes back the same row with the positive one.

use std::cmp::Ordering;

use crate::word::Word;

const SIGN: u32 = 1 << 31;

#[inline]
pub(super) fn is_negative(row: &[Word]) -> bool {
    row[row.len() - 2].0 & SIGN != 0
}

/// The order of rows, in which a row and its negation are equal.
#[inline(always)]
fn compare(a: &[Word], b: &[Word]) -> Ordering {
    let columns = a.len() - 2;
    for at in 0..columns {
        if a[at] != b[at] {
            return a[at].cmp(&b[at]);
        }
    }
    (a[columns].0 & !SIGN, a[columns + 1]).cmp(&(b[columns].0 & !SIGN, b[columns + 1]))
}

/// Evaluates `$short` with the width as the constant `$name` if it is small, and else `$long`.
macro_rules! by_width {
    ($width:expr, $name:ident => $short:expr, _ => $long:expr) => {
        match $width {
            2 => {
                const $name: usize = 2;
                $short
            }
            3 => {
                const $name: usize = 3;
                $short
            }
            4 => {
                const $name: usize = 4;
                $short
            }
            5 => {
                const $name: usize = 5;
                $short
            }
            6 => {
                const $name: usize = 6;
                $short
            }
            7 => {
                const $name: usize = 7;
                $short
            }
            _ => $long,
        }
    };
}

pub(super) use by_width;

pub(super) fn sort(rows: &mut Vec<Word>, width: usize) {
    by_width!(width, W => sort_short::<W>(rows), _ => {
        let mut sorted: Vec<&[Word]> = rows.chunks_exact(width).collect();
        sorted.sort_unstable_by(|a, b| compare(a, b));
        *rows = sorted.concat();
    });
}

fn sort_short<const W: usize>(rows: &mut [Word]) {
    rows.as_chunks_mut::<W>().0.sort_unstable_by(|a, b| compare(a, b));
}

/// Removes from sorted rows each pair of a row and its negation, and each repeat of a row.
/// Tells whether a negative row remains.
pub(super) fn consolidate(rows: &mut Vec<Word>, width: usize) -> bool {
    let (mut read, mut written, mut has_negatives) = (0, 0, false);
    while read < rows.len() {
        let (first, mut sum) = (read, 0i64);
        while read < rows.len()
            && compare(&rows[first..first + width], &rows[read..read + width]).is_eq()
        {
            sum += if is_negative(&rows[read..read + width]) { -1 } else { 1 };
            read += width;
        }
        if sum != 0 {
            rows.copy_within(first..first + width, written);
            written += width;
            rows[written - 2].0 = rows[written - 2].0 & !SIGN | if sum < 0 { SIGN } else { 0 };
            has_negatives |= sum < 0;
        }
    }
    rows.truncate(written);
    has_negatives
}

pub(super) fn has_negatives(rows: &[Word], width: usize) -> bool {
    rows.chunks_exact(width).any(is_negative)
}

/// Merges two consecutive sets of changes, each sorted and consolidated.
pub(super) fn merge(a: &[Word], b: &[Word], width: usize) -> Vec<Word> {
    by_width!(width, W => merge_rows(a, b, W), _ => merge_rows(a, b, width))
}

#[inline(always)]
fn merge_rows(mut a: &[Word], mut b: &[Word], width: usize) -> Vec<Word> {
    let mut merged = Vec::with_capacity(a.len() + b.len());
    while a.len() >= width && b.len() >= width {
        let order = compare(&a[..width], &b[..width]);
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

#[inline(always)]
fn compare_key(row: &[Word], key: &[Word]) -> Ordering {
    key.iter().zip(row).find(|(a, b)| a != b).map_or(Ordering::Equal, |(key, row)| row.cmp(key))
}

/// Drops the leading rows that `precedes`, in time logarithmic in their number.
#[inline(always)]
fn gallop(mut rows: &[Word], width: usize, precedes: impl Fn(&[Word]) -> bool) -> &[Word] {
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
pub(super) fn seek<'a>(rows: &'a [Word], width: usize, key: &[Word]) -> &'a [Word] {
    match *key {
        [word] => gallop(rows, width, |row| row[0] < word),
        _ => gallop(rows, width, |row| compare_key(row, key).is_lt()),
    }
}

/// The leading rows that have this key.
#[inline(always)]
pub(super) fn group<'a>(rows: &'a [Word], width: usize, key: &[Word]) -> &'a [Word] {
    let rest = match *key {
        [word] => gallop(rows, width, |row| row[0] == word),
        _ => gallop(rows, width, |row| compare_key(row, key).is_eq()),
    };
    &rows[..rows.len() - rest.len()]
}
