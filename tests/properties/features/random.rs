//! Random feature grammars over three nonterminals. Only the last may be empty, and no rule goes
//! round without a word, so a sentence has finitely many trees.

use fastrand::Rng;

use crate::reference::chart::random_weight;
use crate::seeds::Choose;

pub const WORDS: [&str; 2] = ["a", "b"];
const LAST: usize = 2;

#[derive(Clone)]
pub enum Pattern {
    Atom(&'static str),
    Variable(char),
    Structure(Vec<(&'static str, Pattern)>),
}

pub struct Category {
    pub symbol: usize,
    pub argument: Option<Pattern>,
    pub features: Vec<(&'static str, Pattern)>,
}

pub enum Symbol {
    Word(&'static str),
    Category(Category),
}

pub struct Rule {
    pub weight: f64,
    pub left: Category,
    pub right: Vec<Symbol>,
}

pub struct Grammar {
    /// One that has been dropped stays, with the weight 0.
    pub rules: Vec<Rule>,
    pub is_product: bool,
    pub is_fcfg: bool,
    /// The nonterminal that has an argument.
    with_argument: Option<usize>,
}

impl Symbol {
    pub fn may_be_empty(&self) -> bool {
        matches!(self, Symbol::Category(Category { symbol: LAST, .. }))
    }
}

fn atomic(rng: &mut Rng, is_ground: bool) -> Pattern {
    match is_ground || rng.percent(40) {
        true => Pattern::Atom(rng.pick(&["x", "y"])),
        false => Pattern::Variable(rng.pick(&['A', 'B'])),
    }
}

/// `f` and `g` hold atoms, and `h` and `i` structures of those, so there are finitely many categories.
fn features(rng: &mut Rng, chance: u32, is_nested: bool) -> Vec<(&'static str, Pattern)> {
    let mut pairs = Vec::new();
    for name in ["f", "g", "h", "i"].into_iter().take(if is_nested { 2 } else { 4 }) {
        if rng.percent(chance) {
            pairs.push((
                name,
                match name {
                    "f" | "g" => atomic(rng, false),
                    _ if rng.percent(60) => Pattern::Variable(rng.pick(&['C', 'C', 'D'])),
                    _ => Pattern::Structure(features(rng, 50, true)),
                },
            ));
        }
    }
    pairs
}

impl Pattern {
    fn text(&self, is_fcfg: bool) -> String {
        match self {
            Pattern::Atom(atom) => atom.to_string(),
            Pattern::Variable(name) => format!("{}{name}", if is_fcfg { "?" } else { "" }),
            Pattern::Structure(pairs) if pairs.is_empty() && !is_fcfg => "[=]".to_owned(),
            Pattern::Structure(pairs) => {
                let pairs =
                    pairs.iter().map(|(name, value)| format!("{name}={}", value.text(is_fcfg)));
                format!("[{}]", pairs.collect::<Vec<String>>().join(", "))
            }
        }
    }
}

impl Category {
    fn text(&self, is_fcfg: bool) -> String {
        let argument = self.argument.as_ref().map(|it| format!("({})", it.text(is_fcfg)));
        let features = (!self.features.is_empty())
            .then(|| Pattern::Structure(self.features.clone()).text(is_fcfg));
        format!("n{}{}{}", self.symbol, argument.unwrap_or_default(), features.unwrap_or_default())
    }
}

impl Rule {
    pub fn text(&self, is_fcfg: bool) -> String {
        let symbols = self.right.iter().map(|symbol| match symbol {
            Symbol::Word(word) if is_fcfg => format!("'{word}'"),
            Symbol::Word(word) => format!("[{word}]"),
            Symbol::Category(category) => category.text(is_fcfg),
        });
        let (left, symbols) = (self.left.text(is_fcfg), symbols.collect::<Vec<String>>());
        match (is_fcfg, self.weight) {
            (true, _) => format!("{left} -> {}\n", symbols.join(" ")),
            (false, weight) if symbols.is_empty() => format!("{weight} :: {left} --> [].\n"),
            (false, weight) => format!("{weight} :: {left} --> {}.\n", symbols.join(", ")),
        }
    }
}

impl Grammar {
    pub fn random(rng: &mut Rng) -> Grammar {
        let is_fcfg = rng.percent(25);
        let with_argument = (!is_fcfg && rng.bool()).then(|| rng.usize(..=LAST));
        let is_product = is_fcfg || rng.percent(75);
        let mut grammar = Grammar { rules: Vec::new(), is_product, is_fcfg, with_argument };
        // Some grammars get their first features and open arguments from an update.
        let chance = rng.pick(&[0, 10, 35, 35, 50]);
        for left in 0..=LAST {
            for nth in 0..rng.usize(3..6) {
                let rule = grammar.rule(rng, left, nth < 2, chance);
                grammar
                    .rules
                    .push(Rule { weight: if is_fcfg { 1.0 } else { rule.weight }, ..rule });
            }
        }
        grammar
    }

    pub fn rule(&self, rng: &mut Rng, left: usize, is_lexical: bool, chance: u32) -> Rule {
        let category = |rng: &mut Rng, symbol: usize, is_ground: bool| Category {
            symbol,
            argument: (self.with_argument == Some(symbol)).then(|| atomic(rng, is_ground)),
            features: features(rng, chance, false),
        };
        loop {
            let length = if left == LAST {
                rng.usize(..2)
            } else if is_lexical {
                1
            } else {
                rng.pick(&[1, 2, 2, 2, 3])
            };
            let right = (0..length).map(|_| match is_lexical || left == LAST || rng.percent(15) {
                true => Symbol::Word(rng.pick(&WORDS)),
                false => {
                    let symbol = rng.usize(..=LAST);
                    Symbol::Category(category(rng, symbol, false))
                }
            });
            let right: Vec<Symbol> = right.collect();
            let is_sound = match right.iter().filter(|it| !it.may_be_empty()).collect::<Vec<_>>()[..]
            {
                [] => left == LAST,
                [Symbol::Category(only)] => only.symbol > left,
                _ => true,
            };
            if is_sound {
                return Rule {
                    weight: random_weight(rng),
                    left: category(rng, left, chance == 0),
                    right,
                };
            }
        }
    }

    pub fn text(&self) -> String {
        let rules: String = self.rules.iter().map(|rule| rule.text(self.is_fcfg)).collect();
        rules + if self.is_product && !self.is_fcfg { ".combine product.\n" } else { "" }
    }
}
