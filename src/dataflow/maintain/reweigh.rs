//! A factor is data. Lowering it orphans the tuples that its step witnesses, and raising it fires
//! the step again.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::dataflow::job::Change;
use crate::dataflow::round::Driver;
use crate::dataflow::table::{RowId, Table};
use crate::plan::step::{StepId, TableId};
use crate::value::degree::Degree;

/// The rows that lowered steps witness, and the number that raised steps do.
fn witnessed(table: &Table, is_lowered: &FxHashMap<StepId, bool>) -> (Vec<RowId>, usize) {
    let (mut lowered, mut raised) = (Vec::new(), 0);
    let mut last: Option<(StepId, Option<&bool>)> = None;
    for row in table.rows().filter(|&row| table.best(row).is_positive()) {
        let step = table.witness(row).0;
        let known = last.filter(|&(known, _)| known == step);
        match known.unwrap_or_else(|| *last.insert((step, is_lowered.get(&step)))).1 {
            Some(true) => lowered.push(row),
            Some(false) => raised += 1,
            None => {}
        }
    }
    (lowered, raised)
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

    /// Counts what the steps witness first, since orphaning most of a table would be wasted on one
    /// that is then cleared.
    fn orphan_or_clear(&mut self, heads: BTreeSet<TableId>, is_lowered: &FxHashMap<StepId, bool>) {
        let mut doomed = Vec::new();
        let is_much_disturbed = {
            let state = &mut *self.state.borrow_mut();
            for head in heads {
                let (lowered, raised) = witnessed(state.store.shard.table(head), is_lowered);
                state.store.counts.disturb(head, lowered.len() + raised);
                doomed.push((head, lowered));
            }
            state.disturbance().1
        };
        if self.sum(vec![(0, u64::from(is_much_disturbed))])[&0] > 0 {
            self.clear_if_cheaper();
        }
        let store = &mut self.state.borrow_mut().store;
        for (head, rows) in doomed {
            if !store.counts.cleared.contains(&head) {
                store.orphan_all(head, &rows);
            }
        }
    }
}
