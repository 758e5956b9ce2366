//! Datalog with degrees.
//!
//! Facts and clauses carry weights in (0, 1]. A clause gives its head `factor × min(body)`, and an
//! atom's degree is the maximum over its derivations. Read a [`Program`], then [`Program::run`] it
//! once, or load a [`Model`] that stays current under each [`Update`].
//!
//! ```
//! use gradus::{Model, Options, Program, Update};
//!
//! let program = Program::parse(
//!     "0.8 :: knows(ann, bo).  0.5 :: knows(bo, cy).
//!      direct: trust(A, B) :- knows(A, B).
//!      hop: 0.9 :: trust(A, C) :- trust(A, B), knows(B, C).",
//! )?;
//! let mut model = Model::load(&program, &Options::new())?;
//! assert_eq!(model.query("trust(ann, cy)", None)?.answers[0].degree, 0.45);
//!
//! let changes = model.update(&Update::new().weight("hop", 0.5))?;
//! assert_eq!(changes.changed(), 1);
//! assert_eq!((changes.listed[0].old, changes.listed[0].new), (0.45, 0.25));
//! # Ok::<(), gradus::Error>(())
//! ```

// The Python module is a front end, and names the library as its other users do.
#[cfg(feature = "python")]
extern crate self as gradus;

mod check;
mod cluster;
mod database;
mod dataflow;
mod diagnostic;
mod explain;
mod facts;
mod fit;
mod grammar;
mod id;
mod model;
mod plan;
#[cfg(feature = "python")]
mod python;
mod syntax;
mod value;

pub use database::{Answer, Answers, Cancel, ClauseProfile, Options, Progress, Query};
pub use diagnostic::{Category, Diagnostic, Error, ErrorKind, Place};
pub use explain::{
    Aggregated, Blocker, Chain, Counterexample, Member, Obstacle, Outranked, ProofId, ProofNode,
    Proofs, Reason, Rise, WhyNot,
};
pub use facts::{Frame, Input, Series};
pub use fit::{
    Assessment, ClauseSlope, Ending, Examples, FactSlope, Fit, FitProgress, Fitting, Outcome,
    Score, Sensitivity, Weight,
};
pub use grammar::{Constituent, Count, Generated, Parse, ParseChange, Parses, Parsing, Total};
pub use model::{
    Change, Changes, Clause, Effect, Model, Program, Relation, Snapshot, Solution, Stats, Tuple,
    Update,
};
pub use value::Value;
pub use value::degree::{Combination, Degree, format_degree};
pub use value::merge::Merge;
pub use value::notation::Notation;
pub use value::spelling::Piece;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;
