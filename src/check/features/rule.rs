//! Rewrites a rule that unifies into one that computes.
//!
//! The rule's *state* is one value: the list of what is known so far of the variables that are still
//! needed. Each constituent with open columns is followed by a step from one state to the next, and
//! the last step gives the head's open columns. So `np[agr = A] --> det[agr = A], noun[agr = A]` is
//!
//! ```text
//! np(S2) --> det(F1),  { S1 = $match([[A], [], [agr = A]], [], F1), S1 != clash },
//!            noun(F2), { S2 = $match([[agr = A], [A], [agr = A]], S1, F2), S2 != clash }.
//! ```
//!
//! A variable that is bound in the usual way enters the state by a step of its own. One that a
//! constraint needs is read from the state after the last constituent, and must not be open by then.

use std::borrow::Cow;

use crate::check::categories::Category;
use crate::check::program::Checked;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::source::{Source, Span};
use crate::syntax::tree::{
    self, Atom, Clause, Domain, Expr, ExprKind, Factor, Literal, LiteralKind,
};
use crate::value::Value;
use crate::value::features::CLASH;
use crate::value::function::{Comparison, Function};

use super::openness::{Names, arguments, constituents};
use super::pattern::Patterns;

#[derive(Default)]
struct Step {
    /// How many literals of the body come before it.
    place: usize,
    values: Vec<Expr>,
    /// One for each value, and then any that only tie variables together.
    patterns: Vec<Value>,
    tags: Vec<usize>,
    /// The variables that are read from the state after it.
    read: Vec<usize>,
    span: Span,
}

struct Rewriting<'a> {
    program: &'a Checked,
    patterns: Patterns<'a>,
    /// The literals as written, but with variables in the open columns.
    body: Vec<Literal>,
    steps: Vec<Step>,
}

fn variable(name: String, span: Span) -> Expr {
    Expr { kind: ExprKind::Name(name), span }
}

fn constant(value: Value, span: Span) -> Expr {
    Expr { kind: ExprKind::Constant(value), span }
}

fn compare(left: Expr, comparison: Comparison, right: Expr) -> Literal {
    Literal { span: right.span, kind: LiteralKind::Compare(left, vec![(comparison, right)]) }
}

fn part(function: Function, list: &Expr, at: usize) -> Expr {
    let operands = vec![list.clone(), constant((at as i64).into(), list.span)];
    Expr { kind: ExprKind::Operator(function, operands), span: list.span }
}

impl Checked {
    /// The clause without unification; itself, unless it is a rule that has some.
    pub(in crate::check) fn without_unification<'a>(
        &self,
        source: &Source,
        rule: &'a Clause,
    ) -> Result<Cow<'a, Clause>, Diagnostic> {
        let is_open = |atom: &Atom| self.categories.of(&atom.name.text) != Category::default();
        let has_braces = || rule.body.iter().any(|it| matches!(it.kind, LiteralKind::Compare(..)));
        if !rule.is_rule || !(has_braces() || constituents(rule).chain([&rule.head]).any(is_open)) {
            return Ok(Cow::Borrowed(rule));
        }
        let patterns = Patterns::new(self, source);
        Rewriting { program: self, patterns, body: Vec::new(), steps: Vec::new() }
            .rewrite(rule)
            .map(Cow::Owned)
    }
}

impl<'a> Rewriting<'a> {
    fn rewrite(mut self, rule: &'a Clause) -> Result<Clause, Diagnostic> {
        let ground = self.program.ground(&rule.body);
        for literal in &rule.body {
            self.literal(literal, &ground)?;
        }
        let (mut head, columns, results) = self.split(&rule.head)?;
        let last = Step {
            tags: std::mem::take(&mut self.patterns.met),
            span: head.span,
            ..Step::default()
        };
        for (tag, hole) in self.patterns.holes.iter().enumerate().filter(|it| it.1.is_computed()) {
            self.body.push(compare(self.hole(tag), Comparison::Equal, hole.expr.clone()));
        }
        self.connect(&head, &rule.factor);

        let is_bare = columns.len() == 1 && self.program.categories.has_features(&head.name.text);
        let result =
            if is_bare { results[0].clone() } else { self.patterns.list(results, last.span)? };
        if !columns.is_empty() && self.steps.last().is_some_and(|step| !step.read.is_empty()) {
            self.steps.push(Step { place: self.body.len(), span: last.span, ..Step::default() });
        }
        let result = self.thread(result, &last)?;
        for (nth, at) in columns.into_iter().enumerate() {
            head.arguments[at] =
                if is_bare { result.clone() } else { part(Function::Column, &result, nth) };
        }
        let Clause { label, factor, using, is_rule, span, text, .. } = rule;
        let (label, factor, using, text) =
            (label.clone(), factor.clone(), using.clone(), text.clone());
        Ok(Clause {
            label,
            factor,
            head,
            body: self.body,
            using,
            is_rule: *is_rule,
            span: *span,
            text,
        })
    }

