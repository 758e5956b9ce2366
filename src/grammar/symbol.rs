//! The nonterminal that is wanted over a span: the start symbol, or one that the user names.

use crate::check::program::{Checked, RelationId};
use crate::database::View;
use crate::diagnostic::{Diagnostic, Error};
use crate::plan::step::{Pattern, Term};
use crate::value::Value;
use crate::value::constraint::Var;
use crate::value::degree::Degree;
use crate::value::word::Word;

use super::sentences::grammar;

pub(super) struct Symbol {
    pub(super) relation: RelationId,
}

impl Symbol {
    /// `None` is the start symbol.
    pub(super) fn read(program: &Checked, text: Option<&str>) -> Result<Symbol, Error> {
        let (start, _) = grammar(program)?;
        let Some(text) = text.map(str::trim) else { return Ok(Symbol { relation: start }) };
        let rules = || program.clauses.values().filter(|clause| clause.is_rule);
        let relation = program.named(text).filter(|&id| rules().any(|it| it.head.relation == id));
        let missing = || {
            let names = rules().map(|clause| &*program.relation(clause.head.relation).name);
            Diagnostic::error(format!("no rule derives `{text}`")).suggesting(text, names)
        };
        Ok(Symbol { relation: relation.ok_or_else(missing)? })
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
        Ok(found)
    }
}
