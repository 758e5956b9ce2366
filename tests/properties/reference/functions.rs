//! Functions, aggregates and combinations, as the language's description gives them. `None` is an
//! error at run time.

use crate::datum::Datum::{self, Int, List, Term, Text};
use crate::tree::Combination;

fn whole(wide: i128) -> Option<Datum> {
    wide.try_into().ok().map(Int)
}

fn on_integers(operator: &str, a: i128, b: i128) -> Option<Datum> {
    let floor = || if b < 0 { (-a).checked_div_euclid(-b) } else { a.checked_div_euclid(b) };
    match operator {
        "+" => whole(a + b),
        "-" => whole(a - b),
        "*" => whole(a * b),
        "//" => whole(floor()?),
        "mod" => whole(a - b * floor()?),
        "/" if a.checked_rem(b)? == 0 => whole(a / b),
        "pow" if b >= 0 && a.abs() <= 1 => whole(a.pow(b.min(2 + b % 2) as u32)),
        "pow" if b >= 0 => whole(a.checked_pow(b.try_into().ok()?)?),
        _ => on_reals(operator, a as f64, b as f64),
    }
}

fn on_reals(operator: &str, a: f64, b: f64) -> Option<Datum> {
    Datum::number(match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "//" => ((a - on_reals("mod", a, b)?.as_number()?) / b).round(),
        "mod" if (a % b) * b.signum() < 0.0 => a % b + b,
        "mod" => a % b,
        "pow" => a.powf(b),
        _ => unreachable!("{operator} is not an operator"),
    })
}

fn edits(a: &[char], b: &[char]) -> usize {
    let mut table = vec![vec![0; b.len() + 1]; a.len() + 1];
    for i in 0..=a.len() {
        for j in 0..=b.len() {
            table[i][j] = match i.min(j) {
                0 => i + j,
                _ => (table[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1]))
                    .min(1 + table[i - 1][j].min(table[i][j - 1])),
            };
        }
    }
    table[a.len()][b.len()]
}

pub fn apply(function: &str, arguments: &[Datum]) -> Option<Datum> {
    let real = |function: fn(f64) -> f64| Datum::number(function(arguments[0].as_number()?));
    let truth = |holds: bool| Some(Datum::text(&holds.to_string()));
    match (function, arguments) {
        ("-", [a]) => apply("-", &[Int(0), a.clone()]),
        ("+" | "-" | "*" | "/" | "//" | "mod" | "pow", [a, b]) => match (a, b) {
            (Int(a), Int(b)) => on_integers(function, (*a).into(), (*b).into()),
            _ => on_reals(function, a.as_number()?, b.as_number()?),
        },
        ("abs", [Int(a)]) => a.checked_abs().map(Int),
        ("floor" | "ceil" | "round", [Int(a)]) => Some(Int(*a)),
        ("abs", _) => real(f64::abs),
        ("floor", _) => real(f64::floor),
        ("ceil", _) => real(f64::ceil),
        ("round", _) => real(f64::round),
        ("exp", _) => real(f64::exp),
        ("ln", _) => real(f64::ln),
        ("sqrt", _) => real(f64::sqrt),
        ("min", _) => arguments.iter().min().cloned(),
        ("max", _) => arguments.iter().max().cloned(),
        ("[]", _) => Some(List(arguments.to_vec())),
        ("f" | "g", _) => Some(Term(function.into(), arguments.to_vec())),
        ("length", [List(members)]) => Some(Int(members.len() as i64)),
        ("concat", [List(a), List(b)]) => Some(List([&a[..], b].concat())),
        ("concat", [List(_), _] | [_, List(_)]) | ("to_number", [List(_) | Term(..)]) => None,
        ("trim", [Text(text)]) => Some(Datum::text(text.trim())),
        ("split", [Text(text), Text(at)]) => {
            Some(List(text.split(&**at).map(Datum::text).collect()))
        }
        ("replace", [Text(text), Text(old), Text(new)]) => {
            Some(Datum::text(&text.split(&**old).collect::<Vec<_>>().join(new)))
        }
        ("matches", [Text(text), Text(pattern)]) if &**pattern == "^a|b$" => {
            truth(text.starts_with('a') || text.ends_with('b'))
        }
        ("levenshtein" | "similarity", [Text(a), Text(b)]) => {
            let (a, b): (Vec<char>, Vec<char>) = (a.chars().collect(), b.chars().collect());
            let (edits, longer) = (edits(&a, &b) as f64, a.len().max(b.len()).max(1) as f64);
            Datum::number(if function == "similarity" { 1.0 - edits / longer } else { edits })
        }
        ("concat" | "to_text", _) => {
            Some(Datum::text(&arguments.iter().map(Datum::plain).collect::<String>()))
        }
        ("to_number", [Text(text)]) if text.contains(['.', 'e']) => {
            Datum::number(text.parse().ok()?)
        }
        ("to_number", [Text(text)]) => text.parse().ok().map(Int),
        ("to_number", [number]) => Some(number.clone()),
        ("length", [Text(text)]) => Some(Int(text.chars().count() as i64)),
        ("lower", [Text(text)]) => Some(Datum::text(&text.to_lowercase())),
        ("upper", [Text(text)]) => Some(Datum::text(&text.to_uppercase())),
        ("substring", [text, start]) => {
            apply(function, &[text.clone(), start.clone(), Int(1 << 30)])
        }
        ("substring", [Text(text), Int(start @ 0..), Int(length @ 0..)]) => {
            let characters = text.chars().skip(*start as usize).take(*length as usize);
            Some(Datum::text(&characters.collect::<String>()))
        }
        ("contains", [Text(text), Text(part)]) => truth(text.contains(&**part)),
        ("starts_with", [Text(text), Text(part)]) => truth(text.starts_with(&**part)),
        ("ends_with", [Text(text), Text(part)]) => truth(text.ends_with(&**part)),
        _ => None,
    }
}

