//! One worker's share of a table: for each tuple its best degree and the derivation that gives it.
//!
//! Rows keep their place while they exist, so the agenda and the journal refer to them by number.
//! The hash table is our own so that a batch of offers can load its slots before it needs them.

use crate::id::id;
use crate::plan::step::StepId;
use crate::word::{Word, degree_of, hash, split_degree};

id! {
    /// A row of one worker's share of one table.
    RowId
}

id! {
    /// A file or other origin of facts, as the model numbers them.
    FileId
}

/// The witness of a tuple whose degree is the stated one.
pub(crate) const STATED: StepId = StepId(u32::MAX);

/// A fact as it was stated. Its degree is 0 if it was not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Statement {
    pub(crate) degree: f64,
    pub(crate) file: FileId,
    pub(crate) line: u32,
}

impl Statement {
    pub(crate) const NONE: Statement = Statement { degree: 0.0, file: FileId(0), line: 0 };
}

#[derive(Default)]
pub(crate) struct Table {
    arity: usize,
    /// Linear probing. A slot holds the high half of a hash and 1 more than a row's number, or 0.
    slots: Vec<u64>,
    /// Each row's tuple and its best degree, which is 0 if the tuple is absent.
    rows: Vec<Word>,
    /// The degree of each row that the indexes and the steps know of.
    published: Vec<f64>,
    /// Each row's witness: a step and its registers. The width is 0 if none are kept.
    witnesses: Vec<Word>,
    witness_width: usize,
    /// As long as the last row that was ever stated.
    statements: Vec<Statement>,
    free: Vec<RowId>,
    len: usize,
    stated: usize,
    journal: Option<Journal>,
}

/// What the rows were before the current update.
#[derive(Default)]
struct Journal {
    /// The rows before this one were there when the update began.
    rows: usize,
    has: Vec<bool>,
    degrees: Vec<(RowId, f64)>,
    witnesses: Vec<Word>,
    statements: Vec<(RowId, Statement)>,
}

impl Table {
    pub(crate) fn new(arity: usize, witness_width: usize) -> Table {
        Table { arity, witness_width, slots: vec![0; 2], ..Table::default() }
    }

    /// The number of tuples with a positive degree.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The number of rows in use, which during an update includes those that it has emptied.
    pub(super) fn occupied(&self) -> usize {
        self.published.len() - self.free.len()
    }

    /// The number of stated facts.
    pub(crate) fn stated(&self) -> usize {
        self.stated
    }

    /// Every row, including those that are absent.
    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = RowId> + use<> {
        (0..self.published.len()).map(RowId::at)
    }

    /// The tuples that are present, with their degrees.
    pub(crate) fn tuples(&self) -> impl Iterator<Item = (&[Word], f64)> {
        let rows = self.rows.chunks_exact(self.arity + 2);
        rows.map(|row| (&row[..self.arity], degree_of(row))).filter(|&(_, degree)| degree > 0.0)
    }

    #[inline]
    fn row(&self, row: RowId) -> &[Word] {
        &self.rows[row.index() * (self.arity + 2)..][..self.arity + 2]
    }

    #[inline]
    pub(crate) fn tuple(&self, row: RowId) -> &[Word] {
        &self.row(row)[..self.arity]
    }

    #[inline]
    pub(crate) fn best(&self, row: RowId) -> f64 {
        degree_of(self.row(row))
    }

    #[inline]
    pub(super) fn published(&self, row: RowId) -> f64 {
        self.published[row.index()]
    }

    #[inline]
    pub(super) fn set_published(&mut self, row: RowId, degree: f64) {
        self.published[row.index()] = degree;
    }

    /// The step that gives the row its degree, and at least the registers of that step's witness.
    #[inline]
    pub(crate) fn witness(&self, row: RowId) -> (StepId, &[Word]) {
        let witness = &self.witnesses[row.index() * self.witness_width..][..self.witness_width];
        (StepId(witness[0].0), &witness[1..])
    }

    pub(crate) fn statement(&self, row: RowId) -> Statement {
        self.statements.get(row.index()).copied().unwrap_or(Statement::NONE)
    }

    #[inline]
    fn home(&self, slot: u64) -> usize {
        (((slot >> 32) * self.slots.len() as u64) >> 32) as usize
    }

    /// The content of the first slot for a hash. Reading it early hides the cache miss.
    #[inline]
    pub(super) fn peek_slot(&self, hash: u64) -> u64 {
        self.slots[self.home(hash)]
    }

    /// A word of the row that a slot leads to, read early for the same reason.
    #[inline]
    pub(super) fn peek_row(&self, slot: u64) -> Word {
        let row = (slot as u32).saturating_sub(1) as usize;
        self.rows.get(row * (self.arity + 2)).copied().unwrap_or_default()
    }

