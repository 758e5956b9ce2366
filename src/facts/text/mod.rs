//! The one decoding layer: bytes to text with LF line breaks, a block of lines at a time.
//!
//! No byte is ever replaced or dropped: what cannot be decoded is an error at its line.

pub(super) mod chunk;
mod encoding;
mod guess;
pub(super) mod origin;
pub(super) mod share;

use std::borrow::Cow;
use std::io::{self, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use self::guess::Guess;
use self::origin::{Origin, unreadable};
use crate::diagnostic::limits;
use crate::diagnostic::{Diagnostic, Error, Place};

const BLOCK_BYTES: usize = 64 << 10;
/// The most by which a block is lengthened so that it ends between characters.
const BLOCK_OVERRUN: usize = 8;
/// How far on a file is searched for bytes that tell UTF-8 from Windows-1252.
const EVIDENCE_BYTES: usize = 16 << 20;
/// Ctrl-Z, with which DOS programs end a file.
const END_MARK: char = '\u{1a}';

/// Reads a whole program, grammar or file of sentences, in NFC.
pub(crate) fn read_text(origin: &Origin, warnings: &mut Vec<Diagnostic>) -> Result<String, Error> {
    let mut text = Text::open(origin, false)?;
    text.declare(None)?;
    while text.extend()? {
        if text.ready.len() > limits::SOURCE_BYTES {
            let limit = limits::SOURCE_BYTES >> 20;
            return Err(Diagnostic::error(format!("`{origin}` is larger than {limit} MiB"))
                .with_hint("facts belong in a fact file, which may be of any size")
                .into());
        }
    }
    warnings.extend(text.warning);
    Ok(if is_nfc(&text.ready) { text.ready } else { text.ready.nfc().collect() })
}

/// A stream of decoded lines.
pub(super) struct Text {
    file: String,
    source: Box<dyn Read + Send>,
    is_table: bool,
    /// The block that is decoded next; empty at the end of the file.
    bytes: Vec<u8>,
    ended: bool,
    /// `None` while every byte has been ASCII.
    decoder: Option<Decoder>,
    /// The encoding if the file turns out not to be UTF-8.
    fallback: Option<&'static Encoding>,
    /// Decoded text that has not been cleaned, because its line is incomplete.
    partial: String,
    ready: String,
    /// The bytes of `ready` that have been handed out.
    taken: usize,
    /// The lines that have been cleaned.
    pub(super) lines: usize,
    /// In a table whose first line ends in a bare LF, a CR within quotes is data.
    keeps_returns: Option<bool>,
    pub(super) warning: Option<Diagnostic>,
    /// The lines that had been cleaned when the warning arose.
    pub(super) lines_before_warning: usize,
}

impl Text {
    /// The last line of a table gets a line break if it has none.
    pub(super) fn open(origin: &Origin, is_table: bool) -> Result<Text, Diagnostic> {
        Text::of(origin, origin.open()?, is_table)
    }

    fn of(
        origin: &Origin,
        source: Box<dyn Read + Send>,
        is_table: bool,
    ) -> Result<Text, Diagnostic> {
        let mut text = Text {
            file: origin.to_string(),
            source,
            is_table,
            bytes: Vec::with_capacity(BLOCK_BYTES + BLOCK_OVERRUN),
            ended: false,
            decoder: None,
            fallback: None,
            partial: String::new(),
            ready: String::new(),
            taken: 0,
            lines: 0,
            keeps_returns: None,
            warning: None,
            lines_before_warning: 0,
        };
        text.fetch()?;
        Ok(text)
    }

    /// Whether a file that has just been opened begins with these bytes, after any UTF-8 mark.
    pub(super) fn starts_with(&self, bytes: &[u8]) -> bool {
        self.bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.bytes).starts_with(bytes)
    }

    /// Settles the encoding as far as the first bytes or a label can, before anything is read.
    pub(super) fn declare(&mut self, label: Option<&str>) -> Result<(), Diagnostic> {
        let declared = encoding::declared(&self.file, &self.bytes, label)?;
        self.decoder = declared.map(|encoding| encoding.new_decoder_with_bom_removal());
        Ok(())
    }

    /// Like [`Text::declare`], for a label that holds only if the file is not UTF-8.
    pub(super) fn prefer_utf8(&mut self, label: Option<&str>) -> Result<(), Diagnostic> {
        let labelled = label.map(encoding::by_label).transpose()?;
        self.fallback = labelled.filter(|encoding| encoding.is_ascii_compatible());
        self.declare(None)
    }

    /// The whole lines that are decoded and not yet handed out.
    pub(super) fn ahead(&self) -> &str {
        self.ready.get(self.taken..).unwrap_or_default()
    }

    /// The first line that is not yet handed out.
    pub(super) fn next_line(&mut self) -> Result<Option<&str>, Diagnostic> {
        self.has_more()?;
        Ok(self.ahead().lines().next())
    }

    /// Returns how many lines there were to skip.
    pub(super) fn skip_lines(&mut self, count: usize) -> Result<usize, Diagnostic> {
        let mut skipped = 0;
        while skipped < count && self.has_more()? {
            self.taken += self.ahead().find('\n').map_or(self.ahead().len(), |at| at + 1);
            skipped += 1;
        }
        Ok(skipped)
    }

    fn has_more(&mut self) -> Result<bool, Diagnostic> {
        while self.taken == self.ready.len() {
            self.ready.clear();
            self.taken = 0;
            if !self.extend()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Decodes one more block, unless the file has ended.
    pub(super) fn extend(&mut self) -> Result<bool, Diagnostic> {
        if self.ended {
            return Ok(false);
        }
        self.ended = self.bytes.is_empty();
        let searched = self.partial.len().saturating_sub(1);
        self.decode()?;
        if self.ended {
            self.partial.truncate(self.partial.trim_end_matches(END_MARK).len());
            if self.is_table && !self.partial.is_empty() {
                self.partial.push('\n');
            }
            self.clean(self.partial.len());
            return Ok(true);
        }
        // A CR at the very end may be the first half of a CRLF.
        let fresh = &self.partial.as_bytes()[searched..];
        if let Some(at) = memchr::memrchr2(b'\n', b'\r', fresh.strip_suffix(b"\r").unwrap_or(fresh))
        {
            self.clean(searched + at + 1);
        }
        let limit = if self.is_table { limits::ROW_BYTES } else { limits::SOURCE_BYTES };
        if self.partial.len() > limit {
            let message = format!("this line is longer than {} MiB", limit >> 20);
            return Err(Diagnostic::error(message).at(Place::new(&self.file, self.lines + 1, 1)));
        }
        self.fetch()?;
        Ok(true)
    }

    fn fetch(&mut self) -> Result<(), Diagnostic> {
        self.bytes.clear();
        self.fetch_more(BLOCK_BYTES)
    }

    fn fetch_more(&mut self, mut wanted: usize) -> Result<(), Diagnostic> {
        let most = self.bytes.len() + wanted + BLOCK_OVERRUN;
        loop {
            let mut block = self.source.by_ref().take(wanted as u64);
            let got = block.read_to_end(&mut self.bytes).map_err(|e| unreadable(&self.file, &e))?;
            let is_cut = self.bytes.last().is_some_and(|last| !last.is_ascii());
            if got < wanted {
                // A terminal would wait for a second end of input.
                self.source = Box::new(io::empty());
            }
            if got < wanted || !is_cut || self.bytes.len() >= most {
                return Ok(());
            }
            wanted = 2;
        }
    }

    fn decode(&mut self) -> Result<(), Diagnostic> {
        if self.decoder.is_none() {
            let ascii = Encoding::ascii_valid_up_to(&self.bytes);
            self.partial.push_str(str::from_utf8(&self.bytes[..ascii]).unwrap_or_default());
            self.bytes.drain(..ascii);
            if !self.bytes.is_empty() {
                self.decoder = Some(self.choose_encoding()?.new_decoder_without_bom_handling());
            }
        }
        let Some(decoder) = &mut self.decoder else { return Ok(()) };
        let room = decoder.max_utf8_buffer_length_without_replacement(self.bytes.len());
        self.partial.reserve(room.unwrap_or_default());
        let (result, _) = decoder.decode_to_string_without_replacement(
            &self.bytes,
            &mut self.partial,
            self.ended,
        );
        if result == DecoderResult::InputEmpty {
            return Ok(());
        }
        let message = format!("the bytes here are not valid {}", decoder.encoding().name());
        Err(self.at_end(Diagnostic::error(message)))
    }

    /// Chooses the encoding when `bytes` begins with the first byte that is not ASCII.
    fn choose_encoding(&mut self) -> Result<&'static Encoding, Diagnostic> {
        if let Some(fallback) = self.fallback {
            let is_other = str::from_utf8(&self.bytes).is_err_and(|e| e.error_len().is_some());
            return Ok(if is_other { fallback } else { UTF_8 });
        }
        let guess = loop {
            let (guess, length) =
                (Guess::of(self.partial.as_bytes(), &self.bytes), self.bytes.len());
            if matches!(guess, Guess::Either { .. }) && length < EVIDENCE_BYTES {
                self.fetch_more(length.max(BLOCK_BYTES))?;
            }
            if self.bytes.len() == length {
                break guess;
            }
        };
        let (encoding, message) = match guess {
            Guess::Utf8 | Guess::Either { suspect: None } => return Ok(UTF_8),
            Guess::Windows1252 => {
                (WINDOWS_1252, "the file is not UTF-8, so it is read as Windows-1252".to_owned())
            }
            Guess::Either { suspect: Some((read, other)) } => {
                let cause = "the file is valid as both UTF-8 and Windows-1252";
                (UTF_8, format!("{cause}; it is read as UTF-8, so it has `{read}`, not `{other}`"))
            }
        };
        let warning = self.at_end(Diagnostic::warning(message));
        self.lines_before_warning = self.lines;
        self.warning = Some(match encoding == UTF_8 && !self.is_table {
            true => warning.with_hint("save the file as UTF-8 with a byte-order mark"),
            false => warning,
        });
        Ok(encoding)
    }

    /// Places a diagnostic about the encoding where the decoded text ends.
    fn at_end(&self, diagnostic: Diagnostic) -> Diagnostic {
        let before = unify_line_breaks(&self.partial);
        let last = before.rsplit('\n').next().unwrap_or_default();
        let line = self.lines + before.matches('\n').count() + 1;
        let place = Place::new(&self.file, line, last.chars().count() + 1);
        let shown = format!("{last}{}", char::REPLACEMENT_CHARACTER);
        diagnostic.at(place.showing(&shown, last.len()..shown.len())).with_hint(if self.is_table {
            "save the file as UTF-8, or name its encoding, as in `with encoding = \"windows-1252\"`"
        } else {
            "save the file as UTF-8"
        })
    }

    /// Moves the first `length` bytes of `partial` to `ready`.
    fn clean(&mut self, length: usize) {
        let block = &self.partial[..length];
        let keeps_returns = *self.keeps_returns.get_or_insert_with(|| {
            self.is_table && block.matches(['\n', '\r']).next() == Some("\n")
        });
        let block = if keeps_returns { Cow::Borrowed(block) } else { unify_line_breaks(block) };
        self.lines += memchr::memchr_iter(b'\n', block.as_bytes()).count();
        self.ready.push_str(&block);
        self.partial.drain(..length);
    }
}

fn unify_line_breaks(text: &str) -> Cow<'_, str> {
    let mut unified = String::new();
    let mut from = 0;
    for at in memchr::memchr_iter(b'\r', text.as_bytes()) {
        unified.reserve(text.len() - from);
        unified.push_str(&text[from..at]);
        from = at + 1;
        if !text[from..].starts_with('\n') {
            unified.push('\n');
        }
    }
    if from == 0 { Cow::Borrowed(text) } else { Cow::Owned(unified + &text[from..]) }
}
