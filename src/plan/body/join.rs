//! Chooses two nodes and joins them.

use ordered_float::OrderedFloat;

use crate::value::constraint::{Constraint, Expr, Var};
use crate::value::degree::Combination;
use crate::value::function::Comparison;

use super::super::bound::{Bound, Splitter};
use super::super::node::{Entry, Node};
use super::super::step::{Access, Combine, Op, Pattern, TableSpec, Term};
use super::BodyPlanner;

/// A join on a key is worth ordering by its inequalities if each row has this many partners.
const MANY_PARTNERS: f64 = 4.0;

/// The two sides of an equation that has variables on both.
pub(super) fn sides(constraint: &Constraint) -> Option<[&Expr; 2]> {
    match constraint {
        Constraint::Compare(Comparison::Equal, a, b)
            if !a.vars().is_empty() && !b.vars().is_empty() =>
        {
            Some([a, b])
        }
        _ => None,
    }
}

impl BodyPlanner<'_, '_, '_, '_> {
    /// Joins the best pair of nodes, and returns the place of the result.
    pub(super) fn join_best(&mut self) -> usize {
        let (left, right) = loop {
            match self.best_connected() {
                Some(pair) => break pair,
                None if self.enumerate_a_key() => {}
                None => break self.smallest_two(),
            }
        };
        // A guard without variables lets all through or nothing, so the joins start from it.
        let is_guard = |node: &Node| node.vars.is_empty() && node.share == 0.0;
        match self.nodes.iter().position(is_guard).filter(|&at| at != left && at != right) {
            Some(guard) => {
                let at = self.join(guard.min(left), guard.max(left));
                self.nodes[at].estimate.rows = 1.0;
                at
            }
            None => self.join(left, right),
        }
    }

    pub(super) fn join(&mut self, left: usize, right: usize) -> usize {
        let equations = self.equate(left, right);
        self.reduce_before_join(left, right, equations);
        self.close(left);
        self.close(right);
        let access = self.access(left, right, equations);
        let equations = equations + self.bounds(left, right)[0].len() / 2;
        let (a, b) = (self.nodes[left].clone(), self.nodes.remove(right));
        let faulty: Vec<Entry> = [self.faulty_entry(&a, &b, 0), self.faulty_entry(&b, &a, 1)]
            .into_iter()
            .flatten()
            .collect();
        self.nodes[left] = self.pair(a, b, equations);
        self.nodes[left].entries[0].access = access;
        self.nodes[left].entries.extend(faulty);
        left
    }

    fn access(&self, left: usize, right: usize, equations: usize) -> Access {
        let (a, b) = (&self.nodes[left], &self.nodes[right]);
        let is_keyed = a.vars.iter().any(|&var| b.binds(var));
        let is_wide = !is_keyed
            || a.size.joined_rows(&b.size, equations)
                > MANY_PARTNERS * a.size.rows.max(b.size.rows);
        Access {
            bounds: if is_wide { self.bounds(left, right) } else { Default::default() },
            broadcast: (!is_keyed).then(|| {
                usize::from(!a.vars.is_empty() && (b.vars.is_empty() || b.size.rows < a.size.rows))
            }),
        }
    }

    fn bounds(&self, a: usize, b: usize) -> [Vec<Bound>; 2] {
        let sides = [a, b].map(|at| self.nodes[at].vars.as_slice());
        let is_definable = &|var| !self.is_spoken_for(var);
        Splitter { sides, constraints: &self.constraints, is_definable }.bounds()
    }

    /// The open step that joins two closed nodes on their shared variables, or adds a closed node
    /// to the atoms of an open step.
    pub(super) fn pair(&self, a: Node, b: Node, equations: usize) -> Node {
        let combine = match self.combination {
            Combination::Product => Combine::Product,
            Combination::Lukasiewicz => Combine::Lukasiewicz,
            Combination::Mean if a.share > 0.0 && b.share > 0.0 => {
                Combine::Mean(OrderedFloat(a.share / (a.share + b.share)))
            }
            Combination::Min | Combination::Mean => Combine::Min,
        };
        let stays_fallible = |var: &Var| {
            [&a, &b].iter().all(|node| !node.binds(*var) || node.fallible.contains(var))
        };
        Node {
            entries: vec![Entry { atoms: [a.atoms(), b.atoms()].concat(), ..Entry::default() }],
            combine: a.combine.iter().copied().chain([combine]).collect(),
            ops: Vec::new(),
            fallible: a
                .fallible
                .iter()
                .chain(&b.fallible)
                .copied()
                .filter(stays_fallible)
                .collect(),
            vars: a
                .vars
                .iter()
                .chain(b.vars.iter().filter(|&&var| !a.binds(var)))
                .copied()
                .collect(),
            share: a.share + b.share,
            inherits: [a.inherits, b.inherits].concat(),
            shapes: [a.shapes, b.shapes].concat(),
            estimate: a.estimate.join(b.estimate, equations),
            size: a.size.join(b.size, equations),
            is_recursive: a.is_recursive || b.is_recursive,
        }
    }

