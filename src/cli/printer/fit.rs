//! Fits, scores and slopes.

use std::io::{self, Write};
use std::path::Path;

use gradus::{Degree, Ending, Fit, Score, Sensitivity, format_degree};

use crate::cli::arguments::Format;
use crate::session::explain::atom;

use super::grid::Cell;
use super::{Printer, Style, count};

/// The most weights that a table lists, and the most clauses that a warning names.
const LISTED: usize = 10;

impl Printer {
    /// A measure has six digits, unless all are asked for.
    fn measure(&self, number: f64) -> String {
        let rounded = format!("{number:.5e}").parse().ok().filter(|_| !self.notation.exact);
        format_degree(rounded.unwrap_or(number), self.notation.exact)
    }

    /// A row for each score, with its title if it has one.
    fn scores(&mut self, scores: &[(Option<&str>, Score)]) -> io::Result<()> {
        let (title, first) = scores[0];
        let names = first.measures().into_iter().map(|(name, _)| name);
        let header: Vec<&str> =
            title.map(|_| "held out").into_iter().chain(["examples"]).chain(names).collect();
        self.grid(&header, scores, |printer, (title, score)| {
            let spell = |value: Option<f64>| value.map_or(String::new(), |it| printer.measure(it));
            let measures =
                score.measures().into_iter().map(|(_, value)| Cell::number(spell(value)));
            title
                .map(Cell::text)
                .into_iter()
                .chain([Cell::count(score.examples())])
                .chain(measures)
                .collect()
        })
    }

    pub(crate) fn score(&mut self, score: &Score) -> io::Result<()> {
        match (self.format, self.json()) {
            (Format::Json, json) => writeln!(self, r#"{{"ok":true,{}}}"#, json.score(score)),
            _ => self.scores(&[(None, *score)]),
        }
    }

    fn doubts(&self, fit: &Fit) {
        if let Some(first) = fit.underivable.first() {
            let tuples = count(
                fit.underivable.len(),
                if first.starts_with("the tree at ") { "wanted tree" } else { "wanted tuple" },
            );
            let such = if fit.underivable.len() > 1 { ", such as" } else { ":" };
            self.console
                .warning(&format!("no setting of the weights derives {tuples}{such} {first}"));
        }
        if !fit.unfitted.is_empty() {
            let more = if fit.unfitted.len() > LISTED { ", ..." } else { "" };
            self.console.warning(&format!(
                "could not fit {}, which no slope leads to: {}{more}",
                count(fit.unfitted.len(), "clause"),
                fit.unfitted[..fit.unfitted.len().min(LISTED)].join(", ")
            ));
        }
        match (fit.ending, fit.solved) {
            (Ending::OutOfTime, _) => {
                self.console.warning("the time ran out; these weights are the best so far")
            }
            (Ending::Cancelled, _) => {
                self.console.warning("interrupted; these weights are the best so far")
            }
            (_, Some(false)) => self
                .console
                .warning("no selection meets every example; this is the best that was found"),
            _ => {}
        }
    }

    pub(crate) fn fit(&mut self, fit: &Fit, out: Option<&Path>) -> io::Result<()> {
        self.doubts(fit);
        if self.format == Format::Json {
            let json = self.json();
            return writeln!(self, r#"{{"ok":true,{}}}"#, json.fit(fit));
        }
        let mut shown = fit.moved();
        if fit.solved.is_some() {
            shown = fit.weights.iter().filter(|weight| weight.after > Degree::ZERO).collect();
        }
        let is_cut = self.format == Format::Table && out.is_some() && fit.solved.is_none();
        let hidden = shown.split_off(if is_cut { shown.len().min(LISTED) } else { shown.len() });
        if !shown.is_empty() || self.format == Format::Csv {
            self.grid(&["clause", "before", "after"], &shown, |printer, weight| {
                let [before, after] =
                    [weight.before, weight.after].map(|it| printer.degree_cell(it));
                vec![Cell::text(&weight.clause), before, after]
            })?;
        }
        if !hidden.is_empty() {
            self.remark(Style::DIM, &format!("and {} more that moved less", hidden.len()))?;
        }
        if let Some([before, after]) = fit.held_out {
            writeln!(self)?;
            self.scores(&[(Some("before"), before), (Some("after"), after)])?;
        }
        let (before, after) = (self.measure(fit.before), self.measure(fit.after));
        let solved = match fit.solved {
            Some(true) => format!("solved with {} on; ", count(shown.len(), "clause")),
            _ => String::new(),
        };
        let steps = count(fit.steps, "step");
        self.remark(Style::PLAIN, &format!("{solved}loss {before} before, {after} after {steps}"))?;
        let written = out.map(|file| format!("wrote {}", file.display()));
        self.remark(
            Style::DIM,
            written.as_deref().unwrap_or("--out FILE would write these weights"),
        )
    }

    pub(crate) fn sensitivity(&mut self, found: &Sensitivity) -> io::Result<()> {
        if let (Format::Json, json) = (self.format, self.json()) {
            return writeln!(self, r#"{{"ok":true,{}}}"#, json.sensitivity(found));
        }
        let (costs, name) = (self.notation.costs, self.notation.name());
        if found.precise == Degree::ZERO && self.format == Format::Table {
            return self.line(Style::PLAIN, "degree 0: there is no proof to take slopes from");
        }
        let clauses = found
            .clauses
            .iter()
            .map(|it| ("clause", it.clause.clone(), it.factor, it.slope, it.cost_slope));
        let facts = found
            .facts
            .iter()
            .map(|it| ("fact", atom(&it.relation, &it.tuple), it.degree, it.slope, it.cost_slope));
        let mut rows: Vec<(&str, String, Degree, f64)> = clauses
            .chain(facts)
            .map(|(kind, name, now, slope, cost_slope)| {
                (kind, name, now, if costs { cost_slope } else { slope })
            })
            .collect();
        let size = |slope: f64| format_degree(slope.abs(), false).parse().unwrap_or(0.0_f64);
        rows.sort_by(|a, b| size(b.3).total_cmp(&size(a.3)));
        self.remark(Style::BOLD, &format!("{name} {}", self.degree(found.precise)))?;
        self.grid(&["kind", "name", name, "slope"], &rows, |printer, (kind, name, now, slope)| {
            let slope = Cell::number(format_degree(*slope, printer.notation.exact));
            vec![Cell::text(*kind), Cell::text(name), printer.degree_cell(*now), slope]
        })
    }
}
