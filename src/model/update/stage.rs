//! Checks the edits of an update, before anything changes.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use crate::check::program::{Checked, ClauseId, RelationId};
use crate::check::{habits, is_fact};
use crate::database::inputs::{self, Files, Reader};
use crate::database::{Given, View, relation_for, snippet};
use crate::dataflow::{Facts, Table};
use crate::diagnostic::{Diagnostic, Error};
use crate::grammar::{Lexicon, free_position};
use crate::model::commit::Staged;
use crate::model::{Changes, Model};
use crate::syntax;
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;
use crate::value::{Value, spell_atom};

use super::{Bulk, Edit, Update};

impl Model {
    /// Applies an update whole, or fails and leaves the model as it was. Returns the net changes to
    /// the output relations.
    pub fn update(&mut self, update: &Update) -> Result<Changes, Error> {
        let staged = self.stage(update)?;
        self.commit(staged, update.max_changes)
    }

    /// Finds the faults of an update that show without applying it.
    pub fn validate(&mut self, update: &Update) -> Result<(), Error> {
        self.stage(update).map(drop)
    }

    pub(in crate::model) fn stage(&mut self, update: &Update) -> Result<Staged, Error> {
        self.database.engine.check()?;
        self.database.sweep_if_due();
        let is_stated: Vec<bool> = match update
            .edits
            .iter()
            .any(|edit| matches!(edit, Edit::Add(text) if may_be_clause(text)))
        {
            true => (0..self.database.program.relations.len())
                .map(|at| self.is_stated(RelationId::at(at)))
                .collect(),
            false => Vec::new(),
        };
        let has_sentence = update.edits.iter().any(|edit| matches!(edit, Edit::Sentence(_)));
        let free = if has_sentence { free_position(&self.database) } else { 0 };
        let mut staging = Staging {
            program: Cow::Borrowed(&self.database.program),
            staged: Staged::default(),
            dictionary: self.database.engine.dictionary_mut(),
            is_stated,
        };
        let (mut sentences, mut replaced) = (Cow::Borrowed(&self.sentences), Vec::new());
        for edit in &update.edits {
            match edit {
                Edit::Fact(name, tuple, degree) => staging.fact(name, tuple, *degree)?,
                Edit::Add(text) => staging.add(text)?,
                Edit::Remove(text) => staging.remove(text)?,
                Edit::Weight(clause, factor) => {
                    staging.staged.weights.push(inputs::weight(&staging.program, clause, *factor)?)
                }
                Edit::Weights(origin) => staging.staged.weights.extend(inputs::weights_in(
                    &staging.program,
                    origin,
                    &self.database.options,
                )?),
                Edit::Drop(clause) => staging.drop_clause(staging.program.find_clause(clause)?),
                Edit::Bulk(bulk, name, input) => {
                    let (program, relation) =
                        (&*staging.program, staging.program.find_relation(name)?);
                    let mut reader = Reader {
                        program,
                        options: &self.database.options,
                        dictionary: staging.dictionary,
                        files: &mut self.database.files,
                        skipped: &Default::default(),
                    };
                    let mut schema = inputs::schema(program, relation);
                    schema.dialect.skips_missing = input.skips_missing;
                    schema.dialect.ignores_degrees = *bulk == Bulk::Withdraw;
                    let facts = reader.read(relation, &input.origin, &schema)?;
                    if *bulk == Bulk::Replace {
                        replaced.push((relation, staging.staged.facts.len()));
                    }
                    staging
                        .staged
                        .facts
                        .push((relation, distinct(&facts, schema.columns.len(), *bulk)));
                }
                Edit::Sentence(words) => sentences.to_mut().add(&staging.program, words, free)?,
                Edit::DropSentence(words) => {
                    staging.staged.spell(sentences.to_mut().remove(words, staging.dictionary)?)
                }
            }
        }
        let Staging { program, mut staged, is_stated, .. } = staging;
        for (relation, from) in replaced {
            let others = self.stated_only_before(
                relation,
                &staged.facts,
                from,
                program.relation(relation).arity,
            );
            staged.facts.push((relation, others));
        }
        let (dictionary, facts) = (self.database.engine.dictionary(), &staged.facts);
        let lexicon = Lexicon { program: &program, dictionary, model: Some(&self.database), facts };
        let spellings = sentences.spellings(&lexicon, matches!(program, Cow::Owned(_)));
        if !spellings.is_empty() {
            staged.spell(
                sentences.to_mut().respell(spellings, self.database.engine.dictionary_mut()),
            );
        }
        if let Cow::Owned(sentences) = sentences {
            staged.sentences = Some(sentences);
        }
        if let Cow::Owned(program) = program {
            let analysis = program.analyse()?;
            let found = analysis.warnings.iter().cloned();
            staged
                .warnings
                .extend(found.filter(|found| !self.database.analysis.warnings.contains(found)));
            let is_stated = |id: RelationId| {
                is_stated.get(id.index()) == Some(&true)
                    || staged.facts.iter().any(|(relation, _)| *relation == id)
            };
            staged
                .warnings
                .extend(program.empty_relations(self.database.program.relations.len(), is_stated));
            staged.program = Some((program, analysis));
        }
        Ok(staged)
    }

