//! The library as its users meet it, one topic to a module.

mod cliffs;
mod diagnostics;
mod effort;
mod explanations;
mod features;
mod files;
mod fitting;
mod grammars;
mod language;
mod limits;
mod pivots;
mod scale;
mod shorthand;
mod stopping;
mod updates;
