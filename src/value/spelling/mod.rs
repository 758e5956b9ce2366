//! Values as a program spells them, written and read at any depth without recursion.

mod reader;

use std::fmt::{self, Display, Formatter};

use super::compound::Kind;
use super::{Value, ValueRef};

pub(crate) use reader::{read_value, read_verbatim};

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
                Piece::ListEnd | Piece::FeaturesEnd => f.write_str("]"),
                Piece::Features { tag, is_empty } => {
                    write!(f, "{}[{}", prefix(tag), if is_empty { "=" } else { "" })
                }
                Piece::Feature(name)
                    if name.starts_with(char::is_uppercase) && name.chars().all(is_name_part) =>
                {
                    write!(f, "{name} = ")
                }
                Piece::Feature(name) => write!(f, "{} = ", ValueRef::Text(name)),
                Piece::Open(None) => f.write_str("_"),
                Piece::Open(Some(tag)) => write!(f, "_{tag}"),
                Piece::Tag(tag) => prefix(Some(tag)).fmt(f),
                Piece::Rest => f.write_str(" | "),
                Piece::TagEnd | Piece::RestEnd => Ok(()),
                Piece::TermEnd => f.write_str(")"),
            }),
        }
    }
}

fn prefix(tag: Option<usize>) -> impl Display {
    fmt::from_fn(move |f| tag.map_or(Ok(()), |tag| write!(f, "_{tag}:")))
}

/// What [`Value::walk`] meets.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Piece<'a> {
    /// A number or a text.
    Plain(&'a Value),
    /// The start of a list.
    List,
    /// The start of a term, with its name.
    Term(&'a str),
    /// The place between two members, arguments or features.
    Comma,
    /// The end of a list.
    ListEnd,
    /// The end of a term.
    TermEnd,
    /// The start of a feature structure.
    #[non_exhaustive]
    Features {
        /// The number that it shares with each place that is one with it.
        tag: Option<usize>,
        /// Whether it has no features.
        is_empty: bool,
    },
    /// The name of a feature, before its value.
    Feature(&'a str),
    /// The end of a feature structure.
    FeaturesEnd,
    /// A place of which nothing is known, with any number that it shares with others.
    Open(Option<usize>),
    /// The start of a list or a term that has something open in it, and is one with others of this number.
    Tag(usize),
    /// The end of that.
    TagEnd,
    /// The start of the rest of a list, where that is not simply more members, as in `[a | _]`.
    Rest,
    /// The end of that.
    RestEnd,
}

impl Value {
    /// Visits the pieces of a value in the order in which they are written, until `visit` fails.
    /// It needs no more stack for a deep value than for a flat one.
    pub fn walk<'a, E>(
        &'a self,
        mut visit: impl FnMut(Piece<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut pending = vec![Task::Value(self)];
        while let Some(task) = pending.pop() {
            let mut then = |tasks: &[Task<'a>]| pending.extend(tasks.iter().rev());
            let comma = Task::Piece(Piece::Comma);
            match task {
                Task::Piece(piece) => visit(piece)?,
                Task::Value(whole) => {
                    let (tag, value) = (whole.as_tagged().map(|it| it.0), whole.untagged());
                    let (start, parts, end) = match (value.kind(), tag) {
                        (None, _) => {
                            visit(Piece::Plain(value))?;
                            continue;
                        }
                        (Some(Kind::Open), _) => {
                            visit(Piece::Open(tag))?;
                            continue;
                        }
                        (Some(Kind::Features), _) => {
                            let is_empty = value.parts().is_empty();
                            (
                                Piece::Features { tag, is_empty },
                                Task::Features(value.parts()),
                                Piece::FeaturesEnd,
                            )
                        }
                        (_, Some(tag)) => (Piece::Tag(tag), Task::Value(value), Piece::TagEnd),
                        _ => match value.as_term() {
                            Some((name, arguments)) => {
                                (Piece::Term(name), Task::Arguments(arguments), Piece::TermEnd)
                            }
                            None => (Piece::List, Task::Members(value.parts()), Piece::ListEnd),
                        },
                    };
                    then(&[Task::Piece(start), parts, Task::Piece(end)]);
                }
                Task::Arguments([last]) => then(&[Task::Value(last)]),
                Task::Arguments([first, rest @ ..]) => {
                    then(&[Task::Value(first), comma, Task::Arguments(rest)])
                }
                Task::Features([name, value, rest @ ..]) => {
                    if !rest.is_empty() {
                        then(&[comma, Task::Features(rest)]);
                    }
                    then(&[
                        Task::Piece(Piece::Feature(name.as_text().unwrap_or_default())),
                        Task::Value(value),
                    ]);
                }
                Task::Members([first, rest]) => {
                    match (rest.kind(), rest.parts()) {
                        (Some(Kind::List), []) => {}
                        (Some(Kind::List | Kind::Pair), more) => {
                            then(&[comma, Task::Members(more)])
                        }
                        _ => then(&[
                            Task::Piece(Piece::Rest),
                            Task::Value(rest),
                            Task::Piece(Piece::RestEnd),
                        ]),
                    }
                    then(&[Task::Value(first)]);
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// What a walk has yet to visit.
#[derive(Clone, Copy)]
enum Task<'a> {
    Piece(Piece<'a>),
    Value(&'a Value),
    Arguments(&'a [Value]),
    Features(&'a [Value]),
    /// The parts of a list's cell.
    Members(&'a [Value]),
}

/// The start of a text that begins with a quote, up to and with the one that closes it.
pub(crate) fn quoted_start(text: &str) -> Option<&str> {
    let (quote, mut is_escaped) = (text.chars().next()?, false);
    let end = text.get(1..)?.find(|c| {
        let is_end = c == quote && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        is_end
    })?;
    Some(&text[..end + 2])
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
