//! Finds the patterns that a tuple fits without trying each, so that a clause whose constants do
//! not match costs nothing.

use rustc_hash::FxHashMap;

use crate::value::word::{Word, hash};

/// A pattern's constants: each a column and its word.
pub(crate) type Constants = Vec<(usize, Word)>;

pub(crate) struct Dispatch<T> {
    /// The items whose patterns have no constants.
    always: Vec<T>,
    /// For each set of columns with constants, the items by the hash of those constants.
    selective: Vec<(Vec<usize>, Buckets<T>)>,
}

type Buckets<T> = FxHashMap<u64, Vec<(Constants, T)>>;

impl<T> Default for Dispatch<T> {
    fn default() -> Dispatch<T> {
        Dispatch { always: Vec::new(), selective: Vec::new() }
    }
}

fn hash_of(constants: &Constants) -> u64 {
    hash(constants.iter().map(|&(_, word)| word))
}

impl<T: Copy + PartialEq> Dispatch<T> {
    fn place(&self, constants: &Constants) -> Option<usize> {
        self.selective
            .iter()
            .position(|(columns, _)| columns.iter().eq(constants.iter().map(|(column, _)| column)))
    }

    pub(crate) fn insert(&mut self, constants: Constants, item: T) {
        if constants.is_empty() {
            return self.always.push(item);
        }
        let place = self.place(&constants).unwrap_or_else(|| {
            self.selective
                .push((constants.iter().map(|&(column, _)| column).collect(), Buckets::default()));
            self.selective.len() - 1
        });
        self.selective[place].1.entry(hash_of(&constants)).or_default().push((constants, item));
    }

    pub(crate) fn remove(&mut self, constants: &Constants, item: T) {
        let Some(place) = self.place(constants) else {
            return self.always.retain(|&other| other != item);
        };
        let (buckets, hash) = (&mut self.selective[place].1, hash_of(constants));
        let bucket = buckets.entry(hash).or_default();
        bucket.retain(|&(_, other)| other != item);
        if bucket.is_empty() {
            buckets.remove(&hash);
        }
        if buckets.is_empty() {
            self.selective.remove(place);
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.always.is_empty() && self.selective.is_empty()
    }

    /// Every item, in an order that is the same on every worker.
    pub(crate) fn items(&self) -> impl Iterator<Item = T> {
        let selective = self.selective.iter().flat_map(|(_, buckets)| buckets.values().flatten());
        self.always.iter().copied().chain(selective.map(|&(_, item)| item))
    }

    /// The items that every tuple fits.
    pub(crate) fn always(&self) -> &[T] {
        &self.always
    }

    pub(crate) fn has_selective(&self) -> bool {
        !self.selective.is_empty()
    }

    #[inline]
    pub(crate) fn for_each(&self, tuple: &[Word], mut visit: impl FnMut(T)) {
        self.always.iter().for_each(|&item| visit(item));
        self.for_each_selective(tuple, visit);
    }

    #[inline]
    pub(crate) fn for_each_selective(&self, tuple: &[Word], mut visit: impl FnMut(T)) {
        for (columns, buckets) in &self.selective {
            for (constants, item) in buckets
                .get(&hash(columns.iter().map(|&column| tuple[column])))
                .into_iter()
                .flatten()
            {
                if constants.iter().all(|&(column, word)| tuple[column] == word) {
                    visit(*item);
                }
            }
        }
    }
}
