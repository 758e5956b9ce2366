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

use crate::value::Value;
use crate::value::wire::{decode, encode};
use crate::value::word::Word;

use super::tag::Tag;

/// The kind of the rows, its number, their width, and how many words they fill.
pub(super) const HEADER: usize = 4;

/// Words that only the sending process knows, each with its value.
type ForeignValues = Vec<(Word, Value)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Packet {
    pub(crate) to: usize,
    pub(super) words: Vec<Word>,
    pub(crate) foreign: ForeignValues,
}

pub(crate) struct Segment<'a> {
    pub(crate) tag: Tag,
    pub(crate) width: usize,
    pub(crate) rows: &'a [Word],
}

impl Packet {
    /// Visits every word that stands for a value.
    pub(crate) fn for_each_value(&mut self, mut visit: impl FnMut(&mut Word)) {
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

    fn foreign_bytes(&self) -> Vec<u8> {
        encode(self.foreign.iter().map(|(word, value)| (*word, value)))
    }

    pub(crate) fn segments(&self) -> impl Iterator<Item = Segment<'_>> {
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
impl Accountable for Packet {
    fn record_count(&self) -> i64 {
        size_of_val(self.words.as_slice()) as i64
    }
}

/// The number of words and the bytes of the foreign values, then both, padded to a multiple of 8 bytes.
impl ContainerBytes for Packet {
    fn from_bytes(bytes: timely::bytes::arc::Bytes) -> Packet {
        let word = |chunk: &[u8; 4]| Word(u32::from_le_bytes(*chunk));
        let chunks = bytes.as_chunks::<4>().0;
        let [words, foreign] = [0, 1].map(|at| word(&chunks[at]).0 as usize);
        let foreign = decode(&bytes[8 + 4 * words..][..foreign]).collect();
        Packet { to: 0, words: chunks[2..][..words].iter().map(word).collect(), foreign }
    }

    fn length_in_bytes(&self) -> usize {
        (8 + 4 * self.words.len() + self.foreign_bytes().len()).next_multiple_of(8)
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let foreign = self.foreign_bytes();
        let lengths = [self.words.len() as u32, foreign.len() as u32].map(Word);
        let mut bytes = lengths
            .iter()
            .chain(&self.words)
            .map(|word| word.0.to_le_bytes())
            .collect::<Vec<[u8; 4]>>()
            .into_flattened();
        bytes.extend(foreign);
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        writer.write_all(&bytes).expect("timely reserves the length that was asked for");
    }
}

/// Sends each packet, whole, to the worker that it is addressed to.
pub(crate) struct ByAddress;

impl ByAddress {
    pub(crate) fn pact() -> DistributorPact<fn(usize) -> ByAddress> {
        DistributorPact(|_| ByAddress)
    }
}

impl Distributor<Packet> for ByAddress {
    fn partition<T: Clone, P: Push<Message<T, Packet>>>(
        &mut self,
        packet: &mut Packet,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        let to = packet.to;
        Message::push_at(packet, stamp.clone(), &mut pushers[to]);
    }

    fn flush<T: Clone, P: Push<Message<T, Packet>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}
