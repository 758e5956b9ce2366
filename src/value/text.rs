//! The functions that search, compare and cut texts. The work of each call is bounded.

use std::cell::RefCell;

use regex::Regex;
use regex_syntax::hir::{Hir, HirKind};
use rustc_hash::FxHashMap;

use crate::diagnostic::limits;

use super::{Cause, Value};

pub(super) const TOO_LONG: Cause = "a text longer than 1 MiB";
const TOO_MUCH_WORK: Cause = "texts too long to compare, with lengths that multiply to over 2^28";

/// How many compiled patterns a thread keeps.
const REMEMBERED: usize = 1024;

struct Pattern {
    regex: Regex,
    /// How many of its places a search may be at together, which is its cost for each byte.
    positions: usize,
}

fn positions(hir: &Hir) -> usize {
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.len(),
        HirKind::Repetition(it) => {
            positions(&it.sub).saturating_mul(it.max.unwrap_or(it.min).max(1) as usize)
        }
        kind => kind.subs().iter().map(positions).fold(1, usize::saturating_add),
    }
}

fn compile(pattern: &str) -> Result<Pattern, String> {
    let hir = regex_syntax::parse(pattern).map_err(|error| {
        let cause = match &error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        };
        format!("a regular expression that is not valid ({cause})")
    })?;
    let regex = Regex::new(pattern).map_err(|_| "a regular expression that is too large")?;
    Ok(Pattern { regex, positions: positions(&hir) })
}

/// Whether the pattern matches anywhere in the text. It never backtracks.
pub(crate) fn matches(text: &str, pattern: &str) -> Result<bool, String> {
    thread_local! {
        static COMPILED: RefCell<FxHashMap<Box<str>, Result<Pattern, String>>> = RefCell::default();
    }
    COMPILED.with_borrow_mut(|compiled| {
        if !compiled.contains_key(pattern) {
            if compiled.len() >= REMEMBERED {
                compiled.clear();
            }
            compiled.insert(pattern.into(), compile(pattern));
        }
        let pattern = compiled[pattern].as_ref().map_err(String::clone)?;
        afford(text.len(), pattern.positions)?;
        Ok(pattern.regex.is_match(text))
    })
}

pub(super) fn afford(a: usize, b: usize) -> Result<(), Cause> {
    if a.saturating_mul(b) > limits::COMPARISON_STEPS { Err(TOO_MUCH_WORK) } else { Ok(()) }
}

pub(super) fn replace(text: &str, old: &str, new: &str) -> Result<Value, Cause> {
    if old.is_empty() {
        return Ok(Value::from(text));
    }
    let count = text.matches(old).count();
    if text.len() - count * old.len() + count * new.len() > limits::TEXT_BYTES {
        return Err(TOO_LONG);
    }
    Ok(text.replace(old, new).into())
}

/// An empty separator gives the characters.
pub(super) fn split(text: &str, separator: &str) -> Result<Value, Cause> {
    let pieces = text.split(separator).filter(|piece| !separator.is_empty() || !piece.is_empty());
    Value::empty_list().behind(pieces.map(Value::from).collect::<Vec<Value>>().into_iter())
}
