//! Warns where text meets numbers: in a join, which can match nothing, and in an ordering, where
//! every text is the greater.

use crate::constraint::{Constraint, Expr, Var};
use crate::diagnostic::Diagnostic;
use crate::function::Comparison;
use crate::limits;
use crate::schema::ColumnType;

use crate::check::program::{Checked, Clause, Literal, Mention};

/// Which kinds of value a column or a variable may hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Kinds(u8);

impl Kinds {
    const NUMBER: Kinds = Kinds(1);
    const TEXT: Kinds = Kinds(2);
    const BOTH: Kinds = Kinds(3);
    /// Either, for all that is known: the value is computed.
    const UNKNOWN: Kinds = Kinds(7);

    #[inline]
    pub(crate) fn of(is_text: bool) -> Kinds {
        if is_text { Kinds::TEXT } else { Kinds::NUMBER }
    }

    /// Adds `more`, and tells whether that changed anything.
    #[inline]
    pub(crate) fn add(&mut self, more: Kinds) -> bool {
        let before = *self;
        self.0 |= more.0;
        *self != before
    }

    fn noun(self) -> Option<&'static str> {
        match self {
            Kinds::NUMBER => Some("numbers"),
            Kinds::TEXT => Some("text"),
            _ => None,
        }
    }
}

impl Checked {
    /// `columns` holds, for each relation, the kinds found in the columns of its stated facts.
    pub(crate) fn mismatches(&self, mut columns: Vec<Vec<Kinds>>) -> Vec<Diagnostic> {
        for (relation, kinds) in self.relations.iter().zip(&mut columns) {
            for (column, kinds) in
                relation.inputs.iter().flat_map(|input| &input.schema.columns).zip(kinds)
            {
                match column.kind {
                    ColumnType::Text => kinds.add(Kinds::TEXT),
                    ColumnType::Int | ColumnType::Number => kinds.add(Kinds::NUMBER),
                    _ => false,
                };
            }
        }
        self.propagate(&mut columns);
        let mismatches = self.clauses.values().filter_map(|clause| {
            self.empty_join(clause, &columns).or_else(|| ordered_text(clause, &columns))
        });
        mismatches.take(limits::ERRORS).collect()
    }

    /// Gives each head the kinds that its body may bind, until nothing changes.
    fn propagate(&self, columns: &mut [Vec<Kinds>]) {
        let mut readers: Vec<Vec<&Clause>> = vec![Vec::new(); columns.len()];
        let mut pending: Vec<&Clause> =
            self.clauses.values().map(|clause| &**clause).rev().collect();
        for &clause in &pending {
            clause.body.atoms().for_each(|atom| readers[atom.relation.index()].push(clause));
        }
        while let Some(clause) = pending.pop() {
            let bound = bound_kinds(clause, columns);
            let mut grew = false;
            for (argument, kinds) in
                clause.head.arguments.iter().zip(&mut columns[clause.head.relation.index()])
            {
                grew |= kinds.add(match argument {
                    Expr::Var(var) => bound[var.index()],
                    Expr::Constant(value) => Kinds::of(value.as_text().is_some()),
                    Expr::Apply(..) => Kinds::UNKNOWN,
                });
            }
            if grew {
                pending.extend(&readers[clause.head.relation.index()]);
            }
        }
    }

    fn empty_join(&self, clause: &Clause, columns: &[Vec<Kinds>]) -> Option<Diagnostic> {
        let mut seen: Vec<Option<(&str, &str, usize)>> = vec![None; clause.body.variables.len()];
        for Mention { atom, span, .. } in clause.body.mentions() {
            let relation = &*self.relation(atom.relation).name;
            for (at, argument) in atom.arguments.iter().enumerate() {
                let noun = columns[atom.relation.index()][at].noun();
                let (Some(noun), Some(Var(var))) = (noun, argument.as_var()) else { continue };
                let (first_noun, first, first_at) =
                    *seen[var as usize].get_or_insert((noun, relation, at));
                if first_noun != noun {
                    let message = format!(
                        "`{}` can match nothing: column {} of `{first}` holds only {first_noun}, and column {} of `{relation}` only {noun}",
                        clause.body.variables[var as usize],
                        first_at + 1,
                        at + 1,
                    );
                    let hint = "give both columns one type in `.input`, as in `id: text`";
                    return Some(clause.body.source.warning(span, message).with_hint(hint));
                }
            }
        }
        None
    }
}

/// What each variable of a clause may hold, going by its positive atoms.
fn bound_kinds(clause: &Clause, columns: &[Vec<Kinds>]) -> Vec<Kinds> {
    let mut bound = vec![Kinds::UNKNOWN; clause.body.variables.len()];
    for atom in clause.body.atoms() {
        for (argument, kinds) in atom.arguments.iter().zip(&columns[atom.relation.index()]) {
            argument.as_var().into_iter().for_each(|var| bound[var.index()].0 &= kinds.0);
        }
    }
    bound
}

/// Finds a lower bound, such as `Age >= 18`, that a stray `unknown` would meet.
fn ordered_text(clause: &Clause, columns: &[Vec<Kinds>]) -> Option<Diagnostic> {
    clause.body.parts.iter().find_map(|part| {
        let Literal::Constraint(Constraint::Compare(comparison, left, right)) = &part.literal
        else {
            return None;
        };
        let (var, bound) = match (comparison, left, right) {
            (Comparison::Greater | Comparison::AtLeast, Expr::Var(var), Expr::Constant(bound))
            | (Comparison::Less | Comparison::AtMost, Expr::Constant(bound), Expr::Var(var)) => {
                (var.index(), bound)
            }
            _ => return None,
        };
        let has_text = matches!(bound_kinds(clause, columns)[var], Kinds::TEXT | Kinds::BOTH);
        (has_text && bound.as_text().is_none()).then(|| {
            let name = &clause.body.variables[var];
            let message = format!("`{name}` may be text, and all text is greater than {bound}");
            let hint =
                "to find such cells, give the column a type in `.input`, as in `age: number`";
            clause.body.source.warning(part.span, message).with_hint(hint)
        })
    })
}
