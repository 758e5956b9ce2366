//! Chooses which finite domain to enumerate next.

use std::cmp::Reverse;

use crate::value::constraint::{Constraint, Members, Var};
use crate::value::schema::Domain;

use super::super::linear::Narrowing;
use super::super::step::{Enumeration, Op};
use super::BodyPlanner;
use super::join::sides;

/// The largest domain that is enumerated just to avoid a cross product.
const SMALL_DOMAIN: u64 = 1024;

fn size(members: &Members) -> u64 {
    match members {
        Members::List(members) => members.len() as u64,
        Members::Of(_) => SMALL_DOMAIN,
        Members::Range(_) => 2 * SMALL_DOMAIN,
        Members::Fixed(domain) => match &**domain {
            Domain::Range(low, high) if low > high => 0,
            Domain::Range(low, high) => high.abs_diff(*low).saturating_add(1),
            Domain::Set(values) => values.len() as u64,
        },
    }
}

impl BodyPlanner<'_, '_, '_, '_> {
    /// The constraints that could bind a variable in a node: their places, variables and sizes.
    fn enumerable(&self, at: usize) -> impl Iterator<Item = (usize, Var, u64)> {
        self.constraints.iter().enumerate().filter_map(move |(place, constraint)| {
            let (var, members) = constraint.enumerates(|var| self.nodes[at].binds(var))?;
            (!self.is_spoken_for(var)).then(|| (place, var, size(members)))
        })
    }

    /// The enumeration that decides the most constraints; among equals, the smallest. A variable
    /// that an equation will define comes last.
    pub(super) fn next_enumeration(&self, at: usize) -> Option<usize> {
        let unbound = |constraint: &Constraint| {
            let mut vars = constraint.vars();
            vars.retain(|&var| !self.nodes[at].binds(var));
            vars
        };
        let tests =
            self.constraints.iter().filter(|constraint| !matches!(constraint, Constraint::In(..)));
        let undecided: Vec<Vec<Var>> = tests.map(unbound).collect();
        let is_defined = |var: Var| {
            self.constraints
                .iter()
                .any(|constraint| constraint.defines(|other| other != var).is_some())
        };
        let best = self.enumerable(at).min_by_key(|&(_, var, size)| {
            let decided =
                undecided.iter().filter(|vars| vars.iter().all(|&other| other == var)).count();
            (is_defined(var), Reverse(decided), size)
        });
        best.map(|(place, ..)| place)
    }

    /// Enumerates the small domains that complete one side of an equation between two nodes.
    pub(super) fn enumerate_a_key(&mut self) -> bool {
        for at in 0..self.nodes.len() {
            let small: Vec<Var> = self
                .enumerable(at)
                .filter(|&(.., size)| size <= SMALL_DOMAIN)
                .map(|(_, var, _)| var)
                .collect();
            let mut wanted: Vec<Var> = Vec::new();
            for [a, b] in
                self.constraints.iter().filter_map(sides).flat_map(|[a, b]| [[a, b], [b, a]])
            {
                let (mut missing, others) = (a.vars(), b.vars());
                missing.retain(|&var| !self.nodes[at].binds(var));
                let is_elsewhere = (0..self.nodes.len())
                    .any(|other| other != at && self.nodes[other].binds_all(&others));
                if is_elsewhere && missing.iter().all(|var| small.contains(var)) {
                    wanted.extend(missing);
                }
            }
            let mut any = false;
            loop {
                let Some((place, ..)) =
                    self.enumerable(at).find(|(_, var, _)| wanted.contains(var))
                else {
                    break;
                };
                self.enumerate(at, place);
                self.saturate(at);
                any = true;
            }
            if any {
                return true;
            }
        }
        false
    }

    pub(super) fn enumerate(&mut self, at: usize, place: usize) {
        // Dead variables would multiply the work, so they go first.
        if self.live(at).len() < self.nodes[at].vars.len() {
            self.close(at);
        }
        let constraint = self.constraints.remove(place);
        let node = &mut self.nodes[at];
        let Some((var, members)) = constraint.enumerates(|var| node.binds(var)) else { return };
        let narrowing = Narrowing::new(var, members, &self.constraints, &|var| node.binds(var));
        if members.can_fail() || members.vars().iter().any(|var| node.fallible.contains(var)) {
            node.fallible.push(var);
        }
        node.vars.push(var);
        let enumeration =
            Enumeration { var, members: members.clone(), narrowing, stops_at_first: false };
        node.ops.push(Op::Enumerate(Box::new(enumeration)));
        node.recover(var, &self.constraints);
    }
}
