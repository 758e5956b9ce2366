//! The statements that start with a dot.

use crate::diagnostic::limits;
use crate::value::function::Comparison;
use crate::value::merge::Merge;
use crate::value::schema::{Dialect, Measure};

use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::tree::{Input, InputFile, Name, Statement, is_variable};

const DIRECTIVES: [&str; 10] = [
    "input",
    "output",
    "domain",
    "term",
    "combine",
    "threshold",
    "start",
    "merge",
    "top",
    "include",
];
const OPTIONS: [&str; 8] =
    ["header", "delimiter", "quote", "degree", "cost", "skip", "encoding", "decimal"];
const EQUALS: Token = Token::Compare(Comparison::Equal);

impl Parser<'_> {
    pub(super) fn directive(&mut self) -> Parsed<Statement> {
        let directive = self.name("a directive")?;
        let start = self.span();
        Ok(match directive.text.as_str() {
            "input" => Statement::Input(self.input()?),
            "output" => {
                let mut names = vec![self.name("the name of a relation")?];
                while self.eat(Token::Comma) {
                    names.push(self.name("the name of a relation")?);
                }
                Statement::Output(names)
            }
            "domain" => {
                let name = self.name("the name of the domain")?;
                self.expect(EQUALS, "`=`")?;
                Statement::Domain(name, self.domain()?)
            }
            "term" => {
                let mut terms = vec![self.term()?];
                while self.eat(Token::Comma) {
                    terms.push(self.term()?);
                }
                Statement::Terms(terms)
            }
            "include" => Statement::Include(Name {
                text: self.quoted("a file name in quotes")?,
                span: start,
            }),
            "merge" => {
                Statement::Merge(self.name_or_text("the name of a relation")?, self.merge()?)
            }
            "top" => {
                self.expect(Token::Int, "how many to keep, as in `.top 3 suggest(User, _).`")?;
                let count = self.source.slice(start).parse().ok().filter(|&count| count > 0);
                let none = || {
                    self.source.error(start, "`.top` takes a count of at least 1 that fits 64 bits")
                };
                Statement::Top(count.ok_or_else(none)?, self.atom()?)
            }
            "combine" => Statement::Combine(self.combination()?, start),
            "threshold" => {
                let threshold = self.degree("a number from 0 to 1")?;
                let span = start.to(self.previous);
                let outside = || self.source.error(span, "a threshold lies between 0 and 1");
                Statement::Threshold(threshold.ok_or_else(outside)?, span)
            }
            "start" => Statement::Start(self.symbol("the start symbol")?),
            _ => return Err(self.unknown(&directive, "a directive", &DIRECTIVES)),
        })
    }

    fn unknown(&self, name: &Name, what: &str, known: &[&str]) -> crate::Diagnostic {
        self.source
            .error(name.span, format!("`{}` is not {what}", name.text))
            .with_hint(format!("there are {}", known.join(", ")))
            .suggesting(&name.text, known.iter().copied())
    }

    fn merge(&mut self) -> Parsed<Merge> {
        let name = self.name("max, noisy_or or sum")?;
        let unknown =
            |parser: &Self| parser.unknown(&name, "a way to merge", &["max", "noisy_or", "sum"]);
        let merge = name.text.parse().map_err(|_| unknown(self))?;
        if !self.eat_word("by") && !self.eat(Token::Colon) {
            return Ok(merge);
        }
        if !self.eat_word("clause") {
            return Err(self.unexpected("`clause`"));
        }
        Ok(format!("{merge}:clause").parse().unwrap_or(merge))
    }

    fn term(&mut self) -> Parsed<(Name, usize)> {
        let name = self.name("the name of a term")?;
        if is_variable(&name.text) || Measure::named(&name.text).is_some() {
            let error = self.source.error(name.span, format!("`{}` cannot name a term", name.text));
            return Err(error.with_hint(
                "a name with a capital is a variable, and `degree` and `cost` read an atom",
            ));
        }
        self.expect(Token::Slash, "`/` and the number of arguments, as in `node/2`")?;
        let span = self.expect(Token::Int, "the number of arguments")?;
        match self.source.slice(span).parse() {
            Ok(arity @ ..=limits::ARITY) => Ok((name, arity)),
            _ => Err(self.over_limit(span, "this term", limits::ARITY, "arguments")),
        }
    }

    fn input(&mut self) -> Parsed<Input> {
        let name = self.name("the name of a relation")?;
        let mut columns = Vec::new();
        if self.eat(Token::Open) {
            columns = self.list(Token::Close, Parser::column)?;
        }
        if columns.len() > limits::ARITY {
            return Err(self.over_limit(name.span, "this relation", limits::ARITY, "arguments"));
        }
        let mut file = InputFile::Default;
        if self.eat_word("from") {
            file = match self.eat_word("none") {
                true => InputFile::None,
                false => InputFile::Named(self.quoted("a file name in quotes, or `none`")?),
            };
        }
        let mut dialect = Dialect::default();
        if self.eat_word("with") {
            self.option(&mut dialect)?;
            while self.eat(Token::Comma) || self.peek_second() == EQUALS {
                self.option(&mut dialect)?;
            }
        }
        Ok(Input { name, columns, file, dialect })
    }

    fn column(&mut self) -> Parsed<(Name, Option<Name>)> {
        let name = self.name_or_text("the name of a column")?;
        let kind = if self.eat(Token::Colon) { Some(self.name("a type")?) } else { None };
        Ok((name, kind))
    }

    fn name_or_text(&mut self, expected: &str) -> Parsed<Name> {
        match self.peek() {
            Token::Name => self.name(expected),
            _ => Ok(Name { text: self.quoted(expected)?, span: self.previous }),
        }
    }

    fn option(&mut self, dialect: &mut Dialect) -> Parsed<()> {
        let option = self.name("an option")?;
        if !OPTIONS.contains(&option.text.as_str()) {
            return Err(self.unknown(&option, "an option of `.input`", &OPTIONS));
        }
        self.expect(EQUALS, "`=`")?;
        let value = match self.eat(Token::Int) {
            true => self.source.slice(self.previous).to_owned(),
            false => self.name_or_text("the option's value")?.text,
        };
        let bad = |expected: &str| {
            self.source.error(self.previous, format!("`{}` takes {expected}", option.text))
        };
        let repeated = match (option.text.as_str(), value.as_bytes()) {
            ("header", _) => {
                dialect.header.replace(value.parse().map_err(|_| bad("true or false"))?).is_some()
            }
            ("skip", _) => {
                dialect.skip.replace(value.parse().map_err(|_| bad("a number of lines"))?).is_some()
            }
            ("delimiter", &[byte]) if !b"\"\r\n".contains(&byte) => {
                dialect.delimiter.replace(byte).is_some()
            }
            ("delimiter", _) => return Err(bad(r#"one ASCII character, such as ";" or "\t""#)),
            ("decimal", &[byte @ (b'.' | b',')]) => dialect.decimal.replace(byte).is_some(),
            ("decimal", _) => return Err(bad(r#""." or ",""#)),
            ("quote", b"none" | b"\"") => dialect.quotes.replace(value != "none").is_some(),
            ("quote", _) => return Err(bad(r#""none" or "\"""#)),
            (name, _) if let Some(measure) = Measure::named(name) => {
                if std::mem::replace(&mut dialect.measure, measure) != measure
                    && dialect.degree.is_some()
                {
                    let message = "a file gives either `degree` or `cost`, not both";
                    return Err(self.source.error(option.span, message));
                }
                dialect.degree.replace(value).is_some()
            }
            _ => dialect.encoding.replace(value).is_some(),
        };
        if repeated {
            return Err(self
                .source
                .error(option.span, format!("`{}` is given twice", option.text)));
        }
        Ok(())
    }
}