    /// The variable that holds the value of a hole, once it is known.
    fn hole(&self, tag: usize) -> Expr {
        let hole = self.patterns.holes[tag];
        variable(hole.name.map_or_else(|| format!("$v{tag}"), str::to_owned), hole.expr.span)
    }

    /// The atom with a new variable in each open column; those columns; and their patterns.
    fn split(&mut self, atom: &'a Atom) -> Result<(Atom, Vec<usize>, Vec<Value>), Diagnostic> {
        let (category, (written, features)) =
            (self.program.categories.of(&atom.name.text), arguments(atom));
        let (mut arguments, mut columns, mut patterns) = (Vec::new(), Vec::new(), Vec::new());
        let all = written.iter().map(Some).chain(category.has_features.then_some(features));
        for (at, argument) in all.enumerate() {
            arguments.push(match argument {
                Some(closed) if at < written.len() && !category.is_open(at) => closed.clone(),
                open => {
                    columns.push(at);
                    let none = || Ok(Value::no_features());
                    patterns.push(open.map_or_else(none, |it| self.patterns.pattern(it))?);
                    variable(format!("$c{}.{at}", self.body.len()), atom.span)
                }
            });
        }
        arguments.extend_from_slice(&atom.arguments[atom.arguments.len() - 2..]);
        Ok((Atom { name: atom.name.clone(), arguments, span: atom.span }, columns, patterns))
    }

    fn literal(&mut self, literal: &'a Literal, ground: &Names<'_>) -> Result<(), Diagnostic> {
        let (span, mut values) = (literal.span, Vec::new());
        let patterns = if let LiteralKind::Constituent(atom) = &literal.kind {
            let (atom, columns, patterns) = self.split(atom)?;
            values.extend(columns.into_iter().map(|at| atom.arguments[at].clone()));
            self.body.push(Literal { kind: LiteralKind::Constituent(atom), span });
            patterns
        } else if let Some(sides) = self.program.unifies(literal, ground) {
            let [a, b] = sides.map(|side| self.patterns.pattern(side));
            self.patterns.tie([a?, b?], span)?.into()
        } else {
            self.body.push(literal.clone());
            Vec::new()
        };
        if !patterns.is_empty() {
            let (place, tags) = (self.body.len(), std::mem::take(&mut self.patterns.met));
            self.steps.push(Step { place, values, patterns, tags, read: Vec::new(), span });
        }
        Ok(())
    }

