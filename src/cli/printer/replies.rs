//! The replies of a live model, as tables and sentences.

use std::io::{self, Write};

use gradus::{Answers, Blocker, Changes, Clause, Counterexample, Outranked, Stats, WhyNot};

use crate::session::Reply;
use crate::session::command::COMMANDS;
use crate::session::explain::{atom, below_threshold, beyond};
use crate::session::json::clause_name;

use super::grid::Cell;
use super::{Printer, Style, count};
use crate::cli::arguments::Format;

impl Printer {
    pub(crate) fn reply(&mut self, reply: &Reply) -> io::Result<()> {
        if self.format == Format::Json {
            let json = self.json();
            return writeln!(self, "{}", json.reply(reply));
        }
        match reply {
            Reply::Answers(answers) => self.answers(answers),
            Reply::Changes(changes) => self.changes(changes),
            Reply::Pending(0) => {
                self.remark(Style::DIM, "updates now wait for `commit` or `abort`")
            }
            Reply::Pending(updates) => {
                self.remark(Style::DIM, &format!("{} pending", count(*updates, "update")))
            }
            Reply::Aborted(updates) | Reply::Discarded(updates) => {
                self.remark(Style::DIM, &format!("discarded {}", count(*updates, "update")))
            }
            Reply::Proofs(proofs) => self.proofs(proofs),
            Reply::Sensitivity(found) => self.sensitivity(found),
            Reply::WhyNot(why_not) => self.why_not(why_not),
            Reply::Holds(counterexample) => self.holds(counterexample.as_ref()),
            Reply::Parses(parses) => self.sentences(vec![parses.clone()], false),
            Reply::Clauses(clauses) => self.clauses(clauses),
            Reply::Stats(stats, relations) => self.stats(stats, relations),
            Reply::Saved(files) => {
                self.remark(Style::DIM, &format!("wrote {}", count(*files, "file")))
            }
            Reply::Stale(stale) if stale.is_empty() => {
                self.remark(Style::DIM, "every stored update applies")
            }
            Reply::Stale(stale) => self.grid(&["update", "reason"], stale, |_, stale| {
                vec![Cell::text(&stale.update), Cell::text(&stale.reason)]
            }),
            Reply::Help => self.grid(&["command", "does"], &COMMANDS, |_, &(_, form, does)| {
                vec![Cell::text(form), Cell::text(does)]
            }),
            Reply::Quit => Ok(()),
        }
    }

    fn answers(&mut self, answers: &Answers) -> io::Result<()> {
        let notation = self.notation;
        if self.format == Format::Csv {
            return answers.write_csv_as(self, notation);
        } else if answers.answers.is_empty() {
            return self.line(
                Style::PLAIN,
                if answers.variables.is_empty() { "no: degree 0" } else { "no answers" },
            );
        }
        let header: Vec<&str> =
            answers.variables.iter().map(String::as_str).chain([notation.name()]).collect();
        self.grid(&header, &answers.answers, |printer, answer| {
            answer
                .values
                .iter()
                .map(Cell::value)
                .chain([printer.degree_cell(answer.precise)])
                .collect()
        })
    }

    fn changes(&mut self, changes: &Changes) -> io::Result<()> {
        if !changes.listed.is_empty() {
            self.grid(&["atom", "old", "new"], &changes.listed, |printer, change| {
                let mut new = printer.degree_cell(change.precise_new);
                new.style =
                    if change.precise_new > change.precise_old { Style::RISE } else { Style::FALL };
                vec![
                    Cell::text(atom(&change.relation, &change.tuple)),
                    printer.degree_cell(change.precise_old),
                    new,
                ]
            })?;
            if changes.listed.len() < changes.changed() {
                self.remark(
                    Style::DIM,
                    &format!("and {} more", changes.changed() - changes.listed.len()),
                )?;
            }
        }
        for change in &changes.parses {
            self.remark(Style::BOLD, &change.sentence)?;
            for (when, parse) in [("was", &change.old), ("now", &change.new)] {
                let shown = parse.as_ref().map_or("no parse".to_owned(), |parse| {
                    format!("{}  {parse}", self.degree(parse.precise))
                });
                self.remark(Style::PLAIN, &format!("  {when} {shown}"))?;
            }
        }
        let kinds = [
            (changes.appeared, "new"),
            (changes.raised, if self.notation.costs { "cheaper" } else { "raised" }),
            (changes.lowered, if self.notation.costs { "dearer" } else { "lowered" }),
            (changes.gone, "gone"),
        ];
        let counts: Vec<String> = kinds
            .iter()
            .filter(|(number, _)| *number > 0)
            .map(|(number, kind)| format!("{number} {kind}"))
            .collect();
        let what = if counts.is_empty() { "nothing changed".to_owned() } else { counts.join(", ") };
        let ms = changes.elapsed.as_secs_f64() * 1e3;
        self.remark(
            Style::DIM,
            &format!("{what} in {ms:.*} ms", usize::from(ms < 10.0) + usize::from(ms < 0.1)),
        )
    }

