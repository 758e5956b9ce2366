//! Finds the variables that a rule binds in the usual way, and from those the open columns.

use rustc_hash::FxHashSet;

use crate::check::categories::Category;

use crate::check::declare::is_built_in;
use crate::check::program::Checked;
use crate::syntax::WORD;
use crate::syntax::tree::{Atom, Clause, Domain, Expr, ExprKind, Literal, LiteralKind};
use crate::value::function::Comparison;
use crate::value::schema::Measure;

pub(super) type Names<'a> = FxHashSet<&'a str>;

/// The arguments of a rule's head or constituent, and the features that it carries.
pub(super) fn arguments(atom: &Atom) -> (&[Expr], Option<&Expr>) {
    match &atom.arguments[..atom.arguments.len() - 2] {
        [before @ .., last] if last.is_carried() => (before, Some(last)),
        all => (all, None),
    }
}

pub(super) fn constituents(rule: &Clause) -> impl Iterator<Item = &Atom> {
    rule.body.iter().filter_map(|literal| match &literal.kind {
        LiteralKind::Constituent(atom) => Some(atom),
        _ => None,
    })
}

fn is_terminal(atom: &Atom) -> bool {
    atom.name.text == WORD && atom.arguments.len() == 3 && !atom.arguments[0].is_carried()
}

/// Whether a structure is written in it, other than as an argument of a function.
fn has_structure(program: &Checked, expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Structure(_) | ExprKind::Tagged(_))
        || program.pattern_parts(expr).into_iter().flatten().any(|it| has_structure(program, it))
}

impl Checked {
    /// Widens the categories until these rules fit them, and tells whether that changed any.
    pub(in crate::check) fn learn_categories(&mut self, rules: &[&Clause]) -> bool {
        let has_arguments = |it: &Atom| it.arguments.len() > 2 && !is_terminal(it);
        let is_plain = |rule: &Clause| !constituents(rule).chain([&rule.head]).any(has_arguments);
        let rules: Vec<&Clause> = rules.iter().copied().filter(|rule| !is_plain(rule)).collect();
        let mut has_changed = false;
        while rules.iter().fold(false, |has_grown, rule| self.widen(rule) | has_grown) {
            has_changed = true;
        }
        has_changed
    }

    fn widen(&mut self, rule: &Clause) -> bool {
        let mut has_grown = false;
        let is_needed = !arguments(&rule.head).0.is_empty();
        let ground = if is_needed { self.ground(&rule.body) } else { Names::default() };
        let nonterminals = constituents(rule).filter(|atom| !is_terminal(atom));
        for (atom, is_head) in nonterminals.map(|atom| (atom, false)).chain([(&rule.head, true)]) {
            let ((arguments, features), old) =
                (arguments(atom), self.categories.of(&atom.name.text));
            let mut new = Category { has_features: old.has_features || features.is_some(), ..old };
            for (at, argument) in arguments.iter().enumerate().take(64) {
                let mut is_open = has_structure(self, argument);
                if is_head {
                    self.pattern_variables(argument, &mut |name| is_open |= !ground.contains(name));
                }
                new.open |= u64::from(is_open) << at;
            }
            if new != old {
                self.categories.0.insert(atom.name.text.clone(), new);
                has_grown = true;
            }
        }
        has_grown
    }

