//! One written clause or goal to its checked form.
//!
//! Arguments become variables and constants, with an equation for each that was an expression.
//! Aggregates, `degree` and `cost` leave their expressions and become literals of their own.

mod expression;
mod features;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::source::{Source, Span};
use crate::diagnostic::{Diagnostic, Error};
use crate::syntax::one_line;
use crate::syntax::tree::{self, ExprKind, Factor, LiteralKind, Using, is_variable};
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Constraint, Expr, Var};
use crate::value::degree::{Combination, Degree};
use crate::value::function::{Comparison, Function, truth};
use crate::value::schema::Measure;

use super::declare::is_built_in;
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
}

fn sorted(mut vars: Vec<Var>) -> Vec<Var> {
    vars.sort_unstable();
    vars.dedup();
    vars
}