    fn why_not(&mut self, why_not: &WhyNot) -> io::Result<()> {
        let (notation, threshold) = (self.notation, why_not.precise_threshold);
        if why_not.degree > 0.0 {
            return self.remark(
                Style::PLAIN,
                &format!(
                    "{} holds with {} {}; `why` shows its proof",
                    why_not.atom,
                    notation.name(),
                    self.degree(why_not.precise)
                ),
            );
        }
        if let Some(Outranked { degree, rank, count, last, last_degree, .. }) = &why_not.outranked {
            let (degree, last_degree) = (self.degree(*degree), self.degree(*last_degree));
            let text = format!(
                "{} would have {} {degree}, which is number {rank} in its group; `.top {count}` ends with {last} at {last_degree}",
                why_not.atom,
                notation.name()
            );
            return self.remark(Style::BOLD, &text);
        }
        let stated = why_not.precise_stated.map_or("is not stated".to_owned(), |stated| {
            format!("is stated at {}, {}", self.degree(stated), beyond(threshold, notation))
        });
        let no_clause =
            if why_not.obstacles.is_empty() { ", and no clause's head matches it" } else { "" };
        self.remark(Style::BOLD, &format!("{} {stated}{no_clause}", why_not.atom))?;
        if why_not.obstacles.is_empty() {
            return Ok(());
        }
        self.grid(
            &["clause", "gets as far as", "blocked because"],
            &why_not.obstacles,
            |_, obstacle| {
                let blocker = match &obstacle.blocker {
                    Blocker::MissingAtom(atom) => format!("there is no {atom}"),
                    Blocker::FailedConstraint(constraint) => format!("{constraint} fails"),
                    Blocker::Threshold(_) => {
                        format!("its {} is {}", notation.name(), beyond(threshold, notation))
                    }
                    Blocker::BelowThreshold { literal, cause, .. } => {
                        below_threshold(literal, cause, threshold, notation)
                    }
                    Blocker::SwitchedOff => "its weight is 0".to_owned(),
                    _ => "its factor or its combination is 0".to_owned(),
                };
                let reached = if obstacle.reached.is_empty() {
                    "its head".to_owned()
                } else {
                    obstacle.reached.join(", ")
                };
                vec![
                    Cell::text(clause_name(obstacle.number, obstacle.label.as_deref())),
                    Cell::text(reached),
                    Cell::text(blocker),
                ]
            },
        )
    }

    fn holds(&mut self, counterexample: Option<&Counterexample>) -> io::Result<()> {
        let bindings = counterexample.iter().flat_map(|found| &found.bindings);
        let bindings = bindings
            .map(|(name, value)| format!("{name} = {value}"))
            .collect::<Vec<String>>()
            .join(", ");
        match counterexample {
            _ if self.format == Format::Csv => {
                self.grid(&["holds", "counterexample"], &[()], |_, ()| {
                    vec![Cell::text(counterexample.is_none().to_string()), Cell::text(&bindings)]
                })
            }
            None => self.line(Style::RISE, "yes: the model satisfies the clause"),
            Some(found) => {
                let with =
                    if bindings.is_empty() { String::new() } else { format!("with {bindings}, ") };
                let (degree, required) =
                    (self.degree(found.precise), self.degree(found.precise_required));
                self.line(
                    Style::FALL,
                    &format!(
                        "no: {with}{} has {} {degree}, and the clause asks for {required}",
                        found.atom,
                        self.notation.name()
                    ),
                )
            }
        }
    }

    fn clauses(&mut self, clauses: &[Clause]) -> io::Result<()> {
        self.grid(
            &["number", "label", if self.notation.costs { "cost" } else { "factor" }, "clause"],
            clauses,
            |printer, clause| {
                let variable = clause.factor_variable.as_ref().map(|variable| {
                    match (clause.variable_is_cost, printer.notation.costs) {
                        (true, false) => format!("cost({variable})"),
                        (false, true) => format!("-ln({variable})"),
                        _ => variable.clone(),
                    }
                });
                let factor = match variable {
                    Some(variable) if clause.factor == 1.0 => Cell::text(variable),
                    Some(variable) => {
                        let times = if printer.notation.costs { '+' } else { '*' };
                        Cell::text(format!(
                            "{} {times} {variable}",
                            printer.degree(clause.precise_factor)
                        ))
                    }
                    None => printer.degree_cell(clause.precise_factor),
                };
                vec![
                    Cell::count(clause.number),
                    Cell::text(clause.label.as_deref().unwrap_or("")),
                    factor,
                    Cell::text(&clause.text),
                ]
            },
        )
    }

    fn stats(&mut self, stats: &Stats, relations: &[(String, usize)]) -> io::Result<()> {
        self.grid(&["relation", "tuples"], relations, |_, (name, tuples)| {
            vec![Cell::text(name), Cell::count(*tuples)]
        })?;
        let totals = [
            (stats.tuples, "tuple"),
            (stats.facts, "stated fact"),
            (stats.helper_tuples, "helper tuple"),
            (stats.steps, "step"),
            (stats.workers, "worker"),
        ];
        self.remark(Style::DIM, &totals.map(|(number, noun)| count(number, noun)).join(", "))
    }
}
