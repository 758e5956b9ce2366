//! All that one worker knows. Its operators and its driver take turns with it.

use crate::plan::step::StepId;
use crate::word::Word;

use super::context::{Context, Trouble};
use super::parcel::Outbox;
use super::probe::Outboxes;
use super::store::Store;
use super::wiring::Wiring;

pub(super) struct State {
    pub(super) context: Context,
    pub(super) wiring: Wiring,
    pub(super) store: Store,
    pub(super) outboxes: Outboxes,
    pub(super) trouble: Trouble,
    /// Room for the registers of any step.
    pub(super) registers: Vec<Word>,
    /// When set, offers are gathered here instead of reaching their tables.
    pub(super) gathered: Option<Vec<(StepId, Vec<Word>)>>,
}

impl Outboxes {
    pub(super) fn new(workers: usize) -> Outboxes {
        Outboxes { to_indexes: Outbox::new(workers), to_tables: Outbox::new(workers) }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.to_indexes.is_empty() && self.to_tables.is_empty()
    }
}

impl State {
    pub(super) fn new(context: Context) -> State {
        let (wiring, store, trouble, registers, gathered) = Default::default();
        State {
            outboxes: Outboxes::new(context.workers),
            context,
            wiring,
            store,
            trouble,
            registers,
            gathered,
        }
    }
}
