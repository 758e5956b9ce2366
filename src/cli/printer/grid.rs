//! Rows of cells, as an aligned table or as CSV.

use std::io::{self, Write};

use gradus::{Degree, Value};
use unicode_width::UnicodeWidthStr;

use super::{Printer, Style, escape_controls};
use crate::cli::arguments::Format;

/// A longer cell pushes the rest of its own row aside, rather than widening every row.
const WIDEST: usize = 60;

pub(super) struct Cell {
    text: String,
    /// In columns of the terminal.
    width: usize,
    /// Whether a spreadsheet may read it as it is.
    is_number: bool,
    is_right_aligned: bool,
    pub(super) style: Style,
}

impl Cell {
    pub(super) fn text(text: impl Into<String>) -> Cell {
        let text: String = text.into();
        let width = if text.is_ascii() { text.len() } else { text.width() };
        Cell { text, width, is_number: false, is_right_aligned: false, style: Style::PLAIN }
    }

    pub(super) fn number(spelling: String) -> Cell {
        Cell { is_number: true, ..Cell::text(spelling) }
    }

    pub(super) fn count(count: usize) -> Cell {
        Cell { is_number: true, is_right_aligned: true, ..Cell::text(count.to_string()) }
    }

    /// A value for a table. Text has no quotes unless it could be mistaken without them.
    pub(super) fn value(value: &Value) -> Cell {
        let is_clear = |text: &&str| {
            !text.is_empty()
                && text.trim() == *text
                && !text.contains(char::is_control)
                && !is_numeral(text)
        };
        let text =
            value.as_text().filter(is_clear).map_or_else(|| value.to_string(), str::to_owned);
        Cell { is_right_aligned: value.as_int().is_some(), ..Cell::text(text) }
    }
}

fn is_numeral(text: &str) -> bool {
    text.parse().ok().and_then(Value::number).is_some_and(|number| number.to_string() == text)
}

impl Printer {
    /// Degrees are aligned on the left, which lines up their decimal points.
    pub(super) fn degree_cell(&self, degree: Degree) -> Cell {
        Cell::number(self.degree(degree))
    }

    /// Prints a header and a row for each item. A table makes each row twice, first to measure it,
    /// so that no more than one is held.
    pub(super) fn grid<T>(
        &mut self,
        header: &[&str],
        items: &[T],
        row: impl Fn(&Printer, &T) -> Vec<Cell>,
    ) -> io::Result<()> {
        let mut header: Vec<Cell> =
            header.iter().map(|&name| Cell { style: Style::DIM, ..Cell::text(name) }).collect();
        if self.format == Format::Csv {
            self.csv_row(&header)?;
            return items.iter().try_for_each(|item| self.csv_row(&row(self, item)));
        }
        let mut widths: Vec<usize> = header.iter().map(|cell| cell.width).collect();
        header.iter_mut().for_each(|cell| cell.is_right_aligned = true);
        for item in items {
            for ((cell, width), column) in row(self, item).iter().zip(&mut widths).zip(&mut header)
            {
                *width = (*width).max(cell.width.min(WIDEST));
                column.is_right_aligned &= cell.is_right_aligned;
            }
        }
        let columns: Vec<(usize, bool)> =
            widths.into_iter().zip(header.iter().map(|cell| cell.is_right_aligned)).collect();
        self.table_row(&header, &columns)?;
        items.iter().try_for_each(|item| self.table_row(&row(self, item), &columns))
    }

    fn table_row(&mut self, cells: &[Cell], columns: &[(usize, bool)]) -> io::Result<()> {
        let mut line = String::with_capacity(columns.iter().map(|(width, _)| width + 2).sum());
        for (cell, &(width, is_right_aligned)) in cells.iter().zip(columns) {
            let missing = width.saturating_sub(cell.width);
            let padding = || std::iter::repeat_n(' ', missing);
            line.extend(padding().filter(|_| is_right_aligned));
            line.push_str(&self.paint(cell.style, escape_controls(&cell.text)));
            line.extend(padding().filter(|_| !is_right_aligned));
            line.push_str("  ");
        }
        line.truncate(line.trim_end().len());
        line.push('\n');
        self.write_all(line.as_bytes())
    }

    fn csv_row(&mut self, cells: &[Cell]) -> io::Result<()> {
        let is_guarded = |cell: &Cell| {
            !self.notation.exact
                && !cell.is_number
                && cell.text.starts_with(['=', '+', '-', '@', '\t', '\r'])
        };
        let record: Vec<String> = cells
            .iter()
            .map(|cell| format!("{}{}", if is_guarded(cell) { "'" } else { "" }, cell.text))
            .collect();
        let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
        writer.write_record(record)?;
        self.write_all(&writer.into_inner().map_err(csv::IntoInnerError::into_error)?)
    }
}
