//! Makes a frame of tuples, best first, with ties in the order of their values.
//!
//! Each distinct value is compared only to find its rank in its column. A row is then one integer,
//! made of those ranks, and the integers are sorted.

use std::cmp::Reverse;
use std::ops::{ControlFlow, Range};

use rustc_hash::FxHashMap;

use super::Frame;
use super::series::{Cells, Series};
use crate::facts::parallel::map_in_order;
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::schema::DEGREE;
use crate::value::word::Word;
use crate::value::{Value, ValueRef};

/// Fewer rows than this are sorted by comparison alone, and on one thread.
const MANY: usize = 1 << 14;
/// The leading bits by which many rows are first spread.
const DIGIT: u32 = 11;
/// More distinct degrees than this cost more to rank than their ranks save.
const FEW_DEGREES: usize = 1 << 17;

impl Frame {
    /// `tuples` are distinct.
    pub(crate) fn ranked<'a>(
        names: &[String],
        tuples: impl Iterator<Item = (&'a [Word], Degree)>,

        dictionary: &Dictionary,
        threads: usize,
    ) -> Frame {
        let count = tuples.size_hint().0;
        let mut words: Vec<Vec<u32>> = names.iter().map(|_| Vec::with_capacity(count)).collect();
        let mut degrees = Vec::with_capacity(count);
        tuples.for_each(|(tuple, degree)| {
            words.iter_mut().zip(tuple).for_each(|(column, word)| column.push(word.0));
            degrees.push(degree.to_bits());
        });
        let threads = if degrees.len() < MANY { 1 } else { threads };
        let mut columns = map_all(threads, words, |words| Ranks::of(words, dictionary));
        let falling = Falling::of(&mut degrees);
        let degrees = match falling.bits + columns.iter().map(|column| column.bits).sum::<u32>() {
            bits @ ..u64::BITS => sort_whole(degrees, &mut columns, bits, threads),
            _ => sort_by_start(&degrees, falling.bits, &mut columns, threads),
        };
        let columns = names.iter().zip(map_all(threads, columns, Ranks::into_series));
        let frame = columns.fold(Frame::new(), |frame, (name, column)| frame.with(name, column));
        frame.with(DEGREE, falling.into_degrees(degrees))
    }
}

pub(super) fn map_all<T: Send, R: Send>(
    threads: usize,
    items: Vec<T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let mut results = Vec::with_capacity(items.len());
    map_in_order(threads, items.into_iter(), work, |result| {
        results.push(result);
        ControlFlow::Continue(())
    });
    results
}

fn bits_of(greatest: u64) -> u32 {
    u64::BITS - greatest.leading_zeros()
}

/// A column as small numbers that order as its values do.
struct Ranks {
    ranks: Vec<u32>,
    bits: u32,
    /// The value of each rank; or, if all are small integers, the least.
    values: Result<Vec<Value>, i64>,
}

impl Ranks {
    fn of(mut words: Vec<u32>, dictionary: &Dictionary) -> Ranks {
        let (least, most) = words.iter().fold((u32::MAX, 0), |(a, b), &it| (a.min(it), b.max(it)));
        if let (Some(first), Some(_)) = (Word(least).as_int(), Word(most).as_int()) {
            words.iter_mut().for_each(|word| *word -= least);
            return Ranks {
                ranks: words,
                bits: bits_of((most - least).into()),
                values: Err(first),
            };
        }
        let span = most.saturating_sub(least) as usize;
        let sorted = if span / 8 < words.len() {
            let mut ranks = vec![0; span + 1];
            words.iter().for_each(|word| ranks[(word - least) as usize] = 1);
            let present = (least..=most).filter(|word| ranks[(word - least) as usize] == 1);
            let sorted = by_value(present, dictionary);
            sorted.iter().zip(0..).for_each(|(word, rank)| ranks[(word.0 - least) as usize] = rank);
            words.iter_mut().for_each(|word| *word = ranks[(*word - least) as usize]);
            sorted
        } else {
            let mut ranks: FxHashMap<u32, u32> = FxHashMap::default();
            words.iter().for_each(|&word| _ = ranks.insert(word, 0));
            let sorted = by_value(ranks.keys().copied(), dictionary);
            ranks.extend(sorted.iter().map(|word| word.0).zip(0..));
            words.iter_mut().for_each(|word| *word = ranks[word]);
            sorted
        };
        let bits = bits_of(sorted.len().saturating_sub(1) as u64);
        Ranks { ranks: words, bits, values: Ok(dictionary.values(&sorted)) }
    }

