//! Keeping the model current: delete and rederive (DRed, of Gupta, Mumick and Subrahmanian), over
//! witnesses.

mod clear;
mod rederive;
mod retract;
mod reweigh;
