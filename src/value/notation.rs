//! Degrees as text: a number of any smallness, such as `1.4e-2270`, or a cost, such as `cost(2.5)`.

use std::f64::consts::LN_10;
use std::fmt::{self, Display};
use std::str::FromStr;

use super::degree::{Degree, FLOOR, POWERS, format_degree, negative_cost};
use super::function::abridged;
use super::schema::{COST, DEGREE, Measure};
use super::{NumeralError, Value, read_number};
use crate::diagnostic::Error;

/// What `LN_10` lacks of the true logarithm. A great exponent multiplies it.
const LN_10_REST: f64 = -2.1707562233822494e-16;
/// A tiny degree is written with the digits that keep its cost within this share, and so keep the
/// 12 digits of that cost.
const COST_TOLERANCE: f64 = 2e-13;

/// Why a text or a number gives no degree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NoDegree {
    Malformed,
    /// A number outside [0, 1].
    Outside,
    NegativeCost,
}

impl Measure {
    pub(crate) fn named(name: &str) -> Option<Measure> {
        [Measure::Degree, Measure::Cost].into_iter().find(|measure| measure.name() == name)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Measure::Degree => DEGREE,
            Measure::Cost => COST,
        }
    }

    #[inline]
    pub(crate) fn degree(self, number: f64) -> Result<Degree, NoDegree> {
        match (self, number) {
            (Measure::Degree, 0.0..=1.0) => Ok(Degree::new(number)),
            (Measure::Degree, _) => Err(NoDegree::Outside),
            (Measure::Cost, 0.0..) => Ok(Degree::from_cost(number)),
            (Measure::Cost, ..0.0) => Err(NoDegree::NegativeCost),
            (Measure::Cost, _) => Err(NoDegree::Malformed),
        }
    }

    /// The degree for which the value of a variable factor stands, or why there is none.
    #[inline]
    pub(crate) fn factor(self, value: &Value) -> Result<Degree, String> {
        let degree = value.as_number().ok_or(NoDegree::Malformed).and_then(|it| self.degree(it));
        degree.map_err(|cause| match (self, cause) {
            (Measure::Degree, _) => format!("the factor {} is outside [0, 1]", abridged(value)),
            (_, NoDegree::NegativeCost) => negative_cost(value),
            _ => format!("the cost {} is not a number", abridged(value)),
        })
    }

    /// What `degree(q)` or `cost(q)` gives in an expression. An absent atom has no cost.
    pub(crate) fn value(self, degree: Degree) -> Option<Value> {
        Value::number(match self {
            Measure::Degree => degree.get(),
            Measure::Cost => degree.rounded_cost(),
        })
    }
}

/// The cost of `mantissa × 10^-decades`, rounded once.
fn cost_of(mantissa: f64, decades: f64) -> f64 {
    decades.mul_add(LN_10, decades * LN_10_REST - mantissa.ln()).min(f64::MAX)
}

impl Degree {
    /// Reads a number or a `cost(...)`.
    pub(crate) fn read(text: &str) -> Result<Degree, NoDegree> {
        if let Some(cost) = written_cost(text) {
            let cost = cost.parse().map_err(|_| NoDegree::Malformed)?;
            return Measure::Cost.degree(cost);
        }
        let number: f64 = text.parse().map_err(|_| NoDegree::Malformed)?;
        if read_number(text) == Err(NumeralError::Malformed) {
            return Err(NoDegree::Malformed);
        } else if number.abs() >= FLOOR {
            return Measure::Degree.degree(number);
        }
        let unsigned = text.trim_start_matches(['+', '-']);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let point = mantissa.find('.').unwrap_or(mantissa.len());
        let digits = mantissa.replace('.', "");
        let Some(first) = digits.find(|digit| digit != '0') else { return Ok(Degree::ZERO) };
        if text.starts_with('-') {
            return Err(NoDegree::Outside);
        }
        let parse = |text: &str| text.parse::<f64>().map_err(|_| NoDegree::Malformed);
        let mantissa = parse(&format!("{}.{}", &digits[first..=first], &digits[first + 1..]))?;
        let decades = (first + 1) as f64 - point as f64 - parse(exponent)?;
        Ok(Degree::from_cost(cost_of(mantissa, decades.min(f64::MAX))))
    }

    /// The cost to 12 significant digits, as `cost(q)` has it in an expression. It has at most 15
    /// decimals, since a degree near 1 holds no more.
    pub fn rounded_cost(self) -> f64 {
        let cost = self.cost();
        if cost == f64::INFINITY || (cost < 1e12 && cost.fract() == 0.0) {
            return cost;
        }
        let rounded = if cost < 1e-4 { format!("{cost:.15}") } else { format!("{cost:.11e}") };
        rounded.parse().ok().filter(|it: &f64| it.is_finite()).unwrap_or(cost)
    }