    fn into_series(self) -> Series {
        Series::of(match self.values {
            Ok(values) => Cells::Coded(self.ranks, values),
            Err(least) => Cells::Ints(self.ranks.iter().map(|&it| least + i64::from(it)).collect()),
        })
    }
}

/// Most comparisons are settled by the start of a text, which spares a step through memory.
fn by_value(words: impl Iterator<Item = u32>, dictionary: &Dictionary) -> Vec<Word> {
    let start = |word: Word| match dictionary.view(word) {
        Some(ValueRef::Text(text)) => {
            let (mut bytes, length) = ([0; 16], text.len().min(16));
            bytes[..length].copy_from_slice(&text.as_bytes()[..length]);
            u128::from_be_bytes(bytes)
        }
        Some(ValueRef::Int(_) | ValueRef::Real(_)) => 0,
        _ => u128::MAX,
    };
    let mut keyed: Vec<(u128, Word)> = words.map(|word| (start(Word(word)), Word(word))).collect();
    keyed.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| dictionary.compare(a.1, b.1)));
    keyed.into_iter().map(|(_, word)| word).collect()
}

/// The degrees as numbers that rise as they fall: their ranks if they are few, and else their
/// distances from the best.
struct Falling {
    bits: u32,
    /// The degree of each rank, or else the bits of the best.
    degrees: Result<Vec<Degree>, u64>,
}

impl Falling {
    /// Replaces the bits of each degree by its number.
    fn of(cells: &mut [u64]) -> Falling {
        let (mut distinct, mut known) = (Vec::new(), FxHashMap::default());
        let (mut last, mut done) = ((u64::MAX, 0), 0);
        for cell in cells.iter_mut() {
            if *cell != last.0 {
                if distinct.len() == FEW_DEGREES {
                    break;
                }
                let position = known.entry(*cell).or_insert_with(|| {
                    distinct.push(*cell);
                    distinct.len() as u32 - 1
                });
                last = (*cell, *position);
            }
            (*cell, done) = (last.1.into(), done + 1);
        }
        if done < cells.len() {
            cells[..done].iter_mut().for_each(|cell| *cell = distinct[*cell as usize]);
            let (worst, best) =
                cells.iter().fold((u64::MAX, 0), |(a, b), &it| (a.min(it), b.max(it)));
            cells.iter_mut().for_each(|cell| *cell = best - *cell);
            return Falling { bits: bits_of(best - worst), degrees: Err(best) };
        }
        let mut sorted: Vec<(u64, usize)> = distinct.iter().copied().zip(0..).collect();
        sorted.sort_unstable_by_key(|&(bits, _)| Reverse(bits));
        sorted.iter().zip(0..).for_each(|(&(_, position), rank)| distinct[position] = rank);
        cells.iter_mut().for_each(|cell| *cell = distinct[*cell as usize]);
        let degrees = sorted.iter().map(|&(bits, _)| Degree::from_bits(bits)).collect();
        Falling { bits: bits_of(sorted.len().saturating_sub(1) as u64), degrees: Ok(degrees) }
    }

    fn into_degrees(self, cells: Vec<u64>) -> Vec<Degree> {
        match self.degrees {
            Ok(degrees) => cells.into_iter().map(|rank| degrees[rank as usize]).collect(),
            Err(best) => cells.into_iter().map(|it| Degree::from_bits(best - it)).collect(),
        }
    }
}

