//! Follows a variable factor back through arithmetic and aggregates, to the degrees that it reads.

use crate::database::View;
use crate::plan::fold::{End, Fold, Folding, Grouping};
use crate::plan::step::{self, Step, TableId};
use crate::value::Value;
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Expr, Members, Var};
use crate::value::function::Function;
use crate::value::schema::Measure;
use crate::value::word::Word;

use super::tape::{Op, Operand};
use super::trace::{Groups, Item, Tracer};

/// One assignment of a step. A witness lacks the value of a register that was only enumerated.
struct Assignment<'s> {
    step: &'s Step,
    words: &'s [Word],
    values: Vec<Option<Value>>,
    operands: Vec<Option<Operand>>,
}

fn evaluate(expr: &Expr, values: &[Option<Value>]) -> Option<Value> {
    match expr {
        Expr::Var(var) => values[var.index()].clone(),
        Expr::Constant(value) => Some(value.clone()),
        Expr::Apply(function, operands) => {
            let operands: Option<Vec<Value>> =
                operands.iter().map(|operand| evaluate(operand, values)).collect();
            function.apply(&operands?).ok()
        }
    }
}

impl Assignment<'_> {
    fn fixed(&self, expr: &Expr) -> Operand {
        let number = evaluate(expr, &self.values).and_then(|value| value.as_number());
        Operand::Fixed(number.unwrap_or(f64::NAN))
    }

    /// The expression that gave a register its value, if no atom did.
    fn definition<'s>(step: &'s Step, values: &[Option<Value>], var: Var) -> Option<&'s Expr> {
        step.ops.iter().find_map(|op| match op {
            step::Op::Bind(bound, expr) if *bound == var => Some(expr),
            step::Op::Enumerate(each)
                if each.var == var
                    && let Members::List(members) = &each.members =>
            {
                members.iter().find(|member| evaluate(member, values) == values[var.index()])
            }
            _ => None,
        })
    }
}

