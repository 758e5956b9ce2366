//! The chain, as a table of atoms by steps.

use std::io::{self, Write};

use gradus::{Chain, Degree, Rise};

use crate::session::explain::atom;
use crate::session::json;

use super::grid::Cell;
use super::{Printer, Style};
use crate::cli::arguments::Format;

/// A longer chain is listed rise by rise, since its table would not fit a screen.
const MOST_COLUMNS: usize = 16;

impl Printer {
    pub(crate) fn chain(&mut self, chain: &Chain) -> io::Result<()> {
        if self.format == Format::Json {
            for Rise { step, relation, tuple, precise, .. } in &chain.rises {
                let (relation, tuple, degree) =
                    (json::text(relation), json::tuple(tuple), self.json().degree(*precise));
                writeln!(
                    self,
                    r#"{{"step":{step},"relation":{relation},"tuple":{tuple},"degree":{degree}}}"#
                )?;
            }
            return writeln!(self, r#"{{"converged":{}}}"#, chain.converged);
        }
        if self.format == Format::Table && chain.converged <= MOST_COLUMNS {
            self.steps(chain)?;
        } else {
            self.grid(&["step", "atom", self.notation.name()], &chain.rises, |printer, rise| {
                vec![
                    Cell::count(rise.step),
                    Cell::text(atom(&rise.relation, &rise.tuple)),
                    printer.degree_cell(rise.precise),
                ]
            })?;
        }
        self.remark(Style::BOLD, &format!("converged at step {}", chain.converged))
    }

    fn steps(&mut self, chain: &Chain) -> io::Result<()> {
        let mut rises: Vec<&Rise> = chain.rises.iter().collect();
        rises.sort_by_key(|rise| (&rise.relation, &rise.tuple));
        let mut atoms: Vec<&[&Rise]> =
            rises.chunk_by(|a, b| (&a.relation, &a.tuple) == (&b.relation, &b.tuple)).collect();
        atoms.sort_by_key(|rises| rises[0].step);
        let names: Vec<String> = (0..=chain.converged).map(|step| format!("A{step}")).collect();
        let header: Vec<&str> =
            ["atom"].into_iter().chain(names.iter().map(String::as_str)).collect();
        self.grid(&header, &atoms, |printer, rises| {
            let degrees = (0..=chain.converged).map(|step| {
                let last = rises.iter().rfind(|rise| rise.step <= step);
                let mut cell = printer.degree_cell(last.map_or(Degree::ZERO, |rise| rise.precise));
                cell.style = if last.is_some_and(|rise| rise.step == step) {
                    Style::RISE
                } else {
                    Style::DIM
                };
                cell
            });
            [Cell::text(atom(&rises[0].relation, &rises[0].tuple))]
                .into_iter()
                .chain(degrees)
                .collect()
        })
    }
}
