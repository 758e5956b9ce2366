//! Values as bytes, for another process.

use super::Value;
use super::spelling::read_verbatim;
use super::word::Word;

/// Each entry is its word, its kind, its length, and its bytes.
pub(crate) fn encode<'a>(entries: impl Iterator<Item = (Word, &'a Value)>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (word, value) in entries {
        let number = value
            .as_int()
            .map_or_else(|| value.as_number().unwrap_or(0.0).to_le_bytes(), i64::to_le_bytes);
        let spelled = value.is_compound().then(|| value.to_string());
        let (kind, content) = match (value.as_text(), &spelled) {
            (Some(text), _) => (2, text.as_bytes()),
            (_, Some(spelled)) => (3, spelled.as_bytes()),
            _ => (u32::from(value.as_int().is_none()), &number[..]),
        };
        bytes.extend([word.0, kind, content.len() as u32].into_iter().flat_map(u32::to_le_bytes));
        bytes.extend_from_slice(content);
    }
    bytes
}

pub(crate) fn decode(mut bytes: &[u8]) -> impl Iterator<Item = (Word, Value)> {
    let entry = move || {
        let (header, rest) = bytes.split_first_chunk::<12>()?;
        let [word, kind, length] =
            [0, 1, 2].map(|at| u32::from_le_bytes(header.as_chunks::<4>().0[at]));
        let content;
        (content, bytes) = rest.split_at_checked(length as usize)?;
        let value = match kind {
            0 => Value::from(i64::from_le_bytes(content.try_into().ok()?)),
            1 => Value::number(f64::from_le_bytes(content.try_into().ok()?))?,
            2 => Value::from(std::str::from_utf8(content).ok()?),
            _ => read_verbatim(std::str::from_utf8(content).ok()?).ok()?,
        };
        Some((Word(word), value))
    };
    std::iter::from_fn(entry)
}
