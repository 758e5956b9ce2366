//! One page of many items in some order, found in one pass that keeps few of them.

use std::cmp::Ordering;

/// How many more items than are needed may gather before they are cut back, at the least.
const SLACK: usize = 1024;

pub(super) struct Paging<T, F> {
    offset: usize,
    end: usize,
    order: F,
    items: Vec<T>,
    /// The first of the items that were cut off. None that comes after it is needed.
    bound: Option<T>,
    /// How many items there have been.
    pub(super) count: usize,
}

impl<T, F: Fn(&T, &T) -> Ordering> Paging<T, F> {
    pub(super) fn new(offset: usize, limit: usize, order: F) -> Paging<T, F> {
        let end = offset.saturating_add(limit);
        Paging { offset, end, order, items: Vec::new(), bound: None, count: 0 }
    }

    #[inline]
    pub(super) fn add(&mut self, item: T) {
        self.count += 1;
        if self.bound.as_ref().is_none_or(|bound| (self.order)(&item, bound).is_lt()) {
            self.items.push(item);
            if self.items.len() / 2 > self.end.max(SLACK) {
                self.cut();
            }
        }
    }

    fn cut(&mut self) {
        if self.end < self.items.len() {
            self.items.select_nth_unstable_by(self.end, &self.order);
            self.bound = self.items.drain(self.end..).next();
        }
    }

    pub(super) fn finish(mut self) -> Vec<T> {
        self.cut();
        let Paging { offset, order, mut items, .. } = self;
        if (1..items.len()).contains(&offset) {
            items.select_nth_unstable_by(offset, &order);
        }
        items.drain(..offset.min(items.len()));
        items.sort_unstable_by(order);
        items
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_is_that_of_the_sorted_items() {
        for offset in [0, 7, 3000, 19_995, 20_000, usize::MAX] {
            let mut paging = Paging::new(offset, 10, usize::cmp);
            (0..20_000).for_each(|at| paging.add(at * 7919 % 20_000));
            assert_eq!(paging.finish(), (offset..20_000).take(10).collect::<Vec<usize>>());
        }
    }
}
