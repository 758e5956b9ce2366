//! Tells UTF-8 from Windows-1252 in a file that declares neither.
//!
//! In Windows-1252 an accented letter before a mark such as `’` may happen to be valid UTF-8. Any
//! other valid sequence decides for UTF-8, so that a damaged or mixed file is refused, not garbled.

use encoding_rs::WINDOWS_1252;

/// What follows an accented letter in Windows-1252 text, of the bytes that continue UTF-8.
const AFTER_LETTERS: &str = "’”“‘…–—»«›‹\u{a0}\u{ad}®™°²³¹·•†´ŠšŽž";

pub(super) enum Guess {
    Utf8,
    Windows1252,
    /// The bytes are valid both ways, and prove neither. `suspect` is the first character that is
    /// unlikely in its place, and what Windows-1252 has there.
    Either {
        suspect: Option<(char, String)>,
    },
}

impl Guess {
    /// Judges `bytes`, which follow the ASCII text `before`.
    pub(super) fn of(before: &[u8], bytes: &[u8]) -> Guess {
        let back = |count| before.len().checked_sub(count).map_or(' ', |at| char::from(before[at]));
        let (mut previous, mut is_valid, mut suspect) = ([back(2), back(1)], true, None);
        for chunk in bytes.utf8_chunks() {
            let mut chars = chunk.valid().chars().peekable();
            while let Some(c) = chars.next() {
                if !c.is_ascii() {
                    let mut buffer = [0; 4];
                    let sequence = c.encode_utf8(&mut buffer).as_bytes();
                    let other = WINDOWS_1252.decode_without_bom_handling(sequence).0;
                    if !may_be_meant(&other, previous[1], chars.peek().copied().unwrap_or(' ')) {
                        return Guess::Utf8;
                    }
                    if suspect.is_none() && is_unlikely(c, previous) {
                        suspect = Some((c, other.into_owned()));
                    }
                }
                previous = [previous[1], c];
            }
            if let Some(&byte) = chunk.invalid().last() {
                // From U+00C0 on, Windows-1252 has the code points of its bytes.
                (is_valid, previous) = (false, [previous[1], char::from(byte)]);
            }
        }
        if is_valid { Guess::Either { suspect } } else { Guess::Windows1252 }
    }
}

/// Whether the Windows-1252 reading of a valid sequence could be the end of a word.
fn may_be_meant(reading: &str, previous: char, next: char) -> bool {
    let mut chars = reading.chars();
    let fits = match chars.next() {
        // These begin the commonest signs and letters of UTF-8.
        Some('Â' | 'â') | None => false,
        Some('Ã') => previous.is_uppercase() && !next.is_alphabetic(),
        Some(letter) => letter.is_lowercase() || !previous.is_lowercase(),
    };
    fits && next.is_ascii() && chars.all(|mark| AFTER_LETTERS.contains(mark))
}

/// Whether UTF-8 text would hardly have the character after these two.
fn is_unlikely(c: char, previous: [char; 2]) -> bool {
    match c {
        // Accents, and Greek letters as in `TGFβ`.
        '\u{300}'..='\u{33f}' | 'Α'..='ω' => false,
        // The letters of living Latin alphabets.
        'À'..='ſ' | 'Ơ'..='ư' | 'Ș'..='ț' | 'Ḁ'..='ỿ' => {
            c.is_lowercase() && previous.iter().all(char::is_ascii_uppercase)
        }
        _ => previous[1].is_ascii_alphabetic(),
    }
}
