//! One stored update. Its JSON and its key are the stored format: a name that changes here needs a
//! new format version.

use std::fmt::{self, Display, Formatter};

use gradus::{Clause, Degree, Value};
use serde::{Deserialize, Serialize};

use super::identity::Identity;

/// The variants are in the order in which they are applied. A degree or a factor below the least
/// float is held at that float, and has its `cost` beside it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Entry {
    Drop(Identity),
    Clause(Added),
    Weight {
        clause: Identity,
        factor: f64,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        cost: Option<f64>,
    },
    Sentence(String),
    Fact(Fact),
}

/// A clause that an update added.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Added {
    pub(super) label: Option<String>,
    /// The clause as a program would have it.
    pub(super) source: String,
    /// The factor that it has been given since.
    pub(super) factor: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) cost: Option<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Fact {
    pub(super) relation: String,
    tuple: Vec<Argument>,
    /// 0 withdraws a fact of the program's files.
    pub(super) degree: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) cost: Option<f64>,
    /// Whether an added clause brought in the relation, which then outlives that clause.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) declares: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
enum Argument {
    Int(i64),
    Real(f64),
    Text(String),
    /// A list or a term, as a program spells it.
    Compound {
        #[serde(with = "spelled")]
        value: Value,
    },
}

mod spelled {
    use gradus::Value;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub(super) fn serialize<S: Serializer>(value: &Value, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(value)
    }

    pub(super) fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Value, D::Error> {
        String::deserialize(from)?.parse().map_err(D::Error::custom)
    }
}

/// The cost to store beside a degree.
pub(super) fn cost_of(degree: Degree) -> Option<f64> {
    degree.is_tiny().then(|| degree.cost())
}

/// The degree that was stored as a number and a cost.
pub(super) fn restored(number: f64, cost: Option<f64>) -> Result<Degree, gradus::Error> {
    cost.map_or_else(|| Degree::of(number), Degree::of_cost)
}

/// A clause as a program would have it, with the factor that it was written with.
pub(crate) fn clause_source(clause: &Clause) -> String {
    let label = clause.label.as_ref().map_or(String::new(), |label| format!("{label}: "));
    let factor = match &clause.factor_variable {
        Some(variable) if clause.variable_is_cost => format!("cost({variable}) :: "),
        Some(variable) => format!("{variable} :: "),
        None if clause.written_factor == 1.0 => String::new(),
        None => format!("{} :: ", clause.precise_written_factor),
    };
    format!("{label}{factor}{}.", clause.text)
}

impl Added {
    pub(super) fn new(clause: &Clause) -> Added {
        let source = clause_source(clause);
        Added { label: clause.label.clone(), source, factor: None, cost: None }
    }

    pub(super) fn key(label: &str) -> String {
        format!("clause {label}")
    }
}

impl Fact {
    pub(super) fn new(relation: &str, tuple: &[Value], degree: Degree, declares: bool) -> Fact {
        let argument = |value: &Value| match (value.as_int(), value.as_number()) {
            (Some(int), _) => Argument::Int(int),
            (None, Some(real)) => Argument::Real(real),
            _ if let Some(text) = value.as_text() => Argument::Text(text.to_owned()),
            _ => Argument::Compound { value: value.clone() },
        };
        let tuple = tuple.iter().map(argument).collect();
        Fact {
            relation: relation.to_owned(),
            tuple,
            degree: degree.get(),
            cost: cost_of(degree),
            declares,
        }
    }

    pub(super) fn values(&self) -> impl Iterator<Item = Value> {
        // JSON has no number that is not finite, so none is left out.
        self.tuple.iter().filter_map(|argument| match argument {
            Argument::Int(int) => Some(Value::from(*int)),
            Argument::Real(real) => Value::number(*real),
            Argument::Text(text) => Some(Value::from(text.as_str())),
            Argument::Compound { value } => Some(value.clone()),
        })
    }

    pub(super) fn arity(&self) -> usize {
        self.tuple.len()
    }

    /// The same for every statement of this atom. A real number is given by its bits, so that the
    /// key does not depend on how a release prints it.
    pub(super) fn key(&self) -> String {
        let spell = |argument: &Argument| match argument {
            Argument::Int(int) => format!(" {int}"),
            Argument::Real(real) => format!(" #{:x}", real.to_bits()),
            Argument::Text(text) => format!(" {}:{text}", text.len()),
            Argument::Compound { value } => format!(" ={value}"),
        };
        format!("fact {}{}", self.relation, self.tuple.iter().map(spell).collect::<String>())
    }
}

impl Entry {
    /// An entry replaces any other with the same key.
    pub(super) fn key(&self) -> Option<String> {
        match self {
            Entry::Fact(fact) => Some(fact.key()),
            Entry::Sentence(words) => Some(format!("sentence {words}")),
            Entry::Clause(added) => added.label.as_ref().map(|label| Added::key(label)),
            Entry::Drop(_) | Entry::Weight { .. } => None,
        }
    }

    /// Its place in the order of application. Withdrawals come before statements.
    pub(super) fn rank(&self) -> u8 {
        match self {
            Entry::Drop(_) => 0,
            Entry::Clause(_) => 1,
            Entry::Weight { .. } => 2,
            Entry::Sentence(_) => 3,
            Entry::Fact(fact) => 4 + u8::from(fact.degree > 0.0),
        }
    }
}

impl Display for Entry {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let exact = |number: f64, cost| {
            restored(number, cost).map_or(number.to_string(), |it| it.to_string())
        };
        match self {
            Entry::Drop(clause) => write!(f, "drop {clause}"),
            Entry::Clause(Added { source, factor: None, .. }) => write!(f, "+ {source}"),
            Entry::Clause(Added { source, factor: Some(factor), cost, .. }) => {
                write!(f, "+ {source} % with the weight {}", exact(*factor, *cost))
            }
            Entry::Weight { clause, factor, cost } => {
                write!(f, "weight {clause} {}", exact(*factor, *cost))
            }
            Entry::Sentence(words) => write!(f, "parse {words}"),
            Entry::Fact(fact) => {
                match fact.degree {
                    0.0 => f.write_str("- "),
                    1.0 => f.write_str("+ "),
                    degree => write!(f, "+ {} :: ", exact(degree, fact.cost)),
                }?;
                let values: Vec<String> = fact.values().map(|value| value.to_string()).collect();
                match values.is_empty() {
                    true => write!(f, "{}.", fact.relation),
                    false => write!(f, "{}({}).", fact.relation, values.join(", ")),
                }
            }
        }
    }
}
