//! NLTK's grammars: rules such as `NP -> Det N | 'John'`. In `.pcfg`, each ends with a probability,
//! and in `.fcfg` a symbol may have features.
//!
//! What NLTK's `fromstring` reads has the same meaning here. Some of what it refuses is read
//! too: any character in a symbol, an arrow without spaces, curly quotes, a comment after a rule,
//! and probabilities that do not sum to 1.

use rustc_hash::FxHashSet;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::limits;
use crate::diagnostic::source::Source;
use crate::syntax::tree::Statement;
use crate::value::degree::Degree;

use super::category::CategoryReader;
use super::{Category, Production, Symbol, span_of, statements, too_long};

const ARROW: &str = "->";

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Pcfg,
    Cfg,
    Fcfg,
}

struct Reader<'a> {
    source: &'a Source,
    format: Format,
    rest: &'a str,
    /// The left sides that hold a quote, such as `N'`. Elsewhere a quote starts a terminal.
    primed: FxHashSet<&'a str>,
    productions: Vec<Production<'a>>,
    start: Option<Category<'a>>,
    categories: CategoryReader<'a>,
    /// The left sides that have a rule with a probability.
    weighted: FxHashSet<&'a str>,
    /// The left side and the end of each rule that has none.
    unweighted: Vec<(&'a str, &'a str)>,
    warnings: Vec<Diagnostic>,
}

pub(crate) fn parse_pcfg(source: &Source, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
    read(source, Format::Pcfg, diagnostics)
}

pub(crate) fn parse_cfg(source: &Source, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
    read(source, Format::Cfg, diagnostics)
}

pub(crate) fn parse_fcfg(source: &Source, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
    read(source, Format::Fcfg, diagnostics)
}

fn read(source: &Source, format: Format, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
    let lefts = source.text.split('\n').filter_map(|line| Some(line.split_once(ARROW)?.0.trim()));
    let (productions, start, weighted, unweighted, warnings) = Default::default();
    let primed = lefts.filter(|left| left.contains(['\'', '"'])).collect();
    let rest = source.text.as_str();
    let mut reader = Reader {
        source,
        format,
        categories: CategoryReader::new(source),
        rest,
        primed,
        productions,
        start,
        weighted,
        unweighted,
        warnings,
    };
    while !reader.rest.is_empty() && diagnostics.len() < limits::ERRORS {
        if let Err(diagnostic) = reader.line() {
            diagnostics.push(diagnostic);
            reader.rest = &reader.rest[line_length(reader.rest)..];
        }
        reader.rest = next_line(reader.rest);
    }
    for &(left, end) in reader.unweighted.iter().take(limits::ERRORS) {
        let end = span_of(source, end);
        diagnostics.push(match reader.weighted.contains(left) {
            true => source
                .warning(end, "this rule has no probability, so it is switched off")
                .with_hint("give it one, such as `[0.6]`"),
            false => source.error(end, "expected a probability such as `[0.6]`"),
        });
    }
    diagnostics.extend(reader.warnings);
    statements(source, reader.productions, reader.start)
}

fn skip_spaces(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() && c != '\n')
}

fn is_line_end(text: &str) -> bool {
    skip_spaces(text).chars().next().is_none_or(|c| c == '\n')
}

fn next_line(text: &str) -> &str {
    &text[text.find('\n').map_or(text.len(), |at| at + 1)..]
}

/// Whether the text starts with the `\` that continues a line.
fn is_continuation(text: &str) -> bool {
    text.strip_prefix('\\').is_some_and(is_line_end)
}

/// The characters up to the end of a line and of those that continue it.
fn logical_line(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut is_continued = false;
    text.char_indices().take_while(move |&(at, c)| {
        is_continued |= is_continuation(&text[at..]);
        c != '\n' || std::mem::take(&mut is_continued)
    })
}

fn line_length(text: &str) -> usize {
    logical_line(text).last().map_or(0, |(at, c)| at + c.len_utf8())
}

