//! Runs each file of `tests/cases`: a comment, files that start with `-- NAME`, then a transcript.

use std::fs;
use std::path::Path;

use crate::folder_with;
use crate::transcript::{difference, is_blessing, replay};

#[test]
fn every_case_gives_its_transcript_on_one_worker_and_on_three() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let cases: Vec<_> =
        root.join("tests/cases").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!cases.is_empty());
    let mut failures = Vec::new();
    for case in cases {
        let text = fs::read_to_string(&case).unwrap();
        let (setup, transcript) = text.split_at(text.find("\n$ ").unwrap() + 1);
        let files: Vec<_> =
            setup.split("\n-- ").skip(1).map(|file| file.split_once('\n').unwrap()).collect();
        for workers in ["--workers 1", "--workers 3"] {
            let folder = folder_with(&files);
            for shared in ["programs", "data"] {
                std::os::unix::fs::symlink(root.join(shared), folder.path().join(shared)).unwrap();
            }
            let found = replay(transcript, folder.path(), workers);
            if is_blessing() {
                fs::write(&case, format!("{setup}{found}")).unwrap();
                break;
            }
            failures.extend(
                difference(transcript, &found)
                    .map(|difference| format!("{} with {workers}, {difference}", case.display())),
            );
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}
