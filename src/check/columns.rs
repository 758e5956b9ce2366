//! Readable names for the columns of every relation.

use super::program::{Checked, Clause};

impl Checked {
    /// For each relation, the names that `.input` declares, else those of the variables in the head
    /// that names most columns, else `arg1`, `arg2`. No two are alike, and none is `degree`.
    pub(crate) fn column_names(&self) -> Vec<Vec<String>> {
        let mut best: Vec<Vec<Option<String>>> =
            self.relations.iter().map(|relation| vec![None; relation.arity]).collect();
        for clause in self.clauses.values() {
            let (names, known) = (head_names(clause), &mut best[clause.head.relation.index()]);
            if names.iter().flatten().count() > known.iter().flatten().count() {
                *known = names;
            }
        }
        let named = self.relations.iter().zip(best).map(|(relation, mut names)| {
            if self.categories.has_features(&relation.name)
                && let [.., features, _, _] = &mut names[..]
            {
                *features = Some("features".to_owned());
            }
            if let Some(input) = relation.inputs.first() {
                names = input.schema.columns.iter().map(|column| column.name.clone()).collect();
            }
            crate::value::schema::written_names(names)
        });
        named.collect()
    }
}

fn head_names(clause: &Clause) -> Vec<Option<String>> {
    let arguments = &clause.head.arguments;
    let mut names: Vec<Option<String>> = (0..arguments.len())
        .map(|at| {
            let var =
                arguments[at].as_var().filter(|_| !arguments[..at].contains(&arguments[at]))?;
            clause.body.name(var).map(str::to_lowercase)
        })
        .collect();
    if let (true, [.., start, end]) = (clause.is_rule, names.as_mut_slice()) {
        (*start, *end) = (Some("start".to_owned()), Some("end".to_owned()));
    }
    names
}
