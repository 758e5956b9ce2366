//! Generation, as parsing a lattice that has every word everywhere.
//!
//! In a lattice of one position, the forest holds every sentence. It is finite unless the rules build
//! ever new values. Then a threshold or a bound on the length cuts it down, and is eased until it
//! can no longer hide a better sentence.

mod vocabulary;
mod yields;

use std::collections::BTreeSet;

use crate::check::Symbol;
use crate::check::program::{Checked, Literal, RelationId};
use crate::database::inputs::Files;
use crate::database::{Aim, Draft, Options};
use crate::dataflow::Facts;
use crate::diagnostic::{Diagnostic, Error, ErrorKind};
use crate::syntax::POSITION;
use crate::value::Value;
use crate::value::degree::{Combination, Degree, format_degree};
use crate::value::function::plain;

use super::forest::{Extraction, Forest};
use super::sentences::{beyond, model_positions};

/// The tuples that the first attempts may hold, besides those that the words and facts need. Later
/// ones get ten times as many, up to this share of the limit on tuples.
const FIRST_BUDGET: u64 = 20_000;
const SHARE_OF_LIMIT: u64 = 250;
/// How many derivations an attempt may have for each of its tuples.
const DERIVATIONS_PER_TUPLE: u64 = 8;
/// A finite model takes few rounds, so an attempt has one for this many tuples.
const TUPLES_PER_ROUND: u64 = 400;

/// A sentence that a grammar derives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Generated {
    /// Its words.
    pub words: Vec<String>,
    /// The degree of its best parse.
    pub degree: f64,
    /// The same, however small.
    pub precise: Degree,
}

#[derive(Clone, Copy)]
enum Bound {
    Degree(Degree),
    Length(i64),
}

struct Found {
    sentences: Vec<Generated>,
    /// The length up to which they are the best, unless they are the best of all.
    longest: Option<i64>,
}

impl Found {
    fn sure(sentences: Vec<Generated>) -> Found {
        Found { sentences, longest: None }
    }

    fn is_sure(&self) -> bool {
        self.longest.is_none()
    }

    /// Whether it has found some sentences, and none worse than the other has.
    fn covers(&self, other: &Found) -> bool {
        self.sentences.len() >= other.sentences.len().max(1)
            && self
                .sentences
                .iter()
                .zip(&other.sentences)
                .all(|(a, b)| a.precise >= b.precise.cutoff())
    }
}

#[derive(Clone)]
struct Generator<'a> {
    draft: Draft<'a>,
    symbol: Symbol,
    count: usize,
    words: BTreeSet<Value>,
    /// The first position that the program's own words leave free.
    origin: i64,
    /// What an attempt may hold before its budget counts.
    allowance: u64,
}

pub(crate) fn generate(
    mut draft: Draft<'_>,
    symbol: Option<&str>,
    count: usize,
) -> Result<Vec<Generated>, Error> {
    let symbol = Symbol::read(&draft.program, symbol)?;
    draft.read(|_| true)?;
    let mut model = draft.clone().start(Aim::Live)?.0;
    let (words, origin) = (vocabulary::vocabulary(&mut model)?, beyond(model_positions(&model)));
    let allowance = model.engine.tuples() + 16 * (words.len() + draft.program.clauses.len()) as u64;
    drop(model);
    let (options, whole) =
        (draft.options, Generator { draft, symbol, count, words, origin, allowance });
    let mut found = whole.search(FIRST_BUDGET)?;
    if !found.is_sure()
        && let Some(program) = whole.draft.program.towards(&whole.symbol)
    {
        let mut directed = whole.clone();
        directed.draft.program = program;
        let near = directed.search(options.max_tuples / SHARE_OF_LIMIT)?;
        found = if near.covers(&found) { near } else { found };
    }
    if !found.is_sure() {
        found = whole.search(options.max_tuples / SHARE_OF_LIMIT)?;
    }
    let Some(length) = found.longest else { return Ok(found.sentences) };
    let message = format!(
        "the rules build values without end, so only sentences of up to {length} words were tried"
    );
    let hint = "a greater --max-tuples tries longer ones";
    if found.sentences.is_empty() {
        let error = Diagnostic::error(format!("no sentence was found: {message}"));
        return Err(Error::new(ErrorKind::Limit, error.with_hint(hint)));
    }
    options.warn(&[Diagnostic::warning(message).with_hint(hint)]);
    Ok(found.sentences)
}

