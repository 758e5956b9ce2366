//! Turns the rows that a round brings to the arrangement into one batch.

use std::cell::RefCell;
use std::rc::Rc;

use differential_dataflow::batcher::{Batcher, Extract};
use rustc_hash::FxHashMap;
use timely::progress::Antichain;
use timely::progress::frontier::AntichainRef;

use crate::dataflow::exchange::{Packet, Tag};
use crate::dataflow::index::rows::{self, Layout};
use crate::dataflow::index::{Batch, Section, Time};
use crate::dataflow::state::State;
use crate::dataflow::table::capacity_for;
use crate::word::Word;

/// Collects the rows of one round. No worker starts a round before all have sealed the last.
pub(crate) struct SectionBatcher {
    state: Rc<RefCell<State>>,
    unsorted: FxHashMap<Tag, (usize, Vec<Word>)>,
    retained: Antichain<Time>,
}

impl SectionBatcher {
    pub(crate) fn new(state: Rc<RefCell<State>>) -> SectionBatcher {
        SectionBatcher { state, unsorted: FxHashMap::default(), retained: Antichain::new() }
    }
}

impl Batcher<Packet> for SectionBatcher {
    fn insert(&mut self, packet: &mut Packet) {
        self.state.borrow().context.translate(packet);
        for segment in packet.segments() {
            let (_, words) =
                self.unsorted.entry(segment.tag).or_insert((segment.width, Vec::new()));
            words.reserve_exact(capacity_for(words.len() + segment.rows.len()) - words.len());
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
            let layout = Layout { width, key: self.state.borrow().catalog.key_of(tag) };
            let mut has_retractions = false;
            if let Tag::Kept(_) | Tag::Probe(_) = tag {
                rows::sort(&mut words, layout);
                // Many lost tuples may ask the same question, and it is asked once.
                let is_unconsolidated =
                    matches!(tag, Tag::Probe(_)) || rows::has_retractions(&words, width);
                has_retractions = is_unconsolidated && rows::consolidate(&mut words, layout);
            } else {
                rows::sort_by_key(&mut words, layout);
            }
            let section = Section::new(words, layout, has_retractions);
            match tag {
                Tag::Kept(index) => kept.push((index, section)),
                _ => passing.push((tag, section)),
            }
        }
        kept.sort_unstable_by_key(|&(index, _)| index);
        (Batch::new(kept, passing), self.retained.borrow())
    }
}
