//! Replays a transcript: lines of `$ command`, continued by `> `, each followed by what it prints.

use std::path::Path;
use std::process::Command;

/// The transcript with the output that its commands give now. Each `gradus` gets `extra` arguments.
pub fn replay(transcript: &str, folder: &Path, extra: &str) -> String {
    let mut lines = transcript.lines().peekable();
    let mut replayed = String::new();
    while let Some(line) = lines.next() {
        let Some(first) = line.strip_prefix("$ ") else { continue };
        let mut script = first.to_owned();
        replayed += &format!("{line}\n");
        while let Some(more) = lines.next_if(|line| line.starts_with("> ")) {
            script += &format!("\n{}", &more[2..]);
            replayed += &format!("{more}\n");
        }
        let script = format!("gradus() {{ \"$GRADUS\" \"$@\" {extra}; }}\nexec 2>&1\n{script}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script]).env("GRADUS", env!("CARGO_BIN_EXE_gradus")).current_dir(folder);
        let output = shell.output().unwrap();
        replayed += &String::from_utf8(output.stdout).unwrap();
        if !output.status.success() {
            replayed += &format!("[exit {}]\n", output.status.code().unwrap());
        }
    }
    replayed
}

/// The text without what differs from run to run: times, and the number of workers.
pub fn steady(text: &str) -> String {
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let lines = text.lines().map(|line| {
        if let Some((before, after)) = line.split_once(r#""ms":"#) {
            return format!("{before}{}\n", after.trim_start_matches(is_numeric));
        }
        let rest = [" ms", " worker", " workers"].iter().find_map(|unit| line.strip_suffix(unit));
        format!("{}\n", rest.map_or(line, |rest| rest.trim_end_matches(is_numeric)))
    });
    lines.collect()
}

/// Whether to write what the commands print now into the transcripts, for review with `git diff`.
pub fn is_blessing() -> bool {
    std::env::var_os("GRADUS_BLESS").is_some()
}

/// The first line at which two texts differ, with both versions.
pub fn difference(expected: &str, found: &str) -> Option<String> {
    let (expected, found) = (steady(expected), steady(found));
    let same = expected.lines().zip(found.lines()).take_while(|(a, b)| a == b).count();
    let command = expected.lines().take(same).filter(|line| line.starts_with("$ ")).last();
    let rest = |text: &str| text.lines().skip(same).take(8).collect::<Vec<_>>().join("\n");
    (expected != found).then(|| {
        format!("after {command:?}, expected:\n{}\nfound:\n{}", rest(&expected), rest(&found))
    })
}