impl Generator<'_> {
    fn search(&self, last_budget: u64) -> Result<Found, Error> {
        let (options, least) = (self.draft.options, self.draft.program.threshold);
        if !computes_values(&self.draft.program) {
            return self.attempt(Bound::Degree(least), options).map(Found::sure);
        }
        let ceiling = ceiling(&self.draft, self.symbol.relation);
        let (mut degree, mut length, mut short) = (ceiling, 1, Vec::new());
        let budgets = std::iter::successors(Some(FIRST_BUDGET), |budget| {
            budget.checked_mul(10).filter(|&next| next <= last_budget)
        });
        for budget in budgets {
            let tuples = options.max_tuples.min(self.allowance + budget);
            let rounds = options.max_rounds.min(budget / TUPLES_PER_ROUND);
            let limited = options.clone().max_tuples(tuples).max_rounds(rounds);
            let attempt = |bound: Bound| match self.attempt(bound, &limited) {
                Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
                // A recursion without end may also end in a value that is too large.
                Err(error)
                    if error.kind() == ErrorKind::Invalid && matches!(bound, Bound::Degree(_)) =>
                {
                    Ok(None)
                }
                found => found.map(Some),
            };
            let is_best = |found: &[Generated]| {
                found.len() == self.count && found.iter().all(|it| it.precise >= ceiling.cutoff())
            };
            // Short sentences are cheap to try, and are often as good as any can be.
            while length <= (budget / TUPLES_PER_ROUND).isqrt() as i64
                && let Some(found) = attempt(Bound::Length(length))?
            {
                if is_best(&found) {
                    return Ok(Found::sure(found));
                }
                (short, length) = (found, length + 1);
            }
            if let Some(all) = attempt(Bound::Degree(least))? {
                return Ok(Found::sure(all));
            }
            while degree > least
                && let Some(found) = attempt(Bound::Degree(degree))?
            {
                if found.len() == self.count {
                    return Ok(Found::sure(found));
                }
                // The last sentence that is known to be good enough tells how far to go down.
                let known = short.get(self.count - 1).map_or(Degree::ZERO, |it| it.precise);
                let lower = degree.times(Degree::from_cost(degree.cost() / 8.0 + 0.7));
                degree = if known < degree { lower.max(known) } else { lower };
            }
        }
        Ok(Found { sentences: short, longest: Some(length - 1) })
    }

    /// The best sentences within a bound.
    fn attempt(&self, bound: Bound, options: &Options) -> Result<Vec<Generated>, Error> {
        let mut draft = self.draft.clone();
        draft.options = options;
        let (starts, step) = match bound {
            Bound::Degree(threshold) => {
                draft.program.threshold = threshold;
                (self.origin..self.origin + 1, 0)
            }
            Bound::Length(length) => (self.origin..self.origin + length, 1),
        };
        let Draft { program, dictionary, facts, .. } = &mut draft;
        let mut intern = |value: &Value| dictionary.intern(value.view());
        let (mut lattice, mut first) = (Facts::new(3, Files::NONE), Facts::new(1, Files::NONE));
        for start in starts.clone() {
            for word in &self.words {
                let tuple = [word, &start.into(), &(start + step).into()];
                lattice.push(tuple.into_iter().map(&mut intern), Degree::ONE, 0);
            }
        }
        first.push(std::iter::once(intern(&self.origin.into())), Degree::ONE, 0);
        facts.extend(program.words().zip(Some(lattice)));
        facts.extend(program.named(POSITION).zip(Some(first)));

        let mut model = draft.start(Aim::Live)?.0;
        let ends = starts.start..starts.end + step;
        let roots = ends.map(|end| {
            let found = self.symbol.over(&mut model, &[self.origin.into(), end.into()])?;
            Ok(found.into_iter().map(|(tuple, _)| (self.symbol.relation, tuple)).collect())
        });
        let roots: Vec<_> = roots.collect::<Result<_, Error>>()?;
        let limit = options.max_tuples.saturating_mul(DERIVATIONS_PER_TUPLE);
        let limit = limit.min(self.draft.options.max_tuples);
        let forest = Forest::extract(&mut model, &roots, Extraction { is_distinct: false, limit })?;
        model.options = self.draft.options.clone();
        let found = yields::best_yields(&model, &forest, self.count)?;
        let sentences = found.into_iter().map(|(precise, words)| Generated {
            words: model.engine.dictionary().values(&words).iter().map(plain).collect(),
            degree: precise.get(),
            precise,
        });
        let mut sentences: Vec<Generated> = sentences.collect();
        // Degrees that only rounding tells apart are equal.
        let shown = |it: &Generated| format_degree(it.precise.cost(), false);
        for equals in sentences.chunk_by_mut(|a, b| shown(a) == shown(b)) {
            equals.sort_by(|a, b| (a.words.len(), &a.words).cmp(&(b.words.len(), &b.words)));
        }
        Ok(sentences)
    }
}

/// A degree that no phrase of a nonterminal exceeds: its best if every constraint held.
fn ceiling(draft: &Draft<'_>, nonterminal: RelationId) -> Degree {
    let program: &Checked = &draft.program;
    let mut best = vec![Degree::ONE; program.relations.len()];
    program.clauses.values().for_each(|it| best[it.head.relation.index()] = Degree::ZERO);
    let stated = draft.facts.iter().filter(|(_, facts)| facts.len() > 0).map(|it| it.0);
    stated.chain(program.words()).for_each(|it| best[it.index()] = Degree::ONE);
    let mut has_risen = true;
    while std::mem::take(&mut has_risen) {
        for (id, clause) in &program.clauses {
            let atoms = clause.body.atoms().filter(|atom| atom.is_constituent);
            let degrees = atoms.map(|atom| best[atom.relation.index()]);
            let body = match program.combination_of(&clause.body) {
                Combination::Product => degrees.fold(Degree::ONE, Degree::times),
                Combination::Mean => Degree::ONE,
                _ => degrees.fold(Degree::ONE, Degree::min),
            };
            let degree = draft.weights.get(id).map_or(body, |weight| weight.times(body));
            let head = &mut best[clause.head.relation.index()];
            has_risen |= degree > *head;
            *head = degree.max(*head);
        }
    }
    best[nonterminal.index()]
}

/// Whether any clause could make a value that the program and its facts do not have.
fn computes_values(program: &Checked) -> bool {
    let mut parts = program.clauses.values().flat_map(|clause| &clause.body.parts);
    parts.any(|part| matches!(&part.literal, Literal::Constraint(it) if it.can_fail()))
}
