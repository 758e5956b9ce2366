//! Plans one body as a tree of steps.
//!
//! Each atom starts as a node. A constraint or a lookup is applied to the first node that binds its
//! variables. Nodes are joined two at a time, the cheapest connected pair first, and a cross product
//! is the last resort. Nodes that form a cycle are joined all at once. Finite domains are enumerated after the joins, one variable at a time.

mod aggregate;
mod cyclic;
mod enumerate;
mod join;
mod lookup;
mod semijoin;

use crate::check::program::{Atom, Clause, ClauseId, Literal, Lookup, Part};
use crate::check::safety::is_graded;
use crate::value::constraint::{Constraint, Expr, Members, Var};
use crate::value::degree::Combination;
use crate::value::function::Comparison;

use super::node::Node;
use super::step::{Combine, Last, Op, Pattern, Shape, Step, TableId, TableSpec, Term};
use super::unify::Unifier;
use super::{Context, Definition, Plan, Planned};

/// What the bodies of one clause share: its own, and those of its aggregates.
struct Planner<'a, 'b> {
    plan: &'a mut Plan,
    context: Context<'b>,
    helpers: Vec<TableId>,
    variables: usize,
}

/// A lookup that is not yet applied.
struct Waiting<'c> {
    part: usize,
    lookup: &'c Lookup,
    /// The variables that its keys stand for.
    needs: Vec<Var>,
    share: f64,
}

struct BodyPlanner<'p, 'a, 'b, 'c> {
    planner: &'p mut Planner<'a, 'b>,
    unifier: Unifier,
    combination: Combination,
    /// Whether to join from left to right, so that rules that start alike share their helpers.
    is_in_order: bool,
    nodes: Vec<Node>,
    constraints: Vec<Constraint>,
    lookups: Vec<Waiting<'c>>,
    /// The variables of the positive atoms. Only an atom binds these.
    matched: Vec<Var>,
    outputs: Vec<Var>,
}

/// The last steps of a clause, which are not yet part of the plan, and the rest of its plan.
pub(super) fn plan_clause(
    plan: &mut Plan,
    context: Context<'_>,
    id: ClauseId,
    clause: &Clause,
    table: TableId,
) -> (Vec<Step>, Planned) {
    let (table, arguments) = plan.head_of(context.program, id, clause, table);
    let combination = context.program.combination_of(&clause.body);
    let shares = clause.body.using.as_ref().map_or(&[][..], |using| &using.shares);
    let mut planner =
        Planner { plan, context, helpers: Vec::new(), variables: clause.body.variables.len() };
    let mut body = BodyPlanner::new(&mut planner, &clause.body.parts, combination, shares);
    body.is_in_order = clause.is_rule;
    let head = body.pattern(table, &arguments);
    let factor = clause.factor.map(|factor| body.held(factor));
    let mut node = body.finish(head.vars().into_iter().chain(factor).collect());
    if let Some(factor) = factor.filter(|&factor| !node.binds(factor)) {
        node.bind(factor, body.unifier.var(factor));
    }
    let named = (0..clause.body.variables.len())
        .map(Var::at)
        .filter(|&var| clause.body.name(var).is_some());
    let last = Last {
        clause: id,
        factor,
        measure: clause.measure,
        variables: named.map(|var| (var, body.held(var))).collect(),
    };
    let steps = node.steps(&head, None, clause.is_crisp, Some(&last));
    (steps, Planned { last: Vec::new(), shapes: node.shapes, helpers: planner.helpers })
}

impl Planner<'_, '_> {
    fn fresh(&mut self) -> Var {
        self.variables += 1;
        Var::at(self.variables - 1)
    }

    fn acquire(&mut self, definition: Definition) -> TableId {
        let table = self.plan.acquire(definition);
        self.helpers.push(table);
        table
    }

    /// The helper table that `node` derives, with these columns.
    fn define(
        &mut self,
        spec: TableSpec,
        node: &Node,
        terms: Vec<Term>,
        fault: Option<Var>,
        is_crisp: bool,
    ) -> Pattern {
        let head = Pattern { table: TableId::UNSET, terms };
        let table = self.acquire(Definition::Steps(spec, node.steps(&head, fault, is_crisp, None)));
        Pattern { table, ..head }
    }

    fn pattern(&mut self, table: TableId, arguments: impl IntoIterator<Item = Expr>) -> Pattern {
        let terms = arguments.into_iter().map(|argument| match argument {
            Expr::Var(var) => Term::Var(var),
            Expr::Constant(value) => Term::Constant(self.context.dictionary.intern(value.view())),
            Expr::Apply(..) => unreachable!("checked atoms have only variables and constants"),
        });
        Pattern { table, terms: terms.collect() }
    }
}

