//! Fact files, grammar files and saved results.

mod fact_files;
mod frames;
pub mod grammar_files;
mod large_files;
mod numerals;
mod saving;
