//! What the forms of the language mean.

mod brackets;
mod costs;
mod domains;
mod faults;
mod lookups;
mod pasted;

mod terms;

mod merging;
