//! The tables beneath a relation that has `.merge` or `.top`.
//!
//! ```text
//! facts ------------------.
//! parts, for each width ---+-- merge --> candidates -- top --> relation
//! ```
//!
//! Its clauses derive *parts*: a tuple, the clause, and the assignment if that counts. A part keeps
//! its maximum like any tuple, so copies of a clause count once. Without `.merge`, facts and clauses
//! go to the candidates, and without `.top` those are the relation.

use crate::check::program::{Checked, Clause, ClauseId, Literal, RelationId};
use crate::value::Value;
use crate::value::constraint::{Constraint, Expr, Var};
use crate::value::merge::{Merge, Merging, Top};

use super::Plan;
use super::step::{Role, TableId, TableSpec};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Rule {
    Merge(Merge),
    Top(Top),
}

/// What states the tuples of a table, once its sources are complete.
#[derive(Clone, Debug)]
pub(crate) struct Merger {
    pub(crate) rule: Rule,
    /// The first has the table's own columns, and each of the others starts with them.
    pub(crate) sources: Vec<TableId>,
}

impl Plan {
    pub(crate) fn merger(&self, table: TableId) -> Option<&Merger> {
        self.mergers.get(&table)
    }

    /// The table that holds the stated facts of a relation's table.
    pub(crate) fn facts_of(&self, table: TableId) -> TableId {
        self.merger(table).map_or(table, |merger| self.facts_of(merger.sources[0]))
    }

    /// The table that holds the tuples of a relation's table before any `.top`.
    pub(crate) fn candidates_of(&self, table: TableId) -> TableId {
        match self.merger(table) {
            Some(Merger { rule: Rule::Top(_), sources }) => sources[0],
            _ => table,
        }
    }

    pub(super) fn add_mergers(&mut self, relation: RelationId, table: TableId, merging: &Merging) {
        let merge = (merging.merge != Merge::Max).then_some(Rule::Merge(merging.merge));
        let rules = merging.top.clone().map(Rule::Top).into_iter().chain(merge);
        rules.fold(table, |target, rule| {
            self.mergers.insert(target, Merger { rule, sources: Vec::new() });
            self.add_source(relation, target, self.table(table).arity)
        });
    }

    fn add_source(&mut self, relation: RelationId, target: TableId, arity: usize) -> TableId {
        let spec = TableSpec { role: Role::Parts(relation), arity, ..self.table(target) };
        let source = self.add_table(spec);
        if let Some(merger) = self.mergers.get_mut(&target) {
            merger.sources.push(source);
            self.additions.mergers.push((target, merger.clone()));
        }
        source
    }

    /// The table that a clause's last step derives, and its arguments. A goal keeps its `table`.
    pub(super) fn head_of(
        &mut self,
        program: &Checked,
        id: ClauseId,
        clause: &Clause,
        table: TableId,
    ) -> (TableId, Vec<Expr>) {
        let mut arguments = clause.head.arguments.clone();
        let Some(relation) = self.table(table).role.owner() else { return (table, arguments) };
        let target = self.candidates_of(self.relations[&relation]);
        let Some(Merger { rule: Rule::Merge(merge), sources }) = self.merger(target) else {
            return (target, arguments);
        };
        // The copies of a clause have its number, which leads to one of them.
        let original = clause.number.and_then(|it| program.find_clause(&it.to_string()).ok());
        arguments.push(Expr::Constant(Value::from(i64::from(original.unwrap_or(id).0))));
        for var in chosen(clause).filter(|_| merge.counts_assignments()).map(Expr::Var) {
            if !arguments.contains(&var) {
                arguments.push(var);
            }
        }
        let known = sources.iter().copied().find(|&it| self.table(it).arity == arguments.len());
        (known.unwrap_or_else(|| self.add_source(relation, target, arguments.len())), arguments)
    }
}

/// The variables that decide all the others of a clause.
fn chosen(clause: &Clause) -> impl Iterator<Item = Var> {
    clause.body.parts.iter().flat_map(|part| match &part.literal {
        Literal::Atom(atom) => atom.vars().collect(),
        Literal::Constraint(Constraint::In(Expr::Var(var), _)) => vec![*var],
        _ => Vec::new(),
    })
}
