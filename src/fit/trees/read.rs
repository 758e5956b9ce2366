//! Bracketed trees, as `parse` prints them and as treebanks have them.

use std::ops::Range;

use crate::diagnostic::source::{Source, Span};
use crate::diagnostic::{Diagnostic, Error, limits};

#[derive(Clone)]
pub(super) struct Tree {
    pub(super) words: Vec<String>,
    /// Children before parents, so the root is last.
    pub(super) nodes: Vec<Node>,
    pub(super) span: Span,
}

#[derive(Clone)]
pub(super) struct Node {
    /// `None` for a word.
    pub(super) label: Option<String>,
    pub(super) words: Range<usize>,
    pub(super) children: Vec<usize>,
}

fn tokens(text: &str) -> impl Iterator<Item = Span> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + text[end..].find(|c: char| !c.is_whitespace())?;
        let length = text[start..].find(|c: char| c.is_whitespace() || c == '(' || c == ')');
        end = length.map_or(text.len(), |length| start + length.max(1));
        Some(Span { start, end })
    })
}

/// A tree may take several lines, and a pair of brackets around it that has no label is dropped.
pub(super) fn read(source: &Source) -> Result<Vec<Tree>, Error> {
    let (mut trees, mut errors): (Vec<Tree>, Vec<Diagnostic>) = Default::default();
    let (mut words, mut nodes, mut open) = (Vec::new(), Vec::new(), Vec::<(Span, Node)>::new());
    let (mut tokens, mut skipped) = (tokens(&source.text).peekable(), 0);
    let is_word = |span: &Span| !matches!(source.slice(*span), "(" | ")");
    while let Some(span) = tokens.next().filter(|_| errors.len() < limits::ERRORS) {
        let (token, at) = (source.slice(span), words.len());
        let node = match token {
            _ if span.start < skipped => continue,
            "(" => {
                // A tree that starts a line is a new one.
                if source.text[..span.start].ends_with('\n') && !open.is_empty() {
                    errors.push(source.error(open[0].0, "this tree is not closed"));
                    (words, nodes, open) = Default::default();
                }
                let label = tokens.next_if(is_word).map(|it| source.slice(it).to_owned());
                let words = words.len()..words.len();
                open.push((span, Node { label, words, children: Vec::new() }));
                continue;
            }
            ")" if let Some((start, node)) = open.pop() => {
                if node.label.is_none() && (node.children.len() != 1 || !open.is_empty()) {
                    errors.push(source.error(start, "this bracket has no label"));
                }
                let node = Node { words: node.words.start..at, ..node };
                if open.is_empty() {
                    nodes.extend(node.label.is_some().then_some(node));
                    let (words, nodes) = (std::mem::take(&mut words), std::mem::take(&mut nodes));
                    trees.push(Tree { words, nodes, span: start.to(span) });
                    continue;
                }
                node
            }
            // `parse` prints a degree before each tree.
            _ if open.is_empty() && token.parse::<f64>().is_ok() => continue,
            _ if open.is_empty() => {
                let error = source.error(span, "this is outside any tree");
                let hint = "a tree is written `(s (np John) (vp runs))`, one to a line";
                errors.extend((!token.starts_with('#')).then(|| error.with_hint(hint)));
                skipped = source.text[span.end..].find('\n').map_or(usize::MAX, |at| span.end + at);
                continue;
            }
            word => {
                words.push(word.to_owned());
                Node { label: None, words: at..at + 1, children: Vec::new() }
            }
        };
        open.last_mut().into_iter().for_each(|(_, parent)| parent.children.push(nodes.len()));
        nodes.push(node);
    }
    errors.extend(open.first().map(|(start, _)| source.error(*start, "this tree is not closed")));
    Error::if_any(errors).map(|_| trees)
}
