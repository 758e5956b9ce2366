//! From a program to a settled model: read the facts, plan, start the workers, run the first job.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::program::{Checked, ClauseId, Goal, RelationId};
use crate::check::{Analysis, ColumnKinds, Unused};
use crate::cluster::Cluster;
use crate::dataflow::{Change, Engine, Facts, Job, Outcome, Purpose, Settings, Table};
use crate::diagnostic::{Error, ErrorKind};
use crate::plan::step::{TableId, TableSpec};
use crate::plan::{Context, Order, Plan, Statistics, Turn};
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;

use super::Database;
use super::inputs::{self, Files, Reader};
use super::options::Options;
use super::survey::{Measures, survey};
use super::view::View;

/// With fewer facts and clauses than this, a second worker costs more than it saves.
const WORTH_SHARING: usize = 4000;

/// What a load is for.
#[derive(Clone, Copy)]
pub(crate) enum Aim<'a> {
    Live,
    /// The model once, or only its outputs, with the answers to the program's goals.
    Whole,
    /// Only what one goal needs.
    Goal {
        goal: &'a Arc<Goal>,
        top: Option<usize>,
        is_live: bool,
    },
    Chain,
}

/// A model that has yet to be computed.
#[derive(Clone)]
pub(crate) struct Draft<'a> {
    pub(crate) program: Checked,
    pub(crate) analysis: Analysis,
    pub(crate) options: &'a Options,
    folder: PathBuf,
    pub(crate) weights: FxHashMap<ClauseId, Degree>,
    pub(crate) dictionary: Dictionary,
    files: Files,
    pub(crate) facts: Vec<(RelationId, Facts)>,
    pub(crate) statistics: Statistics,
    pub(crate) kinds: ColumnKinds,
    /// The one goal that the load is for.
    pub(crate) goal: Option<Arc<Goal>>,
    /// The columns whose cells need not be kept.
    pub(crate) skipped: Unused,
    pub(crate) askers: FxHashMap<ClauseId, Option<ClauseId>>,
    is_read: bool,
    pub(crate) cluster: Option<&'a Cluster>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(
        checked: Checked,
        analysis: Analysis,
        folder: PathBuf,
        options: &'a Options,
    ) -> Result<Draft<'a>, Error> {
        let weights = inputs::weights(&checked, options)?;
        let (dictionary, files, facts, statistics, kinds, goal) = Default::default();

        Ok(Draft {
            program: checked,
            analysis,
            options,
            folder,
            weights,
            dictionary,
            files,
            facts,
            statistics,
            kinds,
            goal,
            skipped: Unused::default(),
            askers: FxHashMap::default(),
            is_read: false,
            cluster: None,
        })
    }

    /// The clauses, weights and stated facts that a live model has now.
    pub(crate) fn of(model: &Database, options: &'a Options) -> Draft<'a> {
        let mut facts = Vec::new();
        for relation in (0..model.program.relations.len()).map(RelationId::at) {
            let mut stated = Facts::new(model.program.relation(relation).arity, Files::NONE);
            let shares = model.engine.shares(model.facts_table(relation));
            for (tuple, degree) in shares.flat_map(Table::stated_facts) {
                stated.push(tuple.iter().copied(), degree, 0);
            }
            facts.extend((stated.len() > 0).then_some((relation, stated)));
        }
        let (folder, goal, skipped, askers, cluster) = Default::default();
        Draft {
            program: model.program.clone(),
            analysis: model.analysis.clone(),
            options,
            folder,
            weights: model.weights.clone(),
            dictionary: model.dictionary().clone(),
            files: model.files.clone(),
            facts,
            statistics: model.statistics.clone(),
            kinds: model.kinds.clone(),
            goal,
            skipped,
            askers,
            is_read: true,
            cluster,
        }
    }

    /// Reads the facts, unless that is done.
    pub(crate) fn read(&mut self, is_wanted: impl Fn(RelationId) -> bool) -> Result<(), Error> {
        if !std::mem::replace(&mut self.is_read, true) {
            let Draft { program, options, dictionary, files, skipped, .. } = self;
            self.facts = Reader { program, options, dictionary, files, skipped }.read_all(
                &self.folder,
                is_wanted,
                self.cluster,
            )?;

            let (program, goal) = (&self.program, self.goal.as_deref());
            let mut known = Measures::default();
            if let Some(cluster) = self.cluster {
                known = Measures::of_shares(cluster, &self.facts, &self.dictionary, self.options)?;
            }
            (self.statistics, self.kinds) =
                survey(program, goal, known, &self.facts, &self.dictionary, self.options);
            self.options.warn(&program.distrust_text_bounds(&mut self.analysis, &self.kinds));
        }
        Ok(())
    }

    /// The plan for so many workers, with the table of each goal's answers and the tables' turns.
    fn plan(
        &mut self,
        goals: &[Arc<Goal>],
        workers: usize,
    ) -> (Plan, Vec<TableId>, Vec<(TableId, Turn)>) {
        let goals: Vec<ClauseId> = goals
            .iter()
            .map(|goal| {
                let clause = self.program.goal_clause(goal);
                self.program.insert(clause)
            })
            .collect();
        let (mut plan, mut may_restart) = (Plan::of_relations(&self.program), true);
        loop {
            let answers = self.plan_clauses(&mut plan, &goals);
            let turns = plan.schedule(&self.program, &self.analysis, Order::Components);
            let pivots = plan.find_pivots(&turns, &self.statistics, workers);
            match may_restart.then(|| plan.restart_with(&pivots, &self.program)).flatten() {
                Some(empty) => (plan, may_restart) = (empty, false),
                None => {
                    plan.divide(&pivots);
                    return (plan, answers, turns);
                }
            }
        }
    }

    /// Plans every clause. That of a goal derives a table of its answers.
    fn plan_clauses(&mut self, plan: &mut Plan, goals: &[ClauseId]) -> Vec<TableId> {
        let mut heads: FxHashMap<ClauseId, TableId> = FxHashMap::default();
        let mut answers = Vec::new();
        for goal in goals {
            let arity = self.program.clauses[goal].head.arguments.len();
            answers.push(plan.add_table(TableSpec::helper(arity)));
            heads.insert(*goal, answers[answers.len() - 1]);
        }
        for (&id, clause) in &self.program.clauses {
            let head = heads
                .get(&id)
                .copied()
                .unwrap_or_else(|| plan.table_for(&self.program, clause.head.relation));
            let context = Context {
                program: &self.program,
                analysis: &self.analysis,
                statistics: &self.statistics,
                dictionary: &mut self.dictionary,
                is_question: false,
            };
            plan.add_clause(context, id, &self.program.expanded(clause), head);
        }
        answers
    }

    pub(crate) fn print_plan(mut self) -> Result<String, Error> {
        self.read(|_| true)?;
        let (plan, _, turns) = self.plan(&[], self.workers());
        Ok(plan.print(&self.program, &self.dictionary, &turns))
    }

    fn workers(&self) -> usize {
        self.options.workers.unwrap_or_else(|| {
            let size = self.program.clauses.len()
                + self.facts.iter().map(|(_, facts)| facts.len()).sum::<usize>();
            if size < WORTH_SHARING { 1 } else { self.options.threads() }
        })
    }

    /// Computes the model. Also returns the table of each goal's answers.
    pub(crate) fn start(self, aim: Aim<'_>) -> Result<(Database, Vec<TableId>), Error> {
        self.start_traced(aim).map(|(database, answers, _)| (database, answers))
    }

    pub(crate) fn start_traced(
        mut self,
        aim: Aim<'_>,
    ) -> Result<(Database, Vec<TableId>, Outcome), Error> {
        self.cluster.map_or(Ok(()), |cluster| self.agree_on_program(cluster))?;
        let (columns, outputs) = (self.program.column_names(), self.program.outputs());
        let (needed, is_live) = match aim {
            Aim::Live => (None, true),
            Aim::Chain => (None, false),
            Aim::Whole => (self.options.only_outputs.then_some(&outputs[..]), false),
            Aim::Goal { goal, is_live, .. } => {
                (self.goal, self.program.goals) = (Some(goal.clone()), vec![goal.clone()]);
                (Some(&[][..]), is_live)
            }
        };
        let mut spare = None;
        if let Some(needed) = needed {
            self.read_for(needed, is_live)?;
            spare = self.restrict(needed, self.cluster.is_none());
        }
        self.read(|_| true)?;
        match (self.settle(aim, is_live, columns.clone(), outputs.clone()), spare) {
            (Err(error), Some(spare)) if error.kind() == ErrorKind::Invalid => {
                spare.settle(aim, is_live, columns, outputs)
            }
            (result, _) => result,
        }
    }

    fn settle(
        mut self,
        aim: Aim<'_>,
        is_live: bool,
        columns: Vec<Vec<String>>,
        outputs: Vec<RelationId>,
    ) -> Result<(Database, Vec<TableId>, Outcome), Error> {
        let goals = if matches!(aim, Aim::Live | Aim::Chain) {
            Vec::new()
        } else {
            self.program.goals.clone()
        };
        let (cluster, mut workers) = (self.cluster, self.workers());
        if let Some(cluster) = cluster {
            // Each process runs the least number of workers that any of them asks for.
            let asked = cluster.gather_numbers(&[workers as u64])?;
            workers = asked.iter().map(|it| it[0] as usize).min().unwrap_or(workers).max(1);
        }
        let (mut plan, answers, turns) =
            self.plan(&goals, workers * cluster.map_or(1, Cluster::processes));
        cluster.map_or(Ok(()), |cluster| self.agree_on_facts(cluster, &plan, &turns))?;
        let (order, purpose) = match aim {
            Aim::Chain => (Order::Chain, Purpose::Chain),
            Aim::Goal { goal, top: Some(top), .. }
                if plan.only_descends()
                    && goal.per.is_empty()
                    && self.program.goal_degree(&goal.body).is_none() =>
            {
                (Order::BestFirst(answers[0]), Purpose::Top(answers[0], top))
            }
            _ => (Order::Components, Purpose::Load),
        };
        let Draft {
            program,
            analysis,
            options,
            weights,
            dictionary,
            files,
            facts,
            statistics,
            kinds,
            askers,
            ..
        } = self;
        let mut counts: FxHashMap<RelationId, usize> = FxHashMap::default();
        for (relation, facts) in &facts {
            let shares = cluster.filter(|_| facts.is_share).map_or(1, Cluster::processes);
            *counts.entry(*relation).or_default() += facts.len() * shares;
        }
        let facts_table =
            |plan: &Plan, id| plan.facts_of(plan.table_of(id).expect("every relation has a table"));
        let sizes = counts.into_iter().map(|(id, count)| {
            let distinct = Some(statistics.rows(id)).filter(|&rows| rows > 0).unwrap_or(count);
            (facts_table(&plan, id), count.min(distinct))
        });
        let sizes = sizes.collect();
        let planned = weights.iter().filter(|(id, _)| program.clauses.contains_key(id));
        let change = Change {
            turns: match order {
                Order::Components => turns,
                _ => plan.schedule(&program, &analysis, order),
            },
            weights: planned
                .flat_map(|(&id, &weight)| {
                    plan.planned(id).last.iter().map(move |&step| (step, weight))
                })
                .collect(),
            cutoff: None,
            sizes,
            facts: facts
                .into_iter()
                .map(|(relation, facts)| (facts_table(&plan, relation), facts))
                .collect(),
            additions: plan.take_additions(),
            purpose,
        };
        let settings = Settings {
            cutoff: program.threshold.cutoff(),
            max_tuples: options.max_tuples,
            max_rounds: options.max_rounds,
            acts_large: options.acts_large,
            is_profiled: options.on_profile.is_some(),
            is_live,
        };
        let engine = Engine::start(workers, cluster, settings, &options.cancel.0, dictionary)?;

        let mut database = Database {
            program,
            analysis,
            plan,
            engine,
            statistics,
            kinds,
            options: options.clone(),
            weights,
            askers,
            columns,
            outputs,
            files,
            baselines: None,
            totals: FxHashMap::default(),
            swept_at: 0,
        };
        let outcome = database.run(Job::Change(change), None)?;
        database.engine.commit();
        database.swept_at = database.engine.dictionary().len();

        Ok((database, answers, outcome))
    }
}
