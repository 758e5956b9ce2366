//! Adding facts, clauses and goals to a checked program, and removing clauses from it. A file and
//! a live update take the same path.

use std::borrow::Cow;
use std::sync::Arc;

use crate::diagnostic::Category;
use crate::diagnostic::source::{Source, Span};
use crate::diagnostic::{Diagnostic, Error};
use crate::syntax::tree::{self, Factor, Name, Statement};
use crate::syntax::{POSITION, SPARE_WORD, WORD};
use crate::value::Value;
use crate::value::constraint::{Expr, Members, Var};
use crate::value::degree::Degree;
use crate::value::function::Function;
use crate::value::schema::{ColumnType, Measure};

use super::declare::{TYPES, uses};
use super::lint::habits;
use super::lower::Lowering;
use super::program::{
    Atom, Body, Checked, Clause, ClauseId, Fact, Goal, Literal, Part, Relation, RelationId,
};

/// Whether this is a fact: a head with no label, no body and a constant factor.
pub(crate) fn is_fact(clause: &tree::Clause) -> bool {
    clause.label.is_none() && clause.body.is_empty() && matches!(clause.factor, Factor::Constant(_))
}

impl Checked {
    pub(super) fn declare_domain(&mut self, statement: &Statement) -> Result<(), Error> {
        let Statement::Domain(name, domain) = statement else { return Ok(()) };
        let source = self.source.clone();
        let fail = |message: &str| {
            Err(source.error(name.span, format!("the domain `{}` {message}", name.text)).into())
        };
        let Members::Fixed(domain) = Lowering::new(self, &source).members(domain)? else {
            return fail("must be a range of two integers or a set of constants");
        };
        if TYPES.contains(&name.text.as_str()) {
            fail("has the name of a column type")
        } else if self.domains.insert(name.text.clone(), domain).is_some() {
            fail("is declared twice")
        } else {
            Ok(())
        }
    }