    /// The fewest digits that give this tiny degree again, or if not `exact`, nearly this one.
    fn spell_tiny(self, exact: bool) -> String {
        let cost = self.cost();
        let mut decades = (cost / LN_10).ceil();
        if cost > 1e15 {
            return format!("1e-{decades}");
        }
        let mut mantissa = (decades.mul_add(LN_10, -cost) + decades * LN_10_REST).exp();
        if mantissa < 1.0 {
            (mantissa, decades) = (mantissa * 10.0, decades + 1.0);
        }
        let tolerance = if exact { 0.0 } else { cost * COST_TOLERANCE };
        let roundings = (0..16).map(|places| {
            let scale = POWERS[places];
            match (mantissa * scale).round() / scale {
                rounded @ 10.0.. => (rounded / 10.0, decades - 1.0),
                rounded => (rounded, decades),
            }
        });
        let mut near = roundings.filter(|&(m, d)| (cost_of(m, d) - cost).abs() <= tolerance);
        let (mantissa, decades) = near.next().unwrap_or((mantissa, decades));
        format!("{mantissa}e-{decades}")
    }
}

/// What stands within `cost(...)`.
pub(crate) fn written_cost(text: &str) -> Option<&str> {
    Some(text.strip_prefix(COST)?.trim_start().strip_prefix('(')?.strip_suffix(')')?.trim())
}

/// Reads a number from 0 to 1, however small, or a cost such as `cost(2.5)`.
impl FromStr for Degree {
    type Err = Error;

    fn from_str(text: &str) -> Result<Degree, Error> {
        Degree::read(text).map_err(|cause| match (cause, written_cost(text)) {
            (NoDegree::NegativeCost, Some(cost)) => Error::invalid(negative_cost(cost)),
            (_, Some(_)) => Error::invalid("a cost is a number of 0 or more, as in `cost(2.5)`"),
            (_, None) => Error::invalid("expected a number from 0 to 1"),
        })
    }
}

/// Writes every digit, so that the text is read as the same degree.
impl Display for Degree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_tiny() && self.cost() > 1e15 {
            true => write!(f, "{COST}({:e})", self.cost()),
            false => f.write_str(&Notation::degrees(true).spell(*self)),
        }
    }
}

/// How degrees are written: as they are or as costs, and with 12 significant digits or with all.
///
/// ```
/// use gradus::{Degree, Notation};
///
/// let degree: Degree = "1.4e-2270".parse()?;
/// assert_eq!(Notation::degrees(false).spell(degree), "1.4e-2270");
/// assert_eq!(Notation::costs(false).spell(degree), "5226.53168886");
/// # Ok::<(), gradus::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notation {
    /// Whether every digit is written, and text in CSV is guarded only where loading needs it.
    pub exact: bool,
    /// Whether costs are written instead of degrees.
    pub costs: bool,
}

impl Notation {
    /// Degrees as they are.
    pub fn degrees(exact: bool) -> Notation {
        Notation { exact, costs: false }
    }

    /// Degrees as costs. That of an absent atom is `inf`.
    pub fn costs(exact: bool) -> Notation {
        Notation { exact, costs: true }
    }

    /// `degree` or `cost`.
    pub fn name(self) -> &'static str {
        if self.costs { COST } else { DEGREE }
    }

    /// Writes one degree.
    pub fn spell(self, degree: Degree) -> String {
        if !self.costs && degree.is_tiny() {
            return degree.spell_tiny(self.exact);
        } else if !self.costs {
            return format_degree(degree.get(), self.exact);
        }
        let rounded = degree.rounded_cost();
        let is_enough = !self.exact || Degree::from_cost(rounded) == degree;
        match if is_enough { rounded } else { degree.cost() } {
            cost @ 1e16.. => format!("{cost:e}"),
            cost => format_degree(cost, true),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tiny_degree_is_written_as_it_was_read() {
        for text in ["1.4e-2270", "1e-400", "9.87e-309", "2.2e-308", "5e-324", "3e-12345678901"] {
            for exact in [false, true] {
                assert_eq!(Notation::degrees(exact).spell(text.parse().unwrap()), text);
            }
        }
        for text in ["140E-2272", "+.0014e-2267", &format!("0.{}14", "0".repeat(2269))] {
            assert_eq!(Degree::read(text), Degree::read("1.4e-2270"), "{text}");
        }
    }

    #[test]
    fn every_digit_gives_the_degree_again_and_fewer_give_its_cost() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let degree = Degree::from_cost(700.0 * 10f64.powf(random.f64().powi(3) * 20.0));
            assert_eq!(Degree::read(&degree.to_string()), Ok(degree));
            let whole = Degree::from_cost(degree.cost().round() % 1e12);
            let again = Degree::read(&Notation::degrees(false).spell(whole)).unwrap();
            assert_eq!(again.rounded_cost(), whole.cost().round());
        }
    }

    #[test]
    fn a_cost_is_written_as_it_was_read() {
        for cost in ["0", "0.00001", "0.1", "2.5", "300", "708.4", "5226.5", "1e300", "inf"] {
            let degree = Degree::read(&format!("cost({cost})")).unwrap();
            assert_eq!([false, true].map(|it| Notation::costs(it).spell(degree)), [cost; 2]);
        }
    }

    #[test]
    fn what_is_no_degree_says_why() {
        assert_eq!(Degree::read("-0.0e-999"), Ok(Degree::ZERO));
        assert_eq!(Degree::read("cost(-1)"), Err(NoDegree::NegativeCost));
        for text in ["1.5", "-1e-400", "1e999"] {
            assert_eq!(Degree::read(text), Err(NoDegree::Outside), "{text}");
        }
        for text in ["", "NaN", "inf", "cost()", "cost(NaN)", "cost(1", "cost"] {
            assert_eq!(Degree::read(text), Err(NoDegree::Malformed), "{text}");
        }
    }
}
