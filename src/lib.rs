//! Datalog with degrees.

mod degree;
mod diagnostic;
mod facts;
mod limits;
mod schema;
mod value;

pub use degree::{Combination, format_degree};
pub use diagnostic::{Diagnostic, Error, ErrorKind, Place};
pub use value::Value;
