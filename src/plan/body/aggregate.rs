//! Plans the braces of an aggregate: where its members come from, and how they are grouped.

use crate::check::program::{Literal, Lookup, Part, Reading};
use crate::check::safety;
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Constraint, Expr, Var};
use crate::value::degree::Combination;
use crate::value::function::Comparison;

use super::super::fold::{End, Grouping, Window};
use super::super::node::Node;
use super::super::step::{Pattern, Shape, TableId, TableSpec, Term};
use super::{BodyPlanner, Planner};

pub(super) struct Braces {
    function: Aggregate,
    value: Option<Var>,
    /// Less the comparisons that make the window.
    parts: Vec<Part>,
    /// The first `grouped` of them name a group, and the rest only a window within it.
    pub(super) keys: Vec<Var>,
    pub(super) grouped: usize,
    /// The variable that a window limits, and its low and high ends.
    window: Option<(Var, [Option<End>; 2])>,
    /// Whether the body is evaluated for the wanted keys alone. A body of one atom is not worth
    /// that join, except for a question, which would read the whole table.
    pub(super) joins_keys: bool,
}

impl Braces {
    pub(super) fn of(lookup: &Lookup, is_question: bool) -> Option<Braces> {
        let Reading::Aggregate { function, value, parts, .. } = &lookup.reading else {
            return None;
        };
        let atoms = || parts.iter().filter(|part| matches!(part.literal, Literal::Atom(_)));
        let matched: Vec<Var> = atoms().flat_map(|part| safety::vars(&part.literal)).collect();
        let (inner, outer): (Vec<Var>, Vec<Var>) =
            lookup.keys.iter().partition(|key| matched.contains(key));
        let (limits, rest): (Vec<Part>, Vec<Part>) = parts
            .iter()
            .cloned()
            .partition(|part| safety::vars(&part.literal).iter().any(|var| outer.contains(var)));
        let keys = [inner.as_slice(), &outer].concat();
        let window = window(&limits, &keys, &matched)
            .filter(|_| value.is_none_or(|value| !outer.contains(&value)));
        let (parts, grouped) =
            if window.is_some() { (rest, inner.len()) } else { (parts.clone(), keys.len()) };
        let is_simple = |part: &Part| match &part.literal {
            Literal::Constraint(it) => {
                !matches!(it, Constraint::In(Expr::Var(var), _) if !matched.contains(var))
            }
            other => matches!(other, Literal::Atom(_)),
        };
        let is_scan = atoms().count() == 1 && grouped == inner.len() && parts.iter().all(is_simple);
        let joins_keys = grouped > 0 && (is_question || !is_scan);
        Some(Braces {
            function: *function,
            value: *value,
            parts,
            keys,
            grouped,
            window,
            joins_keys,
        })
    }
}

/// The window that `limits` describe, if each compares one and the same variable with the keys.
fn window(limits: &[Part], keys: &[Var], matched: &[Var]) -> Option<(Var, [Option<End>; 2])> {
    let (mut limited, mut ends) = (None, [None, None]);
    for part in limits {
        let Literal::Constraint(Constraint::Compare(comparison, a, b)) = &part.literal else {
            return None;
        };
        let is_own =
            |expr: &Expr| expr.as_var().filter(|var| matched.contains(var) && !keys.contains(var));
        let (var, comparison, end) = match is_own(a) {
            Some(var) => (var, *comparison, b),
            None => (is_own(b)?, comparison.flipped(), a),
        };
        let is_keys = end.vars().iter().all(|var| keys.contains(var));
        let side = match comparison {
            Comparison::Greater | Comparison::AtLeast if is_keys => 0,
            Comparison::Less | Comparison::AtMost if is_keys => 1,
            _ => return None,
        };
        let column =
            |var: Var| Expr::Var(Var::at(keys.iter().take_while(|&&key| key != var).count()));
        let expr = end.substitute(&mut |var| column(var));
        let is_strict = matches!(comparison, Comparison::Less | Comparison::Greater);
        if *limited.get_or_insert(var) != var
            || ends[side].replace(End { expr, is_strict }).is_some()
        {
            return None;
        }
    }
    Some((limited?, ends))
}

impl Planner<'_, '_> {
    pub(super) fn grouping(&mut self, braces: &Braces, wanted: TableId) -> Grouping {
        let Braces { function, value, parts, keys, grouped, window, joins_keys } = braces;
        let ends: Vec<Var> = keys[*grouped..].iter().map(|_| self.fresh()).collect();
        let mut body = BodyPlanner::new(self, parts, Combination::Min, &[]);
        let mut terms = |vars: &mut dyn Iterator<Item = Var>| {
            body.pattern(wanted, &vars.map(Expr::Var).collect::<Vec<Expr>>())
        };
        let asked = terms(&mut keys[..*grouped].iter().copied().chain(ends));
        let limited = window.as_ref().map(|window| window.0);
        let value = value.filter(|_| *function != Aggregate::Count);
        let own = value.into_iter().chain(limited.filter(|&var| Some(var) != value));
        let mut member = terms(&mut keys[..*grouped].iter().copied().chain(own));
        // The least and the greatest value do not depend on how often each occurs.
        let counts = !matches!(function, Aggregate::Min | Aggregate::Max);
        let binding =
            parts.iter().filter(|part| counts && !matches!(part.literal, Literal::Lookup(_)));
        let counted =
            terms(&mut binding.flat_map(|part| safety::vars(&part.literal)).chain(braces.value))
                .terms;
        let mut columns =
            Pattern { table: wanted, terms: [member.terms.as_slice(), &counted].concat() }.vars();
        if *joins_keys {
            body.add_node(Node::reading(asked, Shape::Helper(Vec::new())));
        }
        let node = body.finish(columns.clone());

        let window = window.clone().map(|(_, [low, high])| Window {
            column: member.terms.len() - 1,
            low,
            high,
        });
        let fault = node.can_fault().then(|| self.fresh());
        columns.extend(fault);
        member.terms.extend(fault.map(Term::Var));
        let atom = match node.atoms() {
            [atom]
                if node.is_bare()
                    && fault.is_none()
                    && !joins_keys
                    && (!counts || atom.vars().len() == columns.len()) =>
            {
                atom.clone()
            }
            _ => {
                let terms = columns.iter().copied().map(Term::Var).collect();
                self.define(TableSpec::helper(columns.len()), &node, terms, fault, true)
            }
        };
        Grouping {
            function: *function,
            key: *grouped,
            value: value.map(|_| *grouped),
            fault: fault.map(|_| member.terms.len() - 1),
            member: member.terms.iter().map(|&term| atom.in_columns(term)).collect(),
            atom: atom.by_columns(),
            window,
        }
    }
}