/// The start of the text, up to a space, a continuation or a character that `ends` it.
fn token(text: &str, ends: impl Fn(char) -> bool) -> &str {
    let is_end =
        |&(at, c): &(usize, char)| c.is_whitespace() || ends(c) || is_continuation(&text[at..]);
    &text[..text.char_indices().find(is_end).map_or(text.len(), |(at, _)| at)]
}

/// What lies between the bracket or quote that starts the text and its partner, and what follows.
fn enclosed(text: &str) -> Option<(&str, &str)> {
    let mut chars = text.chars();
    let close = match chars.next()? {
        '[' => ']',
        '\u{2018}' => '\u{2019}',
        '\u{201c}' => '\u{201d}',
        quote => quote,
    };
    let inside = chars.as_str();
    let (end, _) = logical_line(inside).find(|&(_, c)| c == close)?;
    Some((&inside[..end], &inside[end + close.len_utf8()..]))
}

/// Where a rule goes on after a continuation; `None` if it ends there. A blank line ends it, unless
/// what comes next cannot start a line of its own.
fn continued(text: &str) -> Option<&str> {
    let (mut rest, mut has_blank) = (next_line(text), false);
    while !rest.is_empty() && (is_line_end(rest) || skip_spaces(rest).starts_with('#')) {
        has_blank |= is_line_end(rest);
        rest = next_line(rest);
    }
    let line = rest[..rest.len() - next_line(rest).len()].trim();
    let may_start = line.starts_with('%') || line.contains(ARROW) || line.ends_with('\\');
    (!has_blank || !may_start || line.starts_with(['|', '[', '\'', '"'])).then_some(rest)
}

impl<'a> Reader<'a> {
    fn error(&self, slice: &str, message: impl Into<String>) -> Diagnostic {
        self.source.error(span_of(self.source, slice), message)
    }

    fn warn(&mut self, slice: &str, message: &str, hint: &str) {
        if self.warnings.len() < limits::ERRORS {
            let warning = self.source.warning(span_of(self.source, slice), message);
            self.warnings.push(warning.with_hint(hint));
        }
    }

    /// Passes over spaces and continuations, and gives the next character unless the rule ends.
    fn peek(&mut self) -> Option<char> {
        loop {
            self.rest = skip_spaces(self.rest);
            if !is_continuation(self.rest) {
                return self.rest.chars().next().filter(|c| !matches!(c, '\n' | '#'));
            }
            self.rest = continued(self.rest)?;
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_next = self.peek().is_some() && self.rest.starts_with(text);
        self.take(if is_next { text.len() } else { 0 });
        is_next
    }

    /// Reads up to the end of a line, or to its comment.
    fn line(&mut self) -> Result<(), Diagnostic> {
        match self.peek() {
            None => Ok(()),
            Some('%') => self.directive(),
            Some(_) => {
                let left = self.left_side()?;
                while self.right_side(&left)? {}
                Ok(())
            }
        }
    }

    fn directive(&mut self) -> Result<(), Diagnostic> {
        let whole = self.rest;
        if self.eat("%") && self.eat("start") && self.peek().is_some() {
            self.start = Some(match self.format {
                Format::Fcfg => self.category()?,
                _ => self.take(token(self.rest, |_| false).len()).into(),
            });
            if self.peek().is_none() {
                return Ok(());
            }
        }
        Err(self.error(&whole[..line_length(whole)], "expected `%start` and one symbol"))
    }

    /// Also takes the arrow. A symbol may hold an arrow, if another follows it.
    fn left_side(&mut self) -> Result<Category<'a>, Diagnostic> {
        let whole = self.rest;
        if self.format == Format::Fcfg {
            let left = self.category()?;
            return if self.eat(ARROW) {
                Ok(left)
            } else {
                Err(self.error(token(self.rest, |_| false), "expected `->`"))
            };
        }
        let symbol = self.take(token(whole, |_| false).len());
        if self.eat(ARROW) {
            return Ok(symbol.into());
        }
        self.rest = whole;
        let length = symbol.find(ARROW).filter(|&at| at > 0).ok_or_else(|| {
            let weight = if self.format == Format::Pcfg { " [0.6]" } else { "" };
            self.error(
                &whole[..line_length(whole)],
                format!("expected a rule such as `NP -> Det N{weight}`"),
            )
        })?;
        Ok(self.take(length + ARROW.len())[..length].into())
    }

