//! Finding files in a folder, and replacing them.

use std::path::Path;
use std::{fs, io};

use super::*;
use crate::facts::{Staging, locate};

fn listing(folder: &Path) -> Vec<String> {
    let describe = |entry: fs::DirEntry| {
        format!("{}={}", entry.file_name().display(), fs::read_to_string(entry.path()).unwrap())
    };
    let mut files: Vec<String> = folder.read_dir().unwrap().flatten().map(describe).collect();
    files.sort();
    files
}

#[test]
fn files_are_found_in_order_of_extension() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("edges.csv"), "").unwrap();
    let missing = locate(folder.path(), "edge").unwrap_err();
    assert!(missing.message().contains("edge.csv, edge.tsv and edge.facts"));
    assert_eq!(missing.hint(), Some("did you mean `edges.csv`?"));
    for name in ["edge.facts.gz", "edge.csv.gz", "edge.facts", "edge.tsv", "edge.csv"] {
        fs::write(folder.path().join(name), "").unwrap();
        assert_eq!(locate(folder.path(), "edge").unwrap(), folder.path().join(name));
    }
}

#[test]
fn a_souffle_file_has_tabs_and_no_header() {
    let folder = tempfile::tempdir().unwrap();
    let origin = Origin::File(folder.path().join("r.facts"));
    assert!(load(&schema("a"), &origin).unwrap_err().to_string().contains("no such file"));
    fs::write(folder.path().join("r.facts"), "f(int,int)\ng(int,int)\n").unwrap();
    let (facts, warnings) = load(&schema("a"), &origin).unwrap();
    assert_eq!((spell(&facts).as_str(), warnings.len()), (r#""f(int,int)" 1; "g(int,int)" 1"#, 0));
}

#[test]
fn files_are_replaced_only_when_all_are_written() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("new/out");
    let mut first = Staging::new(&folder).unwrap();
    first.write("a.csv", |out| out.write_all(b"old")).unwrap();
    first.commit().unwrap();

    let mut failing = Staging::new(&folder).unwrap();
    failing.write("a.csv", |out| out.write_all(b"new")).unwrap();
    let full = failing.write("b.csv", |_| Err(io::ErrorKind::StorageFull.into()));
    assert!(full.unwrap_err().to_string().contains("b.csv"));
    assert!(failing.write("../c.csv", |_| Ok(())).is_err());
    drop(failing);
    assert_eq!(listing(&folder), ["a.csv=old"]);

    let mut second = Staging::new(&folder).unwrap();
    second.write("a.csv", |out| out.write_all(b"new")).unwrap();
    second.write("b.csv", |out| out.write_all(b"more")).unwrap();
    second.commit().unwrap();
    assert_eq!(listing(&folder), ["a.csv=new", "b.csv=more"]);
}
