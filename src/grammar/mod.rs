//! Parsing with a grammar, which is a program: sentences as facts, and parses as proofs.

mod corpus;
mod parse_tree;
mod parser;
mod sentences;
mod spelling;

pub(crate) use corpus::parse_once;
pub use parse_tree::{Constituent, Parse};
pub(crate) use parser::Parser;
pub use parser::{ParseChange, Parses};
pub(crate) use sentences::{Sentences, free_position};
pub(crate) use spelling::Lexicon;
