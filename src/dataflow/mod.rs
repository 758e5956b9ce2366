//! Plan to running dataflow.
//!
//! Differential dataflow holds every index, in one shared arrangement, and runs every join. Timely
//! moves rows between workers and tells when a round is over. The maximum is ours: tables that keep
//! each tuple's best degree with the one derivation that gives it, and publish them best first.
//!
//! The plan is data that the operators consult, so steps can come and go while the dataflow runs.
//!
//! Each module imports only those before it in this order: `buffer`, `unified`, `context`, `exchange`, `table`,
//! `job`, `catalog`, `index`, `eval`, `groups`, `state`, `join`, `fixpoint`, `round`, `maintain`, `worker`.

mod buffer;
mod catalog;
mod context;
mod eval;
mod exchange;
mod fixpoint;
mod groups;
mod index;
mod job;
mod join;
mod maintain;
mod round;
mod state;
mod table;
mod unified;
mod worker;

pub(crate) use context::{Halt, Settings};
pub use job::Effort;
pub(crate) use job::{Change, Cost, Facts, Job, Outcome, Purpose};
pub(crate) use table::{Baseline, FileId, RowId, STATED, Statement, Table};
pub(crate) use worker::Engine;
