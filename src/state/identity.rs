//! Which of a program's clauses a stored update means. Numbers shift when a program is edited, so a
//! clause is known by its label, or else by its text, and never by its number.

use std::fmt::{self, Display, Formatter};

use gradus::Clause;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Identity {
    pub(super) label: Option<String>,
    pub(super) text: String,
    /// What tells it from other clauses with the same text, if there are any.
    #[serde(rename = "twin")]
    duplicate: Option<Duplicate>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Duplicate {
    /// The factor that it is written with.
    factor: f64,
    /// Its place among the duplicates with that factor, from 0, and their number.
    place: usize,
    count: usize,
}

impl Display for Identity {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.label {
            Some(label) => f.write_str(label),
            None => write!(f, "({})", self.text),
        }
    }
}

/// The clauses that a program's own text has.
pub(super) struct OwnClauses {
    clauses: Vec<Clause>,
    by_label: FxHashMap<String, usize>,
    by_text: FxHashMap<String, Vec<usize>>,
}

impl OwnClauses {
    /// `clauses` are in the order of their numbers.
    pub(super) fn new(clauses: Vec<Clause>) -> OwnClauses {
        let (mut by_label, mut by_text) = (FxHashMap::default(), FxHashMap::default());
        for (at, clause) in clauses.iter().enumerate() {
            by_label.extend(clause.label.clone().map(|label| (label, at)));
            by_text.entry(clause.text.clone()).or_insert_with(Vec::new).push(at);
        }
        OwnClauses { clauses, by_label, by_text }
    }

    /// The clause of this number, unless an update added it.
    pub(super) fn numbered(&self, number: usize) -> Option<&Clause> {
        let at = self.clauses.binary_search_by_key(&number, |clause| clause.number).ok()?;
        Some(&self.clauses[at])
    }

    pub(super) fn with_text(&self, text: &str) -> impl Iterator<Item = &Clause> + Clone {
        self.by_text.get(text).into_iter().flatten().map(|&at| &self.clauses[at])
    }

    fn duplicate(&self, clause: &Clause) -> Option<Duplicate> {
        let (duplicates, factor) = (self.with_text(&clause.text), clause.written_factor);
        let alike = duplicates.clone().filter(|duplicate| duplicate.written_factor == factor);
        (duplicates.count() > 1).then(|| Duplicate {
            factor,
            place: alike.clone().take_while(|duplicate| duplicate.number < clause.number).count(),
            count: alike.count(),
        })
    }

    pub(super) fn identify(&self, clause: &Clause) -> Identity {
        Identity {
            label: clause.label.clone(),
            text: clause.text.clone(),
            duplicate: self.duplicate(clause),
        }
    }

    /// The clause that is meant, or why none is.
    pub(super) fn find(&self, identity: &Identity) -> Result<&Clause, String> {
        if let Some(label) = &identity.label {
            let found = self.by_label.get(label).map(|&at| &self.clauses[at]);
            return found.ok_or_else(|| format!("the program has no clause `{label}`"));
        }
        let mut candidates = self.with_text(&identity.text);
        // A file may have a factor below the least normal float, at which a clause now holds it.
        let held = |it: Duplicate| Duplicate {
            factor: if it.factor > 0.0 { it.factor.max(f64::MIN_POSITIVE) } else { 0.0 },
            ..it
        };
        candidates.find(|clause| self.duplicate(clause) == identity.duplicate.map(held)).ok_or_else(
            || {
                match self.by_text.contains_key(&identity.text) {
                    true => {
                        "the clauses with this text have changed, so it is unclear which is meant"
                    }
                    false => "the program has no clause with this text",
                }
                .to_owned()
            },
        )
    }
}
