//! The parts of a plan.

use ordered_float::OrderedFloat;

use crate::check::program::{ClauseId, RelationId};
use crate::id::id;
use crate::value::constraint::{Constraint, Expr, Members, Var};
use crate::value::degree::Degree;
use crate::value::schema::Measure;
use crate::value::word::Word;

use super::bound::Bound;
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
    pub(crate) partition: Partition,
}

/// The columns that choose the worker that holds a tuple.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Partition {
    Leading(usize),
    /// One that a recursion passes on unchanged.
    Pivot(usize),
}

impl Partition {
    /// One worker holds all the tuples.
    pub(crate) const WHOLE: Partition = Partition::Leading(0);

    /// Those columns of a tuple, or of a row that starts with one.
    #[inline(always)]
    pub(crate) fn of<T>(self, tuple: &[T]) -> &[T] {
        match self {
            Partition::Leading(count) => &tuple[..count],
            Partition::Pivot(column) => &tuple[column..=column],
        }
    }

    pub(crate) fn pivot(self) -> Option<usize> {
        if let Partition::Pivot(column) = self { Some(column) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Relation(RelationId),
    Helper,
    /// The keys that a semijoin lets through.
    Filter,
    /// The keys for which a fold is wanted.
    Keys,
    /// The results of a fold.
    Folded,
    /// What a relation with `.merge` or `.top` is made of. Each tuple starts with one of that relation.
    Parts(RelationId),
}

impl Role {
    /// The relation whose tuples the table holds, or holds the parts of.
    pub(crate) fn owner(self) -> Option<RelationId> {
        if let Role::Relation(relation) | Role::Parts(relation) = self {
            Some(relation)
        } else {
            None
        }
    }
}

impl TableSpec {
    pub(crate) fn helper(arity: usize) -> TableSpec {
        TableSpec { role: Role::Helper, arity, partition: Partition::Leading(arity) }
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

    /// The same pattern, with each variable numbered by its first column.
    pub(crate) fn by_columns(&self) -> Pattern {
        Pattern {
            table: self.table,
            terms: self.terms.iter().map(|&term| self.in_columns(term)).collect(),
        }
    }

    /// A term over this pattern's variables, as one that reads a tuple directly.
    pub(crate) fn in_columns(&self, term: Term) -> Term {
        term.as_var().and_then(|var| self.column(var)).map_or(term, |at| Term::Var(Var::at(at)))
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

/// How a step combines two degrees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Combine {
    Min,
    Product,
    Lukasiewicz,
    /// The share of the first.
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

/// How the two atoms of a join find each other, beyond the variables that they share.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    /// For each atom, its half of up to two inequalities between them. They only skip pairs that
    /// the step's tests would reject.
    pub(crate) bounds: [Vec<Bound>; 2],
    /// If they share no variable, the atom of which every worker gets a copy.
    pub(crate) broadcast: Option<usize>,
}

impl Step {
    /// The degree of the body, from those of its atoms.
    #[inline]
    pub(crate) fn body_degree(&self, atoms: impl IntoIterator<Item = Degree>) -> Degree {
        let mut atoms = atoms.into_iter();
        let first = atoms.next().unwrap_or(Degree::ONE);
        atoms.zip(&self.combine).fold(first, |before, (atom, combine)| combine.apply(before, atom))
    }

    /// The column of an atom that a column of the head copies.
    pub(super) fn source_of(&self, column: usize, atom: usize) -> Option<usize> {
        let var = self.head.terms[column].as_var().filter(|&var| self.fault != Some(var))?;
        let replaces = |op: &Op| matches!(op, Op::Recover(recovered, _) if *recovered == var);
        self.atoms[atom].column(var).filter(|_| !self.ops.iter().any(replaces))
    }

    /// How an atom must be divided to lie with the heads that it gives, if they are divided so.
    pub(crate) fn carried(&self, head: Partition, atom: usize) -> Option<Partition> {
        match head {
            Partition::Pivot(column) => self.source_of(column, atom).map(Partition::Pivot),
            _ => (head == Partition::WHOLE).then_some(head),
        }
    }

    /// The one atom that `is_recursive`, if its rows can look up those of any other by a plain key.
    pub(crate) fn linear_atom(&self, is_recursive: impl Fn(TableId) -> bool) -> Option<usize> {
        let mut places = (0..self.atoms.len()).filter(|&at| is_recursive(self.atoms[at].table));
        let is_plain = self.atoms.len() <= 2 && self.access.bounds[0].is_empty();
        places.next().filter(|_| is_plain && places.next().is_none())
    }

    pub(super) fn terms(&self) -> impl Iterator<Item = Term> {
        let tested = self.ops.iter().filter_map(Op::differing).flatten();
        self.atoms.iter().chain([&self.head]).flat_map(|atom| &atom.terms).copied().chain(tested)
    }

    /// The words of an offer: the head, the witness and the degree.
    pub(crate) fn offer_width(&self) -> usize {
        self.head.terms.len() + self.witness.len() + 2
    }

    /// Fills the registers from an offer, which starts with a head and its witness.
    #[inline]
    pub(crate) fn bind_offer(&self, offer: &[Word], registers: &mut [Word]) {
        self.head.bind(offer, registers);
        let witness = self.witness.iter().zip(&offer[self.head.terms.len()..]);
        witness.for_each(|(var, &word)| registers[var.index()] = word);
    }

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
    /// The test `!=` on words that cannot be faults.
    Differ(Term, Term),
    Bind(Var, Expr),
    Enumerate(Box<Enumeration>),
    /// If the register holds a fault, goes on with the members of the first of these other sources
    /// of its value that does not fail, so that the body may still reject the assignment.
    Recover(Var, Vec<Members>),
    /// Keeps the assignment only if one of these registers holds a fault.
    RequireFault(Vec<Var>),
}

impl Op {
    pub(crate) fn differing(&self) -> Option<[Term; 2]> {
        if let Op::Differ(a, b) = *self { Some([a, b]) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Enumeration {
    pub(crate) var: Var,
    pub(crate) members: Members,
    pub(crate) narrowing: Narrowing,
    /// Whether one member that passes is as good as all.
    pub(crate) stops_at_first: bool,
}

/// A clause of one join, whose variables are registers numbered from 0. It has more than two atoms
/// only if they form a cycle.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub(crate) head: Pattern,
    pub(crate) atoms: Vec<Pattern>,
    /// How each atom after the first combines with those before it.
    pub(crate) combine: Vec<Combine>,
    pub(crate) access: Access,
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
    pub(crate) measure: Measure,
    /// The clause's own variables that this step holds, each with its register.
    pub(crate) variables: Vec<(Var, Var)>,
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
