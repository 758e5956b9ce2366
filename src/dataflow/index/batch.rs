//! The batches of the one arrangement that holds every index.
//!
//! Differential dataflow's `arrange` operator cuts the batches and its spine merges them; this is
//! their layout. A batch has a section of sorted rows for each index that changed, so an index
//! that did not change costs nothing, and a merge shares a section that only one side has. Time is
//! totally ordered and every reader is at the present, so rows carry no times.

use std::cell::{OnceCell, Ref, RefCell};
use std::rc::Rc;

use differential_dataflow::operators::arrange::TraceAgent;
use differential_dataflow::trace::TraceReader;
use differential_dataflow::trace::implementations::spine_fueled::{Merger, Spine, SpineBatch};

use timely::progress::frontier::AntichainRef;

use crate::dataflow::exchange::{IndexId, Tag};
use crate::value::word::{Word, hash};

use super::directory::Directory;
use super::range::Minima;
use super::rows::{self, Layout};

/// The most rows whose keys are worth summing up in a few bits.
const FEW_ROWS: usize = 128;

/// One round of the dataflow.
pub(crate) type Time = u64;
pub(crate) type Trace = Spine<Rc<Batch>>;

/// Sorted rows: a key, the other columns, and a degree.
pub(crate) struct Section {
    pub(crate) layout: Layout,
    pub(crate) has_retractions: bool,
    /// A bit for the hash of each key, or all bits if the rows are many.
    keys: u128,
    /// Emptied in place when the index is dropped or cleared.
    rows: RefCell<Vec<Word>>,
    /// Built when a join on two inequalities first reads the rows.
    pub(crate) minima: OnceCell<Minima>,
    directory: OnceCell<Directory>,
}

impl Section {
    pub(crate) fn new(rows: Vec<Word>, layout: Layout, has_retractions: bool) -> Rc<Section> {
        let bit = |row: &[Word]| 1 << (hash(row[..layout.key].iter().copied()) >> 57);
        let is_few = rows.len() <= FEW_ROWS * layout.width;
        let keys = if is_few {
            rows.chunks_exact(layout.width).fold(0, |keys, row| keys | bit(row))
        } else {
            u128::MAX
        };
        Rc::new(Section {
            keys,
            layout,
            has_retractions,
            rows: RefCell::new(rows),
            minima: OnceCell::new(),
            directory: OnceCell::new(),
        })
    }

    pub(crate) fn rows(&self) -> Ref<'_, [Word]> {
        Ref::map(self.rows.borrow(), Vec::as_slice)
    }

    /// It is built when first needed. The section must have rows.
    pub(crate) fn directory(&self) -> &Directory {
        self.directory.get_or_init(|| Directory::new(&self.rows(), self.layout))
    }

    /// Whether the two may have a key in common. In a program of many clauses, most do not.
    #[inline]
    pub(crate) fn may_meet(&self, other: &Section) -> bool {
        self.keys & other.keys != 0
    }

    fn len(&self) -> usize {
        self.rows().len() / self.layout.width
    }
}

pub(crate) struct Batch {
    /// In the order of the indexes.
    pub(crate) kept: Vec<(IndexId, Rc<Section>)>,
    /// The rows that only this round's join reads. It takes them.
    pub(crate) passing: RefCell<Vec<(Tag, Rc<Section>)>>,
    len: usize,
}

impl Batch {
    pub(crate) fn new(
        kept: Vec<(IndexId, Rc<Section>)>,
        passing: Vec<(Tag, Rc<Section>)>,
    ) -> Option<Batch> {
        let len = kept.iter().map(|(_, section)| section.len()).sum();
        (len > 0 || !passing.is_empty()).then(|| Batch {
            kept,
            passing: RefCell::new(passing),
            len,
        })
    }

    pub(crate) fn section(&self, index: IndexId) -> Option<&Rc<Section>> {
        let at = self.kept.binary_search_by_key(&index, |&(index, _)| index).ok()?;
        Some(&self.kept[at].1).filter(|section| !section.rows().is_empty())
    }
}

impl SpineBatch for Batch {
    type Time = Time;
    type Merger = SectionMerger;

    fn len(&self) -> usize {
        self.len
    }
}

/// Merges in one go, so that no half-merged copy outlives the clearing of an index. The spine then
/// keeps the two batches for its log until their level is next used, so their rows are freed here.
pub(crate) struct SectionMerger(Option<Batch>);

impl Merger<Batch> for SectionMerger {
    fn new(_: &Batch, _: &Batch, _: AntichainRef<'_, Time>) -> SectionMerger {
        SectionMerger(None)
    }

    fn work(&mut self, older: &Batch, newer: &Batch, fuel: &mut isize) {
        // Without fuel the spine would go on reading the two batches, and call again.
        if *fuel <= 0 {
            return;
        }
        let mut all: Vec<&(IndexId, Rc<Section>)> = older.kept.iter().chain(&newer.kept).collect();
        all.retain(|(_, section)| !section.rows().is_empty());
        all.sort_by_key(|(index, _)| *index);
        let merged = all.chunk_by(|a, b| a.0 == b.0).filter_map(|sections| {
            let [(index, a), (_, b)] = sections else { return Some(sections[0].clone()) };
            let rows = rows::merge(&a.rows(), &b.rows(), a.layout);
            // A join that has paused may still hold one.
            let unread = [a, b].into_iter().filter(|section| Rc::strong_count(section) == 1);
            unread.for_each(|section| drop(section.rows.take()));
            let has_retractions = (a.has_retractions || b.has_retractions)
                && rows::has_retractions(&rows, a.layout.width);
            (!rows.is_empty()).then(|| (*index, Section::new(rows, a.layout, has_retractions)))
        });
        self.0 = Batch::new(merged.collect(), Vec::new());
    }

    fn done(self) -> Option<Batch> {
        self.0
    }
}

/// Reads the arrangement between rounds.
pub(crate) struct Indexes(pub(crate) TraceAgent<Trace>);

impl Indexes {
    pub(crate) fn sections(&self, index: IndexId) -> Vec<Rc<Section>> {
        let mut sections = Vec::new();
        self.0.map_spans(|span| {
            sections.extend(span.inner.as_ref().and_then(|batch| batch.section(index)).cloned())
        });
        sections
    }

    /// The rows of all batches, as they were when each was made.
    pub(crate) fn rows(&self) -> usize {
        let mut rows = 0;
        self.0.map_spans(|span| rows += span.inner.as_ref().map_or(0, |batch| batch.len));
        rows
    }

    /// Drops every row of an index at once.
    pub(crate) fn clear(&self, index: IndexId) {
        self.sections(index).iter().for_each(|section| drop(section.rows.take()));
    }
}

/// The rows that an index holds for one key, given its sections from the oldest on.
pub(crate) fn read(sections: &[Rc<Section>], key: &[Word]) -> Vec<Word> {
    let Some(&Section { layout, .. }) = sections.first().map(Rc::as_ref) else { return Vec::new() };
    let all: Vec<Ref<'_, [Word]>> = sections.iter().map(|section| section.rows()).collect();
    let group = |all| rows::group(rows::seek(all, layout.width, key), layout.width, key);
    rows::merge_all(&all.iter().map(|all| group(all)).collect::<Vec<&[Word]>>(), layout)
}
