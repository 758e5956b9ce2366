//! Values that cross between processes.
//!
//! All processes read the same files in the same order, so they start with the same dictionary. A
//! value that one of them invents gets a word that means nothing to the others. Such a word is
//! therefore routed by its value, and a parcel that leaves the process explains it in a glossary.

use std::hash::{DefaultHasher, Hash, Hasher};

use rustc_hash::FxHashMap;

use crate::value::Value;
use crate::word::Word;

use super::context::{Context, owner};
use super::parcel::Parcel;

pub(super) type Glossary = Vec<(Word, Value)>;

/// What the workers of a process know about the other processes.
#[derive(Clone, Copy)]
pub(super) struct Abroad {
    /// The entries of the dictionary that every process has.
    pub(super) common_entries: usize,
    pub(super) workers_each: usize,
}

impl Abroad {
    fn is_private(self, word: Word) -> bool {
        word.as_entry().is_some_and(|entry| entry >= self.common_entries)
    }
}

impl Context {
    #[inline(never)]
    pub(super) fn owner_abroad(
        &self,
        abroad: Abroad,
        key: impl IntoIterator<Item = Word>,
    ) -> usize {
        let public = |word: Word| {
            if !abroad.is_private(word) {
                return word;
            }
            let mut hasher = DefaultHasher::new();
            self.dictionary.value(word).hash(&mut hasher);
            Word(hasher.finish() as u32)
        };
        owner(key.into_iter().map(public), self.workers)
    }

    /// Adds a glossary to a parcel, if it leaves this process with words that need one.
    pub(super) fn annotate(&self, mut parcel: Parcel) -> Parcel {
        let leaves =
            |abroad: &Abroad| parcel.to / abroad.workers_each != self.worker / abroad.workers_each;
        if let Some(abroad) = self
            .abroad
            .filter(leaves)
            .filter(|abroad| self.dictionary.allocated() > abroad.common_entries)
        {
            let mut private = Vec::new();
            parcel.for_each_value(|word| private.extend(abroad.is_private(*word).then_some(*word)));
            private.sort_unstable();
            private.dedup();
            parcel.glossary =
                private.into_iter().map(|word| (word, self.dictionary.value(word))).collect();
        }
        parcel
    }

    /// Replaces the words of a parcel's glossary by this process's own.
    pub(super) fn translate(&self, parcel: &mut Parcel) {
        if parcel.glossary.is_empty() {
            return;
        }
        let own = |(foreign, value): (Word, Value)| {
            let word = self.dictionary.invent(&value);
            (foreign, if foreign.is_fault() { word.into_fault() } else { word })
        };
        let words: FxHashMap<Word, Word> =
            std::mem::take(&mut parcel.glossary).into_iter().map(own).collect();
        parcel.for_each_value(|word| *word = words.get(word).copied().unwrap_or(*word));
    }
}

/// Each entry is its word, its kind, its length, and its bytes.
pub(super) fn encode(glossary: &Glossary) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (word, value) in glossary {
        let number = value
            .as_int()
            .map_or_else(|| value.as_number().unwrap_or(0.0).to_le_bytes(), i64::to_le_bytes);
        let kind = if value.as_text().is_some() { 2 } else { u32::from(value.as_int().is_none()) };
        let content = value.as_text().map_or(&number[..], str::as_bytes);
        bytes.extend([word.0, kind, content.len() as u32].into_iter().flat_map(u32::to_le_bytes));
        bytes.extend_from_slice(content);
    }
    bytes
}

pub(super) fn decode(mut bytes: &[u8]) -> Glossary {
    let entry = || {
        let (header, rest) = bytes.split_first_chunk::<12>()?;
        let [word, kind, length] =
            [0, 1, 2].map(|at| u32::from_le_bytes(header.as_chunks::<4>().0[at]));
        let content;
        (content, bytes) = rest.split_at_checked(length as usize)?;
        let value = match kind {
            0 => Value::from(i64::from_le_bytes(content.try_into().ok()?)),
            1 => Value::number(f64::from_le_bytes(content.try_into().ok()?))?,
            _ => Value::from(std::str::from_utf8(content).ok()?),
        };
        Some((Word(word), value))
    };
    std::iter::from_fn(entry).collect()
}
