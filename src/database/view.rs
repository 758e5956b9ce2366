//! What explaining and parsing may see of a database. They can read and ask, but not update.

use std::sync::Arc;

use crate::check::program::{Atom, Checked, ClauseId, Goal, RelationId};
use crate::dataflow::{FileId, Table};
use crate::diagnostic::Error;
use crate::plan::Plan;
use crate::plan::step::{Pattern, Step, StepId, TableId, Term};
use crate::value::Value;
use crate::value::constraint::Expr;
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

use super::answers::Answers;

pub(crate) trait View {
    fn program(&self) -> &Checked;

    fn plan(&self) -> &Plan;

    fn dictionary(&self) -> &Dictionary;

    /// A clause's factor now.
    fn weight(&self, clause: ClauseId) -> Degree;

    fn file_name(&self, file: FileId) -> Option<&Arc<str>>;

    /// Each worker's share of a relation.
    fn shares(&self, relation: RelationId) -> std::vec::IntoIter<&Table>;

    /// The share of a table that would hold a tuple.
    fn share(&self, table: TableId, tuple: &[Word]) -> &Table;

    /// For work outside the dataflow, which holds about as much as `tuples` do.
    fn check_limits(&self, tuples: u64) -> Result<(), Error>;

    fn ask(&mut self, goal: &Goal, top: Option<usize>) -> Result<Answers, Error>;

    /// Calls `visit` with the degree of each tuple that fits a pattern, once `registers` are bound.
    fn select(
        &mut self,
        pattern: &Pattern,
        registers: &mut [Word],
        visit: &mut dyn FnMut(&[Word], Degree),
    ) -> Result<(), Error>;

    /// Every derivation of a tuple: a step, and the head, the witness and the degree.
    fn derivations(
        &mut self,
        table: TableId,
        tuple: Vec<Word>,
    ) -> Result<Vec<(StepId, Vec<Word>)>, Error>;

    /// Every derivation by these steps, in runs of one step's offers. More than `limit` are an error.
    fn offers(&mut self, steps: Vec<StepId>, limit: u64)
    -> Result<Vec<(StepId, Vec<Word>)>, Error>;

    /// The factor that a step applies to an assignment.
    fn factor(&self, step: &Step, registers: &[Word]) -> Degree {
        step.last.as_ref().map_or(Degree::ONE, |last| {
            let value = last.factor.map(|var| self.dictionary().value(registers[var.index()]));
            let variable = value.and_then(|value| last.measure.factor(&value).ok());
            let weight = self.weight(last.clause);
            variable.map_or(weight, |variable| weight.times(variable))
        })
    }

    fn table(&self, relation: RelationId) -> TableId {
        self.plan().table_of(relation).expect("every relation has a table")
    }

    /// The table that holds a relation's stated facts.
    fn facts_table(&self, relation: RelationId) -> TableId {
        self.plan().facts_of(self.table(relation))
    }

    /// The words of a tuple; `None` if the model has never seen one of its values.
    fn words(&self, tuple: &[Value]) -> Option<Vec<Word>> {
        tuple.iter().map(|value| self.dictionary().find(value.view())).collect()
    }

    fn degree_of(&self, relation: RelationId, tuple: &[Value]) -> Degree {
        self.words(tuple)
            .map_or(Degree::ZERO, |words| self.share(self.table(relation), &words).degree(&words))
    }

    /// An atom as a pattern over its table; `None` if the model lacks one of its constants.
    fn pattern(&self, atom: &Atom) -> Option<Pattern> {
        let terms = atom.arguments.iter().map(|argument| match argument {
            Expr::Constant(value) => self.dictionary().find(value.view()).map(Term::Constant),
            other => other.as_var().map(Term::Var),
        });
        Some(Pattern { table: self.table(atom.relation), terms: terms.collect::<Option<_>>()? })
    }
}
