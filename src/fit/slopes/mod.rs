//! How degrees depend on factors and facts: reverse-mode differentiation over the witnesses.

mod sensitivity;
mod tape;
mod trace;
mod values;

pub(crate) use sensitivity::sensitivity;
pub use sensitivity::{ClauseSlope, FactSlope, Sensitivity};
pub(super) use tape::{Op, Operand, Tape};
pub(super) use trace::{Leaf, Tracer};
