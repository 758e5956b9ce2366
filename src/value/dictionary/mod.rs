//! The dictionary between values and words, one for each model.
//!
//! Workers share it while they run. They read the settled entries without a lock, and what they
//! invent waits behind one until the model next has the dictionary to itself.

mod pending;
mod slots;

use std::cmp::Ordering;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use self::slots::{Key, Slots};
use crate::value::word::Word;
use crate::value::{Value, ValueRef};

pub(crate) use pending::Pending;

#[derive(Default)]
pub(crate) struct Dictionary {
    entries: Vec<Option<Value>>,
    /// Whether each entry is other than a number. Unlike the entries, this fits the processor's cache.
    is_text: Vec<bool>,
    /// Whether a list or a term has ever been settled.
    pub(crate) has_compounds: bool,
    pub(crate) sweeps: u64,
    words: Slots,
    unsettled: Mutex<Unsettled>,
}

impl Clone for Dictionary {
    fn clone(&self) -> Dictionary {
        Dictionary {
            entries: self.entries.clone(),
            is_text: self.is_text.clone(),
            has_compounds: self.has_compounds,
            sweeps: self.sweeps,
            words: self.words.clone(),
            unsettled: Mutex::new(self.lock().clone()),
        }
    }
}

#[derive(Clone, Default)]
struct Unsettled {
    words: FxHashMap<Value, Word>,
    values: FxHashMap<Option<usize>, Value>,
    free: Vec<Word>,
    allocated: usize,
}

impl Unsettled {
    fn allocate(&mut self) -> Word {
        self.free.pop().unwrap_or_else(|| {
            assert!(self.allocated < Word::ENTRIES, "more than {} distinct values", Word::ENTRIES);
            self.allocated += 1;
            Word::from_entry(self.allocated - 1)
        })
    }
}

#[inline]
fn inline(value: ValueRef<'_>) -> Option<Word> {
    if let ValueRef::Int(int) = value { Word::from_int(int) } else { None }
}

impl Dictionary {
    fn lock(&self) -> MutexGuard<'_, Unsettled> {
        self.unsettled.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn unsettled(&mut self) -> &mut Unsettled {
        self.unsettled.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// The word of a small integer or of a settled value.
    #[inline]
    pub(crate) fn find(&self, value: ValueRef<'_>) -> Option<Word> {
        inline(value).or_else(|| self.find_by(&Key::of(value), || value))
    }

    #[inline]
    fn find_by<'a>(&self, key: &Key, value: impl Fn() -> ValueRef<'a>) -> Option<Word> {
        self.words.find(key, |word| key.is_exact() || self.view(word) == Some(value()))
    }

    #[inline]
    pub(crate) fn intern(&mut self, value: ValueRef<'_>) -> Word {
        self.find(value).unwrap_or_else(|| self.add(Key::of(value), value))
    }

    fn add(&mut self, key: Key, value: ValueRef<'_>) -> Word {
        let word = self.unsettled().allocate();
        self.insert(key, word, value.to_value());
        word
    }

    #[inline]
    fn insert(&mut self, key: Key, word: Word, value: Value) {
        let entry = word.as_entry().unwrap_or(0);
        while self.entries.len() <= entry {
            self.entries.push(None);
            self.is_text.push(false);
        }
        self.is_text[entry] = value.as_number().is_none();
        self.has_compounds |= value.is_compound();
        self.entries[entry] = Some(value);
        self.words.insert(key, word);
    }

    /// Interns a value while the dictionary is shared.
    #[inline]
    pub(crate) fn invent(&self, value: &Value) -> Word {
        self.find(value.view()).unwrap_or_else(|| {
            let mut unsettled = self.lock();
            if let Some(&word) = unsettled.words.get(value) {
                return word;
            }
            let word = unsettled.allocate();
            unsettled.words.insert(value.clone(), word);
            unsettled.values.insert(word.as_entry(), value.clone());
            word
        })
    }

    pub(crate) fn fault(&self, message: String) -> Word {
        self.invent(&message.into()).into_fault()
    }

    /// Moves the invented values among the settled ones. It must precede any [`Self::intern`].
    pub(crate) fn settle(&mut self) {
        self.unsettled().values = FxHashMap::default();
        for (value, word) in std::mem::take(&mut self.unsettled().words) {
            self.insert(Key::of(value.view()), word, value);
        }
    }

    /// The value of a word, unless it is unsettled. A fault's value is its message.
    #[inline]
    pub(crate) fn view(&self, word: Word) -> Option<ValueRef<'_>> {
        match word.as_entry() {
            None => word.as_int().map(ValueRef::Int),
            Some(entry) => self.entries.get(entry)?.as_ref().map(Value::view),
        }
    }

    /// Whether a word is that of a settled value other than a number.
    #[inline]
    pub(crate) fn is_text(&self, word: Word) -> bool {
        word.as_entry().is_some_and(|entry| self.is_text.get(entry) == Some(&true))
    }

    pub(crate) fn value(&self, word: Word) -> Value {
        match (word.as_int(), word.as_entry().and_then(|entry| self.entries.get(entry))) {
            (Some(int), _) => Value::from(int),
            (_, Some(Some(value))) => value.clone(),
            _ => self.lock().values[&word.as_entry()].clone(),
        }
    }

    pub(crate) fn values(&self, words: &[Word]) -> Vec<Value> {
        words.iter().map(|&word| self.value(word)).collect()
    }

    /// The order of two words' values.
    #[inline]
    pub(crate) fn compare(&self, a: Word, b: Word) -> Ordering {
        if a == b || (a.as_int().is_some() && b.as_int().is_some()) {
            return a.cmp(&b);
        }
        match (self.view(a), self.view(b)) {
            (Some(a), Some(b)) => a.cmp(&b),
            _ => self.value(a).cmp(&self.value(b)),
        }
    }

    #[inline]
    pub(crate) fn compare_tuples(&self, a: &[Word], b: &[Word]) -> Ordering {
        a.iter().zip(b).find(|(a, b)| a != b).map_or(Ordering::Equal, |(&a, &b)| self.compare(a, b))
    }

    /// The number of entries that have ever been in use at once, settled or not.
    pub(crate) fn allocated(&self) -> usize {
        self.lock().allocated
    }

    /// The settled values, in the order of their words.
    pub(crate) fn entries(&self) -> &[Option<Value>] {
        &self.entries
    }

    /// The number of settled entries.
    pub(crate) fn len(&self) -> usize {
        self.words.len()
    }

    /// Frees every entry that is not among `used`, so that its word can serve another value.
    pub(crate) fn sweep(&mut self, used: impl Iterator<Item = Word>) {
        let mut is_used = vec![false; self.entries.len()];
        used.filter_map(Word::as_entry).for_each(|entry| is_used[entry] = true);
        self.sweeps += 1;
        let mut freed = Vec::new();
        self.words.retain(|word| {
            let Some(entry) = word.as_entry().filter(|&entry| !is_used[entry]) else { return true };
            (self.entries[entry], self.is_text[entry]) = (None, false);
            freed.push(word);
            false
        });
        self.unsettled().free.extend(freed);
    }
}
