//! Parsing and generating with a grammar, which is a program: sentences as facts, and parses as proofs.

mod corpus;
mod forest;
mod generate;
mod label;
mod parse_tree;
mod parser;
mod parsing;
mod sentences;
mod spelling;
mod symbol;
mod tally;
mod treebank;

pub(crate) use corpus::{in_groups, parse_once};
pub(crate) use forest::{Alternative, Forest, Kind, NodeId, Weight};
pub use forest::{Count, Total};
pub use generate::Generated;
pub(crate) use generate::generate;
pub use parse_tree::{Constituent, Parse};
pub use parser::ParseChange;
pub(crate) use parser::{Parser, Reported};
pub use parsing::{Parses, Parsing};
pub(crate) use sentences::{Sentences, free_position};
pub(crate) use spelling::Lexicon;
pub(crate) use treebank::{admit_shares, printed_label};
