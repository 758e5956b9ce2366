//! The categories of `.fcfg`: `NP[NUM=?n, +WH]/PP`, as NLTK's `FeatStructReader` has them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;
use crate::diagnostic::source::{Source, Span};
use crate::syntax::tree::{Expr, ExprKind, Structure};
use crate::value::Value;
use crate::value::features::{SLASH, TYPE};
use crate::value::function::Function;
use crate::value::spelling::{quoted_start, unquote};

use super::{Category, span_of};

type Read<T> = Result<T, Diagnostic>;

pub(super) struct CategoryReader<'a> {
    source: &'a Source,
    rest: &'a str,
    /// Each text once, so that a grammar's many equal names are one in memory.
    texts: FxHashMap<&'a str, Value>,
    /// The tags that the category in hand has set, and where that starts.
    tags: FxHashSet<&'a str>,
    start: usize,
    depth: usize,
}

fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn is_name_part(c: char) -> bool {
    !c.is_whitespace() && !"()<>\"'-=[],".contains(c)
}

/// The symbol that a text starts with. It may hold a `-`, but not that of an arrow.
fn symbol(text: &str) -> &str {
    let is_end = |&(at, c): &(usize, char)| {
        !(is_word_part(c) || (c == '?' && at == 0) || (c == '-' && !text[at..].starts_with("->")))
    };
    &text[..text.char_indices().find(is_end).map_or(text.len(), |(at, _)| at)]
}

/// The digits of the `(1)` that a text starts with.
fn tag(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('(')?;
    let digits = &inside[..inside.find(|c: char| !c.is_ascii_digit())?];
    (!digits.is_empty() && inside[digits.len()..].starts_with(')')).then_some(digits)
}

impl<'a> CategoryReader<'a> {
    pub(super) fn new(source: &'a Source) -> CategoryReader<'a> {
        let (rest, texts, tags, start, depth) = Default::default();
        CategoryReader { source, rest, texts, tags, start, depth }
    }

    /// Reads the category that a slice of the source starts with.
    pub(super) fn category(&mut self, text: &'a str) -> Read<Category<'a>> {
        (self.rest, self.start, self.depth) = (text, span_of(self.source, text).start, 0);
        self.tags.clear();
        if tag(text).is_some() {
            return Err(self.error("a tag on a whole category could only make it hold itself"));
        }
        let name = symbol(text);
        if name.is_empty() || name.starts_with('?') {
            return Err(self.error("expected the name of a category, such as `NP`"));
        }
        self.take(name.len());
        let (start, structure) = (self.here(), self.features(Structure::default())?);
        let features = (!structure.names.is_empty()).then(|| {
            self.since(
                start,
                ExprKind::Structure(Box::new(Structure { is_carried: true, ..structure })),
            )
        });
        Ok(Category { name, features, text: &text[..text.len() - self.rest.len()] })
    }

    fn here(&self) -> usize {
        span_of(self.source, self.rest).start
    }

    fn since(&self, start: usize, kind: ExprKind) -> Expr {
        Expr { kind, span: Span { start, end: self.here() } }
    }

    fn error(&self, message: &str) -> Diagnostic {
        let next = self.rest.chars().next().filter(|c| !c.is_whitespace());
        self.source
            .error(span_of(self.source, &self.rest[..next.map_or(0, char::len_utf8)]), message)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn take_while(&mut self, is_part: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !is_part(c)).unwrap_or(self.rest.len()))
    }

    /// Passes over spaces, and over the ends of lines that a `\` continues.
    fn skip(&mut self) {
        let is_space = |c: char| c.is_whitespace() && c != '\n';
        self.rest = self.rest.trim_start_matches(is_space);
        while let Some(next) = self
            .rest
            .strip_prefix('\\')
            .and_then(|it| it.trim_start_matches(is_space).strip_prefix('\n'))
        {
            self.rest = next.trim_start_matches(is_space);
        }
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.skip();
        self.rest.starts_with(mark) && !self.take(mark.len()).is_empty()
    }

    fn text(&mut self, text: &'a str) -> Value {
        self.texts.entry(text).or_insert_with(|| text.into()).clone()
    }

    /// The brackets and the slash after a symbol, if it has them.
    fn features(&mut self, mut structure: Structure) -> Read<Structure> {
        if self.rest.starts_with('[') {
            self.take(1);
            while !self.eat("]") {
                self.feature(&mut structure)?;
                if !self.eat(",") && !self.rest.starts_with(']') {
                    return Err(self.after_value("expected `,` or `]`"));
                }
            }
        }
        let before = self.rest;
        if self.eat("/") {
            self.skip();
            structure.names.push(self.text(SLASH));
            structure.values.push(self.nested(Self::structure)?);
        } else {
            self.rest = before;
        }
        Ok(structure)
    }

    fn after_value(&self, expected: &str) -> Diagnostic {
        match self.rest.starts_with('+') {
            true => self
                .error("`+` between values is not supported")
                .with_hint("a grammar in Gradus's own notation can join two lists, with `concat`"),
            false => self.error(expected),
        }
    }

    fn feature(&mut self, structure: &mut Structure) -> Read<()> {
        let start = self.here();
        let truth = [("+", "true"), ("-", "false")].into_iter().find(|(sign, _)| self.eat(sign));
        let name = self.take_while(is_name_part);
        if name.is_empty() {
            return Err(self.error("expected a feature such as `NUM=sg` or `+AUX`, or `]`"));
        }
        let value = if let Some((_, truth)) = truth {
            let truth = self.text(truth);
            self.since(start, ExprKind::Constant(truth))
        } else if self.eat("->") {
            self.reference()?
        } else if self.eat("=") {
            self.skip();
            self.nested(if name == SLASH { Self::slash } else { Self::value })?
        } else {
            return Err(self.error("expected `=` and the feature's value"));
        };
        structure.names.push(self.text(name));
        structure.values.push(value);
        Ok(())
    }

    fn nested(&mut self, read: fn(&mut Self) -> Read<Expr>) -> Read<Expr> {
        self.depth += 1;
        if self.depth > limits::NESTING / 2 {
            let limit = limits::NESTING / 2;
            return Err(
                self.error(&format!("this has more than {limit} levels, which is the limit"))
            );
        }
        read(self).inspect(|_| self.depth -= 1)
    }

    /// A tag holds within one category, and a variable within one rule.
    fn tag_variable(&self, start: usize, digits: &str) -> Expr {
        self.since(start, ExprKind::Name(format!("_({digits}){}", self.start)))
    }

    fn reference(&mut self) -> Read<Expr> {
        self.skip();
        let start = self.here();
        let digits = tag(self.rest).ok_or_else(|| self.error("expected a tag such as `(1)`"))?;
        if !self.tags.contains(digits) {
            return Err(
                self.error(&format!("the tag `({digits})` has not been set in this category"))
            );
        }
        self.take(digits.len() + 2);
        Ok(self.tag_variable(start, digits))
    }

    fn slash(&mut self) -> Read<Expr> {
        if symbol(self.rest) == "False" { self.value() } else { self.structure() }
    }

    /// A structure or a list, with any tag and any type.
    fn structure(&mut self) -> Read<Expr> {
        let start = self.here();
        if let Some(digits) = tag(self.rest) {
            if !self.tags.insert(digits) {
                return Err(self.error(&format!("the tag `({digits})` is set twice")));
            }
            self.take(digits.len() + 2);
            let variable = self.tag_variable(start, digits);
            self.skip();
            let value = self.nested(Self::structure)?;
            return Ok(self.since(start, ExprKind::Tagged(Box::new([variable, value]))));
        }
        let (mut structure, name) = (Structure::default(), self.take(symbol(self.rest).len()));
        if !name.is_empty() {
            let kind = match name.starts_with('?') {
                true => ExprKind::Name(format!("_{name}")),
                false => ExprKind::Constant(self.text(name)),
            };
            structure.names.push(self.text(TYPE));
            structure.values.push(self.since(start, kind));
        } else if !self.rest.starts_with('[') {
            return Err(self.error("expected a category, such as `NP` or `?x`"));
        } else if !self.starts_features() {
            return self.sequence("]");
        }
        let structure = self.features(structure)?;
        Ok(self.since(start, ExprKind::Structure(Box::new(structure))))
    }

    /// Whether the bracket here opens features rather than a list.
    fn starts_features(&mut self) -> bool {
        let before = self.rest;
        self.take(1);
        let is_signed = self.eat("+")
            || (self.eat("-") && !self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '>'));
        let is_named = !self.take_while(is_name_part).is_empty();
        let found =
            is_signed || if is_named { self.eat("=") || self.eat("->") } else { self.eat("]") };
        self.rest = before;
        found
    }

