//! A factor is data. Lowering it orphans the tuples that its step witnesses, and raising it fires
//! the step again.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::dataflow::job::Change;
use crate::dataflow::round::Driver;
use crate::dataflow::table::{RowId, Table};
use crate::plan::step::{StepId, TableId};
use crate::value::degree::Degree;

/// A share of a table is judged by about this many of its rows.
const SAMPLE: usize = 4096;

/// The rows that some steps witness, among one in every `stride`.
fn witnessed(table: &Table, stride: usize, is_wanted: impl Fn(StepId) -> bool) -> Vec<RowId> {
    let (mut rows, mut last) = (Vec::new(), None);
    for row in table.rows().step_by(stride).filter(|&row| table.best(row).is_positive()) {
        let step = table.witness(row).0;
        let known = last.filter(|&(known, _)| known == step);
        if known.unwrap_or_else(|| *last.insert((step, is_wanted(step)))).1 {
            rows.push(row);
        }
    }
    rows
}

impl Driver {
    /// Sets the weights of a change, and returns those that the steps had.
    pub(crate) fn reweigh(&mut self, change: &Change) -> Vec<(StepId, Degree)> {
        let new_steps: FxHashSet<StepId> =
            change.additions.steps.iter().map(|&(step, _)| step).collect();
        let (mut old_weights, mut is_lowered, mut heads) =
            (Vec::new(), FxHashMap::default(), BTreeSet::new());
        for &(step, weight) in &change.weights {
            let mut state = self.state.borrow_mut();
            let listed = state.catalog.step_mut(step);
            let old = std::mem::replace(&mut listed.weight, weight);
            if weight != old && !new_steps.contains(&step) {
                old_weights.push((step, old));
                is_lowered.insert(step, weight < old);
                heads.insert(listed.step.head.table);
                self.refires.extend((weight > old).then_some(step));
            }
        }
        if !heads.is_empty() {
            self.orphan_or_clear(heads, &is_lowered);
        }
        old_weights
    }

    /// Estimates what the steps witness first, since orphaning most of a table would be wasted on one
    /// that is then cleared.
    fn orphan_or_clear(&mut self, heads: BTreeSet<TableId>, is_lowered: &FxHashMap<StepId, bool>) {
        let is_much_disturbed = {
            let state = &mut *self.state.borrow_mut();
            for &head in &heads {
                let table = state.store.shard.table(head);
                let stride = (table.rows().len() / SAMPLE) | 1;
                let sample = witnessed(table, stride, |step| is_lowered.contains_key(&step));
                state.store.counts.disturb(head, sample.len() * stride);
            }
            state.disturbance().1
        };
        if self.sum(vec![(0, u64::from(is_much_disturbed))])[&0] > 0 {
            self.clear_if_cheaper();
        }
        let (state, falls) =
            (&mut *self.state.borrow_mut(), |it| is_lowered.get(&it) == Some(&true));
        for head in heads {
            let is_cleared = state.store.counts.cleared.contains(&head);
            if !is_cleared && state.catalog.table(head).writers.items().any(falls) {
                let rows = witnessed(state.store.shard.table(head), 1, falls);
                state.store.orphan_all(head, &rows);
            }
        }
    }
}
