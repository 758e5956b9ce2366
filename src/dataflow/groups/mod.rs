//! The groups of one aggregate, on one worker.
//!
//! A group hears of each tuple that its source gains or loses, and never reads the source again.
//! Like an index, it follows what is published, so undoing an update restores it too.

mod accumulator;
mod exact;
mod merged;
mod window;

use std::sync::Arc;

use prefetch_index::prefetch_index;

use crate::dataflow::context::Context;
use crate::dataflow::exchange::{Delta, Feed, Segment};
use crate::dataflow::table::{LOOKAHEAD, RowId, Table};
use crate::plan::fold::Grouping;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

use accumulator::{Accumulator, Member};
use window::{Frame, Windows};

pub(crate) use merged::Merged;

#[derive(Default)]
struct Group {
    accumulator: Accumulator,
    windows: Option<Box<Windows>>,
    is_touched: bool,
}

pub(crate) struct Groups {
    grouping: Arc<Grouping>,
    /// Each group's key. Its row is its place among the groups.
    keys: Table,
    groups: Vec<Group>,
    touched: Vec<RowId>,
}

fn frame<'a>(grouping: &'a Grouping, dictionary: &'a Dictionary) -> Option<Frame<'a>> {
    grouping.window.as_ref().map(|window| Frame { grouping, window, dictionary })
}

impl Groups {
    pub(crate) fn new(grouping: Arc<Grouping>) -> Groups {
        Groups {
            keys: Table::new(grouping.key, 0),
            grouping,
            groups: Vec::new(),
            touched: Vec::new(),
        }
    }

    /// Takes in rows that each end with a [`Delta`].
    pub(crate) fn absorb(&mut self, feed: Feed, segment: &Segment<'_>, context: &Context) {
        let dictionary = &*context.dictionary;
        let Groups { grouping, keys, groups, touched } = self;
        let frame = frame(grouping, dictionary);
        let mut places = Vec::with_capacity(segment.rows.len() / segment.width);
        keys.enter_all::<false>(segment.rows, segment.width, |_, _, held| places.push(held));
        groups.resize_with(keys.rows().len(), Group::default);
        for (at, (row, &held)) in segment.rows.chunks_exact(segment.width).zip(&places).enumerate()
        {
            places
                .get(at + LOOKAHEAD)
                .into_iter()
                .for_each(|later| prefetch_index(&groups[..], later.index()));
            let group = &mut groups[held.index()];
            if !std::mem::replace(&mut group.is_touched, true) {
                touched.push(held);
            }
            let times = if Delta::of(row).is_retraction() { -1 } else { 1 };
            let column = |column: Option<usize>| column.map_or(Word::SOUND, |at| row[at]);
            let member = || Member { value: column(grouping.value), fault: column(grouping.fault) };
            match (frame, feed) {
                (None, _) if !context.settings.is_live => {
                    group.accumulator.add_for_good(grouping.function, member(), dictionary)
                }
                (None, _) => {
                    group.accumulator.change(grouping.function, member(), times, dictionary)
                }
                (Some(frame), Feed::Members) => group
                    .windows
                    .get_or_insert_default()
                    .change_member(frame, row[frame.window.column], member(), times),
                (Some(frame), Feed::Keys) => group.windows.get_or_insert_default().change_key(
                    frame,
                    &row[..row.len() - 2],
                    times,
                ),
            }
        }
    }

    /// Forgets all that one feed has brought.
    pub(crate) fn clear(&mut self, feed: Feed) {
        for row in self.keys.occupied_rows() {
            let group = &mut self.groups[row.index()];
            match (&mut group.windows, feed) {
                (None, _) => group.accumulator = Accumulator::default(),
                (Some(windows), Feed::Members) => windows.clear_members(),
                (Some(windows), Feed::Keys) => windows.clear_keys(),
            }
            self.touched.extend((!std::mem::replace(&mut group.is_touched, true)).then_some(row));
        }
    }

    /// Visits the keys whose results may have moved since this was last called.
    pub(crate) fn settle(&mut self, dictionary: &Dictionary, mut visit: impl FnMut(&[Word])) {
        for row in std::mem::take(&mut self.touched) {
            let group = &mut self.groups[row.index()];
            group.is_touched = false;
            match frame(&self.grouping, dictionary).zip(group.windows.as_mut()) {
                Some((frame, windows)) => windows.settle(frame, &mut visit),
                None => visit(self.keys.tuple(row)),
            }
            if group.accumulator.is_empty() && group.windows.as_ref().is_none_or(|it| it.is_empty())
            {
                *group = Group::default();
                self.keys.free(row);
            }
        }
    }

    /// The result for each of some keys of one group: a value, a fault, or none.
    pub(crate) fn read(
        &mut self,
        keys: &[&[Word]],
        dictionary: &Dictionary,
        results: &mut Vec<Option<Word>>,
    ) {
        let mut empty = Group::default();
        let row = self.keys.find(&keys[0][..self.grouping.key]);
        let group = row.map_or(&mut empty, |row| &mut self.groups[row.index()]);
        match frame(&self.grouping, dictionary) {
            Some(frame) => results.extend(group.windows.get_or_insert_default().read(frame, keys)),
            None => results.push(group.accumulator.read(self.grouping.function, dictionary)),
        }
    }
}
