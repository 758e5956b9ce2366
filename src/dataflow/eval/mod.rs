//! Constraints, evaluated on the registers of a step.

mod expression;
mod fire;
mod narrow;
mod order;

pub(crate) use expression::Assignment;
pub(crate) use fire::Firing;
pub(crate) use order::rank;
