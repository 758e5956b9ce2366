//! What the model asks of the workers, and what each of them answers.

use std::sync::Arc;
use std::time::Duration;

use crate::dataflow::context::Halt;
use crate::dataflow::table::{FileId, Shard, Statement};
use crate::plan::step::{StepId, TableId};
use crate::plan::{Additions, Removals, Turn};
use crate::value::degree::Degree;
use crate::value::word::{Word, degree_of, split_degree};

pub(crate) enum Job {
    /// Applies a change and settles the model; if it halts, the tables are left as they were.
    Change(Change),
    /// Forgets steps that derive nothing any more, and the tables that only they used.
    Forget { removals: Removals, was_question: bool },
    /// Gives tables other turns.
    Schedule(Vec<(TableId, Turn)>),
    /// Finds the tuples of a table that have `key` in `columns`, through an index.
    Select { table: TableId, columns: Vec<usize>, key: Vec<Word> },
    /// Copies the tuples of these tables to the first process.
    Collect(Vec<TableId>),
    /// Reports what each step and table has cost.
    Measure,
    /// Finds every derivation of one tuple.
    Derive { table: TableId, tuple: Vec<Word> },
    /// Finds every derivation by these steps, and halts if there are more than `limit`.
    Gather { steps: Vec<StepId>, limit: u64 },
}

#[derive(Default)]
pub(crate) struct Change {
    pub(crate) additions: Additions,
    /// The turns of the tables that are new or have moved.
    pub(crate) turns: Vec<(TableId, Turn)>,
    pub(crate) weights: Vec<(StepId, Degree)>,
    /// A new least degree that counts.
    pub(crate) cutoff: Option<Degree>,
    pub(crate) facts: Vec<(TableId, Facts)>,
    /// For a load, each table that gets facts, and about how many distinct ones.
    pub(crate) sizes: Vec<(TableId, usize)>,
    pub(crate) purpose: Purpose,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Purpose {
    /// The first change, which fills empty tables.
    Load,
    /// A load that records each step of the chain.
    Chain,
    /// A load that may end once a table's best tuples, this many, are settled.
    Top(TableId, usize),
    /// New steps that read a settled model and that nothing else reads.
    Question,
    #[default]
    Update,
}

impl Purpose {
    pub(crate) fn is_load(self) -> bool {
        matches!(self, Purpose::Load | Purpose::Chain | Purpose::Top(..))
    }
}

/// Facts of one table from one origin.
#[derive(Clone)]
pub(crate) struct Facts {
    pub(crate) arity: usize,
    pub(crate) file: FileId,
    /// Whether no other process has read them.
    pub(crate) is_share: bool,
    /// Each fact's tuple, line and degree.
    rows: Vec<Word>,
}

impl Facts {
    pub(crate) fn new(arity: usize, file: FileId) -> Facts {
        Facts::from_rows(arity, file, Vec::new())
    }

    /// Takes rows of a tuple, a line and a degree.
    pub(crate) fn from_rows(arity: usize, file: FileId, rows: Vec<Word>) -> Facts {
        Facts { arity, file, is_share: false, rows }
    }

    /// Marks them as a share that was read by itself: gives each entry of its own dictionary the
    /// common word, and counts the lines above it.
    pub(crate) fn make_share(&mut self, words: &[Word], lines_above: u32) {
        self.is_share = true;
        for row in self.rows.chunks_exact_mut(self.arity + 3) {
            row[self.arity].0 = row[self.arity].0.saturating_add(lines_above);
            for word in &mut row[..self.arity] {
                *word = word.as_entry().map_or(*word, |entry| words[entry]);
            }
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, tuple: impl Iterator<Item = Word>, degree: Degree, line: u32) {
        self.rows.extend(tuple);
        let [high, low] = split_degree(degree);
        self.rows.extend_from_slice(&[Word(line), high, low]);
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len() / (self.arity + 3)
    }

    pub(crate) fn drop_columns(&mut self, unused: &[bool]) {
        let width = self.arity + 3;
        let kept: Vec<usize> = (0..width).filter(|&at| unused.get(at) != Some(&true)).collect();
        for row in 0..self.len() {
            for (to, from) in kept.iter().enumerate() {
                self.rows[row * kept.len() + to] = self.rows[row * width + from];
            }
        }
        self.rows.truncate(self.len() * kept.len());
        self.arity = kept.len() - 3;
    }

    /// Each fact as a tuple, a line and a degree.
    pub(super) fn rows(&self) -> std::slice::ChunksExact<'_, Word> {
        self.rows.chunks_exact(self.arity + 3)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&[Word], Statement)> {
        self.rows().map(|row| {
            let line = row[self.arity].0;
            (&row[..self.arity], Statement { degree: degree_of(row), file: self.file, line })
        })
    }
}

/// A tuple's degree rose in a step of the chain.
pub(crate) struct Rise {
    pub(crate) step: usize,
    pub(crate) table: TableId,
    pub(crate) tuple: Vec<Word>,
    pub(crate) degree: Degree,
}

/// How an update was carried out.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Effort {
    /// The derived tuples that were retracted, and whose other derivations were then sought.
    pub retracted: usize,
    /// The tuples of the tables that were cleared to be settled afresh.
    pub cleared: usize,
    /// The rows of all indexes afterwards, with the changes that are yet to cancel.
    pub index_rows: usize,
}

/// What a step or a table has cost one worker in the last change.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    /// If the model is profiled.
    pub(crate) time: Duration,
    /// The tuples that a step was the first to derive.
    pub(crate) tuples: u64,
}

/// The results of a job.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) halt: Option<Halt>,
    pub(crate) effort: Effort,
    pub(crate) step_costs: Vec<(StepId, Cost)>,
    pub(crate) table_costs: Vec<(TableId, Cost)>,
    pub(crate) rises: Vec<Rise>,
    /// Tuples, each followed by its degree.
    pub(crate) selected: Vec<Word>,
    /// Runs of offers by one step, each with the head, the witness and the degree.
    pub(crate) derivations: Vec<(StepId, Vec<Word>)>,
}

impl Outcome {
    pub(crate) fn merge(&mut self, other: Outcome) {
        self.halt = [self.halt.take(), other.halt]
            .into_iter()
            .flatten()
            .min_by_key(|halt| matches!(halt, Halt::Elsewhere));

        self.effort.retracted += other.effort.retracted;
        self.effort.cleared += other.effort.cleared;
        self.effort.index_rows += other.effort.index_rows;
        self.step_costs.extend(other.step_costs);
        self.table_costs.extend(other.table_costs);
        self.rises.extend(other.rises);
        self.selected.extend(other.selected);
        self.derivations.extend(other.derivations);
    }
}

/// A job on its way to one worker, with all that the worker borrows for it.
pub(crate) struct Order {
    pub(crate) job: Arc<Job>,
    /// Those of a change, apart from it, so that they are freed once they are in the tables.
    pub(crate) facts: Arc<Vec<(TableId, Facts)>>,
    pub(crate) shard: Shard,
    pub(crate) dictionary: Arc<crate::value::dictionary::Dictionary>,
}
