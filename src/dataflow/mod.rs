//! Plan to running dataflow.
//!
//! Differential dataflow holds every index, in one shared arrangement, and runs every join. Timely
//! moves rows between workers and tells when a round is over. The maximum is ours: tables that keep
//! each tuple's best degree with the one derivation that gives it, and publish them best first.
//!
//! The plan is data that the operators consult, so steps can come and go while the dataflow runs.

mod agenda;
mod batch;
mod clear;
mod context;
mod dispatch;
mod driver;
mod engine;
mod evaluate;
mod fire;
mod fold;
mod glossary;
mod graph;
mod job;
mod join;
mod narrow;
mod pairing;
mod parcel;
mod poll;
mod probe;
mod publish;
mod repair;
mod reweigh;
mod rows;
mod settle;
mod shard;
mod stand_in;
mod state;
mod store;
mod table;
mod wiring;

pub(crate) use context::{Halt, Settings};
pub(crate) use engine::Engine;
pub(crate) use job::{Change, Facts, Job, Outcome, Purpose};
pub(crate) use table::{FileId, STATED, Statement, Table};
