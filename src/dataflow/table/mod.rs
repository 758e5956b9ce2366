//! One worker's share of a table: for each tuple its best degree and the derivation that gives it.
//!
//! Rows keep their place while they exist, so the agenda and the journal refer to them by number.

mod baseline;
mod bulk;
mod journal;
mod shard;
mod slots;
mod statements;
mod tiles;

use prefetch_index::prefetch_index;
use rustc_hash::FxHashMap;

use crate::dataflow::buffer;
use crate::id::id;
use crate::plan::step::StepId;
use crate::value::degree::Degree;
use crate::value::word::{Word, split, tail};

use journal::Journal;
use slots::{Key, Slots};

pub(crate) use baseline::Baseline;
pub(crate) use shard::Shard;
pub(crate) use slots::tile_of;
pub(crate) use statements::{FileId, Statement};

/// How many rows ahead of its use something is prefetched.
pub(crate) const LOOKAHEAD: usize = 16;

/// Up to this many words the rows grow eightfold, and then for a while fourfold. Pages that are never written cost nothing, while
/// every copy is paid for in fresh ones.
const RAPID_GROWTH: usize = 1 << 22;

/// How many rows are zeroed at a time.
const BLANK_ROWS: usize = 256;

id! {
    /// A row of one worker's share of one table.
    RowId
}

/// The witness of a tuple whose degree is the stated one.
pub(crate) const STATED: StepId = StepId(u32::MAX);

/// A tuple's best degree, which is 0 if it is absent, and whether that degree is *published*: known
/// to the indexes and steps that read the table.
#[derive(Clone, Copy)]
struct Best(u64);

impl Best {
    const PUBLISHED: u64 = 1 << 63;

    #[inline(always)]
    fn new(degree: Degree, is_published: bool) -> Best {
        Best(degree.to_bits() | if is_published { Best::PUBLISHED } else { 0 })
    }

    /// That of a row with a tuple of this length.
    #[inline(always)]
    fn of(row: &[Word], arity: usize) -> Best {
        Best(tail(&row[..arity + 2]))
    }

    #[inline(always)]
    fn degree(self) -> Degree {
        Degree::from_bits(self.0 & !Best::PUBLISHED)
    }

    #[inline(always)]
    fn is_published(self) -> bool {
        self.0 & Best::PUBLISHED != 0
    }
}

#[derive(Default)]
pub(crate) struct Table {
    arity: usize,
    width: usize,
    slots: Slots,
    /// Whether every tuple that enters is known to be new, so that the slots are left empty.
    is_unique: bool,
    /// Each row: a tuple, its [`Best`], and its witness if witnesses are kept. Blank ones follow.
    rows: Vec<Word>,
    count: usize,
    /// The published degree of each row whose best has moved on from it.
    superseded: FxHashMap<RowId, Degree>,
    /// As long as the last row that was ever stated.
    statements: Vec<Statement>,
    free: Vec<RowId>,
    len: usize,
    stated: usize,
    journal: Option<Journal>,
}

impl Table {
    /// A witness is a step and its registers; a width of 0 keeps none.
    pub(crate) fn new(arity: usize, witness_width: usize) -> Table {
        Table {
            arity,
            width: arity + 2 + witness_width,
            slots: Slots::new(0, 0),
            ..Table::default()
        }
    }

    /// The number of tuples with a positive degree.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The number of rows in use, which during an update includes those that it has emptied.
    pub(crate) fn occupied(&self) -> usize {
        self.count - self.free.len()
    }

    /// Every row, including those that are absent.
    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = RowId> + use<> {
        (0..self.count).map(RowId::at)
    }

    /// The tuples that are present, with their degrees.
    pub(crate) fn tuples(&self) -> impl Iterator<Item = (&[Word], Degree)> {
        let rows = self.rows.chunks_exact(self.width.max(1)).take(self.count);
        rows.map(|row| (&row[..self.arity], Best::of(row, self.arity).degree()))
            .filter(|&(_, degree)| degree.is_positive())
    }

    #[inline(always)]
    pub(crate) fn tuple(&self, row: RowId) -> &[Word] {
        &self.rows[row.index() * self.width..][..self.arity]
    }

    #[inline(always)]
    fn held(&self, row: RowId) -> Best {
        Best(tail(&self.rows[row.index() * self.width + self.arity..][..2]))
    }

    #[inline(always)]
    fn hold(&mut self, row: RowId, best: Best) {
        self.rows[row.index() * self.width + self.arity..][..2].copy_from_slice(&split(best.0));
    }

