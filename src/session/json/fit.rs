//! Fits, scores and slopes as JSON. Each is the members of an object, without its braces.

use std::fmt::{self, Display};

use gradus::{Degree, Ending, Fit, Score, Sensitivity};

use super::{Json, list, or_null, text, tuple};

impl Json {
    pub(crate) fn score(self, score: &Score) -> impl Display {
        fmt::from_fn(move |f| {
            write!(f, r#""examples":{}"#, score.examples())?;
            score.measures().into_iter().try_for_each(|(name, value)| {
                write!(f, r#","{name}":{}"#, or_null(value.map(|value| self.number(value))))
            })
        })
    }

    pub(crate) fn fit(self, fit: &Fit) -> impl Display {
        fmt::from_fn(move |f| {
            let (before, after) = (self.number(fit.before), self.number(fit.after));
            write!(f, r#""before":{before},"after":{after},"steps":{}"#, fit.steps)?;
            fit.solved.iter().try_for_each(|solved| write!(f, r#","solved":{solved}"#))?;
            match fit.ending {
                Ending::OutOfTime => f.write_str(r#","stopped":"time""#)?,
                Ending::Cancelled => f.write_str(r#","stopped":"cancelled""#)?,
                _ => {}
            }
            if let Some([before, after]) = &fit.held_out {
                let (before, after) = (self.score(before), self.score(after));
                write!(f, r#","holdout":{{"before":{{{before}}},"after":{{{after}}}}}"#)?;
            }
            if let Some(first) = fit.underivable.first() {
                let (count, first) = (fit.underivable.len(), text(first));
                write!(f, r#","underivable":{count},"underivable_example":{first}"#)?;
            }
            if !fit.unfitted.is_empty() {
                write!(f, r#","unfitted":{}"#, super::texts(&fit.unfitted))?;
            }
            Ok(())
        })
    }

    pub(crate) fn sensitivity(self, found: &Sensitivity) -> impl Display {
        let slope = move |slope: f64, cost_slope: f64, own: Degree| {
            let has_cost = self.notation.costs || found.precise.is_tiny() || own.is_tiny();
            let cost = has_cost.then(|| format!(r#","cost_slope":{}"#, self.number(cost_slope)));
            format!(r#""slope":{}{}"#, self.number(slope), cost.unwrap_or_default())
        };
        let clauses = list(&found.clauses, move |f, it| {
            let slope = slope(it.slope, it.cost_slope, it.factor);
            write!(f, r#"{{"clause":{},{slope}}}"#, text(&it.clause))
        });
        let facts = list(&found.facts, move |f, it| {
            let slope = slope(it.slope, it.cost_slope, it.degree);
            write!(
                f,
                r#"{{"relation":{},"tuple":{},{slope}}}"#,
                text(&it.relation),
                tuple(&it.tuple)
            )
        });
        let degree = self.degree(found.precise);
        fmt::from_fn(move |f| write!(f, r#""degree":{degree},"clauses":{clauses},"facts":{facts}"#))
    }
}
