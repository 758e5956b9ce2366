//! When each table's turn comes. The dataflow always works on the lowest level that has work.
//!
//! Only one rule bears on results: a fold's level is above that of everything it reads. The rest
//! decides how often a tuple is revised before it reaches its degree.

use petgraph::graph::{DiGraph, NodeIndex};

use crate::check::Analysis;
use crate::check::program::{Checked, ClauseId};

use super::Plan;
use super::step::{Combine, Role, TableId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Turn {
    pub(crate) level: u32,
    /// Whether the level is worked best first, rather than all at once.
    pub(crate) is_banded: bool,
    /// Whether the table is part of a recursion, so that a tuple may be published more than once.
    pub(crate) is_recursive: bool,
    /// Whether the table may gain tuples after higher levels have begun. An aggregate's body does,
    /// since it is evaluated for each key as that is asked for.
    pub(crate) is_late: bool,
    /// Whether a round of this level is a step of the chain.
    pub(crate) is_step: bool,
    /// A clause that may keep inventing tuples for this table, so that its rounds are counted.
    pub(crate) inventor: Option<ClauseId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// Each component after those it reads.
    Components,
    /// The steps of the chain: all helpers, then every relation of the stratum at once.
    Chain,
    /// All that leads to this table in one level, so that its best tuples come first.
    BestFirst(TableId),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Link {
    /// A step reads the table, or a fold takes its keys from it.
    Reads,
    /// A fold or a merger reads the table.
    Folds,
}

/// An edge leads from a table to one that it depends on.
type Graph = DiGraph<(), Link>;

fn node(table: TableId) -> NodeIndex {
    NodeIndex::new(table.index())
}

fn links(graph: &Graph, from: NodeIndex) -> impl Iterator<Item = (usize, Link)> {
    graph.edges(from).map(|edge| (petgraph::visit::EdgeRef::target(&edge).index(), *edge.weight()))
}

/// Marks the tables reached from `roots` by the links that `follows` accepts.
fn reach(graph: &Graph, mut roots: Vec<usize>, follows: impl Fn(usize, Link) -> bool) -> Vec<bool> {
    let mut reached = vec![false; graph.node_count()];
    while let Some(at) = roots.pop() {
        if !std::mem::replace(&mut reached[at], true) {
            roots.extend(
                links(graph, NodeIndex::new(at))
                    .filter(|&(_, link)| follows(at, link))
                    .map(|(next, _)| next),
            );
        }
    }
    reached
}

impl Plan {
    /// The turn of every table. The last steps of clauses that `program` lacks are left out.
    pub(crate) fn schedule(
        &self,
        program: &Checked,
        analysis: &Analysis,
        order: Order,
    ) -> Vec<(TableId, Turn)> {
        let count = self.tables.iter().next_back().map_or(0, |(last, _)| last + 1);
        let mut turns = vec![Turn::default(); count];
        let mut graph = Graph::new();
        (0..count).for_each(|_| _ = graph.add_node(()));
        for (_, step) in &self.steps {
            if step.last.as_ref().is_some_and(|last| !program.clauses.contains_key(&last.clause)) {
                continue;
            }
            for atom in &step.atoms {
                match self.table(atom.table).role {
                    Role::Keys => turns[step.head.table.index()].is_late = true,
                    _ => _ = graph.add_edge(node(step.head.table), node(atom.table), Link::Reads),
                }
            }
        }
        for (table, fold) in self.folds() {
            graph.add_edge(node(table), node(fold.keys), Link::Reads);
            graph.add_edge(node(table), node(fold.source), Link::Folds);
        }
        for (table, source) in self.merged() {
            graph.add_edge(node(table), node(source), Link::Folds);
        }
        for clause in analysis.inventing.iter().filter_map(|id| self.clauses.get_key_value(id)) {
            turns[self.step(clause.1.last[0]).head.table.index()].inventor = Some(*clause.0);
        }

        match order {
            Order::Components => by_components(&graph, &mut turns),
            Order::Chain => self.by_strata(graph, program, analysis, &mut turns),
            Order::BestFirst(goal) => {
                by_components(&graph, &mut turns);
                self.merge_towards(goal, &graph, &mut turns);
            }
        }
        self.tables.iter().map(|(at, _)| (TableId::at(at), turns[at])).collect()
    }

    /// The turns of the tables that a question has just added, each above all before it.
    pub(crate) fn schedule_question(&self) -> Vec<(TableId, Turn)> {
        let first = u32::MAX / 2;
        let (answers, helpers) = self.additions.tables.split_at(1);
        let levels = helpers.iter().chain(answers).zip(first..);
        levels.map(|(&(table, _), level)| (table, Turn { level, ..Turn::default() })).collect()
    }

    /// Whether no step gives a degree above that of an atom which is not crisp.
    pub(crate) fn only_descends(&self) -> bool {
        self.steps
            .iter()
            .all(|(_, step)| !step.combine.iter().any(|it| matches!(it, Combine::Mean(_))))
    }

    /// Each table of a merger, with each of its sources.
    fn merged(&self) -> impl Iterator<Item = (TableId, TableId)> {
        self.mergers
            .iter()
            .flat_map(|(&table, it)| it.sources.iter().map(move |&source| (table, source)))
    }

    fn merge_towards(&self, goal: TableId, graph: &Graph, turns: &mut [Turn]) {
        let sources = self.folds().map(|(_, fold)| fold.source);
        let sources = sources.chain(self.merged().map(|it| it.1)).map(TableId::index).collect();
        let is_beneath_fold = reach(graph, sources, |_, _| true);
        let is_folded = |at: usize| {
            self.tables[at].role == Role::Folded || self.merger(TableId::at(at)).is_some()
        };
        let leads_there = reach(graph, vec![goal.index()], |at, _| !is_folded(at));
        let level = turns.iter().map(|turn| turn.level + 1).max().unwrap_or(0);
        let is_derived = |at: usize| graph.edges(NodeIndex::new(at)).next().is_some();
        for (at, turn) in turns.iter_mut().enumerate() {
            turn.is_late |= is_derived(at);
            if at == goal.index()
                || (leads_there[at] && is_derived(at) && !is_beneath_fold[at] && !is_folded(at))
            {
                (turn.level, turn.is_banded) = (level, true);
            }
        }
    }

    fn by_strata(
        &self,
        mut graph: Graph,
        program: &Checked,
        analysis: &Analysis,
        turns: &mut [Turn],
    ) {
        let stratum_of = |at: usize| {
            let relation = self
                .tables
                .get(at)?
                .relation()
                .filter(|&relation| !program.relation(relation).is_hidden)?;
            Some(analysis.strata[relation.index()])
        };
        // Every cycle passes through a relation, so without their links the helpers are in order.
        graph.retain_edges(|graph, edge| {
            graph.edge_endpoints(edge).is_some_and(|(from, _)| stratum_of(from.index()).is_none())
        });
        // For each table: its stratum, its depth among the helpers, and the first stratum in which
        // all the relations that it reads are complete.
        let mut ranks = vec![(0, 0, 0); turns.len()];
        for at in petgraph::algo::kosaraju_scc(&graph).into_iter().flatten() {
            let (mut stratum, mut depth, mut reads) = (0, 0, 0);
            for (below, link) in links(&graph, at) {
                let (below_stratum, below_depth, below_reads) = ranks[below];
                let complete = if link == Link::Folds { below_reads } else { 0 };
                stratum = stratum.max(below_stratum).max(complete);
                (depth, reads) = (depth.max(below_depth + 1), reads.max(below_reads));
            }
            ranks[at.index()] =
                stratum_of(at.index()).map_or((stratum, depth, reads), |own| (own, 0, own + 1));
        }
        let key = |at: usize| (ranks[at].0, stratum_of(at).is_some(), ranks[at].1);
        let mut keys: Vec<(usize, bool, usize)> = (0..turns.len()).map(key).collect();
        keys.sort_unstable();
        keys.dedup();
        for (at, turn) in turns.iter_mut().enumerate() {
            (turn.level, turn.is_late) =
                (keys.partition_point(|&other| other < key(at)) as u32, true);
            turn.is_step = key(at).1;
        }
    }
}

fn by_components(graph: &Graph, turns: &mut [Turn]) {
    let mut component = vec![usize::MAX; turns.len()];
    // For each level, whether it holds a recursion, and whether it holds an inventor.
    let mut levels: Vec<(bool, bool)> = Vec::new();
    for (number, members) in petgraph::algo::kosaraju_scc(graph).into_iter().enumerate() {
        members.iter().for_each(|member| component[member.index()] = number);
        let (mut level, mut is_recursive) = (0, false);
        let mut is_late = members.iter().any(|member| turns[member.index()].is_late);
        for (below, link) in members.iter().flat_map(|&member| links(graph, member)) {
            if component[below] == number {
                is_recursive = true;
            } else {
                level = level.max(turns[below].level + 1);
                is_late |= link == Link::Reads && turns[below].is_late;
            }
        }
        levels.resize(levels.len().max(level as usize + 1), (false, false));
        for member in members {
            let turn = &mut turns[member.index()];
            (turn.level, turn.is_late, turn.is_recursive) = (level, is_late, is_recursive);
            levels[level as usize].0 |= is_recursive;
            levels[level as usize].1 |= turn.inventor.is_some();
        }
    }
    // Without bands a round is a step of the chain, which makes the limit on rounds predictable.
    for turn in turns {
        turn.is_banded = levels[turn.level as usize] == (true, false);
    }
}
