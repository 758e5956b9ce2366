//! Programs of the shapes that have joins of their own: cycles, inequalities between atoms, long
//! chains, and aggregates over windows.

use fastrand::Rng;

use crate::seeds::Choose;
use crate::tree::{
    Aggregate, Atom, Body, Clause, Combination, Degrees, Expr, Kind, Literal, Members, Relation,
    Tree,
};

use super::{Generator, Theme};

/// Two stated graphs, a key with any value, a set, a derived graph, one that may recur, and results.
const GRAPHS: [usize; 2] = [0, 1];
const EVENT: usize = 2;
const PICK: usize = 3;
const DERIVED: usize = 4;
const RECURSIVE: usize = 5;
const RESULT: usize = 6;

fn atom(relation: usize, vars: &[usize]) -> Atom {
    Atom { relation, arguments: vars.iter().map(|&var| Expr::Var(var)).collect() }
}

fn holds(relation: usize, vars: &[usize]) -> Literal {
    Literal::Atom(atom(relation, vars))
}

impl Generator {
    pub fn with_shapes(mut rng: Rng) -> (Generator, Tree) {
        let (size, is_reckless) = (rng.i64(3..8), rng.percent(20));
        let mut generator =
            Generator { theme: Theme::Joins, size, is_reckless, ..Generator::new(rng) };
        let value =
            if is_reckless { Kind::Mixed } else { generator.rng.pick(&[Kind::Int, Kind::Number]) };
        let (pair, any) = (vec![Kind::Int; 2], vec![Kind::Mixed; 2]);
        let columns = [
            pair.clone(),
            pair.clone(),
            vec![Kind::Int, value],
            vec![Kind::Int],
            pair.clone(),
            pair,
            any,
        ];
        let relations = columns.into_iter().zip([0, 0, 0, 0, 1, 2, 3]);
        let mut tree = Tree {
            relations: relations
                .map(|(columns, level)| Relation {
                    merge: None,
                    top: None,
                    columns,
                    level,
                    is_input: true,
                })
                .collect(),
            facts: Degrees::new(),
            clauses: Vec::new(),
            combination: generator.rng.pick(&[
                Combination::Min,
                Combination::Product,
                Combination::Lukasiewicz,
            ]),
            threshold: generator.threshold(),
            outputs: Some(vec![RESULT]),
        };
        for (relation, count) in
            [(0, 4 * size), (1, 3 * size), (EVENT, 3 * size), (PICK, 3), (RECURSIVE, size)]
        {
            for _ in 0..count {
                tree.facts.insert(generator.ground(&tree, relation), generator.weight());
            }
        }
        let copy = generator.shaped(atom(DERIVED, &[0, 1]), vec![holds(0, &[1, 0])], 2);
        tree.clauses.extend([copy, generator.path(RECURSIVE)]);
        for _ in 0..2 {
            tree.clauses.push(match generator.rng.u32(..4) {
                0 | 1 => generator.path(RESULT),
                2 => generator.range(),
                _ => generator.window(),
            });
        }
        tree.reread();
        (generator, tree)
    }

    /// The same data under linear recursions, most of which pass a column on, and a reader of them.
    pub fn with_linear_recursion(rng: Rng) -> (Generator, Tree) {
        let (mut generator, mut tree) = Generator::with_shapes(rng);
        tree.clauses.truncate(1);
        let (is_flipped, seed) = (generator.rng.bool(), generator.rng.pick(&[PICK, GRAPHS[1]]));
        let pair = |[a, b]: [usize; 2]| if is_flipped { [b, a] } else { [a, b] };
        let ends = if seed == PICK { [0, 0] } else { [0, 1] };
        let body = vec![holds(seed, &ends[..tree.relations[seed].columns.len()])];
        tree.clauses.push(generator.shaped(atom(RECURSIVE, &pair(ends)), body, ends[1] + 1));
        for _ in 0..generator.rng.usize(1..3) {
            let last = generator.rng.pick(&[2, 2, 2, 3]);
            let mut literals = vec![holds(RECURSIVE, &pair([0, 1]))];
            for at in 1..last {
                let graph = generator.rng.pick(&[GRAPHS[0], GRAPHS[1], DERIVED]);
                literals.push(holds(graph, &[at, at + 1]));
            }
            literals.extend(match generator.rng.u32(..12) {
                0 => Some(holds(PICK, &[0])),
                1 => Some(Literal::AllDifferent(vec![Expr::Var(0), Expr::Var(last)])),
                2 => Some(Literal::Compare(generator.order(), Expr::Var(1), Expr::Var(last))),
                3 => Some(Literal::Not(atom(DERIVED, &[last, last]))),
                _ => None,
            });
            let head = if generator.rng.percent(10) { [last, 0] } else { [0, last] };
            tree.clauses.push(generator.shaped(atom(RECURSIVE, &pair(head)), literals, last + 1));
        }
        if generator.rng.percent(30) {
            let body = vec![holds(PICK, &[0]), holds(generator.rng.pick(&GRAPHS), &[0, 1])];
            tree.clauses.push(generator.shaped(atom(PICK, &[1]), body, 2));
        }
        let (graph, read) = (generator.rng.pick(&GRAPHS), atom(RECURSIVE, &[0, 1]));
        let absent = Literal::Not;
        let (shown, literals) = match generator.rng.u32(..4) {
            0 => (1, vec![holds(graph, &[0, 1]), absent(read)]),
            1 => (1, vec![Literal::Atom(read), absent(atom(graph, &[0, 1]))]),
            2 => (1, vec![Literal::Atom(read), absent(atom(RECURSIVE, &[1, 0]))]),
            _ => (2, vec![Literal::Atom(read), holds(graph, &[1, 2])]),
        };
        tree.clauses.push(generator.shaped(atom(RESULT, &[0, shown]), literals, shown + 1));
        tree.reread();
        (generator, tree)
    }

