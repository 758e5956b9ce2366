//! Plans a multiway join: the order in which it binds variables, and the tries that it reads.

use std::cmp::Reverse;

use crate::dataflow::exchange::IndexId;
use crate::plan::step::{Step, StepId};
use crate::value::constraint::Var;

use super::Catalog;
use super::indexes::{IndexSpec, Placement};

/// One atom as a search reads it: an index that is sorted by all its columns.
pub(crate) struct Trie {
    pub(crate) atom: usize,
    pub(crate) index: IndexId,
    /// The variables of its columns, in the order in which they are bound.
    pub(crate) vars: Vec<Var>,
    /// How many of them the search starts with.
    pub(crate) given: usize,
}

/// How to extend a row to all the assignments of a step.
pub(crate) struct Search {
    /// The variables of that row.
    pub(crate) start: Vec<Var>,
    /// The atom that the row belongs to, if it is not a head.
    pub(crate) atom: Option<usize>,
    pub(crate) tries: Vec<Trie>,
    /// The other variables in order, each with the tries that hold it and its column there.
    pub(crate) levels: Vec<(Var, Vec<(usize, usize)>)>,
}

impl Catalog {
    /// For each atom, an index of it and the search from that index's rows.
    pub(super) fn plan_searches(&mut self, id: StepId, step: &Step) -> Vec<(IndexId, Search)> {
        let from = |at: usize| self.plan_search(id, step, step.atoms[at].vars(), Some(at));
        let searches: Vec<Search> = (0..step.atoms.len()).map(from).collect();
        let tries = searches.iter().flat_map(|search| &search.tries);
        let own = |at: usize| {
            tries.clone().find(|trie| trie.atom == at).map(|it| (it.index, it.vars.clone()))
        };
        let own: Vec<(IndexId, Vec<Var>)> = (0..step.atoms.len()).filter_map(own).collect();
        own.into_iter()
            .zip(searches)
            .map(|((index, start), search)| (index, Search { start, ..search }))
            .collect()
    }

    pub(super) fn plan_search(
        &mut self,
        id: StepId,
        step: &Step,
        start: Vec<Var>,
        atom: Option<usize>,
    ) -> Search {
        let others = || step.atoms.iter().enumerate().filter(|&(at, _)| Some(at) != atom);
        let mut order = start.clone();
        // Next comes the variable that the most atoms restrict.
        let rank = |order: &[Var], var: Var| {
            let holders = others().filter(|(_, atom)| atom.column(var).is_some());
            let reached = holders
                .clone()
                .filter(|(_, atom)| order.iter().any(|&it| atom.column(it).is_some()));
            Reverse((reached.count(), holders.count()))
        };
        while let Some(next) = others()
            .flat_map(|(_, atom)| atom.vars())
            .filter(|var| !order.contains(var))
            .min_by_key(|&var| rank(&order, var))
        {
            order.push(next);
        }
        let tries = others().map(|(at, atom)| {
            let mut vars = atom.vars();
            vars.sort_by_key(|var| {
                order.iter().position(|it| it == var).filter(|&at| at >= start.len())
            });
            let (index, listed) =
                self.index_for(IndexSpec::of(atom, &vars, vars.len(), &[], Placement::Everywhere));
            listed.multiway.extend((!listed.multiway.contains(&id)).then_some(id));
            let given = vars.iter().take_while(|var| start.contains(var)).count();
            Trie { atom: at, index, vars, given }
        });
        let tries: Vec<Trie> = tries.collect();
        let levels = order[start.len()..].iter().map(|&var| {
            let columns = tries.iter().map(|trie| trie.vars.iter().position(|&it| it == var));
            (var, columns.enumerate().filter_map(|(at, column)| Some((at, column?))).collect())
        });
        Search { levels: levels.collect(), start, atom, tries }
    }
}
