//! Interns many values at once. Any thread can gather them, without the dictionary.

use std::ops::Range;

use prefetch_index::prefetch_index;

use super::Dictionary;
use super::slots::Key;
use crate::value::ValueRef;
use crate::value::word::Word;

/// How many searches wait for memory together.
const GROUP: usize = 32;

/// Values other than small integers, each with the position where its word belongs.
#[derive(Default)]
pub(crate) struct Pending {
    items: Vec<Item>,
    /// The texts that their keys do not hold.
    texts: String,
}

struct Item {
    key: Key,
    position: u32,
    text: Range<u32>,
}

impl Pending {
    #[inline(always)]
    pub(crate) fn push(&mut self, position: usize, value: ValueRef<'_>) {
        let (key, start) = (Key::of(value), self.texts.len() as u32);
        if let ValueRef::Text(text) = value
            && !key.is_exact()
        {
            self.texts.push_str(text);
        }
        self.items.push(Item {
            key,
            position: position as u32,
            text: start..self.texts.len() as u32,
        });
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
        let text = || ValueRef::Text(&self.texts[item.text.start as usize..item.text.end as usize]);
        item.key.value().unwrap_or_else(text)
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
