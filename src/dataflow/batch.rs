//! The batches of the one arrangement that holds every index.
//!
//! Differential dataflow's `arrange` operator cuts the batches and its spine merges them; this is
//! their layout. A batch has a section of sorted rows for each index that changed, so an index
//! that did not change costs nothing, and a merge shares a section that only one side has. Time is
//! totally ordered and every reader is at the present, so rows carry no times.

use std::cell::{Ref, RefCell};
use std::rc::Rc;

use differential_dataflow::batcher::{Batcher, Extract};
use differential_dataflow::operators::arrange::TraceAgent;
use differential_dataflow::trace::TraceReader;
use differential_dataflow::trace::implementations::spine_fueled::{Merger, Spine, SpineBatch};
use rustc_hash::FxHashMap;
use timely::progress::Antichain;
use timely::progress::frontier::AntichainRef;

use crate::word::Word;

use super::parcel::{Parcel, Tag};
use super::rows::{self, Layout};
use super::state::State;
use super::wiring::IndexId;

/// One round of the dataflow.
pub(super) type Time = u64;
pub(super) type Trace = Spine<Rc<Batch>>;

/// Sorted rows: a key, the other columns, and a degree.
pub(super) struct Section {
    pub(super) layout: Layout,
    pub(super) has_negatives: bool,
    /// Emptied in place when the index is dropped or cleared.
    rows: RefCell<Vec<Word>>,
}

impl Section {
    fn new(rows: Vec<Word>, layout: Layout, has_negatives: bool) -> Rc<Section> {
        Rc::new(Section { layout, has_negatives, rows: RefCell::new(rows) })
    }

    pub(super) fn rows(&self) -> Ref<'_, [Word]> {
        Ref::map(self.rows.borrow(), Vec::as_slice)
    }

    fn len(&self) -> usize {
        self.rows().len() / self.layout.width
    }
}

pub(super) struct Batch {
    /// In the order of the indexes.
    pub(super) kept: Vec<(IndexId, Rc<Section>)>,
    /// The rows that only this round's join reads. It takes them.
    pub(super) passing: RefCell<Vec<(Tag, Rc<Section>)>>,
    len: usize,
}

impl Batch {
    fn new(kept: Vec<(IndexId, Rc<Section>)>, passing: Vec<(Tag, Rc<Section>)>) -> Option<Batch> {
        let len = kept.iter().map(|(_, section)| section.len()).sum();
        (len > 0 || !passing.is_empty()).then(|| Batch {
            kept,
            passing: RefCell::new(passing),
            len,
        })
    }

    pub(super) fn section(&self, index: IndexId) -> Option<&Rc<Section>> {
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

/// Merges in one go, so that no half-merged copy outlives the clearing of an index.
pub(super) struct SectionMerger(Option<Batch>);

impl Merger<Batch> for SectionMerger {
    fn new(_: &Batch, _: &Batch, _: AntichainRef<'_, Time>) -> SectionMerger {
        SectionMerger(None)
    }

    fn work(&mut self, older: &Batch, newer: &Batch, _fuel: &mut isize) {
        let mut all: Vec<&(IndexId, Rc<Section>)> = older.kept.iter().chain(&newer.kept).collect();
        all.retain(|(_, section)| !section.rows().is_empty());
        all.sort_by_key(|(index, _)| *index);
        let merged = all.chunk_by(|a, b| a.0 == b.0).filter_map(|sections| {
            let [(index, a), (_, b)] = sections else { return Some(sections[0].clone()) };
            let rows = rows::merge(&a.rows(), &b.rows(), a.layout);
            let has_negatives =
                (a.has_negatives || b.has_negatives) && rows::has_negatives(&rows, a.layout.width);
            (!rows.is_empty()).then(|| (*index, Section::new(rows, a.layout, has_negatives)))
        });
        self.0 = Batch::new(merged.collect(), Vec::new());
    }

    fn done(self) -> Option<Batch> {
        self.0
    }
}

/// Collects the rows of one round. No worker starts a round before all have sealed the last.
pub(super) struct SectionBatcher {
    state: Rc<RefCell<State>>,
    unsorted: FxHashMap<Tag, (usize, Vec<Word>)>,
    retained: Antichain<Time>,
}

impl SectionBatcher {
    pub(super) fn new(state: Rc<RefCell<State>>) -> SectionBatcher {
        SectionBatcher { state, unsorted: FxHashMap::default(), retained: Antichain::new() }
    }
}

impl Batcher<Parcel> for SectionBatcher {
    fn insert(&mut self, parcel: &mut Parcel) {
        self.state.borrow().context.translate(parcel);
        for segment in parcel.segments() {
            let (_, words) =
                self.unsorted.entry(segment.tag).or_insert((segment.width, Vec::new()));
            words.reserve_exact(rows::capacity_for(words.len() + segment.rows.len()) - words.len());
            words.extend_from_slice(segment.rows);
        }
    }
}

impl Extract for SectionBatcher {
    type Time = Time;
    type Output = Batch;

    fn extract<'a>(
        &'a mut self,
        _: AntichainRef<'_, Time>,
    ) -> (Option<Batch>, AntichainRef<'a, Time>) {
        let (mut kept, mut passing) = (Vec::new(), Vec::new());
        for (tag, (width, mut words)) in std::mem::take(&mut self.unsorted) {
            let layout = Layout { width, key: self.state.borrow().wiring.key_of(tag) };
            let mut has_negatives = false;
            if let Tag::Kept(_) | Tag::Probe(_) = tag {
                rows::sort(&mut words, layout);
                // Many lost tuples may ask the same question, and it is asked once.
                let is_untidy = matches!(tag, Tag::Probe(_)) || rows::has_negatives(&words, width);
                has_negatives = is_untidy && rows::consolidate(&mut words, layout);
            } else {
                rows::sort_by_key(&mut words, layout);
            }
            let section = Section::new(words, layout, has_negatives);
            match tag {
                Tag::Kept(index) => kept.push((index, section)),
                _ => passing.push((tag, section)),
            }
        }
        kept.sort_unstable_by_key(|&(index, _)| index);
        (Batch::new(kept, passing), self.retained.borrow())
    }
}

/// Reads the arrangement between rounds.
pub(super) struct Indexes(pub(super) TraceAgent<Trace>);

impl Indexes {
    pub(super) fn sections(&self, index: IndexId) -> Vec<Rc<Section>> {
        let mut sections = Vec::new();
        self.0.map_spans(|span| {
            sections.extend(span.inner.as_ref().and_then(|batch| batch.section(index)).cloned())
        });
        sections
    }

    /// Drops every row of an index at once.
    pub(super) fn clear(&self, index: IndexId) {
        self.sections(index).iter().for_each(|section| drop(section.rows.take()));
    }
}

/// The rows that an index holds for one key, given its sections from the oldest on.
pub(super) fn read(sections: &[Rc<Section>], key: &[Word]) -> Vec<Word> {
    sections.iter().rev().fold(Vec::new(), |newer, section| {
        let (all, width) = (section.rows(), section.layout.width);
        rows::merge(rows::group(rows::seek(&all, width, key), width, key), &newer, section.layout)
    })
}
