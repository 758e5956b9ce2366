//! `GET /api/tuples`: one page of a relation, filtered and sorted. It takes one pass over the
//! relation, and sorts no more than the page.

use std::cmp::Ordering;
use std::io;

use axum::extract::State;
use gradus::{Relation, Tuple, Value, format_degree};
use serde::Deserialize;

use super::histogram::Histogram;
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
    above: Option<f64>,
    upto: Option<f64>,
    sort: Option<String>,
    order: Option<Order>,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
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
        let degrees = |a: &Tuple<'_>, b: &Tuple<'_>| a.degree().total_cmp(&b.degree());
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
        let (above, upto) = (self.above.unwrap_or(0.0), self.upto.unwrap_or(1.0));
        let (mut degrees, mut tuples) = (Vec::new(), Vec::new());
        for tuple in relation.unordered() {
            if space.cancel.is_cancelled() {
                return Err(io::Error::other("cancelled").into());
            } else if matches(&terms, &tuple) {
                degrees.push(tuple.degree());
                tuples.extend(Some(tuple).filter(|it| it.degree() > above && it.degree() <= upto));
            }
        }
        let (matched, histogram) = (tuples.len(), Histogram::of(&degrees));
        let limit = self.limit.unwrap_or(USUAL_LIMIT).min(space.limits.answers);
        let tuples = self.select(tuples, column, limit);
        let tuples = list(&tuples, |f, tuple| {
            let values: Vec<Value> = tuple.values().collect();
            write!(
                f,
                r#"{{"tuple":{},"degree":{},"atom":{}}}"#,
                json::tuple(&values),
                space.json.degree(tuple.degree()),
                text(&atom(relation.name(), &values))
            )
        });
        space.object(format_args!(
            r#","columns":{},"total":{},"matched":{matched},"tuples":{tuples},"histogram":{{"scale":"{}","edges":{},"counts":{}}}"#,
            texts(relation.columns()),
            relation.len(),
            if histogram.is_logarithmic { "log" } else { "linear" },
            list(&histogram.edges, |f, &edge| f.write_str(&format_degree(edge, true))),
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
