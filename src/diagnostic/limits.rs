//! The fixed limits on what is read. Each is far above real use, and `docs/limits.md` lists them.

/// The depth of an expression's tree, parentheses included.
pub(crate) const NESTING: usize = 200;
/// Aggregates and negated brackets within each other.
pub(crate) const AGGREGATE_NESTING: usize = 8;
/// The arguments of a relation or of a function.
pub(crate) const ARITY: usize = 64;
/// The atoms and constraints of one body.
pub(crate) const BODY_LENGTH: usize = 256;
/// The bytes of one text: a cell, a quoted constant or the result of a function.
pub(crate) const TEXT_BYTES: usize = 1 << 20;
/// The errors reported for one file before reading stops.
pub(crate) const ERRORS: usize = 20;
/// The bytes of one row of a fact file.
pub(crate) const ROW_BYTES: usize = 16 << 20;
/// The cells of one row of a fact file, used or not.
pub(crate) const ROW_CELLS: usize = 20_000;
/// The bytes that a gzip file unpacks to. A plain fact file is streamed, and may be of any size.
pub(crate) const UNPACKED_BYTES: usize = 256 << 20;
/// The bytes of a program, a grammar or a file of sentences.
pub(crate) const SOURCE_BYTES: usize = 64 << 20;
/// The lists and terms within each other in one value.
pub(crate) const VALUE_DEPTH: usize = 2000;
/// The bytes of the texts in one value, and two more for each value in it.
pub(crate) const VALUE_BYTES: usize = 16 << 20;
/// The product of the lengths of two texts that are compared, or of a text and a pattern.
pub(crate) const COMPARISON_STEPS: usize = 1 << 28;
