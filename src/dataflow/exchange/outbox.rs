//! Sorts rows into packets, one open packet for each worker.

use crate::value::word::Word;

use super::packet::{HEADER, Packet};
use super::tag::Tag;

/// A packet is sent once it has this many words.
const FULL: usize = 1 << 14;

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
}

impl Outbox {
    pub(crate) fn new(workers: usize) -> Outbox {
        Outbox { open: (0..workers).map(|_| Open::default()).collect(), full: Vec::new() }
    }

    /// The buffer to which exactly one row of `width` words must now be added.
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
            open.words.reserve_exact(FULL);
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

    pub(crate) fn take_full(&mut self) -> Option<Packet> {
        self.full.pop()
    }

    /// A packet, full or not, until none is left.
    pub(crate) fn take(&mut self) -> Option<Packet> {
        self.take_full().or_else(|| {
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
}

impl Outboxes {
    pub(crate) fn new(workers: usize) -> Outboxes {
        Outboxes { to_indexes: Outbox::new(workers), to_tables: Outbox::new(workers) }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.to_indexes.is_empty() && self.to_tables.is_empty()
    }
}
