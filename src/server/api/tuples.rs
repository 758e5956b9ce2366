//! `GET /api/tuples`: one page of a relation, filtered and sorted. It takes one pass over the
//! relation, and sorts no more than the page.

use std::cmp::Ordering;
use std::fmt::{self, Formatter};
use std::io;

use axum::extract::State;
use gradus::{Degree, Notation, Relation, Tuple, Value};
use serde::Deserialize;

use super::filter::{matches, terms};
use super::histogram::{Histogram, rounded};
use super::paging::Paging;
use crate::server::actor::{Actor, Purpose};
use crate::server::request::Parameters;
use crate::server::response::{Object, Refusal};
use crate::server::workspace::Workspace;
use crate::session::Failure;
use crate::session::explain::atom;
use crate::session::json::{self, Json, list, text, texts};

const USUAL_LIMIT: usize = 100;
/// How many of the tuples that are gone are listed beside a page.
const GONE: usize = 5;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Request {
    relation: String,
    #[serde(default)]
    filter: String,
    above: Option<Bound>,
    upto: Option<Bound>,
    sort: Option<String>,
    order: Option<Order>,
    changes: Option<Changes>,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
}

/// An end of a range of degrees: any number, or a `cost(...)`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
struct Bound {
    degree: Degree,
    is_cost: bool,
}

impl TryFrom<String> for Bound {
    type Error = String;

    fn try_from(text: String) -> Result<Bound, String> {
        let outside = text.parse().ok().and_then(|it: f64| Degree::of(it.clamp(0.0, 1.0)).ok());
        let degree = text.parse().or_else(|error: gradus::Error| {
            outside.ok_or(error.diagnostics()[0].message().to_owned())
        })?;
        Ok(Bound { degree, is_cost: text.starts_with("cost") })
    }
}

impl Bound {
    /// A cost is compared as it is shown.
    fn is_below(self, degree: Degree) -> bool {
        self.degree < if self.is_cost { rounded(degree) } else { degree }
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Order {
    Asc,
    Desc,
}

/// What to make of the changes since the baseline.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Changes {
    Mark,
    Sort,
}

/// A tuple, with its degree at the baseline and now, and what it is sorted by.
struct Row<'a> {
    tuple: Tuple<'a>,
    old: Degree,
    now: Degree,
    key: Option<Value>,
    size: f64,
}

/// A number that grows with the distance between two degrees, or between their costs.
fn size(old: Degree, now: Degree, costs: bool) -> f64 {
    if old == now {
        return f64::NEG_INFINITY;
    }
    let (cheaper, apart) = (old.max(now).cost(), (old.cost() - now.cost()).abs());
    if costs { apart } else { ((-(-apart).exp_m1()).ln() - cheaper).max(f64::MIN) }
}

impl Row<'_> {
    /// Best first, and then by the values.
    #[inline]
    fn compare(&self, other: &Self) -> Ordering {
        let by_degree = other.tuple.precise().cmp(&self.tuple.precise());
        by_degree.then_with(|| self.tuple.values().cmp(other.tuple.values()))
    }

    fn write(&self, f: &mut Formatter<'_>, relation: &str, json: Json) -> fmt::Result {
        let values: Vec<Value> = self.tuple.values().collect();
        let (tuple, atom) = (json::tuple(&values), atom(relation, &values));
        write!(
            f,
            r#"{{"tuple":{tuple},"degree":{},"atom":{}"#,
            json.degree(self.now),
            text(&atom)
        )?;
        if self.old != self.now {
            write!(f, r#","old":{}"#, json.number(self.old.get()))?;
            if self.old > Degree::ZERO && (json.notation.costs || self.old.is_tiny()) {
                write!(
                    f,
                    r#","old_cost":{}"#,
                    Notation::costs(json.notation.exact).spell(self.old)
                )?;
            }
        }
        f.write_str("}")
    }
}

impl Request {
    /// The column to sort by; `None` is the degree.
    fn column(&self, relation: Relation<'_>) -> Result<Option<usize>, Failure> {
        if self.sort.is_some() && self.changes == Some(Changes::Sort) {
            return Err(Failure::Command("give either `sort` or `changes=sort`".to_owned()));
        }
        let Some(name) = self.sort.as_deref().filter(|&name| name != "degree") else {
            return Ok(None);
        };
        relation.columns().iter().position(|column| column == name).map(Some).ok_or_else(|| {
            let known: String = relation.columns().iter().map(|it| format!("{it}, ")).collect();
            Failure::Command(format!("cannot sort by `{name}`; the columns are {known}degree"))
        })
    }

