//! The parser's cursor over the tokens, its recovery, and its errors.

use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::Category;
use crate::diagnostic::limits;
use crate::diagnostic::source::{Source, Span};
use crate::diagnostic::{Diagnostic, Error};

use crate::value::spelling::unquote;

use super::lexer::{self, Token};
use super::tree::{Name, Statement};

const POWER: &str = "a power is written `pow(X, 2)`";

pub(super) type Parsed<T> = Result<T, Diagnostic>;

type Tokens<'a> = Box<dyn Iterator<Item = (Token, Span)> + 'a>;

pub(super) struct Parser<'a> {
    pub(super) source: &'a Source,
    tokens: Tokens<'a>,
    /// The current token and the one after it.
    ahead: [(Token, Span); 2],
    /// The last token consumed.
    pub(super) previous: Span,
    /// How many expressions, and how many aggregates, enclose the current token.
    pub(super) depth: usize,
    pub(super) aggregates: usize,
    /// The atoms and constraints of the current statement so far.
    pub(super) literals: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn new(source: &'a Source) -> Parser<'a> {
        Parser::starting_at(source, 0)
    }

    pub(super) fn starting_at(source: &'a Source, start: usize) -> Parser<'a> {
        let moved = move |(token, span): (Token, Span)| {
            (token, Span { start: start + span.start, end: start + span.end })
        };
        let nothing = Span { start, end: start };
        let mut parser = Parser {
            source,
            tokens: Box::new(lexer::tokens(&source.text[start..]).map(moved)),
            ahead: [(Token::End, nothing); 2],
            previous: nothing,
            depth: 0,
            aggregates: 0,
            literals: 0,
        };
        parser.advance();
        parser.advance();
        parser
    }

    pub(super) fn statements(mut self, diagnostics: &mut Vec<Diagnostic>) -> Vec<Statement> {
        let mut statements = Vec::new();
        while self.peek() != Token::End && diagnostics.len() < limits::ERRORS {
            (self.depth, self.aggregates, self.literals) = (0, 0, 0);
            match self.statement() {
                Ok(statement) => statements.push(statement),
                Err(diagnostic) => {
                    diagnostics.push(diagnostic);
                    self.recover();
                    continue;
                }
            }
            if let Err(diagnostic) = self.full_stop() {
                diagnostics.push(diagnostic);
                if !self.starts_line() {
                    self.recover();
                }
            }
        }
        statements
    }

    fn statement(&mut self) -> Parsed<Statement> {
        if self.peek() == Token::Dot && self.peek_second() == Token::Name {
            self.advance();
            self.directive()
        } else if self.eat(Token::Query) {
            self.goal().map(Statement::Goal)
        } else {
            self.clause().map(|clause| Statement::Clause(clause.into()))
        }
    }

    /// Parses the entire text as one item.
    pub(super) fn whole<T>(
        mut self,
        item: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Result<T, Error> {
        let parsed = item(&mut self).and_then(|parsed| {
            self.full_stop()?;
            self.expect(Token::End, "nothing more")?;
            Ok(parsed)
        });
        Ok(parsed.map_err(|error| error.in_category(Category::Syntax))?)
    }

    fn full_stop(&mut self) -> Parsed<()> {
        if self.peek() != Token::Dot
            && let Some(error) = self.percent_as_operator()
        {
            return Err(error);
        }
        let is_directive = self.starts_line()
            && self.peek_second() == Token::Name
            && self.ahead[1].1.start == self.span().end;
        if self.peek() == Token::End || (!is_directive && self.eat(Token::Dot)) {
            Ok(())
        } else if self.starts_line()
            && matches!(
                self.peek(),
                Token::Name | Token::Real | Token::Int | Token::Dot | Token::Query
            )
        {
            let end = Span { start: self.previous.end, end: self.previous.end };
            let hint = "end the statement with `.`, or continue its body with `,`";
            Err(self.source.error(end, "a full stop is missing here").with_hint(hint))
        } else {
            Err(self.unexpected("`,` or `.`"))
        }
    }

    /// An error if the last token is followed by a `%` that seems meant as `mod` or as a percentage.
    fn percent_as_operator(&self) -> Option<Diagnostic> {
        let (before, rest) = self.source.text.split_at(self.previous.end);
        let comment = rest.trim_start_matches([' ', '\t']).strip_prefix('%')?;
        let words = comment.lines().next().unwrap_or_default();
        let is_prose =
            words.as_bytes().windows(2).any(|pair| pair.iter().all(u8::is_ascii_lowercase));
        let is_remainder = before.ends_with(|c: char| c.is_alphanumeric() || c == ')')
            && words
                .trim_start()
                .starts_with(|c: char| c.is_ascii_digit() || c.is_uppercase() || c == '(')
            && (!is_prose || words.contains('('));
        let is_percentage = before.ends_with(|c: char| c.is_ascii_digit()) && rest.starts_with('%');
        let end = self.source.text.len() - comment.len();
        (is_remainder || is_percentage).then(|| {
            self.source
                .error(Span { start: end - 1, end }, "`%` starts a comment, so this is cut short")
                .with_hint("a remainder is written `X mod 2`, and a percentage as a fraction")
        })
    }

    /// The current token with the digits and marks that touch it, as in a date or a time.
    pub(super) fn digit_groups(&self) -> Span {
        let is_part = |c: char| c.is_ascii_digit() || "-/.:".contains(c);
        let (before, after) = self.source.text.split_at(self.span().start);
        let start = before.trim_end_matches(is_part).len();
        let end = self.source.text.len() - after.trim_start_matches(is_part).len();
        let is_mark = |c: char| !c.is_ascii_digit();
        let run = self.source.text[start..end].trim_start_matches(is_mark);
        let start = end - run.len();
        Span { start, end: start + run.trim_end_matches(is_mark).len() }
    }

    fn starts_line(&self) -> bool {
        self.source.text[self.previous.end..self.span().start].contains('\n')
    }

    /// Moves past the next full stop, or past a quote that is left open and may have hidden it.
    fn recover(&mut self) {
        while !matches!(self.advance().0, Token::Dot | Token::End | Token::Text(false)) {}
    }

    pub(super) fn peek(&self) -> Token {
        self.ahead[0].0
    }

    pub(super) fn peek_second(&self) -> Token {
        self.ahead[1].0
    }

    pub(super) fn span(&self) -> Span {
        self.ahead[0].1
    }

    pub(super) fn text(&self) -> &'a str {
        self.source.slice(self.span())
    }

    pub(super) fn advance(&mut self) -> (Token, Span) {
        let [current, second] = self.ahead;
        let end = (Token::End, Span { start: second.1.end, end: second.1.end });
        self.ahead = [second, self.tokens.next().unwrap_or(end)];
        self.previous = current.1;
        current
    }

    pub(super) fn eat(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        if found {
            self.advance();
        }
        found
    }

    /// Consumes a name that acts as a keyword here. No name is reserved everywhere.
    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        self.text() == word && self.eat(Token::Name)
    }

    pub(super) fn expect(&mut self, token: Token, expected: &str) -> Parsed<Span> {
        if self.eat(token) { Ok(self.previous) } else { Err(self.unexpected(expected)) }
    }

    pub(super) fn name(&mut self, expected: &str) -> Parsed<Name> {
        let span = self.expect(Token::Name, expected)?;
        let text = self.source.slice(span);
        Ok(Name {
            text: if text.is_ascii() { text.to_owned() } else { text.nfc().collect() },
            span,
        })
    }

    pub(super) fn quoted(&mut self, expected: &str) -> Parsed<String> {
        let span = self.expect(Token::Text(true), expected)?;
        let text = unquote(self.source.slice(span)).map_err(|escape| {
            let hint = r#"the escapes are \n, \r, \t, \", \', \u{1f600}, and \\ for a backslash"#;
            self.source.error(span, format!("`{escape}` is not an escape")).with_hint(hint)
        })?;
        if text.len() > limits::TEXT_BYTES {
            return Err(self.over_limit(span, "this text", limits::TEXT_BYTES, "bytes"));
        }
        Ok(text)
    }

    /// Items separated by commas, up to and including the token `close`.
    pub(super) fn list<T>(
        &mut self,
        close: Token,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                let expected = match close {
                    Token::CloseList => "`,` or `]`",
                    Token::CloseBrace => "`,` or `}`",
                    _ => "`,` or `)`",
                };
                self.expect(Token::Comma, expected)?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn over_limit(
        &self,
        span: Span,
        what: &str,
        limit: usize,
        unit: &str,
    ) -> Diagnostic {
        self.source.error(span, format!("{what} has more than {limit} {unit}, which is the limit"))
    }

    pub(super) fn unexpected(&self, expected: &str) -> Diagnostic {
        if let Some(error) = self.percent_as_operator() {
            return error;
        }
        let found: String = self.text().chars().take(30).collect();
        let message = match self.peek() {
            Token::End => format!("expected {expected}, but the text ends"),
            Token::Text(false) => "this quote is not closed on its line".to_owned(),
            Token::Comment(false) => "this comment is never closed with `*/`".to_owned(),
            _ => format!("expected {expected}, found `{found}`"),
        };
        let error = self.source.error(self.span(), message);
        let digits = self.digit_groups();
        match found.as_str() {
            _ if digits.start < self.span().start && self.span().start < digits.end => error
                .with_hint(format!(
                    "a date or a time needs quotes: \"{}\"",
                    self.source.slice(digits).chars().take(30).collect::<String>()
                )),
            ";" | "|" => error.with_hint("for alternatives, write one clause for each"),
            "!" | "~" => error.with_hint("negation is written `not p(X)`"),
            "#" | "//" => error.with_hint("a comment starts with `%`"),
            "^" => error.with_hint(POWER),
            "*" if self.source.slice(self.previous) == "*" => error.with_hint(POWER),
            ":" if expected.contains('.') => {
                error.with_hint("a label comes before the factor, as in `hop: 0.9 :: p :- q.`")
            }
            "-" if expected.contains('.') => error.with_hint(
                "a clause is written `head :- body.`, and a grammar rule `head --> body.`",
            ),
            _ => error,
        }
    }
}
