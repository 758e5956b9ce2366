//! Lists, terms and feature structures.
//!
//! A list is a chain of cells that share their tails, so putting a member in front of one, or taking
//! its rest, costs a constant. Each node knows its digest, depth and size. Nothing here recurses.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock};

use crate::diagnostic::limits;

use super::digest::Digest;
use super::{Cause, Owned, Value, ValueRef};

pub(crate) const TOO_DEEP: Cause = "a value deeper than the limit of 2000 levels";
pub(crate) const TOO_LARGE: Cause = "a value larger than the limit of 16 MiB";
pub(super) const NOT_A_LIST: Cause = "a value that is not a list, where a list is needed";

#[derive(Clone)]
pub(crate) struct Compound(Arc<Node>);

/// The kinds order in this way.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    List,
    /// A cell of a list whose rest is not simply a list, as in `[a | _]`.
    Pair,
    Term,
    /// Its parts are names, each followed by its value.
    Features,
    /// Its parts are a tag and a value.
    Tagged,
    Open,
}

struct Node {
    digest: u64,
    kind: Kind,
    /// Whether unifying could add to it.
    is_partial: bool,
    has_tags: bool,
    /// The bytes of its texts, and two for each value in it. What is shared counts each time.
    size: u32,
    /// The members of a list.
    length: u32,
    /// The lists and terms within each other. A list's cells are one level.
    depth: u16,
    /// The name of a term.
    name: Option<Arc<str>>,
    /// The arguments of a term; the first member and the rest of a list; none for the empty list.
    parts: Box<[Value]>,
}

impl Node {
    fn form(&self) -> (Kind, Option<&str>) {
        (self.kind, self.name.as_deref())
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if self.depth <= 1 && self.length <= 1 {
            return;
        }
        let mut pending = std::mem::take(&mut self.parts).into_vec();
        while let Some(part) = pending.pop() {
            if let Owned::Compound(Compound(node)) = part.0
                && let Some(mut node) = Arc::into_inner(node)
            {
                pending.extend(std::mem::take(&mut node.parts));
            }
        }
    }
}

impl Compound {
    pub(super) fn of(kind: Kind, parts: Box<[Value]>) -> Result<Value, Cause> {
        Compound::build(kind, None, parts)
    }

    /// A term or a cell of a list, like this one but for its parts.
    pub(super) fn like(value: &Value, parts: Box<[Value]>) -> Result<Value, Cause> {
        match value.node().and_then(|node| node.name.clone()) {
            None => Compound::cell(parts),
            name => Compound::build(Kind::Term, name, parts),
        }
    }

    fn cell(parts: Box<[Value]>) -> Result<Value, Cause> {
        let is_list = parts.last().is_none_or(|rest| rest.kind() == Some(Kind::List));
        Compound::of(if is_list { Kind::List } else { Kind::Pair }, parts)
    }

    fn build(kind: Kind, name: Option<Arc<str>>, parts: Box<[Value]>) -> Result<Value, Cause> {
        let (mut is_partial, mut has_tags) = (kind >= Kind::Features, kind == Kind::Tagged);
        let (mut digest, mut size, mut depth, mut length) = (Digest::new(), 2, 1, 0);
        if let Some(name) = &name {
            digest.text(name);
            size += name.len();
        } else if kind != Kind::List {
            digest.integer(u64::MAX - kind as u64);
        }
        for (at, part) in parts.iter().enumerate() {
            digest.value(Some(part));
            (is_partial, has_tags) = (is_partial | part.is_partial(), has_tags | part.has_tags());
            match part.view() {
                ValueRef::Compound(Compound(rest))
                    if kind <= Kind::Pair && at == 1 && rest.kind <= Kind::Pair =>
                {
                    (length, depth) = (rest.length + 1, depth.max(rest.depth));
                    size += rest.size as usize - 2;
                }
                ValueRef::Compound(Compound(inner)) => {
                    (size, depth) = (size + inner.size as usize, depth.max(inner.depth + 1));
                }
                ValueRef::Text(text) => size += 2 + text.len(),
                _ => size += 2,
            }
        }
        if usize::from(depth) > limits::VALUE_DEPTH {
            return Err(TOO_DEEP);
        } else if size > limits::VALUE_BYTES {
            return Err(TOO_LARGE);
        }
        let node = Node {
            digest: digest.finish(),
            kind,
            is_partial,
            has_tags,
            size: size as u32,
            length,
            depth,
            name,
            parts,
        };
        Ok(Value(Owned::Compound(Compound(Arc::new(node)))))
    }

    /// The same on every machine.
    pub(crate) fn digest(&self) -> u64 {
        self.0.digest
    }

    pub(crate) fn to_value(&self) -> Value {
        Value(Owned::Compound(self.clone()))
    }
}

/// The members of a list.
#[derive(Clone)]
struct Cells<'a>(&'a Node);

impl<'a> Iterator for Cells<'a> {
    type Item = &'a Value;

