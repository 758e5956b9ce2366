//! Feature structures, and other values that are known only in part.
//!
//! Such a value is a tree, so that it is hashed, ordered and stored like a term. Places that are one
//! carry the same *tag*, and each has a copy of what is known there. Tags are numbered from 1 in the
//! order of writing, and only where they matter, so equal descriptions are equal values.

mod canonical;
mod graph;

use std::borrow::Cow;
use std::sync::LazyLock;

use crate::diagnostic::Error;

use super::compound::{Compound, Kind};
use super::{Cause, Value};

use graph::Graph;

/// The features that hold the `NP` of NLTK's `NP[...]` and of its `S/NP`. A structure that does not
/// mention a slash has none, so that feature alone is `false` rather than open.
pub(crate) const TYPE: &str = "*type*";
pub(crate) const SLASH: &str = "*slash*";

/// What [`unify`] gives for values that clash. Its results are never numbers.
pub(crate) const CLASH: i64 = 0;

pub(super) const REPEATED: Cause = "a structure that has a feature twice";
pub(super) const CONTRADICTORY: Cause = "a variable whose values clash, or that holds itself";

/// How the tags of the values that meet a template are told apart.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scopes {
    /// Each value has its own.
    Separate,
    /// The values after the first are columns of one tuple, and share theirs.
    Columns,
}

/// Unifies each value with its place in a template, which is a list: the result, a pattern for
/// each value, and then any patterns that only tie tags together. `None` if they clash.
pub(super) fn unify(
    template: &Value,
    values: &[Value],
    scopes: Scopes,
) -> Result<Option<Value>, Cause> {
    let Some(mut places) = template.as_list() else { return Ok(None) };
    let Some(result) = places.next() else { return Ok(None) };
    if places.clone().zip(values).any(|(pattern, value)| surely_clash(pattern, value, QUICK_LEVELS))
    {
        return Ok(None);
    }
    let mut graph = Graph::default();
    for (at, pattern) in places.enumerate() {
        let pattern = graph.load(pattern, 0);
        if let Some(value) = values.get(at) {
            let value =
                graph.load(value, 1 + if scopes == Scopes::Columns { at.min(1) } else { at });
            graph.equate(pattern, value);
        }
    }
    let result = graph.load(result, 0);
    if graph.solve() { graph.value(result) } else { Ok(None) }
}

/// How deep the quick check looks.
const QUICK_LEVELS: u8 = 3;

/// The quick check: most pairs that clash have two different atoms near the top.
fn surely_clash(a: &Value, b: &Value, levels: u8) -> bool {
    if !a.is_partial() && !b.is_partial() {
        return a != b;
    }
    let (a, b) = (a.untagged(), b.untagged());
    match (a.kind(), b.kind()) {
        (Some(Kind::Open), _) | (_, Some(Kind::Open)) => false,
        (Some(Kind::Features), Some(Kind::Features)) if levels > 0 => {
            let (mut a, mut b) = (a.parts(), b.parts());
            while let ([x, left, more_a @ ..], [y, right, more_b @ ..]) = (a, b) {
                match compare_names(x, y) {
                    std::cmp::Ordering::Less => a = more_a,
                    std::cmp::Ordering::Greater => b = more_b,
                    _ if surely_clash(left, right, levels - 1) => return true,
                    _ => (a, b) = (more_a, more_b),
                }
            }
            false
        }
        (a, b) => a.is_none() || b.is_none(),
    }
}

/// The order of texts, without a call for those that are one or that differ at once.
#[inline]
fn compare_names(a: &Value, b: &Value) -> std::cmp::Ordering {
    let [a, b] = [a, b].map(|name| name.as_text().unwrap_or_default());
    if std::ptr::eq(a, b) { std::cmp::Ordering::Equal } else { a.bytes().cmp(b.bytes()) }
}

impl Value {
    /// A list. It fails beyond the limits on a value's depth and size.
    pub fn list(members: impl IntoIterator<Item = Value>) -> Result<Value, Error> {
        let members: Vec<Value> = members.into_iter().collect();
        apart(&members)
            .and_then(|it| Value::empty_list().behind(it.iter().cloned()))
            .map_err(Error::invalid)
    }

    /// A term such as `leaf(3)`; with no arguments, the text of its name. It fails as a list does.
    pub fn term(name: &str, arguments: impl IntoIterator<Item = Value>) -> Result<Value, Error> {
        let arguments: Vec<Value> = arguments.into_iter().collect();
        apart(&arguments)
            .and_then(|it| Value::from(name).applied_to(it.into()))
            .map_err(Error::invalid)
    }

