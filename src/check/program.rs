//! The checked program: relations and variables are numbered, and every clause is safe.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::diagnostic::Category;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::source::{Source, Span};
use crate::id::id;
use crate::syntax::tree::{self, InputFile, Using};
use crate::value::Value;
use crate::value::aggregate::Aggregate;
use crate::value::constraint::{Constraint, Expr, Members, Var};
use crate::value::degree::{Combination, Degree};
use crate::value::function::{Comparison, Function};
use crate::value::merge::Merging;
use crate::value::schema::{Domain, Measure, Schema};

use super::categories::Categories;

id! {
/// A relation of one program.
    RelationId
}

/// A clause of one program. It is never reused, and is not the number that users see.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) struct ClauseId(pub(crate) u32);

#[derive(Clone, Debug)]
pub(crate) struct Checked {
    pub(crate) source: Arc<Source>,
    pub(crate) relations: Vec<Relation>,
    pub(super) names: FxHashMap<Arc<str>, RelationId>,
    pub(crate) clauses: BTreeMap<ClauseId, Arc<Clause>>,
    /// Each clause under its label and under its number.
    pub(super) handles: FxHashMap<Arc<str>, ClauseId>,
    pub(super) next_id: ClauseId,
    pub(super) next_number: usize,
    pub(super) domains: FxHashMap<String, Arc<Domain>>,
    /// The declared terms, each with a number of arguments.
    pub(super) terms: Vec<(String, usize)>,
    pub(crate) facts: Arc<Vec<Fact>>,
    pub(crate) goals: Vec<Arc<Goal>>,
    /// The relations that `.output` names, if it does.
    pub(super) outputs: Option<Vec<RelationId>>,
    pub(crate) start: Option<RelationId>,
    /// The start symbol as `.start` has it.
    pub(super) start_pattern: Option<Arc<tree::Atom>>,
    pub(crate) categories: Categories,
    pub(crate) combination: Combination,
    pub(crate) threshold: Degree,
}

#[derive(Clone, Debug)]
pub(crate) struct Relation {
    pub(crate) name: Arc<str>,
    pub(crate) arity: usize,
    pub(crate) inputs: Vec<Arc<Input>>,
    /// Whether it serves the implementation alone, and is never shown.
    pub(crate) is_hidden: bool,
    pub(crate) merging: Merging,
    /// The place that fixed its arity.
    pub(super) first_use: (Arc<Source>, Span),
}

impl Relation {
    /// The name of each hidden relation that stands for a `not (...)`.
    pub(super) const NEGATION: &str = "$ not";

