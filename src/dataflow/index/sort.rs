//! Sorts rows: by radix on their keys while they are many, and by comparison once they are few.

use crate::dataflow::buffer;
use crate::value::word::Word;

use super::rows::{Layout, by_width, compare, compare_words};

/// Fewer rows than this are compared.
const MANY: usize = 512;
/// The most bits of one pass, so that the places which it writes stay in the cache.
const DIGIT: u32 = 11;

/// Sorts wholly, or by the key alone, which is all that rows need if they are never looked up.
pub(crate) fn sort(rows: &mut Vec<Word>, Layout { width, key }: Layout, is_whole: bool) {
    by_width!(width, W => sort_from::<W>(rows.as_chunks_mut().0, &mut Vec::new(), 0, key, is_whole), _ => {
        let mut sorted: Vec<&[Word]> = rows.chunks_exact(width).collect();
        sorted.sort_unstable_by(|a, b| compare(a, b, key));
        *rows = sorted.concat();
    })
}

/// Sorts rows that agree before `column`.
fn sort_from<const W: usize>(
    rows: &mut [[Word; W]],
    spare: &mut Vec<Word>,
    column: usize,
    key: usize,
    is_whole: bool,
) {
    match (rows.len() >= MANY && column < key, is_whole, key) {
        _ if rows.len() < 2 => {}
        (true, ..) => {
            by_radix(rows, spare, column);
            if is_whole || column + 1 < key {
                for run in rows.chunk_by_mut(|a, b| a[column] == b[column]) {
                    sort_from(run, spare, column + 1, key, is_whole);
                }
            }
        }
        (_, true, 1) => rows.sort_unstable_by(|a, b| compare(a, b, 1)),
        (_, true, 2) => rows.sort_unstable_by(|a, b| compare(a, b, 2)),
        (_, true, _) => rows.sort_unstable_by(|a, b| compare(a, b, key)),
        _ if column == key => {}
        _ if column + 1 == key => rows.sort_unstable_by_key(|row| row[column]),
        _ => rows.sort_unstable_by(|a, b| compare_words(&a[column..key], &b[column..key])),
    }
}

/// Sorts by one column, from the least digit of its distance from the least word.
fn by_radix<const W: usize>(rows: &mut [[Word; W]], spare: &mut Vec<Word>, column: usize) {
    let words = rows.iter().map(|row| row[column].0);
    let (least, most) =
        words.fold((u32::MAX, 0), |(least, most), it| (least.min(it), most.max(it)));
    let bits = u32::BITS - (most - least).leading_zeros();
    let passes = bits.div_ceil(DIGIT.min(rows.len().ilog2()));
    if passes == 0 {
        return;
    } else if spare.len() < rows.len() * W {
        *spare = buffer::filled(Word(0), rows.len() * W);
    }
    let (spare, mut starts) = (&mut spare.as_chunks_mut().0[..rows.len()], [0u32; 1 << DIGIT]);
    for pass in 0..passes {
        let size = bits.div_ceil(passes);
        let (from, to) = if pass % 2 == 0 { (&*rows, &mut *spare) } else { (&*spare, &mut *rows) };
        let digit = |row: &[Word; W]| {
            ((row[column].0 - least) >> (pass * size) & ((1 << size) - 1)) as usize % (1 << DIGIT)
        };
        starts[..1 << size].fill(0);
        from.iter().for_each(|row| starts[digit(row)] += 1);
        starts[..1 << size].iter_mut().fold(0, |sum, start| sum + std::mem::replace(start, sum));
        for row in from {
            to[starts[digit(row)] as usize] = *row;
            starts[digit(row)] += 1;
        }
    }
    if passes % 2 == 1 {
        rows.copy_from_slice(spare);
    }
}
