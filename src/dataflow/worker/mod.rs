//! The worker threads, the jobs that they serve, and the loop that settles the model.

mod engine;
mod serve;
mod settle;

pub(crate) use engine::Engine;
