//! The share of a large file that one of several processes reads: an even part of its bytes, moved on
//! to whole lines.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use encoding_rs::UTF_8;
use xxhash_rust::xxh64::xxh64;

use super::Text;
use super::origin::{GZIP_MAGIC, Origin, unreadable};
use crate::diagnostic::Diagnostic;

/// A smaller file is read whole by every process.
const LARGE: u64 = 4 << 20;
/// How many blocks of a file the processes compare, and their size.
const SAMPLES: u64 = 32;
const SAMPLE_BYTES: usize = 1024;

#[derive(Clone, Debug)]
pub(crate) struct Share {
    pub(crate) file: PathBuf,
    pub(crate) number: usize,
    pub(crate) of: usize,
}

impl Share {
    /// A hash of a file's length and of blocks throughout it, if it is large and can be divided.
    pub(crate) fn outline(file: &Path) -> Option<u64> {
        let length = file.metadata().ok().filter(|it| it.is_file() && it.len() >= LARGE)?.len();
        let (mut file, mut block, mut hash) = (File::open(file).ok()?, [0; SAMPLE_BYTES], length);
        for at in (0..=SAMPLES).rev() {
            file.seek(SeekFrom::Start((length - SAMPLE_BYTES as u64) * at / SAMPLES)).ok()?;
            file.read_exact(&mut block).ok()?;
            hash = xxh64(&block, hash);
        }
        (!block.starts_with(&GZIP_MAGIC) && !block.starts_with(b"PAR1")).then_some(hash)
    }

    fn open(&self) -> io::Result<impl Read + Send + use<>> {
        let mut file = File::open(&self.file)?;
        let length = file.metadata()?.len();
        let mut start_of = |number: usize| {
            let even = file.seek(SeekFrom::Start(length * number as u64 / self.of as u64))?;
            let line = if number == 0 { 0 } else { BufReader::new(&file).skip_until(b'\n')? };
            io::Result::Ok(even + line as u64)
        };
        let (start, end) = (start_of(self.number)?, start_of(self.number + 1)?);
        file.seek(SeekFrom::Start(start))?;
        Ok(file.take(end.saturating_sub(start)))
    }
}

impl Text {
    /// The rows of a share, given the text that has shown the file's layout and the lines above its
    /// first row. Returns those that are above the share's own.
    pub(in crate::facts) fn share(
        &mut self,
        share: &Share,
        lines_above: usize,
    ) -> Result<usize, Diagnostic> {
        let encoding = self.decoder.as_ref().map(|decoder| decoder.encoding());
        let source = share.open().map_err(|cause| unreadable(&self.file, &cause))?;
        let mut own = Text::of(&Origin::File(share.file.clone()), Box::new(source), true)?;
        own.keeps_returns = self.keeps_returns;
        own.decoder = encoding.map(|it| match share.number {
            0 => it.new_decoder_with_bom_removal(),
            _ => it.new_decoder_without_bom_handling(),
        });
        let above = if share.number == 0 { lines_above } else { 0 };
        if encoding.is_some_and(|it| it != UTF_8 && !it.is_single_byte())
            || own.skip_lines(above)? < above
        {
            return Err(Diagnostic::error("this file cannot be read in shares"));
        }
        *self = own;
        Ok(above)
    }
}
