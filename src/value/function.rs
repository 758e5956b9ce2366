//! The operators, functions and comparisons of the constraint language.
//!
//! Integers stay exact or fail; no result is ever infinite or not a number.

use std::cmp::Ordering;

use crate::diagnostic::limits;
use crate::value::compound::NOT_A_LIST;
use crate::value::features::{self, Scopes};
use crate::value::text::{self, TOO_LONG};
use crate::value::{Cause, NumeralError, Value, read_number, spell_atom};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub(crate) fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Comparison::Equal => ordering.is_eq(),
            Comparison::Unequal => ordering.is_ne(),
            Comparison::Less => ordering.is_lt(),
            Comparison::AtMost => ordering.is_le(),
            Comparison::Greater => ordering.is_gt(),
            Comparison::AtLeast => ordering.is_ge(),
        }
    }

    /// The comparison that holds with the two sides exchanged.
    pub(crate) fn flipped(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::AtMost => Comparison::AtLeast,
            Comparison::Greater => Comparison::Less,
            Comparison::AtLeast => Comparison::AtMost,
            symmetric => symmetric,
        }
    }

    /// The comparison that holds exactly when this one does not.
    pub(crate) fn negated(self) -> Comparison {
        use Comparison::*;
        [Unequal, Equal, AtLeast, Greater, AtMost, Less][self as usize]
    }

    pub(crate) fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    FloorDivide,
    Modulo,
    Negate,
    Abs,
    Min,
    Max,
    Pow,
    Exp,
    Ln,
    Sqrt,
    Floor,
    Ceil,
    Round,
    Concat,
    Length,
    Lower,
    Upper,
    Substring,
    Contains,
    StartsWith,
    EndsWith,
    ToText,
    ToNumber,
    Trim,
    Replace,
    Split,
    Matches,
    Levenshtein,
    Similarity,
    JaroWinkler,
    /// A template, and a value for each of its places. Lowering makes these of `unify(A, B)`.
    Unify,
    /// A feature's value, which is open if the structure lacks it.
    Feature,
    /// A list: its first members, and then the rest.
    Cons,
    /// A term: its name, and then its arguments.
    Term,
    /// Whether a value is a list of at least so many members or, given a name, a term of so many arguments.
    HasForm,
    /// A member or an argument, counted from 0. Of a value without it, that value.
    Part,
    /// A list without so many of its first members. Of a value without them, that value.
    Rest,
    /// Like `Unify`, for a rule's state and the columns of a constituent.
    Match,
    /// A member of a list, with the tags that it has there.
    Column,
    /// Whether each term in a value unifies with one of a list, but for those whose names a second has.
    IsWanted,
}

/// Each function's name, and its least and greatest number of arguments.
const SIGNATURES: [(Function, &str, usize, usize); 44] = [
    (Function::Add, "+", 2, 2),
    (Function::Subtract, "-", 2, 2),
    (Function::Multiply, "*", 2, 2),
    (Function::Divide, "/", 2, 2),
    (Function::FloorDivide, "//", 2, 2),
    (Function::Modulo, "mod", 2, 2),
    (Function::Negate, "-", 1, 1),
    (Function::Abs, "abs", 1, 1),
    (Function::Min, "min", 1, limits::ARITY),
    (Function::Max, "max", 1, limits::ARITY),
    (Function::Pow, "pow", 2, 2),
    (Function::Exp, "exp", 1, 1),
    (Function::Ln, "ln", 1, 1),
    (Function::Sqrt, "sqrt", 1, 1),
    (Function::Floor, "floor", 1, 1),
    (Function::Ceil, "ceil", 1, 1),
    (Function::Round, "round", 1, 1),
    (Function::Concat, "concat", 1, limits::ARITY),
    (Function::Length, "length", 1, 1),
    (Function::Lower, "lower", 1, 1),
    (Function::Upper, "upper", 1, 1),
    (Function::Substring, "substring", 2, 3),
    (Function::Contains, "contains", 2, 2),
    (Function::StartsWith, "starts_with", 2, 2),
    (Function::EndsWith, "ends_with", 2, 2),
    (Function::ToText, "to_text", 1, 1),
    (Function::ToNumber, "to_number", 1, 1),
    (Function::Trim, "trim", 1, 1),
    (Function::Replace, "replace", 3, 3),
    (Function::Split, "split", 2, 2),
    (Function::Matches, "matches", 2, 2),
    (Function::Levenshtein, "levenshtein", 2, 2),
    (Function::Similarity, "similarity", 2, 2),
    (Function::JaroWinkler, "jaro_winkler", 2, 2),
    (Function::Unify, "unify", 2, 2),
    (Function::Feature, "feature", 2, 2),
    // No program can write these names.
    (Function::Cons, "$list", 2, usize::MAX),
    (Function::Term, "$term", 2, limits::ARITY + 1),
    (Function::HasForm, "$has_form", 2, 3),
    (Function::Part, "$part", 2, 2),
    (Function::Rest, "$rest", 2, 2),
    (Function::Match, "$match", 2, usize::MAX),
    (Function::Column, "$column", 2, 2),
    (Function::IsWanted, "$is_wanted", 3, 3),
];

