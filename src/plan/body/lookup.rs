//! Negation, `degree` and aggregates, which are all planned alike: the keys that the body has
//! reached are collected in a crisp table, a fold reads the lower stratum for each key, and the
//! results are joined back in.

use crate::aggregate::Aggregate;
use crate::check::program::{Atom, Literal, Lookup, Part, Reading};
use crate::check::safety;
use crate::constraint::{Expr, Var};
use crate::degree::Combination;

use super::super::Definition;
use super::super::node::Node;
use super::super::step::{Fold, Folding, Pattern, Role, Shape, TableId, TableSpec, Term};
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
        let keys = key_order(lookup);
        let arguments: Vec<Expr> = keys.iter().copied().map(Expr::Var).collect();
        let mut terms = self.pattern(TableId::UNSET, &arguments).terms;

        let asking = if waiting.needs.is_empty() {
            Node::empty()
        } else {
            Node { inherits: Vec::new(), ..node.clone() }
        };
        let spec = TableSpec { role: Role::Keys, ..TableSpec::helper(keys.len()) };
        let wanted = self.planner.define(spec, &asking, terms.clone(), None, true).table;
        let (source, function) = match &lookup.reading {
            Reading::Not(atom) => (self.planner.maximum(atom, &keys), Folding::Complement),
            Reading::Degree { atom, .. } => (self.planner.maximum(atom, &keys), Folding::Degree),
            Reading::Aggregate { function, value, parts, .. } => self.planner.assignments(
                Pattern::over(wanted, keys.iter().copied()),
                parts,
                *function,
                *value,
            ),
        };
        terms.extend(lookup.result().map(Term::Var));
        let spec = TableSpec { role: Role::Folded, arity: terms.len(), partition: keys.len() };
        let table =
            self.planner.acquire(Definition::Fold(spec, Fold { keys: wanted, source, function }));

        let mut results =
            Node::reading(Pattern { table, terms }, Shape::Lookup(waiting.part, keys));
        results.share = waiting.share;
        results.fallible =
            waiting.needs.iter().copied().filter(|var| node.fallible.contains(var)).collect();
        let can_fail = match function {
            Folding::Aggregate { function: Aggregate::Sum | Aggregate::Avg, .. }
            | Folding::Aggregate { fault: Some(_), .. } => true,
            _ => !results.fallible.is_empty(),
        };
        if let Some(result) = lookup.result().filter(|_| can_fail) {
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

    /// A table of the assignments of an aggregate's body for each wanted key, and how to fold it.
    fn assignments(
        &mut self,
        wanted: Pattern,
        parts: &[Part],
        function: Aggregate,
        value: Option<Var>,
    ) -> (TableId, Folding) {
        let mut body = BodyPlanner::new(self, parts, Combination::Min, &[]);
        let keys: Vec<Expr> = wanted.vars().into_iter().map(Expr::Var).collect();
        let mut head = body.pattern(wanted.table, &keys);
        if !keys.is_empty() {
            body.add_node(Node::reading(head.clone(), Shape::Helper(Vec::new())));
        }
        // The least and the greatest value do not depend on how often each occurs.
        let counts = !matches!(function, Aggregate::Min | Aggregate::Max);
        let binding =
            parts.iter().filter(|part| counts && !matches!(part.literal, Literal::Lookup(_)));
        let own: Vec<Expr> = value
            .into_iter()
            .chain(binding.flat_map(|part| safety::vars(&part.literal)))
            .map(Expr::Var)
            .collect();
        let own = body.pattern(wanted.table, &own).terms;
        for (at, &term) in own.iter().enumerate() {
            let is_needed = term.as_var().is_some() || (at == 0 && value.is_some());
            if is_needed && !head.terms.contains(&term) {
                head.terms.push(term);
            }
        }
        let value = value.and_then(|_| head.terms.iter().position(|&term| term == own[0]));
        let node = body.finish(head.vars());
        let fault = node.can_fault().then(|| self.fresh());
        let function =
            Folding::Aggregate { function, value, fault: fault.map(|_| head.terms.len()) };
        head.terms.extend(fault.map(Term::Var));
        let spec = TableSpec { partition: keys.len(), ..TableSpec::helper(head.terms.len()) };
        (self.define(spec, &node, head.terms, fault, true).table, function)
    }
}
