//! The form of written files, and weights files.

use super::*;
use crate::facts::{FactWriter, read_weights};
use crate::{Degree, Notation};

pub(super) fn write(columns: &[&str], facts: &[Fact], exact: bool) -> String {
    let columns: Vec<String> = columns.iter().map(|&name| name.to_owned()).collect();
    let mut writer = FactWriter::new(Vec::new(), &columns, Notation::degrees(exact)).unwrap();
    for (tuple, degree) in facts {
        writer
            .write(&tuple.iter().map(Value::view).collect::<Vec<_>>(), Degree::new(*degree))
            .unwrap();
    }
    String::from_utf8(writer.finish().unwrap()).unwrap()
}

#[test]
fn text_is_quoted_and_guarded_only_where_needed() {
    let facts = [
        (vec!["Ann Lee".into(), "Lee, \"Al\"".into()], 1.0),
        (vec!["42".into(), 42.into()], 0.8 * 0.9),
        (vec!["=A1".into(), (-1).into()], 1e-9),
    ];
    let top = "a,b,degree\nAnn Lee,\"Lee, \"\"Al\"\"\",1\n'42,42,";
    assert_eq!(write(&["a", "b"], &facts, false), format!("{top}0.72\n'=A1,-1,1e-9\n"));
    assert_eq!(write(&["a", "b"], &facts, true), format!("{top}0.7200000000000001\n=A1,-1,1e-9\n"));
}

fn weights(file: &str) -> Result<Vec<(String, f64, usize)>, Error> {
    let rows = read_weights(&memory(file), &mut Vec::new())?;
    Ok(rows.into_iter().map(|row| (row.clause, row.weight.get(), row.place.line)).collect())
}

#[test]
fn weights_keep_zeros_and_clause_numbers() {
    let expected = [("hop".to_owned(), 0.8, 2), ("2".to_owned(), 0.0, 3)];
    for file in
        ["clause,weight\nhop,0.8\n2,0", "\nhop;0,8\n2;0\n", "Weight\tClause\n80%\thop\n0\t2\n"]
    {
        assert_eq!(weights(file).unwrap(), expected);
    }
}

#[test]
fn bad_weights_are_refused_without_a_hint_at_options() {
    for file in ["hop,1.5", "hop,NaN", "hop,", "hop", ",0.5", "hop,0,1", "rule,factor\nhop,1"] {
        let drawn = weights(file).unwrap_err().to_string();
        assert!(drawn.contains("r.csv:1:") && !drawn.contains("`with"), "{drawn}");
    }
}
