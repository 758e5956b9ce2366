//! What a step or a table costs, for the profile and for naming the cause of a limit.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::dataflow::context::Context;
use crate::dataflow::job::Cost;

#[derive(Default)]
pub(crate) struct Meter {
    /// The number of a change, and its cost.
    cost: Cell<(u64, Cost)>,
}

/// Adds the time until it is dropped to a meter.
pub(crate) struct Timer<'a>(&'a Meter, &'a Context, Instant);

impl Drop for Timer<'_> {
    fn drop(&mut self) {
        self.0.spend(self.1, self.2.elapsed());
    }
}

impl Meter {
    #[inline]
    pub(crate) fn time<'a>(&'a self, context: &'a Context) -> Option<Timer<'a>> {
        context.settings.is_profiled.then(|| Timer(self, context, Instant::now()))
    }

    pub(crate) fn spend(&self, context: &Context, time: Duration) {
        let cost = self.cost(context);
        self.cost.set((context.changes, Cost { time: cost.time + time, ..cost }));
    }

    #[inline]
    pub(crate) fn gain(&self, context: &Context, tuples: usize) {
        let cost = self.cost(context);
        self.cost.set((context.changes, Cost { tuples: cost.tuples + tuples as u64, ..cost }));
    }

    /// The cost of the last change.
    #[inline]
    pub(crate) fn cost(&self, context: &Context) -> Cost {
        let (change, cost) = self.cost.get();
        if change == context.changes { cost } else { Cost::default() }
    }
}
