//! Cuts decoded text into runs of whole lines, which can be read side by side.

use super::Text;
use crate::diagnostic::Diagnostic;

/// Lines that each end in LF.
pub(in crate::facts) struct Chunk {
    pub(in crate::facts) text: String,
    pub(in crate::facts) lines_above: usize,
    pub(in crate::facts) lines: usize,
    pub(in crate::facts) sequel: Sequel,
}

/// What follows a chunk.
#[derive(Clone)]
pub(in crate::facts) enum Sequel {
    More,
    End,
    /// Bytes that cannot be read or decoded.
    Failure(Diagnostic),
}

impl Text {
    /// Hands out about `size` bytes, for a `spare` buffer. Where it is cut depends on nothing but the file.
    pub(in crate::facts) fn take_chunk(
        &mut self,
        size: usize,
        lines_above: usize,
        mut spare: String,
    ) -> Chunk {
        let mut sequel = Sequel::More;
        while self.ahead().len() < size && matches!(sequel, Sequel::More) {
            self.ready.drain(..std::mem::take(&mut self.taken));
            let length = self.ready.len();
            match self.extend() {
                Ok(true) => {}
                Ok(false) => sequel = Sequel::End,
                Err(failure) => {
                    self.ready.truncate(length);
                    sequel = Sequel::Failure(failure);
                }
            }
        }
        let mut text = self.ahead();
        if text.len() > 2 * size {
            let end = memchr::memchr(b'\n', &text.as_bytes()[size..]);
            text = &text[..end.map_or(text.len(), |end| size + end + 1)];
        }
        if matches!(sequel, Sequel::More) {
            text = &text[..outside_quotes(text.as_bytes()).unwrap_or(text.len())];
        }
        let (length, lines) = (text.len(), count(b'\n', text.as_bytes()));
        spare.clear();
        if self.taken == 0 && self.ready.len() <= 2 * length {
            spare.push_str(&self.ready[length..]);
            self.ready.truncate(length);
            std::mem::swap(&mut self.ready, &mut spare);
        } else {
            spare.push_str(&self.ahead()[..length]);
            self.taken += length;
        }
        Chunk { text: spare, lines_above, lines, sequel }
    }
}

fn count(byte: u8, bytes: &[u8]) -> usize {
    memchr::memchr_iter(byte, bytes).count()
}

/// The end of the last line before which quotes are paired. That it ends a row is only likely,
/// since a quote may be ordinary text.
fn outside_quotes(lines: &[u8]) -> Option<usize> {
    let (mut end, mut quotes) = (lines.len(), count(b'"', lines));
    while quotes % 2 == 1 {
        let start = memchr::memrchr(b'\n', &lines[..memchr::memrchr(b'"', &lines[..end])?])? + 1;
        (end, quotes) = (start, quotes - count(b'"', &lines[start..end]));
    }
    Some(end)
}
