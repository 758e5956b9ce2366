//! Reads a value from its spelling.

use std::str::FromStr;

use rustc_hash::FxHashMap;
use unicode_normalization::char::is_combining_mark;

use crate::diagnostic::{Error, limits};
use crate::value::compound::TOO_DEEP;
use crate::value::{Value, ValueRef, read_number};

use super::{is_name_part, quoted_start, starts_name, unquote};

/// Reads what `Display` writes. Any name may be that of a term.
impl FromStr for Value {
    type Err = Error;

    fn from_str(text: &str) -> Result<Value, Error> {
        read_value(text).map_err(Error::invalid)
    }
}

/// A value that has begun.
enum Begun {
    List,
    /// A list, after its `|`.
    Rest,
    Term(Value),
    Features(Vec<Value>),
    Tagged(usize),
}

pub(crate) fn read_value(text: &str) -> Result<Value, String> {
    let mut tags = FxHashMap::default();
    let value = read(text, |name| {
        let next = tags.len();
        *tags.entry(name).or_insert(next)
    })?;
    Ok(value.canonical()?)
}

/// Reads what `Display` wrote, with the tags as they are. A column may share them with another.
pub(crate) fn read_verbatim(text: &str) -> Result<Value, String> {
    read(text, |name| name.trim_start_matches('_').parse().unwrap_or(0))
}

fn read<'a>(text: &'a str, mut tag: impl FnMut(&'a str) -> usize) -> Result<Value, String> {
    let mut reader = Reader(text.trim_start());
    // Each with its parts so far.
    let mut open: Vec<(Begun, Vec<Value>)> = Vec::new();
    loop {
        if open.len() > 2 * limits::VALUE_DEPTH {
            return Err(TOO_DEEP.to_owned());
        }
        let begun = if reader.eat('[') {
            match reader.feature()? {
                Some(name) => Err(Begun::Features(vec![name])),
                None if reader.eat(']') => Ok(Value::empty_list()),
                None if !reader.eat('=') => Err(Begun::List),
                None if reader.eat(']') => Ok(Value::no_features()),
                None => return Err(reader.expected("`]`")),
            }
        } else if let Some(name) = reader.variable() {
            match name {
                "_" => Ok(Value::open()),
                _ if reader.eat(':') => Err(Begun::Tagged(tag(name))),
                _ => Ok(Value::open().tagged(tag(name))?),
            }
        } else {
            let plain = reader.plain()?;
            if plain.as_text().is_some() && reader.eat('(') {
                Err(Begun::Term(plain))
            } else {
                Ok(plain)
            }
        };
        let mut value = match begun {
            Ok(value) => value,
            Err(begun) => {
                open.push((begun, Vec::new()));
                continue;
            }
        };
        loop {
            let Some((begun, mut parts)) = open.pop() else {
                return if reader.0.is_empty() {
                    Ok(value)
                } else {
                    Err(reader.expected("no more"))
                };
            };
            value = match begun {
                Begun::Tagged(tag) => value.tagged(tag)?,
                Begun::Rest if reader.eat(']') => value.behind_any(parts.into_iter())?,
                Begun::Rest => return Err(reader.expected("`]`")),
                mut begun => {
                    parts.push(value);
                    if reader.eat(',') {
                        if let Begun::Features(names) = &mut begun {
                            names.push(
                                reader
                                    .feature()?
                                    .ok_or_else(|| reader.expected("a feature and `=`"))?,
                            );
                        }
                        break open.push((begun, parts));
                    }
                    match begun {
                        Begun::List if reader.eat('|') => break open.push((Begun::Rest, parts)),
                        Begun::Term(name) if reader.eat(')') => name.applied_to(parts.into())?,
                        Begun::Term(_) => return Err(reader.expected("`,` or `)`")),
                        _ if !reader.eat(']') => return Err(reader.expected("`,` or `]`")),
                        Begun::Features(names) => {
                            Value::structure(names.into_iter().zip(parts).collect())?
                        }
                        _ => Value::empty_list().behind(parts.into_iter())?,
                    }
                }
            };
        }
    }
}

/// The rest of a text, which starts with no blank.
struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.0.split_at(bytes);
        self.0 = rest.trim_start();
        taken
    }

    fn eat(&mut self, mark: char) -> bool {
        self.0.starts_with(mark) && !self.take(1).is_empty()
    }

    fn expected(&self, what: &str) -> String {
        match self.0.chars().take(20).collect::<String>() {
            found if found.is_empty() => format!("expected {what}, but the text ends"),
            found => format!("expected {what}, found `{found}`"),
        }
    }

    fn name_length(&self) -> usize {
        self.0.find(|c| !is_name_part(c) && !is_combining_mark(c)).unwrap_or(self.0.len())
    }

    /// A variable starts with `_` here, since a capital is likelier a text that lacks its quotes.
    fn variable(&mut self) -> Option<&'a str> {
        self.0.starts_with('_').then(|| self.take(self.name_length()))
    }

    /// The name of a feature and its `=`, if they come next.
    fn feature(&mut self) -> Result<Option<Value>, String> {
        let mut ahead = Reader(self.0);
        let name = match self.0.chars().next() {
            Some('"' | '\'') => ahead.plain()?,
            Some(first) if first.is_alphabetic() => ahead.take(self.name_length()).into(),
            _ => return Ok(None),
        };
        Ok(ahead.eat('=').then(|| {
            self.0 = ahead.0;
            name
        }))
    }

    /// A number or a text.
    fn plain(&mut self) -> Result<Value, String> {
        if self.0.starts_with(['"', '\'']) {
            let quoted = self.take(quoted_start(self.0).ok_or("a quote is not closed")?.len());
            return unquote(quoted)
                .map(Value::from)
                .map_err(|it| format!("`{it}` is not an escape"));
        }
        let is_part = |c| is_name_part(c) || is_combining_mark(c);
        let is_name = self.0.starts_with(starts_name);
        let rest = self.0.trim_start_matches(|c| is_part(c) || (!is_name && "+-.".contains(c)));
        match self.take(self.0.len() - rest.len()) {
            "" => Err(self.expected("a value")),
            name if is_name => Ok(Value::from(name)),
            word => {
                let is_code = matches!(word.as_bytes(), [b'0', b'0'..=b'9', ..]);
                let number = read_number(word).ok().filter(|_| !is_code);
                let word: String = word.chars().take(20).collect();
                number.map(ValueRef::to_value).ok_or(format!("`{word}` needs quotes"))
            }
        }
    }
}
