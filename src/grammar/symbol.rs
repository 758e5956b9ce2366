//! The nonterminal that is wanted over a span: the start symbol, or one that the user names.

use crate::check::Symbol;
use crate::check::program::Checked;
use crate::database::{View, snippet};
use crate::diagnostic::{Diagnostic, Error};
use crate::plan::step::{Pattern, Term};
use crate::syntax::parse_symbol;
use crate::value::Value;
use crate::value::constraint::Var;
use crate::value::degree::Degree;
use crate::value::word::Word;

use super::sentences::grammar;

impl Symbol {
    /// `None` is the start symbol.
    pub(super) fn read(program: &Checked, text: Option<&str>) -> Result<Symbol, Error> {
        let (start, _) = grammar(program)?;
        let Some(text) = text.map(str::trim) else { return program.start_symbol(start) };
        // A symbol of a grammar file may hold any character.
        let name = match text.find(['[', '(']) {
            Some(end) if program.named(text).is_none() => text[..end].trim_end(),
            _ => text,
        };
        let rules = || program.clauses.values().filter(|clause| clause.is_rule);
        let relation = program.named(name).filter(|&id| rules().any(|it| it.head.relation == id));
        let relation = relation.ok_or_else(|| {
            let names = rules().map(|clause| &*program.relation(clause.head.relation).name);
            Diagnostic::error(format!("no rule derives `{}`", name.escape_debug()))
                .suggesting(name, names)
        })?;
        let spelled: String =
            name.chars().map(|c| if c.is_alphabetic() { c } else { '_' }).collect();
        let source = snippet("symbol", &(spelled + &text[name.len()..]));
        program.symbol(&source, relation, Some(&parse_symbol(&source)?))
    }

    /// Its tuples over a span, with their degrees.
    pub(super) fn over(
        &self,
        model: &mut dyn View,
        span: &[Value; 2],
    ) -> Result<Vec<(Vec<Word>, Degree)>, Error> {
        let Some(span) = model.words(span) else { return Ok(Vec::new()) };
        let (table, columns) =
            (model.table(self.relation), model.program().relation(self.relation).arity - 2);
        let open = (0..columns).map(|at| Term::Var(Var::at(at)));
        let terms = open.chain(span.iter().copied().map(Term::Constant)).collect();
        let mut found = Vec::new();
        model.select(
            &Pattern { table, terms },
            &mut vec![Word(0); columns],
            &mut |values, degree| {
                found.push(([values, &span].concat(), degree));
            },
        )?;
        found.retain(|(tuple, _)| self.admits(model.dictionary().values(&tuple[..columns])));
        Ok(found)
    }
}
