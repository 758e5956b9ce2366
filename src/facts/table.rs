//! Judges each row of a file: a fact, a comment, a repeated header or a fault.

use super::cell::number::Numbers;
use super::cell::{self, Argument};
use super::layout::columns::Columns;
use super::layout::{Format, Layout, edge_list};
use super::rows::row::{BLANKS, Row};
use crate::diagnostic::Diagnostic;
use crate::value::ValueRef;
use crate::value::degree::Degree;
use crate::value::schema::{ColumnType, Schema};

/// The ways in which a row may have been misjudged. Each is warned of once a file.
#[derive(Clone, Copy)]
enum Doubt {
    TakenAsComment,
    TakenAsFact,
    RepeatedHeader,
    HiddenRows,
}

/// What the rows of a file, or of a part of it, have shown.
pub(super) struct Table<'a> {
    pub(super) schema: &'a Schema,
    pub(super) layout: &'a Layout,
    pub(super) arguments: Vec<Argument<'a>>,
    pub(super) numbers: Numbers,
    /// Empty between rows; only its allocation is kept.
    tuple: Vec<ValueRef<'static>>,
    doubts: [Option<Diagnostic>; 4],
    /// The entries of a matrix that have been read.
    pub(super) entries: u64,
}

impl<'a> Table<'a> {
    pub(super) fn new(schema: &'a Schema, layout: &'a Layout) -> Table<'a> {
        let columns = schema.columns.iter().zip(&layout.columns.arguments);
        Table {
            schema,
            layout,
            arguments: columns.map(|(column, &index)| Argument::new(column, index)).collect(),
            numbers: Numbers::new(layout.decimal),
            tuple: Vec::new(),
            doubts: Default::default(),
            entries: 0,
        }
    }

    /// Takes in what the rows that follow have shown.
    pub(super) fn append(&mut self, next: Table<'a>) {
        self.entries += next.entries;
        self.arguments.iter_mut().zip(next.arguments).for_each(|(own, next)| own.append(next));
        for (own, next) in self.doubts.iter_mut().zip(next.doubts) {
            *own = own.take().or(next);
        }
    }

    pub(super) fn take_warnings(&mut self) -> impl Iterator<Item = Diagnostic> {
        let of_cells = self.arguments.iter_mut().map(|argument| &mut argument.warning);
        self.doubts.iter_mut().chain(of_cells).filter_map(Option::take)
    }

    #[inline]
    pub(super) fn read_line(
        &mut self,
        row: &mut Row,
        visit: &mut impl FnMut(&[ValueRef<'_>], Degree, &Row, &Columns) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        match &self.layout.format {
            Format::Table if !self.is_fact(row)? => return Ok(()),
            Format::Table => {}
            Format::EdgeList(_) if edge_list::is_comment(&row.source) => return Ok(()),
            Format::EdgeList(list) => list.split(row)?,
            Format::Matrix(_) if row.is_marked() => return Ok(()),
            Format::Matrix(matrix) => {
                self.entries += 1;
                if matrix.check_entry(row)? {
                    self.read(row, visit)?;
                    matrix.mirror(row);
                }
            }
        }
        self.read(row, visit)
    }

    /// Whether a row of a table is a fact. One that can be nothing else must have a fact's width.
    #[inline]
    fn is_fact(&mut self, row: &Row) -> Result<bool, Diagnostic> {
        let columns = &self.layout.columns;
        if row.filled() == 0 {
            // Programs that quote every cell write a blank row in this way too.
            let is_text = self.arguments.iter().all(|argument| argument.takes_empty(row));
            return Ok(is_text && columns.degree.is_none() && !self.arguments.is_empty());
        }
        if row.is_marked() && self.is_comment(row) {
            return Ok(false);
        }
        if row.last_line > row.line
            && self.schema.dialect.quotes.is_none()
            && row.may_hide_rows(columns.width)
        {
            let message = "a quoted cell here runs over lines that look like rows";
            let hint = "look for a stray quote; if quotes are ordinary text in this file, add \
                        `with quote = \"none\"`";
            self.doubt(Doubt::HiddenRows, row, message, hint);
        }
        if self.repeats_header(row) {
            let message = "this row repeats the header, so it is skipped";
            let hint = "if it is a fact, add `with skip = 1, header = false`";
            self.doubt(Doubt::RepeatedHeader, row, message, hint);
            return Ok(false);
        }
        if row.width() != columns.width {
            self.check_width(row)?;
        }
        Ok(true)
    }

    #[inline]
    fn read(
        &mut self,
        row: &Row,
        visit: &mut impl FnMut(&[ValueRef<'_>], Degree, &Row, &Columns) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let columns = &self.layout.columns;
        if self.schema.dialect.skips_missing && self.lacks_value(row) {
            return Ok(());
        }
        let mut tuple: Vec<ValueRef<'_>> = std::mem::take(&mut self.tuple);
        for argument in &mut self.arguments {
            tuple.push(argument.read(row, &mut self.numbers)?);
        }
        let degree = columns.degree.map_or(Ok(Degree::ONE), |at| {
            cell::degree(row, at, columns.measure, &mut self.numbers)
        })?;
        visit(&tuple, degree, row, columns)?;
        // Collecting in place frees the vector from the row's lifetime and keeps its allocation.
        tuple.clear();
        self.tuple = tuple.into_iter().map(|_| ValueRef::Int(0)).collect();
        Ok(())
    }

    /// Whether a cell that is read is empty or a word such as `NA`, which a `text` column may hold.
    fn lacks_value(&self, row: &Row) -> bool {
        let (columns, kinds) = (&self.layout.columns, self.arguments.iter().map(Argument::kind));
        let arguments = columns.arguments.iter().zip(kinds.map(|kind| *kind == ColumnType::Text));
        arguments.chain(columns.degree.iter().zip([false])).any(|(&at, is_text)| {
            let cell = row.cell(at);
            !row.is_quoted(at) && (cell.is_empty() || (!is_text && cell::is_missing(cell)))
        })
    }

    /// Decides for a row that begins with `#` or `%`, and warns if it could be either.
    fn is_comment(&mut self, row: &Row) -> bool {
        let width = self.layout.columns.width;
        let has_shape = row.extent(width) == width;
        let is_comment =
            row.is_comment || (!has_shape && (row.filled() == 1 || row.delimiter == BLANKS));
        let quotes = self.layout.quotes;
        // Without quotes there is no other way to write the token `#` or `%`.
        let is_token = !quotes && has_shape && row.cell(0).len() == 1;
        if is_comment && has_shape {
            let message = "this line is skipped as a comment, though it could be a fact";
            let hint = match quotes {
                true => "if it is one, quote its first cell",
                false => "if it is one, move its first cell to another column",
            };
            self.doubt(Doubt::TakenAsComment, row, message, hint);
        } else if !is_comment && !is_token {
            let message = "this line is read as a fact, though it could be a comment";
            let hint = match quotes {
                true => "put a space after the mark of a comment, and a value in quotes",
                false => "put a space after the mark of a comment",
            };
            self.doubt(Doubt::TakenAsFact, row, message, hint);
        }
        is_comment
    }

    /// Files that were joined end to end have their headers in the middle.
    #[inline]
    fn repeats_header(&self, row: &Row) -> bool {
        self.layout.header.as_ref().is_some_and(|header| {
            header.len() > 1 && header.iter().enumerate().all(|(at, name)| row.cell(at) == name)
        })
    }

    /// A row may end early or in empty cells, as long as no argument is lost.
    fn check_width(&self, row: &Row) -> Result<(), Diagnostic> {
        let columns = &self.layout.columns;
        let is_long = row.filled() > columns.width;
        if !is_long && columns.arguments.iter().all(|&at| at < row.width()) {
            return Ok(());
        }
        let (found, wanted) = (if is_long { row.filled() } else { row.width() }, columns.width);
        let cells = if found == 1 { "cell" } else { "cells" };
        let expected = match (&self.layout.header, columns.degree) {
            (Some(_), _) => format!("the header has {wanted}"),
            (None, None) => format!("`{}` takes {wanted}", self.schema.declaration()),
            (None, Some(_)) => {
                format!("`{}` and a degree take {wanted}", self.schema.declaration())
            }
        };
        let encloses_delimiter = |at| row.is_quoted(at) && row.cell(at).contains(row.separator());
        let hint = if row.cell(0).starts_with("```") {
            "remove the Markdown fence around the table"
        } else if !is_long && (0..row.width()).any(encloses_delimiter) {
            "fill in the row; if quotes are ordinary text in this file, add `with quote = \"none\"`"
        } else if !is_long {
            "fill in the row; `with delimiter = \";\"` names a delimiter, `with skip = 1` skips a title"
        } else if self.layout.header.is_some() {
            "put a cell that holds the delimiter in quotes, or name another: `with delimiter = \";\"`"
        } else {
            "declare each further column as `_`, quote a cell that holds the delimiter, or name \
             another: `with delimiter = \";\"`"
        };
        Err(Diagnostic::error(format!("this row has {found} {cells}, but {expected}"))
            .at(row.place(found.min(wanted)))
            .with_hint(hint))
    }

    #[cold]
    fn doubt(&mut self, doubt: Doubt, row: &Row, message: &str, hint: &str) {
        self.doubts[doubt as usize].get_or_insert_with(|| {
            Diagnostic::warning(message).at(row.whole_place()).with_hint(hint)
        });
    }
}
