//! The names of a program: its domains, its inputs, and each relation with its one arity.

use std::cell::RefCell;
use std::sync::Arc;

use crate::diagnostic::limits;
use crate::diagnostic::source::{Source, Span};
use crate::diagnostic::{Diagnostic, Error};
use crate::syntax::POSITION;
use crate::syntax::tree::{self, ExprKind, LiteralKind, Name, Statement};
use crate::value::function::Function;
use crate::value::schema::{Column, ColumnType, Domain, Measure, Schema};

use super::program::{Checked, Input, Relation, RelationId};

pub(super) const TYPES: [&str; 3] = ["text", "int", "number"];

/// Whether an atom of this name is a constraint, unless the program defines such a relation.
pub(super) fn is_built_in(name: &str) -> bool {
    name == "all_different" || Function::named(name).is_some_and(Function::is_test)
}

impl Checked {
    pub(super) fn domain(
        &self,
        source: &Source,
        name: &Name,
        also: &[&str],
    ) -> Result<Arc<Domain>, Diagnostic> {
        self.domains.get(&name.text).cloned().ok_or_else(|| {
            let types = if also.is_empty() { "" } else { "use text, int, number or term, or  " };
            source
                .error(name.span, format!("there is no domain `{}`", name.text))
                .with_hint(format!("{types}declare it, as in `.domain {} = 0..9.`", name.text))
                .suggesting(
                    &name.text,
                    self.domains.keys().map(String::as_str).chain(also.iter().copied()),
                )
        })
    }

    pub(super) fn is_term(&self, call: &tree::Atom) -> bool {
        let mut terms = self.terms.iter();
        terms.any(|(name, arity)| *name == call.name.text && *arity == call.arguments.len())
    }

    pub(super) fn declare_terms(&mut self, statement: &Statement) -> Result<(), Error> {
        if let Statement::Terms(terms) = statement {
            self.terms.extend(terms.iter().map(|(name, arity)| (name.text.clone(), *arity)));
        }
        Ok(())
    }

    /// Declares the relation that a statement gives tuples to.
    pub(super) fn declare_definition(&mut self, statement: &Statement) -> Result<(), Error> {
        let source = self.source.clone();
        match statement {
            Statement::Clause(clause) => {
                self.declare(&source, &clause.head.name, self.head_arity(clause))?;
            }
            Statement::Input(input) => {
                let relation = self.declare(&source, &input.name, input.columns.len())?;
                let input = Input {
                    schema: self.schema(input)?,
                    file: input.file.clone(),
                    span: input.name.span,
                };
                self.relations[relation.index()].inputs.push(Arc::new(input));
            }
            _ => {}
        }
        Ok(())
    }

    /// A rule's head has a column for features if any rule gives its nonterminal some.
    fn head_arity(&self, clause: &tree::Clause) -> usize {
        let tree::Atom { name, arguments, .. } = &clause.head;
        let is_implied = clause.is_rule
            && self.categories.has_features(&name.text)
            && !arguments.iter().any(tree::Expr::is_carried);
        arguments.len() + usize::from(is_implied)
    }

    fn schema(&self, input: &tree::Input) -> Result<Schema, Diagnostic> {
        let mut columns: Vec<Column> = Vec::new();
        for (name, kind) in &input.columns {
            let kind = match kind.as_ref().map(|kind| (kind.text.as_str(), kind)) {
                None => ColumnType::Any,
                Some(("text", _)) => ColumnType::Text,
                Some(("term", _)) if !self.domains.contains_key("term") => ColumnType::Term,
                Some(("int", _)) => ColumnType::Int,
                Some(("number", _)) => ColumnType::Number,
                Some((_, kind)) => {
                    ColumnType::Domain(kind.text.clone(), self.domain(&self.source, kind, &TYPES)?)
                }
            };
            let mut names = columns.iter().filter_map(|column| column.name.as_deref());
            if names.any(|other| other.to_lowercase() == name.text.to_lowercase()) {
                return Err(self
                    .source
                    .error(name.span, format!("two columns are named `{}`", name.text)));
            }
            columns.push(Column { name: (name.text != "_").then(|| name.text.clone()), kind });
        }
        let (relation, dialect) = (input.name.text.clone(), input.dialect.clone());
        Ok(Schema { relation, columns, dialect, written: None })
    }