    /// A list in square brackets, or a tuple.
    fn sequence(&mut self, close: &str) -> Read<Expr> {
        let (start, mut members) = (self.here(), Vec::new());
        self.take(1);
        while !self.eat(close) {
            members.push(if self.eat("->") {
                self.reference()?
            } else {
                self.nested(Self::value)?
            });
            if !self.eat(",") && !self.rest.starts_with(close) {
                return Err(self.after_value(&format!("expected `,` or `{close}`")));
            }
        }
        members.push(self.since(start, ExprKind::Constant(Value::empty_list())));
        Ok(self.since(start, ExprKind::Operator(Function::Cons, members)))
    }

    fn value(&mut self) -> Read<Expr> {
        let (start, word) = (self.here(), symbol(self.rest));
        let untagged =
            tag(self.rest).map_or(self.rest, |digits| self.rest[digits.len() + 2..].trim_start());
        if untagged[symbol(untagged).len()..].starts_with('[') {
            return self.structure();
        }
        let kind = match self.rest.chars().next() {
            Some('<') => {
                let error = self.error("lambda terms such as `SEM=<...>` are not supported");
                return Err(error.with_hint(
                    "a grammar in Gradus's own notation can build a meaning as a term",
                ));
            }
            Some('{') => return Err(self.error("sets of values are not supported")),
            Some('(') => return self.sequence(")"),
            Some('"' | '\'') => ExprKind::Constant(self.quoted()?.into()),
            Some('?') if word.len() > 1 => ExprKind::Name(format!("_{}", self.take(word.len()))),
            Some('0'..='9' | '-') if let Ok(int) = word.parse::<i64>() => {
                self.take(word.len());
                ExprKind::Constant(int.into())
            }
            Some(first) if first.is_alphabetic() || first == '_' => {
                ExprKind::Constant(match self.take(word.len()) {
                    "True" => self.text("true"),
                    "False" => self.text("false"),
                    word => self.text(word),
                })
            }
            _ => return Err(self.error(
                "expected a value: a name, an integer, a text in quotes, a variable or a structure",
            )),
        };
        Ok(self.since(start, kind))
    }

    fn quoted(&mut self) -> Read<String> {
        let quoted = quoted_start(self.rest).filter(|quoted| !quoted.contains('\n'));
        let quoted = quoted.ok_or_else(|| self.error("this quote is not closed"))?;
        let text = unquote(quoted).map_err(|it| self.error(&format!("`{it}` is not an escape")))?;
        self.take(quoted.len());
        Ok(text)
    }
}