impl<'p, 'a, 'b, 'c> BodyPlanner<'p, 'a, 'b, 'c> {
    fn new(
        planner: &'p mut Planner<'a, 'b>,
        parts: &'c [Part],
        combination: Combination,
        shares: &[f64],
    ) -> Self {
        let (unifier, constraints) = Unifier::solve(parts);
        let (nodes, lookups, matched, outputs) = Default::default();
        let mut body = BodyPlanner {
            planner,
            unifier,
            combination,
            is_in_order: false,
            nodes,
            constraints,
            lookups,
            matched,
            outputs,
        };
        let mut shares = shares.iter().copied();
        for (part, Part { literal, .. }) in parts.iter().enumerate() {
            let share = if is_graded(body.planner.context.program, literal) {
                shares.next().unwrap_or(1.0)
            } else {
                0.0
            };
            match literal {
                Literal::Atom(atom) => {
                    let node = Node { share, ..body.leaf(part, atom) };
                    body.add_node(node);
                }
                Literal::Lookup(lookup) => {
                    let needs = lookup
                        .keys
                        .iter()
                        .filter_map(|&key| body.unifier.var(key).as_var())
                        .collect();
                    body.lookups.push(Waiting { part, lookup, needs, share });
                }
                Literal::Constraint(_) => {}
            }
        }
        body.separate_lists();
        body
    }

    fn add_node(&mut self, node: Node) {
        self.matched.extend(&node.vars);
        self.nodes.push(node);
    }

    /// The variable that holds the value of `var`, which is itself if that is a constant.
    fn held(&self, var: Var) -> Var {
        self.unifier.var(var).as_var().unwrap_or(var)
    }

    fn pattern(&mut self, table: TableId, arguments: &[Expr]) -> Pattern {
        self.planner.pattern(table, arguments.iter().map(|argument| self.unifier.expr(argument)))
    }

    fn leaf(&mut self, part: usize, atom: &Atom) -> Node {
        let table = self.planner.plan.table_for(self.planner.context.program, atom.relation);
        let pattern = self.pattern(table, &atom.arguments);
        // Only `min` is associative after rounding. For the others the order of joins must not
        // follow the data, or a model that was updated could differ from one that was loaded.
        let reads_data = self.combination == Combination::Min || self.planner.context.is_question;
        let Context { statistics, analysis, .. } = self.planner.context;
        let is_derived = analysis.dependencies.is_derived(atom.relation);
        let [estimate, size] = [reads_data, true]
            .map(|reads_data| statistics.estimate(atom.relation, is_derived, &pattern, reads_data));
        let is_recursive = analysis.dependencies.is_recursive(atom.relation);
        let is_selective = pattern.constants().next().is_some() && !pattern.vars().is_empty();
        if !(self.planner.context.is_question && is_selective) {
            return Node {
                estimate,
                size,
                is_recursive,
                ..Node::reading(pattern, Shape::Atom(part))
            };
        }
        // The constants become a table of one tuple, to be joined through an index.
        let (mut open, vars) = (pattern.clone(), pattern.vars());
        let (mut constants, mut keys) = (Vec::new(), Vec::new());
        for (column, word) in pattern.constants() {
            keys.push(self.planner.fresh());
            constants.push(Term::Constant(word));
            open.terms[column] = Term::Var(keys[keys.len() - 1]);
        }
        let seed = self.planner.define(
            TableSpec::helper(keys.len()),
            &Node::empty(),
            constants,
            None,
            false,
        );
        let mut node = Node {
            estimate,
            size,
            vars,
            combine: vec![Combine::Min],
            ..Node::reading(Pattern::over(seed.table, keys), Shape::Helper(Vec::new()))
        };
        node.entries[0].atoms.push(open);
        node.shapes.push(Shape::Atom(part));
        node
    }

    /// Turns `Y in {X - 1, X + 1}`, where an atom binds `Y`, into an equation that can be a key.
    fn separate_lists(&mut self) {
        for at in 0..self.constraints.len() {
            if let Constraint::In(Expr::Var(var), Members::List(_) | Members::Of(_)) =
                &mut self.constraints[at]
                && self.matched.contains(var)
            {
                let member = self.planner.fresh();
                let equation = Constraint::equal(std::mem::replace(var, member), Expr::Var(member));
                self.constraints.push(equation);
            }
        }
    }

    /// The open step that has applied the whole body and binds `outputs`.
    fn finish(&mut self, outputs: Vec<Var>) -> Node {
        self.outputs = outputs;
        if self.nodes.is_empty() {
            self.nodes.push(Node::empty());
        }
        for at in 0..self.nodes.len() {
            self.saturate(at);
        }
        while self.nodes.len() > 1 {
            let joined = self.join_cycle().unwrap_or_else(|| self.join_best());
            self.saturate(joined);
        }
        while let Some(constraint) = self.next_enumeration(0) {
            self.enumerate(0, constraint);
            self.saturate(0);
        }
        debug_assert!(self.constraints.is_empty() && self.lookups.is_empty(), "the body is safe");
        self.nodes.remove(0)
    }