    /// Adds the steps for the variables that are both in the state and outside it.
    fn connect(&mut self, head: &Atom, factor: &Factor) {
        let (program, body) = (self.program, self.body.clone());
        let holes: Vec<Expr> = (0..self.patterns.holes.len()).map(|tag| self.hole(tag)).collect();
        let name = |tag: usize| holes[tag].as_variable().unwrap_or_default();
        let mut outside = Names::default();
        if let Factor::Variable(factor, _) = factor {
            outside.insert(&factor.text);
        }
        let mut lists = Vec::new();
        let on_literal = |literal| {
            if let &Literal {
                kind:
                    LiteralKind::In(_, Domain::Named(ref list))
                    | LiteralKind::NotIn(_, Domain::Named(ref list)),
                ..
            } = literal
            {
                lists.push(&*list.text);
            }
        };
        tree::walk(&head.arguments, &body, on_literal, |expr| outside.extend(expr.as_variable()));
        outside.extend(lists);
        let mut waiting: Vec<usize> =
            (0..holes.len()).filter(|&tag| outside.contains(name(tag))).collect();
        if waiting.is_empty() {
            return;
        }
        let entry = |tag: usize, place: usize| Step {
            place,
            values: vec![holes[tag].clone()],
            patterns: vec![Patterns::variable(tag)],
            tags: vec![tag],
            read: Vec::new(),
            span: holes[tag].span,
        };
        // What an atom binds enters at once, so that it can reject constituents.
        let mut atoms = Vec::new();
        for (at, literal) in body.iter().enumerate() {
            if matches!(literal.kind, LiteralKind::Atom(_) | LiteralKind::Constituent(_)) {
                atoms.push(literal.clone());
                let known = program.ground(&atoms);
                let entering = waiting.extract_if(.., |tag| known.contains(name(*tag)));
                self.steps.extend(entering.map(|tag| entry(tag, at + 1)));
            }
        }
        self.steps.sort_by_key(|step| step.place);
        let unified: Names<'_> = waiting.iter().map(|&tag| name(tag)).collect();
        let mut given = Names::default();
        while !waiting.is_empty() {
            let known = program.ground_beside(&body, &given, &unified);
            let entering = waiting.extract_if(.., |tag| known.contains(name(*tag)));
            self.steps.extend(entering.map(|tag| entry(tag, body.len())));
            let is_unified = |tag: &usize| self.steps.iter().any(|step| step.tags.contains(tag));
            let is_named = |tag: &usize| !self.patterns.holes[*tag].is_computed();
            let Some(at) = waiting.iter().position(|tag| is_unified(tag) && is_named(tag)) else {
                break;
            };
            let (tag, last) = (waiting.remove(at), self.steps.len() - 1);
            self.steps[last].read.push(tag);
            given.insert(name(tag));
        }
    }

    /// Puts the steps into the body, and returns what the last one gives.
    fn thread(&mut self, result: Value, last: &Step) -> Result<Expr, Diagnostic> {
        let (steps, patterns) = (std::mem::take(&mut self.steps), &self.patterns);
        if steps.is_empty() {
            return Ok(constant(patterns.canonical(&result, last.span)?, last.span));
        }
        let variables = |tags: &[usize], span| {
            patterns.list(tags.iter().copied().map(Patterns::variable).collect(), span)
        };
        let (mut state, mut held) = (constant(Value::empty_list(), last.span), Vec::new());
        let mut added = Vec::new();
        for (at, step) in steps.iter().enumerate() {
            let (span, before) = (step.span, variables(&held, step.span)?);
            for &tag in &step.tags {
                held.extend((!held.contains(&tag)).then_some(tag));
            }
            let later = || steps[at + 1..].iter().chain([last]);
            held.retain(|tag| {
                step.read.contains(tag)
                    || later().any(|it| it.tags.contains(tag) || it.read.contains(tag))
            });
            let is_last = at + 1 == steps.len() && step.read.is_empty();
            let after = if is_last { result.clone() } else { variables(&held, span)? };
            let template = patterns.list([&[after, before], &step.patterns[..]].concat(), span)?;
            let operands = [constant(patterns.canonical(&template, span)?, span), state];
            let operands = operands.into_iter().chain(step.values.iter().cloned()).collect();
            state = variable(format!("$s{at}"), span);
            let next = Expr { kind: ExprKind::Operator(Function::Match, operands), span };
            let mut literals = vec![
                compare(state.clone(), Comparison::Equal, next),
                compare(state.clone(), Comparison::Unequal, constant(CLASH.into(), span)),
            ];
            for (nth, &tag) in held.iter().enumerate().filter(|(_, tag)| step.read.contains(tag)) {
                literals.push(compare(
                    self.hole(tag),
                    Comparison::Equal,
                    part(Function::Part, &state, nth),
                ));
                literals.push(compare(
                    self.hole(tag),
                    Comparison::Unequal,
                    constant(Value::open(), span),
                ));
            }
            added.push((step.place, literals));
        }
        for (place, literals) in added.into_iter().rev() {
            self.body.splice(place..place, literals);
        }
        Ok(state)
    }
}