    #[inline(always)]
    pub(crate) fn best(&self, row: RowId) -> Degree {
        self.held(row).degree()
    }

    #[inline(always)]
    pub(crate) fn published(&self, row: RowId) -> Degree {
        match self.held(row) {
            best if best.is_published() => best.degree(),
            _ => self.superseded.get(&row).copied().unwrap_or(Degree::ZERO),
        }
    }

    /// Makes the best degree the published one, or else none. Returns the published degree before.
    #[inline(always)]
    pub(crate) fn set_published(&mut self, row: RowId, is_published: bool) -> Degree {
        let best = self.held(row);
        self.hold(row, Best::new(best.degree(), is_published && best.degree().is_positive()));
        match best.is_published() {
            true => best.degree(),
            false if self.superseded.is_empty() => Degree::ZERO,
            false => self.superseded.remove(&row).unwrap_or(Degree::ZERO),
        }
    }

    /// The step that gives the row its degree, and at least the registers of that step's witness.
    #[inline]
    pub(crate) fn witness(&self, row: RowId) -> (StepId, &[Word]) {
        let witness = &self.rows[row.index() * self.width..][self.arity + 2..self.width];
        (StepId(witness[0].0), &witness[1..])
    }

    #[inline(always)]
    fn witness_mut(&mut self, row: RowId) -> &mut [Word] {
        &mut self.rows[row.index() * self.width..][self.arity + 2..self.width]
    }

    #[inline(always)]
    pub(crate) fn prefetch_row(&self, row: RowId) {
        prefetch_index(&self.rows, row.index() * self.width);
        prefetch_index(&self.rows, (row.index() + 1) * self.width - 1);
    }

    #[inline(always)]
    fn holds(&self, row: RowId, tuple: &[Word]) -> bool {
        self.rows[row.index() * self.width..][..tuple.len()].iter().zip(tuple).all(|(a, b)| a == b)
    }

    #[inline]
    pub(crate) fn find(&self, tuple: &[Word]) -> Option<RowId> {
        self.slots.search(self.slots.key(tuple), |row| self.holds(row, tuple)).ok()
    }

    pub(crate) fn degree(&self, tuple: &[Word]) -> Degree {
        self.find(tuple).map_or(Degree::ZERO, |row| self.best(row))
    }

    /// The tuple's row, which is added as absent if there is none.
    #[inline]
    pub(crate) fn entry(&mut self, tuple: &[Word]) -> RowId {
        self.entry_at(tuple, self.slots.key(tuple))
    }

    #[inline(always)]
    fn entry_at(&mut self, tuple: &[Word], key: Key) -> RowId {
        let vacancy = match self.slots.search(key, |row| self.holds(row, tuple)) {
            Ok(row) => return row,
            Err(vacancy) => vacancy,
        };
        let row = match self.free.pop() {
            Some(row) => {
                self.rows[row.index() * self.width..][..tuple.len()].copy_from_slice(tuple);
                row
            }
            None => self.add_row(tuple),
        };
        self.slots.fill(vacancy, key, row);
        self.note(row);
        row
    }

    #[inline(always)]
    fn add_row(&mut self, tuple: &[Word]) -> RowId {
        let start = self.count * self.width;
        if start + self.width > self.rows.len() {
            self.add_blank_rows();
        }
        self.rows[start..].iter_mut().zip(tuple).for_each(|(to, from)| *to = *from);
        self.count += 1;
        RowId::at(self.count - 1)
    }

    #[inline(never)]
    fn add_blank_rows(&mut self) {
        if self.rows.len() + self.width > self.rows.capacity() {
            let growth = match self.rows.len() / RAPID_GROWTH {
                0 => 8,
                1..16 => 4,
                _ => 2,
            };
            let words = (self.rows.capacity() * growth).max(self.width).next_power_of_two();
            self.rows.reserve_exact(words - self.rows.len());
        }
        let rows = (self.rows.capacity() / self.width).min(self.count + BLANK_ROWS);
        self.rows.resize(rows * self.width, Word(0));
    }

    /// Promises that no tuple will enter twice, and that none will be looked for.
    pub(crate) fn assume_unique(&mut self) {
        self.is_unique = true;
    }

    /// Lets an absent row serve another tuple.
    pub(crate) fn free(&mut self, row: RowId) {
        self.slots.remove(self.slots.key(self.tuple(row)), row);
        self.free.push(row);
    }

