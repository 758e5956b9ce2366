//! The parts of a plan.

use ordered_float::OrderedFloat;

use crate::aggregate::Aggregate;
use crate::check::program::{ClauseId, RelationId};
use crate::constraint::{Constraint, Expr, Members, Var};
use crate::degree::Degree;
use crate::id::id;
use crate::word::Word;

use super::linear::Narrowing;

id! {
    /// A table of one plan.
    TableId
}

id! {
    /// A step of one plan.
    StepId
}

impl TableId {
    pub(super) const UNSET: TableId = TableId(u32::MAX);
}

/// A set of tuples, each with its greatest degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TableSpec {
    pub(crate) role: Role,
    pub(crate) arity: usize,
    /// How many leading columns choose the worker that holds a tuple.
    pub(crate) partition: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Relation(RelationId),
    Helper,
    /// The keys for which a fold is wanted.
    Keys,
    /// The results of a fold.
    Folded,
}

impl TableSpec {
    pub(crate) fn helper(arity: usize) -> TableSpec {
        TableSpec { role: Role::Helper, arity, partition: arity }
    }

    pub(super) fn of(relation: RelationId, arity: usize) -> TableSpec {
        TableSpec { role: Role::Relation(relation), ..TableSpec::helper(arity) }
    }

    pub(crate) fn relation(self) -> Option<RelationId> {
        if let Role::Relation(relation) = self.role { Some(relation) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Var(Var),
    Constant(Word),
}

impl Term {
    pub(crate) fn as_var(self) -> Option<Var> {
        if let Term::Var(var) = self { Some(var) } else { None }
    }

    #[inline]
    pub(crate) fn read(self, registers: &[Word]) -> Word {
        match self {
            Term::Var(var) => registers[var.index()],
            Term::Constant(word) => word,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pattern {
    pub(crate) table: TableId,
    pub(crate) terms: Vec<Term>,
}

impl Pattern {
    pub(crate) fn over(table: TableId, vars: impl IntoIterator<Item = Var>) -> Pattern {
        Pattern { table, terms: vars.into_iter().map(Term::Var).collect() }
    }

    /// Each variable once, in the order of the columns.
    pub(crate) fn vars(&self) -> Vec<Var> {
        let is_first = |&(at, term): &(usize, &Term)| !self.terms[..at].contains(term);
        self.terms
            .iter()
            .enumerate()
            .filter(is_first)
            .filter_map(|(_, term)| term.as_var())
            .collect()
    }

    pub(crate) fn column(&self, var: Var) -> Option<usize> {
        self.terms.iter().position(|&term| term == Term::Var(var))
    }

    pub(crate) fn constants(&self) -> impl Iterator<Item = (usize, Word)> {
        self.terms.iter().enumerate().filter_map(|(at, term)| match term {
            Term::Constant(word) => Some((at, *word)),
            Term::Var(_) => None,
        })
    }

    /// The pairs of columns that hold the same variable.
    pub(crate) fn repeats(&self) -> impl Iterator<Item = (usize, usize)> {
        let first = |term: &Term| self.column(term.as_var()?);
        self.terms
            .iter()
            .enumerate()
            .filter_map(move |(at, term)| Some((first(term).filter(|&first| first < at)?, at)))
    }

    pub(crate) fn tuple(&self, registers: &[Word]) -> Vec<Word> {
        self.terms.iter().map(|term| term.read(registers)).collect()
    }

    /// Binds the variables to a tuple's columns, and tells whether the tuple fits the pattern.
    pub(crate) fn bind(&self, tuple: &[Word], registers: &mut [Word]) -> bool {
        for (term, &word) in self.terms.iter().zip(tuple) {
            if let Term::Var(var) = term {
                registers[var.index()] = word;
            }
        }
        self.terms.iter().zip(tuple).all(|(term, &word)| term.read(registers) == word)
    }
}

/// How a step combines the degrees of its two atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Combine {
    Min,
    Product,
    Lukasiewicz,
    /// The share of the first atom.
    Mean(OrderedFloat<f64>),
}

impl Combine {
    #[inline(always)]
    pub(crate) fn apply(self, a: Degree, b: Degree) -> Degree {
        match self {
            Combine::Min => a.min(b),
            Combine::Product => a.times(b),
            Combine::Lukasiewicz => a.lukasiewicz(b),
            Combine::Mean(share) => a.mean(share.0, b),
        }
    }
}

impl Step {
    /// The head's degree for a factor and the degree of the body; `None` if that counts as 0.
    #[inline(always)]
    pub(crate) fn head_degree(
        &self,
        factor: Degree,
        body: Degree,
        cutoff: Degree,
    ) -> Option<Degree> {
        let head = if self.is_crisp { Degree::ONE } else { factor.times(body) };
        (body >= cutoff && head >= cutoff).then_some(head)
    }
}

/// One action on an assignment, after the atoms have matched.
///
/// A computation that fails does not stop the assignment, because a later part of the body may
/// still reject it. It yields a fault, which passes every test and travels with the assignment.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Test(Constraint),
    Bind(Var, Expr),
    Enumerate(Box<Enumeration>),
    /// If the register holds a fault, goes on with the members of the first of these other sources
    /// of its value that does not fail, so that the body may still reject the assignment.
    Recover(Var, Vec<Members>),
    /// Keeps the assignment only if one of these registers holds a fault.
    RequireFault(Vec<Var>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Enumeration {
    pub(crate) var: Var,
    pub(crate) members: Members,
    pub(crate) narrowing: Narrowing,
    /// Whether one member that passes is as good as all.
    pub(crate) stops_at_first: bool,
}

/// A clause of at most two atoms, whose variables are registers numbered from 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub(crate) head: Pattern,
    pub(crate) atoms: Vec<Pattern>,
    pub(crate) combine: Combine,
    /// The registers in which the atoms bring an earlier fault, if there was one.
    pub(crate) inherits: Vec<Var>,
    pub(crate) ops: Vec<Op>,
    /// The register that passes the assignment's fault on to the head.
    pub(crate) fault: Option<Var>,
    /// The registers that, with the head, tell which derivation this is.
    pub(crate) witness: Vec<Var>,
    pub(crate) registers: usize,
    pub(crate) is_crisp: bool,
    pub(crate) last: Option<Box<Last>>,
}

/// What only the last step of a clause does: apply the factor, and report a fault.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Last {
    pub(crate) clause: ClauseId,
    pub(crate) factor: Option<Var>,
    /// The clause's own variables that this step holds, each with its register.
    pub(crate) variables: Vec<(Var, Var)>,
}

/// For each tuple of `keys`, one reading of the tuples of `source` that start with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fold {
    pub(crate) keys: TableId,
    pub(crate) source: TableId,
    pub(crate) function: Folding,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Folding {
    /// The key alone, with 1 less its degree.
    Complement,
    /// The key and its degree as a number.
    Degree,
    /// The key and an aggregate of one column. A fault in the column `fault` is the result.
    Aggregate { function: Aggregate, value: Option<usize>, fault: Option<usize> },
}

/// What an atom of a step stands for, so that a proof can show the clause that was written.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// The positive atom that is this part of the body.
    Atom(usize),
    /// The lookup that is this part, with its variables in the order of the tuple's columns.
    Lookup(usize, Vec<Var>),
    /// A helper table, and the atoms of its step.
    Helper(Vec<Shape>),
}
