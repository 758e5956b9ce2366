//! What a merged degree is made of, and what keeps a tuple out of a `.top`.

use crate::check::program::RelationId;
use crate::database::{View, keep_first};
use crate::diagnostic::Error;
use crate::plan::step::{Pattern, TableId, Term};
use crate::value::constraint::Var;
use crate::value::degree::Degree;
use crate::value::word::Word;
use crate::value::{Value, spell_atom};

use super::Inquiry;

/// An atom that is derived, and that `.top` leaves out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outranked {
    /// The degree that it would have.
    pub degree: Degree,
    /// Its place in its group, from 1.
    pub rank: usize,
    /// How many tuples of a group remain.
    pub count: usize,
    /// The last of them, as a program would spell it.
    pub last: String,
    /// The degree of that one.
    pub last_degree: Degree,
}

/// A tuple of a table, and its degree.
pub(crate) type Row = (TableId, Vec<Word>, Degree);

/// The tuples of some tables that have the `known` columns, the best first.
fn rows(
    model: &mut dyn View,
    tables: &[TableId],
    known: impl Fn(usize) -> Option<Word>,
) -> Result<Vec<Row>, Error> {
    let mut rows = Vec::new();
    for &table in tables {
        let arity = model.plan().table(table).arity;
        let terms = (0..arity).map(|at| known(at).map_or(Term::Var(Var::at(at)), Term::Constant));
        let pattern = Pattern { table, terms: terms.collect() };
        model.select(&pattern, &mut vec![Word(0); arity], &mut |registers, degree| {
            rows.push((table, pattern.tuple(registers), degree));
        })?;
    }
    let dictionary = model.dictionary();
    keep_first(&mut rows, None, |a, b| {
        let by_values = || dictionary.compare_tuples(&a.1, &b.1).then(a.1.len().cmp(&b.1.len()));
        b.2.cmp(&a.2).then_with(by_values)
    });
    Ok(rows)
}

/// The rows that a tuple of a merger's table is merged from, the greatest first. Each has a witness.
pub(crate) fn parts(
    model: &mut dyn View,
    table: TableId,
    tuple: &[Word],
) -> Result<Vec<Row>, Error> {
    let sources = model.plan().merger(table).map_or(Vec::new(), |merger| merger.sources.clone());
    rows(model, &sources, |at| tuple.get(at).copied())
}

impl Inquiry<'_> {
    pub(super) fn outranked(
        &mut self,
        relation: RelationId,
        tuple: &[Value],
    ) -> Result<Option<Outranked>, Error> {
        let declared = self.model.program().relation(relation).clone();
        let Some((top, words)) = declared.merging.top.zip(self.model.words(tuple)) else {
            return Ok(None);
        };
        let candidates = self.model.plan().candidates_of(self.model.table(relation));
        let group = rows(self.model, &[candidates], |at| top.key.contains(&at).then(|| words[at]))?;
        let place = group.iter().position(|row| row.1 == words).filter(|&at| at >= top.count);
        Ok(place.map(|at| {
            let (_, last, last_degree) = &group[top.count - 1];
            let last = spell_atom(&declared.name, &self.model.dictionary().values(last));
            let (degree, last_degree) = (group[at].2, *last_degree);
            Outranked { degree, rank: at + 1, count: top.count, last, last_degree }
        }))
    }
}
