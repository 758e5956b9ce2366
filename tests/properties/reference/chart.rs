//! Random context-free grammars, and a chart parser that revisits every span until none improves.

use std::collections::BTreeMap;

use fastrand::Rng;
use gradus::Program;

use crate::seeds::Choose;
use crate::spelling::list;

pub const WORDS: [&str; 3] = ["a", "b", "c"];
pub const BEST: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub enum Symbol {
    Word(&'static str),
    Category(usize),
}

pub struct Rule {
    pub weight: f64,
    pub left: usize,
    pub right: Vec<Symbol>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Qdl,
    Gr,
    Pcfg,
}

/// Category 0 is the start symbol.
pub struct Grammar {
    pub rules: Vec<Rule>,
    pub format: Format,
    pub is_product: bool,
}

/// For a category and a span, the degrees of its best trees.
type Chart = BTreeMap<(usize, usize, usize), Vec<f64>>;

fn keep_best(mut degrees: Vec<f64>) -> Vec<f64> {
    degrees.retain(|&degree| degree > 0.0);
    degrees.sort_by(|a, b| b.total_cmp(a));
    degrees.truncate(BEST);
    degrees
}

pub fn random_weight(rng: &mut Rng) -> f64 {
    rng.pick(&[1.0, 1.0, 0.9, 0.75, 0.6, 0.5, 0.5, 0.3, 0.11])
}

impl Symbol {
    pub fn name(self) -> String {
        match self {
            Symbol::Word(word) => word.to_owned(),
            Symbol::Category(category) => format!("n{category}"),
        }
    }
}

impl Grammar {
    pub fn random(rng: &mut Rng) -> Grammar {
        let (categories, mut rules) = (rng.usize(1..5), Vec::<Rule>::new());
        for left in 0..categories {
            for nth in 0..rng.usize(2..6) {
                let length = if nth == 0 { 1 } else { rng.pick(&[0, 1, 1, 2, 2, 2, 2, 3, 3, 5]) };
                let right = (0..length).map(|_| match nth == 0 || rng.percent(25) {
                    true => Symbol::Word(rng.pick(&WORDS)),
                    false => Symbol::Category(rng.usize(..categories)),
                });
                let right = right.collect();
                if !rules.iter().any(|rule| (rule.left, &rule.right) == (left, &right)) {
                    rules.push(Rule { weight: random_weight(rng), left, right });
                }
            }
        }
        let format = rng.pick(&[Format::Qdl, Format::Qdl, Format::Gr, Format::Pcfg]);
        Grammar { rules, format, is_product: format != Format::Qdl || rng.bool() }
    }

    /// Mostly words that the grammar derives.
    pub fn sentence(&self, rng: &mut Rng) -> Vec<&'static str> {
        let (mut pending, mut words) = (vec![Symbol::Category(0)], Vec::new());
        for _ in 0..30 {
            match pending.pop() {
                Some(Symbol::Word(word)) => words.push(word),
                Some(Symbol::Category(left)) => {
                    let rules: Vec<&Rule> = self.rules.iter().filter(|r| r.left == left).collect();
                    pending.extend(rng.pick(&rules).right.iter().rev());
                }
                None => break,
            }
        }
        words.truncate(7);
        words.extend(rng.percent(15).then(|| rng.pick(&WORDS)));
        words
    }

    pub fn text(&self) -> String {
        let lines = self.rules.iter().map(|Rule { weight, left, right }| {
            let symbols = right.iter().map(|&symbol| match (symbol, self.format) {
                (Symbol::Word(word), Format::Qdl) => format!("[{word}]"),
                (Symbol::Word(word), Format::Pcfg) => format!("'{word}'"),
                _ => symbol.name(),
            });
            let symbols: Vec<String> = symbols.collect();
            match self.format {
                Format::Qdl if right.is_empty() => format!("{weight} :: n{left} --> [].\n"),
                Format::Qdl => format!("{weight} :: n{left} --> {}.\n", list(symbols)),
                Format::Gr => format!("{weight}\tn{left}\t{}\n", symbols.join(" ")),
                Format::Pcfg => format!("n{left} -> {} [{weight}]\n", symbols.join(" ")),
            }
        });
        let is_declared = self.format == Format::Qdl && self.is_product;
        lines.collect::<String>() + if is_declared { ".combine product.\n" } else { "" }
    }

    pub fn combine(&self, a: f64, b: f64) -> f64 {
        if self.is_product { a * b } else { a.min(b) }
    }

    /// The sum over all trees of their rules' weights, as far as a fixed number of passes finds it, and
    /// whether it has stopped growing.
    pub fn sum(&self, words: &[&str], weight: impl Fn(&Rule) -> f64) -> (f64, bool) {
        const PASSES: usize = 120;
        let (mut sums, mut halfway) = (BTreeMap::<(usize, usize, usize), f64>::new(), 0.0);
        let whole =
            |sums: &BTreeMap<_, f64>| sums.get(&(0, 0, words.len())).copied().unwrap_or(0.0);
        for pass in 0..PASSES {
            let mut next = BTreeMap::new();
            for (rule, start) in
                self.rules.iter().flat_map(|it| (0..=words.len()).map(move |at| (it, at)))
            {
                let mut ends = BTreeMap::from([(start, weight(rule))]);
                for &symbol in &rule.right {
                    for (middle, before) in std::mem::take(&mut ends) {
                        for end in middle..=words.len() {
                            let sum = match symbol {
                                Symbol::Word(word) => f64::from(words[middle..end] == [word]),
                                Symbol::Category(it) => {
                                    sums.get(&(it, middle, end)).copied().unwrap_or(0.0)
                                }
                            };
                            if sum > 0.0 {
                                *ends.entry(end).or_default() += before * sum;
                            }
                        }
                    }
                }
                ends.into_iter().for_each(|(end, sum)| {
                    *next.entry((rule.left, start, end)).or_default() += sum
                });
            }
            sums = next;
            halfway = if pass == PASSES / 2 { whole(&sums) } else { halfway };
        }
        (whole(&sums), whole(&sums) == halfway && halfway.is_finite())
    }

    /// The degrees of the best parses.
    pub fn parse(&self, words: &[&str]) -> Vec<f64> {
        let mut chart = Chart::new();
        loop {
            let mut next = Chart::new();
            for start in 0..=words.len() {
                for end in start..=words.len() {
                    for rule in &self.rules {
                        let bodies = self.cover(&rule.right, words, start, end, &chart);
                        let cell = next.entry((rule.left, start, end)).or_default();
                        cell.extend(bodies.iter().map(|body| rule.weight * body));
                        *cell = keep_best(std::mem::take(cell));
                    }
                }
            }
            if next == chart {
                return chart[&(0, 0, words.len())].clone();
            }
            chart = next;
        }
    }

    fn cover(
        &self,
        symbols: &[Symbol],
        words: &[&str],
        start: usize,
        end: usize,
        chart: &Chart,
    ) -> Vec<f64> {
        let Some((&first, rest)) = symbols.split_first() else {
            return if start == end { vec![1.0] } else { Vec::new() };
        };
        let mut degrees = Vec::new();
        for middle in start..=end {
            let heads: &[f64] = match first {
                Symbol::Word(word) if words[start..middle] == [word] => &[1.0],
                Symbol::Word(_) => &[],
                Symbol::Category(left) => {
                    chart.get(&(left, start, middle)).map_or(&[], |cell| cell)
                }
            };
            if !heads.is_empty() {
                for tail in self.cover(rest, words, middle, end, chart) {
                    degrees.extend(heads.iter().map(|&head| self.combine(head, tail)));
                }
            }
        }
        keep_best(degrees)
    }
}

pub fn open_as(text: &str, ending: &str) -> Result<Program, gradus::Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("grammar.{ending}"));
    std::fs::write(&path, text).unwrap();
    Program::open(path)
}
