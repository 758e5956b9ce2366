//! The `gradus` command, run as a user runs it.

#![cfg(unix)]

mod cases;
mod cluster;
mod docs;
mod output;
#[cfg(feature = "parquet")]
mod parquet;
mod terminal;
mod transcript;
mod watch;

use std::path::Path;
use std::process::{Command, Output};

fn gradus(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gradus"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let file = folder.path().join(name);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, content).unwrap();
    }
    folder
}

/// The exit status, standard output and standard error.
fn parts(output: Output) -> (Option<i32>, String, String) {
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}