    pub(super) fn declare(
        &mut self,
        source: &Arc<Source>,
        name: &Name,
        arity: usize,
    ) -> Result<RelationId, Diagnostic> {
        if self.names.contains_key(name.text.as_str()) {
            return self.resolve(source, name, arity);
        }
        if arity > limits::ARITY {
            let message = format!(
                "`{}` has more than {} arguments, which is the limit",
                name.text,
                limits::ARITY
            );
            return Err(source.error(name.span, message));
        }
        let id = self.add_relation(&name.text, arity, (source.clone(), name.span));
        self.relations[id.index()].is_hidden = name.text == POSITION;
        self.names.insert(self.relation(id).name.clone(), id);
        Ok(id)
    }

    /// Adds a hidden relation that no name leads to.
    pub(super) fn add_relation(
        &mut self,
        name: &str,
        arity: usize,
        first_use: (Arc<Source>, Span),
    ) -> RelationId {
        self.relations.push(Relation {
            name: name.into(),
            arity,
            inputs: Vec::new(),
            is_hidden: true,
            merging: Default::default(),
            first_use,
        });
        RelationId::at(self.relations.len() - 1)
    }

    /// Adds a hidden relation that serves another.
    pub(crate) fn add_hidden(
        &mut self,
        name: &str,
        served: RelationId,
        arity: usize,
    ) -> RelationId {
        self.add_relation(name, arity, self.relation(served).first_use.clone())
    }

    pub(super) fn resolve(
        &self,
        source: &Source,
        name: &Name,
        arity: usize,
    ) -> Result<RelationId, Diagnostic> {
        let id = match self.named(&name.text) {
            Some(id) => id,
            None => {
                self.find_relation(&name.text).map_err(|error| error.at(source.place(name.span)))?
            }
        };
        let Relation { arity: declared, first_use: (first, span), .. } = self.relation(id);
        if *declared != arity {
            let noun = if *declared == 1 { "argument" } else { "arguments" };
            let features = if self.categories.has_features(&name.text) {
                "; its features are one argument, before the two positions"
            } else {
                ""
            };
            return Err(source
                .error(name.span, format!("`{}` has {declared} {noun}, not {arity}", name.text))
                .with_hint(format!(
                    "a relation has one arity, and this one's was set at {}{features}",
                    first.place(*span)
                )));
        }
        Ok(id)
    }

    /// Declares the relations that a body reads. Lowering reports any whose arity is wrong.
    pub(super) fn declare_uses(
        &mut self,
        source: &Arc<Source>,
        head: &[tree::Expr],
        body: &[tree::Literal],
    ) {
        for (name, arity) in &uses(head, body) {
            if self.named(&name.text).is_none() {
                drop(self.declare(source, name, *arity));
            }
        }
    }
}

/// The relations that a body, or an aggregate in a head, reads: each with its arity.
pub(super) fn uses(head: &[tree::Expr], body: &[tree::Literal]) -> Vec<(Name, usize)> {
    let atoms = RefCell::new(Vec::new());
    let add = |name: &Name, arity: usize| atoms.borrow_mut().push((name.clone(), arity));
    let on_literal = |literal: &tree::Literal| match &literal.kind {
        LiteralKind::Atom(atom) | LiteralKind::Not(atom) if is_built_in(&atom.name.text) => {}
        LiteralKind::Atom(atom) | LiteralKind::Not(atom) | LiteralKind::Constituent(atom) => {
            add(&atom.name, atom.arguments.len())
        }
        _ => {}
    };
    // What `degree` or `cost` reads is an atom, even if it has one of those names itself.
    let mut read = Vec::new();
    tree::walk(head, body, on_literal, |expr| {
        if let ExprKind::Call(call) = &expr.kind
            && Measure::named(&call.name.text).is_some()
            && !read.contains(&std::ptr::from_ref(expr))
            && let Some(atom) = call.arguments.first()
        {
            read.push(std::ptr::from_ref(atom));
            match &atom.kind {
                ExprKind::Call(atom) => add(&atom.name, atom.arguments.len()),
                ExprKind::Name(text) => add(&Name { text: text.clone(), span: atom.span }, 0),
                _ => {}
            }
        }
    });
    atoms.into_inner()
}
