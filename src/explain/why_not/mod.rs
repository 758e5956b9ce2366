//! What keeps each clause from deriving an atom.
//!
//! The clause's head is matched with the atom, and beginnings of its body are asked as goals without
//! variables. The first literal that leaves no answer is what blocks it.

mod progress;
mod threshold;

use std::sync::Arc;

use crate::check::program::{Body, ClauseId, Literal, Part, Reading, RelationId};
use crate::database::ground_atom;
use crate::diagnostic::Error;
use crate::syntax::{fill_in, negated_text, one_line};
use crate::value::constraint::{Constraint, Expr, Var, spell_all};
use crate::value::degree::Degree;
use crate::value::function::{Comparison, Function};
use crate::value::{Value, spell_atom};

use super::Inquiry;
use super::merged::Outranked;

use progress::{Progress, match_head};

/// Why an atom has degree 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WhyNot {
    /// The atom, as a program would spell it.
    pub atom: String,
    /// Its degree. If this is not 0, there is nothing to explain.
    pub degree: f64,
    /// The degree that it is stated with, if that is below the threshold.
    pub stated: Option<f64>,
    /// The model's threshold.
    pub threshold: f64,
    /// Its degree, however small.
    pub precise: Degree,
    /// Its stated degree, however small.
    pub precise_stated: Option<Degree>,
    /// The threshold, however small.
    pub precise_threshold: Degree,
    /// One for each clause whose head matches the atom.
    pub obstacles: Vec<Obstacle>,
    /// If only `.top` keeps the atom out, what it loses to. There is then no obstacle.
    pub outranked: Option<Outranked>,
}

/// How far one clause gets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Obstacle {
    /// The clause's number.
    pub number: usize,
    /// The clause's label.
    pub label: Option<Arc<str>>,
    /// The literals that hold together, with the values of their best assignment.
    pub reached: Vec<String>,
    /// What stops it there.
    pub blocker: Blocker,
}

/// What stops a clause. A literal is spelled with the values that are known.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Blocker {
    /// No tuple matches this atom.
    MissingAtom(String),
    /// This constraint, negation or aggregate fails.
    FailedConstraint(String),
    /// The body holds, but what the clause gives is below this threshold.
    Threshold(f64),
    /// This atom or negation of the body is absent, and the threshold has a part in that.
    #[non_exhaustive]
    BelowThreshold {
        /// The literal of the body.
        literal: String,
        /// What falls below the threshold: the literal itself, or an atom that it waits for.
        cause: String,
        /// The threshold.
        threshold: f64,
    },
    /// The body holds, but its factor or its combination is 0.
    Zero,
    /// The clause's weight is 0.
    SwitchedOff,
}

/// Whether it is one of the equations that a list or a term in a literal has become.
fn takes_apart(literal: &Literal) -> bool {
    let selects = |side: &Expr| {
        matches!(side, Expr::Apply(Function::HasForm | Function::Part | Function::Rest, _))
    };
    matches!(literal, Literal::Constraint(Constraint::Compare(_, a, b)) if selects(a) || selects(b))
}

fn is_within_atom(progress: &Progress) -> bool {
    let same = |part: &&Part| part.span == progress.blocking()[0].span;
    progress.body.parts.iter().filter(same).any(|part| matches!(part.literal, Literal::Atom(_)))
}