    pub(super) fn add_statement(&mut self, statement: &Statement) -> Result<(), Error> {
        let source = self.source.clone();
        match statement {
            Statement::Clause(clause) if is_fact(clause) => {
                let fact = self.fact(&source, clause)?;
                Arc::make_mut(&mut self.facts).push(fact);
            }
            Statement::Clause(clause) => drop(self.add_clause(&source, clause)?),
            Statement::Goal(goal) => {
                self.declare_uses(&source, &[], &goal.body);
                let goal = self.goal(&source, goal)?;
                self.goals.push(Arc::new(goal));
            }
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn fact(&self, source: &Arc<Source>, clause: &tree::Clause) -> Result<Fact, Error> {
        let (relation, tuple) = self.ground_atom(source, &clause.head)?;
        self.admit(relation, &tuple).map_err(|(column, error)| {
            error.at(source.place(clause.head.arguments[column].span))
        })?;
        let degree =
            if let Factor::Constant(degree) = clause.factor { degree } else { Degree::ONE };
        Ok(Fact { relation, tuple, degree, span: clause.span })
    }

    pub(crate) fn ground_atom(
        &self,
        source: &Arc<Source>,
        atom: &tree::Atom,
    ) -> Result<(RelationId, Vec<Value>), Error> {
        let relation = self.resolve(source, &atom.name, atom.arguments.len())?;
        let mut lowering = Lowering::new(self, source);
        let tuple: Result<Vec<Value>, Diagnostic> =
            atom.arguments.iter().map(|argument| lowering.constant(argument)).collect();
        let is_compound = |it: &tree::Expr| matches!(it.kind, tree::ExprKind::Call(_));
        let tuple = tuple.map_err(|error| match habits::problog_form(source, atom) {
            Some(form) if is_compound(&atom.arguments[0]) => error.with_hint(form),
            _ => error,
        });
        Ok((relation, tuple?))
    }

    /// Checks a stated tuple against the types of its columns, and names the column that fails.
    pub(crate) fn admit(
        &self,
        relation: RelationId,
        tuple: &[Value],
    ) -> Result<(), (usize, Diagnostic)> {
        let Some(input) = self.relation(relation).inputs.first() else { return Ok(()) };
        for (at, (column, value)) in input.schema.columns.iter().zip(tuple).enumerate() {
            let wanted = match &column.kind {
                ColumnType::Text if value.as_text().is_none() => {
                    "text; put it in quotes".to_owned()
                }
                ColumnType::Int if value.as_int().is_none() => "an integer".to_owned(),
                ColumnType::Number if value.as_number().is_none() => "a number".to_owned(),
                ColumnType::Domain(name, domain) if !domain.contains(value.view()) => {
                    format!("in the domain `{name}`")
                }
                _ => continue,
            };
            let message = format!(
                "argument {} of `{}` is {value}, which is not {wanted}",
                at + 1,
                input.schema.relation
            );
            return Err((at, Diagnostic::error(message).in_category(Category::Data)));
        }
        Ok(())
    }

    pub(crate) fn goal(&self, source: &Arc<Source>, goal: &tree::Goal) -> Result<Goal, Error> {
        Lowering::new(self, source).goal(goal)
    }

    /// Checks a clause without making it part of the program.
    pub(crate) fn clause(
        &self,
        source: &Arc<Source>,
        clause: &tree::Clause,
    ) -> Result<Clause, Error> {
        Lowering::new(self, source).clause(&*self.without_unification(source, clause)?)
    }

    pub(crate) fn add_clause(
        &mut self,
        source: &Arc<Source>,
        written: &Arc<tree::Clause>,
    ) -> Result<ClauseId, Error> {
        self.next_number += 1;
        self.add_numbered(source, written, self.next_number - 1)
    }

    pub(super) fn add_numbered(
        &mut self,
        source: &Arc<Source>,
        written: &Arc<tree::Clause>,
        number: usize,
    ) -> Result<ClauseId, Error> {
        let (original, rewritten) = (written, self.without_unification(source, written)?);
        let written = &*rewritten;
        self.declare(source, &written.head.name, written.head.arguments.len())?;
        let had_positions = self.named(POSITION).is_some();
        self.declare_uses(source, &written.head.arguments, &written.body);
        let clause = Lowering::new(self, source)
            .clause(written)
            .or_else(|error| self.with_relation_named_matches(source, written).ok_or(error))?;
        let is_whole = matches!(rewritten, Cow::Borrowed(_))
            && clause.body.atoms().count() == clause.body.parts.len();
        let rule = (clause.is_rule && !is_whole).then(|| original.clone());
        let clause = Clause { number: Some(number), rule, ..clause };
        if let Some(label) =
            written.label.as_ref().filter(|label| self.handles.contains_key(label.text.as_str()))
        {
            let other = &self.clauses[&self.handles[label.text.as_str()]];
            let hint = format!("the other is at {}", other.body.source.place(other.span));
            return Err(source
                .error(label.span, format!("two clauses have the label `{}`", label.text))
                .with_hint(hint)
                .into());
        }
        if clause.is_rule && self.start.is_none() {
            self.start = Some(clause.head.relation);
        }
        let id = self.insert_with_negations(clause);
        if let Some(positions) = self.named(POSITION).filter(|_| !had_positions) {
            self.derive_positions(positions, source, written.span)?;
        }
        Ok(id)
    }

    /// A `matches(...)` that cannot be the test reads a relation, which only updates or flags fill.
    fn with_relation_named_matches(
        &mut self,
        source: &Arc<Source>,
        written: &tree::Clause,
    ) -> Option<Clause> {
        let mut atoms = written.body.iter().filter_map(|literal| match &literal.kind {
            tree::LiteralKind::Atom(atom) | tree::LiteralKind::Not(atom) => Some(atom),
            _ => None,
        });
        let atom = atoms.find(|atom| atom.name.text == Function::Matches.name())?;
        if matches!(&atom.arguments[..], [_, pattern] if matches!(pattern.kind, tree::ExprKind::Constant(_)))
        {
            return None;
        }
        let mut program = self.clone();
        program.declare(source, &atom.name, atom.arguments.len()).ok()?;
        let clause = Lowering::new(&program, source).clause(written).ok()?;
        *self = program;
        Some(clause)
    }

    pub(crate) fn insert(&mut self, clause: Clause) -> ClauseId {
        let id = self.next_id;
        self.next_id = ClauseId(id.0 + 1);
        self.insert_as(id, clause);
        id
    }

    pub(super) fn insert_as(&mut self, id: ClauseId, clause: Clause) {
        self.handles.extend(handles(&clause).map(|handle| (handle, id)));
        self.clauses.insert(id, Arc::new(clause));
    }

    /// The relation of a grammar's terminals.
    pub(crate) fn words(&self) -> Option<RelationId> {
        let candidates = [SPARE_WORD, WORD].into_iter().filter_map(|name| self.named(name));
        candidates
            .into_iter()
            .find(|&id| self.relation(id).arity == 3)
            .filter(|_| self.start.is_some())
    }

    /// Adds the clauses that make both ends of every word a position.
    fn derive_positions(
        &mut self,
        positions: RelationId,
        source: &Arc<Source>,
        span: Span,
    ) -> Result<(), Error> {
        let is_taken = self.categories.has_features(WORD)
            || self.named(WORD).is_some_and(|id| self.relation(id).arity != 3);
        let name = Name { text: if is_taken { SPARE_WORD } else { WORD }.to_owned(), span };
        let words = self.declare(source, &name, 3)?;
        for end in [1, 2] {
            let word = Atom::new(words, (0..3).map(|at| Expr::Var(Var(at))).collect());
            let parts = vec![Part { literal: Literal::Atom(word), span }];
            let body = Body {
                parts,
                variables: vec!["_".to_owned(); 3],
                using: None,
                source: source.clone(),
            };
            let clause = Clause::crisp(Atom::new(positions, vec![Expr::Var(Var(end))]), body, span);
            self.insert(Clause { text: format!("{POSITION} {end}"), ..clause });
        }
        Ok(())
    }

    pub(crate) fn remove_clause(&mut self, id: ClauseId) {
        let auxiliaries: Vec<ClauseId> = self.auxiliaries(id).map(|(id, _)| id).collect();
        auxiliaries.iter().for_each(|id| drop(self.clauses.remove(id)));
        for handle in self.clauses.remove(&id).iter().flat_map(|clause| handles(clause)) {
            self.handles.remove(&handle);
        }
    }

    /// Frees the names that a clause uses with another arity, where nothing else mentions or states
    /// the old relation.
    pub(crate) fn free_names(
        &mut self,
        clause: &tree::Clause,
        is_stated: impl Fn(RelationId) -> bool,
    ) {
        let head = (clause.head.name.clone(), clause.head.arguments.len());
        for (name, arity) in uses(&clause.head.arguments, &clause.body).into_iter().chain([head]) {
            let Some(id) = self.named(&name.text).filter(|&id| {
                self.relation(id).arity != arity
                    && !(clause.is_rule && self.categories.has_features(&name.text))
            }) else {
                continue;
            };
            let in_goals = self
                .goals
                .iter()
                .flat_map(|goal| goal.body.mentions())
                .map(|mention| mention.atom.relation);
            let in_clauses = self.clauses.values().flat_map(|clause| mentioned(clause));
            let is_used = in_clauses.chain(in_goals).any(|used| used == id);
            if !is_used
                && !is_stated(id)
                && self.relation(id).inputs.is_empty()
                && self.start != Some(id)
                && !self.is_folded(id)
            {
                self.succeed(id, arity);
            }
        }
    }

    /// Gives a relation's name to a new one of another arity.
    pub(super) fn succeed(&mut self, id: RelationId, arity: usize) {
        let Relation { name, first_use, .. } = self.relation(id).clone();
        let successor = self.add_relation(&name, arity, first_use);
        (self.relations[id.index()].is_hidden, self.relations[successor.index()].is_hidden) =
            (true, false);
        self.names.insert(name, successor);
        let named = self.outputs.iter_mut().flatten().chain(&mut self.start);
        named.filter(|it| **it == id).for_each(|it| *it = successor);
    }
}

impl Clause {
    /// An unnumbered clause that passes on its body's degree.
    pub(crate) fn unnumbered(head: Atom, body: Body, span: Span) -> Clause {
        let text = String::new();
        Clause {
            number: None,
            owner: None,
            label: None,
            weight: Degree::ONE,
            factor: None,
            measure: Measure::Degree,
            head,
            body,
            is_crisp: false,
            is_rule: false,
            rule: None,
            text,
            span,
        }
    }

    pub(crate) fn crisp(head: Atom, mut body: Body, span: Span) -> Clause {
        body.using =
            Some(tree::Using { combination: crate::Combination::Min, shares: Vec::new(), span });
        Clause { is_crisp: true, ..Clause::unnumbered(head, body, span) }
    }
}

fn handles(clause: &Clause) -> impl Iterator<Item = Arc<str>> {
    let label = clause.label.clone().filter(|_| clause.owner.is_none());
    label.into_iter().chain(clause.number.map(|number| number.to_string().into()))
}

fn mentioned(clause: &Clause) -> impl Iterator<Item = RelationId> {
    clause
        .body
        .mentions()
        .into_iter()
        .map(|mention| mention.atom.relation)
        .chain([clause.head.relation])
}
