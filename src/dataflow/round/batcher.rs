//! Turns the rows that a round brings to the arrangement into one batch.

use std::cell::RefCell;
use std::rc::Rc;

use differential_dataflow::batcher::{Batcher, Extract};
use rustc_hash::FxHashMap;
use timely::progress::Antichain;
use timely::progress::frontier::AntichainRef;

use crate::dataflow::buffer;
use crate::dataflow::catalog::IndexSpec;
use crate::dataflow::eval::{Assignment, rank};
use crate::dataflow::exchange::{Packet, Tag};
use crate::dataflow::index::rows::{self, Layout};
use crate::dataflow::index::{Batch, RANK, Section, Time, rank_words, sort};
use crate::dataflow::state::State;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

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
    /// A peer may be a round ahead, so the catalog may not know these rows yet.
    fn insert(&mut self, packet: &mut Packet) {
        self.state.borrow().context.translate(packet);
        for segment in packet.segments() {
            let (_, words) =
                self.unsorted.entry(segment.tag).or_insert((segment.width, Vec::new()));
            buffer::append(words, segment.rows);
        }
    }
}

/// The rows with their ranks after their keys.
fn ranked(rows: &[Word], width: usize, spec: &IndexSpec, dictionary: &Dictionary) -> Vec<Word> {
    let mut ranked = Vec::with_capacity(rows.len() / width * (width + RANK * spec.bounds.len()));
    for row in rows.chunks_exact(width) {
        let assignment = Assignment { registers: row, dictionary };
        ranked.extend_from_slice(&row[..spec.key]);
        spec.bounds.iter().for_each(|bound| ranked.extend(rank_words(rank(bound, assignment))));
        ranked.extend_from_slice(&row[spec.key..]);
    }
    ranked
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
            let State { context, catalog, .. } = &*self.state.borrow();
            let spec = catalog.form_of(tag);
            let _timer = spec.and_then(|spec| catalog.table(spec.table).meter.time(context));
            let layout = match (tag, spec) {
                (Tag::Probe(probe), _) => Layout { width, key: catalog.probes[probe.index()].key },
                (_, Some(spec)) => {
                    let ranks = RANK * spec.bounds.len();
                    if ranks > 0 {
                        words = ranked(&words, width, spec, &context.dictionary);
                    }
                    Layout { width: width + ranks, key: spec.key + ranks }
                }
                _ => Layout { width, key: 0 },
            };
            let mut has_retractions = false;
            if let Tag::Kept(_) | Tag::Probe(_) = tag {
                sort(&mut words, layout, true);
                // Many lost tuples may ask the same question, and it is asked once.
                let is_unconsolidated =
                    matches!(tag, Tag::Probe(_)) || rows::has_retractions(&words, layout.width);
                has_retractions = is_unconsolidated && rows::consolidate(&mut words, layout);
            } else {
                sort(&mut words, layout, false);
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
