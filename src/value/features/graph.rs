//! Unification of graphs by union and find, without recursion.
//!
//! Only the way to a tag is laid out at first. Any other part stays a whole value until it meets
//! something that it must merge with.

use std::cmp::Ordering;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::value::Value;
use crate::value::compound::Kind;

use super::{SLASH, compare_names};

#[derive(Clone, Copy)]
pub(super) enum Place<'a> {
    /// A value in which nothing is open, so that no copy of it can come to differ.
    Ground(&'a Value),
    Cell(usize),
}

#[derive(Clone)]
pub(super) enum Cell<'a> {
    Open,
    Same(Place<'a>),
    /// A value without tags.
    Whole(&'a Value),
    /// A structure, a term or a list that is like this value, but has these parts. Each part of a
    /// structure follows its name.
    Node(&'a Value, Range<usize>),
}

#[derive(Default)]
pub(super) struct Graph<'a> {
    pub(super) cells: Vec<Cell<'a>>,
    pub(super) parts: Vec<Place<'a>>,
    /// For a scope and a tag, its cell, and the value that was last met under it.
    tags: FxHashMap<(usize, usize), (usize, &'a Value)>,
    /// The cells that stand for a value with tags, and are yet to be laid out.
    unloaded: Vec<(usize, &'a Value, usize)>,
    equations: Vec<[Place<'a>; 2]>,
}

impl<'a> Graph<'a> {
    fn cell(&mut self, cell: Cell<'a>) -> usize {
        self.cells.push(cell);
        self.cells.len() - 1
    }

    /// The place of a value, whose tags are those of the scope.
    #[inline]
    pub(super) fn load(&mut self, value: &'a Value, scope: usize) -> Place<'a> {
        if !value.is_partial() {
            return Place::Ground(value);
        }
        let Some((tag, inner)) = value.as_tagged() else {
            let is_open = value.kind() == Some(Kind::Open);
            let cell = self.cell(if is_open { Cell::Open } else { Cell::Whole(value) });
            self.unloaded.extend(value.has_tags().then_some((cell, value, scope)));
            return Place::Cell(cell);
        };
        let (cell, before) = match self.tags.get(&(scope, tag)) {
            Some(&(cell, before)) => (cell, Some(before)),
            None => (self.cell(Cell::Open), None),
        };
        if inner.kind() != Some(Kind::Open) && before != Some(inner) {
            let content = self.cell(Cell::Open);
            self.unloaded.push((content, inner, scope));
            self.equate(Place::Cell(cell), Place::Cell(content));
        }
        self.tags.insert((scope, tag), (cell, inner));
        Place::Cell(cell)
    }

    pub(super) fn equate(&mut self, a: Place<'a>, b: Place<'a>) {
        self.equations.push([a, b]);
    }

    /// One level of a structure, a term or a list.
    fn lay_out(&mut self, value: &'a Value, scope: usize) -> Range<usize> {
        let start = self.parts.len();
        for part in value.parts() {
            let place = self.load(part, scope);
            self.parts.push(place);
        }
        start..self.parts.len()
    }

    #[inline]
    pub(super) fn find(&self, mut place: Place<'a>) -> Place<'a> {
        while let Place::Cell(cell) = place
            && let Cell::Same(next) = self.cells[cell]
        {
            place = next;
        }
        place
    }

    /// Makes both sides of each equation one, and tells whether none clashed.
    pub(super) fn solve(&mut self) -> bool {
        while let Some((cell, value, scope)) = self.unloaded.pop() {
            self.cells[cell] = match value.has_tags() && value.kind() != Some(Kind::Tagged) {
                true => Cell::Node(value, self.lay_out(value, scope)),
                false => Cell::Same(self.load(value, scope)),
            };
        }
        while let Some(sides) = self.equations.pop() {
            let [a, b] = sides.map(|side| self.find(side));
            let is_open = |cell: usize| matches!(self.cells[cell], Cell::Open);
            let agrees = match (a, b) {
                (Place::Ground(a), Place::Ground(b)) => a == b,
                (Place::Cell(a), Place::Cell(b)) if a == b => true,
                (Place::Cell(open), other) | (other, Place::Cell(open)) if is_open(open) => {
                    self.cells[open] = Cell::Same(other);
                    true
                }
                (Place::Cell(cell), other) | (other, Place::Cell(cell)) => self.merge(cell, other),
            };
            if !agrees {
                return false;
            }
        }
        true
    }

    fn node(&mut self, place: Place<'a>) -> Option<(&'a Value, Range<usize>)> {
        let value = match place {
            Place::Ground(value) => value,
            Place::Cell(cell) => match &self.cells[cell] {
                Cell::Node(like, parts) => return Some((like, parts.clone())),
                Cell::Whole(value) => value,
                _ => return None,
            },
        };
        value.is_compound().then(|| (value, self.lay_out(value, 0)))
    }

    fn merge(&mut self, cell: usize, other: Place<'a>) -> bool {
        let Some(((a, left), (b, right))) = self.node(Place::Cell(cell)).zip(self.node(other))
        else {
            return false;
        };
        let parts = if a.kind() == Some(Kind::Features) && b.kind() == a.kind() {
            self.merge_features(left, right)
        } else if a.has_form_of(b) {
            left.zip(right.clone()).for_each(|(a, b)| self.equate(self.parts[a], self.parts[b]));
            right
        } else {
            return false;
        };
        self.cells[cell] = Cell::Same(other);
        if let Place::Cell(other) = other {
            self.cells[other] = Cell::Node(b, parts);
        }
        true
    }

    fn merge_features(&mut self, mut left: Range<usize>, mut right: Range<usize>) -> Range<usize> {
        static NONE: std::sync::LazyLock<Value> = std::sync::LazyLock::new(|| "false".into());
        let start = self.parts.len();
        loop {
            let name = |side: &Range<usize>| match side.clone().next().map(|at| self.parts[at]) {
                Some(Place::Ground(name)) => Some(name),
                _ => None,
            };
            let (order, name) = match (name(&left), name(&right)) {
                (None, None) => return start..self.parts.len(),
                (Some(a), None) => (Ordering::Less, a),
                (None, Some(b)) => (Ordering::Greater, b),
                (Some(a), Some(b)) => match compare_names(a, b) {
                    Ordering::Greater => (Ordering::Greater, b),
                    order => (order, a),
                },
            };
            let value = self.parts[1 + if order.is_le() { left.start } else { right.start }];
            if order.is_eq() {
                match (value, self.parts[right.start + 1]) {
                    (Place::Ground(a), Place::Ground(b)) if a == b => {}
                    (a, b) => self.equate(a, b),
                }
            } else if name.as_text() == Some(SLASH) {
                self.equate(value, Place::Ground(&NONE));
            }
            self.parts.extend([Place::Ground(name), value]);
            left.start += 2 * usize::from(order.is_le());
            right.start += 2 * usize::from(order.is_ge());
        }
    }
}
