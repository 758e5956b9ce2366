//! Parquet files, which are read and written as frames. Only the columns that are used are decoded.

use std::fs::File;
use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::{ArrayRef, NullArray};
use bytes::Bytes;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::reader::ChunkReader;

use super::Frame;
use super::choice::Choice;
use super::from_arrow::{Source, sources};

use crate::diagnostic::{Diagnostic, Error};
use crate::facts::parallel::map_all;
use crate::facts::read::Pace;
use crate::facts::text::origin::{Origin, unreadable};
use crate::value::schema::Schema;

/// The mark of the format, and the first byte of what always follows it.
const MAGIC: &[u8] = b"PAR1\x15";
const BATCH_ROWS: usize = 1 << 16;

/// Whether the content or the name says so. Nothing is taken from a stream.
pub(super) fn is_parquet(origin: &Origin) -> bool {
    let starts = |file: File| {
        let mut start = Vec::new();
        file.take(MAGIC.len() as u64).read_to_end(&mut start).is_ok() && start == MAGIC
    };
    origin.has_extension("parquet")
        || match origin {
            Origin::File(path) => path.is_file() && File::open(path).is_ok_and(starts),
            Origin::Memory { bytes, .. } => bytes.starts_with(MAGIC),
            Origin::Share(_) | Origin::Frame(_) => false,
            Origin::Stdin => {
                let mut stdin = io::stdin().lock();
                !stdin.is_terminal() && stdin.fill_buf().is_ok_and(|it| it.starts_with(MAGIC))
            }
        }
}

pub(super) fn read_parquet(
    origin: &Origin,
    schema: Option<&Schema>,
    pace: Pace<'_>,
) -> Result<Frame, Error> {
    match origin {
        Origin::File(path) if path.is_file() && path.extension().is_none_or(|it| it != "gz") => {
            // Each thread needs a position in the file of its own.
            decode(|| File::open(path), origin, schema, pace)
        }
        _ => {
            let mut bytes = Vec::new();
            origin.open()?.read_to_end(&mut bytes).map_err(|cause| unreadable(origin, &cause))?;
            let bytes = Bytes::from(bytes);
            decode(|| Ok(bytes.clone()), origin, schema, pace)
        }
    }
}

fn decode<R: ChunkReader + 'static>(
    open: impl Fn() -> io::Result<R> + Sync,
    origin: &Origin,
    schema: Option<&Schema>,
    pace: Pace<'_>,
) -> Result<Frame, Error> {
    let file = open().map_err(|cause| unreadable(origin, &cause))?;
    let metadata = guarded(origin, || {
        let metadata = ArrowReaderMetadata::load(&file, Default::default())?;
        let mut chunks = metadata.metadata().row_groups().iter().flat_map(|group| group.columns());
        let is_damaged = chunks.any(|chunk| {
            let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
            start < 0 || chunk.compressed_size() < 0
        });
        if is_damaged {
            Err(ParquetError::General("it is damaged".to_owned()))
        } else {
            Ok(metadata)
        }
    })?;
    let rows = metadata.metadata().file_metadata().num_rows().max(0) as usize;
    if rows > u32::MAX as usize {
        return Err(Error::invalid(format!("`{origin}` has more than {} rows", u32::MAX)));
    }
    let (fields, name) = (metadata.schema(), origin.to_string());
    let sources = sources(fields);
    let head = Frame::of_sources(fields, &sources, 0, |_| Vec::new()).named(&name);
    let choice = schema.map(|schema| Choice::of(&head, schema, &mut Vec::new())).transpose()?;
    let is_used = |field: usize| {
        let is_own = |at| matches!(sources.get(at), Some(&Source::Field(it)) if it == field);
        choice.as_ref().is_none_or(|choice| choice.used().any(is_own))
    };
    let column = |field: usize| -> Result<Vec<ArrayRef>, ParquetError> {
        if !is_used(field) {
            return Ok(vec![Arc::new(NullArray::new(rows))]);
        }
        let batches = ParquetRecordBatchReaderBuilder::new_with_metadata(open()?, metadata.clone())
            .with_projection(ProjectionMask::roots(metadata.parquet_schema(), [field]))
            .with_batch_size(BATCH_ROWS)
            .build()?;
        let batches = batches.take_while(|_| !(pace.is_cancelled)());
        batches.map(|batch| Ok(batch?.column(0).clone())).collect()
    };
    let all = (0..fields.fields().len()).collect();
    let columns = map_all(pace.threads, all, |field| guarded(origin, || column(field)));
    if (pace.is_cancelled)() {
        return Err(Error::cancelled());
    }
    let columns = columns.into_iter().collect::<Result<Vec<Vec<ArrayRef>>, Diagnostic>>()?;
    Ok(Frame::of_sources(fields, &sources, rows, |at| columns[at].clone()).named(&name))
}

/// The decoder may still panic on some damaged files.
fn guarded<T>(
    origin: &Origin,
    decode: impl FnOnce() -> Result<T, ParquetError>,
) -> Result<T, Diagnostic> {
    let cause = match catch_unwind(AssertUnwindSafe(decode)) {
        Ok(Ok(decoded)) => return Ok(decoded),
        Ok(Err(cause)) => cause.to_string().replace("Parquet error: ", ""),
        Err(_) => "it is damaged".to_owned(),
    };
    let error = Diagnostic::error(format!("cannot read `{origin}` as Parquet: {cause}"));
    Err(match cause.contains("Disabled feature") {
        true => error.with_hint("write it with snappy, zstd, gzip or lz4"),
        false => error,
    })
}

impl Frame {
    /// Writes the columns of [`Frame::to_arrow`] as a Parquet file, compressed with Snappy. It needs
    /// the feature `parquet`.
    pub fn write_parquet(&self, out: impl Write + Send) -> io::Result<()> {
        let batch = self.to_arrow().map_err(io::Error::other)?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let written = ArrowWriter::try_new(out, batch.schema(), Some(properties))
            .and_then(|mut writer| writer.write(&batch).and_then(|()| writer.close()));
        written.map(drop).map_err(|cause| match cause {
            ParquetError::External(cause) => {
                cause.downcast().map_or_else(io::Error::other, |it| *it)
            }
            other => io::Error::other(other),
        })
    }
}
