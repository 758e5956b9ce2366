//! The results of `run`: relations or their summary, and the answers to the program's goals.

use std::io::{self, Write};

use gradus::{Answers, Relation, Tuple, Value};

use crate::session::{Reply, json};

use super::grid::Cell;
use super::{Printer, Style, count, escape_controls};
use crate::cli::arguments::{Format, Run};

impl Printer {
    pub(crate) fn results(
        &mut self,
        run: &Run,
        outputs: &[Relation<'_>],
        answers: &[Answers],
    ) -> io::Result<()> {
        if let Some(folder) = &run.out {
            self.console.note(&format!(
                "wrote {} to {}",
                count(outputs.len(), "file"),
                folder.display()
            ));
        } else if outputs.is_empty() && answers.is_empty() {
            self.console.note(
                "the program has no clauses, goals or `.output`, so there is nothing to print",
            );
        }
        let listed = if run.summary || run.out.is_some() { &[] } else { outputs };
        let is_alone = usize::from(run.summary) + listed.len() + answers.len() == 1;
        if run.summary {
            self.summary(outputs)?;
        }
        let mut is_first = !run.summary;
        let mut heading = |printer: &mut Printer, title: &str| {
            let gap = if std::mem::take(&mut is_first) { "" } else { "\n" };
            match printer.format {
                Format::Table => {
                    write!(printer, "{gap}").and_then(|()| printer.line(Style::BOLD, title))
                }
                // A comma would start a cell of its own, which a spreadsheet might run.
                Format::Csv if !is_alone => {
                    writeln!(printer, "{gap}# {}", escape_controls(title).replace([',', ';'], " "))
                }
                _ => Ok(()),
            }
        };
        for relation in listed {
            heading(self, &format!("{}: {}", relation.name(), count(relation.len(), "tuple")))?;
            self.relation(relation)?;
        }
        for answers in answers {
            heading(self, &format!("?- {}.", answers.goal))?;
            self.reply(&Reply::Answers(answers.clone()))?;
        }
        Ok(())
    }

    pub(crate) fn summary(&mut self, relations: &[Relation<'_>]) -> io::Result<()> {
        let rows: Vec<(&str, usize, f64)> = relations
            .iter()
            .map(|relation| (relation.name(), relation.len(), relation.sum()))
            .collect();
        if self.format != Format::Json {
            let header = ["relation", "tuples", "sum"];
            return self.grid(&header, &rows, |printer, &(name, tuples, sum)| {
                vec![Cell::text(name), Cell::count(tuples), printer.degree_cell(sum)]
            });
        }
        for (name, tuples, sum) in rows {
            let sum = self.degree(sum);
            writeln!(self, r#"{{"relation":{},"tuples":{tuples},"sum":{sum}}}"#, json::text(name))?;
        }
        Ok(())
    }

    fn relation(&mut self, relation: &Relation<'_>) -> io::Result<()> {
        match self.format {
            Format::Csv => {
                let exact = self.exact;
                relation.write_csv(self, exact)
            }
            Format::Json => {
                let name = json::text(relation.name()).to_string();
                relation.tuples().try_for_each(|tuple| {
                    let (values, degree): (Vec<Value>, String) =
                        (tuple.values().collect(), self.degree(tuple.degree()));
                    self.write_all(
                        format!(
                            "{{\"relation\":{name},\"tuple\":{},\"degree\":{degree}}}\n",
                            json::tuple(&values)
                        )
                        .as_bytes(),
                    )
                })
            }
            _ if relation.is_empty() => Ok(()),
            _ => {
                let header: Vec<&str> =
                    relation.columns().iter().map(String::as_str).chain(["degree"]).collect();
                self.grid(
                    &header,
                    &relation.tuples().collect::<Vec<Tuple<'_>>>(),
                    |printer, tuple| {
                        tuple
                            .values()
                            .map(|value| Cell::value(&value))
                            .chain([printer.degree_cell(tuple.degree())])
                            .collect()
                    },
                )
            }
        }
    }

    /// The outcome of `check`, with the plan if it was asked for.
    pub(crate) fn checked(&mut self, plan: Option<&String>) -> io::Result<()> {
        match (self.format, plan) {
            (Format::Json, Some(plan)) => {
                writeln!(self, r#"{{"ok":true,"plan":{}}}"#, json::text(plan))
            }
            (Format::Json, None) => writeln!(self, r#"{{"ok":true}}"#),
            (_, Some(plan)) => plan.lines().try_for_each(|line| self.line(Style::PLAIN, line)),
            (_, None) => {
                self.console.note("no errors");
                Ok(())
            }
        }
    }
}