/// For rows of fewer than 64 `bits`, which are read back from the sorted integers.
fn sort_whole(degrees: Vec<u64>, columns: &mut [Ranks], bits: u32, threads: usize) -> Vec<u64> {
    let mut keys = degrees;
    for Ranks { ranks, bits, .. } in &*columns {
        keys.iter_mut().zip(ranks).for_each(|(key, &rank)| *key = *key << bits | u64::from(rank));
    }
    let mut keys = sort(keys, 0..bits, threads);
    for Ranks { ranks, bits, .. } in columns.iter_mut().rev() {
        let (bits, mask) = (*bits, (1 << *bits) - 1);
        for (rank, key) in ranks.iter_mut().zip(&mut keys) {
            (*rank, *key) = ((*key & mask) as u32, *key >> bits);
        }
    }
    keys
}

/// For any rows. An integer holds the row's position, and above it as much of the row as fits.
fn sort_by_start(degrees: &[u64], bits: u32, columns: &mut [Ranks], threads: usize) -> Vec<u64> {
    let low = bits_of(degrees.len() as u64);
    let mut room = (u64::BITS - low).saturating_sub(bits);
    let cut = (bits + low).saturating_sub(u64::BITS);
    let mut keys: Vec<u64> = degrees.iter().map(|degree| degree >> cut).collect();
    for Ranks { ranks, bits, .. } in &*columns {
        let taken = room.min(*bits);
        for (key, &rank) in keys.iter_mut().zip(ranks).filter(|_| taken > 0) {
            *key = *key << taken | u64::from(rank >> (bits - taken));
        }
        room -= taken;
    }
    keys.iter_mut().zip(0..).for_each(|(key, row)| *key = *key << (room + low) | row);
    let mut keys = sort(keys, room + low..u64::BITS, threads);
    let row = |key: u64| (key & ((1 << low) - 1)) as usize;
    let tuple = |key: u64| columns.iter().map(move |column| column.ranks[row(key)]);
    for tie in keys.chunk_by_mut(|a, b| a >> low == b >> low).filter(|tie| tie.len() > 1) {
        tie.sort_unstable_by(|&a, &b| {
            degrees[row(a)].cmp(&degrees[row(b)]).then_with(|| tuple(a).cmp(tuple(b)))
        });
    }
    map_all(threads, columns.iter_mut().collect(), |Ranks { ranks, .. }| {
        *ranks = keys.iter().map(|&key| ranks[row(key)]).collect();
    });
    keys.into_iter().map(|key| degrees[row(key)]).collect()
}

/// Sorts by some of the bits, above which all are 0. The keys are spread by their leading digit into
/// heaps that fit a cache, and each is then sorted by itself.
fn sort(mut keys: Vec<u64>, bits: Range<u32>, threads: usize) -> Vec<u64> {
    if keys.len() < MANY {
        keys.sort_unstable();
        return keys;
    }
    let (mut sorted, rest) = (vec![0; keys.len()], bits.start..bits.end.saturating_sub(DIGIT));
    let ends = spread(&keys, &mut sorted, rest.end..bits.end);
    let (mut own, mut spare, mut start) = (&mut sorted[..], &mut keys[..], 0);
    let heaps = ends.into_iter().filter_map(|end| {
        let size = end - std::mem::replace(&mut start, end);
        own.split_off_mut(..size).zip(spare.split_off_mut(..size))
    });
    let mut heaps: Vec<(&mut [u64], &mut [u64])> = heaps.collect();
    map_all(threads, heaps.chunks_mut(32).collect(), |group| {
        for (heap, spare) in group {
            let middle = rest.start.midpoint(rest.end);
            if rest.is_empty() || heap.len() < 64 || (rest.end - middle) > heap.len().ilog2() + 1 {
                heap.sort_unstable();
            } else {
                spread(heap, spare, rest.start..middle);
                spread(spare, heap, middle..rest.end);
            }
        }
    });
    sorted
}

/// One stable pass of a radix sort. Returns where the keys of each digit end.
fn spread(from: &[u64], to: &mut [u64], digit: Range<u32>) -> Vec<usize> {
    let mut starts = vec![0; 1 << digit.len()];
    let mask = starts.len() - 1;
    from.iter().for_each(|key| starts[(key >> digit.start) as usize & mask] += 1);
    starts.iter_mut().fold(0, |sum, start| sum + std::mem::replace(start, sum));
    for &key in from {
        let next = &mut starts[(key >> digit.start) as usize & mask];
        to[*next] = key;
        *next += 1;
    }
    starts
}
