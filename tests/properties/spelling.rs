//! Writes a generated program as text, the only form in which the library sees it.

use std::fmt::{self, Display, Formatter};

use crate::tree::{Atom, Body, Clause, Combination, DOMAINS, Expr, Ground, Literal, Members, Tree};

pub fn relation_name(relation: usize) -> String {
    format!("r{relation}")
}

pub fn relation_number(name: &str) -> usize {
    name[1..].parse().unwrap()
}

/// Some names start with `_`, so that goals leave them out of their answers.
pub fn variable_name(var: usize) -> String {
    format!("{}V{var}", if var % 4 == 2 { "_" } else { "" })
}

pub fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<String>>().join(", ")
}

fn applied(name: &str, arguments: &[impl Display]) -> String {
    if arguments.is_empty() { name.to_owned() } else { format!("{name}({})", list(arguments)) }
}

pub fn ground((relation, tuple): &Ground) -> String {
    applied(&relation_name(*relation), tuple)
}

pub fn column_names(arity: usize) -> Vec<String> {
    (0..arity).map(|at| format!("c{at}")).collect()
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Var(var) => f.write_str(&variable_name(*var)),
            Expr::Wildcard => f.write_str("_"),
            Expr::Constant(datum) => datum.fmt(f),
            Expr::Call(name, arguments) => match (*name, arguments.as_slice()) {
                ("+" | "-" | "*" | "/" | "//" | "mod", [a, b]) => write!(f, "({a} {name} {b})"),
                ("[]", members) => write!(f, "[{}]", list(members)),
                ("|", [first, rest]) => write!(f, "[{first} | {rest}]"),
                _ => f.write_str(&applied(name, arguments)),
            },
            Expr::Degree(atom) => write!(f, "degree({atom})"),
            Expr::Aggregate(aggregate) => match aggregate.function {
                "not" => write!(f, "not ({})", list(&aggregate.body)),
                "count" => write!(f, "count {{ {} }}", list(&aggregate.body)),
                name => write!(f, "{name} {{ {} : {} }}", aggregate.value, list(&aggregate.body)),
            },
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&applied(&relation_name(self.relation), &self.arguments))
    }
}

impl Display for Members {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Members::Range(low, high) => write!(f, "{low}..{high}"),
            Members::Set(members) => write!(f, "{{{}}}", list(members)),
            Members::Of(list) => list.fmt(f),
            Members::Named(domain) => f.write_str(DOMAINS[*domain].0),
        }
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Literal::Atom(atom) => atom.fmt(f),
            Literal::Not(atom) => write!(f, "not {atom}"),
            Literal::Compare(comparison, left, right) => write!(f, "{left} {comparison} {right}"),
            Literal::Chain([first, second], [a, b, c]) => write!(f, "{a} {first} {b} {second} {c}"),
            Literal::NotCompare(comparison, left, right) => {
                write!(f, "not {left} {comparison} {right}")
            }
            Literal::NotAll(brackets) => brackets.fmt(f),
            Literal::In(element, members) => write!(f, "{element} in {members}"),
            Literal::NotIn(element, members) => write!(f, "{element} not in {members}"),
            Literal::AllDifferent(exprs) => f.write_str(&applied("all_different", exprs)),
            Literal::Test(call, holds) => write!(f, "{}{call}", if *holds { "" } else { "not " }),
        }
    }
}

impl Display for Combination {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Combination::Min => f.write_str("min"),
            Combination::Product => f.write_str("product"),
            Combination::Lukasiewicz => f.write_str("lukasiewicz"),
            Combination::Mean(shares) => f.write_str(&applied("mean", shares)),
        }
    }
}

impl Display for Body {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.literals.as_slice() {
            [a, b, c] => write!(f, "({a}, {b}), {c}")?,
            [a, b, c, d, e] => write!(f, "{a}, (({b}), ({c}, {d})), {e}")?,
            literals => f.write_str(&list(literals))?,
        }
        self.using.iter().try_for_each(|using| write!(f, " using {using}"))
    }
}

impl Display for Clause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.label.iter().try_for_each(|label| write!(f, "{label}: "))?;
        match self.factor {
            Some(var) => write!(f, "{} :: ", variable_name(var))?,
            None if self.written_weight < 1.0 => write!(f, "{} :: ", self.written_weight)?,
            None => {}
        }
        let neck = if self.body.literals.is_empty() { "" } else { " :- " };
        write!(f, "{}{neck}{}.", self.head, self.body)
    }
}

impl Display for Tree {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(".term f/2, g/1. ")?;
        for (name, low, high) in DOMAINS {
            write!(f, ".domain {name} = {low}..{high}. ")?;
        }
        if self.combination != Combination::Min {
            write!(f, "\n.combine {}.", self.combination)?;
        }
        if self.threshold > 0.0 {
            write!(f, "\n.threshold {}.", self.threshold)?;
        }
        if let Some(outputs) = &self.outputs {
            write!(f, "\n.output {}.", list(outputs.iter().copied().map(relation_name)))?;
        }
        for (at, relation) in self.relations.iter().enumerate() {
            let mut facts = self.facts.iter().filter(|(atom, _)| atom.0 == at).peekable();
            let is_head = self.clauses.iter().any(|clause| clause.head.relation == at);
            if relation.is_input || !is_head && facts.peek().is_none() {
                let columns = column_names(relation.columns.len());
                write!(f, "\n.input {} from none.", applied(&relation_name(at), &columns))?;
            }
            relation.merge.iter().try_for_each(|merge| write!(f, "\n.merge r{at} {merge}."))?;
            if let Some((count, key)) = &relation.top {
                let arguments = key
                    .iter()
                    .enumerate()
                    .map(|(at, &is_key)| if is_key { format!("K{at}") } else { "_".to_owned() });
                write!(
                    f,
                    "\n.top {count} {}.",
                    applied(&relation_name(at), &arguments.collect::<Vec<_>>())
                )?;
            }
            writeln!(f)?;
            facts.try_for_each(|(atom, degree)| write!(f, "{degree} :: {}. ", ground(atom)))?;
        }
        self.clauses.iter().try_for_each(|clause| write!(f, "\n{clause}"))
    }
}
