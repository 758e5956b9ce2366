//! What the fitted clauses can bear on, as far as the program's text tells.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::check::program::{Checked, Clause, Literal, Lookup, Part, Reading, RelationId};
use crate::check::{Dependencies, Needs};
use crate::database::{Aim, Database, Draft};
use crate::diagnostic::{Error, ErrorKind};
use crate::value::degree::Degree;
use crate::value::word::Word;

use super::wanted::Wanted;

/// The numbers of some clauses.
pub(super) type Numbers = FxHashSet<usize>;

/// With every factor at 1, a threshold may no longer end a recursion. A model that grows by this
/// much, and to more than the least of these sizes, is given up.
const GROWTH: u64 = 20;
const LEAST_ROOM: u64 = 1 << 22;

/// The clauses that these relations depend on.
pub(super) fn beneath(program: &Checked, relations: &[RelationId]) -> Numbers {
    let is_read = program.reachable(Needs { relations, goals: &[] });
    let clauses = program.clauses.values().filter(|it| is_read[it.head.relation.index()]);
    clauses.filter_map(|clause| clause.number).collect()
}

/// The clauses beneath a negation, a `degree`, an aggregate or a `.top` that these relations depend on.
/// Raising the factor of any other lowers no degree.
pub(super) fn beneath_lookups(program: &Checked, relations: &[RelationId]) -> Numbers {
    let is_read = program.reachable(Needs { relations, goals: &[] });
    let clauses = program.clauses.values().filter(|it| is_read[it.head.relation.index()]);
    let lookups = clauses.flat_map(|clause| clause.body.mentions()).filter(|it| it.is_lookup);
    let cut = program
        .visible()
        .filter(|&id| is_read[id.index()] && program.relation(id).merging.top.is_some());
    beneath(program, &lookups.map(|it| it.atom.relation).chain(cut).collect::<Vec<RelationId>>())
}

/// The relations that are the heads of the chosen clauses, or depend on one.
pub(super) fn above(program: &Checked, is_chosen: impl Fn(&Clause) -> bool) -> Vec<bool> {
    let (mut readers, mut pending) = (vec![Vec::new(); program.relations.len()], Vec::new());
    for clause in program.clauses.values() {
        pending.extend(is_chosen(clause).then_some(clause.head.relation));
        for mention in clause.body.mentions() {
            readers[mention.atom.relation.index()].push(clause.head.relation);
        }
    }
    let mut is_above = vec![false; readers.len()];
    while let Some(relation) = pending.pop() {
        is_above[relation.index()] = true;
        pending.append(&mut readers[relation.index()]);
    }
    is_above
}

pub(super) fn is_among(clause: &Clause, numbers: &Numbers) -> bool {
    clause.number.is_some_and(|number| numbers.contains(&number))
}

/// Drops the negations and the `.top` of what the free clauses bear on, so that no setting derives
/// more than all factors at 1 do. Returns the relations for which that is still not sure.
fn relax(program: &mut Checked, free: &Numbers) -> Vec<bool> {
    let varies = above(program, |clause| is_among(clause, free));
    for (relation, _) in program.relations.iter_mut().zip(&varies).filter(|it| *it.1) {
        relation.merging.top = None;
    }
    let is_negation: Vec<bool> = program.relations.iter().map(|it| it.is_negation()).collect();
    let may_vanish = |part: &Part| match &part.literal {
        Literal::Lookup(Lookup { reading: Reading::Not(atom), .. }) => {
            varies[atom.relation.index()]
        }
        Literal::Atom(atom) => varies[atom.relation.index()] && is_negation[atom.relation.index()],
        _ => false,
    };
    for clause in program.clauses.values_mut().filter(|it| it.body.parts.iter().any(may_vanish)) {
        let own = Arc::make_mut(clause);
        own.body.parts.retain(|part| !may_vanish(part));
        own.body = Clause::crisp(own.head.clone(), own.body.clone(), own.span).body;
        (own.is_crisp, own.factor) = (true, None);
    }
    above(program, |clause| {
        clause.body.mentions().iter().any(|it| it.is_lookup && varies[it.atom.relation.index()])
    })
}

/// The wanted tuples that surely no setting of the free clauses derives. Those that `model`, which
/// has one setting, derives need no second look.
pub(super) fn underivable(
    draft: &Draft<'_>,
    wanted: &Wanted,
    free: &Numbers,
    model: Option<&Database>,
) -> Result<Vec<(RelationId, Vec<Word>)>, Error> {
    let absent = |model: &Database| -> Vec<(RelationId, Vec<Word>)> {
        let each = wanted.targets.iter().flat_map(|target| {
            let absent = target
                .compared(model)
                .filter(|(_, wanted, found)| wanted.is_positive() && found.is_zero());
            absent.map(|(tuple, ..)| (target.relation, tuple.to_vec()))
        });
        each.collect()
    };
    if model.is_some_and(|model| absent(model).is_empty()) {
        return Ok(Vec::new());
    }
    let room = model.map_or(u64::MAX, |it| (it.engine.tuples() * GROWTH).max(LEAST_ROOM));
    let options = draft.options.clone().max_tuples(room.min(draft.options.max_tuples));
    let mut draft = draft.clone();
    draft.options = &options;
    draft.reweigh(|number| free.contains(&number).then_some(Degree::ONE));
    let is_unsure = relax(&mut draft.program, free);
    draft.analysis.dependencies = Dependencies::of(&draft.program);
    draft.focus(&[], wanted.targets.iter().map(|target| target.demand()).collect());
    match draft.start(Aim::Whole) {
        Ok((model, _)) => {
            Ok(absent(&model).into_iter().filter(|it| !is_unsure[it.0.index()]).collect())
        }
        Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Limit) => {
            Ok(Vec::new())
        }
        Err(error) => Err(error),
    }
}
