//! Brings a live model in line with its files, by applying only the difference.

use std::collections::BTreeMap;

use crate::check::program::RelationId;
use crate::database::View;
use crate::database::inputs::{self, Reader};
use crate::dataflow::{Facts, FileId, Statement, Table};
use crate::diagnostic::Error;
use crate::grammar::Sentences;
use crate::value::word::Word;

use super::commit::Staged;
use super::{Changes, Model, Program};

impl Model {
    /// Reads the fact and weight files again, and makes this the model that [`Model::load`] would
    /// give for `program` with the same options. Only the difference is computed. All earlier
    /// updates are overridden; on failure, nothing changes.
    pub fn reload(
        &mut self,
        program: &Program,
        max_changes: Option<usize>,
    ) -> Result<Changes, Error> {
        self.database.engine.check()?;
        self.database.sweep_if_due();
        let mut staged = Staged::default();
        let checked =
            program.amended(&self.database.options)?.0.aligned_with(&self.database.program);
        staged.weights = inputs::weights(&checked, &self.database.options)?.into_iter().collect();
        let mut reader = Reader {
            program: &checked,
            options: &self.database.options,
            dictionary: self.database.engine.dictionary_mut(),
            files: &mut self.database.files,
            skipped: &Default::default(),
        };
        let facts = reader.read_all(&program.folder(&self.database.options), |_| true, None)?;
        let (statistics, kinds) = crate::database::survey::survey(
            &checked,
            None,
            Default::default(),
            &facts,
            self.database.engine.dictionary(),
            &self.database.options,
        );
        staged.kinds = Some(kinds);

        let mut wanted: Vec<Table> =
            checked.relations.iter().map(|relation| Table::new(relation.arity, 0)).collect();
        facts
            .iter()
            .for_each(|(relation, facts)| wanted[relation.index()].gather_greatest(facts.iter()));
        for (at, wanted) in wanted.iter().enumerate() {
            let relation = RelationId::at(at);
            staged.facts.extend(
                self.difference(relation, wanted).into_values().map(|facts| (relation, facts)),
            );
        }
        staged.sentences =
            Some(Sentences::after(&checked, &facts, self.database.engine.dictionary()));
        let analysis = checked.analyse()?;
        staged.program = Some((checked, analysis));
        self.database.replan_for(&staged.facts)?;
        self.database.statistics = statistics;
        self.commit(staged, max_changes)
    }

    /// The statements that turn what is stated of a relation into what is `wanted`, by file.
    fn difference(&self, relation: RelationId, wanted: &Table) -> BTreeMap<FileId, Facts> {
        let mut difference: BTreeMap<FileId, Facts> = BTreeMap::new();
        let mut push = |tuple: &[Word], statement: Statement| {
            let facts = difference
                .entry(statement.file)
                .or_insert_with(|| Facts::new(tuple.len(), statement.file));
            facts.push(tuple.iter().copied(), statement.degree, statement.line);
        };
        let table = self.database.plan.table_of(relation).map(|it| self.database.plan.facts_of(it));
        for share in table
            .into_iter()
            .flat_map(|table| self.database.engine.shares(table))
            .filter(|share| share.stated() > 0)
        {
            for row in share.rows().filter(|&row| {
                share.statement(row).degree.is_positive() && wanted.find(share.tuple(row)).is_none()
            }) {
                push(share.tuple(row), Statement::NONE);
            }
        }
        for row in wanted.rows() {
            let tuple = wanted.tuple(row);
            let stated = table
                .map(|table| self.database.share(table, tuple))
                .and_then(|share| Some(share.statement(share.find(tuple)?)));
            if stated != Some(wanted.statement(row)) {
                push(tuple, wanted.statement(row));
            }
        }
        difference
    }
}