const NO_TEXT: Cause = "a list or a term where text is needed";
pub(crate) const OVERFLOW: Cause = "overflow";
/// How the cause starts where a text is met in place of a number.
pub(crate) const ARITHMETIC_ON: Cause = "arithmetic on";

impl Function {
    pub(crate) fn named(name: &str) -> Option<Function> {
        SIGNATURES.iter().find(|signature| signature.1 == name).map(|signature| signature.0)
    }

    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        SIGNATURES.iter().map(|signature| signature.1)
    }

    pub(crate) fn name(self) -> &'static str {
        SIGNATURES[self as usize].1
    }

    pub(crate) fn arity(self) -> std::ops::RangeInclusive<usize> {
        SIGNATURES[self as usize].2..=SIGNATURES[self as usize].3
    }

    pub(crate) fn is_infix(self) -> bool {
        (self as usize) <= Function::Modulo as usize
    }

    /// Whether the result is `true` or `false`, so that a call can stand as a constraint.
    pub(crate) fn is_test(self) -> bool {
        use Function::*;
        matches!(self, Contains | StartsWith | EndsWith | Matches | HasForm | IsWanted)
    }

    /// Whether the operands must be numbers.
    pub(crate) fn is_arithmetic(self) -> bool {
        (self as usize) <= Function::Round as usize
            && !matches!(self, Function::Min | Function::Max)
    }

    /// The result, or a sentence that gives the cause of failure and the values.
    pub(crate) fn apply(self, arguments: &[Value]) -> Result<Value, String> {
        let result = match (self, arguments) {
            (Function::Matches, [a, b]) if let Some((a, b)) = a.as_text().zip(b.as_text()) => {
                text::matches(a, b).map(truth)
            }
            _ => self.compute(arguments).map_err(str::to_owned),
        };
        result.map_err(|cause| {
            let shown: Vec<String> = arguments.iter().map(abridged).collect();
            format!("{cause} in `{}`", self.spell(&shown))
        })
    }

    /// A call as a program would write it.
    pub(crate) fn spell(self, operands: &[String]) -> String {
        match (self, operands) {
            (_, [a, b]) if self.is_infix() => format!("{a} {} {b}", self.name()),
            (Function::Unify | Function::Match, [_, values @ ..]) => spell_atom("unify", values),
            (Function::Term, [name, arguments @ ..]) => spell_atom(name, arguments),
            (Function::Cons, [first @ .., rest]) if rest == "[]" => {
                format!("[{}]", first.join(", "))
            }
            (Function::Cons, [first @ .., rest]) => format!("[{} | {rest}]", first.join(", ")),
            _ => spell_atom(self.name(), operands),
        }
    }

    /// The result on two integers, where it is an integer that is quick to find.
    #[inline]
    pub(crate) fn on_ints(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Function::Add => a.checked_add(b),
            Function::Subtract => a.checked_sub(b),
            Function::Multiply => a.checked_mul(b),
            Function::Divide => a.checked_div(b).filter(|quotient| quotient * b == a),
            Function::FloorDivide => a
                .checked_div(b)
                .map(|quotient| quotient - i64::from(a % b != 0 && (a < 0) != (b < 0))),
            Function::Modulo if b != 0 => {
                let rest = a.wrapping_rem(b);
                Some(if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest })
            }
            _ => None,
        }
    }

    fn compute(self, arguments: &[Value]) -> Result<Value, Cause> {
        use Function::*;
        let first = &arguments[0];
        match self {
            Add | Subtract | Multiply | Divide | FloorDivide | Modulo => {
                self.arithmetic(first, &arguments[1])
            }
            Negate => Subtract.arithmetic(&Value::from(0), first),
            Abs if number(first)? < 0.0 => Negate.compute(arguments),
            Abs => Ok(first.clone()),
            Min => Ok(arguments.iter().fold(first, Ord::min).clone()),
            Max => Ok(arguments.iter().fold(first, Ord::max).clone()),
            Pow => power(first, &arguments[1]),
            Exp => finite(number(first)?.exp()),
            Ln if number(first)? == 0.0 => Err("no real result"),
            Ln => finite(number(first)?.ln()),
            Sqrt => finite(number(first)?.sqrt()),
            Floor | Ceil | Round if first.as_int().is_some() => Ok(first.clone()),
            Floor => finite(number(first)?.floor()),
            Ceil => finite(number(first)?.ceil()),
            Round => finite(number(first)?.round()),
            Concat if arguments.iter().all(|it| it.as_list().is_some()) => {
                let arguments = features::apart(arguments)?;
                let mut lists = arguments.iter().rev();
                let last = lists.next().unwrap_or(first).clone();
                lists.flat_map(Value::as_list).try_fold(last, |rest, members| {
                    rest.behind(members.cloned().collect::<Vec<Value>>().into_iter())
                })
            }
            Concat if arguments.iter().any(|it| it.as_list().is_some()) => Err(NOT_A_LIST),
            Concat | ToText => bounded(arguments.iter().map(plain).collect()),
            Length if let Some(members) = first.as_list() => Ok(Value::from(members.len() as i64)),
            Length => Ok(Value::from(text(first)?.chars().count() as i64)),
            Lower => bounded(text(first)?.to_lowercase()),
            Upper => bounded(text(first)?.to_uppercase()),
            Substring => {
                let length = arguments.get(2).map_or(Ok(usize::MAX), count)?;
                bounded(text(first)?.chars().skip(count(&arguments[1])?).take(length).collect())
            }
            Contains => Ok(truth(text(first)?.contains(text(&arguments[1])?))),
            StartsWith => Ok(truth(text(first)?.starts_with(text(&arguments[1])?))),
            EndsWith => Ok(truth(text(first)?.ends_with(text(&arguments[1])?))),
            ToNumber if first.is_compound() => Err(NO_TEXT),
            ToNumber => first.as_text().map_or_else(|| Ok(first.clone()), parse_number),
            Trim => Ok(Value::from(text(first)?.trim())),
            Replace => text::replace(text(first)?, text(&arguments[1])?, text(&arguments[2])?),
            Split => text::split(text(first)?, text(&arguments[1])?),
            Matches | Levenshtein | Similarity | JaroWinkler => {
                let (a, b) = (text(first)?, text(&arguments[1])?);
                text::afford(a.len(), b.len())?;
                finite(match self {
                    Levenshtein => strsim::levenshtein(a, b) as f64,
                    Similarity => strsim::normalized_levenshtein(a, b),
                    _ => strsim::jaro_winkler(a, b),
                })
            }
            Cons => {
                let arguments = features::apart(arguments)?;
                let (members, rest) = arguments.split_at(arguments.len() - 1);
                rest[0].clone().behind(members.iter().cloned())
            }
            Term => first.clone().applied_to(features::apart(&arguments[1..])?.into()),
            HasForm => {
                let count = count(&arguments[1])?;
                Ok(truth(match arguments.get(2).and_then(Value::as_text) {
                    Some(name) => {
                        first.as_term().is_some_and(|it| (it.0, it.1.len()) == (name, count))
                    }
                    None => first.as_list().is_some_and(|members| members.len() >= count),
                }))
            }
            Part | Column => {
                let at = count(&arguments[1])?;
                let argument = || first.as_term()?.1.get(at);
                let part = argument().or_else(|| first.as_list()?.nth(at)).unwrap_or(first);
                if self == Part { part.canonical() } else { Ok(part.clone()) }
            }
            Rest => first.after(count(&arguments[1])?).unwrap_or(first).canonical(),
            Unify | Match => {
                let scopes = if self == Match { Scopes::Columns } else { Scopes::Separate };
                Ok(features::unify(first, &arguments[1..], scopes)?
                    .unwrap_or(features::CLASH.into()))
            }
            IsWanted => {
                let members = |at: usize| arguments[at].as_list().into_iter().flatten();
                let is_wrapper = |name: &str| members(2).any(|it| it.as_text() == Some(name));
                let is_wanted =
                    |term: &Value| members(1).any(|it| !matches!(it.unify(term), Ok(None)));
                let is_sound = |term: &Value| {
                    term.as_term().is_some_and(|it| is_wrapper(it.0)) || is_wanted(term)
                };
                Ok(truth(first.terms(is_wrapper).into_iter().all(is_sound)))
            }
            Feature => {
                let (mut all, name) = (
                    first.as_features().ok_or("a value that is not a feature structure")?,
                    text(&arguments[1])?,
                );
                all.find(|it| it.0 == name).map_or(Ok(Value::open()), |it| it.1.canonical())
            }
        }
    }

    fn arithmetic(self, a: &Value, b: &Value) -> Result<Value, Cause> {
        let (x, y) = (number(a)?, number(b)?);
        if y == 0.0 && matches!(self, Function::Divide | Function::FloorDivide | Function::Modulo) {
            return Err("division by zero");
        }
        if let (Some(a), Some(b)) = (a.as_int(), b.as_int()) {
            match self.on_ints(a, b) {
                Some(result) => return Ok(Value::from(result)),
                None if self == Function::Divide && b != -1 => {}
                None => return Err(OVERFLOW),
            }
        }
        finite(match self {
            Function::Add => x + y,
            Function::Subtract => x - y,
            Function::Multiply => x * y,
            Function::Divide => x / y,
            // `x / y` may round up to a whole number, which the exact remainder would contradict.
            Function::FloorDivide => {
                ((x - x % y) / y).round() - f64::from(x % y != 0.0 && (x < 0.0) != (y < 0.0))
            }
            _ if x % y != 0.0 && (x < 0.0) != (y < 0.0) => x % y + y,
            _ => x % y,
        })
    }
}

