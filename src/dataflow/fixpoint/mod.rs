//! Reaching the fixed point: semi-naive evaluation, in the best-first order of Knuth's
//! generalisation of Dijkstra's algorithm.

mod fold;
mod local;
mod maximum;
mod merge;
mod semi_naive;

pub(crate) use semi_naive::Published;
