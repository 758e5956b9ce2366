//! Goals, atoms and tuples that come from a caller rather than from the program's file.
//!
//! The value of a parameter takes its variable's place in the syntax tree, so it is never read
//! as text of a program, and the goal is planned as if the value had been written.

use std::sync::Arc;

use crate::check::habits;
use crate::check::program::{Checked, Goal, RelationId};
use crate::diagnostic::source::Source;
use crate::diagnostic::{Category, Diagnostic, Error};
use crate::syntax;
use crate::syntax::tree::{Domain, Expr, ExprKind, Literal, LiteralKind, is_variable};
use crate::value::Value;

use super::options::Options;

/// A goal, with values for some of its variables. Those get no column in the answers.
///
/// ```
/// use gradus::{Model, Options, Program, Query};
///
/// let program = Program::parse(r#"0.8 :: knows("O'Neil, A.", bo). knows(bo, cy)."#)?;
/// let mut model = Model::load(&program, &Options::new())?;
/// let answers = model.ask(&Query::new("knows(Who, Whom)").bind("Who", "O'Neil, A.").top(5))?;
/// assert_eq!(answers.column("Whom").and_then(|column| column.get(0)), Some("bo".into()));
/// # Ok::<(), gradus::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    text: String,
    parameters: Vec<(String, Value)>,
    pub(crate) top: Option<usize>,
    per: Vec<String>,
}

impl Query {
    /// A goal such as `trust(Who, Whom), Whom != bo`.
    pub fn new(goal: &str) -> Query {
        Query { text: goal.to_owned(), parameters: Vec::new(), top: None, per: Vec::new() }
    }

    /// Gives a variable a value, in place of any that it had. The goal must have the variable.
    pub fn bind(mut self, variable: &str, value: impl Into<Value>) -> Query {
        self.parameters.retain(|(name, _)| name != variable);
        self.parameters.push((variable.to_owned(), value.into()));
        self
    }

    /// Asks for only this many of the best answers.
    pub fn top(mut self, count: usize) -> Query {
        self.top = Some(count);
        self
    }

    /// Has [`Query::top`] count for each value of this variable. Call it for each of several.
    pub fn per(mut self, variable: &str) -> Query {
        self.per.push(variable.to_owned());
        self
    }

    pub(crate) fn best_per(goal: &str, top: usize, per: &[&str]) -> Query {
        per.iter().fold(Query::new(goal).top(top), |query, variable| query.per(variable))
    }

    /// A goal of one atom with its parameters written in, each quoted as it must be, for the calls
    /// that take the text of an atom, such as [`Model::why_not`](crate::Model::why_not).
    pub fn to_atom(&self) -> Result<String, Error> {
        let mut atom = syntax::parse_atom(&snippet("atom", &self.text))?;
        self.bind_in(|binder| binder.exprs(&mut atom.arguments))?;
        Ok(syntax::fill_in(&self.text, |name| {
            let (_, value) = self.parameters.iter().find(|(own, _)| own == name)?;
            let is_negative = value.as_number().is_some_and(|number| number < 0.0);
            Some(if is_negative { format!("({value})") } else { value.to_string() })
        }))
    }

    /// The goal to prove, unless it is one atom without free variables.
    pub(crate) fn open_goal(
        &self,
        program: &Checked,
        options: &Options,
    ) -> Result<Option<Goal>, Error> {
        let source = snippet("atom", &self.text);
        let is_free =
            |name| is_variable(name) && self.parameters.iter().all(|(own, _)| own != name);
        let is_open =
            syntax::bare_names(&self.text).any(is_free) && self.ground_atom(program).is_err();
        let is_longer = syntax::parse_atom(&source).is_err() && syntax::parse_goal(&source).is_ok();
        (is_open || is_longer).then(|| self.goal(program, options)).transpose()
    }

    pub(crate) fn goal(&self, program: &Checked, options: &Options) -> Result<Goal, Error> {
        let source = snippet("goal", &self.text);
        let mut goal = syntax::parse_goal(&source)?;
        self.bind_in(|binder| binder.literals(&mut goal.body))?;
        options.warn(&habits::in_clause(&source, &[], &goal.body));
        let mut goal = program.goal(&source, &goal)?;
        let names = || goal.answer.iter().map(|var| goal.body.variables[var.index()].as_str());
        let places = self.per.iter().map(|name| {
            names().position(|it| it == name).ok_or_else(|| {
                Diagnostic::error(format!("`{name}` is not a variable of the answers to this goal"))
                    .in_category(Category::NotFound)
                    .suggesting(name, names())
            })
        });
        goal.per = places.collect::<Result<_, Diagnostic>>()?;
        Ok(goal)
    }

