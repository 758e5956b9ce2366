//! Warns of a clause such as `path(x, y) :- edge(x, y).`, whose variables are written as in Soufflé.

use rustc_hash::FxHashSet;

use crate::check::program::{Atom, Body, Checked, Clause};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;
use crate::syntax::bare_names;
use crate::syntax::tree::InputFile;
use crate::value::constraint::{Expr, Var};

fn texts(atom: &Atom) -> impl Iterator<Item = &str> {
    atom.arguments.iter().filter_map(|argument| match argument {
        Expr::Constant(value) => value.as_text(),
        _ => None,
    })
}

fn texts_read(body: &Body) -> Vec<&str> {
    body.mentions().into_iter().flat_map(|mention| texts(mention.atom)).collect()
}

fn has_variables(body: &Body) -> bool {
    (0..body.variables.len()).any(|at| body.name(Var::at(at)).is_some())
}

/// Whether it is a name such as `x`, `n` or `v2`. The first letters are as usual for constants.
fn is_letter(name: &str) -> bool {
    matches!(name.trim_end_matches(|c: char| c.is_ascii_digit()).as_bytes(), [b'f'..=b'z'])
}

impl Checked {
    /// The clauses without variables that repeat names which no fact holds and no clause derives.
    pub(super) fn lower_case_variables(&self, is_value: impl Fn(&str) -> bool) -> Vec<Diagnostic> {
        let clauses = || self.written().filter(|(_, it, _)| it.number.is_some() && !it.is_rule);
        let mut derived = None;
        let uses_variables = clauses().any(|(.., body)| has_variables(body));
        let ground = clauses().filter(|(.., body)| !has_variables(body));
        let warnings = ground.filter_map(|(_, clause, body)| {
            let mut names = texts_read(body);
            names.retain(|&name| {
                !is_value(name)
                    && self.named(name).is_none_or(|id| self.relation(id).arity > 0)
                    && is_repeated(clause, name)
                    && !derived.get_or_insert_with(|| self.derived_texts()).contains(name)
            });
            let first = *names.first()?;
            let inputs = body.atoms().flat_map(|atom| &self.relation(atom.relation).inputs);
            let reads_file: Vec<bool> = inputs.map(|it| it.file != InputFile::None).collect();
            // What only updates fill may yet get any value.
            let is_likely = names.iter().any(|name| is_letter(name))
                || !uses_variables
                    && !reads_file.contains(&false)
                    && (reads_file.contains(&true) || names.iter().any(|name| *name != first));
            is_likely.then(|| {
                let message = format!("`{first}` is a text that no fact holds, and not a variable");
                let form = capitalised(&clause.text, &names);
                let hint = format!("a variable starts with a capital: `{form}.`");
                body.source.warning(clause.span, message).with_hint(hint)
            })
        });
        warnings.take(limits::ERRORS).collect()
    }

    /// The texts that a head has and its body does not read.
    fn derived_texts(&self) -> FxHashSet<&str> {
        let clauses = self.written().filter(|(_, clause, _)| clause.number.is_some());
        let each = clauses.flat_map(|(_, clause, body)| {
            let read = texts_read(body);
            let is_ground = !has_variables(body) && !read.is_empty();
            texts(&clause.head).filter(move |text| {
                !(read.contains(text) || is_ground && is_repeated(clause, text))
            })
        });
        each.collect()
    }
}

fn is_repeated(clause: &Clause, name: &str) -> bool {
    bare_names(&clause.text).filter(|other| *other == name).nth(1).is_some()
}

/// The clause with a capital on these names, and on each argument of one letter.
fn capitalised(text: &str, names: &[&str]) -> String {
    crate::syntax::fill_in(text, |name| {
        let mut chars = name.chars();
        let capital = chars.next()?.to_uppercase().chain(chars);
        (names.contains(&name) || is_letter(name)).then(|| capital.collect())
    })
}
