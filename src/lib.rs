//! Datalog with degrees.

mod aggregate;
mod check;
mod constraint;
mod dataflow;
mod degree;
mod diagnostic;
mod dictionary;
mod facts;
mod plan;
mod word;
mod function;
mod id;
mod limits;
mod schema;
mod source;
mod syntax;
mod value;

pub use degree::{Combination, format_degree};
pub use diagnostic::{Diagnostic, Error, ErrorKind, Place};
pub use value::Value;