    pub(crate) fn is_negation(&self) -> bool {
        *self.name == *Relation::NEGATION
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub(crate) schema: Schema,
    pub(crate) file: InputFile,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Fact {
    pub(crate) relation: RelationId,
    pub(crate) tuple: Vec<Value>,
    pub(crate) degree: Degree,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Clause {
    /// The number that users see; `None` for a clause that the implementation added.
    pub(crate) number: Option<usize>,
    /// For an auxiliary clause, the number of the clause that it serves, and which it follows.
    pub(crate) owner: Option<usize>,
    pub(crate) label: Option<Arc<str>>,
    /// The constant factor as written, or 1 where the factor is a variable.
    pub(crate) weight: Degree,
    pub(crate) factor: Option<Var>,
    /// What that variable holds.
    pub(crate) measure: Measure,
    pub(crate) head: Atom,
    pub(crate) body: Body,
    /// Whether the head gets degree 1 whenever the body holds at all.
    pub(crate) is_crisp: bool,
    pub(crate) is_rule: bool,
    /// A grammar rule as written, to be checked again if its nonterminals change. A rule of atoms
    /// alone needs none, since its checked form has all of it.
    pub(super) rule: Option<Arc<tree::Clause>>,
    /// The clause on one line, less its label and factor.
    pub(crate) text: String,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Goal {
    /// The variables that an answer binds.
    pub(crate) answer: Vec<Var>,
    /// The places of those for each value of which the best answers are wanted.
    pub(crate) per: Vec<usize>,
    pub(crate) body: Body,
    pub(crate) text: String,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub(crate) parts: Vec<Part>,
    /// Each variable's name; `_` for one that has none.
    pub(crate) variables: Vec<String>,
    pub(crate) using: Option<Using>,
    pub(crate) source: Arc<Source>,
}

/// A literal, and the written literal or head that it came from.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) literal: Literal,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Literal {
    Atom(Atom),
    Constraint(Constraint),
    Lookup(Lookup),
}

/// A reading of a lower stratum, for given values of `keys`.
#[derive(Clone, Debug)]
pub(crate) struct Lookup {
    pub(crate) keys: Vec<Var>,
    pub(crate) reading: Reading,
}

#[derive(Clone, Debug)]
pub(crate) enum Reading {
    Not(Atom),
    Degree { result: Var, atom: Atom, measure: Measure },
    Aggregate { result: Var, function: Aggregate, value: Option<Var>, parts: Vec<Part> },
}

/// An atom whose arguments are variables and constants.
#[derive(Clone, Debug)]
pub(crate) struct Atom {
    pub(crate) relation: RelationId,
    pub(crate) arguments: Vec<Expr>,
    /// Whether it is a terminal or a nonterminal on the right of a grammar rule.
    pub(crate) is_constituent: bool,
}

impl Atom {
    pub(crate) fn new(relation: RelationId, arguments: Vec<Expr>) -> Atom {
        Atom { relation, arguments, is_constituent: false }
    }

    pub(crate) fn vars(&self) -> impl Iterator<Item = Var> {
        self.arguments.iter().filter_map(Expr::as_var)
    }
}

impl Part {
    pub(crate) fn equation(var: Var, expr: Expr, span: Span) -> Part {
        Part { literal: Literal::Constraint(Constraint::equal(var, expr)), span }
    }
}

impl Lookup {
    pub(crate) fn result(&self) -> Option<Var> {
        match self.reading {
            Reading::Not(_) => None,
            Reading::Degree { result, .. } | Reading::Aggregate { result, .. } => Some(result),
        }
    }

    /// What a `not (...)` encloses.
    pub(crate) fn enclosed(&self) -> Option<&[Part]> {
        match &self.reading {
            Reading::Aggregate { function: Aggregate::Complement(_), parts, .. } => Some(parts),
            _ => None,
        }
    }

    /// Whether it runs through a range with computed ends, so that one key may cost any amount.
    pub(crate) fn has_open_range(&self) -> bool {
        let Reading::Aggregate { parts, .. } = &self.reading else { return false };
        parts.iter().any(|part| match &part.literal {
            Literal::Constraint(Constraint::In(_, Members::Range(_))) => true,
            Literal::Lookup(inner) => inner.has_open_range(),
            _ => false,
        })
    }
}

/// An atom of a body, at any depth.
pub(crate) struct Mention<'a> {
    pub(crate) atom: &'a Atom,
    pub(crate) span: Span,
    /// Whether the relation must be complete before it is read.
    pub(crate) is_lookup: bool,
}

impl Body {
    /// The positive atoms outside any braces.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.parts.iter().filter_map(|part| match &part.literal {
            Literal::Atom(atom) => Some(atom),
            _ => None,
        })
    }

    /// The parts at any depth.
    pub(crate) fn all_parts(&self) -> Vec<&Part> {
        let (mut all, mut at): (Vec<&Part>, _) = (self.parts.iter().collect(), 0);
        while let Some(&part) = all.get(at) {
            if let Literal::Lookup(Lookup { reading: Reading::Aggregate { parts, .. }, .. }) =
                &part.literal
            {
                all.extend(parts);
            }
            at += 1;
        }
        all
    }

    pub(crate) fn mentions(&self) -> Vec<Mention<'_>> {
        let mut mentions = Vec::new();
        let (mut first, mut pending) = (Some((&self.parts, false)), Vec::new());
        while let Some((parts, is_lookup)) = first.take().or_else(|| pending.pop()) {
            for Part { literal, span } in parts {
                match literal {
                    Literal::Atom(atom) => mentions.push(Mention { atom, span: *span, is_lookup }),
                    Literal::Constraint(_) => {}
                    Literal::Lookup(lookup) => match &lookup.reading {
                        Reading::Not(atom) | Reading::Degree { atom, .. } => {
                            mentions.push(Mention { atom, span: *span, is_lookup: true });
                        }
                        Reading::Aggregate { parts, .. } => pending.push((parts, true)),
                    },
                }
            }
        }
        mentions
    }

    /// If the part only tests that a unification or a `feature` had a result, that function.
    pub(crate) fn guarded(&self, part: &Part) -> Option<Function> {
        let Literal::Constraint(Constraint::Compare(
            Comparison::Unequal,
            result @ Expr::Var(var),
            Expr::Constant(_),
        )) = &part.literal
        else {
            return None;
        };
        self.parts.iter().filter(|_| self.name(*var).is_none()).find_map(|other| {
            match &other.literal {
                Literal::Constraint(Constraint::Compare(
                    Comparison::Equal,
                    left,
                    Expr::Apply(
                        function @ (Function::Match | Function::Unify | Function::Feature),
                        _,
                    ),
                )) if left == result => Some(*function),
                _ => None,
            }
        })
    }

    /// The variable's name, if the user gave it one.
    pub(crate) fn name(&self, var: Var) -> Option<&str> {
        Some(self.variables[var.index()].as_str())
            .filter(|name| *name != "_" && !name.starts_with('$'))
    }
}

