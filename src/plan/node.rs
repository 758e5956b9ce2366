//! A part of a body that is planned as far as one open step, and how that step is closed.

use crate::value::constraint::{Constraint, Expr, Members, Var};

use super::estimate::Estimate;
use super::step::{Access, Combine, Enumeration, Last, Op, Pattern, Shape, Step, Term};

/// One way for assignments to enter a step: its atoms, and the actions that only they need.
#[derive(Clone, Debug, Default)]
pub(super) struct Entry {
    pub(super) atoms: Vec<Pattern>,
    pub(super) ops: Vec<Op>,
    pub(super) access: Access,
}

/// An open step. Its variables are still those of the clause.
#[derive(Clone, Debug)]
pub(super) struct Node {
    /// The usual entry, then any that serve only assignments with a fault in a join key.
    pub(super) entries: Vec<Entry>,
    pub(super) shapes: Vec<Shape>,
    pub(super) combine: Vec<Combine>,
    pub(super) inherits: Vec<Var>,
    pub(super) ops: Vec<Op>,
    /// The variables that are bound.
    pub(super) vars: Vec<Var>,
    /// Those of them that may hold a fault.
    pub(super) fallible: Vec<Var>,
    /// The total share, in a mean, of the atoms within.
    pub(super) share: f64,
    /// The guess that orders the joins, which for some combinations must not follow the data.
    pub(super) estimate: Estimate,
    /// The best guess, for all that has no bearing on a degree's last bits.
    pub(super) size: Estimate,
    /// Whether it reads a relation that is part of a recursion.
    pub(super) is_recursive: bool,
}

impl Node {
    /// The node of no atoms, which holds once.
    pub(super) fn empty() -> Node {
        Node {
            entries: vec![Entry::default()],
            shapes: Vec::new(),
            combine: Vec::new(),
            inherits: Vec::new(),
            ops: Vec::new(),
            vars: Vec::new(),
            fallible: Vec::new(),
            share: 0.0,
            estimate: Estimate::ONE,
            size: Estimate::ONE,
            is_recursive: false,
        }
    }

    pub(super) fn reading(atom: Pattern, shape: Shape) -> Node {
        let vars = atom.vars();
        Node {
            entries: vec![Entry { atoms: vec![atom], ..Entry::default() }],
            shapes: vec![shape],
            vars,
            ..Node::empty()
        }
    }

    pub(super) fn atoms(&self) -> &[Pattern] {
        &self.entries[0].atoms
    }

    /// Whether it only reads one atom.
    pub(super) fn is_bare(&self) -> bool {
        self.atoms().len() == 1 && self.ops.is_empty()
    }

    /// The variables that both nodes bind, or `None` if one of those may hold a fault.
    pub(super) fn sound_key(&self, other: &Node) -> Option<Vec<Var>> {
        let key: Vec<Var> = self.vars.iter().copied().filter(|&var| other.binds(var)).collect();
        let is_fallible = |var: &Var| self.fallible.contains(var) || other.fallible.contains(var);
        (!key.iter().any(is_fallible)).then_some(key)
    }

    pub(super) fn binds(&self, var: Var) -> bool {
        self.vars.contains(&var)
    }

    pub(super) fn binds_all(&self, vars: &[Var]) -> bool {
        vars.iter().all(|&var| self.binds(var))
    }

    pub(super) fn bind(&mut self, var: Var, expr: Expr) {
        if expr.can_fail() || expr.as_var().is_some_and(|other| self.fallible.contains(&other)) {
            self.fallible.push(var);
        }
        self.vars.push(var);
        self.ops.push(Op::Bind(var, expr));
    }

    /// Of the constraints that could have bound `var`, one did and the others are tests. Should the
    /// one fail, these bind after all.
    pub(super) fn recover(&mut self, var: Var, constraints: &[Constraint]) {
        let is_bound = |other: Var| other != var && self.binds(other);
        let sources = constraints.iter().filter_map(|constraint| {
            let defined = constraint
                .defines(is_bound)
                .map(|(var, expr)| (var, Members::List(vec![expr.clone()])));
            let listed =
                constraint.enumerates(is_bound).map(|(var, members)| (var, members.clone()));
            defined.or(listed).filter(|source| source.0 == var).map(|source| source.1)
        });
        let mut sources: Vec<Members> = sources.collect();
        sources.sort_by_key(Members::can_fail);
        if self.fallible.contains(&var) && !sources.is_empty() {
            self.ops.push(Op::Recover(var, sources));
        }
    }

    /// Whether an assignment that leaves the step may carry a fault.
    pub(super) fn can_fault(&self) -> bool {
        !self.inherits.is_empty() || self.ops.iter().any(can_fail)
    }

