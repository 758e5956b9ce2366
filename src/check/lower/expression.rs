//! Expressions and domains. What has no variables is computed here, and an aggregate, `degree` or
//! `cost` leaves a variable in its place.

use std::sync::Arc;

use crate::check::lint::habits;
use crate::check::program::{Literal, Lookup, Part, Reading};
use crate::check::safety;
use crate::diagnostic::limits;
use crate::diagnostic::source::Span;
use crate::syntax::tree::{self, ExprKind, is_variable};
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Expr, Members};
use crate::value::function::Function;
use crate::value::schema::{Domain, Measure};
use crate::value::{Value, text};

use super::{Lowered, Lowering, sorted};

impl Lowering<'_> {
    pub(in crate::check) fn constant(&mut self, expr: &tree::Expr) -> Lowered<Value> {
        match self.expr(expr)? {
            Expr::Constant(value) => Ok(value),
            other => Err(match (self.variables.first(), first_fault(&other)) {
                (None, Some(fault)) => self.source.error(expr.span, fault),
                (variable, _) => {
                    let span = variable.map_or(expr.span, |(_, span)| *span);
                    let name = self.source.slice(span);
                    let hint = match name {
                        "_" => "write out every argument".to_owned(),
                        _ => format!(
                            "a name with a capital is a variable; for text, write \"{name}\""
                        ),
                    };
                    let message =
                        format!("`{name}` is not a constant, and this atom must be ground");
                    self.source.error(span, message).with_hint(hint)
                }
            }),
        }
    }

    pub(super) fn expr(&mut self, expr: &tree::Expr) -> Lowered<Expr> {
        match &expr.kind {
            ExprKind::Constant(value) => Ok(Expr::Constant(value.clone())),
            ExprKind::Name(name) if is_variable(name) => {
                Ok(Expr::Var(self.variable(name, expr.span)))
            }
            ExprKind::Name(name) => Ok(Expr::Constant(name.as_str().into())),
            ExprKind::Operator(function, operands) => {
                match self.apply(*function, Vec::new(), operands)? {
                    Expr::Apply(_, operands)
                        if operands.len() > limits::BODY_LENGTH
                            && constants(&operands).is_none() =>
                    {
                        let message = format!(
                            "a list with a variable in it has at most {} members",
                            limits::BODY_LENGTH - 1
                        );
                        Err(self.source.error(expr.span, message))
                    }
                    applied => Ok(applied),
                }
            }
            ExprKind::Call(call) if let Some(measure) = Measure::named(&call.name.text) => {
                self.degree(call, measure)
            }
            ExprKind::Call(call) if self.program.is_term(call) => {
                let name = Expr::Constant(call.name.text.as_str().into());
                self.apply(Function::Term, vec![name], &call.arguments)
            }
            ExprKind::Call(call) if !self.is_description(expr) => self.call(call),
            ExprKind::Call(_) | ExprKind::Structure(_) | ExprKind::Tagged(_) => {
                self.description(expr)
            }
            ExprKind::Aggregate(function, value, body) => {
                self.aggregate(*function, value.as_deref(), body, expr.span)
            }
        }
    }

    pub(super) fn aggregate(
        &mut self,
        function: Aggregate,
        value: Option<&tree::Expr>,
        body: &[tree::Literal],
        span: Span,
    ) -> Lowered<Expr> {
        self.depth += 1;
        if self.depth > limits::AGGREGATE_NESTING {
            let levels = limits::AGGREGATE_NESTING;
            let message = format!("this has more than {levels} levels, which is the limit");
            return Err(self.source.error(span, message));
        }
        let result = self.variable("$", span);
        let outer = (self.scope.clone(), std::mem::take(&mut self.parts), self.current);
        self.open_scope(value.map_or(&[], std::slice::from_ref), body);
        self.literals(body)?;
        let value = match value.map(|value| self.expr(value)).transpose()? {
            Some(Expr::Var(var)) => Some(var),
            computed => computed.map(|computed| self.equate(computed, span)),
        };
        let parts = std::mem::replace(&mut self.parts, outer.1);
        (self.scope, self.current, self.depth) = (outer.0, outer.2, self.depth - 1);
        let inner = parts.iter().flat_map(|part| safety::vars(&part.literal)).chain(value);
        let keys = sorted(inner.filter(|&var| var < result).collect());
        let reading = Reading::Aggregate { result, function, value, parts };
        self.parts.push(Part { literal: Literal::Lookup(Lookup { keys, reading }), span });
        Ok(Expr::Var(result))
    }

    fn degree(&mut self, call: &tree::Atom, measure: Measure) -> Lowered<Expr> {
        let atom = match call.arguments.as_slice() {
            [argument] => argument.clone().into_atom(),
            _ => None,
        };
        let atom = atom.ok_or_else(|| {
            let name = measure.name();
            self.source.error(call.span, format!("`{name}` takes one atom, as in `{name}(q(X))`"))
        })?;
        let result = self.variable("$", call.span);
        let lookup = self.lookup(&atom, |atom| Reading::Degree { result, atom, measure })?;
        self.parts.push(Part { literal: lookup, span: call.span });
        Ok(Expr::Var(result))
    }

    pub(super) fn call(&mut self, call: &tree::Atom) -> Lowered<Expr> {
        let name = &call.name.text;
        let function = Function::named(name).ok_or_else(|| {
            let error = self.source.error(call.name.span, format!("`{name}` is not a function"));
            match name.as_str() {
                "log" | "log2" | "log10" => error.with_hint("the natural logarithm is `ln`"),
                "count" | "sum" | "avg" | "mean" | "average" => {
                    error.with_hint(habits::aggregate_form(name))
                }
                _ => {
                    let declare =
                        format!("for a term, declare `.term {name}/{}.`", call.arguments.len());
                    let terms = self.program.terms.iter().map(|(name, _)| name.as_str());
                    let error = error.suggesting(
                        name,
                        Function::names().map(|name| -> &str { name }).chain(terms),
                    );
                    match error.hint().map(str::to_owned) {
                        // Only a long name is near a function's for no other reason than a slip.
                        Some(_) if name.len() > 5 => error,
                        Some(guess) => error.with_hint(format!("{guess} Or, {declare}")),
                        None => error.with_hint(declare),
                    }
                }
            }
        })?;
        if !function.arity().contains(&call.arguments.len()) {
            let wanted = match function.arity().into_inner() {
                (1, 1) => "1 argument".to_owned(),
                (least, most) if least == most => format!("{least} arguments"),
                (least, most) => format!("{least} to {most} arguments"),
            };
            return Err(self.source.error(call.span, format!("`{name}` takes {wanted}")));
        }
        let applied = self.apply(function, Vec::new(), &call.arguments)?;
        if let Expr::Apply(Function::Matches, operands) = &applied
            && let Expr::Constant(pattern) = &operands[1]
            && let Some(Err(cause)) = pattern.as_text().map(|pattern| text::matches("", pattern))
        {
            return Err(self.source.error(call.arguments[1].span, format!("this is {cause}")));
        }
        Ok(match applied {
            _ if function != Function::Feature => applied,
            _ => self.unless(applied, Value::open(), call.span),
        })
    }

    /// Folds constants, but leaves a failure for run time: the rest of the body may reject it.
    pub(super) fn apply(
        &mut self,
        function: Function,
        mut operands: Vec<Expr>,
        more: &[tree::Expr],
    ) -> Lowered<Expr> {
        for operand in more {
            operands.push(self.expr(operand)?);
        }
        let folded = constants(&operands).and_then(|values| function.apply(&values).ok());
        self.has_patterns |=
            folded.is_none() && matches!(function, Function::Cons | Function::Term);
        Ok(folded.map_or(Expr::Apply(function, operands), Expr::Constant))
    }

    pub(in crate::check) fn members(&mut self, domain: &tree::Domain) -> Lowered<Members> {
        Ok(match domain {
            tree::Domain::Named(name)
                if !self.program.domains.contains_key(&name.text)
                    && let Some(&var) = self.scope.get(&name.text) =>
            {
                Members::Of(Expr::Var(var))
            }
            tree::Domain::List(list) => match self.expr(list)? {
                Expr::Constant(list) if list.as_list().is_some() => {
                    let members = list.as_list().into_iter().flatten();
                    Members::Fixed(Arc::new(Domain::Set(members.map(Value::alone).collect())))
                }
                list => Members::Of(list),
            },
            tree::Domain::Named(name) => {
                Members::Fixed(self.program.domain(self.source, name, &[])?)
            }
            tree::Domain::Range(low, high) => {
                let ends = [self.expr(low)?, self.expr(high)?];
                match constants(&ends).map(|ends| (ends[0].as_int(), ends[1].as_int())) {
                    Some((Some(low), Some(high))) => {
                        Members::Fixed(Arc::new(Domain::Range(low, high)))
                    }
                    Some(_) => {
                        return Err(self.source.error(
                            low.span.to(high.span),
                            "the ends of a range must be integers",
                        ));
                    }
                    None => Members::Range(Box::new(ends)),
                }
            }
            tree::Domain::Set(members) => {
                let members: Vec<Expr> =
                    members.iter().map(|member| self.expr(member)).collect::<Lowered<_>>()?;
                match constants(&members) {
                    Some(values) => {
                        Members::Fixed(Arc::new(Domain::Set(values.into_iter().collect())))
                    }
                    None => Members::List(members),
                }
            }
        })
    }
}

fn constants(exprs: &[Expr]) -> Option<Vec<Value>> {
    exprs
        .iter()
        .map(|expr| if let Expr::Constant(value) = expr { Some(value.clone()) } else { None })
        .collect()
}

/// Why an expression without variables could not be folded.
fn first_fault(expr: &Expr) -> Option<String> {
    let Expr::Apply(function, operands) = expr else { return None };
    match constants(operands) {
        Some(values) => function.apply(&values).err(),
        None => operands.iter().find_map(first_fault),
    }
}
