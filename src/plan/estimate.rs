//! Guesses at sizes, for planning joins.

use rustc_hash::FxHashMap;

use crate::check::program::RelationId;
use crate::value::constraint::Var;
use crate::value::word::{Word, hash};

use super::step::{Pattern, Term};

/// The number of distinct values assumed of a column about which nothing is known.
const DEFAULT_VALUES: f64 = 1000.0;
const REGISTERS: usize = 64;

/// Measures a column to within about 20%: its distinct words by HyperLogLog, and its pairs of equal
/// words by the sketch of Alon, Matias and Szegedy.
#[derive(Clone, Debug)]
pub(crate) struct Sketch {
    ranks: [u8; REGISTERS],
    sums: [i64; REGISTERS],
}

impl Default for Sketch {
    fn default() -> Sketch {
        Sketch { ranks: [0; REGISTERS], sums: [0; REGISTERS] }
    }
}

impl Sketch {
    /// How many numbers tell it to another process.
    pub(crate) const NUMBERS: usize = 2 * REGISTERS;

    pub(crate) fn to_numbers(&self) -> impl Iterator<Item = u64> + use<> {
        self.ranks.map(u64::from).into_iter().chain(self.sums.map(i64::cast_unsigned))
    }

    pub(crate) fn from_numbers(numbers: &[u64]) -> Sketch {
        Sketch {
            ranks: std::array::from_fn(|at| numbers[at] as u8),
            sums: std::array::from_fn(|at| numbers[REGISTERS + at].cast_signed()),
        }
    }

    #[inline]
    pub(crate) fn add(&mut self, word: Word) {
        let hash = hash([word]);
        let at = hash as usize % REGISTERS;
        self.ranks[at] = self.ranks[at].max(hash.leading_zeros() as u8 + 1);
        self.sums[at] += (hash >> 7 & 2) as i64 - 1;
    }

    /// Adds the words that another sketch has measured.
    pub(crate) fn merge(&mut self, other: &Sketch) {
        self.ranks.iter_mut().zip(other.ranks).for_each(|(own, other)| *own = other.max(*own));
        self.sums.iter_mut().zip(other.sums).for_each(|(own, other)| *own += other);
    }

    fn distinct(&self) -> f64 {
        let registers = REGISTERS as f64;
        let empty = self.ranks.iter().filter(|&&rank| rank == 0).count();
        if empty > REGISTERS / 8 {
            return registers * (registers / empty as f64).ln();
        }
        0.709 * registers * registers
            / self.ranks.iter().map(|&rank| 0.5f64.powi(rank.into())).sum::<f64>()
    }

    fn values(&self, rows: f64) -> Values {
        let distinct = self.distinct().clamp(1.0, rows);
        let pairs: f64 = self.sums.iter().map(|&sum| (sum as f64).powi(2)).sum();
        Values { distinct, spread: (rows * rows / pairs).clamp(1.0, distinct) }
    }
}

#[derive(Clone, Copy, Debug)]
struct Values {
    distinct: f64,
    /// How many values, if equally common, would join as these do. Hubs make it small.
    spread: f64,
}

/// The sizes of the relations that have facts and no clauses, when they were last measured.
#[derive(Clone, Debug, Default)]
pub(crate) struct Statistics {
    stated: FxHashMap<RelationId, (f64, Vec<Values>)>,
    most_values: f64,
}

impl Statistics {
    pub(crate) fn record(&mut self, relation: RelationId, rows: usize, columns: &[Sketch]) {
        let rows = rows.max(1) as f64;
        let values: Vec<Values> = columns.iter().map(|column| column.values(rows)).collect();
        self.most_values =
            values.iter().map(|values| values.distinct).fold(self.most_values, f64::max);
        self.stated.insert(relation, (rows, values));
    }

    pub(crate) fn drop_columns(&mut self, relation: RelationId, unused: &[bool]) {
        if let Some((rows, columns)) = self.stated.get_mut(&relation) {
            let mut is_unused = unused.iter();
            columns.retain(|_| is_unused.next() == Some(&false));
            *rows = rows.min(columns.iter().map(|values| values.distinct).product());
        }
    }

