//! Warns of a constant that matches nothing but for its case, as `true` does where a file has `True`.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::program::{Body, Checked, Literal, Reading};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;
use crate::diagnostic::source::Span;
use crate::value::Value;
use crate::value::constraint::{Constraint, Expr, Members, Var};
use crate::value::function::{Comparison, abridged};
use crate::value::schema::Domain;

use super::Stated;
use super::sources::{Column, Flow, Sources, columns_of};

/// What a constant is matched with.
#[derive(Clone, Copy)]
enum Target {
    Column(Column),
    Var(Var),
}

struct Use<'a> {
    text: &'a str,
    target: Target,
    body: &'a Body,
    span: Span,
}

fn uses<'a>(body: &'a Body, found: &mut Vec<Use<'a>>) {
    for part in body.all_parts() {
        let mut add = |value: &'a Value, target: Target| {
            found.extend(value.as_text().map(|text| Use { text, target, body, span: part.span }))
        };
        let atom = match &part.literal {
            Literal::Atom(atom) => atom,
            Literal::Lookup(lookup) => match &lookup.reading {
                Reading::Not(atom) | Reading::Degree { atom, .. } => atom,
                Reading::Aggregate { .. } => continue,
            },
            Literal::Constraint(constraint) => {
                match constraint {
                    Constraint::Compare(Comparison::Equal | Comparison::Unequal, a, b) => {
                        if let (Expr::Var(var), Expr::Constant(value))
                        | (Expr::Constant(value), Expr::Var(var)) = (a, b)
                        {
                            add(value, Target::Var(*var));
                        }
                    }
                    Constraint::In(Expr::Var(var), Members::Fixed(domain))
                    | Constraint::NotIn(Expr::Var(var), Members::Fixed(domain))
                        if let Domain::Set(values) = &**domain =>
                    {
                        values.iter().for_each(|value| add(value, Target::Var(*var)))
                    }
                    _ => {}
                }
                continue;
            }
        };
        for (at, argument) in atom.arguments.iter().enumerate() {
            if let Expr::Constant(value) = argument {
                add(value, Target::Column((atom.relation, at)));
            }
        }
    }
}

fn fold_into(folded: &mut String, text: &str) {
    folded.clear();
    if text.is_ascii() {
        folded.push_str(text);
        folded.make_ascii_lowercase();
    } else {
        folded.extend(text.chars().flat_map(char::to_uppercase).flat_map(char::to_lowercase));
    }
}

impl Checked {
    pub(super) fn wrong_cases(&self, bodies: &[&Body], stated: &impl Stated) -> Vec<Diagnostic> {
        let (mut all, mut folded) = (Vec::new(), String::new());
        bodies.iter().for_each(|body| uses(body, &mut all));
        all.retain(|found| found.text.chars().any(char::is_alphabetic));
        if all.is_empty() {
            return Vec::new();
        }
        // The other spellings of each constant. Most have none, and then no column is read.
        let mut others: FxHashMap<String, Vec<&str>> = FxHashMap::default();
        let asked: FxHashSet<&str> = all.iter().map(|found| found.text).collect();
        for text in &asked {
            fold_into(&mut folded, text);
            others.insert(folded.clone(), Vec::new());
        }
        let heads = self.clauses.values().flat_map(|clause| &clause.head.arguments);
        let derived = heads.filter_map(|argument| match argument {
            Expr::Constant(value) => value.as_text(),
            _ => None,
        });
        for text in stated.texts().chain(derived.collect::<FxHashSet<&str>>()) {
            fold_into(&mut folded, text);
            others.get_mut(&folded).into_iter().for_each(|others| others.push(text));
        }
        all.retain(|found| {
            fold_into(&mut folded, found.text);
            others[&folded].iter().any(|other| *other != found.text)
        });
        if all.is_empty() {
            return Vec::new();
        }

        let columns = |found: &Use<'_>| match found.target {
            Target::Column(column) => vec![column],
            Target::Var(var) => columns_of(found.body, var),
        };
        let asked: FxHashSet<(Vec<Column>, &str)> =
            all.iter().map(|found| (columns(found), found.text)).collect();
        let flow = Flow::new(self);
        let mut sources: FxHashMap<Vec<Column>, Sources<'_>> = FxHashMap::default();
        let mut texts: FxHashMap<Column, FxHashSet<&str>> = FxHashMap::default();
        let warnings = all.iter().filter_map(|found| {
            let columns = columns(found);
            let sources =
                sources.entry(columns.clone()).or_insert_with(|| flow.sources(columns.clone()));
            let mut holds = |text: &str| {
                sources.constants.iter().any(|value| value.as_text() == Some(text))
                    || sources.columns.iter().any(|&column| {
                        texts
                            .entry(column)
                            .or_insert_with(|| stated.texts_in(column))
                            .contains(text)
                    })
            };
            if sources.is_computed || holds(found.text) {
                return None;
            }
            fold_into(&mut folded, found.text);
            let held: Vec<&str> = others[&folded].iter().copied().filter(|it| holds(it)).collect();
            // A program that asks for both spellings knows of them.
            if held.iter().any(|&other| asked.contains(&(columns.clone(), other))) {
                return None;
            }
            let [text, other] = [found.text, held.iter().min()?].map(|it| abridged(&it.into()));
            let message = format!("{text} matches nothing, but {other} differs only in case");
            let hint = format!("write {other}, or compare with `lower(X)`");
            Some(found.body.source.warning(found.span, message).with_hint(hint))
        });
        warnings.take(limits::ERRORS).collect()
    }
}
