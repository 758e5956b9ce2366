//! Goals with parameters, whose answers come as columns.

use std::sync::Arc;

use crate::database::{Aim, Answers, Options, Query, Reply};
use crate::diagnostic::Error;
use crate::explain::{Inquiry, Proofs, widened};
use crate::facts::Frame;

use super::{Model, Program};

impl Model {
    /// Like [`Model::query`], for a goal with parameters. The answers have a column for each other
    /// variable, and then `degree`. Many of them come much faster this way.
    pub fn ask(&mut self, query: &Query) -> Result<Frame, Error> {
        let goal = query.goal(&self.database.program, &self.database.options)?;
        self.database.answer(&goal, query.top)
    }

    /// Like [`Model::why`], for a goal with parameters.
    pub fn ask_why(&mut self, query: &Query, count: usize) -> Result<Proofs, Error> {
        if let Some(goal) = query.open_goal(&self.database.program, &self.database.options)? {
            let rows: Answers = self.database.answer(&widened(&goal), None)?;
            return self.inquiry()?.prove_answers(&goal, &rows.answers, count);
        }
        let (relation, tuple) = query.ground_atom(&self.database.program)?;
        self.inquiry()?.prove(relation, &tuple, count)
    }
}

impl Program {
    /// Like [`Program::query`], for a goal with parameters, as [`Model::ask`] answers it.
    pub fn ask(&self, query: &Query, options: &Options) -> Result<Frame, Error> {
        self.answer(query, options)
    }

    pub(super) fn answer<R: Reply>(&self, query: &Query, options: &Options) -> Result<R, Error> {
        let draft = self.draft(options)?;
        let (goal, top) = (Arc::new(query.goal(&draft.program, options)?), query.top);
        let (database, tables) = draft.start(Aim::Goal { goal: &goal, top, is_live: false })?;
        Ok(database.answers_in(&goal, tables[0], top))
    }

    /// Like [`Program::why`], for a goal with parameters.
    pub fn ask_why(&self, query: &Query, count: usize, options: &Options) -> Result<Proofs, Error> {
        let draft = self.draft(options)?;
        if let Some(goal) = query.open_goal(&draft.program, options)? {
            let wide = Arc::new(widened(&goal));
            let (mut database, tables) =
                draft.start(Aim::Goal { goal: &wide, top: None, is_live: true })?;
            let rows: Answers = database.answers_in(&wide, tables[0], None);
            return Inquiry { model: &mut database }.prove_answers(&goal, &rows.answers, count);
        }
        let (relation, tuple) = query.ground_atom(&draft.program)?;
        let goal = Arc::new(query.goal(&draft.program, options)?);
        let aim = Aim::Goal { goal: &goal, top: (count == 1).then_some(1), is_live: true };
        Inquiry { model: &mut draft.start(aim)?.0 }.prove(relation, &tuple, count)
    }
}
