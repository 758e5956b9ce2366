//! Fits for ranks where no fitted clause reads what a fitted clause derives, as with mined rules.
//!
//! What each clause's body gives each tuple then does not depend on the weights. One run finds it,
//! and makes a tape that is exact for every setting, so the model is never updated.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::Dependencies;
use crate::check::program::{Checked, RelationId};
use crate::database::{Aim, Draft, View};
use crate::diagnostic::Error;
use crate::value::Value;
use crate::value::constraint::Expr;
use crate::value::degree::Degree;
use crate::value::merge::Merge;
use crate::value::word::Word;

use super::contests::Contests;
use super::influence::{self, Numbers, is_among};
use super::loss::{Criterion, Field, on_tape};
use super::search::Search;
use super::slopes::{Op, Operand, Tape};
use super::wanted::Wanted;

pub(super) fn applies(program: &Checked, wanted: &Wanted, free: &Numbers) -> bool {
    let varies = influence::above(program, |clause| is_among(clause, free));
    let (relations, used) = (wanted.relations(), influence::beneath(program, &wanted.relations()));
    let reads_fixed = program.clauses.values().filter(|it| is_among(it, &used)).all(|clause| {
        let mut read = clause.body.mentions().into_iter().map(|it| it.atom.relation);
        read.all(|relation| !varies[relation.index()] && !relations.contains(&relation))
    });
    let goes_by_clause = relations
        .iter()
        .map(|&id| &program.relation(id).merging)
        .all(|it| it.top.is_none() && !it.merge.counts_assignments());
    wanted.is_ranked() && program.threshold.is_zero() && reads_fixed && goes_by_clause
}

/// Has a relation's clauses derive a new one instead, with their numbers in a last column.
fn split(program: &mut Checked, relation: RelationId) -> RelationId {
    let parts = program.add_hidden("$ by clause", relation, program.relation(relation).arity + 1);
    for clause in program.clauses.values_mut().filter(|it| it.head.relation == relation) {
        let clause = Arc::make_mut(clause);
        clause.head.relation = parts;
        clause.head.arguments.push(Expr::Constant(Value::from(clause.number.unwrap_or(0) as i64)));
    }
    parts
}

/// What one clause, or with the number 0 a fact, gives a tuple at the factor 1.
type Part = (u32, Degree);

/// The degrees of tuples as operands of a tape. Tuples with the same parts are one item.
#[derive(Default)]
struct Items {
    tape: Tape,
    operands: Vec<Operand>,
    /// The item of some parts, from that of all but the last.
    known: FxHashMap<(Merge, Option<u32>, Part), u32>,
}

impl Items {
    fn item(
        &mut self,
        search: &Search<'_>,
        merge: Merge,
        parts: impl Iterator<Item = Part>,
    ) -> u32 {
        let add = |before: Option<u32>, part: Part| {
            let item = self.known.entry((merge, before, part)).or_insert_with(|| {
                let weight = search.place(part.0 as usize).map_or(Operand::FULL, Operand::Input);
                let own = self.tape.push(Op::Add, weight, Operand::Fixed(-part.1.cost()));
                let before = before.map_or(Operand::ABSENT, |item| self.operands[item as usize]);
                self.operands.push(self.tape.merge(merge, before, own));
                self.operands.len() as u32 - 1
            });
            Some(*item)
        };
        parts.fold(None, add).unwrap_or(0)
    }
}

pub(super) fn fit(
    draft: &Draft<'_>,
    wanted: &Wanted,
    search: &mut Search<'_>,
) -> Result<(), Error> {
    let mut own = draft.clone();
    own.reweigh(|number| search.place(number).map(|_| Degree::ONE));
    let (mut all, mut count) = (Vec::new(), 0);
    for target in &wanted.targets {
        let parts = split(&mut own.program, target.relation);
        all.extend(Contests::of(target).map(|contests| (target, parts, contests)));
        count += target.positive().count() * target.ranked.len();
    }
    own.analysis.dependencies = Dependencies::of(&own.program);
    let demands = all.iter().map(|(_, parts, contests)| contests.demand(*parts));
    own.focus(&wanted.relations(), demands.collect());
    let model = own.start(Aim::Whole)?.0;

    let (mut items, mut fields) = (Items::default(), Vec::new());
    for (target, parts, contests) in all {
        let number =
            |tuple: &[Word]| tuple.get(target.arity).and_then(|it| it.as_int()).unwrap_or(0);
        let shares = model.shares(parts).chain(model.shares(target.relation)).map(|share| {
            share.tuples().map(|(tuple, degree)| (tuple, (number(tuple) as u32, degree)))
        });
        let merge = draft.program.relation(target.relation).merging.merge;
        let gathered = contests.gather_shares(shares.collect());
        for at in 0..contests.len() {
            model.check_limits(0)?;
            let mut entries: Vec<(Word, Part)> =
                gathered.iter().flat_map(|it| &it[at]).copied().collect();
            entries.sort_unstable();
            let tuples = entries.chunk_by(|a, b| a.0 == b.0);
            let each = tuples
                .map(|parts| (parts[0].0, items.item(search, merge, parts.iter().map(|it| it.1))));
            fields.extend(Field::of(contests.judge(at, each)));
        }
    }
    drop(model);

    let free: Numbers = search.free.iter().copied().collect();
    search.note_underivable(draft, &influence::underivable(draft, wanted, &free, None)?);
    let criterion = Criterion::Ranks(fields, count);
    let criteria = || [(&criterion, &items.operands[..])].into_iter();
    let prior = search.prior_for_ranks(count, &draft.program);
    let loss = |inputs: &[f64]| on_tape(&items.tape, criteria(), inputs);
    search.descend(&prior, loss)?;
    // An example that is far behind its rivals has no slope, and among equal weights none is.
    let level = prior.level();
    match prior.penalty(&level) < search.least {
        true => search.descend_from(level, &prior, loss),
        false => Ok(()),
    }
}