impl<'a> Tracer<'a, '_> {
    /// The number in a register of a step's witness.
    pub(super) fn register(&mut self, step: &Step, words: &[Word], var: Var) -> Operand {
        let mut values = vec![None; words.len()];
        for var in step.head.vars().iter().chain(&step.witness) {
            values[var.index()] = Some(self.model.dictionary().value(words[var.index()]));
        }
        for op in &step.ops {
            if let step::Op::Bind(var, expr) = op {
                values[var.index()] = evaluate(expr, &values).or(values[var.index()].take());
            }
        }
        let operands = vec![None; words.len()];
        self.expression(&mut Assignment { step, words, values, operands }, &Expr::Var(var))
    }

    fn variable(&mut self, assignment: &mut Assignment<'_>, var: Var) -> Option<Operand> {
        let step = assignment.step;
        for atom in &step.atoms {
            if let Some(column) = atom.column(var)
                && let found = self.need(atom.table, &atom.tuple(assignment.words), Some(column))
                && !found.is_fixed()
            {
                return Some(found);
            }
        }
        let definition = Assignment::definition(step, &assignment.values, var)?;
        Some(self.expression(assignment, definition))
    }

    fn expression(&mut self, assignment: &mut Assignment<'_>, expr: &Expr) -> Operand {
        let found = match expr {
            Expr::Constant(_) => None,
            Expr::Var(var) => assignment.operands[var.index()].or_else(|| {
                let found = self.variable(assignment, *var);
                assignment.operands[var.index()] = found.or(Some(assignment.fixed(expr)));
                found
            }),
            Expr::Apply(function, exprs) => {
                let operands: Vec<Operand> =
                    exprs.iter().map(|operand| self.expression(assignment, operand)).collect();
                let numbers: Vec<Operand> = exprs.iter().map(|it| assignment.fixed(it)).collect();
                let has_slope = !operands.iter().all(|operand| operand.is_fixed());
                let found = has_slope.then(|| self.apply(*function, &operands, &numbers)).flatten();
                self.has_lost_slope |= has_slope && found.is_none();
                found
            }
        };
        found.unwrap_or_else(|| assignment.fixed(expr))
    }

    /// `numbers` are the operands' present values. `None` if the function has no slope there.
    fn apply(
        &mut self,
        function: Function,
        all: &[Operand],
        numbers: &[Operand],
    ) -> Option<Operand> {
        let number = |operand: &Operand| match *operand {
            Operand::Fixed(number) if !number.is_nan() => Some(number),
            _ => None,
        };
        let numbers: Vec<f64> = numbers.iter().map(number).collect::<Option<_>>()?;
        let (op, second) = match function {
            Function::Add => (Op::Add, all[1]),
            Function::Subtract => (Op::Subtract, all[1]),
            Function::Multiply => (Op::Multiply, all[1]),
            Function::Divide => (Op::Divide, all[1]),
            Function::Pow => (Op::Pow, all[1]),
            Function::Sqrt => (Op::Pow, Operand::Fixed(0.5)),
            Function::Negate => (Op::Multiply, Operand::Fixed(-1.0)),
            Function::Abs => (Op::Multiply, Operand::Fixed(numbers[0].signum())),
            Function::Exp => (Op::Exp, Operand::FULL),
            Function::Ln => (Op::Ln, Operand::FULL),
            Function::Modulo => {
                let quotient = Operand::Fixed((numbers[0] / numbers[1]).floor());
                (Op::Subtract, self.tape.push(Op::Multiply, quotient, all[1]))
            }
            Function::Min => return self.reduce(Op::Min, all),
            Function::Max => return self.reduce(Op::Max, all),
            _ => return None,
        };
        Some(self.tape.push(op, all[0], second))
    }

    fn reduce(&mut self, op: Op, operands: &[Operand]) -> Option<Operand> {
        operands.iter().copied().reduce(|a, b| self.tape.push(op, a, b))
    }

    /// The number that a fold gives for a key. Any fixed operand stands for its present value.
    pub(super) fn result(&mut self, item: Item<'a>, fold: &Fold) -> Operand {
        let key = &item.tuple[..item.tuple.len() - 1];
        match &fold.function {
            Folding::Complement => Operand::FULL,
            Folding::Degree(measure) => {
                let degree = self.need(fold.source, key, None);
                match measure {
                    Measure::Degree => self.tape.push_unary(Op::Exp, degree),
                    Measure::Cost => self.tape.push(Op::Subtract, Operand::Fixed(0.0), degree),
                }
            }
            Folding::Aggregate(grouping) => self.aggregate(item, grouping).unwrap_or(Operand::FULL),
        }
    }

    fn aggregate(&mut self, item: Item<'a>, grouping: &Grouping) -> Option<Operand> {
        let column = grouping.member[grouping.value?].as_var()?.index();
        let mut members = Vec::new();
        for (source, tuple) in self.members(item, grouping) {
            members.push(self.need(source, tuple, Some(column)));
        }
        members.retain(|member| !matches!(member, Operand::Fixed(text) if text.is_nan()));
        match grouping.function {
            Aggregate::Count => None,
            Aggregate::Min => self.reduce(Op::Min, &members),
            Aggregate::Max => self.reduce(Op::Max, &members),
            Aggregate::Sum => self.reduce(Op::Add, &members),
            Aggregate::Avg => {
                let sum = self.reduce(Op::Add, &members)?;
                Some(self.tape.push(Op::Divide, sum, Operand::Fixed(members.len() as f64)))
            }
            Aggregate::Complement(_) => {
                let best = self.reduce(Op::Max, &members)?;
                Some(self.tape.push(Op::Subtract, Operand::Fixed(1.0), best))
            }
        }
    }

    /// The tuples of an aggregate's source that count for an item's key.
    fn members(&mut self, item: Item<'a>, grouping: &Grouping) -> Vec<(TableId, &'a [Word])> {
        let model = self.model;
        let groups = self.groups.entry(item.table).or_insert_with(|| {
            let mut groups = Groups::default();
            let mut registers = vec![Word(0); grouping.atom.terms.len()];
            for (tuple, _) in model.tuples(grouping.atom.table) {
                if grouping.atom.bind(tuple, &mut registers) {
                    let key = grouping.member[..grouping.key].iter().map(|term| term.read(tuple));
                    groups.entry(key.collect()).or_default().push((grouping.atom.table, tuple));
                }
            }
            groups
        });
        let mut members = groups.get(&item.tuple[..grouping.key]).cloned().unwrap_or_default();
        if let Some(window) = &grouping.window {
            let key: Vec<Option<Value>> =
                model.dictionary().values(item.tuple).into_iter().map(Some).collect();
            let end = |end: &End| Some((evaluate(&end.expr, &key)?, end.is_strict));
            let (low, high) =
                (window.low.as_ref().and_then(end), window.high.as_ref().and_then(end));
            let precedes = |a: &Value, b: &Value, is_strict: bool| a < b || (a == b && !is_strict);
            members.retain(|(_, tuple)| {
                let own = model.dictionary().value(grouping.member[window.column].read(tuple));
                low.iter().all(|(low, is_strict)| precedes(low, &own, *is_strict))
                    && high.iter().all(|(high, is_strict)| precedes(&own, high, *is_strict))
            });
        }
        members
    }
}