pub(crate) fn truth(holds: bool) -> Value {
    thread_local! { static TRUTHS: [Value; 2] = ["false", "true"].map(Value::from); }
    TRUTHS.with(|truths| truths[usize::from(holds)].clone())
}

/// The value as it reads within a text: without quotes.
pub(crate) fn plain(value: &Value) -> String {
    value.as_text().map_or_else(|| value.to_string(), str::to_owned)
}

pub(crate) fn abridged(value: &Value) -> String {
    let spelled = value.to_string();
    match spelled.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &spelled[..end]),
        None => spelled,
    }
}

fn number(value: &Value) -> Result<f64, Cause> {
    value.as_number().ok_or(if value.is_compound() {
        "arithmetic on a list or a term"
    } else {
        "arithmetic on text"
    })
}

fn text(value: &Value) -> Result<&str, Cause> {
    value.as_text().ok_or(if value.is_compound() {
        NO_TEXT
    } else {
        "a number where text is needed"
    })
}

fn count(value: &Value) -> Result<usize, Cause> {
    let whole = value.as_int().and_then(|int| usize::try_from(int).ok());
    whole.ok_or("a position or length that is not a whole number from 0 up")
}

pub(crate) fn finite(result: f64) -> Result<Value, Cause> {
    Value::number(result).ok_or(if result.is_nan() { "no real result" } else { OVERFLOW })
}

