//! The syntax tree: what was written and where, with no name resolved.

use std::sync::Arc;

use crate::diagnostic::source::Span;
use crate::value::Value;
use crate::value::aggregate::Aggregate;
use crate::value::degree::{Combination, Degree};
use crate::value::function::{Comparison, Function};
use crate::value::merge::Merge;
use crate::value::schema::{Dialect, Measure};

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub(crate) text: String,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    Clause(Arc<Clause>),
    Goal(Goal),
    Input(Input),
    Output(Vec<Name>),
    Domain(Name, Domain),
    Combine(Combination, Span),
    Threshold(Degree, Span),
    /// The start symbol, with any arguments and features that a parse must have.
    Start(Atom),
    Merge(Name, Merge),
    Top(usize, Atom),
    /// The name of a file.
    Include(Name),
    /// Each name with its number of arguments.
    Terms(Vec<(Name, usize)>),
}

/// A fact or a clause. A grammar rule is a clause with its positions filled in.
#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub(crate) label: Option<Name>,
    pub(crate) factor: Factor,
    pub(crate) head: Atom,
    pub(crate) body: Vec<Literal>,
    pub(crate) using: Option<Using>,
    pub(crate) is_rule: bool,
    pub(crate) span: Span,
    /// The clause on one line, less its label and factor.
    pub(crate) text: String,
}

#[derive(Clone, Debug)]
pub(crate) enum Factor {
    Constant(Degree),
    Variable(Name, Measure),
}

#[derive(Clone, Debug)]
pub(crate) struct Using {
    pub(crate) combination: Combination,
    /// The shares of `mean(0.7, 0.3)`; empty for equal shares.
    pub(crate) shares: Vec<f64>,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Goal {
    pub(crate) body: Vec<Literal>,
    pub(crate) using: Option<Using>,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Atom {
    pub(crate) name: Name,
    pub(crate) arguments: Vec<Expr>,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Literal {
    pub(crate) kind: LiteralKind,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum LiteralKind {
    Atom(Atom),
    /// A terminal or nonterminal of a grammar rule.
    Constituent(Atom),
    Not(Atom),
    /// Literals in brackets.
    Group(Vec<Literal>),
    /// The negation of a body. The variables that occur only within it are its own.
    NotAll(Vec<Literal>),
    /// One comparison, or a chain such as `0 <= N < 10`.
    Compare(Expr, Vec<(Comparison, Expr)>),
    In(Expr, Domain),
    NotIn(Expr, Domain),
}

#[derive(Clone, Debug)]
pub(crate) enum Domain {
    /// A declared domain, or else a variable that holds a list.
    Named(Name),
    Range(Expr, Expr),
    Set(Vec<Expr>),
    List(Expr),
}

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub(crate) kind: ExprKind,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum ExprKind {
    Constant(Value),
    /// A variable if it starts with a capital or `_`, and else a text.
    Name(String),
    Operator(Function, Vec<Expr>),
    Call(Atom),
    Aggregate(Aggregate, Option<Box<Expr>>, Vec<Literal>),
    Structure(Box<Structure>),
    /// A variable, and a value in the place that it names.
    Tagged(Box<[Expr; 2]>),
}

/// A feature structure.
#[derive(Clone, Debug, Default)]
pub(crate) struct Structure {
    pub(crate) names: Vec<Value>,
    pub(crate) values: Vec<Expr>,
    /// Whether a nonterminal carries it, as its last argument before the positions.
    pub(crate) is_carried: bool,
}

impl Expr {
    /// The direct subexpressions, outside the braces of any aggregate.
    pub(crate) fn operands(&self) -> &[Expr] {
        match &self.kind {
            ExprKind::Operator(_, operands) => operands,
            ExprKind::Call(atom) => &atom.arguments,
            ExprKind::Structure(structure) => &structure.values,
            ExprKind::Tagged(both) => &both[..],
            _ => &[],
        }
    }

    pub(crate) fn as_variable(&self) -> Option<&str> {
        if let ExprKind::Name(name) = &self.kind
            && is_variable(name)
        {
            Some(name)
        } else {
            None
        }
    }

    pub(crate) fn is_carried(&self) -> bool {
        matches!(&self.kind, ExprKind::Structure(structure) if structure.is_carried)
    }

    /// Whether a `_` stands in it, outside the braces of any aggregate.
    pub(crate) fn has_blank(&self) -> bool {
        matches!(&self.kind, ExprKind::Name(name) if name == "_")
            || self.operands().iter().any(Expr::has_blank)
    }

    /// The expression read as an atom, if it has the form of one.
    pub(crate) fn into_atom(self) -> Option<Atom> {
        let span = self.span;
        match self.kind {
            ExprKind::Call(atom) => Some(atom),
            ExprKind::Name(text) => {
                Some(Atom { name: Name { text, span }, arguments: Vec::new(), span })
            }
            _ => None,
        }
    }
}

/// Whether a name in an expression is a variable. `$` starts the ones that grammar rules get.
pub(crate) fn is_variable(name: &str) -> bool {
    name.starts_with(|c: char| c.is_uppercase() || c == '_' || c == '$')
}

#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub(crate) name: Name,
    /// Each column's name, and the name of its type.
    pub(crate) columns: Vec<(Name, Option<Name>)>,
    pub(crate) file: InputFile,
    pub(crate) dialect: Dialect,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum InputFile {
    /// The file named after the relation.
    Default,
    Named(String),
    None,
}

impl Domain {
    pub(crate) fn exprs(&self) -> Vec<&Expr> {
        match self {
            Domain::Named(_) => Vec::new(),
            Domain::Range(low, high) => vec![low, high],
            Domain::List(list) => vec![list],
            Domain::Set(members) => members.iter().collect(),
        }
    }
}

impl Literal {
    /// The expressions that the literal holds outside any braces and any negated brackets.
    pub(crate) fn exprs(&self) -> Vec<&Expr> {
        match &self.kind {
            LiteralKind::Atom(atom) | LiteralKind::Constituent(atom) | LiteralKind::Not(atom) => {
                atom.arguments.iter().collect()
            }
            LiteralKind::Group(body) => body.iter().flat_map(Literal::exprs).collect(),
            LiteralKind::NotAll(_) => Vec::new(),
            LiteralKind::Compare(first, links) => {
                std::iter::once(first).chain(links.iter().map(|(_, expr)| expr)).collect()
            }
            LiteralKind::In(element, domain) | LiteralKind::NotIn(element, domain) => {
                [vec![element], domain.exprs()].concat()
            }
        }
    }
}

/// Visits every literal and every expression of a head and a body, at any depth.
pub(crate) fn walk<'a>(
    head: &'a [Expr],
    body: &'a [Literal],
    mut on_literal: impl FnMut(&'a Literal),
    mut on_expr: impl FnMut(&'a Expr),
) {
    let mut exprs: Vec<&Expr> = head.iter().collect();
    let mut literals: Vec<&Literal> = body.iter().rev().collect();
    while !(literals.is_empty() && exprs.is_empty()) {
        while let Some(literal) = literals.pop() {
            on_literal(literal);
            match &literal.kind {
                LiteralKind::Group(body) | LiteralKind::NotAll(body) => {
                    literals.extend(body.iter().rev())
                }
                _ => exprs.extend(literal.exprs()),
            }
        }
        while let Some(expr) = exprs.pop() {
            on_expr(expr);
            exprs.extend(expr.operands());
            if let ExprKind::Aggregate(_, value, body) = &expr.kind {
                exprs.extend(value.as_deref());
                literals.extend(body);
            }
        }
    }
}
