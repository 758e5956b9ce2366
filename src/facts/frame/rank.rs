//! Makes a frame of tuples, best first, with ties in the order of their values.
//!
//! Each distinct value is compared only to find its rank in its column. The rows of ranks are then sorted.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::Frame;
use super::series::{Cells, Series};
use super::sort::{Field, bits_of, sort_rows};
use crate::facts::parallel::{beside, map_all};
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::schema::DEGREE;
use crate::value::word::Word;
use crate::value::{Value, ValueRef};

/// With fewer rows than this, a second thread costs more than it saves.
const MANY: usize = 1 << 14;
/// More distinct degrees than this cost more to rank than their ranks save.
const FEW_DEGREES: usize = 1 << 13;
const RECENT_BITS: u32 = 12;

impl Frame {
    /// Each part has the number of its tuples, and all the tuples are distinct.
    pub(crate) fn ranked<'a>(
        names: &[String],
        parts: Vec<(usize, impl Iterator<Item = (&'a [Word], Degree)> + Send)>,
        dictionary: &Dictionary,
        threads: usize,
    ) -> Frame {
        let count = parts.iter().map(|part| part.0).sum();
        let threads = if count < MANY { 1 } else { threads };
        let (mut degrees, mut words) = beside(
            threads,
            || vec![0; count],
            || Vec::from_iter(names.iter().map(|_| vec![0; count])),
        );
        let mut rest = (Vec::from_iter(words.iter_mut().map(Vec::as_mut_slice)), &mut degrees[..]);
        let parts = parts.into_iter().map(|(count, tuples)| {
            let columns = rest.0.iter_mut().filter_map(|column| column.split_off_mut(..count));
            (tuples, columns.collect(), rest.1.split_off_mut(..count).unwrap_or_default())
        });
        map_all(
            threads,
            parts.collect(),
            |(tuples, mut columns, degrees): (_, Vec<&mut [u32]>, _)| {
                for (at, ((tuple, degree), cell)) in tuples.zip(degrees).enumerate() {
                    columns.iter_mut().zip(tuple).for_each(|(column, word)| column[at] = word.0);
                    *cell = degree.to_bits();
                }
            },
        );
        let (falling, mut columns) = beside(
            threads,
            || Falling::of(&mut degrees),
            || map_all(threads - 1, words, |words| Ranks::of(words, dictionary)),
        );
        let fields = columns.iter_mut().map(|it| Field { cells: &mut it.ranks, bits: it.bits });
        sort_rows(Field { cells: &mut degrees, bits: falling.bits }, fields.collect(), threads);
        let columns = names.iter().zip(columns.into_iter().map(Ranks::into_series));
        let frame = columns.fold(Frame::new(), |frame, (name, column)| frame.with(name, column));
        frame.with(DEGREE, falling.into_degrees(degrees))
    }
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
            Err(least) => Cells::Offsets(self.ranks, least),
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
        // Most degrees are found in this cache, by a branch that is easy to predict.
        let bits = bits_of(cells.len() as u64).clamp(1, RECENT_BITS);
        let (mut recent, mut done) = (vec![(u64::MAX, 0); 1 << bits], 0);
        for cell in cells.iter_mut() {
            let last =
                &mut recent[(cell.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as usize];
            if *cell != last.0 {
                if distinct.len() == FEW_DEGREES {
                    break;
                }
                let position = known.entry(*cell).or_insert_with(|| {
                    distinct.push(*cell);
                    distinct.len() as u32 - 1
                });
                *last = (*cell, *position);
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