    /// The connected pair with the smallest expected result; among equals, the first.
    fn best_connected(&self) -> Option<(usize, usize)> {
        let count = self.nodes.len();
        if count == 2 && self.nodes[0].vars.iter().any(|&var| self.nodes[1].binds(var)) {
            return Some((0, 1));
        }
        let mut equations = vec![0; count * count];
        for sides in self.constraints.iter().filter_map(sides) {
            let [first, second] = sides.map(|side| {
                let vars = side.vars();
                (0..count).filter(|&at| self.nodes[at].binds_all(&vars)).collect::<Vec<usize>>()
            });
            for &a in &first {
                second.iter().for_each(|&b| equations[a.min(b) * count + a.max(b)] += 1);
            }
        }
        let pairs = (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b)));
        // An interval is about as selective as an equation.
        if !self.is_in_order && self.constraints.iter().any(|it| super::differing(it).is_none()) {
            pairs
                .clone()
                .for_each(|(a, b)| equations[a * count + b] += self.bounds(a, b)[0].len() / 2);
        }
        let mut connected = pairs.filter(|&(a, b)| {
            equations[a * count + b] > 0
                || self.nodes[a].vars.iter().any(|&var| self.nodes[b].binds(var))
        });
        if self.is_in_order {
            return connected.next();
        }
        let projected = self.projected_estimates();
        connected.min_by_key(|&(a, b)| {
            OrderedFloat(projected[a].joined_rows(&projected[b], equations[a * count + b]))
        })
    }

    pub(super) fn projected_estimates(&self) -> Vec<super::super::estimate::Estimate> {
        let estimates = self.nodes.iter().enumerate().map(|(at, node)| {
            let mut estimate = node.estimate.clone();
            estimate.project(&self.live(at));
            estimate
        });
        estimates.collect()
    }

    fn smallest_two(&self) -> (usize, usize) {
        let projected = self.projected_estimates();
        let mut places: Vec<usize> = (0..self.nodes.len()).collect();
        places.sort_by_key(|&at| OrderedFloat(projected[at].rows));
        (places[0].min(places[1]), places[0].max(places[1]))
    }

    /// Makes a shared variable of each equation between the two nodes, and counts them.
    fn equate(&mut self, left: usize, right: usize) -> usize {
        let mut keys = Vec::new();
        for constraint in std::mem::take(&mut self.constraints) {
            let fits = |&[a, b]: &[&Expr; 2]| {
                self.nodes[left].binds_all(&a.vars()) && self.nodes[right].binds_all(&b.vars())
            };
            match sides(&constraint).and_then(|[a, b]| [[a, b], [b, a]].into_iter().find(fits)) {
                Some([a, b]) => keys.push((a.clone(), b.clone())),
                None => self.constraints.push(constraint),
            }
        }
        let count = keys.len();
        for (a, b) in keys {
            if let Some(var) = b.as_var().filter(|&var| !self.nodes[left].binds(var)) {
                self.nodes[left].bind(var, a);
            } else if let Some(var) = a.as_var().filter(|&var| !self.nodes[right].binds(var)) {
                self.nodes[right].bind(var, b);
            } else {
                let var = self.planner.fresh();
                self.nodes[left].bind(var, a);
                self.nodes[right].bind(var, b);
            }
        }
        count
    }

    /// A key that failed to compute cannot tell which tuples of the other node it would match. The
    /// assignments with such a key take a second entry, which meets them all on the sound keys.
    fn faulty_entry(&mut self, node: &Node, other: &Node, side: usize) -> Option<Entry> {
        let fallible: Vec<Var> = node
            .vars
            .iter()
            .copied()
            .filter(|var| node.fallible.contains(var) && other.binds(*var))
            .collect();
        if fallible.is_empty() {
            return None;
        }
        let faulty = Node {
            ops: vec![Op::RequireFault(fallible.clone())],
            inherits: Vec::new(),
            ..node.clone()
        };
        let columns = node.atoms()[0].vars();
        let terms: Vec<Term> = columns.iter().copied().map(Term::Var).collect();
        let table =
            self.planner.define(TableSpec::helper(terms.len()), &faulty, terms, None, false).table;
        let mut ops = Vec::new();
        let renamed = columns.into_iter().map(|var| {
            if !fallible.contains(&var) {
                return var;
            }
            let own = self.planner.fresh();
            ops.push(Op::Test(Constraint::equal(own, Expr::Var(var))));
            own
        });
        let mut atoms = other.atoms().to_vec();
        atoms.insert(side, Pattern::over(table, renamed));
        Some(Entry { atoms, ops, ..Entry::default() })
    }
}
