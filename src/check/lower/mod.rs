//! One written clause or goal to its checked form.
//!
//! Arguments become variables and constants, with an equation for each that was an expression.
//! Aggregates, `degree` and `cost` leave their expressions and become literals of their own.

mod features;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::limits;
use crate::diagnostic::source::{Source, Span};
use crate::diagnostic::{Diagnostic, Error};
use crate::syntax::one_line;
use crate::syntax::tree::{self, ExprKind, Factor, LiteralKind, Using, is_variable};
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Constraint, Expr, Members, Var};
use crate::value::degree::{Combination, Degree};
use crate::value::function::{Comparison, Function, truth};
use crate::value::schema::{Domain, Measure};
use crate::value::{Value, text};

use super::declare::is_built_in;
use super::lint::habits;
use super::program::{Atom, Body, Checked, Clause, Goal, Literal, Lookup, Part, Reading};
use super::{patterns, safety};

type Lowered<T> = Result<T, Diagnostic>;

pub(super) struct Lowering<'a> {
    program: &'a Checked,
    source: &'a Arc<Source>,
    /// Each variable's name and first occurrence.
    variables: Vec<(String, Span)>,
    /// The variables that are visible at this depth of braces.
    scope: FxHashMap<String, Var>,
    parts: Vec<Part>,
    /// The written literal that is being lowered.
    current: Span,
    /// How many braces and negated brackets enclose it.
    depth: usize,
    using: Option<Combination>,
    /// Whether a list or a term with a variable in it has been met.
    has_patterns: bool,
    /// The variables that some structure leaves open.
    open: FxHashSet<String>,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(program: &'a Checked, source: &'a Arc<Source>) -> Lowering<'a> {
        let (variables, scope, parts, current, depth, using, has_patterns, open) =
            Default::default();
        Lowering {
            program,
            source,
            variables,
            scope,
            parts,
            current,
            depth,
            using,
            has_patterns,
            open,
        }
    }

    pub(super) fn clause(mut self, clause: &tree::Clause) -> Result<Clause, Error> {
        let (weight, factor, measure) = match &clause.factor {
            Factor::Constant(weight) => (*weight, None, Measure::Degree),
            Factor::Variable(name, measure) => {
                (Degree::ONE, Some(self.variable(&name.text, name.span)), *measure)
            }
        };
        self.using = clause.using.as_ref().map(|using| using.combination);
        self.open_scope(&clause.head.arguments, &clause.body);
        self.literals(&clause.body)?;
        self.current = clause.head.span;
        let head = self.atom(&clause.head)?;
        let needed: Vec<Var> = head.vars().chain(factor).collect();
        Ok(Clause {
            number: None,
            owner: None,
            label: clause.label.as_ref().map(|label| label.text.as_str().into()),
            weight,
            factor,
            measure,
            head,
            body: self.finish(&needed, clause.using.as_ref())?,
            is_crisp: false,
            is_rule: clause.is_rule,
            rule: None,
            text: clause.text.clone(),
            span: clause.span,
        })
    }

    pub(super) fn goal(mut self, goal: &tree::Goal) -> Result<Goal, Error> {
        self.using = goal.using.as_ref().map(|using| using.combination);
        self.open_scope(&[], &goal.body);
        let is_shown = |&at: &usize| !self.variables[at].0.starts_with('_');
        let answer: Vec<Var> = (0..self.variables.len()).filter(is_shown).map(Var::at).collect();
        self.literals(&goal.body)?;
        let text = one_line(self.source.slice(goal.span));
        Ok(Goal {
            body: self.finish(&answer, goal.using.as_ref())?,
            answer,
            per: Vec::new(),
            text,
            span: goal.span,
        })
    }

    fn finish(mut self, needed: &[Var], using: Option<&Using>) -> Result<Body, Error> {
        if self.has_patterns {
            patterns::resolve(&mut self.parts, vec![false; self.variables.len()]);
        }
        self.refuse_reading()?;
        safety::check(self.source, &self.variables, &self.parts, needed)?;
        let variables = self.variables.into_iter().map(|(name, _)| name).collect();
        let body = Body {
            parts: self.parts,
            variables,
            using: using.cloned(),
            source: self.source.clone(),
        };
        safety::check_shares(self.program, &body)?;
        Ok(body)
    }

    /// Names the variables that occur outside any further braces, so that those inside see them.
    fn open_scope(&mut self, exprs: &[tree::Expr], body: &[tree::Literal]) {
        let mut pending: Vec<&tree::Expr> =
            exprs.iter().chain(body.iter().flat_map(tree::Literal::exprs)).collect();
        pending.reverse();
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                ExprKind::Name(name) if is_variable(name) && name != "_" => {
                    self.variable(name, expr.span);
                }
                ExprKind::Call(call) if Measure::named(&call.name.text).is_some() => {
                    pending.extend(call.arguments.iter().flat_map(tree::Expr::operands).rev());
                }
                _ if self.is_description(expr) => {}
                _ => pending.extend(expr.operands().iter().rev()),
            }
        }
    }

    fn variable(&mut self, name: &str, span: Span) -> Var {
        if let Some(&var) = self.scope.get(name) {
            return var;
        }
        let var = Var::at(self.variables.len());
        self.variables.push((name.to_owned(), span));
        if !["_", "$"].contains(&name) {
            self.scope.insert(name.to_owned(), var);
        }
        var
    }

    fn push(&mut self, literal: Literal) {
        self.parts.push(Part { literal, span: self.current });
    }

    fn literals(&mut self, body: &[tree::Literal]) -> Lowered<()> {
        for literal in body {
            self.current = literal.span;
            let lowered = match &literal.kind {
                LiteralKind::Atom(atom) | LiteralKind::Not(atom)
                    if is_built_in(&atom.name.text)
                        && self.program.named(&atom.name.text).is_none() =>
                {
                    self.built_in(atom, matches!(literal.kind, LiteralKind::Atom(_)))?;
                    continue;
                }
                LiteralKind::Atom(atom) => Literal::Atom(self.atom(atom)?),
                LiteralKind::Constituent(atom) => {
                    Literal::Atom(Atom { is_constituent: true, ..self.atom(atom)? })
                }
                // A `_` within a list or a term stands for any value there too.
                LiteralKind::Not(atom) if atom.arguments.iter().any(|it| self.is_open(it)) => {
                    self.deny(LiteralKind::Atom(atom.clone()))?;
                    continue;
                }
                LiteralKind::Compare(left, links)
                    if let [(Comparison::Unequal, right)] = &links[..]
                        && (self.is_open(left) || self.is_open(right)) =>
                {
                    self.deny(LiteralKind::Compare(
                        left.clone(),
                        vec![(Comparison::Equal, right.clone())],
                    ))?;
                    continue;
                }
                LiteralKind::NotIn(element, domain) if self.is_open(element) => {
                    self.deny(LiteralKind::In(element.clone(), domain.clone()))?;
                    continue;
                }
                LiteralKind::Not(atom) => self.lookup(atom, Reading::Not)?,
                LiteralKind::Group(body) => {
                    self.literals(body)?;
                    continue;
                }
                LiteralKind::NotAll(body) => {
                    self.aggregate(Aggregate::Complement(self.using), None, body, literal.span)?;
                    continue;
                }
                LiteralKind::Compare(first, links) => {
                    let mut left = self.expr(first)?;
                    for (comparison, right) in links {
                        let right = self.expr(right)?;
                        let left = std::mem::replace(&mut left, right.clone());
                        self.push(Literal::Constraint(Constraint::Compare(
                            *comparison,
                            left,
                            right,
                        )));
                    }
                    continue;
                }
                LiteralKind::In(element, domain) => {
                    let element = if self.is_compound(element) {
                        self.term(element)
                    } else {
                        self.expr(element)
                    };
                    Literal::Constraint(Constraint::In(element?, self.members(domain)?))
                }
                LiteralKind::NotIn(element, domain) => Literal::Constraint(Constraint::NotIn(
                    self.expr(element)?,
                    self.members(domain)?,
                )),
            };
            self.push(lowered);
        }
        Ok(())
    }

    fn is_compound(&self, expr: &tree::Expr) -> bool {
        match &expr.kind {
            ExprKind::Call(call) => self.program.is_term(call),
            kind => matches!(kind, ExprKind::Operator(Function::Cons, _)),
        }
    }

    fn is_open(&self, expr: &tree::Expr) -> bool {
        self.is_compound(expr) && expr.has_blank()
    }

    /// Lowers `not (...)` of one literal.
    fn deny(&mut self, kind: LiteralKind) -> Lowered<()> {
        let body = [tree::Literal { kind, span: self.current }];
        self.aggregate(Aggregate::Complement(self.using), None, &body, self.current).map(drop)
    }

    fn built_in(&mut self, call: &tree::Atom, holds: bool) -> Lowered<()> {
        if call.name.text != "all_different" {
            let test = Constraint::Compare(
                Comparison::Equal,
                self.call(call)?,
                Expr::Constant(truth(holds)),
            );
            self.push(Literal::Constraint(test));
        } else if holds {
            let terms: Vec<Expr> = call
                .arguments
                .iter()
                .map(|argument| self.term(argument))
                .collect::<Lowered<_>>()?;
            for (at, a) in terms.iter().enumerate() {
                for b in &terms[at + 1..] {
                    self.push(Literal::Constraint(Constraint::Compare(
                        Comparison::Unequal,
                        a.clone(),
                        b.clone(),
                    )));
                }
            }
        } else {
            return Err(self.source.error(call.span, "`all_different` cannot be negated"));
        }
        Ok(())
    }

    fn atom(&mut self, atom: &tree::Atom) -> Lowered<Atom> {
        let relation = self.program.resolve(self.source, &atom.name, atom.arguments.len())?;
        Ok(Atom::new(
            relation,
            atom.arguments.iter().map(|argument| self.term(argument)).collect::<Lowered<_>>()?,
        ))
    }

    fn lookup(
        &mut self,
        atom: &tree::Atom,
        reading: impl FnOnce(Atom) -> Reading,
    ) -> Lowered<Literal> {
        let atom = self.atom(atom)?;
        let keys = sorted(atom.vars().filter(|var| self.variables[var.index()].0 != "_").collect());
        Ok(Literal::Lookup(Lookup { keys, reading: reading(atom) }))
    }

    /// A variable or a constant that stands for the expression. It is never the result of a
    /// lookup, which nothing but the lookup may bind.
    fn term(&mut self, expr: &tree::Expr) -> Lowered<Expr> {
        Ok(match (self.expr(expr)?, &expr.kind) {
            (simple @ Expr::Constant(_), _) | (simple, ExprKind::Name(_)) => simple,
            (computed, _) => Expr::Var(self.equate(computed, expr.span)),
        })
    }

    fn equate(&mut self, expr: Expr, span: Span) -> Var {
        let var = self.variable("$", span);
        self.push(Literal::Constraint(Constraint::equal(var, expr)));
        var
    }

    pub(super) fn constant(&mut self, expr: &tree::Expr) -> Lowered<Value> {
        match self.expr(expr)? {
            Expr::Constant(value) => Ok(value),
            other => {
                Err(match (self.variables.first(), first_fault(&other)) {
                    (None, Some(fault)) => self.source.error(expr.span, fault),
                    (variable, _) => {
                        let span = variable.map_or(expr.span, |(_, span)| *span);
                        let name = self.source.slice(span);
                        self.source
                        .error(
                            span,
                            format!("`{name}` is not a constant, and this atom must be ground"),
                        )
                        .with_hint(match name {
"_" => "write out every argument".to_owned(),
_ => format!("a name with a capital is a variable; for text, write \"{name}\""),
})
                    }
                })
            }
        }
    }

    fn expr(&mut self, expr: &tree::Expr) -> Lowered<Expr> {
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

    fn aggregate(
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

    fn call(&mut self, call: &tree::Atom) -> Lowered<Expr> {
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
    fn apply(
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

    pub(super) fn members(&mut self, domain: &tree::Domain) -> Lowered<Members> {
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

fn sorted(mut vars: Vec<Var>) -> Vec<Var> {
    vars.sort_unstable();
    vars.dedup();
    vars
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
