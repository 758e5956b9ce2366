//! The facts of one chunk as words, made without the dictionary.
//!
//! A value that needs an entry is set aside. The batches are interned in the file's
//! order, so words do not depend on which thread read what.

use crate::value::degree::Degree;
use crate::value::dictionary::{Dictionary, Pending};
use crate::value::schema::{Column, ColumnType};
use crate::value::spelling::{is_spelled, read_value};
use crate::value::word::{Word, split_degree};
use crate::value::{Value, ValueRef};

/// The words of a row after its tuple: the line and the degree.
pub(super) const TRAILER: usize = 3;

pub(super) struct Batch<'a> {
    columns: &'a [Column],
    /// For each argument, whether its values are dropped.
    skipped: &'a [bool],
    rows: Vec<Word>,
    /// Where the row that is being written begins.
    start: usize,
    pending: Pending,
    dropped: Dropped,
}

/// One argument of some rows of a batch.
pub(super) struct Block<'a> {
    /// From that argument of the first row on.
    pub(super) words: &'a mut [Word],
    pub(super) width: usize,
    start: usize,
    /// `None` if the argument is skipped.
    pending: Option<&'a mut Pending>,
}

impl Block<'_> {
    pub(super) fn set_all(&mut self, values: &[ValueRef<'_>]) {
        let Some(pending) = &mut self.pending else { return };
        for (at, &value) in (0..).step_by(self.width).zip(values) {
            match value {
                ValueRef::Int(int) if let Some(word) = Word::from_int(int) => self.words[at] = word,
                _ => pending.push(self.start + at, value),
            }
        }
    }
}

/// The numbers of the skipped arguments that are untyped, kept until their spellings are checked.
#[derive(Default)]
pub(super) struct Dropped {
    /// For each argument that has any, and each row: a small integer, an entry of `numbers`, or a
    /// fault for a text.
    words: Vec<Vec<Word>>,
    numbers: Vec<ValueRef<'static>>,
}

impl Dropped {
    /// The argument's value in a row, if it is a number.
    pub(super) fn number(&self, argument: usize, row: usize) -> Option<ValueRef<'static>> {
        let word = self.words[argument].get(row)?;
        match word.as_entry() {
            _ if word.is_fault() => None,
            Some(entry) => Some(self.numbers[entry]),
            None => word.as_int().map(ValueRef::Int),
        }
    }
}