    #[inline]
    fn compare(&self, a: &Row<'_>, b: &Row<'_>, has_column: bool) -> Ordering {
        let (ordering, usual) = match self.changes {
            Some(Changes::Sort) => (a.size.total_cmp(&b.size), Order::Desc),
            _ if has_column => (a.key.cmp(&b.key), Order::Asc),
            _ => (a.now.cmp(&b.now), Order::Desc),
        };
        let is_ascending = self.order.unwrap_or(usual) == Order::Asc;
        (if is_ascending { ordering } else { ordering.reverse() }).then_with(|| a.compare(b))
    }

    fn answer(&self, space: &Workspace) -> Result<Object, Failure> {
        let relation = space.session.model.relation(&self.relation)?;
        let (column, terms) = (self.column(relation)?, terms(&self.filter, relation.columns()));
        let is_wanted = |degree: Degree| {
            self.above.is_none_or(|above| above.is_below(degree))
                && self.upto.is_none_or(|upto| !upto.is_below(degree))
        };
        let limit = self.limit.unwrap_or(USUAL_LIMIT).min(space.limits.answers);
        let (by_change, costs) = (self.changes == Some(Changes::Sort), space.json.notation.costs);
        let mut page = Paging::new(self.offset, limit, |a, b| self.compare(a, b, column.is_some()));
        let mut gone = Paging::new(0, GONE.min(limit), Row::compare);
        let mut degrees = Vec::with_capacity(if terms.is_empty() { relation.len() } else { 0 });
        let mut take = |tuple, old, now| {
            if space.cancel.is_cancelled() {
                return Err(io::Error::other("cancelled"));
            } else if !matches(&terms, &tuple) {
                return Ok(());
            }
            let key = column.and_then(|at| tuple.values().nth(at));
            let size = if by_change { size(old, now, costs) } else { 0.0 };
            degrees.extend((now > Degree::ZERO).then_some(now));
            if is_wanted(tuple.precise()) {
                let row = Row { tuple, old, now, key, size };
                if now > Degree::ZERO || by_change { page.add(row) } else { gone.add(row) }
            }
            Ok(())
        };
        if self.changes.is_some() {
            relation.against_baseline().try_for_each(|(it, old)| take(it, old, it.precise()))?;
            relation.gone().try_for_each(|it| take(it, it.precise(), Degree::ZERO))?;
        } else {
            relation.unordered().try_for_each(|it| take(it, it.precise(), it.precise()))?;
        }

        let has_costs = space.json.notation.costs || degrees.iter().any(|degree| degree.is_tiny());
        let histogram = match has_costs {
            true => Histogram::of_costs(&degrees.into_iter().map(rounded).collect::<Vec<Degree>>()),
            false => Histogram::of(&degrees),
        };
        let costs =
            list(&histogram.edges, |f, &edge| f.write_str(&Notation::costs(false).spell(edge)));
        let (matched, costs) =
            (page.count, if has_costs { format!(r#","costs":{costs}"#) } else { String::new() });
        let edge = |edge: Degree| match has_costs {
            true => space.json.number(edge.get()),
            false => edge.to_string(),
        };
        let (page, gone) = (page.finish(), gone.finish());
        let write =
            |f: &mut Formatter<'_>, row: &Row<'_>| row.write(f, relation.name(), space.json);
        let tuples = list(&page, write);
        let gone =
            self.changes.map(|_| format!(r#","gone":{}"#, list(&gone, write))).unwrap_or_default();
        space.object(format_args!(
            r#","columns":{},"total":{},"matched":{matched},"tuples":{tuples}{gone},"histogram":{{"scale":"{}","edges":{}{costs},"counts":{}}}"#,
            texts(relation.columns()),
            relation.len(),
            histogram.scale,
            list(&histogram.edges, |f, &it| f.write_str(&edge(it))),
            list(&histogram.counts, |f, count| write!(f, "{count}")),
        ))
    }
}

pub(super) async fn tuples(
    State(actor): State<Actor>,
    Parameters(request): Parameters<Request>,
) -> Result<Object, Refusal> {
    actor.run(Purpose::Query, move |space| request.answer(space)).await
}
