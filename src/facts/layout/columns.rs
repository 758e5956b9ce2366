//! Decides which column of a file gives each argument, and which gives the degree.

use super::header::{DEGREE_ALIASES, argument_keys, declared_keys, key};
use crate::diagnostic::{Diagnostic, Place};
use crate::facts::cell::excerpt;
use crate::value::schema::{COST, DEGREE, Measure, NO_DEGREE, Schema};

/// Positions in a row, counted from 0.
pub(in crate::facts) struct Columns {
    pub(in crate::facts) arguments: Vec<usize>,
    pub(in crate::facts) degree: Option<usize>,
    /// What that column holds.
    pub(in crate::facts) measure: Measure,
    /// The cells that a row may have.
    pub(in crate::facts) width: usize,
}

/// For a file without a header, most of whose rows have `usual_width` cells.
pub(super) fn by_position(
    schema: &Schema,
    usual_width: usize,
    place: &Place,
) -> Result<Columns, Diagnostic> {
    let arity = schema.columns.len();
    let (arguments, measure) = ((0..arity).collect(), schema.dialect.measure);
    match schema.dialect.degree.as_deref() {
        None if usual_width == arity + 1 => {
            Ok(Columns { arguments, measure, degree: Some(arity), width: usual_width })
        }
        None => Ok(Columns { arguments, measure, degree: None, width: arity }),
        Some(NO_DEGREE) => Ok(Columns {
            arguments,
            measure,
            degree: None,
            width: usual_width.clamp(arity, arity + 1),
        }),
        Some(name) => {
            Err(Diagnostic::error(format!("the file has no header to name the column `{name}`"))
                .at(place.clone())
                .with_hint(format!(
                    "if this row is one, add `with header = true`; else drop `{}`",
                    measure.name()
                )))
        }
    }
}

/// For a file whose header has `names`. Arguments whose names it lacks take the columns left over.
pub(in crate::facts) fn by_name(
    schema: &Schema,
    names: &[String],
    has_written_costs: bool,
    place: &Place,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Columns, Diagnostic> {
    let mut header = Choice { schema, names, place, free: Vec::new() };
    // A first column without a name is the index that pandas and R write.
    let is_index = |at: usize| names[at].is_empty() || (at == 0 && names[at] == "unnamed:_0");
    let keys = argument_keys(schema, names);
    let is_declared = |at: usize| keys.iter().flatten().any(|key| *key == names[at]);
    header.free = (0..names.len()).filter(|&at| !is_index(at) || is_declared(at)).collect();
    let named: Vec<Option<usize>> = keys.into_iter().map(|key| header.claim_first(&key?)).collect();
    let unnamed = named.iter().filter(|at| at.is_none()).count();
    let mut degree = header.claim_degree(unnamed, warnings)?;
    let mut measure = schema.dialect.measure;
    // Any other file may have a column of this name that its program does not want.
    if has_written_costs
        && degree.is_none()
        && schema.dialect.degree.is_none()
        && names.get(named.len()..).is_some_and(|rest| rest == [COST])
        && header.free.last() == Some(&named.len())
    {
        (degree, measure) = (header.free.pop(), Measure::Cost);
    }
    header.refuse_repeats(unnamed)?;
    let arguments = header.fill(&named)?;
    warnings.extend(header.reordered(&arguments));
    if !header.free.is_empty() {
        let skipped: Vec<String> = header.free.iter().map(|&at| excerpt(&names[at])).collect();
        let more = if skipped.len() > 8 { ", ..." } else { "" };
        let (relation, listed) = (&schema.relation, skipped[..skipped.len().min(8)].join(", "));
        let note =
            format!("columns that `{relation}` does not declare are skipped: {listed}{more}");
        let note = Diagnostic::warning(note).at(place.clone());
        warnings.push(match (degree, &schema.dialect.degree) {
            (None, None) if header.free.iter().any(|&at| names[at] == COST) => {
                note.with_hint("if the facts have these costs, add `with cost = \"cost\"`")
            }
            (None, None) => note.with_hint("if one is the degree, add `with degree = \"NAME\"`"),
            _ => note,
        });
    }
    Ok(Columns { arguments, measure, degree, width: names.len() })
}

struct Choice<'a> {
    schema: &'a Schema,
    names: &'a [String],
    place: &'a Place,
    /// The columns that nothing has claimed, in order.
    free: Vec<usize>,
}