    /// Reads one alternative, and tells whether another follows.
    fn right_side(&mut self, category: &Category<'a>) -> Result<bool, Diagnostic> {
        let left = category.name;
        let (mut right, mut probability) = (Vec::new(), None);
        while let Some(first) = self.peek().filter(|&first| first != '|') {
            match first {
                '[' if self.format == Format::Fcfg => {
                    let hint = "features follow their category without a space, and these rules have no probabilities";
                    return Err(self
                        .error(&self.rest[..1], "expected a category or a terminal")
                        .with_hint(hint));
                }
                '[' if self.format == Format::Cfg => {
                    let hint = "a grammar with probabilities is a `.pcfg` file, and one with features a `.fcfg` file";
                    return Err(self
                        .error(&self.rest[..1], "expected a symbol or a terminal")
                        .with_hint(hint));
                }
                '[' => {
                    let text = self.enclosed(first)?;
                    if probability.replace(self.probability(text)?).is_some() {
                        self.warn(text, "this rule has several probabilities", "the last holds");
                    }
                }
                '\'' | '"' | '\u{2018}' | '\u{201c}' => {
                    let text = self.enclosed(first)?;
                    right.extend(self.words(text).into_iter().map(Symbol::Terminal));
                }
                '\\' => _ = self.take(1),
                _ if self.format == Format::Fcfg => {
                    right.push(Symbol::Nonterminal(self.category()?))
                }
                _ => right.push(Symbol::Nonterminal(self.nonterminal().into())),
            }
            if right.len() > limits::BODY_LENGTH {
                return Err(too_long(self.source, left));
            }
        }
        match probability {
            _ if self.format != Format::Pcfg => probability = Some(Degree::ONE),
            Some(_) => _ = self.weighted.insert(left),
            None => self.unweighted.push((left, &self.rest[..0])),
        }
        self.productions.push(Production {
            weight: probability.unwrap_or(Degree::ZERO),
            left: category.clone(),
            right,
        });
        Ok(self.eat("|"))
    }

    fn enclosed(&mut self, open: char) -> Result<&'a str, Diagnostic> {
        let unclosed =
            || self.error(&self.rest[..open.len_utf8()], format!("this `{open}` is not closed"));
        let inside;
        (inside, self.rest) = enclosed(self.rest).ok_or_else(unclosed)?;
        Ok(inside)
    }

    fn probability(&self, text: &str) -> Result<Degree, Diagnostic> {
        Degree::read(text.trim()).map_err(|_| {
            self.error(text, "a rule's weight must be a number from 0 to 1")
                .with_hint("if the weights are counts, divide each by the total of its left side")
        })
    }

    /// The words of a terminal, which a sentence must have in a row.
    fn words(&mut self, terminal: &'a str) -> Vec<&'a str> {
        let lines = terminal.split_inclusive('\n').map(|line| match line.ends_with('\n') {
            true => line.trim_end().strip_suffix('\\').unwrap_or(line),
            false => line,
        });
        let words = lines.flat_map(str::split_whitespace).take(limits::BODY_LENGTH + 1);
        let words: Vec<&str> = words.collect();
        if !words.is_empty() {
            return words;
        }
        let message = "this terminal is empty, so no sentence has it";
        let weight = if self.format == Format::Pcfg { " [0.5]" } else { "" };
        self.warn(
            terminal,
            message,
            &format!("a rule for no words has no symbols: `A ->{weight}`"),
        );
        vec![&terminal[..0]]
    }

    fn category(&mut self) -> Result<Category<'a>, Diagnostic> {
        self.categories.category(self.rest).inspect(|category| _ = self.take(category.text.len()))
    }

    fn nonterminal(&mut self) -> &'a str {
        let whole = token(self.rest, |c| matches!(c, '[' | '|'));
        let starts_terminal =
            |&at: &usize| !self.primed.contains(whole) && enclosed(&self.rest[at..]).is_some();
        self.take(whole.find(['\'', '"']).filter(starts_terminal).unwrap_or(whole.len()))
    }
}