    /// The rows that are not free, in no particular order.
    pub(crate) fn occupied_rows(&self) -> impl Iterator<Item = RowId> {
        self.slots.rows()
    }

    /// Makes room for this many more tuples.
    pub(crate) fn reserve(&mut self, more: usize) {
        if !self.is_unique {
            self.slots.make_room(self.count + more);
        }
        let words = (more + more / 16) * self.width;
        match self.rows.is_empty() {
            true => self.rows = buffer::with_room(words),
            false => self.rows.reserve(words),
        }
    }

    #[inline(always)]
    fn write_best(&mut self, row: RowId, degree: Degree) {
        let old = self.held(row);
        if old.is_published() {
            self.superseded.insert(row, old.degree());
        }
        self.len =
            self.len + usize::from(degree.is_positive()) - usize::from(old.degree().is_positive());
        self.hold(row, Best::new(degree, false));
    }

    #[inline(always)]
    pub(crate) fn set_best(
        &mut self,
        row: RowId,
        degree: Degree,
        step: StepId,
        registers: &[Word],
    ) {
        self.note(row);
        self.write_best(row, degree);
        if let [by, held @ ..] = self.witness_mut(row) {
            *by = Word(step.0);
            held.iter_mut()
                .enumerate()
                .for_each(|(at, held)| *held = registers.get(at).copied().unwrap_or_default());
        }
    }

    #[inline]
    pub(crate) fn clear_best(&mut self, row: RowId) {
        self.note(row);
        self.write_best(row, Degree::ZERO);
    }

    /// Makes room for witnesses of this width, if any are kept. The journal must be empty.
    pub(crate) fn widen_witnesses(&mut self, witness_width: usize) {
        let width = self.arity + 2 + witness_width;
        if self.width > self.arity + 2 && width > self.width {
            let padding = || std::iter::repeat_n(Word(0), width - self.width);
            self.rows = self
                .rows
                .chunks_exact(self.width)
                .take(self.count)
                .flat_map(|row| row.iter().copied().chain(padding()))
                .collect();
            self.width = width;
        }
    }

    /// Every word of a tuple or a witness that is in use.
    pub(crate) fn words(&self) -> impl Iterator<Item = Word> {
        let used = self.rows().filter(|&row| {
            self.best(row).is_positive() || self.statement(row).degree.is_positive()
        });
        used.flat_map(|row| {
            let registers = if self.best(row).is_positive() { self.witness(row).1 } else { &[] };
            self.tuple(row).iter().chain(registers).copied()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::word::hash;

    /// So many that some share the half of their hash which a slot holds.
    const MANY: u32 = 400_000;

    #[test]
    fn tuples_whose_hashes_collide_keep_their_own_rows_through_removals() {
        let (mut table, mut halves) = (Table::new(2, 0), rustc_hash::FxHashSet::default());
        let tuple = |at: u32| [Word(at), Word(at / 7)];
        assert!(!(0..MANY).all(|at| halves.insert(hash(tuple(at)) >> 32)));
        let rows: Vec<Word> = (0..MANY).flat_map(tuple).collect();
        table.enter_all::<false>(&rows, 2, |_, row, held| assert_eq!(held.0, row[0].0));
        (0..MANY).step_by(3).for_each(|at| table.free(RowId(at)));
        assert_eq!(table.occupied(), MANY as usize * 2 / 3);
        table.find_all(&rows, 2, |row, held| {
            assert_eq!(held, (row[0].0 % 3 > 0).then_some(RowId(row[0].0)))
        });
    }

    #[test]
    fn widening_keeps_the_witnesses_and_adds_none_where_none_are_kept() {
        let (mut live, mut once) = (Table::new(3, 1), Table::new(3, 0));
        let row = live.entry(&[Word(1), Word(2), Word(3)]);
        live.set_best(row, Degree::ONE, StepId(7), &[]);
        [&mut live, &mut once].into_iter().for_each(|table| table.widen_witnesses(4));
        assert_eq!((live.witness(row), once.width), ((StepId(7), &[Word(0); 3][..]), 5));
    }

    #[test]
    fn a_commit_frees_the_rows_that_ended_absent() {
        let mut table = Table::new(1, 1);
        table.start_journal();
        let rows = [1, 2].map(|word| table.entry(&[Word(word)]));
        rows.into_iter().for_each(|row| table.set_best(row, Degree::ONE, StepId(7), &[]));
        table.clear_best(rows[0]);
        table.commit();
        assert_eq!((table.occupied(), table.find(&[Word(1)])), (1, None));
    }
}