    /// A feature structure. It fails if a name occurs twice, and as [`Value::list`] does.
    ///
    /// ```
    /// use gradus::Value;
    ///
    /// let noun = Value::features([("per", Value::from(3)), ("num", Value::from("sg"))])?;
    /// assert_eq!(noun.to_string(), "[num = sg, per = 3]");
    /// assert_eq!(noun.unify(&"[num = pl]".parse()?)?, None);
    /// # Ok::<(), gradus::Error>(())
    /// ```
    pub fn features<'a>(pairs: impl IntoIterator<Item = (&'a str, Value)>) -> Result<Value, Error> {
        let (names, values): (Vec<Value>, Vec<Value>) =
            pairs.into_iter().map(|(name, value)| (Value::from(name), value)).unzip();
        let values = apart(&values).map_err(Error::invalid)?;
        Value::structure(names.into_iter().zip(values.iter().cloned()).collect())
            .map_err(Error::invalid)
    }

    /// Each name with its value, in the order of the names, if this is a feature structure.
    pub fn as_features(&self) -> Option<impl ExactSizeIterator<Item = (&str, &Value)> + Clone> {
        let structure = Some(self.untagged()).filter(|it| it.kind() == Some(Kind::Features))?;
        let pairs = structure.parts().chunks_exact(2);
        Some(pairs.map(|pair| (pair[0].as_text().unwrap_or_default(), &pair[1])))
    }

    /// The least value that has all that both have; `None` if they clash. It fails as
    /// [`Value::list`] does.
    pub fn unify(&self, other: &Value) -> Result<Option<Value>, Error> {
        let mut graph = Graph::default();
        let (a, b) = (graph.load(self, 0), graph.load(other, 1));
        graph.equate(a, b);
        if graph.solve() { graph.value(a).map_err(Error::invalid) } else { Ok(None) }
    }

    /// The value of which nothing is known.
    pub(crate) fn open() -> Value {
        static OPEN: LazyLock<Value> =
            LazyLock::new(|| Compound::of(Kind::Open, Box::new([])).expect("it is small"));
        OPEN.clone()
    }

    pub(crate) fn no_features() -> Value {
        Compound::of(Kind::Features, Box::new([])).expect("it is small")
    }

    /// A structure with its tags as they are.
    pub(crate) fn structure(mut pairs: Vec<(Value, Value)>) -> Result<Value, Cause> {
        pairs.sort_by(|a, b| compare_names(&a.0, &b.0));
        if pairs.windows(2).any(|two| compare_names(&two[0].0, &two[1].0).is_eq()) {
            return Err(REPEATED);
        }
        pairs.retain(|(name, value)| match name.as_text() {
            Some(SLASH) => value.as_text() != Some("false"),
            _ => value.kind() != Some(Kind::Open),
        });
        Compound::of(
            Kind::Features,
            pairs.into_iter().flat_map(|(name, value)| [name, value]).collect(),
        )
    }

    /// This value at a place that is one with every other of the tag.
    pub(crate) fn tagged(self, tag: usize) -> Result<Value, Cause> {
        Compound::of(Kind::Tagged, Box::new([Value::from(tag as i64), self]))
    }

    /// Its tag, and the value under that.
    pub(super) fn as_tagged(&self) -> Option<(usize, &Value)> {
        let [tag, value] = Some(self).filter(|it| it.kind() == Some(Kind::Tagged))?.parts() else {
            return None;
        };
        Some((tag.as_int()? as usize, value))
    }

    pub(crate) fn tag(&self) -> Option<usize> {
        self.as_tagged().map(|it| it.0)
    }

    pub(super) fn untagged(&self) -> &Value {
        self.as_tagged().map_or(self, |(_, value)| value)
    }

    /// The terms within it. It looks into those whose names it `enters`.
    pub(crate) fn terms(&self, enters: impl Fn(&str) -> bool) -> Vec<&Value> {
        let (mut terms, mut pending) = (Vec::new(), vec![self]);
        while let Some(value) = pending.pop() {
            terms.extend(value.as_term().map(|_| value));
            if value.as_term().is_none_or(|(name, _)| enters(name)) {
                pending.extend(value.parts());
            }
        }
        terms
    }

    /// A part of a value, as a value of its own.
    pub(crate) fn alone(&self) -> Value {
        self.canonical().unwrap_or_else(|_| self.clone())
    }

    /// The same description in its one form: a part that was taken out of a value may have lost the
    /// other places of a tag, and a user may number them in any way.
    pub(crate) fn canonical(&self) -> Result<Value, Cause> {
        if !self.has_tags() {
            return Ok(self.clone());
        }
        let mut graph = Graph::default();
        let root = graph.load(self, 0);
        graph.solve().then(|| graph.value(root)).transpose()?.flatten().ok_or(CONTRADICTORY)
    }
}

/// Values that are to be parts of one, with their tags numbered on from each to the next.
pub(super) fn apart(values: &[Value]) -> Result<Cow<'_, [Value]>, Cause> {
    if !values.iter().any(Value::has_tags) {
        return Ok(Cow::Borrowed(values));
    }
    let mut graph = Graph::default();
    let roots: Vec<_> =
        values.iter().enumerate().map(|(at, value)| graph.load(value, at)).collect();
    graph
        .solve()
        .then(|| graph.values(&roots))
        .transpose()?
        .flatten()
        .map(Cow::Owned)
        .ok_or(CONTRADICTORY)
}