impl Clause {
    /// The label, or else the number.
    pub(crate) fn name(&self) -> String {
        match (&self.label, self.number) {
            (Some(label), _) => label.to_string(),
            (None, number) => number.unwrap_or(0).to_string(),
        }
    }

    /// How a message refers to the clause.
    pub(crate) fn title(&self) -> String {
        match (&self.label, self.number.or(self.owner)) {
            (Some(label), _) => format!("clause `{label}`"),
            (None, Some(number)) => format!("clause {number}"),
            (None, None) => "the goal".to_owned(),
        }
    }
}

impl Checked {
    pub(crate) fn relation(&self, id: RelationId) -> &Relation {
        &self.relations[id.index()]
    }

    pub(crate) fn named(&self, name: &str) -> Option<RelationId> {
        self.names.get(name).copied()
    }

    /// The relations that users can name, in the order of their first mention.
    pub(crate) fn visible(&self) -> impl Iterator<Item = RelationId> {
        (0..self.relations.len()).map(RelationId::at).filter(|&id| !self.relation(id).is_hidden)
    }

    pub(crate) fn find_relation(&self, name: &str) -> Result<RelationId, Diagnostic> {
        self.named(name).filter(|&id| !self.relation(id).is_hidden).ok_or_else(|| {
            Diagnostic::error(format!("there is no relation `{name}`"))
                .in_category(Category::NotFound)
                .with_hint(format!("a relation that only updates fill is declared by `.input {name}(...) from none.`"))
                .suggesting(name, self.visible().map(|id| &*self.relation(id).name))
        })
    }

    /// The clause with the given label or number.
    pub(crate) fn find_clause(&self, handle: &str) -> Result<ClauseId, Diagnostic> {
        self.handles.get(handle).copied().ok_or_else(|| {
            let labels = self.clauses.values().filter_map(|clause| clause.label.as_deref());
            Diagnostic::error(format!("there is no clause `{handle}`"))
                .in_category(Category::NotFound)
                .with_hint(
                    "name a clause by its label, or by its number from 1, not counting facts",
                )
                .suggesting(handle, labels)
        })
    }

    /// The auxiliary clauses that serve a clause.
    pub(crate) fn auxiliaries(&self, id: ClauseId) -> impl Iterator<Item = (ClauseId, &Clause)> {
        let after = self.clauses.range(id..).skip(1).map(|(id, clause)| (*id, &**clause));
        after.take_while(|(_, clause)| clause.owner.is_some())
    }

    /// A clause's body with each `not (...)` in its place, and not as an auxiliary atom.
    pub(crate) fn written_body(&self, id: ClauseId) -> &Body {
        &self.auxiliaries(id).next().map_or(&*self.clauses[&id], |(_, first)| first).body
    }

    /// Each clause that is not auxiliary, with its body as written.
    pub(crate) fn written(&self) -> impl Iterator<Item = (ClauseId, &Clause, &Body)> {
        let mut clauses = self.clauses.iter().peekable();
        std::iter::from_fn(move || {
            let (id, clause) = clauses.find(|(_, clause)| clause.owner.is_none())?;
            let first = clauses.peek().map(|next| next.1).filter(|next| next.owner.is_some());
            Some((*id, &**clause, &first.unwrap_or(clause).body))
        })
    }

    pub(crate) fn combination_of(&self, body: &Body) -> Combination {
        body.using.as_ref().map_or(self.combination, |using| using.combination)
    }

    /// The relations that `.output` names, or else all that have a clause or a `.top`.
    pub(crate) fn outputs(&self) -> Vec<RelationId> {
        self.outputs.clone().unwrap_or_else(|| {
            let mut seen = vec![false; self.relations.len()];
            let heads = self.clauses.values().map(|clause| clause.head.relation);
            heads
                .chain(self.visible().filter(|&id| self.relation(id).merging.top.is_some()))
                .filter(|&id| {
                    !self.relation(id).is_hidden && !std::mem::replace(&mut seen[id.index()], true)
                })
                .collect()
        })
    }
}
