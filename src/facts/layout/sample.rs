//! The first rows of a file under one delimiter: the evidence from which its layout is told.

use crate::diagnostic::limits;
use crate::diagnostic::{Diagnostic, Place};
use crate::facts::rows::Rows;
use crate::facts::rows::row::{Row, opens_comment};
use crate::facts::text::Text;
use crate::value::schema::Schema;

/// The rows that a sample holds, comments aside, if the file has that many.
const SAMPLE_ROWS: usize = 200;
/// Bounds for files of many comments or long rows.
const SAMPLE_LINES: usize = 1000;
const SAMPLE_BYTES: usize = 2 << 20;

pub(super) struct Line {
    pub(super) number: usize,
    pub(super) last_number: usize,
    /// Ends with the last cell that is not empty, or is an argument written as `""`.
    pub(super) cells: Vec<String>,
    pub(super) is_comment: bool,
    pub(super) is_marked: bool,
    pub(super) starts_quoted: bool,
    pub(super) place: Place,
}

impl Line {
    fn of(row: &Row, arity: usize) -> Line {
        Line {
            number: row.line,
            last_number: row.last_line,
            cells: (0..row.extent(arity)).map(|index| row.cell(index).to_owned()).collect(),
            is_comment: row.is_comment,
            is_marked: row.is_marked(),
            starts_quoted: row.is_quoted(0),
            place: row.whole_place(),
        }
    }

    pub(super) fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", String::as_str)
    }
}

pub(super) struct Sample {
    pub(super) delimiter: u8,
    /// Of a run of comments, only the last is kept, since it alone can be a header.
    pub(super) lines: Vec<Line>,
    pub(super) first_fault: Option<Diagnostic>,
}

impl Sample {
    /// Decodes enough of the file to take samples from.
    pub(super) fn prepare(text: &mut Text, file: &str) -> Result<(), Diagnostic> {
        let is_row =
            |line: &&str| !opens_comment(line, true) && line.contains(|c| !",;|\" \t".contains(c));
        let (mut counted, mut rows) = (0, 0);
        loop {
            rows += text.ahead()[counted..].lines().filter(is_row).take(SAMPLE_ROWS).count();
            counted = text.ahead().len();
            if rows == 0 && counted > SAMPLE_BYTES {
                let size = SAMPLE_BYTES >> 20;
                let message = format!("`{file}` begins with {size} MiB of comments or blank lines");
                return Err(Diagnostic::error(message).with_hint("pass over them `with skip = N`"));
            }
            if rows >= SAMPLE_ROWS || counted > SAMPLE_BYTES || !text.extend()? {
                return Ok(());
            }
        }
    }

    /// Rows that cannot be split are left out; they are reported when the file is read.
    pub(super) fn take(
        text: &str,
        file: &str,
        delimiter: u8,
        lines_above: usize,
        schema: &Schema,
    ) -> Sample {
        let quotes = schema.dialect.quotes != Some(false);
        let mut rows = Rows::new(text, file, delimiter, quotes, lines_above);
        let (mut lines, mut faults, mut unmarked) = (Vec::<Line>::new(), Vec::new(), 0);
        while unmarked < SAMPLE_ROWS && lines.len() < SAMPLE_LINES && faults.len() < limits::ERRORS
        {
            match rows.next() {
                Ok(Some(row)) if row.filled() == 0 => {}
                Ok(Some(row)) => {
                    unmarked += usize::from(!row.is_marked());
                    lines.pop_if(|last| last.is_comment && row.is_comment);
                    lines.push(Line::of(row, schema.columns.len()));
                }
                Ok(None) => break,
                Err(fault) => faults.push(fault),
            }
        }
        Sample { delimiter, lines, first_fault: faults.into_iter().next() }
    }

    /// The lines from `start` on that are data as far as can be told without a layout.
    pub(super) fn data(&self, start: usize) -> impl Iterator<Item = &Line> + Clone {
        let rest = self.lines.get(start..).unwrap_or_default();
        let all_marked = rest.iter().all(|line| line.is_marked);
        rest.iter().filter(move |line| !line.is_comment && (all_marked || !line.is_marked))
    }

    /// The commonest width of the data from `start` on; of two, the greater.
    pub(super) fn usual_width(&self, start: usize) -> usize {
        let mut widths: Vec<usize> = self.data(start).map(|line| line.cells.len()).collect();
        widths.sort_unstable();
        widths.chunk_by(usize::eq).max_by_key(|run| run.len()).map_or(0, |run| run[0])
    }
}
