//! Expressions and constraints, evaluated on the registers of a step.

use std::cmp::Ordering;

use crate::value::Value;
use crate::value::constraint::{Constraint, Expr, Members};
use crate::value::dictionary::Dictionary;
use crate::value::function::{Comparison, Function, abridged};
use crate::value::word::Word;

/// A result, or the fault that stands in for it.
pub(crate) type Computed<T> = Result<T, Word>;

#[derive(Clone, Copy)]
pub(crate) struct Assignment<'a> {
    pub(crate) registers: &'a [Word],
    pub(crate) dictionary: &'a Dictionary,
}

impl Assignment<'_> {
    /// The value of an expression if integer arithmetic alone gives it.
    #[inline]
    fn int(self, expr: &Expr) -> Option<i64> {
        match expr {
            Expr::Var(var) => self.registers[var.index()].as_int(),
            Expr::Constant(value) => value.as_int(),
            Expr::Apply(function, operands) => self.int_of(*function, operands),
        }
    }

    fn int_of(self, function: Function, operands: &[Expr]) -> Option<i64> {
        match operands {
            [a, b] if function.is_infix() => function.on_ints(self.int(a)?, self.int(b)?),
            [a] if function == Function::Abs => self.int(a)?.checked_abs(),
            _ => None,
        }
    }

    fn register(self, expr: &Expr) -> Computed<Option<Word>> {
        match expr.as_var().map(|var| self.registers[var.index()]) {
            Some(word) if word.is_fault() => Err(word),
            word => Ok(word),
        }
    }

    #[inline]
    pub(crate) fn value(self, expr: &Expr) -> Computed<Value> {
        self.int(expr).map_or_else(|| self.any_value(expr), |int| Ok(Value::from(int)))
    }

    fn any_value(self, expr: &Expr) -> Computed<Value> {
        match expr {
            Expr::Var(var) => {
                self.register(expr).map(|_| self.dictionary.value(self.registers[var.index()]))
            }
            Expr::Constant(value) => Ok(value.clone()),
            Expr::Apply(function, operands) => {
                let result = match operands.as_slice() {
                    [a] => function.apply(&[self.any_value(a)?]),
                    [a, b] => function.apply(&[self.any_value(a)?, self.any_value(b)?]),
                    _ => function.apply(
                        &operands
                            .iter()
                            .map(|operand| self.any_value(operand))
                            .collect::<Computed<Vec<Value>>>()?,
                    ),
                };
                result.map_err(|message| self.dictionary.fault(message))
            }
        }
    }

    /// The word of an expression's value, or its fault.
    #[inline]
    pub(crate) fn word(self, expr: &Expr) -> Word {
        match expr {
            Expr::Var(var) => self.registers[var.index()],
            _ => {
                self.value(expr).map_or_else(|fault| fault, |value| self.dictionary.invent(&value))
            }
        }
    }

    #[inline]
    fn order(self, left: &Expr, right: &Expr) -> Computed<Ordering> {
        if let Some(a) = self.int(left)
            && let Some(b) = self.int(right)
        {
            return Ok(a.cmp(&b));
        }
        Ok(match (self.register(left)?, self.register(right)?, right) {
            (Some(a), Some(b), _) => self.dictionary.compare(a, b),
            (Some(a), _, Expr::Constant(b)) if let Some(a) = self.dictionary.view(a) => {
                a.cmp(&b.view())
            }
            _ => self.any_value(left)?.cmp(&self.any_value(right)?),
        })
    }

    #[inline]
    pub(crate) fn test(self, constraint: &Constraint) -> Computed<bool> {
        match constraint {
            Constraint::Compare(
                comparison @ (Comparison::Equal | Comparison::Unequal),
                left @ Expr::Var(_),
                right @ Expr::Var(_),
            ) => Ok((self.register(left)? == self.register(right)?)
                == (*comparison == Comparison::Equal)),
            Constraint::Compare(
                Comparison::Unequal,
                left @ Expr::Var(_),
                Expr::Constant(right),
            ) if let Some(right) = right.as_int().and_then(Word::from_int) => {
                Ok(self.register(left)? != Some(right))
            }
            Constraint::Compare(comparison, left, right) => {
                Ok(comparison.accepts(self.order(left, right)?))
            }
            Constraint::In(element, members) => self.contains(members, &self.value(element)?),
            Constraint::NotIn(element, members) => {
                Ok(!self.contains(members, &self.value(element)?)?)
            }
        }
    }

    fn contains(self, members: &Members, element: &Value) -> Computed<bool> {
        Ok(match members {
            Members::Fixed(domain) => domain.contains(element.view()),
            Members::Range(ends) => {
                let (low, high) = self.range(ends)?;
                element.as_int().is_some_and(|int| (low..=high).contains(&int))
            }
            Members::List(members) => self.list(members)?.contains(element),
            Members::Of(list) => {
                let whole = self.value(list)?;
                match whole.as_list().filter(|_| !whole.is_partial()) {
                    Some(mut members) => members.any(|it| it == element),
                    None => self.members_of(list)?.contains(element),
                }
            }
        })
    }

    pub(crate) fn range(self, ends: &[Expr; 2]) -> Computed<(i64, i64)> {
        let (low, high) = (self.value(&ends[0])?, self.value(&ends[1])?);
        low.as_int().zip(high.as_int()).ok_or_else(|| {
            self.dictionary.fault(format!(
                "an end that is not an integer in `{}..{}`",
                abridged(&low),
                abridged(&high)
            ))
        })
    }

    /// The members of a value that must be a list.
    pub(crate) fn members_of(self, list: &Expr) -> Computed<Vec<Value>> {
        let list = self.value(list)?;
        let members = list.as_list().ok_or_else(|| {
            self.dictionary.fault(format!("`in` of {}, which is not a list", abridged(&list)))
        })?;
        Ok(members.map(Value::alone).collect())
    }

    pub(crate) fn list(self, members: &[Expr]) -> Computed<Vec<Value>> {
        members.iter().map(|member| self.value(member)).collect()
    }
}
