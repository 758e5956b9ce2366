//! The reference's own values, and their passage to and from the library's.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use gradus::Value;

#[derive(Clone)]
pub enum Datum {
    Int(i64),
    /// Finite, and not a whole number of 64 bits.
    Real(f64),
    Text(Rc<str>),
    List(Vec<Datum>),
    Term(Rc<str>, Vec<Datum>),
}

impl Datum {
    pub fn number(number: f64) -> Option<Datum> {
        match i64::try_from(number as i128) {
            _ if !number.is_finite() => None,
            Ok(int) if number.fract() == 0.0 => Some(Datum::Int(int)),
            _ => Some(Datum::Real(number)),
        }
    }

    pub fn text(text: &str) -> Datum {
        Datum::Text(text.into())
    }

    pub fn as_number(&self) -> Option<f64> {
        match self {
            Datum::Int(int) => Some(*int as f64),
            Datum::Real(real) => Some(*real),
            _ => None,
        }
    }

    /// As `concat` writes it.
    pub fn plain(&self) -> String {
        match self {
            Datum::Text(text) => text.to_string(),
            number => number.to_string(),
        }
    }

    pub fn to_value(&self) -> Value {
        match self {
            Datum::Int(int) => Value::from(*int),
            Datum::Real(real) => Value::number(*real).unwrap(),
            Datum::Text(text) => Value::from(&**text),
            Datum::List(members) => Value::list(members.iter().map(Datum::to_value)).unwrap(),
            Datum::Term(name, parts) => {
                Value::term(name, parts.iter().map(Datum::to_value)).unwrap()
            }
        }
    }

    pub fn of(value: &Value) -> Datum {
        match (value.as_int(), value.as_text()) {
            (Some(int), _) => Datum::Int(int),
            (_, Some(text)) => Datum::text(text),
            _ if let Some(members) = value.as_list() => {
                Datum::List(members.map(Datum::of).collect())
            }
            _ if let Some((name, parts)) = value.as_term() => {
                Datum::Term(name.into(), Datum::all_of(parts))
            }
            _ => Datum::Real(value.as_number().unwrap()),
        }
    }

    pub fn all_of(values: &[Value]) -> Vec<Datum> {
        values.iter().map(Datum::of).collect()
    }
}

impl Ord for Datum {
    fn cmp(&self, other: &Datum) -> Ordering {
        use Datum::{Int, List, Real, Term, Text};
        match (self, other) {
            (Int(a), Int(b)) => a.cmp(b),
            (Real(a), Real(b)) => a.total_cmp(b),
            (Text(a), Text(b)) => a.cmp(b),
            (Int(a), Real(b)) => i128::from(*a).cmp(&(b.floor() as i128)).then(Ordering::Less),
            (List(a), List(b)) => a.cmp(b),
            (Term(f, a), Term(g, b)) => (f, a).cmp(&(g, b)),
            (Int(_) | Real(_), Text(_) | List(_) | Term(..))
            | (Text(_), List(_) | Term(..))
            | (List(_), Term(..)) => Ordering::Less,
            _ => other.cmp(self).reverse(),
        }
    }
}

impl PartialOrd for Datum {
    fn partial_cmp(&self, other: &Datum) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Datum {
    fn eq(&self, other: &Datum) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Datum {}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Datum::Int(int) => write!(f, "{int}"),
            Datum::Real(real) if (1e-7..1e15).contains(&real.abs()) => write!(f, "{real}"),
            Datum::Real(real) => write!(f, "{real:e}"),
            Datum::Text(text)
                if text.starts_with(char::is_lowercase)
                    && text.chars().all(char::is_alphanumeric) =>
            {
                f.write_str(text)
            }
            Datum::Text(text) => write!(f, "{text:?}"),
            Datum::List(members) => write!(f, "{members:?}"),
            Datum::Term(name, parts) => write!(
                f,
                "{name}({})",
                parts.iter().map(Datum::to_string).collect::<Vec<_>>().join(", ")
            ),
        }
    }
}

impl fmt::Debug for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
