//! Negation, `degree` and aggregates, which are all planned alike: the keys that the body has
//! reached are collected in a table, a fold reads the lower stratum for each key, and the
//! results are joined back in.

use crate::check::program::{Atom, Lookup, Reading};

use crate::value::constraint::{Expr, Var};

use super::super::Definition;
use super::super::fold::{Fold, Folding};
use super::super::node::Node;
use super::super::step::{Partition, Pattern, Role, Shape, TableId, TableSpec, Term};
use super::aggregate::Braces;
use super::{BodyPlanner, Planner};

impl BodyPlanner<'_, '_, '_, '_> {
    /// The first lookup whose keys a node binds. One that runs through a range waits for the joins,
    /// which may reject the keys that would make the range vast.
    pub(super) fn next_lookup(&self, at: usize) -> Option<usize> {
        let node = &self.nodes[at];
        let is_alone = || {
            let mut others = self.nodes.iter().enumerate().filter(|&(other, _)| other != at);
            !others.any(|(_, other)| other.vars.iter().any(|&var| node.binds(var)))
        };
        self.lookups.iter().position(|waiting| {
            node.binds_all(&waiting.needs) && (!waiting.lookup.has_open_range() || is_alone())
        })
    }

    pub(super) fn apply_lookup(&mut self, at: usize, place: usize) {
        let is_empty = self.nodes[at].atoms().is_empty() && self.nodes[at].ops.is_empty();
        if !is_empty {
            self.close(at);
        }
        let waiting = self.lookups.remove(place);
        let (lookup, node) = (waiting.lookup, self.nodes[at].clone());
        let braces = Braces::of(lookup, self.planner.context.is_question);
        let keys = braces.as_ref().map_or_else(|| key_order(lookup), |braces| braces.keys.clone());
        let partition = match (&braces, &lookup.reading) {
            (Some(braces), _) => Partition::Leading(braces.grouped),
            // The keys go where the tuples that they look up are.
            (_, Reading::Not(atom) | Reading::Degree { atom, .. })
                if keys.len() == atom.arguments.len() =>
            {
                let table = self.planner.maximum(atom, &keys);
                self.planner.plan.table(table).partition
            }
            _ => Partition::Leading(keys.len()),
        };
        let arguments: Vec<Expr> = keys.iter().copied().map(Expr::Var).collect();
        let mut terms = self.pattern(TableId::UNSET, &arguments).terms;

        let asking = if waiting.needs.is_empty() {
            Node::empty()
        } else {
            Node { inherits: Vec::new(), ..node.clone() }
        };
        let spec = TableSpec { role: Role::Keys, arity: keys.len(), partition };
        // A schedule breaks its cycles at the keys of enclosing braces, so those cannot serve.
        let is_the_keys = |atom: &&Pattern| {
            let TableSpec { role, partition: own, .. } = self.planner.plan.table(atom.table);
            atom.terms == terms
                && atom.vars().len() == terms.len()
                && own == partition
                && role != Role::Keys
        };
        let wanted = match asking.atoms().first().filter(is_the_keys) {
            Some(atom) if braces.as_ref().is_none_or(|braces| !braces.joins_keys) => atom.table,
            _ => self.planner.define(spec, &asking, terms.clone(), None, true).table,
        };
        let (source, function) = match &lookup.reading {
            Reading::Not(atom) => (self.planner.maximum(atom, &keys), Folding::Complement),
            Reading::Degree { atom, measure, .. } => {
                (self.planner.maximum(atom, &keys), Folding::Degree(*measure))
            }
            Reading::Aggregate { .. } => {
                let grouping =
                    self.planner.grouping(&braces.expect("an aggregate has braces"), wanted);
                (grouping.atom.table, Folding::Aggregate(grouping.into()))
            }
        };
        let can_fail = matches!(&function, Folding::Aggregate(grouping) if grouping.can_fail());
        terms.extend(lookup.result().map(Term::Var));
        let spec = TableSpec { role: Role::Folded, arity: terms.len(), partition };
        let table =
            self.planner.acquire(Definition::Fold(spec, Fold { keys: wanted, source, function }));

        let mut results =
            Node::reading(Pattern { table, terms }, Shape::Lookup(waiting.part, keys));
        results.share = waiting.share;
        results.fallible =
            waiting.needs.iter().copied().filter(|var| node.fallible.contains(var)).collect();

        if let Some(result) = lookup.result().filter(|_| can_fail || !results.fallible.is_empty()) {
            results.fallible.push(result);
            results.inherits.push(result);
        }
        self.nodes[at] = if is_empty { results } else { self.pair(node, results, 0) };
    }
}

/// The keys in the order of the atom's columns, so that its table can often be read as it is.
fn key_order(lookup: &Lookup) -> Vec<Var> {
    let mut keys = lookup.keys.clone();
    if let Reading::Not(atom) | Reading::Degree { atom, .. } = &lookup.reading {
        keys.sort_by_key(|&key| atom.vars().position(|var| var == key));
    }
    keys
}

impl Planner<'_, '_> {
    /// A table of the atom's greatest degree for each value of `keys`.
    fn maximum(&mut self, atom: &Atom, keys: &[Var]) -> TableId {
        let table = self.plan.table_for(self.context.program, atom.relation);
        if keys.len() == atom.arguments.len() {
            return table;
        }
        let node = Node::reading(
            self.pattern(table, atom.arguments.iter().cloned()),
            Shape::Helper(Vec::new()),
        );
        self.define(
            TableSpec::helper(keys.len()),
            &node,
            keys.iter().copied().map(Term::Var).collect(),
            None,
            false,
        )
        .table
    }
}
