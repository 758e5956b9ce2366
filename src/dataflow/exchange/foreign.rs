//! Values that cross between processes.
//!
//! All processes read the same files in the same order, so they start with the same dictionary. A
//! value that one of them invents gets a word that means nothing to the others. Such a word is
//! therefore routed by its value, and a packet that leaves the process carries the value too.

use rustc_hash::FxHashMap;

use crate::dataflow::context::{Context, Processes};
use crate::value::Value;
use crate::value::word::Word;

use super::packet::Packet;

impl Context {
    /// Adds to a packet that leaves this process the values that other processes do not know.
    pub(crate) fn annotate(&self, mut packet: Packet) -> Packet {
        let leaves = |processes: &Processes| {
            packet.to / processes.workers_each != self.worker / processes.workers_each
        };
        if let Some(processes) = self
            .processes
            .filter(leaves)
            .filter(|processes| self.dictionary.allocated() > processes.common_entries)
        {
            let mut private = Vec::new();
            packet.for_each_value(|word| {
                private.extend(processes.is_private(*word).then_some(*word))
            });
            private.sort_unstable();
            private.dedup();
            packet.foreign =
                private.into_iter().map(|word| (word, self.dictionary.value(word))).collect();
        }
        packet
    }

    /// Replaces a packet's foreign words by this process's own.
    pub(crate) fn translate(&self, packet: &mut Packet) {
        if packet.foreign.is_empty() {
            return;
        }
        let own = |(foreign, value): (Word, Value)| {
            let word = self.dictionary.invent(&value);
            (foreign, if foreign.is_fault() { word.into_fault() } else { word })
        };
        let words: FxHashMap<Word, Word> =
            std::mem::take(&mut packet.foreign).into_iter().map(own).collect();
        packet.for_each_value(|word| *word = words.get(word).copied().unwrap_or(*word));
    }
}