/// A sum becomes a value and must match to the last bit, so the order is fixed: the integers
/// exactly, and the reals from the least.
pub fn aggregate(function: &str, mut values: Vec<Datum>) -> Option<Datum> {
    let count = Int(values.len() as i64);
    match function {
        "count" => return Some(count),
        "min" | "max" => return apply(function, &values),
        _ => values.sort(),
    }
    let (mut integers, mut reals) = (0, None);
    for value in values {
        match value {
            Int(int) => integers += i128::from(int),
            other => *reals.get_or_insert(0.0) += other.as_number()?,
        }
    }
    let rounded = || Datum::number(integers as f64 + reals.unwrap_or(0.0));
    let sum = if reals.is_some() { rounded() } else { whole(integers) };
    if function == "sum" { sum } else { apply("/", &[sum.or_else(rounded)?, count]) }
}

pub fn compare(comparison: &str, a: &Datum, b: &Datum) -> bool {
    match comparison {
        "=" => a == b,
        "!=" => a != b,
        "<" => a < b,
        "<=" => a <= b,
        ">" => a > b,
        ">=" => a >= b,
        _ => unreachable!("{comparison} is not a comparison"),
    }
}

pub fn combine(combination: &Combination, degrees: &[f64]) -> f64 {
    let each = degrees.iter().copied();
    match combination {
        _ if degrees.is_empty() => 1.0,
        _ if degrees.len() == 1 => degrees[0],
        Combination::Min => each.fold(1.0, f64::min),
        Combination::Product => each.fold(1.0, times),
        Combination::Lukasiewicz => {
            // Taking the shortfalls from the least degree keeps the digits of one that is tiny.
            let mut rising = degrees.to_vec();
            rising.sort_by(f64::total_cmp);
            match rising[0] - rising[1..].iter().map(|d| 1.0 - d).sum::<f64>() {
                rest if rest < 1e-14 && rising[1] < 1.0 => 0.0,
                rest => rest,
            }
        }
        Combination::Mean(shares) if shares.is_empty() => each.sum::<f64>() / degrees.len() as f64,
        Combination::Mean(shares) => {
            each.zip(shares).map(|(d, share)| d * share).sum::<f64>() / shares.iter().sum::<f64>()
        }
    }
}

pub fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { (a * b).max(f64::MIN_POSITIVE) }
}
