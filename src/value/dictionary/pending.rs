//! Interns many values at once. Any thread can gather them, without the dictionary.

use std::ops::Range;

use prefetch_index::prefetch_index;

use super::Dictionary;
use super::slots::Key;
use crate::value::word::Word;
use crate::value::{Value, ValueRef};

/// How many searches wait for memory together.
const GROUP: usize = 32;

/// Values other than small integers, each with the position where its word belongs.
#[derive(Default)]
pub(crate) struct Pending {
    items: Vec<Item>,
    /// The texts that their keys do not hold.
    texts: String,
    compounds: Vec<Value>,
}

#[derive(Clone)]
struct Item {
    key: Key,
    position: u32,
    /// Its place among the texts. An empty range starts at its place among the compounds.
    text: Range<u32>,
}

impl Pending {
    #[inline(always)]
    pub(crate) fn push(&mut self, position: usize, value: ValueRef<'_>) {
        let (key, start) = (Key::of(value), self.texts.len() as u32);
        let text = match value {
            ValueRef::Text(text) if !key.is_exact() => {
                self.texts.push_str(text);
                start..self.texts.len() as u32
            }
            ValueRef::Compound(compound) => {
                let at = self.compounds.len() as u32;
                self.compounds.push(compound.to_value());
                at..at
            }
            _ => 0..0,
        };
        self.items.push(Item { key, position: position as u32, text });
    }

    /// Takes back the last values, as long as they belong at `position` or later.
    pub(crate) fn truncate(&mut self, position: usize) {
        while self.items.pop_if(|item| item.position as usize >= position).is_some() {}
    }

    pub(crate) fn sort_by_position(&mut self) {
        self.items.sort_by_key(|item| item.position);
    }

    #[inline]
    fn value<'a>(&'a self, item: &'a Item) -> ValueRef<'a> {
        item.key.value().unwrap_or_else(|| match item.text.start as usize..item.text.end as usize {
            text if text.is_empty() => self.compounds[text.start].view(),
            text => ValueRef::Text(&self.texts[text]),
        })
    }
}

impl Dictionary {
    /// Interns the values in their order, and writes each word at its position. None is left.
    pub(crate) fn intern_all(&mut self, pending: &mut Pending, words: &mut [Word]) {
        let mut later = pending.items.iter().skip(GROUP);
        for group in pending.items.chunks(GROUP) {
            if !pending.texts.is_empty() {
                self.prefetch_texts(group);
            }
            for item in group {
                later.next().inspect(|later| self.words.prefetch(&later.key));
                let known = self.find_by(&item.key, || pending.value(item));
                words[item.position as usize] =
                    known.unwrap_or_else(|| self.add(item.key, pending.value(item)));
            }
        }
        pending.items.clear();
        pending.texts.clear();
        pending.compounds.clear();
    }

    /// Writes the words of the values that are known, which any thread can do, and leaves the rest.
    pub(crate) fn find_all(&self, pending: &mut Pending, words: &mut [Word]) {
        let (mut later, mut unknown) = (pending.items.iter().skip(GROUP), Vec::new());
        for group in pending.items.chunks(GROUP) {
            if !pending.texts.is_empty() {
                self.prefetch_texts(group);
            }
            for item in group {
                later.next().inspect(|later| self.words.prefetch(&later.key));
                match self.find_by(&item.key, || pending.value(item)) {
                    Some(word) => words[item.position as usize] = word,
                    None => unknown.push(item.clone()),
                }
            }
        }
        pending.items.clear();
        pending.items.extend(unknown);
    }

    /// A long text is compared with its entry's, which is two more steps through memory.
    fn prefetch_texts(&self, group: &[Item]) {
        let mut likely = [None; GROUP];
        for (item, likely) in group.iter().filter(|item| !item.key.is_exact()).zip(&mut likely) {
            *likely = self.words.find(&item.key, |_| true);
            prefetch_index(&self.entries, likely.and_then(Word::as_entry).unwrap_or(0));
        }
        for &word in likely.iter().flatten() {
            if let Some(ValueRef::Text(text)) = self.view(word) {
                prefetch_index(text, 0);
                prefetch_index(text, text.len().saturating_sub(1));
            }
        }
    }
}