impl Inquiry<'_> {
    pub(crate) fn why_not(&mut self, atom: &str) -> Result<WhyNot, Error> {
        let (relation, tuple) = ground_atom(self.model.program(), atom)?;
        let (atom, degree) = (
            spell_atom(&self.model.program().relation(relation).name, &tuple),
            self.model.degree_of(relation, &tuple),
        );
        let stated = self.stated_degree(relation, &tuple).filter(|_| degree.is_zero());
        let threshold = self.model.program().threshold;
        let mut why_not = WhyNot {
            atom,
            degree: degree.get(),
            stated: stated.map(Degree::get),
            threshold: threshold.get(),
            precise: degree,
            precise_stated: stated,
            precise_threshold: threshold,
            obstacles: Vec::new(),
            outranked: self.outranked(relation, &tuple)?,
        };
        if degree.is_positive() || why_not.outranked.is_some() {
            (why_not.stated, why_not.precise_stated) = (None, None);
            return Ok(why_not);
        }

        let pattern: Vec<Option<Value>> = tuple.into_iter().map(Some).collect();
        let mut effort = threshold::EFFORT;
        for id in self.clauses_of(relation) {
            let clause = self.model.program().clauses[&id].clone();
            let Some(matched) = match_head(&clause, &pattern) else { continue };
            let (reached, blocker) = if self.model.weight(id).is_zero() {
                (Vec::new(), Blocker::SwitchedOff)
            } else {
                self.obstacle(id, matched, &mut effort)?
            };
            why_not.obstacles.push(Obstacle {
                number: clause.number.unwrap_or(0),
                label: clause.label.clone(),
                reached,
                blocker,
            });
        }
        why_not.obstacles.sort_by_key(|obstacle| obstacle.number);
        Ok(why_not)
    }

    fn stated_degree(&self, relation: RelationId, tuple: &[Value]) -> Option<Degree> {
        let words = self.model.words(tuple)?;
        let share = self.model.share(self.model.facts_table(relation), &words);
        Some(share.statement(share.find(&words)?).degree).filter(|degree| degree.is_positive())
    }

    fn clauses_of(&self, relation: RelationId) -> Vec<ClauseId> {
        let own = self
            .model
            .program()
            .clauses
            .iter()
            .filter(|(_, clause)| clause.head.relation == relation);
        own.map(|(id, _)| *id).collect()
    }

    /// The literals that hold, and what stops the clause after them.
    fn obstacle(
        &mut self,
        id: ClauseId,
        matched: Vec<Part>,
        effort: &mut usize,
    ) -> Result<(Vec<String>, Blocker), Error> {
        let mut progress = self.progress(id, matched)?;
        let cause = self.cut_by_threshold(&mut progress, effort)?;
        let (values, threshold) = (self.values(&progress)?, self.model.program().threshold.get());
        let spell = |parts: &[Part]| -> Vec<String> {
            parts.iter().map(|part| self.spell(&progress.body, part, &values)).collect()
        };
        // A literal whose pattern fails has not been reached.
        let failed = progress.blocking().first().filter(|part| takes_apart(&part.literal));
        let mut held = progress.reached().to_vec();
        held.retain(|part| failed.is_none_or(|failed| failed.span != part.span));
        held.retain(|part| !self.is_implicit(&progress.body, part));
        // The equations of one pattern are all spelled as that pattern.
        held.dedup_by(|a, b| {
            a.span == b.span && takes_apart(&a.literal) && takes_apart(&b.literal)
        });
        let reached = spell(&held);
        let literal = spell(progress.blocking()).join(", ");
        let blocker = match (progress.blocking().first().map(|part| &part.literal), cause) {
            (None, _) if threshold > 0.0 && !self.has_no_factor(id, &values) => {
                Blocker::Threshold(threshold)
            }
            (None, _) => Blocker::Zero,
            (Some(Literal::Atom(_)), Some(cause)) => {
                Blocker::BelowThreshold { literal, cause, threshold }
            }
            (Some(Literal::Atom(_)), None) => Blocker::MissingAtom(literal),
            (Some(first), _) if takes_apart(first) && is_within_atom(&progress) => {
                Blocker::MissingAtom(literal)
            }
            _ if self.is_faint_negation(id, &progress, &values)? => {
                Blocker::BelowThreshold { cause: literal.clone(), literal, threshold }
            }
            _ => Blocker::FailedConstraint(literal),
        };
        Ok((reached, blocker))
    }

    /// Whether the checker added the part, for an expression or for a grammar's positions.
    fn is_implicit(&self, body: &Body, part: &Part) -> bool {
        match &part.literal {
            Literal::Atom(atom) => self.model.program().relation(atom.relation).is_hidden,
            other if takes_apart(other) => {
                body.parts.iter().any(|it| it.span == part.span && !takes_apart(&it.literal))
            }
            Literal::Constraint(Constraint::Compare(Comparison::Equal, Expr::Var(var), _)) => {
                body.name(*var).is_none()
            }
            _ => body.guarded(part).is_some(),
        }
    }

    /// A part with the known values filled in.
    fn spell(&self, body: &Body, part: &Part, values: &[Option<Value>]) -> String {
        let name = |var: Var| match &values[var.index()] {
            Some(value) => value.to_string(),
            None => body.name(var).unwrap_or("_").to_owned(),
        };
        let spell = |atom: &crate::check::program::Atom| match self
            .model
            .program()
            .relation(atom.relation)
        {
            // The one hidden relation of a body as written is that of the places between words.
            hidden if hidden.is_hidden => format!("position {}", spell_all(&atom.arguments, &name)),
            relation if atom.arguments.is_empty() => relation.name.to_string(),
            relation => format!("{}({})", relation.name, spell_all(&atom.arguments, &name)),
        };
        let written = body.source.slice(part.span);
        match &part.literal {
            Literal::Atom(atom) => spell(atom),
            _ if body.guarded(part) == Some(Function::Match) => {
                format!("unifying with `{}`", one_line(written))
            }
            other if takes_apart(other) || body.guarded(part).is_some() => {
                fill_in(written, |text| {
                    let var =
                        (0..values.len()).map(Var::at).find(|&var| body.name(var) == Some(text));
                    var.map(name)
                })
            }
            Literal::Constraint(constraint) => constraint.spell(&name),
            Literal::Lookup(lookup) if lookup.enclosed().is_some() => {
                let key =
                    |text: &str| lookup.keys.iter().find(|&&key| body.name(key) == Some(text));
                format!("not {}", negated_text(written, |text| key(text).copied().map(name)))
            }
            Literal::Lookup(lookup) => match &lookup.reading {
                Reading::Not(negated) => format!("not {}", spell(negated)),
                _ => one_line(written),
            },
        }
    }
}
