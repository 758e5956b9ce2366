//! Random bodies. Each literal uses only variables that earlier ones bind, and the body is then
//! shuffled.

use std::collections::BTreeSet;

use crate::seeds::Choose;
use crate::tree::{Atom, Expr, Kind, Literal, Members, Tree};

use super::{Generator, LARGE, Theme};

const COMPARISONS: [&str; 9] = ["=", "!=", "!=", "<", "<=", "<=", ">", ">=", ">="];

#[derive(Clone, Copy)]
pub struct Variable {
    pub number: usize,
    pub kind: Kind,
    /// In the head of a recursive clause, it could grow for ever.
    pub is_computed: bool,
}

pub struct Builder<'a> {
    pub generator: &'a mut Generator,
    pub tree: &'a Tree,
    /// Lookups read the levels below this.
    pub level: usize,
    /// Whether atoms may read that level itself.
    pub may_recur: bool,
    pub scope: Vec<Variable>,
    pub next_variable: usize,
    pub literals: Vec<Literal>,
    /// How many braces are open.
    pub depth: usize,
    pub constructs: BTreeSet<&'static str>,
}

impl<'a> Builder<'a> {
    pub fn new(generator: &'a mut Generator, tree: &'a Tree, level: usize) -> Builder<'a> {
        let (may_recur, scope, next_variable, literals, depth, constructs) = Default::default();
        Builder {
            generator,
            tree,
            level,
            may_recur,
            scope,
            next_variable,
            literals,
            depth,
            constructs,
        }
    }

    pub fn percent(&mut self, chance: u32) -> bool {
        self.generator.rng.percent(chance)
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        self.generator.rng.pick(items)
    }

    pub fn note(&mut self, construct: &'static str) {
        self.constructs.insert(construct);
    }

    pub fn fresh(&mut self, kind: Kind, is_computed: bool) -> Expr {
        self.scope.push(Variable { number: self.next_variable, kind, is_computed });
        self.next_variable += 1;
        Expr::Var(self.next_variable - 1)
    }

    pub fn variable(&mut self, accepts: impl Fn(&Variable) -> bool) -> Option<Expr> {
        let fitting: Vec<Variable> = self.scope.iter().copied().filter(accepts).collect();
        self.generator.rng.choice(fitting).map(|variable| Expr::Var(variable.number))
    }

    fn relation(&mut self, levels: std::ops::RangeInclusive<usize>) -> usize {
        let relations = self.tree.relations.iter().enumerate();
        let fitting = relations.filter(|(_, relation)| levels.contains(&relation.level));
        self.pick(&fitting.map(|(at, _)| at).collect::<Vec<usize>>())
    }

    pub fn fill(&mut self) {
        let theme = self.generator.theme;
        let (atoms, others) = match theme {
            _ if self.depth > 0 => (self.pick(&[0, 1, 1, 1, 1, 2, 2]), self.pick(&[0, 0, 1, 1, 2])),
            Theme::Joins => (self.pick(&[1, 2, 2, 2, 3, 3, 4, 5, 7]), 0),
            Theme::Graphs => (self.pick(&[1, 2, 2, 2, 3]), self.pick(&[0, 0, 0, 1])),
            Theme::Puzzles => (self.pick(&[0, 1, 1]), self.pick(&[1, 2, 2, 3])),
            Theme::Everything => {
                (self.pick(&[0, 1, 1, 1, 2, 2, 2, 3, 4]), self.pick(&[0, 1, 1, 2, 2, 3]))
            }
        };
        if theme == Theme::Puzzles && self.depth == 0 || atoms == 0 {
            (0..self.pick(&[1, 2, 2, 3])).for_each(|_| self.enumeration());
        }
        let mut is_atom = [vec![true; atoms], vec![false; others]].concat();
        self.generator.rng.shuffle(&mut is_atom[atoms.min(1)..]);
        is_atom.into_iter().for_each(|is_atom| if is_atom { self.atom() } else { self.other() });
        if atoms >= 4 {
            self.note("long body");
        }
    }

    pub fn atom(&mut self) {
        let recurs = self.may_recur && self.depth == 0 && self.percent(55);
        let relation =
            self.relation(if recurs { self.level..=self.level } else { 0..=self.level - 1 });
        let (theme, first_new) = (self.generator.theme, self.next_variable);
        let mut arguments = Vec::new();
        for (at, &kind) in self.tree.relations[relation].columns.iter().enumerate() {
            let joins = |variable: &Variable| variable.kind == kind || kind == Kind::Mixed;
            let roll = match theme {
                Theme::Graphs
                    if at == 0 && first_new > 0 && !self.scope.is_empty() && self.percent(90) =>
                {
                    arguments.push(Expr::Var(self.scope[self.scope.len() - 1].number));
                    continue;
                }
                Theme::Graphs if self.percent(80) => 99,
                _ if at > 2 && self.percent(70) => 99,
                _ => self.generator.rng.u32(..100),
            };
            let old = match roll {
                _ if kind == Kind::Mixed && !self.generator.is_reckless && self.percent(25) => {
                    Some(self.pattern())
                }
                0..40 => self.variable(|variable| joins(variable) && variable.number < first_new),
                40..46 => self.variable(|variable| joins(variable) && variable.number >= first_new),
                46..53 => Some(Expr::Constant(self.generator.datum(kind))),
                53..63 => Some(Expr::Wildcard),
                63..71 if theme != Theme::Joins && first_new > 0 => Some(self.expr(kind, 1)),
                _ => None,
            };
            match &old {
                Some(Expr::Var(var)) if *var >= first_new => self.note("repeated variable"),
                Some(Expr::Constant(_)) => self.note("constant"),
                Some(Expr::Wildcard) => self.note("wildcard"),
                Some(Expr::Call(..)) => self.note("expression as join key"),
                _ => {}
            }
            arguments.push(old.unwrap_or_else(|| self.fresh(kind, false)));
        }
        self.literals.push(Literal::Atom(Atom { relation, arguments }));
    }

    /// An atom for `not` or `degree`, which binds nothing.
    pub fn lookup(&mut self) -> Atom {
        let relation = self.relation(0..=self.level - 1);
        let columns = &self.tree.relations[relation].columns;
        let arguments = columns.iter().map(|&kind| match self.generator.rng.u32(..10) {
            0..2 => Expr::Wildcard,
            2 => self.expr(kind, 1),
            _ => self.expr(kind, 0),
        });
        Atom { relation, arguments: arguments.collect() }
    }

    fn kind(&mut self) -> Kind {
        match self.generator.theme {
            Theme::Everything => {
                self.pick(&[Kind::Int, Kind::Int, Kind::Number, Kind::Text, Kind::Mixed])
            }
            _ => Kind::Int,
        }
    }

    pub fn other(&mut self) {
        let is_puzzle = self.generator.theme == Theme::Puzzles && self.percent(75);
        let (roll, kind) =
            (self.generator.rng.u32(..if is_puzzle { 26 } else { 100 }), self.kind());
        let (construct, literal) = match roll {
            0..15 => ("linear constraint", self.linear_constraint()),
            15..20 => {
                let distinct = self.scope.iter().rev().take(3).map(|v| Expr::Var(v.number));
                let mut exprs: Vec<Expr> = distinct.collect();
                while exprs.len() < 2 || self.percent(20) {
                    exprs.push(self.expr(kind, 1));
                }
                ("all_different", Literal::AllDifferent(exprs))
            }
            20..23 => ("in as a test", Literal::In(self.expr(kind, 1), self.members(kind))),
            23..26 => ("not in", Literal::NotIn(self.expr(kind, 1), self.members(kind))),
            26..29 if kind == Kind::Mixed || kind == Kind::Text => {
                let list = Members::Of(self.list());
                ("member of a list", Literal::In(self.fresh(Kind::Mixed, true), list))
            }
            26..32 => return self.enumeration(),
            // A failure within the brackets is an error even where the head would be below the threshold.
            32..52 if self.depth < 2 && !self.generator.is_reckless && self.percent(45) => {
                ("negated brackets", Literal::NotAll(self.aggregate("not", kind)))
            }
            52..55 if !self.generator.is_reckless => {
                let comparisons = [self.pick(&COMPARISONS[1..]), self.pick(&COMPARISONS[3..])];
                let sides = [self.expr(kind, 0), self.expr(kind, 1), self.expr(kind, 0)];
                ("chain of comparisons", Literal::Chain(comparisons, sides))
            }
            55..58 => {
                let (comparison, left) = (self.pick(&COMPARISONS[3..]), self.expr(kind, 0));
                ("negated comparison", Literal::NotCompare(comparison, left, self.expr(kind, 1)))
            }
            32..52 => ("negation", Literal::Not(self.lookup())),
            52..66 => {
                let comparison = self.pick(&COMPARISONS);
                ("comparison", Literal::Compare(comparison, self.expr(kind, 0), self.expr(kind, 2)))
            }
            66..70 => ("text test", Literal::Test(self.text_test(), self.percent(50))),
            70..82 => {
                let value = self.expr(kind, 2);
                return drop(self.define(kind, value));
            }
            _ => {
                let (kind, value) = self.reading();
                return drop(self.define(kind, value));
            }
        };
        self.note(construct);
        self.literals.push(literal);
    }

    pub fn define(&mut self, kind: Kind, value: Expr) -> Expr {
        let variable = self.fresh(kind, true);
        self.note("definition");
        let (left, right) =
            if self.percent(75) { (variable.clone(), value) } else { (value, variable.clone()) };
        self.literals.push(Literal::Compare("=", left, right));
        variable
    }

    fn enumeration(&mut self) {
        let is_large = self.generator.is_reckless && self.percent(10);
        let (kind, members) = if is_large {
            let low = self.pick(&LARGE).min(i64::MAX - 3);
            (Kind::Number, Members::Range(Expr::int(low), Expr::int(low + 3)))
        } else {
            let kind = if self.percent(80) { Kind::Int } else { self.kind() };
            (kind, self.members(kind))
        };
        let variable = self.fresh(kind, true);
        self.note("enumeration");
        self.literals.push(Literal::In(variable, members));
    }

    fn members(&mut self, kind: Kind) -> Members {
        let (low, width) = (self.generator.rng.i64(-4..3), self.generator.rng.i64(0..8));
        let start = self.variable(|variable| variable.kind == Kind::Int);
        match (self.generator.rng.u32(..10), start) {
            (roll, _) if roll < 2 || kind != Kind::Int => Members::Set(
                (0..1 + width / 2).map(|_| self.expr(kind, low.max(1) as u32 - 1)).collect(),
            ),
            (2, _) => Members::Named(self.pick(&[0, 1])),
            (3, Some(start)) => Members::Range(start, Expr::int(width)),
            (4, Some(start)) => Members::Range(Expr::int(low), start),
            (5, Some(start)) => {
                let start = self
                    .variable(|variable| variable.kind == Kind::Number)
                    .filter(|_| self.generator.is_reckless)
                    .unwrap_or(start);
                Members::Range(start.clone(), Expr::call("+", [start, Expr::int(width / 2)]))
            }
            _ => Members::Range(Expr::int(low), Expr::int(low + width)),
        }
    }

    fn linear_constraint(&mut self) -> Literal {
        let comparison = if self.percent(30) { "=" } else { self.pick(&COMPARISONS) };
        Literal::Compare(comparison, self.linear(2), self.linear(1))
    }

    fn linear(&mut self, depth: u32) -> Expr {
        let coefficient = match self.generator.is_reckless && self.percent(5) {
            true => Expr::int(self.pick(&LARGE)),
            false => Expr::int(self.generator.rng.i64(-3..5)),
        };
        match self.generator.rng.u32(if depth == 0 { 6..12 } else { 0..10 }) {
            0..2 => Expr::call("+", [self.linear(depth - 1), self.linear(depth - 1)]),
            2 => Expr::call("-", [self.linear(depth - 1), self.linear(depth - 1)]),
            3 => Expr::call("*", [coefficient, self.linear(depth - 1)]),
            4 => Expr::call("*", [self.linear(depth - 1), coefficient]),
            5 => Expr::call("-", [self.linear(depth - 1)]),
            6 => coefficient,
            7 => self.expr(Kind::Number, 0),
            _ => self.expr(Kind::Int, 0),
        }
    }
}
