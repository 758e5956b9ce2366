//! Values as a program spells them, written and read at any depth without recursion.

use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use unicode_normalization::char::is_combining_mark;

use crate::diagnostic::{Error, limits};

use super::compound::TOO_DEEP;
use super::{Value, ValueRef, read_number};

fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() && !c.is_uppercase()
}

/// Whether a program can spell the text without quotes.
fn is_bare(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(is_name_part) && text != "not"
}

/// Whether a cell of a `term` column is in the spelling of programs, rather than plain.
pub(crate) fn is_spelled(cell: &str) -> bool {
    cell.starts_with(['[', '"'])
        || (cell.len() > 1 && cell.starts_with('\'') && cell.ends_with('\''))
        || (cell.starts_with(char::is_alphabetic)
            && cell.trim_start_matches(is_name_part).starts_with('('))
}

impl Display for ValueRef<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            ValueRef::Int(int) => write!(f, "{int}"),
            ValueRef::Real(real) if (1e-7..1e15).contains(&real.0.abs()) => write!(f, "{}", real.0),
            ValueRef::Real(real) => write!(f, "{:e}", real.0),
            ValueRef::Text(text) if is_bare(text) => f.write_str(text),
            ValueRef::Text(text) => {
                f.write_str("\"")?;
                for c in text.chars() {
                    match c {
                        '"' | '\\' => write!(f, "\\{c}")?,
                        '\n' => f.write_str("\\n")?,
                        '\r' => f.write_str("\\r")?,
                        '\t' => f.write_str("\\t")?,
                        c if c.is_control() => write!(f, "\\u{{{:x}}}", u32::from(c))?,
                        c => write!(f, "{c}")?,
                    }
                }
                f.write_str("\"")
            }
            ValueRef::Compound(compound) => compound.to_value().walk(|piece| match piece {
                Piece::Plain(value) => value.fmt(f),
                Piece::List => f.write_str("["),
                Piece::Term(name) => write!(f, "{}(", ValueRef::Text(name)),
                Piece::Comma => f.write_str(", "),
                Piece::ListEnd => f.write_str("]"),
                Piece::TermEnd => f.write_str(")"),
            }),
        }
    }
}

/// What [`Value::walk`] meets.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Piece<'a> {
    /// A value that is neither a list nor a term.
    Plain(&'a Value),
    /// The start of a list.
    List,
    /// The start of a term, with its name.
    Term(&'a str),
    /// The place between two members or arguments.
    Comma,
    /// The end of a list.
    ListEnd,
    /// The end of a term.
    TermEnd,
}

impl Value {
    /// Visits the pieces of a value in the order in which they are written, until `visit` fails.
    /// It needs no more stack for a deep value than for a flat one.
    pub fn walk<'a, E>(
        &'a self,
        mut visit: impl FnMut(Piece<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        type Parts<'a> = Box<dyn Iterator<Item = &'a Value> + 'a>;
        let (mut open, mut value): (Vec<(Parts<'a>, Piece<'a>)>, _) = (Vec::new(), self);
        loop {
            let mut is_first = true;
            if let Some(members) = value.as_list() {
                visit(Piece::List)?;
                open.push((Box::new(members), Piece::ListEnd));
            } else if let Some((name, arguments)) = value.as_term() {
                visit(Piece::Term(name))?;
                open.push((Box::new(arguments.iter()), Piece::TermEnd));
            } else {
                visit(Piece::Plain(value))?;
                is_first = false;
            }
            value = loop {
                let Some((parts, end)) = open.last_mut() else { return Ok(()) };
                if let Some(next) = parts.next() {
                    break next;
                }
                visit(*end)?;
                open.pop();
                is_first = false;
            };
            if !is_first {
                visit(Piece::Comma)?;
            }
        }
    }
}

/// Reads what `Display` writes. Any name may be that of a term.
impl FromStr for Value {
    type Err = Error;

    fn from_str(text: &str) -> Result<Value, Error> {
        read_value(text).map_err(Error::invalid)
    }
}

pub(crate) fn read_value(text: &str) -> Result<Value, String> {
    let mut reader = Reader(text.trim_start());
    // The lists and terms that have begun: each with the name of a term, and its parts so far.
    let mut open: Vec<(Option<Value>, Vec<Value>)> = Vec::new();
    loop {
        if open.len() > limits::VALUE_DEPTH {
            return Err(TOO_DEEP.to_owned());
        }
        let plain = if reader.eat('[') { None } else { Some(reader.plain()?) };
        let mut value = match plain {
            None if reader.eat(']') => Value::empty_list(),
            Some(plain) if plain.as_text().is_none() || !reader.eat('(') => plain,
            name => {
                open.push((name, Vec::new()));
                continue;
            }
        };
        loop {
            let Some((name, mut parts)) = open.pop() else {
                return if reader.0.is_empty() {
                    Ok(value)
                } else {
                    Err(reader.expected("no more"))
                };
            };
            parts.push(value);
            value = match name {
                _ if reader.eat(',') => break open.push((name, parts)),
                Some(name) if reader.eat(')') => name.applied_to(parts.into())?,
                None if reader.eat(']') => Value::empty_list().behind(parts.into_iter())?,
                Some(_) => return Err(reader.expected("`,` or `)`")),
                None => return Err(reader.expected("`,` or `]`")),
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

    /// A number or a text.
    fn plain(&mut self) -> Result<Value, String> {
        if let Some(quote) = self.0.chars().next().filter(|c| matches!(c, '"' | '\'')) {
            let mut is_escaped = false;
            let end = self.0[1..].find(|c| {
                let is_end = c == quote && !is_escaped;
                is_escaped = c == '\\' && !is_escaped;
                is_end
            });
            let quoted = self.take(end.ok_or("a quote is not closed")? + 2);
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

/// The text between a pair of quotes, or the escape that is not known.
pub(crate) fn unquote(quoted: &str) -> Result<String, String> {
    let mut chars = quoted.chars();
    chars.next();
    chars.next_back();
    let mut text = String::new();
    while let Some(c) = chars.next() {
        if c != '\\' {
            text.push(c);
            continue;
        }
        text.push(match chars.next() {
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('u') => {
                let braced = chars.as_str().strip_prefix('{').and_then(|rest| rest.split_once('}'));
                let (digits, rest) = braced.ok_or("\\u")?;
                chars = rest.chars();
                u32::from_str_radix(digits, 16).ok().and_then(char::from_u32).ok_or("\\u")?
            }
            Some(c @ ('\\' | '"' | '\'' | '\u{2019}' | '\u{201d}')) => c,
            other => return Err(format!("\\{}", other.unwrap_or(' '))),
        });
    }
    Ok(text)
}
