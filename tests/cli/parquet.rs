//! Parquet files, written and read by the command. Python's tests try those of other programs.

use std::fs::{self, File};

use crate::{folder_with, gradus, parts};

const FILES: [(&str, &str); 2] = [
    ("copy.qdl", ".input p(x, y).\n.output p.\n"),
    ("p.csv", "x,y,degree\n\"Lee, Al\",1,0.8\n'42,2.5,0.5\n42,3,1.4e-2270\n"),
];

#[test]
fn what_is_written_is_read_wherever_a_fact_file_is() {
    let folder = folder_with(&FILES);
    let run = |arguments: &str| parts(gradus(folder.path(), arguments).output().unwrap());
    let expected = (Some(0), FILES[1].1.to_owned(), String::new());
    for flags in ["", "--costs --exact"] {
        let written = run(&format!("run copy.qdl --out out --format parquet {flags}"));
        assert_eq!(written, (Some(0), String::new(), "wrote 1 file to out\n".to_owned()));
        fs::copy(folder.path().join("out/p.parquet"), folder.path().join("p.bin")).unwrap();
        for source in ["--facts out", "--input p=out/p.parquet", "--input p=p.bin"] {
            assert_eq!(run(&format!("run copy.qdl --format csv {source}")), expected, "{source}");
        }
        let mut piped = gradus(folder.path(), "run copy.qdl --format csv --input p=-");
        piped.stdin(File::open(folder.path().join("p.bin")).unwrap());
        assert_eq!(parts(piped.output().unwrap()), expected);
    }
    fs::write(folder.path().join("p.csv"), "x,y\n").unwrap();
    fs::write(folder.path().join("commands"), "load p out/p.parquet\n").unwrap();
    let mut shell = gradus(folder.path(), "shell copy.qdl --format json");
    shell.stdin(File::open(folder.path().join("commands")).unwrap());
    assert!(parts(shell.output().unwrap()).1.contains(r#""changed":3"#));

    let (status, _, message) = run("run copy.qdl --facts out --out out --format parquet");
    assert!(status == Some(1) && message.contains("is an input"), "{message}");
    for misuse in ["run copy.qdl --format parquet", "query copy.qdl p(X,Y) --format parquet"] {
        assert_eq!(run(misuse).0, Some(2));
    }
}

#[test]
fn a_damaged_file_is_an_error() {
    let folder = folder_with(&FILES);
    let run = |arguments: &str| parts(gradus(folder.path(), arguments).output().unwrap());
    run("run copy.qdl --out . --format parquet");
    let whole = fs::read(folder.path().join("p.parquet")).unwrap();
    for damaged in [&whole[..whole.len() - 1], &whole[..40], b"", b"x,y\n1,2\n"] {
        fs::write(folder.path().join("p.parquet"), damaged).unwrap();
        let (status, _, message) = run("run copy.qdl --input p=p.parquet");
        assert_eq!(status, Some(1));
        assert!(message.starts_with("error: cannot read `p.parquet` as Parquet"), "{message}");
    }
}
