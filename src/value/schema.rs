//! What a program declares about a fact file: its columns and how to read it.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::value::{Value, ValueRef, spell_atom};

/// The name of the column that holds the degree.
pub(crate) const DEGREE: &str = "degree";
/// The name of the column that holds its cost instead.
pub(crate) const COST: &str = "cost";
/// The value of the `degree` option that gives every fact the degree 1.
pub(crate) const NO_DEGREE: &str = "none";

/// What a number that is written for a degree stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Measure {
    #[default]
    Degree,
    Cost,
}

/// The names under which arguments are written: distinct, and none of them that of the degree.
pub(crate) fn written_names(names: impl IntoIterator<Item = Option<String>>) -> Vec<String> {
    let mut unique: Vec<String> = Vec::new();
    for (at, name) in names.into_iter().enumerate() {
        let mut name = name.unwrap_or_else(|| format!("arg{}", at + 1));
        while name.eq_ignore_ascii_case(DEGREE) || unique.contains(&name) {
            name.push('_');
        }
        unique.push(name);
    }
    unique
}

/// The names of a header that ends in `cost`, where no argument may have that name.
pub(crate) fn names_beside_cost(names: &[String]) -> Vec<String> {
    let mut names = names.to_vec();
    while let Some(at) = names.iter().position(|name| name.eq_ignore_ascii_case(COST)) {
        let mut name = names[at].clone();
        while names.contains(&name) {
            name.push('_');
        }
        names[at] = name;
    }
    names
}

/// The declaration of an input relation.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Schema {
    pub(crate) relation: String,
    pub(crate) columns: Vec<Column>,
    pub(crate) dialect: Dialect,
    /// The names under which the columns are written, if the file is not one that the program
    /// declares. Such a file may have been written by Gradus, whatever the dialect says.
    pub(crate) written: Option<Vec<String>>,
}

impl Schema {
    /// The relation and its columns' names, as `.input` spells them.
    pub(crate) fn declaration(&self) -> String {
        let names = self.columns.iter().map(|column| column.name.as_deref().unwrap_or("_"));
        spell_atom(&self.relation, &names.collect::<Vec<_>>())
    }
}

/// One argument of an input relation.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Column {
    /// `None` for `_`.
    pub(crate) name: Option<String>,
    pub(crate) kind: ColumnType,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum ColumnType {
    /// A cell is a number if it is spelled like one, and else text.
    #[default]
    Any,
    Text,
    Int,
    Number,
    /// Like `Any`, but a cell may also spell a list or a term.
    Term,
    /// A number, or the text of a weight that no number holds: a tiny one, or a `cost(...)`.
    Weight,
    /// A member of the named domain.
    Domain(String, Arc<Domain>),
}

/// The options that follow `with`. What is not given is detected.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Dialect {
    pub(crate) header: Option<bool>,
    /// An ASCII character. A space stands for any run of spaces and tabs.
    pub(crate) delimiter: Option<u8>,
    /// The name of the column that holds the degree.
    pub(crate) degree: Option<String>,
    /// Whether that column holds the degree itself or its cost.
    pub(crate) measure: Measure,
    /// The lines to pass over at the top of the file.
    pub(crate) skip: Option<usize>,
    /// A label of the WHATWG Encoding Standard.
    pub(crate) encoding: Option<String>,
    /// `.` or `,`.
    pub(crate) decimal: Option<u8>,
    /// Whether `"` encloses cells. If not, it is a character like any other.
    pub(crate) quotes: Option<bool>,
    /// Whether a row with a missing value is passed over. Only a caller sets this.
    pub(crate) skips_missing: bool,
    /// Whether only the tuples matter, as they do to a withdrawal. Only a caller sets this.
    pub(crate) ignores_degrees: bool,
}

/// A finite set of values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    /// The integers from the first to the second, inclusive.
    Range(i64, i64),
    Set(BTreeSet<Value>),
}

impl Domain {
    pub(crate) fn contains(&self, value: ValueRef<'_>) -> bool {
        match (self, value) {
            (Domain::Range(low, high), ValueRef::Int(int)) => (*low..=*high).contains(&int),
            (Domain::Range(..), _) => false,
            (Domain::Set(values), value) => values.contains(&value.to_value()),
        }
    }
}