    /// Withdrawals of what the model or the runs before `from` state of a relation, and no later run
    /// mentions.
    fn stated_only_before(
        &self,
        relation: RelationId,
        runs: &[(RelationId, Facts)],
        from: usize,
        arity: usize,
    ) -> Facts {
        fn own(
            runs: &[(RelationId, Facts)],
            relation: RelationId,
        ) -> impl Iterator<Item = &[Word]> {
            let runs = runs.iter().filter(move |run| run.0 == relation);
            runs.flat_map(|run| run.1.iter()).map(|(tuple, _)| tuple)
        }
        let kept: FxHashSet<&[Word]> = own(&runs[from..], relation).collect();
        let stated = self
            .database
            .plan
            .table_of(relation)
            .into_iter()
            .flat_map(|table| self.database.engine.shares(self.database.plan.facts_of(table)))
            .flat_map(|share| share.stated_facts().map(|(tuple, _)| tuple));
        let mut others = Facts::new(arity, Files::NONE);
        for tuple in stated.chain(own(&runs[..from], relation)).filter(|it| !kept.contains(it)) {
            others.push(tuple.iter().copied(), Degree::ZERO, 0);
        }
        others
    }

    fn is_stated(&self, relation: RelationId) -> bool {
        self.database
            .engine
            .shares(self.database.facts_table(relation))
            .any(|share| share.stated() > 0)
    }
}

/// A quick look that spares a fact the work that only a clause needs.
fn may_be_clause(text: &str) -> bool {
    syntax::parse_clause(&snippet("", text)).is_ok_and(|clause| !is_fact(&clause))
}

/// Each tuple of a file once, with the greatest degree that the file gives it, or to withdraw it.
fn distinct(runs: &[Facts], arity: usize, bulk: Bulk) -> Facts {
    let mut table = Table::new(arity, 0);
    table.gather_greatest(runs.iter().flat_map(Facts::iter));
    let mut greatest = Facts::new(arity, runs[0].file);
    for row in table.rows() {
        greatest.push(
            table.tuple(row).iter().copied(),
            if bulk == Bulk::Withdraw { Degree::ZERO } else { table.statement(row).degree },
            table.statement(row).line,
        );
    }
    greatest
}

/// An update part of the way through its edits.
struct Staging<'p, 'a> {
    program: Cow<'p, Checked>,
    staged: Staged,
    dictionary: &'a mut Dictionary,
    /// For each relation, whether the model has facts of it; empty unless a clause is added.
    is_stated: Vec<bool>,
}

impl Staging<'_, '_> {
    fn push(&mut self, relation: RelationId, tuple: &[Value], degree: Degree) {
        let facts = &mut self.staged.facts;
        if facts.last().is_none_or(|(last, facts)| *last != relation || facts.file != Files::NONE) {
            facts.push((relation, Facts::new(tuple.len(), Files::NONE)));
        }
        let last = facts.len() - 1;
        facts[last].1.push(
            tuple.iter().map(|value| self.dictionary.intern(value.view())),
            degree,
            0,
        );
    }

    fn fact(&mut self, name: &str, tuple: &[Value], degree: Option<Given>) -> Result<(), Error> {
        let relation = relation_for(&self.program, name, tuple)?;
        if let Some(degree) = degree {
            self.program.admit(relation, tuple).map_err(|(_, error)| error)?;
            if !degree.is_ok_and(Degree::is_positive) {
                let degree = degree.err().unwrap_or(0.0);
                return Err(Error::invalid(format!(
                    "the degree {degree} of {} is outside (0, 1]",
                    spell_atom(name, tuple)
                )));
            }
        }
        self.push(relation, tuple, degree.and_then(Result::ok).unwrap_or(Degree::ZERO));
        Ok(())
    }

    fn add(&mut self, text: &str) -> Result<(), Error> {
        let source = snippet("update", text);
        let clause = syntax::parse_clause(&source)?;
        self.staged.warnings.extend(habits::in_clause(
            &source,
            &clause.head.arguments,
            &clause.body,
        ));
        if is_fact(&clause) {
            let fact = self.program.fact(&source, &clause)?;
            self.push(fact.relation, &fact.tuple, fact.degree);
            return Ok(());
        }
        let is_stated = |id: RelationId| {
            self.is_stated.get(id.index()) == Some(&true)
                || self.staged.facts.iter().any(|(relation, _)| *relation == id)
        };
        let program = self.program.to_mut();
        let weighted: Vec<Option<usize>> =
            self.staged.weights.iter().map(|(id, _)| program.clauses[id].number).collect();
        program.make_room_for(&source, &clause, is_stated)?;
        program.free_names(&clause, is_stated);
        for ((id, _), number) in self.staged.weights.iter_mut().zip(weighted) {
            if let Some(number) = number.filter(|_| !program.clauses.contains_key(id)) {
                *id = program.find_clause(&number.to_string())?;
            }
        }
        program.add_clause(&source, &clause.into()).map(drop)
    }

    fn remove(&mut self, text: &str) -> Result<(), Error> {
        let source = snippet("update", text);
        let clause = syntax::parse_clause(&source)?;
        if !is_fact(&clause) {
            let error: Diagnostic = source.error(clause.span, "only a fact can be withdrawn");
            return Err(error.with_hint("a clause is dropped by its label or number").into());
        }
        let (relation, tuple) = self.program.ground_atom(&source, &clause.head)?;
        self.push(relation, &tuple, Degree::ZERO);
        Ok(())
    }

    fn drop_clause(&mut self, clause: ClauseId) {
        self.staged.weights.retain(|&(other, _)| other != clause);
        self.program.to_mut().remove_clause(clause);
    }
}