    /// The steps that derive `head`, with registers numbered in the order of first use, so that
    /// steps which differ only in the names of their variables are equal.
    pub(super) fn steps(
        &self,
        head: &Pattern,
        fault: Option<Var>,
        is_crisp: bool,
        last: Option<&Last>,
    ) -> Vec<Step> {
        let mut outputs = head.vars();
        outputs.extend(last.and_then(|last| last.factor));
        let steps = self.entries.iter().map(|entry| {
            let mut registers = Registers(Vec::new());
            let atoms: Vec<Pattern> =
                entry.atoms.iter().map(|atom| registers.pattern(atom)).collect();
            let matched = registers.0.len();
            let bounds = entry.access.bounds.each_ref().map(|bounds| {
                bounds
                    .iter()
                    .map(|bound| bound.substitute(&mut |var| Expr::Var(registers.of(var))))
                    .collect()
            });
            let all: Vec<&Op> = entry.ops.iter().chain(&self.ops).collect();
            let ops = (0..all.len())
                .map(|at| registers.op(all[at], is_idle(&all[at..], &outputs)))
                .collect();
            let head = registers.pattern(head);
            let last = last.map(|last| {
                let held = last
                    .variables
                    .iter()
                    .filter_map(|&(var, held)| Some((var, registers.find(held)?)));
                let factor = last.factor.and_then(|factor| registers.find(factor));
                Box::new(Last { factor, variables: held.collect(), ..*last })
            });
            let factor = last
                .as_ref()
                .and_then(|last| last.factor)
                .filter(|factor| factor.index() >= matched);
            Step {
                witness: (0..matched)
                    .map(Var::at)
                    .chain(factor)
                    .filter(|&var| head.column(var).is_none())
                    .collect(),
                head,
                atoms,
                combine: self.combine.clone(),
                access: Access { bounds, ..entry.access },
                inherits: self.inherits.iter().filter_map(|&var| registers.find(var)).collect(),
                ops,
                fault: fault.and_then(|fault| registers.find(fault)),
                registers: registers.0.len(),
                is_crisp,
                last,
            }
        });
        steps.collect()
    }
}

fn can_fail(op: &Op) -> bool {
    match op {
        Op::Test(constraint) => constraint.can_fail(),
        Op::Bind(_, expr) => expr.can_fail(),
        Op::Enumerate(enumeration) => enumeration.members.can_fail(),
        Op::Differ(..) | Op::Recover(..) | Op::RequireFault(_) => false,
    }
}

/// Whether these actions begin with an enumeration whose members can only be accepted or rejected.
/// If its own domain fails, it does so before any member is tried.
fn is_idle(ops: &[&Op], outputs: &[Var]) -> bool {
    matches!(ops[0], Op::Enumerate(first) if !outputs.contains(&first.var))
        && ops[1..].iter().all(|op| match op {
            _ if can_fail(op) => false,
            Op::Bind(var, _) => !outputs.contains(var),
            Op::Enumerate(enumeration) => !outputs.contains(&enumeration.var),
            _ => true,
        })
}

/// The clause's variable that each register holds.
struct Registers(Vec<Var>);

impl Registers {
    fn find(&self, var: Var) -> Option<Var> {
        self.0.iter().position(|&held| held == var).map(Var::at)
    }

    fn of(&mut self, var: Var) -> Var {
        self.find(var).unwrap_or_else(|| {
            self.0.push(var);
            Var::at(self.0.len() - 1)
        })
    }

    fn term(&mut self, term: Term) -> Term {
        term.as_var().map_or(term, |var| Term::Var(self.of(var)))
    }

    fn pattern(&mut self, pattern: &Pattern) -> Pattern {
        let terms = pattern.terms.iter().map(|&term| self.term(term));
        Pattern { table: pattern.table, terms: terms.collect() }
    }

    fn op(&mut self, op: &Op, stops_at_first: bool) -> Op {
        match op {
            Op::Test(constraint) => {
                Op::Test(constraint.substitute(&mut |var| Expr::Var(self.of(var))))
            }
            Op::Bind(var, expr) => {
                Op::Bind(self.of(*var), expr.substitute(&mut |var| Expr::Var(self.of(var))))
            }
            Op::Differ(a, b) => Op::Differ(self.term(*a), self.term(*b)),
            Op::Recover(var, sources) => {
                let sources = sources
                    .iter()
                    .map(|source| source.substitute(&mut |var| Expr::Var(self.of(var))))
                    .collect();
                Op::Recover(self.of(*var), sources)
            }
            Op::RequireFault(vars) => {
                Op::RequireFault(vars.iter().map(|&var| self.of(var)).collect())
            }
            Op::Enumerate(enumeration) => Op::Enumerate(Box::new(Enumeration {
                var: self.of(enumeration.var),
                members: enumeration.members.substitute(&mut |var| Expr::Var(self.of(var))),
                narrowing: enumeration.narrowing.substitute(&mut |var| Expr::Var(self.of(var))),
                stops_at_first,
            })),
        }
    }
}