    fn shaped(&mut self, head: Atom, mut literals: Vec<Literal>, variables: usize) -> Clause {
        self.rng.shuffle(&mut literals);
        let weight = self.weight();
        let using = (head.relation == RESULT && !self.is_dyadic && self.rng.percent(15))
            .then(|| Combination::Mean(Vec::new()));
        let body = Body { literals, using, variables: (0..variables).collect() };
        let (label, factor, constructs) = Default::default();
        Clause { number: 0, label, written_weight: weight, weight, factor, head, body, constructs }
    }

    /// A chain that may close into a cycle, and have a chord, a filter and a `!=`.
    fn path(&mut self, head: usize) -> Clause {
        let length = self.rng.pick(&[3, 3, 3, 4, 4, 5]);
        let mut edges: Vec<[usize; 2]> = (1..length).map(|at| [at - 1, at]).collect();
        edges.extend(self.rng.percent(65).then_some([length - 1, 0]));
        edges.extend((length > 3 && self.rng.percent(30)).then_some([0, 2]));
        let mut literals = Vec::new();
        for mut edge in edges {
            self.rng.shuffle(&mut edge);
            literals.push(holds(
                self.rng.pick(&[GRAPHS[0], GRAPHS[1], DERIVED, DERIVED, RECURSIVE]),
                &edge,
            ));
        }
        let mut vars = || [self.rng.usize(..length), self.rng.usize(..length)];
        let (shown, distinct, picked) = (vars(), vars(), vars());
        literals.extend(self.rng.percent(40).then(|| holds(PICK, &picked[..1])));
        literals.extend(self.rng.percent(15).then(|| Literal::Not(atom(DERIVED, &picked))));
        let distinct = Literal::AllDifferent(vec![
            Expr::Var(distinct[0]),
            Expr::Var((distinct[0] + 1) % length),
        ]);
        literals.extend(self.rng.percent(40).then_some(distinct));
        self.shaped(atom(head, &shown), literals, length)
    }

    fn order(&mut self) -> &'static str {
        self.rng.pick(&["<", "<=", ">", ">="])
    }

    fn range(&mut self) -> Clause {
        let is_keyed = self.rng.percent(35);
        let other = self.rng.pick(&[EVENT, DERIVED, RECURSIVE]);
        let mut literals =
            vec![holds(EVENT, &[0, 1]), holds(other, &[if is_keyed { 0 } else { 3 }, 2])];
        let ([a, b, key], by) = ([1, 2, 0].map(Expr::Var), Expr::int(self.rng.i64(-1..3)));
        let gap = Expr::call("-", [a.clone(), b.clone()]);
        for _ in 0..self.rng.usize(1..3) {
            let (a, b, by, gap, order) =
                (a.clone(), b.clone(), by.clone(), gap.clone(), self.order());
            literals.push(match self.rng.u32(..8) {
                0 | 1 => Literal::Compare(order, a, b),
                2 => Literal::Compare(order, a, Expr::call("+", [b, by])),
                3 => Literal::Compare(self.rng.pick(&["=", order]), gap, by),
                4 => Literal::Compare(order, Expr::call("abs", [gap]), by),
                5 => Literal::Compare(order, Expr::call("/", [gap, Expr::int(3)]), by),
                6 => Literal::Compare(order, b, key.clone()),
                _ => Literal::In(b, Members::Range(key.clone(), a)),
            });
        }
        let shown = [self.rng.usize(..3), self.rng.usize(..3)];
        self.shaped(atom(RESULT, &shown), literals, if is_keyed { 3 } else { 4 })
    }

    fn window(&mut self) -> Clause {
        let (key, at) = (self.rng.pick(&[0, 4]), Expr::Var(3));
        let mut body = vec![holds(self.rng.pick(&[EVENT, EVENT, RECURSIVE]), &[key, 3])];
        body.extend(self.rng.percent(20).then(|| holds(PICK, &[key])));
        body.push(Literal::Compare(self.order(), at.clone(), Expr::Var(1)));
        if self.rng.bool() {
            let end = Expr::call("+", [Expr::Var(1), Expr::int(self.rng.i64(-3..3))]);
            body.push(Literal::Compare(self.order(), end, at.clone()));
        }
        let function = self.rng.pick(&["count", "sum", "avg", "min", "max"]);
        let value = self.rng.pick(&[
            at.clone(),
            at.clone(),
            Expr::Var(key),
            Expr::call("*", [at, Expr::int(2)]),
        ]);
        // A count is written without a value, so its value must not be able to fail.
        let value = if function == "count" { Expr::int(1) } else { value };
        let aggregate =
            Expr::Aggregate(Box::new(Aggregate { function, value, body, first_local: 3 }));
        let outer = holds(self.rng.pick(&[EVENT, GRAPHS[0]]), &[0, 1]);
        self.shaped(
            atom(RESULT, &[1, 2]),
            vec![outer, Literal::Compare("=", Expr::Var(2), aggregate)],
            3,
        )
    }
}
