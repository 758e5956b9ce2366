//! Applies the stored updates to a fresh model: as one update if they all apply, and else in halves,
//! until those that do not are singled out. Nothing here writes to the file.

use gradus::{Degree, Effect, Error, ErrorKind, Model, Update};
use rustc_hash::FxHashSet;

use super::Stale;
use super::delta::{ClauseRows, Delta};
use super::entry::{Entry, Fact, restored};
use super::store::RowId;

/// How many stale updates are named at the start.
const NAMED: usize = 20;
/// The label of a clause that is added and dropped at once, for the relation that it leaves behind.
const DECLARATION: &str = "declared_by_the_state_file";

pub(super) struct Outcome {
    pub(super) delta: Delta,
    pub(super) stale: Vec<Stale>,
    pub(super) warnings: Vec<String>,
}

struct Item {
    row: RowId,
    entry: Entry,
    /// The number of the program's clause that it drops or weighs.
    target: Option<usize>,
}

struct Replay<'a> {
    model: &'a mut Model,
    delta: Delta,
}

/// Items that were refused together, and why.
type Refusal<'a> = (&'a [Item], String);

pub(super) fn replay(entries: Vec<(RowId, Entry)>, model: &mut Model) -> Result<Outcome, Error> {
    let delta = Delta::new(model);
    let (mut items, mut stale, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for (row, entry) in entries {
        let (Entry::Drop(clause) | Entry::Weight { clause, .. }) = &entry else {
            items.push(Item { row, entry, target: None });
            continue;
        };
        match delta.own_clauses.find(clause) {
            Ok(found) => {
                if found.text != clause.text {
                    warnings.push(format!(
                        "the stored update `{entry}` is applied, though `{clause}` was `{}` when it was made",
                        clause.text
                    ));
                }
                items.push(Item { row, target: Some(found.number), entry });
            }
            Err(reason) => stale.push(Stale { row, update: entry.to_string(), reason }),
        }
    }
    items.sort_by_key(|item| item.entry.rank());
    let mut replay = Replay { model, delta };
    for (items, reason) in replay.settle(&items)? {
        for Item { row, entry, .. } in items {
            if let Entry::Fact(fact) = entry {
                replay.delta.shadowed.insert(fact.key());
            }
            stale.push(Stale { row: *row, update: entry.to_string(), reason: reason.clone() });
        }
    }
    warnings.extend(replay.copies());
    stale.sort_by_key(|stale| stale.row);
    warnings.extend(stale.iter().take(NAMED).map(|Stale { update, reason, .. }| {
        format!("the stored update `{update}` no longer applies: {reason}")
    }));
    if !stale.is_empty() {
        warnings.push(format!(
            "the state file keeps what no longer applies ({} in all); the command `stale` lists it, and `discard` deletes it",
            stale.len()
        ));
    }
    Ok(Outcome { delta: replay.delta, stale, warnings })
}

fn facts(items: &[Item]) -> impl Iterator<Item = &Fact> {
    items
        .iter()
        .filter_map(|item| if let Entry::Fact(fact) = &item.entry { Some(fact) } else { None })
}

impl Replay<'_> {
    /// Applies all that can be applied. An item may need a later one, as a clause that divides needs
    /// a zero withdrawn, so those refused are tried again for as long as that helps.
    fn settle<'a>(&mut self, items: &'a [Item]) -> Result<Vec<Refusal<'a>>, Error> {
        let (mut waiting, mut count) = (vec![items], items.len());
        loop {
            let mut refused = Vec::new();
            for items in waiting.into_iter().filter(|items| !items.is_empty()) {
                self.sift(items, &mut refused)?;
            }
            let left = refused.iter().map(|(items, _)| items.len()).sum();
            if std::mem::replace(&mut count, left) == left {
                return Ok(refused);
            }
            waiting = refused.into_iter().map(|(items, _)| items).collect();
        }
    }

    fn sift<'a>(&mut self, items: &'a [Item], refused: &mut Vec<Refusal<'a>>) -> Result<(), Error> {
        let Err(error) = self.apply(items) else { return Ok(()) };
        let is_divisible = match error.kind() {
            ErrorKind::Invalid => items.len() > 1,
            // No one fact is to blame for a limit, and each try would run up to it again.
            ErrorKind::Limit => items.len() > 1 && facts(items).count() < items.len(),
            _ => return Err(error),
        };
        if is_divisible {
            let (first, second) = items.split_at(items.len() / 2);
            self.sift(first, refused)?;
            return self.sift(second, refused);
        }
        let cause = error.diagnostics().iter().find(|diagnostic| diagnostic.is_error());
        refused.push((items, cause.map_or("", |cause| cause.message()).to_owned()));
        Ok(())
    }

    /// Applies the items as one update, and enters them in the delta.
    fn apply(&mut self, items: &[Item]) -> Result<(), Error> {
        let (mut update, mut added) = (Update::new().max_changes(0), Vec::new());
        for Item { row, entry, target } in items {
            update = match (entry, target) {
                (Entry::Drop(_), Some(number)) => update.drop_clause(&number.to_string()),
                (Entry::Weight { factor, cost, .. }, Some(number)) => {
                    update.weight_precise(&number.to_string(), restored(*factor, *cost)?)
                }
                (Entry::Clause(clause), _) => {
                    added.push((*row, clause));
                    update.add(&clause.source)
                }
                (Entry::Sentence(words), _) => update.sentence(words),
                _ => update,
            };
        }
        let numbers = self.model.effects(&update)?.into_iter().filter_map(|effect| match effect {
            Effect::Add(clause) => Some(clause.number),
            _ => None,
        });
        let added: Vec<_> = numbers.zip(added).collect();
        for (number, (_, clause)) in &added {
            if let Some(factor) = clause.factor {
                update = update.weight_precise(&number.to_string(), restored(factor, clause.cost)?);
            }
        }
        update = self.declare(update, items);
        for fact in facts(items) {
            update = match restored(fact.degree, fact.cost)? {
                Degree::ZERO => update.withdraw(&fact.relation, fact.values()),
                degree => update.state_precise(&fact.relation, fact.values(), degree),
            };
        }
        let effects = self.model.effects(&update)?;
        self.model.update(&update)?;

        let Delta { clause_rows, shadowed, .. } = &mut self.delta;
        for (number, (row, clause)) in added {
            clause_rows.insert(number, ClauseRows { rows: vec![row], added: Some(clause.clone()) });
        }
        for (number, row) in items.iter().filter_map(|item| Some((item.target?, item.row))) {
            clause_rows.entry(number).or_default().rows.push(row);
        }
        shadowed.extend(effects.into_iter().filter_map(|effect| match effect {
            Effect::Fact { relation, tuple, old, new, .. } if old > 0.0 || new == 0.0 => {
                Some(Fact::new(&relation, &tuple, Degree::ZERO, false).key())
            }
            _ => None,
        }));
        Ok(())
    }

    /// Warns of each added clause without a label that the program has too, as when it was pasted in.
    fn copies(&self) -> Vec<String> {
        let (clauses, own_clauses) = (self.model.clauses(), &self.delta.own_clauses);
        let is_live = |number: usize| clauses.binary_search_by_key(&number, |it| it.number).is_ok();
        let added = clauses.iter().filter(|it| own_clauses.numbered(it.number).is_none());
        let copies = added.filter(|added| added.label.is_none()).filter_map(|added| {
            let mut duplicates = own_clauses.with_text(&added.text);
            let own = duplicates
                .find(|own| own.precise_written_factor == added.precise_written_factor && own.variable_is_cost == added.variable_is_cost && is_live(own.number))?;
            Some(format!(
                "the stored clause `{}` is also clause {} of the program; `drop {}` removes the copy",
                added.text, own.number, added.number
            ))
        });
        copies.take(NAMED).collect()
    }

    /// Brings back the relations that only a clause since dropped had brought in.
    fn declare(&mut self, mut update: Update, items: &[Item]) -> Update {
        let mut seen = FxHashSet::default();
        for fact in facts(items).filter(|fact| fact.declares && seen.insert(&fact.relation)) {
            if self.model.effects(&update.clone().withdraw(&fact.relation, fact.values())).is_err()
            {
                let variables: Vec<String> = (0..fact.arity()).map(|at| format!("X{at}")).collect();
                let atom = match variables.is_empty() {
                    true => fact.relation.clone(),
                    false => format!("{}({})", fact.relation, variables.join(", ")),
                };
                let clause = format!("{DECLARATION}: {atom} :- {atom} using min.");
                update = update.add(&clause).drop_clause(DECLARATION);
            }
        }
        update
    }
}