    pub(crate) fn ground_atom(&self, program: &Checked) -> Result<(RelationId, Vec<Value>), Error> {
        let source = snippet("atom", &self.text);
        let mut atom = syntax::parse_atom(&source)?;
        self.bind_in(|binder| binder.exprs(&mut atom.arguments))?;
        program.ground_atom(&source, &atom)
    }

    fn bind_in(&self, visit: impl FnOnce(&mut Binder<'_>)) -> Result<(), Diagnostic> {
        if self.parameters.is_empty() {
            return Ok(());
        }
        let mut binder = Binder { parameters: &self.parameters, met: Vec::new() };
        visit(&mut binder);
        match self.parameters.iter().find(|(name, _)| !binder.met.contains(name)) {
            None => Ok(()),
            Some((name, _)) => Err(Diagnostic::error(format!("the goal has no variable `{name}`"))
                .in_category(Category::NotFound)
                .suggesting(name, binder.met.iter().map(String::as_str))),
        }
    }
}

pub(crate) fn goal(program: &Checked, text: &str, options: &Options) -> Result<Goal, Error> {
    Query::new(text).goal(program, options)
}

pub(crate) fn ground_atom(
    program: &Checked,
    text: &str,
) -> Result<(RelationId, Vec<Value>), Error> {
    Query::new(text).ground_atom(program)
}

/// The text of a goal, an atom or a clause that is not part of a file.
pub(crate) fn snippet(name: &str, text: &str) -> Arc<Source> {
    Arc::new(Source::new(name, text.to_owned()))
}

/// The relation of this name, if the tuple fits it.
pub(crate) fn relation_for(
    program: &Checked,
    name: &str,
    tuple: &[Value],
) -> Result<RelationId, Error> {
    let id = program.find_relation(name)?;
    match program.relation(id).arity {
        arity if arity == tuple.len() => Ok(id),
        arity => Err(Error::invalid(format!("`{name}` has arity {arity}, not {}", tuple.len()))),
    }
}

struct Binder<'a> {
    parameters: &'a [(String, Value)],
    /// The variables so far.
    met: Vec<String>,
}

impl Binder<'_> {
    fn constant(&mut self, name: &str) -> Option<ExprKind> {
        self.met.push(Some(name).filter(|&name| is_variable(name) && name != "_")?.to_owned());
        let (_, value) = self.parameters.iter().find(|(own, _)| own == name)?;
        Some(ExprKind::Constant(value.clone()))
    }

    fn literals(&mut self, literals: &mut [Literal]) {
        for literal in literals {
            match &mut literal.kind {
                LiteralKind::Atom(atom)
                | LiteralKind::Constituent(atom)
                | LiteralKind::Not(atom) => {
                    self.exprs(&mut atom.arguments);
                }
                LiteralKind::Group(body) | LiteralKind::NotAll(body) => self.literals(body),
                LiteralKind::Compare(first, links) => {
                    self.expr(first);
                    self.exprs(links.iter_mut().map(|(_, expr)| expr));
                }
                LiteralKind::In(element, domain) | LiteralKind::NotIn(element, domain) => {
                    self.expr(element);
                    self.domain(domain);
                }
            }
        }
    }

    fn domain(&mut self, domain: &mut Domain) {
        match domain {
            Domain::Named(name) => {
                if let Some(kind) = self.constant(&name.text) {
                    *domain = Domain::List(Expr { kind, span: name.span });
                }
            }
            Domain::Range(low, high) => self.exprs([low, high]),
            Domain::Set(members) => self.exprs(members),
            Domain::List(list) => self.expr(list),
        }
    }

    fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e mut Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Constant(_) => {}
            ExprKind::Name(name) => {
                if let Some(constant) = self.constant(name) {
                    expr.kind = constant;
                }
            }
            ExprKind::Operator(_, operands) => self.exprs(operands),
            ExprKind::Structure(structure) => self.exprs(&mut structure.values),
            ExprKind::Tagged(both) => self.exprs(&mut both[..]),
            ExprKind::Call(call) => self.exprs(&mut call.arguments),
            ExprKind::Aggregate(_, value, body) => {
                self.exprs(value.as_deref_mut());
                self.literals(body);
            }
        }
    }
}
