//! Syntax tree to checked program: names, arities, safety and strata.
//!
//! Whatever passes has one minimal model. Every mistake that can be found without data is
//! reported, with its place, before anything runs. [`lint`] warns of what is legal but doubtful,
//! and [`rewrite`] transforms programs that have passed.

mod categories;
mod columns;
mod declare;
mod dependencies;
mod edit;
mod features;
mod invention;
mod lint;
mod lower;
mod merging;
mod patterns;
pub(crate) mod program;
mod rewrite;
pub(crate) mod safety;
mod strata;

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::diagnostic::limits;
use crate::diagnostic::source::Source;
use crate::diagnostic::{Diagnostic, Error};
use crate::syntax::tree::Statement;
use crate::value::degree::{Combination, Degree};

use program::{Checked, ClauseId};

pub(crate) use dependencies::Dependencies;
pub(crate) use edit::is_fact;
pub(crate) use features::Symbol;
pub(crate) use lint::{Column, ColumnKinds, Kinds, Stated, habits};
pub(crate) use rewrite::{Needs, Unused};
pub(crate) use strata::Analysis;

/// Checks a whole program. `diagnostics` holds what reading and parsing found.
pub(crate) fn check(
    source: Arc<Source>,
    statements: &[Statement],
    diagnostics: Vec<Diagnostic>,
) -> Result<(Checked, Vec<Diagnostic>), Error> {
    let mut program = Checked {
        source,
        relations: Vec::new(),
        names: Default::default(),
        clauses: BTreeMap::new(),
        handles: Default::default(),
        next_id: ClauseId(0),
        next_number: 1,
        domains: Default::default(),
        terms: Vec::new(),
        facts: Arc::default(),
        goals: Vec::new(),
        outputs: None,
        start: None,
        start_pattern: None,
        categories: Default::default(),
        combination: Combination::Min,
        threshold: Degree::ZERO,
    };
    let mut report = Report { program: &mut program, diagnostics, is_whole: true };
    report.is_whole = !report.has_errors();
    report.each(statements, Checked::declare_terms);
    report.each(statements, Checked::declare_domain);
    let rules = statements.iter().filter_map(|statement| match statement {
        Statement::Clause(clause) if clause.is_rule => Some(&**clause),
        _ => None,
    });
    report.program.learn_categories(&rules.collect::<Vec<_>>());
    report.each(statements, Checked::declare_definition);
    report.each(statements, Checked::add_statement);
    report.settings(statements);
    let mut merged = Vec::new();
    if report.is_whole {
        report.each(statements, |program, it| program.declare_merging(it, &mut merged));
    }
    let is_sound = !report.has_errors();
    let mut diagnostics = report.diagnostics;
    match program.analyse() {
        Ok(analysis) => diagnostics.extend(analysis.warnings),
        Err(error) => diagnostics.extend_from_slice(error.diagnostics()),
    }
    if is_sound {
        diagnostics.extend(program.empty_relations(0, |_| false));
        diagnostics.extend(program.habits(statements));
    }
    diagnostics.sort_by_key(|found| {
        found.place().map(|place| (place.file.clone(), place.line, place.column))
    });
    diagnostics.dedup();
    Ok((program, Error::if_any(diagnostics)?))
}

/// Gathers the diagnostics of the passes over a program.
struct Report<'a> {
    program: &'a mut Checked,
    diagnostics: Vec<Diagnostic>,
    /// Whether every statement was parsed. If not, a name may only seem to be missing.
    is_whole: bool,
}

impl Report<'_> {
    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    fn each(
        &mut self,
        statements: &[Statement],
        mut pass: impl FnMut(&mut Checked, &Statement) -> Result<(), Error>,
    ) {
        for statement in statements {
            if let Err(error) = pass(self.program, statement) {
                self.diagnostics.extend_from_slice(error.diagnostics());
                if self.diagnostics.len() >= limits::ERRORS {
                    return;
                }
            }
        }
    }

    fn settings(&mut self, statements: &[Statement]) {
        let (mut seen, is_whole) = (Vec::new(), self.is_whole);
        self.each(statements, |program, statement| {
            let source = program.source.clone();
            let find = |program: &Checked, name: &crate::syntax::tree::Name| {
                program.find_relation(&name.text).map_err(|error| error.at(source.place(name.span)))
            };
            let (directive, span) = match statement {
                Statement::Combine(combination, span) => {
                    program.combination = *combination;
                    ("combine", *span)
                }
                Statement::Threshold(threshold, span) => {
                    program.threshold = *threshold;
                    ("threshold", *span)
                }
                Statement::Start(symbol) if is_whole => {
                    let name = &symbol.name;
                    let start = find(program, name)?;
                    if program.relation(start).arity < 2 {
                        return Err(source
                            .error(name.span, format!("`{}` is not a nonterminal", name.text))
                            .into());
                    }
                    (program.start, program.start_pattern) =
                        (Some(start), Some(symbol.clone().into()));
                    program.start_symbol(start)?;
                    ("start", name.span)
                }
                Statement::Output(names) if is_whole => {
                    for name in names {
                        let relation = find(program, name)?;
                        let outputs = program.outputs.get_or_insert_default();
                        if !outputs.contains(&relation) {
                            outputs.push(relation);
                        }
                    }
                    return Ok(());
                }
                _ => return Ok(()),
            };
            if seen.contains(&directive) {
                return Err(source.error(span, format!("`.{directive}` is given twice")).into());
            }
            seen.push(directive);
            Ok(())
        });
    }
}
