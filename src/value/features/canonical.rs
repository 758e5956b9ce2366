//! Turns a solved graph back into values, after the occurs check.

use crate::value::compound::{Compound, Kind};
use crate::value::{Cause, Value};

use super::graph::{Cell, Graph, Place};

#[derive(Clone, Default)]
struct Mark {
    is_seen: bool,
    /// Whether the search is below it, so that meeting it closes a cycle.
    is_above: bool,
    is_partial: bool,
    /// How many parts and roots it is.
    uses: u32,
}

/// The cells below some roots.
#[derive(Default)]
struct Survey {
    marks: Vec<Mark>,
    /// In the order of writing.
    entered: Vec<usize>,
    /// Each after its parts.
    left: Vec<usize>,
}

impl<'a> Graph<'a> {
    /// `None` if some value of the graph would hold itself.
    pub(super) fn value(&self, root: Place<'a>) -> Result<Option<Value>, Cause> {
        Ok(self.values(&[root])?.and_then(|mut values| values.pop()))
    }

    /// The values at some places, with one numbering of tags.
    pub(super) fn values(&self, roots: &[Place<'a>]) -> Result<Option<Vec<Value>>, Cause> {
        let mut survey =
            Survey { marks: vec![Mark::default(); self.cells.len()], ..Survey::default() };
        if !self.search(roots.iter().copied(), &mut survey) {
            return Ok(None);
        }
        let (mut tags, wanted) = (vec![0; self.cells.len()], survey.left.len());
        let is_shared =
            |&&cell: &&usize| survey.marks[cell].uses > 1 && survey.marks[cell].is_partial;
        survey.entered.iter().filter(is_shared).zip(1..).for_each(|(&cell, tag)| tags[cell] = tag);
        let nodes =
            (0..self.cells.len()).filter(|&cell| matches!(self.cells[cell], Cell::Node(..)));
        if !self.search(nodes.map(Place::Cell), &mut survey) {
            return Ok(None);
        }

        let mut built: Vec<Option<Value>> = vec![None; self.cells.len()];
        let read = |built: &[Option<Value>], place: Place<'a>| match self.find(place) {
            Place::Ground(value) => value.clone(),
            Place::Cell(cell) => built[cell].clone().expect("a part is built before its whole"),
        };
        for &cell in &survey.left[..wanted] {
            let value = match &self.cells[cell] {
                Cell::Whole(value) => (*value).clone(),
                Cell::Node(like, parts) if like.kind() == Some(Kind::Features) => {
                    let pairs = self.parts[parts.clone()].chunks_exact(2);
                    Value::structure(
                        pairs.map(|it| (read(&built, it[0]), read(&built, it[1]))).collect(),
                    )?
                }
                Cell::Node(like, parts) => {
                    let parts = self.parts[parts.clone()].iter().map(|&part| read(&built, part));
                    Compound::like(like, parts.collect())?
                }
                _ => Value::open(),
            };
            built[cell] = Some(if tags[cell] > 0 { value.tagged(tags[cell])? } else { value });
        }
        Ok(Some(roots.iter().map(|&root| read(&built, root)).collect()))
    }

    /// Goes depth first through what is not yet seen, and tells whether it met no cycle.
    fn search(&self, roots: impl Iterator<Item = Place<'a>>, survey: &mut Survey) -> bool {
        let Survey { marks, entered, left } = survey;
        let mut path: Vec<(usize, std::slice::Iter<'_, Place<'a>>)> = Vec::new();
        for root in roots {
            let mut next = Some(root);
            loop {
                let met = match next.map(|place| self.find(place)) {
                    Some(Place::Ground(_)) => None,
                    Some(Place::Cell(cell)) if marks[cell].is_above => return false,
                    Some(Place::Cell(cell)) if marks[cell].is_seen => {
                        marks[cell].uses += 1;
                        Some(cell)
                    }
                    Some(Place::Cell(cell)) => {
                        let (parts, is_partial) = match &self.cells[cell] {
                            Cell::Node(like, parts) => {
                                (&self.parts[parts.clone()], like.kind() == Some(Kind::Features))
                            }
                            _ => (&[][..], true),
                        };
                        marks[cell] = Mark { is_seen: true, is_above: true, is_partial, uses: 1 };
                        entered.push(cell);
                        path.push((cell, parts.iter()));
                        None
                    }
                    None => path.pop().map(|(cell, _)| {
                        marks[cell].is_above = false;
                        left.push(cell);
                        cell
                    }),
                };
                let Some((whole, parts)) = path.last_mut() else { break };
                marks[*whole].is_partial |= met.is_some_and(|part| marks[part].is_partial);
                next = parts.find(|part| matches!(part, Place::Cell(_))).copied();
            }
        }
        true
    }
}