impl Choice<'_> {
    fn claim_first(&mut self, name: &str) -> Option<usize> {
        let found = self.free.iter().position(|&at| self.names[at] == name)?;
        Some(self.free.remove(found))
    }

    /// The last, because a written file has its degree after an argument called `degree`.
    fn claim_last(&mut self, name: &str) -> Option<usize> {
        let found = self.free.iter().rposition(|&at| self.names[at] == name)?;
        Some(self.free.remove(found))
    }

    fn claim_degree(
        &mut self,
        unnamed: usize,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Option<usize>, Diagnostic> {
        if let Some(chosen) = &self.schema.dialect.degree {
            let name = key(chosen);
            let found = self.claim_last(&name).or(self.names.iter().position(|n| *n == name));
            if found.is_none() && chosen != NO_DEGREE {
                let measure = self.schema.dialect.measure.name();
                let error =
                    self.error(format!("the header has no column `{chosen}` for the {measure}"));
                return Err(error.suggesting(chosen, self.names.iter().map(String::as_str)));
            }
            return Ok(found);
        }
        if let Some(found) = self.claim_last(DEGREE) {
            return Ok(Some(found));
        }
        let free = self.free.iter().map(|&at| self.names[at].as_str());
        let aliases: Vec<&str> = free.filter(|name| DEGREE_ALIASES.contains(name)).collect();
        match aliases[..] {
            _ if self.free.len() <= unnamed => Ok(None),
            [] => Ok(None),
            [only] => Ok(self.claim_last(only)),
            [first, second, ..] => {
                let message =
                    format!("both `{first}` and `{second}` could be the degree, so it is 1");
                let hint = format!("choose one, as in `with degree = \"{first}\"`");
                warnings.push(Diagnostic::warning(message).at(self.place.clone()).with_hint(hint));
                Ok(None)
            }
        }
    }

    fn refuse_repeats(&self, unnamed: usize) -> Result<(), Diagnostic> {
        let mut used = declared_keys(self.schema);
        used.push(self.schema.dialect.degree.as_deref().map_or(DEGREE.to_owned(), key));
        let is_used = |name: &&String| {
            used.contains(name) && self.names.iter().filter(|other| other == name).count() > 1
        };
        match self.free.iter().map(|&at| &self.names[at]).find(is_used) {
            Some(name) if self.free.len() > unnamed => Err(self
                .error(format!("the header has more than one column `{name}`"))
                .with_hint("rename the one that is not meant")),
            _ => Ok(()),
        }
    }

    /// Gives each argument without a column the first free one after its predecessor's.
    fn fill(&mut self, named: &[Option<usize>]) -> Result<Vec<usize>, Diagnostic> {
        let mut arguments: Vec<usize> = Vec::new();
        let mut lacking = None;
        for (column, found) in self.schema.columns.iter().zip(named) {
            lacking = lacking.or(column.name.as_ref().filter(|_| found.is_none()));
            arguments.push(match found {
                Some(at) => *at,
                None if self.free.is_empty() => {
                    let (relation, arity) = (&self.schema.relation, named.len());
                    return Err(self.error(format!(
                        "the header has too few columns for `{relation}`, whose arity is {arity}"
                    )));
                }
                None => {
                    let next = self.free.iter().position(|at| Some(at) > arguments.last());
                    self.free.remove(next.unwrap_or(0))
                }
            });
        }
        match lacking {
            Some(name) if !arguments.is_sorted() => Err(self
                .error(format!("the header lacks `{name}`, and has other names out of order"))
                .with_hint("declare the names that the header has")),
            _ => Ok(arguments),
        }
    }

    /// Warns if columns that went by position have the names of the relation in another order.
    fn reordered(&self, arguments: &[usize]) -> Option<Diagnostic> {
        let written = self.schema.written.as_ref()?;
        let expected: Vec<String> = written.iter().map(|name| key(name)).collect();
        let found: Vec<String> = arguments.iter().map(|&at| self.names[at].clone()).collect();
        (found != expected && expected.iter().all(|name| found.contains(name))).then(|| {
            let atom = crate::value::spell_atom(&self.schema.relation, written);
            let message = format!(
                "the header has the names of `{atom}` in another order, but is read by position"
            );
            Diagnostic::warning(message)
                .at(self.place.clone())
                .with_hint(format!("to go by the names, declare `.input {atom} from none.`"))
        })
    }

    fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(message).at(self.place.clone())
    }
}
