//! Finds the file names that macOS or Windows would not keep apart, or would not take at all.
//!
//! They are refused where they would fail, and warned of elsewhere, since a folder may be copied.

use std::path::Path;

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::Diagnostic;

/// What the system that holds a folder makes of names.
#[derive(Clone, Copy)]
pub(super) struct FileSystem {
    ignores_case: bool,
    has_devices: bool,
}

impl FileSystem {
    /// Asks for a temporary file under its name in capitals, since any system may mount any disk.
    pub(super) fn around(file: Option<&Path>) -> FileSystem {
        let in_capitals =
            |file: &Path| Some(file.with_file_name(file.file_name()?.to_ascii_uppercase()));
        let ignores_case = file.and_then(in_capitals).is_some_and(|twin| twin.exists());
        FileSystem { ignores_case, has_devices: cfg!(windows) }
    }
}

/// The names in one folder, by their spelling without case.
#[derive(Default)]
pub(super) struct FileNames(FxHashMap<String, String>);

pub(super) enum Problem {
    SameButForCase(String, String),
    Device(String),
}

impl FileNames {
    pub(super) fn add(&mut self, name: &str) -> Option<Problem> {
        let folded: String = name.to_lowercase().to_uppercase().nfd().collect();
        let is_device = is_device(&folded);
        match self.0.insert(folded, name.to_owned()) {
            Some(other) => Some(Problem::SameButForCase(other, name.to_owned())),
            None => is_device.then(|| Problem::Device(name.to_owned())),
        }
    }
}

/// Windows reserves these names with any extension.
fn is_device(capitals: &str) -> bool {
    let stem = capitals.split('.').next().unwrap_or_default().trim_end();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    matches!(stem, "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$")
        || port.is_some_and(|port| matches!(port.parse(), Ok('0'..='9' | '¹' | '²' | '³')))
}

impl Problem {
    /// An error if the file cannot be written on `system`, and else a warning.
    pub(super) fn judge(&self, system: FileSystem) -> Result<Diagnostic, Diagnostic> {
        let (fails, message) = match self {
            Problem::SameButForCase(first, second) => (
                system.ignores_case,
                format!(
                    "`{first}` and `{second}` are one file where case is ignored, as on macOS and Windows"
                ),
            ),
            Problem::Device(name) => {
                (system.has_devices, format!("`{name}` names a device on Windows, not a file"))
            }
        };
        let hint = "rename the relation, or leave it out of `.output`";
        match fails {
            true => {
                Err(Diagnostic::error(format!("nothing is written: {message}")).with_hint(hint))
            }
            false => Ok(Diagnostic::warning(message).with_hint(hint)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the last name is refused on Linux, macOS and Windows; `None` if it is safe.
    fn refusals(names: &[&str]) -> Option<[bool; 3]> {
        let mut seen = FileNames::default();
        let problem =
            names.iter().map(|name| seen.add(&format!("{name}.csv"))).fold(None, |_, last| last)?;
        Some([(false, false), (true, false), (true, true)].map(|(ignores_case, has_devices)| {
            problem.judge(FileSystem { ignores_case, has_devices }).is_err()
        }))
    }

    #[test]
    fn a_name_is_refused_only_where_it_would_fail() {
        for pair in [["NP", "np"], ["Été", "éTÉ"], ["οδος", "οδοσ"]] {
            assert_eq!(refusals(&pair), Some([false, true, true]), "{pair:?}");
        }
        for device in ["con", "Aux", "NUL", "prn", "com1", "LPT9", "com²"] {
            assert_eq!(refusals(&[device]), Some([false, false, true]), "{device}");
        }
        for safe in ["cons", "com", "com10", "null", "ete"] {
            assert_eq!(refusals(&["été", safe]), None, "{safe}");
        }
    }
}
