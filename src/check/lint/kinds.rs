//! Infers whether each column and each variable may hold numbers, text or both. Lists and terms
//! count as text, since they too are greater than every number.

use crate::check::program::{Body, Checked, Clause, Literal, Part, Reading, RelationId};
use crate::value::Value;
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Constraint, Expr, Members};
use crate::value::function::Function;
use crate::value::schema::{ColumnType, Domain};

/// Which kinds of value a column or a variable may hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Kinds(u8);

/// The kinds of each column of each relation. Those that it lacks hold nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct ColumnKinds(Vec<Vec<Kinds>>);

impl Kinds {
    pub(super) const NUMBER: Kinds = Kinds(1);
    pub(super) const TEXT: Kinds = Kinds(2);
    pub(super) const BOTH: Kinds = Kinds(3);
    /// Marks values that the program computes, so that no type of a column could change them.
    const COMPUTED: u8 = 4;
    /// What comes out of a list or a term. It equals no other kinds, so nothing is warned of.
    const UNKNOWN: Kinds = Kinds(11);

    #[inline]
    pub(crate) fn of(is_text: bool) -> Kinds {
        if is_text { Kinds::TEXT } else { Kinds::NUMBER }
    }

    /// As they are told to another process.
    pub(crate) fn to_number(self) -> u64 {
        self.0.into()
    }

    pub(crate) fn from_number(number: u64) -> Kinds {
        Kinds(number as u8)
    }

    /// How to read a cell that is to match one of these values.
    pub(crate) fn column_type(self) -> ColumnType {
        if self.0 & !Kinds::COMPUTED == Kinds::TEXT.0 { ColumnType::Text } else { ColumnType::Any }
    }

    fn of_value(value: &Value) -> Kinds {
        Kinds::of(value.as_number().is_none())
    }

    /// Adds `more`, and tells whether that changed anything.
    #[inline]
    pub(crate) fn add(&mut self, more: Kinds) -> bool {
        let before = *self;
        self.0 |= more.0;
        *self != before
    }

    fn union(all: impl Iterator<Item = Kinds>) -> Kinds {
        Kinds(all.fold(0, |union, kinds| union | kinds.0))
    }
}

impl ColumnKinds {
    pub(crate) fn of_mut(&mut self, relation: RelationId, arity: usize) -> &mut [Kinds] {
        if self.0.len() <= relation.index() {
            self.0.resize(relation.index() + 1, Vec::new());
        }
        self.0[relation.index()].resize(arity, Kinds::default());
        &mut self.0[relation.index()]
    }

    pub(crate) fn drop_columns(&mut self, relation: RelationId, unused: &[bool]) {
        let mut is_unused = unused.iter();
        self.0
            .get_mut(relation.index())
            .into_iter()
            .for_each(|it| it.retain(|_| is_unused.next() == Some(&false)));
    }

    pub(crate) fn get(&self, relation: RelationId, column: usize) -> Kinds {
        let kinds = self.0.get(relation.index()).and_then(|columns| columns.get(column));
        kinds.copied().unwrap_or_default()
    }
}

/// What each variable of a body may hold.
pub(super) struct VariableKinds(Vec<Option<Kinds>>);

impl VariableKinds {
    /// What an expression may hold, computed or not.
    pub(super) fn of(&self, expr: &Expr) -> Kinds {
        Kinds(self.marked(expr).0 & !Kinds::COMPUTED)
    }

    fn marked(&self, expr: &Expr) -> Kinds {
        use Function::*;
        match expr {
            Expr::Var(var) => self.0[var.index()].unwrap_or_default(),
            Expr::Constant(value) => Kinds::of_value(value),
            Expr::Apply(function, operands) => {
                let kinds = match function {
                    Min | Max => Kinds::union(operands.iter().map(|operand| self.marked(operand))),
                    Length | ToNumber | Levenshtein | Similarity | JaroWinkler => Kinds::NUMBER,
                    Part | Column | Feature | Match | Unify => Kinds::UNKNOWN,
                    _ => Kinds::of(!function.is_arithmetic()),
                };
                Kinds(kinds.0 | Kinds::COMPUTED)
            }
        }
    }

    fn of_members(&self, members: &Members) -> Kinds {
        match members {
            Members::List(exprs) => Kinds::union(exprs.iter().map(|expr| self.marked(expr))),
            Members::Fixed(domain) if let Domain::Set(values) = &**domain => {
                Kinds::union(values.iter().map(Kinds::of_value))
            }
            Members::Of(_) => Kinds::UNKNOWN,
            _ => Kinds::NUMBER,
        }
    }

