//! Which indexes there are: one for each way that a table is looked up, shared by all who need it.

use crate::dataflow::exchange::{IndexId, Side, Tag};
use crate::plan::bound::Bound;
use crate::plan::step::{Pattern, Step, StepId, TableId, Term};
use crate::value::constraint::{Expr, Var};

use super::dispatch::Constants;
use super::{Catalog, Reader};

/// Which workers hold a row of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Placement {
    ByKey,
    /// The one that holds its tuple.
    Local,
    Everywhere,
}

/// The tuples of a table that fit a pattern, sorted by a key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct IndexSpec {
    pub(crate) table: TableId,
    pub(crate) constants: Constants,
    pub(crate) repeats: Vec<(usize, usize)>,
    /// The table's columns that a row holds, the key's first.
    pub(crate) columns: Vec<usize>,
    pub(crate) key: usize,
    /// What orders the rows of one key, if not their degrees. The variables are columns of a row.
    pub(crate) bounds: Vec<Bound>,
    pub(crate) placement: Placement,
}

impl IndexSpec {
    /// Every tuple of a table, by the given columns.
    pub(crate) fn whole(table: TableId, arity: usize, key: &[usize]) -> IndexSpec {
        let columns =
            key.iter().copied().chain((0..arity).filter(|column| !key.contains(column))).collect();
        IndexSpec {
            table,
            constants: Vec::new(),
            repeats: Vec::new(),
            columns,
            key: key.len(),
            bounds: Vec::new(),
            placement: Placement::ByKey,
        }
    }

    /// The tuples that fit an atom, as its variables in this order, of which `key` are the key.
    pub(super) fn of(
        atom: &Pattern,
        vars: &[Var],
        key: usize,
        bounds: &[Bound],
        placement: Placement,
    ) -> IndexSpec {
        let row = Pattern::over(atom.table, vars.iter().copied());
        let column = &mut |var| Expr::Var(row.in_columns(Term::Var(var)).as_var().unwrap_or(var));
        IndexSpec {
            table: atom.table,
            constants: atom.constants().collect(),
            repeats: atom.repeats().collect(),
            columns: vars.iter().filter_map(|&var| atom.column(var)).collect(),
            key,
            bounds: bounds.iter().map(|bound| bound.substitute(column)).collect(),
            placement,
        }
    }
}

pub(crate) struct Index {
    pub(crate) spec: IndexSpec,
    pub(crate) joins: Vec<(StepId, Side)>,
    /// Those of the joins that its fresh rows make as they are published, without a round.
    pub(crate) direct: Vec<(StepId, Side)>,
    /// The multiway steps that read it.
    pub(crate) multiway: Vec<StepId>,
    /// Whether a query or a repair asked for it. It then stays until its table is cleared.
    pub(crate) is_cached: bool,

    /// Whether its rows stay in the arrangement after their round.
    pub(crate) is_kept: bool,
    /// Whether a postponed index is to meet it.
    pub(super) is_scanned_against: bool,
}

impl Index {
    pub(crate) fn joins_in_rounds(&self) -> impl Iterator<Item = (StepId, Side)> {
        self.joins.iter().copied().filter(|join| !self.direct.contains(join))
    }
}

impl Catalog {
    #[inline]
    pub(crate) fn index(&self, index: IndexId) -> &Index {
        &self.indexes[index.index()]
    }

    /// The index whose form the rows with this tag have, if they have that of one.
    pub(crate) fn form_of(&self, tag: Tag) -> Option<&IndexSpec> {
        match tag {
            Tag::Kept(index) | Tag::Passing(index) => Some(&self.index(index).spec),
            Tag::Refire(step, side) => {
                Some(&self.index(self.step(step).sides[side as usize].0).spec)
            }
            _ => None,
        }
    }

    /// The index of one atom of a join of two, and the variables of its columns.
    pub(super) fn join_index(
        &mut self,
        id: StepId,
        step: &Step,
        side: Side,
    ) -> (IndexId, Vec<Var>) {
        let (at, mut key) = (side as usize, step.atoms[0].vars());
        key.retain(|&var| step.atoms[1].column(var).is_some());
        // With the head's columns first, rows that give the same offer are neighbours.
        let mut others = step.atoms[at].vars();
        others.retain(|var| !key.contains(var));
        others.sort_by_key(|&var| step.head.column(var).is_none());
        let vars: Vec<Var> = key.iter().copied().chain(others).collect();
        let placement = match self.copied_atom(step) {
            None => Placement::ByKey,
            Some(copied) if copied == at => Placement::Everywhere,
            Some(_) => Placement::Local,
        };
        let spec =
            IndexSpec::of(&step.atoms[at], &vars, key.len(), &step.access.bounds[at], placement);
        let (index, listed) = self.index_for(spec);
        listed.joins.push((id, side));
        (index, vars)
    }

    /// Takes a step from an index's users. If `caches`, an index of general use stays.
    pub(super) fn release(&mut self, id: IndexId, step: StepId, caches: bool) {
        let Some(index) = self.indexes.get_mut(id.index()) else { return };
        index.joins.retain(|&(other, _)| other != step);
        index.multiway.retain(|&other| other != step);
        let IndexSpec { constants, bounds, key, .. } = &index.spec;
        index.is_cached |= caches && constants.is_empty() && bounds.is_empty() && *key > 0;
        self.drop_if_unused(id);
    }

    pub(super) fn index_for(&mut self, spec: IndexSpec) -> (IndexId, &mut Index) {
        let id = self.index_ids.get(&spec).copied().unwrap_or_else(|| {
            let index = Index {
                spec: spec.clone(),
                joins: Vec::new(),
                direct: Vec::new(),
                is_cached: false,
                multiway: Vec::new(),
                is_kept: true,
                is_scanned_against: false,
            };
            let id = IndexId::at(self.indexes.insert(index));
            self.table_mut(spec.table).readers.insert(spec.constants.clone(), Reader::Index(id));
            self.index_ids.insert(spec, id);
            self.unfilled.push(Reader::Index(id));
            id
        });
        self.wake(id);
        (id, &mut self.indexes[id.index()])
    }

    /// An index of a whole table by the given columns, which stays for later use.
    pub(crate) fn cached_index(&mut self, table: TableId, key: &[usize]) -> IndexId {
        let (id, index) =
            self.index_for(IndexSpec::whole(table, self.table(table).spec.arity, key));
        index.is_cached = true;
        id
    }

    /// Drops the indexes of a table that only the cache holds.
    pub(crate) fn uncache(&mut self, table: TableId) {
        for index in self.indexes_of(table) {
            self.indexes[index.index()].is_cached = false;
            self.drop_if_unused(index);
        }
    }

    fn drop_if_unused(&mut self, id: IndexId) {
        let index = self.index(id);
        if index.joins.is_empty() && !index.is_cached && index.multiway.is_empty() {
            self.drop_index(id);
        }
    }

    pub(super) fn drop_index(&mut self, id: IndexId) {
        let Index { spec, .. } = self.indexes.remove(id.index());
        self.table_mut(spec.table).readers.remove(&spec.constants, Reader::Index(id));
        self.index_ids.remove(&spec);
        self.dormant.remove(&id);
        self.dropped.push(id);
    }

    pub(crate) fn indexes_of(&self, table: TableId) -> Vec<IndexId> {
        let readers = self.table(table).readers.items();
        readers
            .filter_map(|reader| if let Reader::Index(index) = reader { Some(index) } else { None })
            .collect()
    }
}
