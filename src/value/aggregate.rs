//! The aggregate functions. No result depends on the order in which the values arrive.

use crate::value::Value;
use crate::value::degree::Combination;
use crate::value::function::{Function, OVERFLOW, abridged, finite};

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

    /// Why there is no sum of values of which this text is the greatest.
    pub(crate) fn refusal_of(self, text: &Value) -> String {
        let kind = if text.is_compound() { "value" } else { "text" };
        format!("arithmetic on the {kind} {} in `{}`", abridged(text), self.name())
    }

    /// The sum or the average of `count` numbers, from the sums of the integers and of any others.
    pub(crate) fn total(
        self,
        whole: i128,
        reals: Option<f64>,
        count: u32,
    ) -> Result<Value, String> {
        let sum = match (reals, i64::try_from(whole)) {
            (None, Ok(whole)) => Ok(Value::from(whole)),
            (None, Err(_)) if self == Aggregate::Sum => Err(OVERFLOW),
            (reals, _) => finite(whole as f64 + reals.unwrap_or(0.0)),
        };
        let sum = sum.map_err(|cause| format!("{cause} in `{}`", self.name()))?;
        match self {
            Aggregate::Avg => Function::Divide.apply(&[sum, Value::from(i64::from(count))]),
            _ => Ok(sum),
        }
    }
}
