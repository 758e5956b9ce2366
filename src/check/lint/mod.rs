//! Warnings about programs that are legal but doubtful. None of them changes a result, and a
//! correct program gets none.

mod capitals;
mod empty;
mod kinds;

pub(crate) use kinds::Kinds;
