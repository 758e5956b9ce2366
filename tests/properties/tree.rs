//! Programs as the generators build them and the reference reads them.

use std::collections::{BTreeMap, BTreeSet};

use crate::datum::Datum;

/// A relation's number and a tuple.
pub type Ground = (usize, Vec<Datum>);
pub type Degrees = BTreeMap<Ground, f64>;

#[derive(Clone)]
pub enum Expr {
    Var(usize),
    Wildcard,
    Constant(Datum),
    Call(&'static str, Vec<Expr>),
    Degree(Atom),
    Aggregate(Box<Aggregate>),
}

#[derive(Clone)]
pub struct Aggregate {
    pub function: &'static str,
    /// Ignored by `count`.
    pub value: Expr,
    pub body: Vec<Literal>,
    /// Variables with lower numbers belong to the enclosing body.
    pub first_local: usize,
}

#[derive(Clone)]
pub struct Atom {
    pub relation: usize,
    pub arguments: Vec<Expr>,
}

#[derive(Clone)]
pub enum Members {
    Range(Expr, Expr),
    Set(Vec<Expr>),
    /// One of [`DOMAINS`].
    Named(usize),
    /// The members of a list.
    Of(Expr),
}

/// The inclusive ranges that every program declares.
pub const DOMAINS: [(&str, i64, i64); 2] = [("bit", 0, 1), ("near", -1, 3)];

#[derive(Clone)]
pub enum Literal {
    Atom(Atom),
    Not(Atom),
    Compare(&'static str, Expr, Expr),
    /// `a < b <= c`.
    Chain([&'static str; 2], [Expr; 3]),
    NotCompare(&'static str, Expr, Expr),
    /// `not (...)`, around the body of an aggregate with the function `not`.
    NotAll(Expr),
    In(Expr, Members),
    NotIn(Expr, Members),
    AllDifferent(Vec<Expr>),
    /// A call such as `contains(T, a)`, and whether it must hold or fail.
    Test(Expr, bool),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Combination {
    Min,
    Product,
    Lukasiewicz,
    /// No shares are equal shares.
    Mean(Vec<f64>),
}

#[derive(Clone)]
pub struct Body {
    pub literals: Vec<Literal>,
    pub using: Option<Combination>,
    /// The variables outside any braces.
    pub variables: Vec<usize>,
}

#[derive(Clone)]
pub struct Clause {
    /// Its number in the live model.
    pub number: usize,
    pub label: Option<String>,
    pub written_weight: f64,
    pub weight: f64,
    pub factor: Option<usize>,
    pub head: Atom,
    pub body: Body,
    /// What the generator put into it.
    pub constructs: BTreeSet<&'static str>,
}

/// What a column or an expression holds, unless the generator is reckless.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Int,
    Number,
    Text,
    Mixed,
}

#[derive(Clone)]
pub struct Relation {
    pub columns: Vec<Kind>,
    /// Level 0 has no clauses. Atoms read no higher level, and lookups only lower ones.
    pub level: usize,
    pub is_input: bool,
    /// What follows its name in `.merge`.
    pub merge: Option<&'static str>,
    /// The count of `.top`, and whether each column is part of the group's key.
    pub top: Option<(usize, Vec<bool>)>,
}

impl Relation {
    /// Its clauses then read only lower levels.
    pub fn is_folded(&self) -> bool {
        self.merge.is_some() || self.top.is_some()
    }
}

#[derive(Clone)]
pub struct Tree {
    pub relations: Vec<Relation>,
    pub facts: Degrees,
    pub clauses: Vec<Clause>,
    pub combination: Combination,
    pub threshold: f64,
    pub outputs: Option<Vec<usize>>,
}

impl Tree {
    pub fn outputs(&self) -> BTreeSet<usize> {
        match &self.outputs {
            Some(outputs) => outputs.iter().copied().collect(),
            None => {
                let ranked =
                    (0..self.relations.len()).filter(|&at| self.relations[at].top.is_some());
                self.clauses.iter().map(|clause| clause.head.relation).chain(ranked).collect()
            }
        }
    }

    pub fn combination_of<'a>(&'a self, body: &'a Body) -> &'a Combination {
        body.using.as_ref().unwrap_or(&self.combination)
    }

    /// Forgets what updates did to the clauses' numbers and weights, as reading the text does.
    pub fn reread(&mut self) {
        for (clause, number) in self.clauses.iter_mut().zip(1..) {
            (clause.number, clause.weight) = (number, clause.written_weight);
        }
    }
}

impl Clause {
    pub fn handle(&self) -> String {
        self.label.clone().unwrap_or_else(|| self.number.to_string())
    }
}

impl Literal {
    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Literal::Atom(atom) | Literal::Not(atom) => atom.arguments.iter().collect(),
            Literal::Compare(_, left, right) | Literal::NotCompare(_, left, right) => {
                vec![left, right]
            }
            Literal::Chain(_, sides) => sides.iter().collect(),
            Literal::NotAll(brackets) => vec![brackets],
            Literal::In(element, members) | Literal::NotIn(element, members) => {
                [vec![element], members.exprs()].concat()
            }
            Literal::AllDifferent(exprs) => exprs.iter().collect(),
            Literal::Test(call, _) => vec![call],
        }
    }

    pub fn is_graded(&self) -> bool {
        match self {
            Literal::NotAll(Expr::Aggregate(brackets)) => {
                brackets.body.iter().any(Literal::is_graded)
            }
            _ => matches!(self, Literal::Atom(_) | Literal::Not(_)),
        }
    }
}

impl Members {
    pub fn exprs(&self) -> Vec<&Expr> {
        match self {
            Members::Range(low, high) => vec![low, high],
            Members::Set(members) => members.iter().collect(),
            Members::Named(_) => Vec::new(),
            Members::Of(list) => vec![list],
        }
    }
}

impl Expr {
    pub fn int(int: i64) -> Expr {
        Expr::Constant(Datum::Int(int))
    }

    pub fn call<const N: usize>(function: &'static str, arguments: [Expr; N]) -> Expr {
        Expr::Call(function, arguments.into())
    }

    /// Whether `test` holds of every variable that gets its value from outside the expression.
    pub fn all_variables(&self, test: &dyn Fn(usize) -> bool) -> bool {
        match self {
            Expr::Var(var) => test(*var),
            Expr::Wildcard | Expr::Constant(_) => true,
            Expr::Call(_, arguments) | Expr::Degree(Atom { arguments, .. }) => {
                arguments.iter().all(|argument| argument.all_variables(test))
            }
            Expr::Aggregate(aggregate) => aggregate
                .exprs()
                .all(|expr| expr.all_variables(&|var| var >= aggregate.first_local || test(var))),
        }
    }

    /// The aggregates and `degree`s outside any braces.
    pub fn lookups(&self) -> Vec<&Expr> {
        match self {
            Expr::Call(_, arguments) => arguments.iter().flat_map(Expr::lookups).collect(),
            Expr::Degree(atom) => {
                atom.arguments.iter().flat_map(Expr::lookups).chain([self]).collect()
            }
            Expr::Aggregate(_) => vec![self],
            _ => Vec::new(),
        }
    }
}

impl Aggregate {
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.body.iter().flat_map(Literal::exprs).chain([&self.value])
    }
}