    /// The variables that these literals bind without unifying.
    pub(super) fn ground<'a>(&self, body: &'a [Literal]) -> Names<'a> {
        self.ground_beside(body, &Names::default(), &Names::default())
    }

    /// The same, once the `given` variables are known, and where the `open` ones are being unified.
    pub(super) fn ground_beside<'a>(
        &self,
        body: &'a [Literal],
        given: &Names<'a>,
        open: &Names<'a>,
    ) -> Names<'a> {
        let (mut known, mut open) = (given.clone(), open.clone());
        let (mut literals, mut pending) = (Vec::new(), vec![body]);
        while let Some(body) = pending.pop() {
            for literal in body {
                match &literal.kind {
                    LiteralKind::Group(inner) => pending.push(inner),
                    LiteralKind::Constituent(atom) => {
                        let category = self.categories.of(&atom.name.text);
                        for (at, argument) in atom.arguments.iter().enumerate() {
                            let is_open = category.is_open(at) || has_structure(self, argument);
                            let names = if is_open { &mut open } else { &mut known };
                            self.pattern_variables(argument, &mut |name| _ = names.insert(name));
                        }
                    }
                    other => literals.push(other),
                }
            }
        }
        loop {
            let before = known.len();
            for literal in &literals {
                let is_known = |expr: &Expr| is_known(expr, &known, &open, false);
                let bound: Vec<&Expr> = match literal {
                    LiteralKind::Atom(atom)
                        if !is_built_in(&atom.name.text)
                            || self.named(&atom.name.text).is_some() =>
                    {
                        atom.arguments.iter().collect()
                    }
                    LiteralKind::Compare(first, links) => {
                        let lefts = std::iter::once(first).chain(links.iter().map(|link| &link.1));
                        let equal =
                            lefts.zip(links).filter(|(_, link)| link.0 == Comparison::Equal);
                        let sides = equal.flat_map(|(a, (_, b))| [(a, b), (b, a)]);
                        let sides =
                            sides.filter(|(_, from)| is_known(from) && !has_structure(self, from));
                        sides.map(|(to, _)| to).collect()
                    }
                    LiteralKind::In(element, Domain::Named(name)) => {
                        let is_listed =
                            self.domains.contains_key(&name.text) || known.contains(&*name.text);
                        is_listed.then_some(element).into_iter().collect()
                    }
                    LiteralKind::In(element, domain)
                        if domain.exprs().into_iter().all(is_known) =>
                    {
                        vec![element]
                    }
                    _ => Vec::new(),
                };
                for expr in bound.into_iter().filter(|expr| !has_structure(self, expr)) {
                    self.pattern_variables(expr, &mut |name| {
                        _ = (name != "_").then(|| known.insert(name))
                    });
                }
            }
            if known.len() == before {
                known.remove("_");
                return known;
            }
        }
    }

    /// The two sides of an equation in a rule's braces that unifies rather than compares.
    pub(super) fn unifies<'a>(
        &self,
        literal: &'a Literal,
        ground: &Names<'_>,
    ) -> Option<[&'a Expr; 2]> {
        let LiteralKind::Compare(left, links) = &literal.kind else { return None };
        let [(Comparison::Equal, right)] = &links[..] else { return None };
        let is_computed = |expr: &Expr| {
            !expr.operands().is_empty() && self.pattern_parts(expr).is_none()
                || matches!(expr.kind, ExprKind::Aggregate(..))
        };
        let is_open = |expr: &Expr| {
            let mut is_open = has_structure(self, expr);
            self.pattern_variables(expr, &mut |name| is_open |= !ground.contains(name));
            is_open
        };
        let sides = [left, right];
        let is_partial =
            sides.iter().any(|side| has_structure(self, side)) || sides.into_iter().all(is_open);
        (is_partial && !sides.into_iter().any(is_computed)).then_some(sides)
    }
}

/// Within a structure, a variable that no constituent mentions may stay open.
fn is_known(expr: &Expr, known: &Names<'_>, open: &Names<'_>, is_within: bool) -> bool {
    let is_within = is_within || matches!(expr.kind, ExprKind::Structure(_) | ExprKind::Tagged(_));
    match expr.as_variable() {
        Some("_") => is_within,
        Some(name) => known.contains(name) || (is_within && !open.contains(name)),
        None if let ExprKind::Call(call) = &expr.kind
            && Measure::named(&call.name.text).is_some() =>
        {
            call.arguments
                .iter()
                .flat_map(Expr::operands)
                .all(|it| it.has_blank() || is_known(it, known, open, is_within))
        }
        None => expr.operands().iter().all(|operand| is_known(operand, known, open, is_within)),
    }
}