impl<'a> Batch<'a> {
    pub(super) fn new(
        columns: &'a [Column],
        skipped: &'a [bool],
        rows: usize,
        pending: Pending,
    ) -> Batch<'a> {
        Batch {
            columns,
            skipped,
            rows: vec![Word(0); (rows + 1) * (columns.len() + TRAILER)],
            start: 0,
            pending,
            dropped: Dropped::default(),
        }
    }

    /// Gives an argument of the current row its value.
    #[inline(always)]
    pub(super) fn set(&mut self, argument: usize, value: ValueRef<'_>) {
        match value {
            ValueRef::Int(int) if let Some(word) = Word::from_int(int) => {
                self.rows[self.start + argument] = word;
            }
            _ if self.skipped[argument] => self.set_skipped(argument, value),
            ValueRef::Text(cell) if matches!(self.columns[argument].kind, ColumnType::Term) => {
                self.set_term(argument, cell)
            }
            _ => self.pending.push(self.start + argument, value),
        }
    }

    /// The cell is known to be sound, but what is read from a row can only borrow from it.
    #[inline(never)]
    fn set_term(&mut self, argument: usize, cell: &str) {
        let value = is_spelled(cell).then(|| read_value(cell).ok()).flatten();
        self.pending
            .push(self.start + argument, value.as_ref().map_or(ValueRef::Text(cell), Value::view));
    }

    #[inline]
    fn set_skipped(&mut self, argument: usize, value: ValueRef<'_>) {
        let entry = Word::from_entry(self.dropped.numbers.len());
        let number = match value {
            ValueRef::Int(int) => Some(ValueRef::Int(int)),
            ValueRef::Real(real) => Some(ValueRef::Real(real)),
            _ => None,
        };
        let number = number.filter(|_| matches!(self.columns[argument].kind, ColumnType::Any));
        self.rows[self.start + argument] = number.map_or(entry.into_fault(), |_| entry);
        self.dropped.numbers.extend(number);
    }

    /// Ends the current row, which is a fact if its degree is positive.
    #[inline(always)]
    pub(super) fn end_row(&mut self, degree: Degree, line: u32) {
        if degree.is_zero() {
            return self.abandon_row();
        }
        let (arity, [high, low]) = (self.columns.len(), split_degree(degree));
        self.rows[self.start + arity..][..TRAILER].copy_from_slice(&[Word(line), high, low]);
        self.start += arity + TRAILER;
        if self.start == self.rows.len() {
            self.rows.resize(2 * self.start, Word(0));
        }
    }

    /// Adds a row for each of some positive degrees, numbered from `first`, a column at a time.
    /// `fill` sets an argument of all, or tells that it cannot, and then nothing is added.
    pub(super) fn add_block(
        &mut self,
        degrees: &[Degree],
        first: u32,
        mut fill: impl FnMut(usize, &mut Block<'_>) -> bool,
    ) -> bool {
        let (arity, width) = (self.columns.len(), self.columns.len() + TRAILER);
        let end = self.start + degrees.len() * width;
        if self.rows.len() <= end {
            self.rows.resize(2 * end, Word(0));
        }
        for argument in (0..arity).map(|at| self.start + at) {
            let (words, pending) = (&mut self.rows[argument..end], &mut self.pending);
            let pending = Some(pending).filter(|_| !self.skipped[argument - self.start]);
            if !fill(argument - self.start, &mut Block { words, width, start: argument, pending }) {
                self.abandon_row();
                return false;
            }
        }
        let rows = self.rows[self.start..end].chunks_exact_mut(width);
        for (at, (row, &degree)) in rows.zip(degrees).enumerate() {
            let ([high, low], line) = (split_degree(degree), first.saturating_add(at as u32));
            row[arity..][..TRAILER].copy_from_slice(&[Word(line), high, low]);
        }
        self.start = end;
        true
    }

    pub(super) fn abandon_row(&mut self) {
        self.pending.truncate(self.start);
    }

    pub(super) fn len(&self) -> usize {
        self.start / (self.columns.len() + TRAILER)
    }

    /// Has the values interned in the order of the arguments, whatever that of a file's columns.
    pub(super) fn order_values(&mut self) {
        self.pending.sort_by_position();
    }

    /// Follows the last row. Each skipped argument becomes 0.
    pub(super) fn seal(&mut self) {
        self.rows.truncate(self.start);
        if self.rows.capacity() > self.start + self.start / 8 {
            self.rows.shrink_to_fit();
        }
        let zero = Word::from_int(0).unwrap_or_default();
        for (at, (column, &is_skipped)) in self.columns.iter().zip(self.skipped).enumerate() {
            let rows = self.rows.chunks_exact_mut(self.columns.len() + TRAILER);
            let taken = rows.map(|row| std::mem::replace(&mut row[at], zero));
            let mut words: Vec<Word> = if is_skipped { taken.collect() } else { Vec::new() };
            if column.kind != ColumnType::Any || words.iter().all(|word| word.is_fault()) {
                words = Vec::new();
            }
            self.dropped.words.push(words);
        }
    }

    /// Leaves less for [`Batch::intern`], which only one thread can do at a time.
    pub(super) fn look_up(&mut self, dictionary: &Dictionary) {
        dictionary.find_all(&mut self.pending, &mut self.rows);
    }

    /// Gives the rows of a sealed batch, and its emptied list of values.
    pub(super) fn intern(mut self, dictionary: &mut Dictionary) -> (Vec<Word>, Dropped, Pending) {
        dictionary.intern_all(&mut self.pending, &mut self.rows);
        (self.rows, self.dropped, self.pending)
    }
}
