//! Finds a file and yields its bytes, unpacked if they are gzip.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::bufread::GzDecoder;

use super::share::Share;
use crate::diagnostic::limits;
use crate::diagnostic::{Category, Diagnostic};
use crate::facts::frame::Frame;

const EXTENSIONS: [&str; 7] = ["csv", "tsv", "facts", "csv.gz", "tsv.gz", "facts.gz", "parquet"];
pub(super) const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Where bytes or typed columns come from. `Display` gives the name used in diagnostics.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    File(PathBuf),
    /// Reading it fails if anything in it is in doubt, since only the whole file can tell.
    Share(Share),
    Stdin,
    Memory {
        name: String,
        bytes: Arc<[u8]>,
    },
    Frame(Frame),
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Origin::File(path) | Origin::Share(Share { file: path, .. }) => path.display().fmt(f),
            Origin::Stdin => f.write_str("<stdin>"),
            Origin::Memory { name, .. } => f.write_str(name),
            Origin::Frame(frame) => f.write_str(frame.name()),
        }
    }
}

impl Origin {
    pub(in crate::facts) fn open(&self) -> Result<Box<dyn Read + Send>, Diagnostic> {
        let failed = |cause| unreadable(self, &cause);
        let mut source: Box<dyn Read + Send> = match self {
            Origin::File(path) | Origin::Share(Share { file: path, .. }) => {
                Box::new(File::open(path).map_err(failed)?)
            }
            Origin::Stdin => Box::new(io::stdin()),
            Origin::Memory { bytes, .. } => Box::new(Cursor::new(Arc::clone(bytes))),
            Origin::Frame(_) => return Err(Diagnostic::error(format!("`{self}` is not a file"))),
        };
        let mut magic = Vec::new();
        source.by_ref().take(2).read_to_end(&mut magic).map_err(failed)?;
        let is_gzip = magic == GZIP_MAGIC;
        let whole = Cursor::new(magic).chain(source);
        Ok(if is_gzip { Box::new(Cursor::new(self.unpack(whole)?)) } else { Box::new(whole) })
    }

    /// Unpacks all at once, so that an oversized file is refused before its facts fill the memory.
    fn unpack(&self, packed: impl Read) -> Result<Vec<u8>, Diagnostic> {
        let (mut packed, mut bytes) = (BufReader::new(packed), Vec::new());
        let damaged = |cause| Diagnostic::error(format!("cannot unpack `{self}`: {cause}"));
        while let Some(next) = skip_zeros(&mut packed).map_err(damaged)? {
            if next != GZIP_MAGIC[0] {
                let cause = io::Error::other("other bytes follow the compressed data");
                return Err(damaged(cause).with_hint("unpack it with `gzip -d`, which drops them"));
            }
            let room = limits::UNPACKED_BYTES - bytes.len();
            let mut member = GzDecoder::new(&mut packed).take(room as u64);
            member.read_to_end(&mut bytes).map_err(damaged)?;
            if member.into_inner().read(&mut [0]).map_err(damaged)? > 0 {
                let limit = limits::UNPACKED_BYTES >> 20;
                return Err(Diagnostic::error(format!(
                    "`{self}` unpacks to more than {limit} MiB"
                ))
                .with_hint("unpack it first: a plain fact file may be of any size"));
            }
        }
        Ok(bytes)
    }

    /// Whether the name ends in `.extension` or `.extension.gz`, in any case.
    pub(in crate::facts) fn has_extension(&self, extension: &str) -> bool {
        let name = self.to_string().to_lowercase();
        name.trim_end_matches(".gz").rsplit_once('.').is_some_and(|(_, last)| last == extension)
    }
}

/// Passes over the zeros with which tapes and block devices pad a gzip member, and shows the next
/// byte.
fn skip_zeros(source: &mut impl BufRead) -> io::Result<Option<u8>> {
    loop {
        let buffer = source.fill_buf()?;
        let zeros = buffer.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(buffer.first().copied());
        }
        source.consume(zeros);
    }
}

pub(in crate::facts) fn unreadable(name: &impl fmt::Display, cause: &io::Error) -> Diagnostic {
    Diagnostic::error(match cause.kind() {
        io::ErrorKind::NotFound => format!("cannot read `{name}`: there is no such file"),
        io::ErrorKind::IsADirectory => format!("cannot read `{name}`: it is a folder"),
        _ => format!("cannot read `{name}`: {cause}"),
    })
    .in_category(Category::File)
}

/// The files that may hold a relation's facts, in the order in which they are tried.
pub(crate) fn candidates(folder: &Path, relation: &str) -> Vec<PathBuf> {
    EXTENSIONS.iter().map(|ending| folder.join(format!("{relation}.{ending}"))).collect()
}

/// Finds `RELATION.csv` in `folder`, else `.tsv` or `.facts`, else one of them with `.gz`, else `.parquet`.
pub(crate) fn locate(folder: &Path, relation: &str) -> Result<PathBuf, Diagnostic> {
    let mut paths = candidates(folder, relation).into_iter();
    if let Some(path) = paths.find(|path| path.exists() && !path.is_dir()) {
        return Ok(path);
    }
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let missing = Diagnostic::error(format!(
        "no facts for `{relation}`: looked in `{}` for {relation}.csv, {relation}.tsv and \
         {relation}.facts, each also with .gz, and for {relation}.parquet",
        folder.display()
    ))
    .in_category(Category::File);
    let Ok(entries) = folder.read_dir() else {
        return Err(missing.with_hint("that folder does not exist or cannot be read"));
    };
    let names: Vec<String> =
        entries.flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect();
    Err(missing
        .with_hint("name the file with `from \"FILE\"`, or write `from none` to start empty")
        .suggesting(&format!("{relation}.csv"), names.iter().map(String::as_str)))
}
