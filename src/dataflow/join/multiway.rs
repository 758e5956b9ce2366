//! A worst-case optimal join: Veldhuizen's leapfrog triejoin, over the sections of sorted indexes.
//!
//! It binds one variable at a time to the values that all its atoms allow, so it never forms a
//! partial result that the last atom would discard. Every worker holds all of each index.

use std::cell::Ref;
use std::rc::Rc;

use crate::dataflow::catalog::Search;
use crate::dataflow::eval::Firing;
use crate::dataflow::exchange::Delta;
use crate::dataflow::index::{Directory, Section, rows};
use crate::plan::step::Step;
use crate::value::degree::Degree;
use crate::value::word::Word;

/// How many values are bound between looks at the limits.
const PATIENCE: usize = 1 << 16;

pub(super) struct Leapfrog<'a> {
    step: &'a Step,
    search: &'a Search,
    pub(super) firing: Firing<'a>,
    /// For each trie, its width and which of a level's cursors are its own, the oldest first.
    tries: Vec<(usize, std::ops::Range<usize>)>,
    whole: Vec<&'a [Word]>,
    directories: Vec<&'a Directory>,
    /// For each level and one more, the rows of each section that agree with the registers.
    cursors: Vec<&'a [Word]>,
    registers: Vec<Word>,
    degrees: Vec<Degree>,
    key: Vec<Word>,
    /// The last trie that had nothing for a row. It is asked first.
    barren: usize,
    pub(super) tried: usize,
}

pub(super) fn borrow_all(sections: &[Rc<Section>]) -> Vec<Ref<'_, [Word]>> {
    sections.iter().map(|section| section.rows()).collect()
}

impl<'a> Leapfrog<'a> {
    pub(super) fn new(
        step: &'a Step,
        search: &'a Search,
        firing: Firing<'a>,
        sections: &'a [Rc<Section>],
        counts: &[usize],
        whole: Vec<&'a [Word]>,
    ) -> Leapfrog<'a> {
        let tries = counts.iter().scan(0, |end, count| {
            *end += count;
            Some((sections[*end - 1].layout.width, *end - count..*end))
        });
        Leapfrog {
            step,
            search,
            firing,
            tries: tries.collect(),
            cursors: vec![&[]; whole.len() * (search.levels.len() + 1)],
            whole,
            directories: sections.iter().map(|section| section.directory()).collect(),
            registers: vec![Word(0); step.registers],
            degrees: vec![Degree::ONE; step.atoms.len()],
            key: Vec::new(),
            barren: 0,
            tried: 0,
        }
    }

    /// Fires the step for each assignment that extends a row.
    pub(super) fn extend(&mut self, row: &[Word]) {
        let Search { start, atom, tries, .. } = self.search;
        start.iter().zip(row).for_each(|(var, &word)| self.registers[var.index()] = word);
        atom.iter().for_each(|&atom| self.degrees[atom] = Delta::of(row).degree());
        for next in (self.barren..tries.len()).chain(0..self.barren) {
            let (trie, (_, own)) = (&tries[next], &self.tries[next]);
            let key = match trie.vars[..trie.given] {
                [var] => std::slice::from_ref(&self.registers[var.index()]),
                ref given => {
                    self.key.clear();
                    self.key.extend(given.iter().map(|var| self.registers[var.index()]));
                    &self.key
                }
            };
            let mut found = 0;
            for at in own.clone() {
                self.cursors[at] = self.directories[at].find(self.whole[at], key);
                found += self.cursors[at].len();
            }
            if found == 0 {
                self.barren = next;
                return;
            }
        }
        self.descend(0);
    }

    /// Tells whether the job goes on.
    fn descend(&mut self, level: usize) -> bool {
        let (count, search) = (self.whole.len(), self.search);
        let base = level * count;
        let Some((var, holders)) = search.levels.get(level) else {
            self.fire(base);
            return true;
        };
        let (mut value, mut agreed) = (Word(0), 0);
        for &(trie, column) in holders.iter().cycle() {
            let (width, own) = self.tries[trie].clone();
            let mut least = None;
            for rows in &mut self.cursors[base..][own] {
                *rows = rows::gallop(rows, width, |row| row[column] < value);
                least = rows
                    .get(column)
                    .map_or(least, |&word| Some(least.map_or(word, |least| word.min(least))));
            }
            let Some(least) = least else { break };
            agreed = if least == value { agreed + 1 } else { 1 };
            value = least;
            if agreed < holders.len() {
                continue;
            }
            self.cursors.copy_within(base..base + count, base + count);
            for &(trie, column) in holders {
                let (width, own) = self.tries[trie].clone();
                for at in own.map(|at| base + at) {
                    let rows = self.cursors[at];
                    let rest = rows::gallop(rows, width, |row| row[column] == value);
                    (self.cursors[at + count], self.cursors[at]) =
                        rows.split_at(rows.len() - rest.len());
                }
            }
            (self.registers[var.index()], agreed) = (value, 0);
            self.tried += 1;
            if (self.tried.is_multiple_of(PATIENCE) && self.firing.is_lost())
                || !self.descend(level + 1)
            {
                return false;
            }
        }
        true
    }

    /// Each cursor now holds changes to one tuple, and the newest section that has any decides.
    fn fire(&mut self, base: usize) {
        for (trie, (width, own)) in self.search.tries.iter().zip(&self.tries) {
            let newest = self.cursors[base..][own.clone()].iter().rfind(|rows| !rows.is_empty());
            let mut deltas =
                newest.into_iter().flat_map(|rows| rows.chunks_exact(*width)).map(Delta::of);
            let Some(delta) = deltas.find(|delta| !delta.is_retraction()) else { return };
            self.degrees[trie.atom] = delta.degree();
        }
        self.firing.fire(&mut self.registers, self.step.body_degree(self.degrees.iter().copied()));
    }
}
