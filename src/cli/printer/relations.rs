//! The results of `run`: relations or their summary, and the answers to the program's goals.

use std::io::{self, Write};

use gradus::{Answers, Relation, Tuple, Value, format_degree};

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
        let (notation, json) = (self.notation, self.json());
        let number = |number: f64| format_degree(number, notation.exact);
        if self.format != Format::Json {
            let sum = |relation: &Relation<'_>| match relation.sum() {
                _ if notation.costs => number(relation.cost_sum()),
                f64::MIN_POSITIVE if let Some(sum) = relation.small_sum() => notation.spell(sum),
                sum => number(sum),
            };
            let rows: Vec<_> = relations.iter().map(|it| (it.name(), it.len(), sum(it))).collect();
            return self.grid(&["relation", "tuples", "sum"], &rows, |_, (name, tuples, sum)| {
                vec![Cell::text(*name), Cell::count(*tuples), Cell::number(sum.clone())]
            });
        }
        for relation in relations {
            let (name, tuples, sum) = (json::text(relation.name()), relation.len(), relation.sum());
            write!(self, r#"{{"relation":{name},"tuples":{tuples},"sum":{}"#, json.number(sum))?;
            if notation.costs || sum == f64::MIN_POSITIVE {
                write!(self, r#","cost_sum":{}"#, number(relation.cost_sum()))?;
            }
            writeln!(self, "}}")?;
        }
        Ok(())
    }

    fn relation(&mut self, relation: &Relation<'_>) -> io::Result<()> {
        match self.format {
            Format::Csv => {
                let notation = self.notation;
                relation.write_csv_as(self, notation)
            }
            Format::Json => {
                let name = json::text(relation.name()).to_string();
                relation.tuples().try_for_each(|tuple| {
                    let (values, degree): (Vec<Value>, _) =
                        (tuple.values().collect(), self.json().degree(tuple.precise()));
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
                let header: Vec<&str> = relation
                    .columns()
                    .iter()
                    .map(String::as_str)
                    .chain([self.notation.name()])
                    .collect();
                self.grid(
                    &header,
                    &relation.tuples().collect::<Vec<Tuple<'_>>>(),
                    |printer, tuple| {
                        tuple
                            .values()
                            .map(|value| Cell::value(&value))
                            .chain([printer.degree_cell(tuple.precise())])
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
