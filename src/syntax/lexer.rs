//! Text to tokens. The spellings that documents and other dialects use are tokens too.

use logos::{Lexer, Logos};
use unicode_normalization::char::is_combining_mark;

use crate::diagnostic::source::Span;
use crate::value::function::Comparison;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
pub(super) enum Token {
    #[regex(r"[\s\u{200b}\u{feff}]")]
    #[token("%", line_comment)]
    Blank,
    #[token("/*", block_comment)]
    Comment(bool),
    #[regex(r"[\p{Alphabetic}_]", name)]
    Name,
    #[regex(r"[0-9]+")]
    Int,
    #[regex(r"[0-9]*\.[0-9]+([eE][+-]?[0-9]+)?")]
    #[regex(r"[0-9]+[eE][+-]?[0-9]+")]
    Real,
    /// Quoted text, and whether its quote is closed.
    #[regex("[\"'\u{201c}\u{201d}\u{201e}\u{2018}\u{2019}]", quoted)]
    Text(bool),
    #[token(":-")]
    #[token("\u{2190}")]
    If,
    #[token("-->")]
    #[token("\u{2192}")]
    Arrow,
    #[token("?-")]
    Query,
    #[token("::")]
    Weight,
    #[token(":")]
    Colon,
    #[token(",")]
    #[token("&")]
    Comma,
    #[token(".")]
    Dot,
    #[token("..")]
    Range,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("[")]
    OpenList,
    #[token("]")]
    CloseList,
    #[token("|")]
    Bar,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("+")]
    Plus,
    #[token("-")]
    #[token("\u{2212}")]
    #[token("\u{2013}")]
    Minus,
    #[token("*")]
    #[token("\u{d7}")]
    Star,
    #[token("/")]
    Slash,
    #[token("//")]
    DoubleSlash,
    #[token("\\+")]
    #[token("\u{ac}")]
    Not,
    #[regex("=|==|=:=", |_| Comparison::Equal)]
    #[regex(r"!=|\\=|\\==|=\\=|<>|\u{2260}", |_| Comparison::Unequal)]
    #[token("<", |_| Comparison::Less)]
    #[regex(r"<=|=<|\u{2264}", |_| Comparison::AtMost)]
    #[token(">", |_| Comparison::Greater)]
    #[regex(r">=|\u{2265}", |_| Comparison::AtLeast)]
    Compare(Comparison),
    Unknown,
    End,
}

// Long tokens are finished by hand, because the generated automaton may recurse per character.

fn bump_while(lexer: &mut Lexer<'_, Token>, keep: impl Fn(char) -> bool) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(|c| !keep(c)).unwrap_or(rest.len()));
}

fn name(lexer: &mut Lexer<'_, Token>) {
    bump_while(lexer, |c| c.is_alphanumeric() || c == '_' || is_combining_mark(c));
}

fn line_comment(lexer: &mut Lexer<'_, Token>) {
    bump_while(lexer, |c| c != '\n' && c != '\r');
}

fn block_comment(lexer: &mut Lexer<'_, Token>) -> Option<bool> {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
    Some(end.is_some())
}

fn quoted(lexer: &mut Lexer<'_, Token>) -> Option<bool> {
    let closers: &[char] = match lexer.slice() {
        "\"" => &['"'],
        "'" => &['\''],
        "\u{2018}" | "\u{2019}" => &['\u{2019}', '\''],
        _ => &['\u{201d}', '\u{201c}', '"'],
    };
    let rest = lexer.remainder();
    let mut escaped = false;
    for (at, c) in rest.char_indices() {
        if c == '\n' {
            lexer.bump(at);
            return Some(false);
        } else if !escaped && closers.contains(&c) {
            lexer.bump(at + c.len_utf8());
            return Some(true);
        }
        escaped = !escaped && c == '\\';
    }
    lexer.bump(rest.len());
    Some(false)
}

/// The tokens of a text, without blanks and closed comments.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = (Token, Span)> {
    Token::lexer(text)
        .spanned()
        .map(|(token, range)| {
            (token.unwrap_or(Token::Unknown), Span { start: range.start, end: range.end })
        })
        .filter(|(token, _)| !matches!(token, Token::Blank | Token::Comment(true)))
}
