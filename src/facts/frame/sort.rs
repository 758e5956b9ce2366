//! Sorts rows of small numbers that are held as columns.
//!
//! A row is packed into one integer. Each thread spreads some of those by their leading digit into
//! heaps that fit a cache. Each heap is then sorted by itself, and unpacked into the columns.

use std::ops::{BitOr, Range, Shl, Shr};

use crate::facts::parallel::map_all;

/// The most bits of one pass, so that the places which it writes stay in the cache.
const DIGIT: u32 = 11;
/// Fewer keys than this are compared.
const FEW: usize = 48;
/// The rows that are packed together, a column at a time.
const BLOCK: usize = 1024;
/// About the rows of the heaps that a thread takes at once.
const SHARE: usize = 1 << 15;

/// A column whose numbers have at most so many bits.
pub(super) struct Field<'a, T> {
    pub(super) cells: &'a mut [T],
    pub(super) bits: u32,
}

pub(super) fn bits_of(greatest: u64) -> u32 {
    u64::BITS - greatest.leading_zeros()
}

/// Sorts by `first`, which has fewer than 64 bits, and then by each of `rest`.
pub(super) fn sort_rows(first: Field<'_, u64>, mut rest: Vec<Field<'_, u32>>, threads: usize) {
    let width = |rest: &[Field<'_, u32>]| first.bits + rest.iter().map(|it| it.bits).sum::<u32>();
    match width(&rest) {
        _ if first.cells.len() < 2 => return,
        bits @ ..64 => return sort_packed::<u64>(first, rest, bits, threads),
        bits @ ..128 => return sort_packed::<u128>(first, rest, bits, threads),
        _ => {}
    }
    // The columns that do not fit give way to the rows' positions, and settle the ties.
    let fitting = (0..rest.len()).take_while(|&at| width(&rest[..=at]) + u32::BITS < 128).count();
    let (mut last, bits) = (rest.split_off(fitting), width(&rest) + u32::BITS);
    let mut order: Vec<u32> = (0..first.cells.len() as u32).collect();
    let mut packed: Vec<Field<'_, u32>> = rest.iter_mut().map(Field::again).collect();
    packed.push(Field { cells: &mut order, bits: u32::BITS });
    let mut first = first;
    sort_packed::<u128>(first.again(), packed, bits, threads);
    let is_tied = |a: usize, b: usize| {
        first.cells[a] == first.cells[b] && rest.iter().all(|it| it.cells[a] == it.cells[b])
    };
    let (tail, mut start) = (|row: u32| last.iter().map(move |it| it.cells[row as usize]), 0);
    while start < order.len() {
        let end = (start..order.len()).find(|&at| !is_tied(start, at)).unwrap_or(order.len());
        order[start..end].sort_unstable_by(|&a, &b| tail(a).cmp(tail(b)));
        start = end;
    }
    map_all(threads, last.iter_mut().collect(), |Field { cells, .. }| {
        let sorted: Vec<u32> = order.iter().map(|&row| cells[row as usize]).collect();
        cells.copy_from_slice(&sorted);
    });
}

impl<'a, T> Field<'a, T> {
    fn again(&mut self) -> Field<'_, T> {
        Field { cells: self.cells, bits: self.bits }
    }

    fn split_off(&mut self, rows: usize) -> Field<'a, T> {
        Field { cells: self.cells.split_off_mut(..rows).unwrap_or_default(), bits: self.bits }
    }
}

trait Key:
    Copy
    + Default
    + Ord
    + Send
    + Sync
    + From<u64>
    + BitOr<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    fn low(self) -> u64;
}

impl Key for u64 {
    fn low(self) -> u64 {
        self
    }
}

impl Key for u128 {
    fn low(self) -> u64 {
        self as u64
    }
}

