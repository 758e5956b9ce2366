//! `GET /api/tuples`: one page of a relation, filtered and sorted. It takes one pass over the
//! relation, and sorts no more than the page.

use std::cmp::Ordering;
use std::io;

use axum::extract::State;
use gradus::{Degree, Notation, Relation, Tuple, Value};
use serde::Deserialize;

use super::histogram::{Histogram, rounded};
use crate::server::actor::{Actor, Purpose};
use crate::server::request::Parameters;
use crate::server::response::{Object, Refusal};
use crate::server::workspace::Workspace;
use crate::session::Failure;
use crate::session::explain::atom;
use crate::session::json::{self, list, text, texts};

const USUAL_LIMIT: usize = 100;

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

/// One word of a filter, in lower case.
enum Term {
    /// Some value contains it.
    Anywhere(String),
    /// The value in this column is it.
    Exactly(usize, String),
}

/// The words of a filter. Spaces between double quotes belong to a word.
fn terms(filter: &str, columns: &[String]) -> Vec<Term> {
    let (filter, mut is_quoted) = (plain(&Value::from(filter)), false);
    let words = filter.split(|c: char| {
        is_quoted ^= c == '"';
        c.is_whitespace() && !is_quoted
    });
    let term = |word: &str| {
        let word = word.replace('"', "");
        let named = word.split_once('=').and_then(|(name, value)| {
            let column = columns.iter().position(|column| column.to_lowercase() == name)?;
            Some(Term::Exactly(column, value.to_owned()))
        });
        named.unwrap_or(Term::Anywhere(word))
    };
    words.filter(|word| !word.is_empty()).map(term).collect()
}

/// A value without quotes, in lower case.
fn plain(value: &Value) -> String {
    value.as_text().map_or_else(|| value.to_string(), str::to_lowercase)
}

fn matches(terms: &[Term], tuple: &Tuple<'_>) -> bool {
    terms.iter().all(|term| match term {
        Term::Anywhere(part) => tuple.values().any(|value| plain(&value).contains(part)),
        Term::Exactly(at, whole) => tuple.values().nth(*at).is_some_and(|it| plain(&it) == *whole),
    })
}

/// Leaves the items from `offset` on in an order, at most `limit` of them, sorted.
fn page<T>(items: &mut Vec<T>, offset: usize, limit: usize, order: impl Fn(&T, &T) -> Ordering) {
    let end = offset.saturating_add(limit);
    if end < items.len() {
        items.select_nth_unstable_by(end, &order);
        items.truncate(end);
    }
    if (1..items.len()).contains(&offset) {
        items.select_nth_unstable_by(offset, &order);
    }
    items.drain(..offset.min(items.len()));
    items.sort_unstable_by(order);
}

impl Request {
    /// The column to sort by; `None` is the degree.
    fn column(&self, relation: Relation<'_>) -> Result<Option<usize>, Failure> {
        let Some(name) = self.sort.as_deref().filter(|&name| name != "degree") else {
            return Ok(None);
        };
        relation.columns().iter().position(|column| column == name).map(Some).ok_or_else(|| {
            let known: String = relation.columns().iter().map(|it| format!("{it}, ")).collect();
            Failure::Command(format!("cannot sort by `{name}`; the columns are {known}degree"))
        })
    }

    /// The tuples of the page. Ties go by degree, best first, and then by the values.
    fn select<'a>(
        &self,
        mut tuples: Vec<Tuple<'a>>,
        column: Option<usize>,
        limit: usize,
    ) -> Vec<Tuple<'a>> {
        let usual = if column.is_some() { Order::Asc } else { Order::Desc };
        let direct = |ordering: Ordering| match self.order.unwrap_or(usual) {
            Order::Asc => ordering,
            Order::Desc => ordering.reverse(),
        };
        let degrees = |a: &Tuple<'_>, b: &Tuple<'_>| a.precise().cmp(&b.precise());
        let values = |a: &Tuple<'_>, b: &Tuple<'_>| a.values().cmp(b.values());
        let Some(column) = column else {
            let order =
                |a: &Tuple<'_>, b: &Tuple<'_>| direct(degrees(a, b)).then_with(|| values(a, b));
            page(&mut tuples, self.offset, limit, order);
            return tuples;
        };
        let mut keyed: Vec<(Option<Value>, Tuple<'a>)> =
            tuples.into_iter().map(|tuple| (tuple.values().nth(column), tuple)).collect();
        page(&mut keyed, self.offset, limit, |(x, a), (y, b)| {
            direct(x.cmp(y)).then_with(|| degrees(b, a)).then_with(|| values(a, b))
        });
        keyed.into_iter().map(|(_, tuple)| tuple).collect()
    }

    fn answer(&self, space: &Workspace) -> Result<Object, Failure> {
        let relation = space.session.model.relation(&self.relation)?;
        let (column, terms) = (self.column(relation)?, terms(&self.filter, relation.columns()));
        let is_wanted = |degree: Degree| {
            self.above.is_none_or(|above| above.is_below(degree))
                && self.upto.is_none_or(|upto| !upto.is_below(degree))
        };
        let (mut degrees, mut tuples) = (Vec::new(), Vec::new());
        for tuple in relation.unordered() {
            if space.cancel.is_cancelled() {
                return Err(io::Error::other("cancelled").into());
            } else if matches(&terms, &tuple) {
                degrees.push(tuple.precise());
                tuples.extend(Some(tuple).filter(|it| is_wanted(it.precise())));
            }
        }
        let has_costs = space.json.notation.costs || degrees.iter().any(|degree| degree.is_tiny());
        let histogram = match has_costs {
            true => Histogram::of_costs(&degrees.into_iter().map(rounded).collect::<Vec<Degree>>()),
            false => Histogram::of(&degrees),
        };
        let costs =
            list(&histogram.edges, |f, &edge| f.write_str(&Notation::costs(false).spell(edge)));
        let (matched, costs) =
            (tuples.len(), if has_costs { format!(r#","costs":{costs}"#) } else { String::new() });
        let edge = |edge: Degree| match has_costs {
            true => space.json.number(edge.get()),
            false => edge.to_string(),
        };
        let limit = self.limit.unwrap_or(USUAL_LIMIT).min(space.limits.answers);
        let tuples = self.select(tuples, column, limit);
        let tuples = list(&tuples, |f, tuple| {
            let values: Vec<Value> = tuple.values().collect();
            write!(
                f,
                r#"{{"tuple":{},"degree":{},"atom":{}}}"#,
                json::tuple(&values),
                space.json.degree(tuple.precise()),
                text(&atom(relation.name(), &values))
            )
        });
        space.object(format_args!(
            r#","columns":{},"total":{},"matched":{matched},"tuples":{tuples},"histogram":{{"scale":"{}","edges":{}{costs},"counts":{}}}"#,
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
