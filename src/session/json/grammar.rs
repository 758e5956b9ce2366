//! Parses and generated sentences as JSON.

use std::fmt::{self, Display, Formatter};

use gradus::{Constituent, Generated, Notation, Parse, Parses, Total};

use super::{Json, bindings, list, text, texts, value};

impl Json {
    pub(super) fn parse(self, parse: &Parse) -> impl Display {
        fmt::from_fn(move |f| {
            let tree = text(&parse.to_string()).to_string();
            write!(f, r#"{{"tree":{tree},"degree":{}"#, self.degree(parse.precise))?;
            if let Some(share) = parse.share {
                write!(f, r#","share":{}"#, self.number(share))?;
            }
            f.write_str(r#","root":"#)?;
            root(f, &parse.constituents)?;
            f.write_str("}")
        })
    }

    pub(super) fn parses(self, f: &mut Formatter<'_>, parses: &Parses) -> fmt::Result {
        write!(f, r#","parses":{}"#, list(&parses.parses, |f, parse| self.parse(parse).fmt(f)))?;
        if let Some(count) = &parses.count {
            write!(f, r#","count":"{count}""#)?;
        }
        parses.total.into_iter().try_for_each(|total| self.total(f, total))?;
        if parses.unknown_words.is_empty() {
            Ok(())
        } else {
            write!(f, r#","unknown_words":{}"#, texts(&parses.unknown_words))
        }
    }

    /// Like a degree, a total beyond the floats is held at the last of them, beside its cost.
    fn total(self, f: &mut Formatter<'_>, total: Total) -> fmt::Result {
        match total.get() {
            f64::INFINITY => return f.write_str(r#","total":"infinite""#),
            held if total.is_held() => write!(f, r#","total":{held:e}"#),
            _ => write!(f, r#","total":{}"#, total.spell(Notation::degrees(self.notation.exact))),
        }?;
        match total.get() {
            _ if !total.is_held() && !self.notation.costs => Ok(()),
            0.0 => f.write_str(r#","total_cost":null"#),
            _ => {
                write!(f, r#","total_cost":{}"#, total.spell(Notation::costs(self.notation.exact)))
            }
        }
    }

    pub(crate) fn generated(self, sentences: &[Generated]) -> impl Display {
        let each = list(sentences, move |f, it| {
            write!(f, r#"{{"words":{},"degree":{}}}"#, texts(&it.words), self.degree(it.precise))
        });
        fmt::from_fn(move |f| write!(f, r#"{{"ok":true,"sentences":{each}}}"#))
    }
}

/// A tree as nested objects, from its nodes in preorder.
fn root(f: &mut Formatter<'_>, nodes: &[Constituent]) -> fmt::Result {
    for (at, node) in nodes.iter().enumerate() {
        let (symbol, start, end) = (text(&node.symbol), value(&node.start), value(&node.end));
        if node.is_word {
            write!(f, r#"{{"word":{symbol},"start":{start},"end":{end}}}"#)?;
        } else {
            let features = bindings(node.features.iter().map(|(name, value)| (name, value)));
            write!(
                f,
                r#"{{"symbol":{symbol},"features":{features},"start":{start},"end":{end},"children":["#
            )?;
        }
        let next = nodes.get(at + 1).map(|next| next.depth);
        let closed = (node.depth + usize::from(!node.is_word)).saturating_sub(next.unwrap_or(0));
        f.write_str(&"]}".repeat(closed))?;
        f.write_str(if next.is_some_and(|next| next <= node.depth) { "," } else { "" })?;
    }
    Ok(())
}
