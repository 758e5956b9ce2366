//! Guesses at sizes, for choosing the order of joins.

use rustc_hash::FxHashMap;

use crate::check::program::RelationId;
use crate::constraint::Var;
use crate::word::{Word, hash};

use super::step::{Pattern, Term};

/// The number of distinct values assumed of a column about which nothing is known.
const DEFAULT_VALUES: f64 = 1000.0;
const REGISTERS: usize = 64;

/// Counts the distinct words of a column to within about 15%: a small HyperLogLog.
#[derive(Clone, Debug)]
pub(crate) struct Sketch([u8; REGISTERS]);

impl Default for Sketch {
    fn default() -> Sketch {
        Sketch([0; REGISTERS])
    }
}

impl Sketch {
    #[inline]
    pub(crate) fn add(&mut self, word: Word) {
        let hash = hash([word]);
        let register = &mut self.0[hash as usize % REGISTERS];
        *register = (*register).max(hash.leading_zeros() as u8 + 1);
    }

    /// Adds the words that another sketch has measured.
    pub(crate) fn merge(&mut self, Sketch(ranks): &Sketch) {
        self.0.iter_mut().zip(ranks).for_each(|(own, &other)| *own = other.max(*own));
    }

    fn distinct(&self) -> f64 {
        let registers = REGISTERS as f64;
        let empty = self.0.iter().filter(|&&rank| rank == 0).count();
        if empty > REGISTERS / 8 {
            return registers * (registers / empty as f64).ln();
        }
        0.709 * registers * registers
            / self.0.iter().map(|&rank| 0.5f64.powi(rank.into())).sum::<f64>()
    }
}

/// The sizes of the relations that have facts and no clauses, as they were loaded.
#[derive(Clone, Debug, Default)]
pub(crate) struct Statistics {
    /// The rows, and the distinct values of each column.
    stated: FxHashMap<RelationId, (f64, Vec<f64>)>,
    most_values: f64,
}

impl Statistics {
    pub(crate) fn record(&mut self, relation: RelationId, rows: usize, columns: &[Sketch]) {
        let rows = rows.max(1) as f64;
        let distinct: Vec<f64> =
            columns.iter().map(|column| column.distinct().clamp(1.0, rows)).collect();
        self.most_values = distinct.iter().copied().fold(self.most_values, f64::max);
        self.stated.insert(relation, (rows, distinct));
    }

    /// The size of a relation. Unless `reads_data`, the guess depends on the program alone.
    pub(super) fn estimate(
        &self,
        relation: RelationId,
        pattern: &Pattern,
        reads_data: bool,
    ) -> Estimate {
        let values = if reads_data { self.most_values.max(DEFAULT_VALUES) } else { DEFAULT_VALUES };
        match self.stated.get(&relation) {
            Some((rows, distinct)) if reads_data => {
                Estimate::of(pattern, *rows, |column| distinct[column])
            }
            Some(_) => Estimate::of(pattern, 2.0 * values, |_| values),
            None => {
                Estimate::of(pattern, values.powf(0.5 + 0.5 * pattern.terms.len() as f64), |_| {
                    values
                })
            }
        }
    }
}

/// The expected rows of part of a body, and the distinct values of each of its variables.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub(super) rows: f64,
    distinct: Vec<(Var, f64)>,
}

impl Estimate {
    pub(super) const ONE: Estimate = Estimate { rows: 1.0, distinct: Vec::new() };

    fn of(pattern: &Pattern, mut rows: f64, values: impl Fn(usize) -> f64) -> Estimate {
        let mut distinct: Vec<(Var, f64)> = Vec::new();
        for (column, term) in pattern.terms.iter().enumerate() {
            match *term {
                Term::Var(var) if pattern.column(var) == Some(column) => {
                    distinct.push((var, values(column)))
                }
                _ => rows /= values(column),
            }
        }
        Estimate { rows: rows.max(1.0), distinct }
    }

    fn values(&self, var: Var) -> Option<f64> {
        self.distinct.iter().find(|(other, _)| *other == var).map(|&(_, values)| values)
    }

    /// The rows of a join on the shared variables and on `equations` more keys.
    pub(super) fn joined_rows(&self, other: &Estimate, equations: usize) -> f64 {
        let shared =
            self.distinct.iter().filter_map(|&(var, values)| Some(values.max(other.values(var)?)));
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
        for (var, values) in other.distinct {
            match self.distinct.iter_mut().find(|(known, _)| *known == var) {
                Some((_, known)) => *known = known.min(values),
                None => self.distinct.push((var, values)),
            }
        }
        self
    }

    pub(super) fn project(&mut self, kept: &[Var]) {
        self.rows =
            self.rows.min(kept.iter().map(|&var| self.values(var).unwrap_or(self.rows)).product());
        self.distinct.retain(|(var, _)| kept.contains(var));
    }
}
