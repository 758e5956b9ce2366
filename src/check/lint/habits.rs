//! Warns of habits from other languages that are legal here, and mean something else: SQL's
//! `min(V)`, a date without quotes, and ProbLog's `query` and `evidence`.

use crate::check::program::Checked;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;
use crate::diagnostic::source::Source;
use crate::syntax::one_line;
use crate::syntax::tree::{self, Atom, Expr, ExprKind, Literal, LiteralKind, Statement};

/// The warnings about the expressions of one head and body.
pub(crate) fn in_clause(source: &Source, head: &[Expr], body: &[Literal]) -> Vec<Diagnostic> {
    let (mut warnings, mut arguments) = (Vec::new(), Vec::new());
    let on_literal = |literal| {
        if let &Literal { kind: LiteralKind::Atom(ref atom) | LiteralKind::Not(ref atom), .. } =
            literal
        {
            arguments.extend(&atom.arguments);
        }
    };
    tree::walk(head, body, on_literal, |expr| {
        warnings.extend(lone_extreme(source, expr).or_else(|| date(source, expr, is_full_date)));
    });
    let arguments = head.iter().chain(arguments);
    warnings.extend(arguments.filter_map(|argument| date(source, argument, is_short_date)));
    warnings.truncate(limits::ERRORS);
    warnings
}

pub(in crate::check) fn aggregate_form(name: &str) -> String {
    let form = match name {
        "count" => "count { d(K, _) }".to_owned(),
        "mean" | "average" => "avg { V : d(K, V) }".to_owned(),
        name => format!("{name} {{ V : d(K, V) }}"),
    };
    format!("an aggregate has its own body, as in `r(K, M) :- d(K, _), M = {form}.`")
}

fn lone_extreme(source: &Source, expr: &Expr) -> Option<Diagnostic> {
    let ExprKind::Call(Atom { name, arguments, .. }) = &expr.kind else { return None };
    (["min", "max"].contains(&name.text.as_str()) && arguments.len() == 1).then(|| {
        let message = format!("`{}` of one value is that value, so every row is kept", name.text);
        source.warning(expr.span, message).with_hint(aggregate_form(&name.text))
    })
}

fn date(source: &Source, expr: &Expr, is_date: fn(&[&str]) -> bool) -> Option<Diagnostic> {
    let ExprKind::Operator(..) = expr.kind else { return None };
    let text = Some(source.slice(expr.span)).filter(|text| text.len() <= "0000-00-00".len())?;
    let (_, what) = [('-', "subtraction"), ('/', "division")].into_iter().find(|(mark, _)| {
        let fields: Vec<&str> = text.split(*mark).collect();
        fields.iter().all(|field| field.bytes().all(|byte| byte.is_ascii_digit()))
            && is_date(&fields)
    })?;
    let warning = source.warning(expr.span, format!("this looks like a date, but is a {what}"));
    Some(warning.with_hint(format!("a date needs quotes: \"{text}\"")))
}

fn is_within(field: &str, range: std::ops::RangeInclusive<u32>) -> bool {
    field.parse().is_ok_and(|number| range.contains(&number))
}

fn is_day_and_month(a: &str, b: &str) -> bool {
    [(a, b), (b, a)].iter().any(|(day, month)| is_within(day, 1..=31) && is_within(month, 1..=12))
}

fn is_full_date(fields: &[&str]) -> bool {
    let &[a, b, c] = fields else { return false };
    let is_year = |field| is_within(field, 1001..=2999);
    (is_year(a) && is_day_and_month(b, c)) || (is_day_and_month(a, b) && is_year(c))
}

/// `12/25/24` or `2024-12`. Only as a whole argument is that likelier a date than a sum.
fn is_short_date(fields: &[&str]) -> bool {
    match *fields {
        [a, b, year] => year.len() == 2 && is_day_and_month(a, b),
        [a, b] => [(a, b), (b, a)].iter().any(|&(year, month)| {
            is_within(year, 1901..=2099) && year != "2000" && is_within(month, 1..=12)
        }),
        _ => false,
    }
}

/// What Gradus has for ProbLog's `query(p)` or `evidence(p, true)`, if the atom has that form.
pub(in crate::check) fn problog_form(source: &Source, atom: &Atom) -> Option<String> {
    let written = |expr: &Expr| one_line(source.slice(expr.span));
    Some(match (atom.name.text.as_str(), atom.arguments.as_slice()) {
        ("query", [goal]) => format!("a goal is written `?- {}.`", written(goal)),
        ("evidence", [fact, truth]) if written(truth) == "false" => format!(
            "Gradus does not condition on evidence; leave `{0}` out, or ask for `not {0}` in the goal",
            written(fact)
        ),
        ("evidence", [fact] | [fact, _]) => format!(
            "Gradus does not condition on evidence; to make it certain, state the fact `{}.`",
            written(fact)
        ),
        _ => return None,
    })
}

impl Checked {
    pub(in crate::check) fn habits(&self, statements: &[Statement]) -> Vec<Diagnostic> {
        let mut is_read = None;
        let each = statements.iter().flat_map(|statement| match statement {
            Statement::Clause(clause) => {
                let mut warnings = in_clause(&self.source, &clause.head.arguments, &clause.body);
                warnings.extend(self.problog(&clause.head, &mut is_read));
                warnings
            }
            Statement::Goal(goal) => in_clause(&self.source, &[], &goal.body),
            _ => Vec::new(),
        });
        each.take(limits::ERRORS).collect()
    }

    /// A `query` or `evidence` that names a proposition, and that nothing reads.
    fn problog(&self, head: &Atom, is_read: &mut Option<Vec<bool>>) -> Option<Diagnostic> {
        let form = problog_form(&self.source, head)?;
        let ExprKind::Name(name) = &head.arguments[0].kind else { return None };
        self.named(name).filter(|&id| self.relation(id).arity == 0)?;
        let is_read = is_read.get_or_insert_with(|| {
            let mut is_read = vec![false; self.relations.len()];
            let goals = self.goals.iter().map(|goal| &goal.body);
            let bodies = self.clauses.values().map(|clause| &clause.body).chain(goals);
            let read = bodies.flat_map(|body| body.mentions()).map(|it| it.atom.relation);
            for id in read.chain(self.outputs.iter().flatten().copied()) {
                is_read[id.index()] = true;
            }
            is_read
        });
        (!is_read[self.named(&head.name.text)?.index()]).then(|| {
            let message =
                format!("`{}` is an ordinary relation, which nothing reads", head.name.text);
            self.source.warning(head.span, message).with_hint(form)
        })
    }
}