fn sort_packed<K: Key>(
    mut first: Field<'_, u64>,
    mut rest: Vec<Field<'_, u32>>,
    bits: u32,
    threads: usize,
) {
    let rows = first.cells.len();
    let digit = leading(bits, rows / FEW);
    let pack = |own: Range<usize>, visit: &mut dyn FnMut(&[K])| {
        let mut keys = Vec::new();
        for block in own.clone().step_by(BLOCK).map(|start| start..own.end.min(start + BLOCK)) {
            keys.clear();
            keys.extend(first.cells[block.clone()].iter().map(|&cell| K::from(cell)));
            rest.iter().for_each(|it| append(&mut keys, &it.cells[block.clone()], it.bits));
            visit(&keys);
        }
    };
    let parts = (0..threads).map(|at| rows * at / threads..rows * (at + 1) / threads);
    let parts = map_all(threads, parts.collect(), |own| {
        let mut keys = vec![K::default(); own.len()];
        let starts = spread(|visit| pack(own.clone(), visit), &mut keys, digit.clone());
        (keys, starts)
    });

    let (mut shares, mut from) = (Vec::new(), 0);
    let start = |heap: usize| parts.iter().map(|(_, starts)| starts[heap]).sum::<usize>();
    for heap in 1..=1 << digit.len() {
        let size = start(heap) - start(from);
        if size >= SHARE || heap == 1 << digit.len() {
            let rest: Vec<Field<'_, u32>> = rest.iter_mut().map(|it| it.split_off(size)).collect();
            shares.push((std::mem::replace(&mut from, heap)..heap, first.split_off(size), rest));
        }
    }
    map_all(threads, shares, |(heaps, first, mut rest)| {
        let (mut keys, mut spare) = (Vec::with_capacity(first.cells.len()), Vec::new());
        for heap in heaps {
            let start = keys.len();
            for (own, starts) in &parts {
                keys.extend_from_slice(&own[starts[heap]..starts[heap + 1]]);
            }
            sort(&mut keys[start..], &mut spare, digit.start);
        }
        for Field { cells, bits } in rest.iter_mut().rev() {
            take_off(&mut keys, cells, *bits);
        }
        first.cells.iter_mut().zip(keys).for_each(|(cell, key)| *cell = key.low());
    });
}

/// Shifts a column into the keys. As functions of their own, these loops know that nothing overlaps.
#[inline(never)]
fn append<K: Key>(keys: &mut [K], cells: &[u32], bits: u32) {
    for (key, &cell) in keys.iter_mut().zip(cells) {
        *key = *key << (bits % u64::BITS) | K::from(cell.into());
    }
}

#[inline(never)]
fn take_off<K: Key>(keys: &mut [K], cells: &mut [u32], bits: u32) {
    for (cell, key) in cells.iter_mut().zip(keys) {
        (*cell, *key) = ((key.low() & ((1 << bits) - 1)) as u32, *key >> (bits % u64::BITS));
    }
}

/// Visits each key with the counter of its digit. There is a power of two of those.
#[inline(never)]
fn tally<K: Key>(keys: &[K], shift: u32, counters: &mut [usize], mut visit: impl FnMut(K, usize)) {
    let mut digits = [0; BLOCK / 4];
    for keys in keys.chunks(digits.len()) {
        for (digit, &key) in digits.iter_mut().zip(keys) {
            *digit = (key >> shift).low() as u16 & (counters.len() - 1) as u16;
        }
        for (&digit, &key) in digits.iter().zip(keys) {
            let counter = &mut counters[usize::from(digit)];
            visit(key, *counter);
            *counter += 1;
        }
    }
}

/// The first of some bits, enough to make about so many heaps.
fn leading(bits: u32, heaps: usize) -> Range<u32> {
    bits.saturating_sub(DIGIT.min(bits_of(heaps as u64)))..bits
}

/// Sorts keys that agree above their lowest `bits`.
fn sort<K: Key>(keys: &mut [K], spare: &mut Vec<K>, bits: u32) {
    if keys.len() < FEW || bits == 0 {
        return keys.sort_unstable();
    }
    spare.clear();
    spare.extend_from_slice(keys);
    if bits <= 2 * DIGIT.min(keys.len().ilog2() + 1) {
        spread(|visit| visit(keys), spare, 0..bits / 2);
        spread(|visit| visit(spare), keys, bits / 2..bits);
        return;
    }
    let digit = leading(bits, keys.len() / 4);
    for heap in spread(|visit| visit(spare), keys, digit.clone()).windows(2) {
        match &mut keys[heap[0]..heap[1]] {
            // Where a digit tells few keys apart, the next may do no better.
            heap if heap.len() < SHARE => heap.sort_unstable(),
            heap => sort(heap, spare, digit.start),
        }
    }
}

/// One stable pass of a radix sort. Returns where the keys of each digit start, and the last end.
fn spread<K: Key>(
    keys: impl Fn(&mut dyn FnMut(&[K])),
    to: &mut [K],
    digit: Range<u32>,
) -> Vec<usize> {
    let (shift, count) = (digit.start, 1 << digit.len());
    let mut starts = vec![0; count + 2];
    keys(&mut |keys| tally(keys, shift, &mut starts[2..], |_, _| {}));
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    keys(&mut |keys| {
        let to = &mut *to;
        tally(keys, shift, &mut starts[1..=count], move |key, at| to[at] = key);
    });
    starts.pop();
    starts
}