    fn next(&mut self) -> Option<&'a Value> {
        let [first, rest] = &*self.0.parts else { return None };
        self.0 = rest.node()?;
        Some(first)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.length as usize, Some(self.0.length as usize))
    }
}

impl ExactSizeIterator for Cells<'_> {}

impl Value {
    /// The members, if the value is a list.
    pub fn as_list(&self) -> Option<impl ExactSizeIterator<Item = &Value> + Clone> {
        self.node().filter(|node| node.kind == Kind::List).map(Cells)
    }

    /// The name and the arguments, if the value is a term.
    pub fn as_term(&self) -> Option<(&str, &[Value])> {
        let node = self.node()?;
        Some((node.name.as_deref()?, &node.parts))
    }

    #[inline]
    pub(super) fn kind(&self) -> Option<Kind> {
        self.node().map(|node| node.kind)
    }

    #[inline]
    pub(super) fn parts(&self) -> &[Value] {
        self.node().map_or(&[], |node| &node.parts)
    }

    #[inline]
    pub(crate) fn is_partial(&self) -> bool {
        self.node().is_some_and(|node| node.is_partial)
    }

    #[inline]
    pub(super) fn has_tags(&self) -> bool {
        self.node().is_some_and(|node| node.has_tags)
    }

    /// Whether both are cells of lists, or terms of one name and as many arguments.
    pub(super) fn has_form_of(&self, other: &Value) -> bool {
        self.node().zip(other.node()).is_some_and(|(a, b)| {
            a.kind.max(b.kind) <= Kind::Term && a.name == b.name && a.parts.len() == b.parts.len()
        })
    }

    #[inline]
    fn node(&self) -> Option<&Node> {
        if let Owned::Compound(Compound(node)) = &self.0 { Some(node) } else { None }
    }

    pub(crate) fn empty_list() -> Value {
        static EMPTY: LazyLock<Value> =
            LazyLock::new(|| Compound::of(Kind::List, Box::new([])).expect("it is small"));
        EMPTY.clone()
    }

    /// The list of `members` followed by those of this one.
    pub(super) fn behind(
        self,
        members: impl DoubleEndedIterator<Item = Value>,
    ) -> Result<Value, Cause> {
        if self.as_list().is_none() {
            return Err(NOT_A_LIST);
        }
        self.behind_any(members)
    }

    /// The same, where the rest may be open.
    pub(crate) fn behind_any(
        self,
        members: impl DoubleEndedIterator<Item = Value>,
    ) -> Result<Value, Cause> {
        members.rev().try_fold(self, |rest, first| Compound::cell(Box::new([first, rest])))
    }

    /// The term that this text names.
    pub(crate) fn applied_to(self, arguments: Box<[Value]>) -> Result<Value, Cause> {
        match self.0 {
            Owned::Text(name) if !arguments.is_empty() => {
                Compound::build(Kind::Term, Some(name), arguments)
            }
            _ => Ok(self),
        }
    }

    /// What is left of a list without its first `count` members.
    pub(super) fn after(&self, count: usize) -> Option<&Value> {
        (0..count)
            .try_fold(self, |list, _| list.node().filter(|it| it.kind == Kind::List)?.parts.get(1))
    }
}

/// Lists, by their members in turn; then terms, by name and then likewise by their arguments; then
/// structures, by their features in turn.
impl Ord for Compound {
    fn cmp(&self, other: &Compound) -> Ordering {
        if Arc::ptr_eq(&self.0, &other.0) || self.0.form() != other.0.form() {
            return self.0.form().cmp(&other.0.form());
        }
        let (mut sides, mut pending) = ((&*self.0.parts, &*other.0.parts), Vec::new());
        loop {
            let ([a, more_a @ ..], [b, more_b @ ..]) = sides else {
                match (sides.0.len().cmp(&sides.1.len()), pending.pop()) {
                    (Ordering::Equal, Some(outer)) => sides = outer,
                    (order, _) => return order,
                }
                continue;
            };
            sides = (more_a, more_b);
            match (a.node(), b.node()) {
                (Some(a), Some(b)) if std::ptr::eq(a, b) => {}
                (Some(a), Some(b)) if a.form() != b.form() => return a.form().cmp(&b.form()),
                (Some(a), Some(b)) => {
                    pending.extend((more_a.len() + more_b.len() > 0).then_some(sides));
                    sides = (&a.parts, &b.parts);
                }
                _ if a == b => {}
                _ => return a.cmp(b),
            }
        }
    }
}

impl PartialOrd for Compound {
    fn partial_cmp(&self, other: &Compound) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Compound {
    fn eq(&self, other: &Compound) -> bool {
        self.digest() == other.digest() && self.cmp(other).is_eq()
    }
}

impl Eq for Compound {}

impl Hash for Compound {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.digest());
    }
}

impl std::fmt::Debug for Compound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.to_value().fmt(f)
    }
}