    /// Applies to a node all that it can decide: tests first, then definitions, then lookups.
    fn saturate(&mut self, at: usize) {
        loop {
            self.apply_tests(at);

            let definition = self.constraints.iter().enumerate().find_map(|(place, constraint)| {
                let (var, expr) = constraint.defines(|var| self.nodes[at].binds(var))?;
                (!self.is_spoken_for(var)).then(|| (place, var, expr.clone()))
            });
            if let Some((place, var, expr)) = definition {
                self.constraints.remove(place);
                self.nodes[at].bind(var, expr);
                self.nodes[at].recover(var, &self.constraints);
            } else if let Some(place) = self.next_lookup(at) {
                self.apply_lookup(at, place);
            } else {
                return;
            }
        }
    }

    fn apply_tests(&mut self, at: usize) {
        let (mut tests, waiting): (Vec<Constraint>, _) = std::mem::take(&mut self.constraints)
            .into_iter()
            .partition(|constraint| self.nodes[at].binds_all(&constraint.vars()));
        self.constraints = waiting;
        if !tests.is_empty() && self.can_wait(at, &tests) {
            return self.constraints.extend(tests);
        }
        tests.sort_by_key(Constraint::can_fail);
        for test in tests {
            let op = match differing(&test) {
                Some(sides)
                    if !test.vars().iter().any(|var| self.nodes[at].fallible.contains(var)) =>
                {
                    let terms = self.planner.pattern(TableId::UNSET, sides.map(Expr::clone)).terms;
                    Op::Differ(terms[0], terms[1])
                }
                _ => Op::Test(test),
            };
            self.nodes[at].ops.push(op);
        }
    }

    /// A `!=` rejects too little to be worth a copy of an atom's table. It waits for the next join,
    /// unless the variables that it keeps alive could multiply that join's work.
    fn can_wait(&self, at: usize, tests: &[Constraint]) -> bool {
        let node = &self.nodes[at];
        if self.nodes.len() == 1
            || !node.is_bare()
            || !tests.iter().all(|test| differing(test).is_some())
        {
            return false;
        }
        let mut others = self.nodes.iter().enumerate().filter(|&(other, _)| other != at);
        others.all(|(_, other)| node.binds_all(&other.vars)) || {
            let live = self.live(at);
            tests.iter().flat_map(Constraint::vars).all(|var| live.contains(&var))
        }
    }

    /// Whether a variable is bound, or will be, by something other than an equation or `in`.
    fn is_spoken_for(&self, var: Var) -> bool {
        self.matched.contains(&var)
            || self.lookups.iter().any(|waiting| waiting.lookup.result() == Some(var))
            || self.nodes.iter().any(|node| node.binds(var))
    }

    /// The variables that the head and the waiting constraints and lookups need.
    fn wanted(&self) -> Vec<Var> {
        let mut wanted: Vec<Var> = self.constraints.iter().flat_map(Constraint::vars).collect();
        wanted.extend(self.lookups.iter().flat_map(|waiting| &waiting.needs).chain(&self.outputs));
        wanted
    }

    /// The variables of a node that anything outside it still needs.
    fn live(&self, at: usize) -> Vec<Var> {
        let wanted = self.wanted();
        let is_shared = |var: Var| {
            self.nodes.iter().enumerate().any(|(other, node)| other != at && node.binds(var))
        };
        self.nodes[at]
            .vars
            .iter()
            .copied()
            .filter(|&var| wanted.contains(&var) || is_shared(var))
            .collect()
    }

    /// Reduces a node to one atom with no dead variable, through a helper table if it takes one.
    fn close(&mut self, at: usize) {
        let live = self.live(at);
        let node = &mut self.nodes[at];
        if node.is_bare() && live.len() == node.vars.len() {
            return;
        }
        let fault = node.can_fault().then(|| self.planner.fresh());
        let terms: Vec<Term> = live.iter().copied().chain(fault).map(Term::Var).collect();
        let pattern =
            self.planner.define(TableSpec::helper(terms.len()), node, terms, fault, false);
        let closed = Node::reading(pattern, Shape::Helper(std::mem::take(&mut node.shapes)));
        node.fallible.retain(|var| live.contains(var));
        node.estimate.project(&live);
        node.size.project(&live);
        (node.entries, node.shapes, node.combine) = (closed.entries, closed.shapes, closed.combine);
        (node.inherits, node.ops, node.vars) = (fault.into_iter().collect(), Vec::new(), live);
    }
}

/// The sides of a `!=` between variables and constants.
fn differing(constraint: &Constraint) -> Option<[&Expr; 2]> {
    match constraint {
        Constraint::Compare(Comparison::Unequal, a, b) if !constraint.can_fail() => Some([a, b]),
        _ => None,
    }
}