    /// The tuple's row, or else the empty slot where it belongs.
    #[inline(always)]
    fn search(&self, tuple: &[Word], hash: u64) -> Result<RowId, usize> {
        let mut at = self.home(hash);
        loop {
            let slot = self.slots[at];
            if slot == 0 {
                return Err(at);
            }
            if slot >> 32 == hash >> 32 {
                let row = RowId(slot as u32 - 1);
                let held = &self.rows[row.index() * (tuple.len() + 2)..][..tuple.len()];
                if held.iter().zip(tuple).all(|(a, b)| a == b) {
                    return Ok(row);
                }
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    #[inline]
    pub(crate) fn find(&self, tuple: &[Word]) -> Option<RowId> {
        self.search(tuple, hash(tuple.iter().copied())).ok()
    }

    pub(crate) fn degree(&self, tuple: &[Word]) -> f64 {
        self.find(tuple).map_or(0.0, |row| self.best(row))
    }

    /// The tuple's row, which is added as absent if there is none.
    #[inline]
    pub(crate) fn entry(&mut self, tuple: &[Word]) -> RowId {
        self.entry_hashed(tuple, hash(tuple.iter().copied()))
    }

    #[inline(always)]
    pub(super) fn entry_hashed(&mut self, tuple: &[Word], hash: u64) -> RowId {
        let at = match self.search(tuple, hash) {
            Ok(row) => return row,
            Err(at) => at,
        };
        let row = if let Some(row) = self.free.pop() {
            self.rows[row.index() * (tuple.len() + 2)..][..tuple.len()].copy_from_slice(tuple);
            row
        } else {
            self.rows.extend_from_slice(tuple);
            self.rows.extend_from_slice(&split_degree(0.0));
            self.published.push(0.0);
            self.witnesses.extend(std::iter::repeat_n(Word(0), self.witness_width));
            RowId::at(self.published.len() - 1)
        };
        self.slots[at] = hash >> 32 << 32 | (u64::from(row.0) + 1);
        self.note(row);
        if self.occupied() * 8 > self.slots.len() * 5 {
            self.rehash(self.slots.len() * 2);
        }
        row
    }

    /// Makes room for this many more tuples.
    pub(super) fn reserve(&mut self, more: usize) {
        let slots = ((self.published.len() + more) * 8 / 5 + 1).next_power_of_two();
        if slots > self.slots.len() {
            self.rehash(slots);
        }
    }

    /// The slots are nearly in the order of their hashes, so this reads and writes in sequence.
    #[cold]
    fn rehash(&mut self, slots: usize) {
        for slot in
            std::mem::replace(&mut self.slots, vec![0; slots]).into_iter().filter(|&slot| slot != 0)
        {
            let mut at = self.home(slot);
            while self.slots[at] != 0 {
                at = (at + 1) & (slots - 1);
            }
            self.slots[at] = slot;
        }
    }

    /// Frees a row, and closes the gap that its slot leaves.
    fn remove(&mut self, row: RowId) {
        let mask = self.slots.len() - 1;
        let mut gap = self.home(hash(self.tuple(row).iter().copied()));
        while self.slots[gap] as u32 != row.0 + 1 {
            gap = (gap + 1) & mask;
        }
        let mut next = (gap + 1) & mask;
        while self.slots[next] != 0 {
            if next.wrapping_sub(self.home(self.slots[next])) & mask
                >= next.wrapping_sub(gap) & mask
            {
                self.slots[gap] = self.slots[next];
                gap = next;
            }
            next = (next + 1) & mask;
        }
        self.slots[gap] = 0;
        self.free.push(row);
    }

    #[inline(always)]
    fn write_best(&mut self, row: RowId, degree: f64) {
        self.len = self.len + usize::from(degree > 0.0) - usize::from(self.best(row) > 0.0);
        self.rows[row.index() * (self.arity + 2) + self.arity..][..2]
            .copy_from_slice(&split_degree(degree));
    }

    #[inline(always)]
    pub(crate) fn set_best(&mut self, row: RowId, degree: f64, step: StepId, registers: &[Word]) {
        self.note(row);
        self.write_best(row, degree);
        if self.witness_width > 0 {
            let witness =
                &mut self.witnesses[row.index() * self.witness_width..][..self.witness_width];
            witness[0] = Word(step.0);
            for (at, held) in witness[1..].iter_mut().enumerate() {
                *held = registers.get(at).copied().unwrap_or_default();
            }
        }
    }

    #[inline]
    pub(super) fn clear_best(&mut self, row: RowId) {
        self.note(row);
        self.write_best(row, 0.0);
    }

    /// Makes every tuple absent and unpublished. The rows stay, for the tuples that come back.
    pub(super) fn clear(&mut self) {
        for row in self.rows() {
            if self.best(row) > 0.0 {
                self.clear_best(row);
            }
        }
        self.published.fill(0.0);
    }

    pub(crate) fn set_statement(&mut self, row: RowId, statement: Statement) {
        self.note(row);
        let old = self.write_statement(row, statement);
        if let Some(journal) = &mut self.journal {
            journal.statements.push((row, old));
        }
    }

    /// Records each statement that is greater than the one its tuple has.
    pub(crate) fn gather_greatest<'a>(
        &mut self,
        statements: impl Iterator<Item = (&'a [Word], Statement)>,
    ) {
        for (tuple, statement) in statements {
            let row = self.entry(tuple);
            if statement.degree > self.statement(row).degree {
                self.set_statement(row, statement);
            }
        }
    }

    fn write_statement(&mut self, row: RowId, statement: Statement) -> Statement {
        if self.statements.len() <= row.index() {
            self.statements.resize(row.index() + 1, Statement::NONE);
        }
        let old = std::mem::replace(&mut self.statements[row.index()], statement);
        self.stated =
            self.stated + usize::from(statement.degree > 0.0) - usize::from(old.degree > 0.0);
        old
    }

    /// Makes room for witnesses of this width. The journal must be empty.
    pub(super) fn widen_witnesses(&mut self, width: usize) {
        if self.witness_width > 0 && width > self.witness_width {
            let padding = || std::iter::repeat_n(Word(0), width - self.witness_width);
            let old = self.witnesses.chunks_exact(self.witness_width);
            self.witnesses =
                old.flat_map(|witness| witness.iter().copied().chain(padding())).collect();
            self.witness_width = width;
        }
    }

    /// Every word of a tuple or a witness that is in use.
    pub(crate) fn words(&self) -> impl Iterator<Item = Word> {
        let used =
            self.rows().filter(|&row| self.best(row) > 0.0 || self.statement(row).degree > 0.0);
        used.flat_map(|row| {
            let registers = if self.best(row) > 0.0 { self.witness(row).1 } else { &[] };
            self.tuple(row).iter().chain(registers).copied()
        })
    }

    /// From now on, every change is recorded until it is committed or undone.
    pub(super) fn start_journal(&mut self) {
        self.journal.get_or_insert_default().rows = self.published.len();
    }

    /// Whether a row is older than the current update; a reused row counts as old.
    #[inline]
    pub(super) fn is_old(&self, row: RowId) -> bool {
        self.journal.as_ref().is_some_and(|journal| row.index() < journal.rows)
    }

    #[inline(always)]
    fn note(&mut self, row: RowId) {
        let Some(journal) = &mut self.journal else { return };
        if journal.has.len() <= row.index() {
            journal.has.resize(self.published.len(), false);
        }
        if !std::mem::replace(&mut journal.has[row.index()], true) {
            journal
                .degrees
                .push((row, degree_of(&self.rows[..(row.index() + 1) * (self.arity + 2)])));
            journal.witnesses.extend(
                self.witnesses[row.index() * self.witness_width..][..self.witness_width]
                    .iter()
                    .copied(),
            );
        }
    }

    /// The rows that the current update touched, each with its degree before.
    pub(crate) fn touched(&self) -> &[(RowId, f64)] {
        self.journal.as_ref().map_or(&[], |journal| &journal.degrees)
    }

    /// Gives the touched rows their old degrees, witnesses and statements. They stay touched.
    pub(super) fn undo(&mut self) {
        let Some(mut journal) = self.journal.take() else { return };
        for (at, &(row, degree)) in journal.degrees.iter().enumerate() {
            self.write_best(row, degree);
            let width = self.witness_width;
            self.witnesses[row.index() * width..][..width]
                .copy_from_slice(&journal.witnesses[at * width..][..width]);
        }
        for (row, statement) in journal.statements.drain(..).rev() {
            self.write_statement(row, statement);
        }
        self.journal = Some(journal);
    }

    /// Empties the journal, and frees the rows that ended neither derived nor stated.
    pub(super) fn commit(&mut self) {
        let Some(mut journal) = self.journal.take() else { return };
        for (row, _) in journal.degrees.drain(..) {
            journal.has[row.index()] = false;
            if self.best(row) == 0.0 && self.statement(row).degree == 0.0 {
                self.remove(row);
            }
        }
        journal.witnesses.clear();
        journal.statements.clear();
        self.journal = Some(journal);
    }
}
