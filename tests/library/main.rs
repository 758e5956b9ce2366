//! The library as its users meet it, one topic to a module.

mod brackets;
mod cliffs;
mod diagnostics;
mod domains;
mod explanations;
mod fact_files;
mod faults;
mod grammar_files;
mod grammars;
mod large_files;
mod limits;
mod lookups;
mod numerals;
mod pasted;
mod saving;
mod scale;
mod shorthand;
mod stopping;
mod updates;
