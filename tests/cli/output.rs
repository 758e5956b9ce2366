//! What happens to the results when the reader, the disk or the process gives out.

use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};

use crate::{folder_with, gradus, parts};

const LARGE: &str = "a(X) :- X in 1..3.  b(X, Y) :- X in 1..500, Y in 1..500.";

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = folder_with(&[("p.qdl", LARGE)]);
    for format in ["table", "csv", "json"] {
        let mut child = gradus(folder.path(), "run p.qdl --format")
            .arg(format)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        assert_eq!(
            parts(child.wait_with_output().unwrap()),
            (Some(0), String::new(), String::new())
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_standard_output_is_an_error() {
    let folder = folder_with(&[("p.qdl", "a(X) :- X in 1..3.")]);
    let (status, _, message) = parts(
        gradus(folder.path(), "run p.qdl")
            .stdout(fs::File::create("/dev/full").unwrap())
            .output()
            .unwrap(),
    );
    assert_eq!(status, Some(1));
    assert!(message.contains("cannot write the output"), "{message}");
}

/// A limit on the size of files stops the write of `b.csv` midway: with the signal for it ignored
/// as a full disk does, and else by killing the process.
#[test]
fn a_write_that_fails_or_is_killed_leaves_the_earlier_files_whole() {
    for (trap, status) in [("trap '' XFSZ", Some(1)), (":", None)] {
        let folder = folder_with(&[
            ("p.qdl", LARGE),
            ("out/a.csv", "earlier a"),
            ("out/b.csv", "earlier b"),
        ]);
        let script = format!("{trap}; ulimit -c 0; ulimit -f 200; exec \"$0\" run p.qdl --out out");
        let output = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_gradus")])
            .current_dir(&folder)
            .output()
            .unwrap();
        assert_eq!(output.status.code(), status);
        let read = |name| fs::read_to_string(folder.path().join("out").join(name)).unwrap();
        assert_eq!(
            (read("a.csv"), read("b.csv")),
            ("earlier a".to_owned(), "earlier b".to_owned())
        );
        let names =
            folder.path().join("out").read_dir().unwrap().map(|entry| entry.unwrap().path());
        assert_eq!(
            names
                .filter(|name| name.extension().is_some_and(|extension| extension == "csv"))
                .count(),
            2
        );
    }
}

#[test]
fn a_deep_proof_is_printed_in_every_format_at_a_size_that_follows_its_nodes() {
    let folder = folder_with(&[("p.qdl", "n(0).  n(X + 1) :- n(X), X < 20000.")]);
    for format in ["table", "csv", "json", "dot"] {
        let (status, proof, _) = parts(
            gradus(folder.path(), "why p.qdl n(20000) --format").arg(format).output().unwrap(),
        );
        assert_eq!(status, Some(0));
        assert!((20_000 * 20..20_000 * 150).contains(&proof.len()), "{format}: {}", proof.len());
    }
}

#[test]
fn a_proof_that_doubles_at_each_level_is_printed_once() {
    let folder = folder_with(&[("p.qdl", "n(0).  n(X + 1) :- n(X), n(X), X < 100.")]);
    for (format, mark) in [("table", "proved above"), ("json", r#""shared":true"#)] {
        let proof =
            parts(gradus(folder.path(), "why p.qdl n(100) --format").arg(format).output().unwrap())
                .1;
        assert_eq!(proof.matches(mark).count(), 99);
    }
}