fn bounded(result: String) -> Result<Value, Cause> {
    if result.len() > limits::TEXT_BYTES { Err(TOO_LONG) } else { Ok(result.into()) }
}

fn power(base: &Value, exponent: &Value) -> Result<Value, Cause> {
    let (x, y) = (number(base)?, number(exponent)?);
    match (base.as_int(), exponent.as_int()) {
        (Some(0), _) if y < 0.0 => Err("division by zero"),
        (Some(-1), Some(exponent)) => Ok(Value::from(1 - 2 * (exponent & 1))),
        (Some(base), Some(exponent @ 0..)) => {
            let exponent = u32::try_from(exponent).unwrap_or(u32::MAX);
            base.checked_pow(exponent).map(Value::from).ok_or(OVERFLOW)
        }
        _ => finite(x.powf(y)),
    }
}

fn parse_number(text: &str) -> Result<Value, Cause> {
    match read_number(text.trim()) {
        Ok(number) => Ok(number.to_value()),
        Err(NumeralError::Underflow) => Ok(Value::from(0)),
        Err(NumeralError::LongInteger(_)) => Err(OVERFLOW),
        Err(_) => Err("text that is not a number"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signatures_are_in_the_order_of_the_variants() {
        assert!(SIGNATURES.iter().enumerate().all(|(at, signature)| signature.0 as usize == at));
    }

    #[test]
    fn integer_division_rounds_down_and_never_wraps() {
        let apply = |f: Function, a: i64, b: i64| f.apply(&[a.into(), b.into()]);
        assert_eq!(apply(Function::FloorDivide, -7, 2), Ok((-4).into()));
        assert_eq!(apply(Function::Modulo, -7, 2), Ok(1.into()));
        assert_eq!(apply(Function::Modulo, 7, -2), Ok((-1).into()));
        assert_eq!(apply(Function::Modulo, i64::MIN, -1), Ok(0.into()));
        assert_eq!(apply(Function::Divide, i64::MAX - 1, 2), Ok((i64::MAX / 2).into()));
        assert_eq!(apply(Function::Divide, 1, 0), Err("division by zero in `1 / 0`".into()));
        assert!(apply(Function::Divide, i64::MIN, -1).unwrap_err().starts_with("overflow"));
        assert!(apply(Function::Pow, 2, 63).unwrap_err().starts_with("overflow"));
    }
}
