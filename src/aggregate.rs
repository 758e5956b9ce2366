//! The aggregate functions. No result depends on the order in which the values arrive.

use crate::degree::Combination;
use crate::function::{Function, OVERFLOW, abridged, finite};
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
    Avg,
    /// `not (...)`: 1 less the best degree of a body, and none if that leaves 0. The body combines
    /// as its clause's `using` says, and else as the program does.
    Complement(Option<Combination>),
}

impl Aggregate {
    const ALL: [Aggregate; 5] =
        [Aggregate::Count, Aggregate::Sum, Aggregate::Min, Aggregate::Max, Aggregate::Avg];

    pub(crate) fn named(name: &str) -> Option<Aggregate> {
        Aggregate::ALL.into_iter().find(|aggregate| aggregate.name() == name)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Aggregate::Count => "count",
            Aggregate::Sum => "sum",
            Aggregate::Min => "min",
            Aggregate::Max => "max",
            Aggregate::Avg => "avg",
            Aggregate::Complement(_) => "not",
        }
    }

    /// The aggregate of one value per assignment; `None` if there is none of nothing.
    pub(crate) fn apply(self, mut values: Vec<Value>) -> Result<Option<Value>, String> {
        let count = Value::from(values.len() as i64);
        Ok(match self {
            Aggregate::Count => Some(count),
            Aggregate::Min => values.into_iter().min(),
            Aggregate::Max => values.into_iter().max(),
            Aggregate::Complement(_) => {
                let best = values.iter().filter_map(Value::as_number).fold(0.0, f64::max);
                Value::number(1.0 - best).filter(|_| best < 1.0)
            }
            Aggregate::Avg if values.is_empty() => None,
            Aggregate::Sum | Aggregate::Avg => {
                // Rounding depends on the order, which must not depend on how the values arrived.
                values.sort_unstable();
                let fail = |cause: &str| format!("{cause} in `{}`", self.name());
                if let Some(text) = values.last().filter(|value| value.as_text().is_some()) {
                    return Err(fail(&format!("arithmetic on the text {}", abridged(text))));
                }
                let whole: i128 = values.iter().filter_map(Value::as_int).map(i128::from).sum();
                let reals = values.iter().filter(|value| value.as_int().is_none());
                let rest = reals.filter_map(Value::as_number).reduce(|a, b| a + b);
                let sum = match (rest, i64::try_from(whole)) {
                    (None, Ok(whole)) => Ok(Value::from(whole)),
                    (None, Err(_)) if self == Aggregate::Sum => Err(OVERFLOW),
                    (rest, _) => finite(whole as f64 + rest.unwrap_or(0.0)),
                };
                let sum = sum.map_err(fail)?;
                Some(if self == Aggregate::Sum {
                    sum
                } else {
                    Function::Divide.apply(&[sum, count])?
                })
            }
        })
    }
}
