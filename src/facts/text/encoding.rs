//! Tells the encoding of a file from its bytes, and recognises files that are not text.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::diagnostic::Diagnostic;

const FOREIGN: [(&[u8], &str); 9] = [
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"PAR1\x15", "a Parquet file"),
    (b"SQLite format 3\0", "a SQLite database"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\xfd7zXZ\0", "compressed with xz"),
    (b"BZh91AY&SY", "compressed with bzip2"),
    (b"\xff\xfe\0\0", "in UTF-32"),
    (b"\0\0\xfe\xff", "in UTF-32"),
];

/// The encoding that the start of a file or the user's `label` settles, if either does.
pub(super) fn declared(
    file: &str,
    start: &[u8],
    label: Option<&str>,
) -> Result<Option<&'static Encoding>, Diagnostic> {
    let foreign = |what: &str| {
        Diagnostic::error(format!("cannot read `{file}`: it is {what}"))
            .with_hint("save it as plain text in UTF-8; a table, as CSV")
    };
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(foreign(what));
    }
    let labelled = label.map(by_label).transpose()?;
    if let Some(encoding) = Encoding::for_bom(start).map(|(marked, _)| marked).or(labelled) {
        return Ok(Some(encoding));
    }
    // UTF-16 has a zero byte in its first line or line break, and other text has none.
    let first_line = memchr::memchr(b'\n', start).map_or(start.len(), |at| at + 2);
    if !start.iter().take(first_line).any(|&byte| byte == 0) {
        return Ok(None);
    }
    let zeros = |from| start.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > 4 * even && start.len().is_multiple_of(2) => Ok(Some(UTF_16LE)),
        (even, odd) if even > 4 * odd && start.len().is_multiple_of(2) => Ok(Some(UTF_16BE)),
        _ => Err(foreign("not text")),
    }
}

pub(super) fn by_label(label: &str) -> Result<&'static Encoding, Diagnostic> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Diagnostic::error(format!("`{label}` is not a known encoding"))
            .with_hint("use a name such as utf-8, utf-16le, windows-1250, macintosh or shift_jis")
    })
}
