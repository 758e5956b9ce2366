//! The results of a grammar's unifications, by the words that went in. The same categories meet in
//! many places of a sentence, and in many sentences.

use rustc_hash::FxHashMap;

use crate::value::constraint::Expr;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

/// How many results a worker keeps before it starts afresh.
const REMEMBERED: usize = 1 << 20;

/// A call is known by its address, so this must not outlast any step.
#[derive(Default)]
pub(crate) struct Unified {
    results: FxHashMap<(usize, [Word; 3]), Word>,
    /// The sweeps of the dictionary so far, each of which may give a word another value.
    sweeps: u64,
}

impl Unified {
    /// The word of a call with these operands, which `compute` gives if it is not known.
    #[inline(never)]
    pub(crate) fn word(
        &mut self,
        operands: &[Expr],
        registers: &[Word],
        dictionary: &Dictionary,
        compute: impl FnOnce() -> Word,
    ) -> Word {
        let mut key = (operands.as_ptr().addr(), [Word(0); 3]);
        let mut places = key.1.iter_mut();
        for operand in operands.iter().filter(|it| !matches!(it, Expr::Constant(_))) {
            let Some((var, place)) = operand.as_var().zip(places.next()) else {
                return compute();
            };
            *place = registers[var.index()];
        }
        if self.sweeps != dictionary.sweeps || self.results.len() >= REMEMBERED {
            self.sweeps = dictionary.sweeps;
            self.results.clear();
        }
        *self.results.entry(key).or_insert_with(compute)
    }
}
