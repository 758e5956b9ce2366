//! Constraints, evaluated on the registers of a step.

mod expression;
mod fire;
mod narrow;

pub(crate) use fire::Firing;
