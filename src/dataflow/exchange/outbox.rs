//! Sorts rows into packets, one open packet for each worker.

use crate::value::word::Word;

use super::packet::{HEADER, Packet};
use super::tag::Tag;

/// A packet has room for this many words.
const ROOM: usize = 1 << 14;
/// It is sent once it has this many, which leaves room for the rest of a short run of rows.
const FULL: usize = ROOM - 1024;

/// How many rows may be added to a packet without a look at its room.
pub(crate) const SHORT_RUN: usize = 128;

/// The words that a worker's first packet of a round has room for.
const SMALL: usize = 1 << 8;

/// The packet that is being filled for one worker.
#[derive(Default)]
struct Open {
    words: Vec<Word>,
    tag: Option<Tag>,
    /// Where the rows of the last segment start.
    start: usize,
}

impl Open {
    fn end_segment(&mut self) {
        if self.tag.take().is_some() {
            self.words[self.start - 1] = Word((self.words.len() - self.start) as u32);
        }
    }

    fn seal(&mut self, to: usize) -> Packet {
        self.end_segment();
        Packet { to, words: std::mem::take(&mut self.words), foreign: Vec::new() }
    }
}

/// Sorts rows into packets.
pub(crate) struct Outbox {
    open: Vec<Open>,
    full: Vec<Packet>,
    spare: Vec<Word>,
}

impl Outbox {
    pub(crate) fn new(workers: usize) -> Outbox {
        let open = (0..workers).map(|_| Open::default()).collect();
        Outbox { open, full: Vec::new(), spare: Vec::new() }
    }

    /// The buffer to which a row of `width` words, or a short run of them, must now be added.
    #[inline(always)]
    pub(crate) fn row(&mut self, to: usize, tag: Tag, width: usize) -> &mut Vec<Word> {
        let open = &self.open[to];
        if open.tag != Some(tag) || open.words.len() + width > FULL {
            self.start_segment(to, tag, width);
        }
        &mut self.open[to].words
    }

    #[inline(never)]
    fn start_segment(&mut self, to: usize, tag: Tag, width: usize) {
        let open = &mut self.open[to];
        open.end_segment();
        if open.words.len() + HEADER + width > FULL {
            self.full.push(open.seal(to));
            open.words = std::mem::take(&mut self.spare);
            open.words.reserve_exact(ROOM);
        }
        open.words.reserve(if open.words.is_empty() { SMALL } else { 0 });
        let [kind, number] = tag.encode();
        open.words.extend([kind, number, width as u32, 0].map(Word));
        (open.tag, open.start) = (Some(tag), open.words.len());
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.full.is_empty() && self.open.iter().all(|open| open.words.is_empty())
    }

    /// About how many words wait in full packets.
    #[inline]
    pub(crate) fn backlog(&self) -> usize {
        self.full.len() * FULL
    }

    /// A packet for one worker, full or not, until none is left.
    pub(crate) fn take_for(&mut self, to: usize) -> Option<Packet> {
        match self.full.iter().rposition(|packet| packet.to == to) {
            Some(at) => Some(self.full.remove(at)),
            None => (!self.open[to].words.is_empty()).then(|| self.open[to].seal(to)),
        }
    }

    /// Takes back the buffer of a packet that never left.
    pub(crate) fn reuse(&mut self, Packet { to, mut words, .. }: Packet) {
        words.clear();
        let open = &mut self.open[to].words;
        *if open.capacity() == 0 { open } else { &mut self.spare } = words;
    }

    /// A packet, full or not, until none is left.
    pub(crate) fn take(&mut self) -> Option<Packet> {
        self.full.pop().or_else(|| {
            let (to, open) =
                self.open.iter_mut().enumerate().find(|(_, open)| !open.words.is_empty())?;
            Some(open.seal(to))
        })
    }
}

/// Where the rows that a worker makes wait for the next round.
pub(crate) struct Outboxes {
    pub(crate) to_indexes: Outbox,
    pub(crate) to_tables: Outbox,
    /// The rows for direct joins, and the offers of those. Neither outlasts its turn.
    pub(crate) to_join: Outbox,
    pub(crate) joined: Outbox,
}

impl Outboxes {
    pub(crate) fn new(workers: usize) -> Outboxes {
        let [to_indexes, to_tables, to_join, joined] = [workers; 4].map(Outbox::new);
        Outboxes { to_indexes, to_tables, to_join, joined }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.to_indexes.is_empty() && self.to_tables.is_empty()
    }
}
