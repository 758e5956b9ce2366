//! The hash table from values to words.
//!
//! A search in a large table is spent waiting for memory. So a slot holds a number or a short text
//! itself, and can be prefetched, which a library's table would not allow.

use std::hash::BuildHasher;

use prefetch_index::prefetch_index;
use rustc_hash::FxBuildHasher;

use crate::value::ValueRef;
use crate::value::word::Word;

/// A number or a short text in 15 bytes, or the hash of any other value; then a byte for its kind,
/// which for a short text is its length.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Key([u8; 16]);

const SHORT_TEXT: usize = 15;
const INT: u8 = 16;
const REAL: u8 = 17;
const HASHED: u8 = 18;

impl Key {
    #[inline(always)]
    pub(super) fn of(value: ValueRef<'_>) -> Key {
        let (content, kind) = match value {
            ValueRef::Int(int) => (int.cast_unsigned().into(), INT),
            ValueRef::Real(real) => (real.0.to_bits().into(), REAL),
            ValueRef::Text(text) if text.len() <= SHORT_TEXT => {
                (packed(text.as_bytes()), text.len() as u8)
            }
            ValueRef::Text(text) => (FxBuildHasher.hash_one(text).into(), HASHED),
            ValueRef::Compound(compound) => (compound.digest().into(), HASHED),
        };
        Key((content | u128::from(kind) << 120).to_le_bytes())
    }

    /// Whether no other value has this key.
    #[inline]
    pub(super) fn is_exact(&self) -> bool {
        self.0[15] != HASHED
    }

    /// The value of an exact key.
    #[inline]
    pub(super) fn value(&self) -> Option<ValueRef<'_>> {
        let bits = u128::from_le_bytes(self.0) as u64;
        match self.0[15] {
            INT => Some(ValueRef::Int(bits.cast_signed())),
            REAL => Some(ValueRef::Real(f64::from_bits(bits).into())),
            HASHED => None,
            length => str::from_utf8(&self.0[..length.into()]).ok().map(ValueRef::Text),
        }
    }

    #[inline]
    fn hash(&self) -> u64 {
        let fold = |word: u64, odd: u64| {
            let wide = u128::from(word) * u128::from(odd);
            (wide >> 64) as u64 ^ wide as u64
        };
        let whole = u128::from_le_bytes(self.0);
        fold(
            fold(whole as u64, 0x9e37_79b9_7f4a_7c15) ^ (whole >> 64) as u64,
            0xd6e8_feb8_6659_fd93,
        )
    }
}

/// Up to 16 bytes as a number, the first lowest, from two reads that may overlap.
#[inline(always)]
fn packed(bytes: &[u8]) -> u128 {
    if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let rest = u64::from_le_bytes(last).unbounded_shr(8 * (16 - bytes.len() as u32));
        u128::from(u64::from_le_bytes(first)) | u128::from(rest) << 64
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let last = u64::from(u32::from_le_bytes(last)) << (8 * (bytes.len() - 4));
        (u64::from(u32::from_le_bytes(first)) | last).into()
    } else {
        bytes.iter().rfold(0, |packed, &byte| packed << 8 | u128::from(byte))
    }
}

/// No entry has this word.
const VACANT: Word = Word(0);

/// Open addressing with linear probing.
#[derive(Clone, Default)]
pub(super) struct Slots {
    /// None, or a power of two of them, at most five eighths in use, so that few searches run on
    /// past what was prefetched.
    slots: Vec<(Key, Word)>,
    used: usize,
}

impl Slots {
    pub(super) fn len(&self) -> usize {
        self.used
    }

    /// By the hash's high bits, so that a table is copied into a larger one from start to end.
    #[inline]
    fn home(&self, key: &Key) -> usize {
        ((u128::from(key.hash()) * self.slots.len() as u128) >> 64) as usize
    }

    #[inline]
    pub(super) fn prefetch(&self, key: &Key) {
        let home = self.home(key);
        prefetch_index(&self.slots, home);
        prefetch_index(&self.slots, home + 3);
    }

    #[inline]
    pub(super) fn find(&self, key: &Key, is_wanted: impl Fn(Word) -> bool) -> Option<Word> {
        let mut at = self.home(key);
        loop {
            let (other, word) = self.slots.get(at).filter(|slot| slot.1 != VACANT)?;
            if other == key && is_wanted(*word) {
                return Some(*word);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    #[inline]
    pub(super) fn insert(&mut self, key: Key, word: Word) {
        if 8 * self.used >= 5 * self.slots.len() {
            self.rebuild((2 * self.slots.len()).max(16), |_| true);
        }
        self.place(key, word);
    }

    pub(super) fn retain(&mut self, keeps: impl FnMut(Word) -> bool) {
        self.rebuild(self.slots.len(), keeps);
    }

    #[inline]
    fn place(&mut self, key: Key, word: Word) {
        let mut at = self.home(&key);
        while self.slots[at].1 != VACANT {
            at = (at + 1) & (self.slots.len() - 1);
        }
        (self.slots[at], self.used) = ((key, word), self.used + 1);
    }

    fn rebuild(&mut self, size: usize, mut keeps: impl FnMut(Word) -> bool) {
        let empty = Slots { slots: vec![(Key::default(), VACANT); size], used: 0 };
        for (key, word) in std::mem::replace(self, empty).slots {
            if word != VACANT && keeps(word) {
                self.place(key, word);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exact_key_gives_back_its_value() {
        let texts = (0..=SHORT_TEXT).map(|length| ValueRef::Text(&"a\0cdefghijklmn\0"[..length]));
        let numbers = [ValueRef::Int(i64::MIN), ValueRef::Int(-1), ValueRef::Real((-0.5).into())];
        for value in texts.chain(numbers) {
            assert_eq!(Key::of(value).value(), Some(value));
        }
        assert!(!Key::of(ValueRef::Text("sixteen letters!")).is_exact());
    }
}
