//! The count and the total of each sentence's parses.

use crate::check::Symbol;
use crate::check::program::Checked;
use crate::check::safety::is_graded;
use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::value::Value;
use crate::value::degree::Combination;

use super::forest::{Count, Extraction, Forest, Root, Total, Weight};
use super::parser::Parser;
use super::parsing::{Parses, Parsing};

/// The most parses that are tallied one by one.
const LISTED: usize = 10_000;

/// The first rule that combines several degrees in one of these ways, as an error about it.
fn combining(program: &Checked, is_meant: impl Fn(Combination) -> bool) -> Option<Diagnostic> {
    program.clauses.values().filter(|clause| clause.is_rule).find_map(|clause| {
        let combination = Some(program.combination_of(&clause.body)).filter(|&it| is_meant(it))?;
        clause.body.parts.iter().filter(|part| is_graded(program, &part.literal)).nth(1)?;
        let message = format!("a total needs `product`, and this rule combines by `{combination}`");
        Some(clause.body.source.error(clause.span, message))
    })
}

/// Refuses a total that would not be the sum of the parses' degrees.
pub(super) fn admit(program: &Checked, parsing: &Parsing) -> Result<(), Error> {
    match combining(program, |it| parsing.totals && it != Combination::Product) {
        Some(error) => Err(error.with_hint("add `.combine product.`, or --combine product").into()),
        None => Ok(()),
    }
}

impl Parser<'_> {
    /// Every tree over each span, once. The rules may have `limit` derivations in the whole model.
    pub(crate) fn forest(&mut self, spans: &[[Value; 2]], limit: u64) -> Result<Forest, Error> {
        let start = Symbol::read(self.model.program(), None)?;
        let roots = spans.iter().map(|span| {
            let found = start.over(self.model, span)?.into_iter();
            Ok(found.map(|(tuple, _)| (start.relation, tuple)).collect())
        });
        let roots: Vec<Vec<Root>> = roots.collect::<Result<_, Error>>()?;
        Forest::extract(self.model, &roots, Extraction { is_distinct: true, limit })
    }

    /// Adds what `parsing` asks for to the parses of each span.
    pub(super) fn tally(
        &mut self,
        spans: &[[Value; 2]],
        parsing: &Parsing,
        limit: u64,
        all: &mut [Parses],
    ) -> Result<(), Error> {
        let program = self.model.program();
        admit(program, parsing)?;
        // Then a tree may have no degree although each of its parts has one.
        let loses_trees = program.threshold.is_positive()
            || combining(program, |it| it == Combination::Lukasiewicz).is_some();
        let (counts, totals): (Vec<Count>, Vec<Total>) = if loses_trees {
            spans.iter().map(|span| self.list(span)).collect::<Result<_, Error>>()?
        } else {
            let forest = self.forest(spans, limit)?;
            let counts = if parsing.counts { forest.counts() } else { Vec::new() };
            (counts, if parsing.totals { forest.totals()? } else { Vec::new() })
        };
        for (parses, count) in all.iter_mut().zip(counts).filter(|_| parsing.counts) {
            parses.count = Some(count);
        }
        for (parses, total) in all.iter_mut().zip(totals).filter(|_| parsing.totals) {
            parses.total = Some(total);
            for parse in &mut parses.parses {
                parse.share = Some(Weight::of(parse.precise).over(total.0).min(1.0));
            }
        }
        Ok(())
    }

    fn list(&mut self, span: &[Value; 2]) -> Result<(Count, Total), Error> {
        let proofs = self.proofs(span, LISTED + 1, true)?;
        if proofs.roots().len() > LISTED {
            let message = format!(
                "under a threshold or `lukasiewicz`, parses are tallied one by one, and a sentence has more than {LISTED}, which is the limit"
            );
            return Err(Error::new(ErrorKind::Limit, Diagnostic::error(message)));
        }
        let degrees = proofs.roots().iter().map(|&root| Weight::of(proofs[root].precise));
        Ok((Count::of(proofs.roots().len()), Total(degrees.fold(Weight::ZERO, |a, b| a + b))))
    }
}
