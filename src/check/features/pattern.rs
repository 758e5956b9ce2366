//! Written values with variables in them, as values with tags.

use crate::check::program::Checked;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::source::{Source, Span};
use crate::syntax::tree::{Expr, ExprKind, is_variable};
use crate::value::Value;
use crate::value::function::Function;

/// A variable of some patterns, or an expression in them that has to be computed.
#[derive(Clone, Copy)]
pub(in crate::check) struct Hole<'a> {
    pub(in crate::check) expr: &'a Expr,
    /// The variable's name, unless it is `_`.
    pub(in crate::check) name: Option<&'a str>,
}

impl Hole<'_> {
    pub(in crate::check) fn is_computed(&self) -> bool {
        !matches!(self.expr.kind, ExprKind::Name(_))
    }
}

/// Patterns that share their variables. The tag of a hole is its index.
pub(in crate::check) struct Patterns<'a> {
    program: &'a Checked,
    source: &'a Source,
    pub(in crate::check) holes: Vec<Hole<'a>>,
    /// The tag of each hole that has been met, as often as it has.
    pub(super) met: Vec<usize>,
}

impl Checked {
    /// The parts of a list, a term or a structure.
    pub(super) fn pattern_parts<'a>(&self, expr: &'a Expr) -> Option<&'a [Expr]> {
        let is_pattern = match &expr.kind {
            ExprKind::Call(call) => self.is_term(call),
            ExprKind::Structure(_) | ExprKind::Tagged(_) => true,
            kind => matches!(kind, ExprKind::Operator(Function::Cons, _)),
        };
        is_pattern.then(|| expr.operands())
    }

    /// Visits the variables of an expression that no function is applied to.
    pub(super) fn pattern_variables<'a>(&self, expr: &'a Expr, visit: &mut impl FnMut(&'a str)) {
        expr.as_variable().into_iter().for_each(&mut *visit);
        let parts = self.pattern_parts(expr).into_iter().flatten();
        parts.for_each(|part| self.pattern_variables(part, visit));
    }
}

impl<'a> Patterns<'a> {
    /// The tag of [`Patterns::tie`], which no hole has. A template has one such place.
    pub(in crate::check) const TIE: usize = u32::MAX as usize;

    pub(in crate::check) fn new(program: &'a Checked, source: &'a Source) -> Patterns<'a> {
        Patterns { program, source, holes: Vec::new(), met: Vec::new() }
    }

    fn hole(&mut self, expr: &'a Expr) -> usize {
        let name = expr.as_variable().filter(|name| *name != "_");
        let known = name.and_then(|_| self.holes.iter().position(|hole| hole.name == name));
        let tag = known.unwrap_or_else(|| {
            self.holes.push(Hole { expr, name });
            self.holes.len() - 1
        });
        self.met.push(tag);
        tag
    }

    fn refusal(&self, span: Span, cause: &str) -> Diagnostic {
        self.source.error(span, format!("this is {cause}"))
    }

    pub(in crate::check) fn pattern(&mut self, expr: &'a Expr) -> Result<Value, Diagnostic> {
        let made = match (&expr.kind, self.program.pattern_parts(expr)) {
            (ExprKind::Constant(value), _) => Ok(value.clone()),
            (ExprKind::Name(name), _) if !is_variable(name) => Ok(name.as_str().into()),
            (ExprKind::Tagged(both), _) => {
                let tag = self.hole(&both[0]);
                self.pattern(&both[1])?.tagged(tag)
            }
            (_, None) => return Ok(Patterns::variable(self.hole(expr))),
            (kind, Some(parts)) => {
                let parts = parts.iter().map(|part| self.pattern(part));
                let mut parts: Vec<Value> = parts.collect::<Result<_, _>>()?;
                match kind {
                    ExprKind::Structure(structure) => {
                        Value::structure(structure.names.iter().cloned().zip(parts).collect())
                    }
                    ExprKind::Call(call) => Value::from(&*call.name.text).applied_to(parts.into()),
                    _ => {
                        parts.pop().unwrap_or_else(Value::empty_list).behind_any(parts.into_iter())
                    }
                }
            }
        };
        made.map_err(|cause| self.refusal(expr.span, cause))
    }

    pub(in crate::check) fn variable(tag: usize) -> Value {
        Value::open().tagged(tag).expect("it is small")
    }

    /// Two patterns in one place.
    pub(in crate::check) fn tie(
        &self,
        [a, b]: [Value; 2],
        span: Span,
    ) -> Result<[Value; 2], Diagnostic> {
        let tied = |pattern: Value| {
            pattern.tagged(Patterns::TIE).map_err(|cause| self.refusal(span, cause))
        };
        Ok([tied(a)?, tied(b)?])
    }

    pub(in crate::check) fn list(
        &self,
        members: Vec<Value>,
        span: Span,
    ) -> Result<Value, Diagnostic> {
        Value::empty_list()
            .behind_any(members.into_iter())
            .map_err(|cause| self.refusal(span, cause))
    }

    /// The pattern in its one form, so that rules which are alike share their steps.
    pub(in crate::check) fn canonical(
        &self,
        pattern: &Value,
        span: Span,
    ) -> Result<Value, Diagnostic> {
        pattern.canonical().map_err(|cause| self.refusal(span, cause))
    }
}
