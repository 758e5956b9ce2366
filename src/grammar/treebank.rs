//! What fitting to trees needs of a parse: forests, and labels as they are printed.

use crate::check::program::{Checked, RelationId};
use crate::diagnostic::Error;
use crate::value::Value;

use super::corpus::Group;
use super::forest::Forest;
use super::label::label;
use super::parse_tree::bracketable;
use super::parser::Parser;
use super::parsing::Parsing;
use super::sentences::grammar;
use super::tally::admit;

impl Group<'_> {
    /// The forest of the sentences, and the position at which each starts.
    pub(crate) fn forest(&mut self) -> Result<(Forest, Vec<i64>), Error> {
        let span = |text: &&str| Ok(self.sentences.live[self.sentences.place(text)?].span);
        let spans: Vec<[i64; 2]> = self.texts.iter().map(span).collect::<Result<_, Error>>()?;
        let values: Vec<[Value; 2]> = spans.iter().map(|span| span.map(Value::from)).collect();
        let forest = Parser { model: &mut self.model }.forest(&values, self.limit)?;
        Ok((forest, spans.iter().map(|span| span[0]).collect()))
    }
}

/// Refuses a program in which a tree has no share of a total.
pub(crate) fn admit_shares(program: &Checked) -> Result<(), Error> {
    grammar(program)?;
    if program.threshold.is_positive() {
        return Err(Error::invalid("a threshold drops trees, so fit with --threshold 0"));
    }
    admit(program, &Parsing::new().total())
}

/// A nonterminal as brackets show it, with all its arguments or with none.
pub(crate) fn printed_label(program: &Checked, id: RelationId, arguments: &[Value]) -> String {
    let (symbol, mut arguments) = (&program.relation(id).name, Vec::from_iter(arguments));
    let features = arguments.pop_if(|_| program.categories.has_features(symbol));
    bracketable(&label(symbol, &arguments, features))
}
