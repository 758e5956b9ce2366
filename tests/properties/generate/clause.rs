//! Random clauses and goals: a body, and the head, factor and combination that go with it.

use crate::seeds::Choose;
use crate::tree::{Atom, Body, Clause, Combination, Expr, Kind, Literal, Tree};

use super::body::Builder;
use super::expression::fits;
use super::{Generator, Theme};

impl Generator {
    pub fn clause(&mut self, tree: &Tree, relation: usize, may_recur: bool) -> Clause {
        self.labels += 1;
        let (label, weight) = (format!("c{}", self.labels), self.weight());
        let level = tree.relations[relation].level.max(1);
        let may_recur = may_recur && !tree.relations[relation].is_folded();
        let mut builder = Builder { may_recur, ..Builder::new(self, tree, level) };
        if builder.percent(97) {
            builder.fill();
        }
        let recursive = builder.atoms().filter(|atom| tree.relations[atom.relation].level == level);
        let recursive: Vec<usize> = recursive.map(|atom| atom.relation).collect();
        let factor = builder.factor();
        let head = builder.head(relation, !recursive.is_empty());
        let body = builder.finish(!recursive.is_empty());
        let has = |name: &str| builder.constructs.contains(name);
        let found = [
            ("recursion", recursive.contains(&relation)),
            ("non-linear recursion", recursive.contains(&relation) && recursive.len() > 1),
            ("atom of the same level", recursive.iter().any(|&other| other != relation)),
            ("recursion at factor 1", recursive.contains(&relation) && weight == 1.0),
            ("aggregate in recursion", !recursive.is_empty() && (has("count") || has("sum"))),
            ("negation in recursion", !recursive.is_empty() && has("negation")),
            (
                "merged by assignment",
                tree.relations[relation].merge.is_some_and(|it| !it.contains(' ')),
            ),
            ("merged by clause", tree.relations[relation].merge.is_some_and(|it| it.contains(' '))),
            ("top", tree.relations[relation].top.is_some()),
            ("threshold", tree.threshold > 0.0),
            ("no arguments", head.arguments.is_empty()),
            ("wide head", head.arguments.len() >= 8),
        ];
        builder.constructs.extend(found.iter().filter(|found| found.1).map(|found| found.0));
        let weight = if factor.is_some() { 1.0 } else { weight };
        Clause {
            number: 0,
            label: Some(label).filter(|_| body.literals.is_empty() || builder.percent(60)),
            written_weight: weight,
            weight,
            factor,
            head,
            body,
            constructs: builder.constructs,
        }
    }

    pub fn goal(&mut self, tree: &Tree) -> Body {
        let top = tree.relations.iter().map(|relation| relation.level).max().unwrap_or(0);
        let mut builder = Builder::new(self, tree, top + 1);
        if builder.percent(40) {
            builder.fill();
            return builder.finish(false);
        }
        let relation = builder.generator.rng.usize(..tree.relations.len());
        let arguments = tree.relations[relation].columns.iter().map(|&kind| {
            match builder.generator.rng.u32(..10) {
                0..4 => Expr::Constant(builder.generator.datum(kind)),
                4 => builder.variable(|_| true).unwrap_or(Expr::Wildcard),
                _ => builder.fresh(kind, false),
            }
        });
        let atom = Atom { relation, arguments: arguments.collect() };
        builder.literals.push(Literal::Atom(atom));
        if builder.percent(25) {
            builder.atom();
        }
        builder.finish(false)
    }
}

impl Builder<'_> {
    fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.literals.iter().filter_map(|literal| match literal {
            Literal::Atom(atom) => Some(atom),
            _ => None,
        })
    }

    fn factor(&mut self) -> Option<usize> {
        if self.generator.theme == Theme::Joins || self.percent(86) {
            return None;
        }
        self.note("variable factor");
        let value = match self.generator.rng.u32(..4) {
            0 => self.degree(),
            1 if self.generator.is_reckless => {
                Expr::call("/", [self.expr(Kind::Int, 0), Expr::int(4)])
            }
            _ => {
                let quarters = Expr::call("mod", [self.expr(Kind::Int, 1), Expr::int(5)]);
                Expr::call("-", [Expr::int(1), Expr::call("/", [quarters, Expr::int(4)])])
            }
        };
        self.define(Kind::Number, value);
        Some(self.next_variable - 1)
    }

    fn head(&mut self, relation: usize, is_recursive: bool) -> Atom {
        let (theme, size) = (self.generator.theme, Expr::int(self.generator.size));
        let mut arguments: Vec<Expr> = Vec::new();
        for &kind in &self.tree.relations[relation].columns {
            let is_unused = |number: usize| {
                !arguments.iter().any(|used| matches!(used, Expr::Var(var) if *var == number))
            };
            let may_repeat = self.percent(10);
            let variable = self.variable(|variable| {
                fits(variable.kind, kind)
                    && !(is_recursive && variable.is_computed)
                    && (may_repeat || is_unused(variable.number))
            });
            let argument = match variable {
                Some(variable) if self.percent(85) => variable,
                _ if theme == Theme::Joins => self.expr(kind, 0),
                _ if !is_recursive => self.expr(kind, 1),
                _ if kind == Kind::Text => Expr::Constant(self.generator.datum(kind)),
                _ => {
                    let whole = Expr::call("floor", [self.expr(Kind::Int, 1)]);
                    Expr::call("mod", [whole, size.clone()])
                }
            };
            if matches!(argument, Expr::Call(..)) {
                self.note("expression in the head");
            }
            arguments.push(argument);
        }
        Atom { relation, arguments }
    }

    fn finish(&mut self, is_recursive: bool) -> Body {
        let mut literals = std::mem::take(&mut self.literals);
        self.generator.rng.shuffle(&mut literals);
        let graded = literals.iter().filter(|literal| literal.is_graded()).count();
        let mut using = (graded > 0 && self.percent(30)).then(|| self.generator.combination());
        if matches!(using.as_ref().unwrap_or(&self.tree.combination), Combination::Mean(_)) {
            if is_recursive || self.generator.is_dyadic && graded > 2 {
                using = Some(self.pick(&[Combination::Min, Combination::Product]));
            } else if graded > 0 && self.generator.rng.percent(50) {
                let mut parts = vec![1.0; graded];
                let total = if self.generator.is_dyadic { 8 } else { 20 };
                (graded..total).for_each(|_| parts[self.generator.rng.usize(..graded)] += 1.0);
                using =
                    Some(Combination::Mean(parts.iter().map(|part| part / total as f64).collect()));
            }
        }
        if graded > 1 {
            self.note(match using.as_ref().unwrap_or(&self.tree.combination) {
                Combination::Min => "min of atoms",
                Combination::Product => "product",
                Combination::Lukasiewicz => "lukasiewicz",
                Combination::Mean(shares) if shares.is_empty() => "mean",
                Combination::Mean(_) => "mean with shares",
            });
        }
        Body { literals, using, variables: self.scope.iter().map(|v| v.number).collect() }
    }
}
