//! Where the values of a column come from: the columns and constants that clauses copy into it.

use rustc_hash::FxHashSet;

use crate::check::program::{Body, Checked, Clause, Literal, Lookup, Reading, RelationId};
use crate::value::Value;
use crate::value::aggregate::Aggregate::{Avg, Sum};
use crate::value::constraint::{Constraint, Expr, Var};
use crate::value::function::Function;

/// A relation, and a place in it from 0.
pub(crate) type Column = (RelationId, usize);

#[derive(Default)]
pub(super) struct Sources<'a> {
    pub(super) columns: Vec<Column>,
    pub(super) constants: Vec<&'a Value>,
    /// Whether a clause also computes values for it.
    pub(super) is_computed: bool,
}

pub(super) struct Flow<'a> {
    /// For each relation, the clauses that derive it.
    defining: Vec<Vec<(&'a Clause, &'a Body)>>,
}

/// The columns of the positive atoms that hold a variable.
pub(super) fn columns_of(body: &Body, var: Var) -> Vec<Column> {
    let mut columns = Vec::new();
    for part in body.all_parts() {
        let Literal::Atom(atom) = &part.literal else { continue };
        let places = (0..atom.arguments.len()).filter(|&at| atom.arguments[at] == Expr::Var(var));
        columns.extend(places.map(|at| (atom.relation, at)));
    }
    columns
}

impl<'a> Flow<'a> {
    pub(super) fn new(program: &'a Checked) -> Flow<'a> {
        let mut defining = vec![Vec::new(); program.relations.len()];
        for (_, clause, body) in program.written().filter(|(_, it, _)| it.number.is_some()) {
            defining[clause.head.relation.index()].push((clause, body));
        }
        Flow { defining }
    }

    pub(super) fn sources(&self, mut pending: Vec<Column>) -> Sources<'a> {
        let (mut sources, mut seen) = (Sources::default(), FxHashSet::default());
        while let Some(column) = pending.pop() {
            if !seen.insert(column) {
                continue;
            }
            sources.columns.push(column);
            for (clause, body) in &self.defining[column.0.index()] {
                match &clause.head.arguments[column.1] {
                    Expr::Constant(value) => sources.constants.push(value),
                    other => {
                        let columns =
                            other.as_var().map_or(Vec::new(), |var| columns_of(body, var));
                        sources.is_computed |= columns.is_empty();
                        pending.extend(columns);
                    }
                }
            }
        }
        sources
    }
}

/// Gathers the variables that must be numbers for the expression to have a value.
fn operands(expr: &Expr, is_operand: bool, found: &mut Vec<Var>) {
    match expr {
        Expr::Var(var) if is_operand => found.push(*var),
        Expr::Apply(function, inner) => {
            let passes_on = is_operand && matches!(function, Function::Min | Function::Max);
            inner.iter().for_each(|it| operands(it, function.is_arithmetic() || passes_on, found))
        }
        _ => {}
    }
}

impl Checked {
    /// The columns whose facts these bodies may add up or compute with.
    pub(crate) fn operand_columns<'a>(
        &self,
        bodies: impl Iterator<Item = &'a Body>,
    ) -> Vec<Column> {
        let mut columns = Vec::new();
        for body in bodies {
            let mut found = Vec::new();
            for part in body.all_parts() {
                match &part.literal {
                    Literal::Constraint(Constraint::Compare(_, left, right)) => {
                        [left, right].iter().for_each(|side| operands(side, false, &mut found))
                    }
                    Literal::Lookup(Lookup {
                        reading: Reading::Aggregate { function: Sum | Avg, value, .. },
                        ..
                    }) => found.extend(value),
                    _ => {}
                }
            }
            columns.extend(found.into_iter().flat_map(|var| columns_of(body, var)));
        }
        if columns.is_empty() { columns } else { Flow::new(self).sources(columns).columns }
    }
}
