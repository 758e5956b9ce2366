//! The aggregate of a multiset that gains and loses members. It depends on the members alone, and
//! a change to a large one costs a logarithm.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use crate::value::Value;
use crate::value::aggregate::Aggregate;
use crate::value::dictionary::Dictionary;
use crate::value::word::Word;

use super::exact::ExactSum;

/// A list longer than this is put in order before it is searched or read a second time.
const SHORT: usize = 32;
/// So many reals are summed in ascending order, rounding as they go. More are summed exactly.
const FEW_REALS: usize = 1024;

/// What a group knows of one assignment.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Member {
    pub(super) value: Word,
    pub(super) fault: Word,
}

#[derive(Default)]
pub(super) struct Accumulator {
    count: u32,
    /// A copy of the listed value, if members come for good.
    best: Word,
    was_read: bool,
    /// The sum of the integers, for `sum` and `avg`.
    whole: i128,
    /// The other values, and the faults, until they are `ordered`.
    listed: Vec<Word>,
    ordered: Option<Box<Ordered>>,
}

#[derive(Default)]
struct Ordered {
    faults: BTreeMap<Value, usize>,
    values: BTreeMap<Value, usize>,
    len: usize,
    sum: Option<Box<ExactSum>>,
}

impl Ordered {
    fn change(&mut self, function: Aggregate, word: Word, times: i64, dictionary: &Dictionary) {
        let value = dictionary.value(word);
        if let (Aggregate::Sum | Aggregate::Avg, Some(real)) = (function, value.as_number()) {
            self.sum.get_or_insert_default().add(real, times);
        }
        self.len = self.len.wrapping_add_signed(times as isize);
        let counts = if word.is_fault() { &mut self.faults } else { &mut self.values };
        let count = counts.entry(value.clone()).or_default();
        *count = count.wrapping_add_signed(times as isize);
        if *count == 0 {
            counts.remove(&value);
        }
    }
}

impl Accumulator {
    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Adds a member once, or minus once.
    #[inline]
    pub(super) fn change(
        &mut self,
        function: Aggregate,
        member: Member,
        times: i64,
        dictionary: &Dictionary,
    ) {
        self.count = self.count.wrapping_add_signed(times as i32);
        let word = if member.fault.is_fault() { member.fault } else { member.value };
        if !word.is_fault() {
            let int = || word.as_int().or_else(|| dictionary.value(word).as_int());
            match function {
                Aggregate::Count => return,
                Aggregate::Sum | Aggregate::Avg if let Some(int) = int() => {
                    return self.whole += i128::from(int) * i128::from(times);
                }
                _ => {}
            }
        }
        if times < 0 {
            self.order_if_long(function, dictionary);
        }
        match &mut self.ordered {
            Some(ordered) => ordered.change(function, word, times, dictionary),
            None if times > 0 => self.listed.push(word),
            None => {
                let at = self.listed.iter().position(|&other| other == word);
                self.listed.swap_remove(at.expect("only a member is taken out"));
            }
        }
    }

    /// Adds a member that will never be taken out, so that only the least or the greatest need stay.
    #[inline(always)]
    pub(super) fn add_for_good(
        &mut self,
        function: Aggregate,
        member: Member,
        dictionary: &Dictionary,
    ) {
        let is_extreme = matches!(function, Aggregate::Min | Aggregate::Max);
        if !is_extreme || member.fault.is_fault() {
            return self.change(function, member, 1, dictionary);
        }
        let wanted = if function == Aggregate::Min { Ordering::Less } else { Ordering::Greater };
        if self.count == 0 || dictionary.compare(member.value, self.best) == wanted {
            self.listed.retain(|word| word.is_fault());
            self.listed.push(member.value);
            self.best = member.value;
        }
        self.count += 1;
    }

    fn order_if_long(&mut self, function: Aggregate, dictionary: &Dictionary) {
        if self.listed.len() > SHORT {
            let ordered = self.ordered.get_or_insert_default();
            for word in std::mem::take(&mut self.listed) {
                ordered.change(function, word, 1, dictionary);
            }
        }
    }

    /// The result or its fault; `None` if there is none of nothing.
    pub(super) fn read(&mut self, function: Aggregate, dictionary: &Dictionary) -> Option<Word> {
        if std::mem::replace(&mut self.was_read, true) {
            self.order_if_long(function, dictionary);
        }
        let (listed, ordered) = (self.listed.iter().copied(), self.ordered.as_deref());
        let order = |a: &Word, b: &Word| dictionary.compare(*a, *b);
        let word = |(value, _): (&Value, &usize)| dictionary.invent(value);
        let fault =
            ordered.and_then(|it| it.faults.first_key_value()).map(word).map(Word::into_fault);
        if let Some(fault) = fault.or(listed.clone().filter(|word| word.is_fault()).min_by(order)) {
            return Some(fault);
        }
        let greatest = || {
            ordered
                .and_then(|it| it.values.last_key_value())
                .map(word)
                .or(listed.clone().max_by(order))
        };
        let result = match function {
            Aggregate::Count => Ok(Value::from(i64::from(self.count))),
            Aggregate::Min => {
                return ordered
                    .and_then(|it| it.values.first_key_value())
                    .map(word)
                    .or(listed.min_by(order));
            }
            Aggregate::Max => return greatest(),
            Aggregate::Complement(_) => {
                let best =
                    greatest().and_then(|word| dictionary.value(word).as_number()).unwrap_or(0.0);
                Ok(Value::number(1.0 - best).filter(|_| best < 1.0)?)
            }
            Aggregate::Avg if self.count == 0 => return None,
            Aggregate::Sum | Aggregate::Avg => {
                match greatest().map(|word| dictionary.value(word)) {
                    Some(text) if text.as_number().is_none() => Err(function.refusal_of(&text)),
                    rest => {
                        function.total(self.whole, rest.map(|_| self.reals(dictionary)), self.count)
                    }
                }
            }
        };
        Some(
            result.map_or_else(
                |message| dictionary.fault(message),
                |value| dictionary.invent(&value),
            ),
        )
    }

    fn reals(&self, dictionary: &Dictionary) -> f64 {
        let mut reals: Vec<f64> = match self.ordered.as_deref() {
            Some(Ordered { len, sum: Some(sum), .. }) if *len > FEW_REALS => return sum.get(),
            Some(ordered) => {
                let values = ordered
                    .values
                    .iter()
                    .flat_map(|(value, &count)| std::iter::repeat_n(value, count));
                values.filter_map(Value::as_number).collect()
            }
            None => {
                self.listed.iter().filter_map(|&word| dictionary.value(word).as_number()).collect()
            }
        };
        if reals.len() > FEW_REALS {
            let mut sum = ExactSum::default();
            reals.into_iter().for_each(|real| sum.add(real, 1));
            return sum.get();
        }
        reals.sort_unstable_by(f64::total_cmp);
        reals.into_iter().sum()
    }
}
