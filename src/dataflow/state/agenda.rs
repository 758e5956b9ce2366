//! The rows whose best degree is not yet published, by level and by band of degree.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::check::program::ClauseId;
use crate::dataflow::buffer;
use crate::dataflow::table::RowId;
use crate::plan::Turn;
use crate::plan::step::TableId;
use crate::value::degree::Degree;

pub(crate) type Entry = (TableId, RowId);

/// The entries of a turn that needs no round: too few, and enough.
const THIN_TURN: usize = 8;
const FULL_TURN: usize = 128;
const NEAR_BANDS: usize = 4;
const LARGEST_SPARE: usize = 1024;

#[derive(Default)]
pub(crate) struct Level {
    bands: Vec<Vec<Entry>>,
    /// The entries of a level without bands, as runs of rows, since new rows follow each other.
    runs: Vec<(TableId, Range<u32>)>,
    /// The buffers of bands that were taken.
    spare: Vec<Vec<Entry>>,
    /// No band before this one has entries.
    first: usize,
    len: usize,
    is_banded: bool,
    is_step: bool,
    inventor: Option<ClauseId>,
}

/// The work that is first in line.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Front {
    pub(crate) level: u32,
    pub(crate) band: usize,
    /// The entries of the whole level.
    pub(crate) waiting: usize,
    pub(crate) is_step: bool,
    pub(crate) is_recursive: bool,
    pub(crate) inventor: Option<ClauseId>,
}

impl Front {
    /// The front of two workers together.
    pub(crate) fn meet(self, other: Front) -> Front {
        match self.level.cmp(&other.level) {
            std::cmp::Ordering::Less => self,
            std::cmp::Ordering::Greater => other,
            std::cmp::Ordering::Equal => Front {
                band: self.band.min(other.band),
                waiting: self.waiting + other.waiting,
                inventor: self.inventor.or(other.inventor),
                is_recursive: self.is_recursive || other.is_recursive,
                ..self
            },
        }
    }
}

impl Level {
    #[inline]
    pub(crate) fn band(&self, degree: Degree) -> usize {
        if self.is_banded { degree.band() } else { 0 }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, band: usize, entry: Entry) {
        self.len += 1;
        if !self.is_banded {
            self.first = 0;
            return match self.runs.last_mut() {
                Some((table, rows)) if (*table, RowId(rows.end)) == entry => rows.end += 1,
                _ => self.start_run(entry),
            };
        }
        match self.bands.get_mut(band) {
            Some(entries) if !entries.is_empty() => entries.push(entry),
            _ => self.start_band(band, entry),
        }
    }

    #[inline(never)]
    fn start_band(&mut self, band: usize, entry: Entry) {
        if self.bands.len() <= band {
            self.bands.resize_with(band + 1, Vec::new);
        }
        self.bands[band] = self.spare.pop().unwrap_or_default();
        self.bands[band].push(entry);
        self.first = self.first.min(band);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// There must be an entry.
    fn pass_empty_bands(&mut self) {
        while self.is_banded && self.bands[self.first].is_empty() {
            self.first += 1;
        }
    }

    /// Moves the best bands to `due`. One that is far from the best may yet be revised, with all that
    /// follows from it, so it is taken only to spare a very thin turn.
    pub(crate) fn take_best(&mut self, due: &mut Vec<Entry>) {
        due.clear();
        self.pass_empty_bands();
        let (far, least) = (self.first + NEAR_BANDS, THIN_TURN.min(self.len / 4));
        while self.len > 0 && due.len() < if self.first < far { FULL_TURN } else { least } {
            let mut band = std::mem::take(&mut self.bands[self.first]);
            (self.first, self.len) = (self.first + 1, self.len - band.len());
            due.append(&mut band);
            if (1..=LARGEST_SPARE).contains(&band.capacity()) {
                self.spare.push(band);
            }
        }
    }

    #[inline(never)]
    fn start_run(&mut self, (table, row): Entry) {
        self.runs.push((table, row.0..row.0 + 1));
    }

    /// Takes at most so many entries, if there are no bands.
    fn take_runs(&mut self, most: usize) -> Vec<Vec<Entry>> {
        let (mut due, mut count) = (buffer::with_room(most.min(self.len)), 0);
        while count < most
            && let Some((table, rows)) = self.runs.pop()
        {
            let start = rows.end - rows.len().min(most - count) as u32;
            due.extend((start..rows.end).rev().map(|row| (table, RowId(row))));
            self.runs.extend((start > rows.start).then_some((table, rows.start..start)));
            count = due.len();
        }
        due.reverse();
        self.len -= count;
        vec![due]
    }

    /// Notes that a table with this turn has gained a tuple.
    pub(crate) fn gained(&mut self, turn: Turn) {
        self.inventor = turn.inventor.or(self.inventor);
    }
}

#[derive(Default)]
pub(crate) struct Agenda {
    levels: BTreeMap<u32, Level>,
    /// The empty bands of a finished level, kept because there may be thousands.
    spare: Vec<Vec<Entry>>,
}

impl Agenda {
    pub(crate) fn level(&mut self, turn: Turn) -> &mut Level {
        self.levels.entry(turn.level).or_insert_with(|| {
            let bands = if turn.is_banded { std::mem::take(&mut self.spare) } else { Vec::new() };
            Level {
                bands,
                runs: Vec::new(),
                spare: Vec::new(),
                first: usize::MAX,
                len: 0,
                is_banded: turn.is_banded,
                is_step: turn.is_step,
                inventor: None,
            }
        })
    }

    pub(crate) fn front(&mut self) -> Option<Front> {
        loop {
            let mut entry = self.levels.first_entry()?;
            let (number, level) = (*entry.key(), entry.get_mut());
            if level.len > 0 {
                level.pass_empty_bands();
                return Some(Front {
                    level: number,
                    band: level.first,
                    waiting: level.len,
                    is_step: level.is_step,
                    is_recursive: level.is_banded || level.inventor.is_some(),
                    inventor: level.inventor,
                });
            }
            let bands = entry.remove().bands;
            if bands.len() > self.spare.len() {
                self.spare = bands;
            }
        }
    }

    /// Takes the entries of a level in the bands before `end`.
    pub(crate) fn take(&mut self, level: u32, end: usize) -> Vec<Vec<Entry>> {
        let Some(level) = self.levels.get_mut(&level) else { return Vec::new() };
        let mut due = if level.is_banded { Vec::new() } else { level.take_runs(usize::MAX) };
        while level.len > 0 && level.first < end {
            let band = std::mem::take(&mut level.bands[level.first]);
            (level.first, level.len) = (level.first + 1, level.len - band.len());
            due.extend((!band.is_empty()).then_some(band));
        }
        level.inventor = None;
        due
    }

    /// Takes at most so many entries of a level that has no bands.
    pub(crate) fn take_some(&mut self, level: u32, most: usize) -> Vec<Vec<Entry>> {
        self.levels.get_mut(&level).map_or(Vec::new(), |level| level.take_runs(most))
    }

    /// Takes the entries of every level whose rounds are steps of the chain.
    pub(crate) fn take_steps(&mut self) -> Vec<Vec<Entry>> {
        let levels: Vec<u32> = self
            .levels
            .iter()
            .filter(|(_, level)| level.is_step)
            .map(|(&number, _)| number)
            .collect();
        levels.into_iter().flat_map(|level| self.take(level, usize::MAX)).collect()
    }
}