    /// The rows that a relation had; 0 if it was not measured.
    pub(crate) fn rows(&self, relation: RelationId) -> usize {
        self.stated.get(&relation).map_or(0, |&(rows, _)| rows as usize)
    }

    /// The distinct values that a column had; 0 if it was not measured.
    pub(super) fn distinct(&self, relation: RelationId, column: usize) -> usize {
        self.stated.get(&relation).map_or(0, |(_, columns)| columns[column].distinct as usize)
    }

    /// The size of a relation. Unless `reads_data`, the guess depends on the program alone.
    pub(super) fn estimate(
        &self,
        relation: RelationId,
        is_derived: bool,
        pattern: &Pattern,
        reads_data: bool,
    ) -> Estimate {
        let values = if reads_data { self.most_values.max(DEFAULT_VALUES) } else { DEFAULT_VALUES };
        let even = |_| Values { distinct: values, spread: values };
        match self.stated.get(&relation) {
            _ if is_derived => {
                Estimate::of(pattern, values.powf(0.5 + 0.5 * pattern.terms.len() as f64), even)
            }
            Some((rows, columns)) if reads_data => {
                Estimate::of(pattern, *rows, |column| columns[column])
            }
            _ => Estimate::of(pattern, 2.0 * values, even),
        }
    }
}

/// The expected rows of part of a body, and the values of each of its variables.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub(super) rows: f64,
    vars: Vec<(Var, Values)>,
}

impl Estimate {
    pub(super) const ONE: Estimate = Estimate { rows: 1.0, vars: Vec::new() };

    fn of(pattern: &Pattern, mut rows: f64, values: impl Fn(usize) -> Values) -> Estimate {
        let mut vars = Vec::new();
        for (column, term) in pattern.terms.iter().enumerate() {
            match *term {
                Term::Var(var) if pattern.column(var) == Some(column) => {
                    vars.push((var, values(column)))
                }
                _ => rows /= values(column).distinct,
            }
        }
        Estimate { rows: rows.max(1.0), vars }
    }

    fn values(&self, var: Var) -> Option<Values> {
        self.vars.iter().find(|(other, _)| *other == var).map(|&(_, values)| values)
    }

    /// The rows of a join on the shared variables and on `equations` more keys.
    pub(super) fn joined_rows(&self, other: &Estimate, equations: usize) -> f64 {
        let shared = self
            .vars
            .iter()
            .filter_map(|&(var, values)| Some(values.spread.max(other.values(var)?.spread)));
        let keys = shared.chain(std::iter::repeat_n(self.rows.min(other.rows).sqrt(), equations));
        // Columns are seldom independent, so each further key counts for less.
        let mut selective: Vec<f64> = keys.collect();
        selective.sort_unstable_by(|a, b| b.total_cmp(a));
        let kept: f64 = selective
            .iter()
            .zip(1..)
            .map(|(values, rank)| values.powf(1.0 / f64::from(rank)))
            .product();
        (self.rows * other.rows / kept).clamp(1.0, 1e100)
    }

    pub(super) fn join(mut self, other: Estimate, equations: usize) -> Estimate {
        self.rows = self.joined_rows(&other, equations);
        for (var, values) in other.vars {
            match self.vars.iter_mut().find(|(known, _)| *known == var) {
                Some((_, known)) => {
                    *known = Values {
                        distinct: known.distinct.min(values.distinct),
                        spread: known.spread.min(values.spread),
                    }
                }
                None => self.vars.push((var, values)),
            }
        }
        self
    }

    pub(super) fn project(&mut self, kept: &[Var]) {
        let distinct = |&var: &Var| self.values(var).map_or(self.rows, |values| values.distinct);
        self.rows = self.rows.min(kept.iter().map(distinct).product());
        let is_narrowed = kept.len() == 1 && self.vars.len() > 1;
        self.vars.retain(|(var, _)| kept.contains(var));
        for (_, values) in self.vars.iter_mut().filter(|_| is_narrowed) {
            values.spread = values.distinct;
        }
    }
}
