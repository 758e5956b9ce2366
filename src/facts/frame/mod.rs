//! Facts and results as typed columns, which nothing has to parse.
//!
//! `series` holds a column, `choice` decides what each is for, and `read` turns them into words as
//! `cell` admits them. `rank` and `sort` make a frame of results. The rest converts from and to Arrow.

mod cell;
mod choice;
#[cfg(feature = "arrow")]
mod from_arrow;
#[cfg(feature = "parquet")]
mod parquet;
mod rank;
pub(super) mod read;
mod series;
mod sort;
#[cfg(feature = "arrow")]
mod to_arrow;

use std::fmt;
use std::sync::Arc;

use crate::value::Value;
use crate::value::degree::Degree;
use crate::value::schema::{COST, DEGREE, names_beside_cost};

use series::Mark;
pub use series::Series;

/// A table of named, typed columns: facts to load in bulk, or results. Its clones share its cells.
///
/// As facts, its columns are chosen as those of a fact file with a header are.
///
/// ```
/// use gradus::{Frame, Model, Options, Program};
///
/// let program = Program::parse(".input knows(from, to). near(B) :- knows(1, B).")?;
/// let knows = Frame::new()
///     .with("to", vec!["bo", "cy"])
///     .with("from", vec![1, 1])
///     .with("degree", vec![0.5, 0.8]);
/// let model = Model::load(&program, &Options::new().input_from("knows", knows))?;
///
/// let near = model.relation("near")?.to_frame();
/// assert_eq!(near.column("b").and_then(|column| column.get(0)), Some("cy".into()));
/// # Ok::<(), gradus::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Frame {
    name: Option<Arc<str>>,
    columns: Vec<(String, Series)>,
    rows: usize,
    /// The cells of each row, if the frame was given by rows.
    widths: Option<Arc<[usize]>>,
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<&str> = self.columns().map(|(name, _)| name).collect();
        f.debug_struct("Frame").field("columns", &names).field("len", &self.rows).finish()
    }
}

impl Frame {
    /// A frame without columns or rows.
    pub fn new() -> Frame {
        Frame::default()
    }

    /// A frame whose columns go by position. Each row has the arguments of a relation, and may have
    /// one more cell for the degree, or for the cost if the relation is declared `with cost`.
    pub fn of_rows<R>(rows: impl IntoIterator<Item = R>) -> Frame
    where
        R: IntoIterator<Item: Into<Option<Value>>>,
    {
        let (mut columns, mut widths) = (Vec::<Vec<Option<Value>>>::new(), Vec::new());
        for row in rows {
            let mut width = 0;
            for cell in row {
                // A row longer than any relation is refused for its width alone.
                if width == columns.len() && width <= crate::diagnostic::limits::ARITY {
                    columns.push(Vec::new());
                }
                if let Some(column) = columns.get_mut(width) {
                    column.resize(widths.len(), None);
                    column.push(cell.into());
                }
                width += 1;
            }
            widths.push(width);
        }
        let whole = columns.into_iter().enumerate().map(|(at, mut column)| {
            column.resize(widths.len(), None);
            (at.to_string(), column.into())
        });
        let columns = whole.collect();
        Frame { columns, rows: widths.len(), widths: Some(widths.into()), ..Frame::default() }
    }

    /// Adds a column. All must have one length by the time that the frame is used.
    pub fn with(mut self, name: &str, column: impl Into<Series>) -> Frame {
        let column = column.into();
        (self.rows, self.widths) = (self.rows.max(column.len()), None);
        self.columns.push((name.to_owned(), column));
        self
    }

    /// What diagnostics and proofs call the frame, instead of `<frame>`.
    pub fn named(mut self, name: &str) -> Frame {
        self.name = Some(name.into());
        self
    }

    pub(crate) fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("<frame>")
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// Each column with its name.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = (&str, &Series)> + Clone {
        self.columns.iter().map(|(name, column)| (name.as_str(), column))
    }

    /// The first column of this name.
    pub fn column(&self, name: &str) -> Option<&Series> {
        self.columns().find(|(own, _)| *own == name).map(|(_, column)| column)
    }

    /// The frame with costs in place of its degrees, to 12 significant digits unless `exact`.
    /// The column `degree` becomes `cost`, and one such as `old` becomes `old_cost`.
    pub fn to_costs(&self, exact: bool) -> Frame {
        let columns = self.columns.iter().zip(self.names_beside_cost());
        let columns = columns.map(|((name, column), renamed)| match column.as_degrees() {
            Some(degrees) => (cost_name(name), costs(degrees, exact)),
            None => (renamed, column.clone()),
        });
        Frame { columns: columns.collect(), ..self.clone() }
    }

    /// The columns' names, changed where they would be taken for the cost that joins them.
    fn names_beside_cost(&self) -> Vec<String> {
        let names: Vec<String> = self.columns.iter().map(|(name, _)| name.clone()).collect();
        match self.column(DEGREE).and_then(Series::as_degrees) {
            Some(_) => names_beside_cost(&names),
            None => names,
        }
    }

    /// A column that is shorter than the others, in words.
    fn raggedness(&self) -> Option<String> {
        let (name, short) = self.columns().find(|(_, column)| column.len() < self.rows)?;
        let (frame, rows) = (self.name(), self.rows);
        Some(format!("`{frame}` has {rows} rows, but its column `{name}` has {}", short.len()))
    }
}

fn cost_name(degree: &str) -> String {
    if degree == DEGREE { COST.to_owned() } else { format!("{degree}_{COST}") }
}

fn costs(degrees: &[Degree], exact: bool) -> Series {
    // Results come best first, so degrees repeat, and rounding is slow.
    let runs = degrees.chunk_by(Degree::eq).flat_map(|run| {
        std::iter::repeat_n(if exact { run[0].cost() } else { run[0].rounded_cost() }, run.len())
    });
    Series::from(runs.collect::<Vec<f64>>()).marked(Mark::Cost)
}
