//! What was stated of a table's tuples, and where. Only a live model keeps it.

use crate::id::id;
use crate::value::degree::Degree;
use crate::value::word::Word;

use super::{RowId, Table};

id! {
    /// A file or other origin of facts, as the model numbers them.
    FileId
}

/// A fact as it was stated. Its degree is 0 if it was not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Statement {
    pub(crate) degree: Degree,
    pub(crate) file: FileId,
    pub(crate) line: u32,
}

impl Statement {
    pub(crate) const NONE: Statement = Statement { degree: Degree::ZERO, file: FileId(0), line: 0 };
}

impl Table {
    /// The number of stated facts.
    pub(crate) fn stated(&self) -> usize {
        self.stated
    }

    /// The stated facts, with their degrees.
    pub(crate) fn stated_facts(&self) -> impl Iterator<Item = (&[Word], Degree)> {
        let all = self.statements.iter().zip(self.rows()).filter(|(it, _)| it.degree.is_positive());
        all.map(|(statement, row)| (self.tuple(row), statement.degree))
    }

    pub(crate) fn statement(&self, row: RowId) -> Statement {
        self.statements.get(row.index()).copied().unwrap_or(Statement::NONE)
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

    pub(super) fn write_statement(&mut self, row: RowId, statement: Statement) -> Statement {
        if self.statements.len() <= row.index() {
            self.statements.resize(row.index() + 1, Statement::NONE);
        }
        let old = std::mem::replace(&mut self.statements[row.index()], statement);
        self.stated = self.stated + usize::from(statement.degree.is_positive())
            - usize::from(old.degree.is_positive());
        old
    }
}