    /// Gives kinds to the variables that `parts` bind, leaving those that are bound outside them.
    fn infer(&mut self, program: &Checked, parts: &[Part], columns: &ColumnKinds) {
        let outer = self.0.clone();
        for part in parts {
            let Literal::Atom(atom) = &part.literal else { continue };
            for (at, argument) in atom.arguments.iter().enumerate() {
                let Some(var) = argument.as_var().filter(|var| outer[var.index()].is_none()) else {
                    continue;
                };
                if !program.relation(atom.relation).is_hidden {
                    let kinds = columns.get(atom.relation, at);
                    self.0[var.index()].get_or_insert(kinds).0 &= kinds.0;
                }
            }
        }
        while parts.iter().filter(|part| self.bind(program, &part.literal, columns)).count() > 0 {}
    }

    /// Tells whether the literal binds a further variable.
    fn bind(&mut self, program: &Checked, literal: &Literal, columns: &ColumnKinds) -> bool {
        let is_bound = |var: crate::value::constraint::Var| self.0[var.index()].is_some();
        let (var, kinds) = match literal {
            Literal::Atom(_) | Literal::Constraint(Constraint::NotIn(..)) => return false,
            Literal::Constraint(constraint) => {
                if let Some((var, expr)) = constraint.defines(is_bound) {
                    (var, self.marked(expr))
                } else if let Some((var, members)) = constraint.enumerates(is_bound) {
                    (var, self.of_members(members))
                } else {
                    return false;
                }
            }
            Literal::Lookup(lookup) => {
                let is_ready =
                    |&var: &_| !is_bound(var) && lookup.keys.iter().copied().all(is_bound);
                let Some(result) = lookup.result().filter(is_ready) else { return false };
                let mut kinds = Kinds::NUMBER;
                if let Reading::Aggregate { function, value, parts, .. } = &lookup.reading {
                    self.infer(program, parts, columns);
                    if let (Aggregate::Min | Aggregate::Max, Some(value)) = (function, value) {
                        kinds = self.marked(&Expr::Var(*value));
                    }
                }
                (result, kinds)
            }
        };
        self.0[var.index()] = Some(Kinds(kinds.0 | Kinds::COMPUTED));
        true
    }
}

impl Checked {
    pub(super) fn variable_kinds(&self, body: &Body, columns: &ColumnKinds) -> VariableKinds {
        let mut kinds = VariableKinds(vec![None; body.variables.len()]);
        kinds.infer(self, &body.parts, columns);
        kinds
    }

    /// Adds to the kinds of the facts those that types declare and those that clauses derive.
    pub(crate) fn derived_kinds(&self, stated: &ColumnKinds) -> ColumnKinds {
        let mut columns = stated.clone();
        for (at, relation) in self.relations.iter().enumerate() {
            let declared = relation.inputs.iter().flat_map(|input| &input.schema.columns);
            for (column, kinds) in declared.zip(columns.of_mut(RelationId::at(at), relation.arity))
            {
                match column.kind {
                    ColumnType::Text => kinds.add(Kinds::TEXT),
                    ColumnType::Int | ColumnType::Number | ColumnType::Weight => {
                        kinds.add(Kinds::NUMBER)
                    }
                    _ => false,
                };
            }
        }
        let clauses: Vec<(&Clause, &Body)> =
            self.written().map(|(_, clause, body)| (clause, body)).collect();
        let mut readers: Vec<Vec<usize>> = vec![Vec::new(); self.relations.len()];
        for (at, (_, body)) in clauses.iter().enumerate() {
            body.mentions().iter().for_each(|read| readers[read.atom.relation.index()].push(at));
        }
        let mut pending: Vec<usize> = (0..clauses.len()).rev().collect();
        let mut is_pending = vec![true; clauses.len()];
        while let Some(at) = pending.pop() {
            is_pending[at] = false;
            let (head, bound) = (&clauses[at].0.head, self.variable_kinds(clauses[at].1, &columns));
            let mut grew = false;
            let kinds = columns.of_mut(head.relation, head.arguments.len());
            for (argument, kinds) in head.arguments.iter().zip(kinds) {
                grew |= kinds.add(bound.marked(argument));
            }
            if grew {
                let readers = readers[head.relation.index()].iter();
                pending
                    .extend(readers.filter(|&&at| !std::mem::replace(&mut is_pending[at], true)));
            }
        }
        columns
    }
}
