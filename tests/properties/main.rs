//! Seeded random programs, checked against evaluators that share no code with the library.
//!
//! `GRADUS_SEEDS=N` runs each property on N seeds. `GRADUS_SEED=S` replays one, or with
//! `GRADUS_SEEDS` is the first of them.

mod baselines;
mod chains;
mod costs;
mod datum;
mod features;
mod fitting;
mod generate;
mod goals;
mod grammars;
mod joins;
mod malformed;
mod models;
mod proofs;
mod reference;
mod seeds;
mod spelling;
mod tree;
mod trial;
