//! Rows on their way between operators: flat buffers of words, each addressed to one worker.
//!
//! Every row ends with a degree. A run of rows of one kind is a *segment*, behind one header.

use std::io::Write;

use timely::Accountable;
use timely::communication::Push;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::Stamp;

use crate::plan::step::{StepId, TableId};
use crate::word::Word;

use super::glossary::{self, Glossary};
use super::wiring::{IndexId, ProbeId, Side};

/// A parcel is sent once it has this many words.
const FULL: usize = 1 << 14;
/// The words that a worker's first parcel of a round has room for.
const SMALL: usize = 1 << 8;
/// The kind of the rows, its number, their width, and how many words they fill.
const HEADER: usize = 4;

/// What the rows of a segment are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Tag {
    /// Changes to an index; a negative degree takes a row back.
    Kept(IndexId),
    /// Rows of an index that no later join will look up, so they are joined and dropped.
    Passing(IndexId),
    /// Rows of one atom of a step, to be joined with the other again.
    Refire(StepId, Side),
    /// Partial derivations, to be extended by an index or a table.
    Probe(ProbeId),
    /// Derivations: a head, a witness and a degree.
    Offer(StepId),
    /// Derivations that no longer hold.
    Withdrawal(StepId),
    /// Settled tuples, on their way to the first process.
    Collected(TableId),
}

impl Tag {
    fn encode(self) -> [u32; 2] {
        match self {
            Tag::Kept(index) => [0, index.0],
            Tag::Passing(index) => [1, index.0],
            Tag::Refire(step, Side::Left) => [2, step.0],
            Tag::Refire(step, Side::Right) => [3, step.0],
            Tag::Probe(probe) => [4, probe.0],
            Tag::Offer(step) => [5, step.0],
            Tag::Withdrawal(step) => [6, step.0],
            Tag::Collected(table) => [7, table.0],
        }
    }

    fn decode(kind: u32, number: u32) -> Tag {
        match kind {
            0 => Tag::Kept(IndexId(number)),
            1 => Tag::Passing(IndexId(number)),
            2 => Tag::Refire(StepId(number), Side::Left),
            3 => Tag::Refire(StepId(number), Side::Right),
            4 => Tag::Probe(ProbeId(number)),
            5 => Tag::Offer(StepId(number)),
            6 => Tag::Withdrawal(StepId(number)),
            _ => Tag::Collected(TableId(number)),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Parcel {
    pub(super) to: usize,
    words: Vec<Word>,
    pub(super) glossary: Glossary,
}

pub(super) struct Segment<'a> {
    pub(super) tag: Tag,
    pub(super) width: usize,
    pub(super) rows: &'a [Word],
}

impl Parcel {
    /// Visits every word that stands for a value.
    pub(super) fn for_each_value(&mut self, mut visit: impl FnMut(&mut Word)) {
        let mut rest = self.words.as_mut_slice();
        while let Some((&mut [_, _, width, length], after)) = rest.split_first_chunk_mut::<HEADER>()
        {
            let rows;
            (rows, rest) = after.split_at_mut(length.0 as usize);
            rows.chunks_exact_mut(width.0 as usize)
                .flat_map(|row| &mut row[..width.0 as usize - 2])
                .for_each(&mut visit);
        }
    }

    pub(super) fn segments(&self) -> impl Iterator<Item = Segment<'_>> {
        let mut rest = self.words.as_slice();
        std::iter::from_fn(move || {
            let (&[kind, number, width, length], after) = rest.split_first_chunk::<HEADER>()?;
            let rows;
            (rows, rest) = after.split_at(length.0 as usize);
            Some(Segment { tag: Tag::decode(kind.0, number.0), width: width.0 as usize, rows })
        })
    }
}

/// The join yields after each million records. Counting bytes makes that a megabyte of offers, which
/// the tables then find still in the cache.
impl Accountable for Parcel {
    fn record_count(&self) -> i64 {
        size_of_val(self.words.as_slice()) as i64
    }
}

/// The number of words and the bytes of the glossary, then both, padded to a multiple of 8 bytes.
impl ContainerBytes for Parcel {
    fn from_bytes(bytes: timely::bytes::arc::Bytes) -> Parcel {
        let word = |chunk: &[u8; 4]| Word(u32::from_le_bytes(*chunk));
        let chunks = bytes.as_chunks::<4>().0;
        let [words, glossary] = [0, 1].map(|at| word(&chunks[at]).0 as usize);
        let glossary = glossary::decode(&bytes[8 + 4 * words..][..glossary]);
        Parcel { to: 0, words: chunks[2..][..words].iter().map(word).collect(), glossary }
    }

    fn length_in_bytes(&self) -> usize {
        (8 + 4 * self.words.len() + glossary::encode(&self.glossary).len()).next_multiple_of(8)
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let glossary = glossary::encode(&self.glossary);
        let lengths = [self.words.len() as u32, glossary.len() as u32].map(Word);
        let mut bytes = lengths
            .iter()
            .chain(&self.words)
            .map(|word| word.0.to_le_bytes())
            .collect::<Vec<[u8; 4]>>()
            .into_flattened();
        bytes.extend(glossary);
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        writer.write_all(&bytes).expect("timely reserves the length that was asked for");
    }
}

/// Sends each parcel, whole, to the worker that it is addressed to.
pub(super) struct ByAddress;

impl ByAddress {
    pub(super) fn pact() -> DistributorPact<fn(usize) -> ByAddress> {
        DistributorPact(|_| ByAddress)
    }
}

impl Distributor<Parcel> for ByAddress {
    fn partition<T: Clone, P: Push<Message<T, Parcel>>>(
        &mut self,
        parcel: &mut Parcel,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        let to = parcel.to;
        Message::push_at(parcel, stamp.clone(), &mut pushers[to]);
    }

    fn flush<T: Clone, P: Push<Message<T, Parcel>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

/// The parcel that is being filled for one worker.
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

    fn seal(&mut self, to: usize) -> Parcel {
        self.end_segment();
        Parcel { to, words: std::mem::take(&mut self.words), glossary: Glossary::new() }
    }
}

/// Sorts rows into parcels.
pub(super) struct Outbox {
    open: Vec<Open>,
    full: Vec<Parcel>,
}

impl Outbox {
    pub(super) fn new(workers: usize) -> Outbox {
        Outbox { open: (0..workers).map(|_| Open::default()).collect(), full: Vec::new() }
    }

    /// The buffer to which exactly one row of `width` words must now be added.
    #[inline(always)]
    pub(super) fn row(&mut self, to: usize, tag: Tag, width: usize) -> &mut Vec<Word> {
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

    pub(super) fn is_empty(&self) -> bool {
        self.full.is_empty() && self.open.iter().all(|open| open.words.is_empty())
    }

    /// About how many words wait in full parcels.
    #[inline]
    pub(super) fn backlog(&self) -> usize {
        self.full.len() * FULL
    }

    pub(super) fn take_full(&mut self) -> Option<Parcel> {
        self.full.pop()
    }

    /// A parcel, full or not, until none is left.
    pub(super) fn take(&mut self) -> Option<Parcel> {
        self.take_full().or_else(|| {
            let (to, open) =
                self.open.iter_mut().enumerate().find(|(_, open)| !open.words.is_empty())?;
            Some(open.seal(to))
        })
    }
}
