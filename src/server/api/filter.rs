//! The words that tuples are filtered by.

use std::borrow::Cow;

use gradus::{Tuple, Value};

/// One word of a filter, in lower case.
pub(super) enum Term {
    /// Some value contains it.
    Anywhere(String),
    /// The value in this column is it.
    Exactly(usize, String),
}

/// The words of a filter. Spaces between double quotes belong to a word.
pub(super) fn terms(filter: &str, columns: &[String]) -> Vec<Term> {
    let (filter, mut is_quoted) = (plain(&Value::from(filter)).into_owned(), false);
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
fn plain(value: &Value) -> Cow<'_, str> {
    match value.as_text() {
        Some(text) if text.bytes().all(|it| it.is_ascii() && !it.is_ascii_uppercase()) => {
            text.into()
        }
        Some(text) => text.to_lowercase().into(),
        None => value.to_string().into(),
    }
}

pub(super) fn matches(terms: &[Term], tuple: &Tuple<'_>) -> bool {
    terms.iter().all(|term| match term {
        Term::Anywhere(part) => tuple.values().any(|value| plain(&value).contains(part)),
        Term::Exactly(at, whole) => tuple.values().nth(*at).is_some_and(|it| plain(&it) == **whole),
    })
}
