//! A parser for feature grammars that builds every tree, and unifies by copying.

use std::collections::BTreeMap;

use super::random::{Category, Grammar, Pattern, Symbol};

const EFFORT: usize = 1500;

#[derive(Clone)]
enum Node {
    Open,
    Same(usize),
    Atom(&'static str),
    Structure(BTreeMap<&'static str, usize>),
}

#[derive(Clone, Default)]
struct Graph(Vec<Node>);

impl Graph {
    fn add(&mut self, node: Node) -> usize {
        self.0.push(node);
        self.0.len() - 1
    }

    fn find(&self, at: usize) -> usize {
        if let Node::Same(other) = self.0[at] { self.find(other) } else { at }
    }

    fn pattern(&mut self, pattern: &Pattern, variables: &mut BTreeMap<char, usize>) -> usize {
        match pattern {
            Pattern::Atom(atom) => self.add(Node::Atom(atom)),
            Pattern::Variable(name) => {
                *variables.entry(*name).or_insert_with(|| self.add(Node::Open))
            }
            Pattern::Structure(pairs) => {
                let pairs = pairs.iter().map(|(name, it)| (*name, self.pattern(it, variables)));
                let node = Node::Structure(pairs.collect());
                self.add(node)
            }
        }
    }

    /// An argument is one more feature here.
    fn category(&mut self, category: &Category, variables: &mut BTreeMap<char, usize>) -> usize {
        let argument = category.argument.iter().map(|it| ("1", it.clone()));
        self.pattern(
            &Pattern::Structure(argument.chain(category.features.clone()).collect()),
            variables,
        )
    }

    /// Adds a copy of another graph, and returns the offset of its nodes.
    fn absorb(&mut self, other: &Graph) -> usize {
        let by = self.0.len();
        self.0.extend(other.0.iter().map(|node| match node {
            Node::Same(at) => Node::Same(at + by),
            Node::Structure(pairs) => {
                Node::Structure(pairs.iter().map(|(k, at)| (*k, at + by)).collect())
            }
            other => other.clone(),
        }));
        by
    }

    fn unify(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        match (self.0[a].clone(), self.0[b].clone()) {
            _ if a == b => {}
            (Node::Open, _) => self.0[a] = Node::Same(b),
            (_, Node::Open) => self.0[b] = Node::Same(a),
            (Node::Atom(x), Node::Atom(y)) => return x == y,
            (Node::Structure(pairs), Node::Structure(_)) => {
                self.0[a] = Node::Same(b);
                return pairs.into_iter().all(|(name, value)| {
                    let b = self.find(b);
                    let Node::Structure(others) = &mut self.0[b] else { return false };
                    let other = *others.entry(name).or_insert(value);
                    self.unify(value, other)
                });
            }
            _ => return false,
        }
        true
    }

    fn has_cycle(&self) -> bool {
        fn descends(graph: &Graph, at: usize, depth: usize) -> bool {
            let Node::Structure(pairs) = &graph.0[graph.find(at)] else { return false };
            depth > 8 || pairs.values().any(|&part| descends(graph, part, depth + 1))
        }
        (0..self.0.len()).any(|at| descends(self, at, 0))
    }

    /// What is known: the atom or the structure at each path, and the paths that lead to one node.
    fn describe(&self, root: usize) -> String {
        let (mut paths, mut pending) =
            (BTreeMap::<usize, Vec<String>>::new(), vec![(root, String::new())]);
        while let Some((at, path)) = pending.pop() {
            if let Node::Structure(pairs) = &self.0[self.find(at)] {
                pending.extend(pairs.iter().map(|(name, &part)| (part, format!("{path}.{name}"))));
            }
            paths.entry(self.find(at)).or_default().push(path);
        }
        let mut facts = Vec::new();
        for (&at, paths) in &mut paths {
            paths.sort();
            let uses = self.uses(root, at);
            match &self.0[at] {
                Node::Atom(atom) => facts.extend(paths.iter().map(|path| format!("{path}={atom}"))),
                Node::Structure(_) => facts.push(format!("{paths:?}=[]")),
                _ => facts.extend((uses > 1).then(|| format!("{paths:?}"))),
            }
        }
        facts.sort();
        facts.join(",")
    }

    /// How many features below the root have this node as their value.
    fn uses(&self, root: usize, node: usize) -> usize {
        let (mut seen, mut next, mut uses) = (vec![self.find(root)], 0, 0);
        while let Some(&at) = seen.get(next) {
            if let Node::Structure(pairs) = &self.0[at] {
                for part in pairs.values().map(|&part| self.find(part)) {
                    uses += usize::from(part == node);
                    seen.extend((!seen.contains(&part)).then_some(part));
                }
            }
            next += 1;
        }
        uses
    }
}

#[derive(Clone)]
pub struct Tree {
    graph: Graph,
    root: usize,
    pub degree: f64,
    /// Its symbols and words alone.
    pub shape: String,
}

/// Distinct trees, by their nodes and all that is known of each.
type Trees = BTreeMap<String, Tree>;

pub struct Reference<'a> {
    grammar: &'a Grammar,
    known: BTreeMap<(usize, Vec<&'static str>), Trees>,
    /// The sequences of trees that the sentence in hand has needed.
    effort: usize,
}

impl<'a> Reference<'a> {
    pub fn new(grammar: &'a Grammar) -> Reference<'a> {
        Reference { grammar, known: BTreeMap::new(), effort: 0 }
    }

    /// All the parses, best first; `None` if they are too many to build.
    pub fn parses(&mut self, words: &[&'static str]) -> Option<Vec<Tree>> {
        self.effort = 0;
        let mut trees: Vec<Tree> = self.trees(0, words).into_values().collect();
        trees.sort_by(|a, b| b.degree.total_cmp(&a.degree));
        (self.effort <= EFFORT).then_some(trees)
    }

    fn trees(&mut self, symbol: usize, words: &[&'static str]) -> Trees {
        if let Some(trees) = self.known.get(&(symbol, words.to_vec())) {
            return trees.clone();
        }
        if self.effort > EFFORT {
            return Trees::new();
        }
        let mut trees = Trees::new();
        for rule in
            self.grammar.rules.iter().filter(|it| it.left.symbol == symbol && it.weight > 0.0)
        {
            for children in self.sequences(&rule.right, words) {
                let (mut graph, mut variables) = (Graph::default(), BTreeMap::new());
                let root = graph.category(&rule.left, &mut variables);
                let fits = rule.right.iter().zip(&children).all(|(symbol, (_, child))| {
                    let Symbol::Category(category) = symbol else { return true };
                    let (wanted, by) =
                        (graph.category(category, &mut variables), graph.absorb(&child.graph));
                    graph.unify(wanted, child.root + by)
                });
                if !fits || graph.has_cycle() {
                    continue;
                }
                let degrees = children.iter().map(|(_, child)| child.degree);
                let body = if self.grammar.is_product {
                    degrees.product()
                } else {
                    degrees.fold(1.0, f64::min)
                };
                let keys: Vec<&String> = children.iter().map(|(key, _)| key).collect();
                let shapes: String =
                    children.iter().map(|(_, child)| format!(" {}", child.shape)).collect();
                let key = format!(
                    "({symbol} {} {})",
                    graph.describe(root),
                    keys.iter().fold(String::new(), |a, b| a + " " + b)
                );
                let tree = Tree {
                    graph,
                    root,
                    degree: rule.weight * body,
                    shape: format!("(n{symbol}{shapes})"),
                };
                if trees.get(&key).is_none_or(|other| other.degree < tree.degree) {
                    trees.insert(key, tree);
                }
            }
        }
        if self.effort <= EFFORT {
            self.known.insert((symbol, words.to_vec()), trees.clone());
        }
        trees
    }

    /// Each way to cover the words with these symbols, whatever their features.
    fn sequences(
        &mut self,
        symbols: &[Symbol],
        words: &[&'static str],
    ) -> Vec<Vec<(String, Tree)>> {
        let Some((first, rest)) = symbols.split_first() else {
            return if words.is_empty() { vec![Vec::new()] } else { Vec::new() };
        };
        let (least, left) = (
            usize::from(!first.may_be_empty()),
            rest.iter().filter(|it| !it.may_be_empty()).count(),
        );
        let mut all = Vec::new();
        for length in least..(words.len() + 1).saturating_sub(left) {
            let heads = match first {
                Symbol::Category(category) => self.trees(category.symbol, &words[..length]),
                Symbol::Word(word) if words[..length] == [*word] => {
                    let leaf = Tree {
                        graph: Graph::default(),
                        root: 0,
                        degree: 1.0,
                        shape: word.to_string(),
                    };
                    Trees::from([(word.to_string(), leaf)])
                }
                Symbol::Word(_) => continue,
            };
            for tail in self.sequences(rest, &words[length..]) {
                self.effort += heads.len();
                if self.effort > EFFORT {
                    return Vec::new();
                }
                all.extend(
                    heads.clone().into_iter().map(|head| [vec![head], tail.clone()].concat()),
                );
            }
        }
        all
    }
}
