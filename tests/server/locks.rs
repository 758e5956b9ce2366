//! The state file's lock and journal, whatever else reads the file or has set it up.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use rusqlite::Connection;

use crate::running::{Folder, TRUST};

#[test]
fn reading_the_state_file_by_any_name_keeps_its_lock() {
    let folder = Folder::with(TRUST);
    folder.shell("weight hop 0.5").clean();
    std::fs::hard_link(folder.path("s.db"), folder.path("hard.csv")).unwrap();
    std::os::unix::fs::symlink("s.db", folder.path("soft.csv")).unwrap();
    let mut shell = folder.gradus("shell", &["--state", "s.db", "--format", "json"]);
    let mut shell = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut replies = BufReader::new(shell.stdout.take().unwrap()).lines();
    for command in ["load knows s.db", "load knows hard.csv", "weights soft.csv"] {
        writeln!(shell.stdin.as_ref().unwrap(), "{command}").unwrap();
        assert!(replies.next().unwrap().unwrap().contains("SQLite database"));
        let second = folder.shell("weight hop 0.1");
        assert!(second.errors.contains("another process"), "after `{command}`: {}", second.errors);
        let other = Connection::open(folder.path("s.db")).unwrap();
        other.busy_timeout(std::time::Duration::ZERO).unwrap();
        assert!(other.execute("DELETE FROM updates", []).is_err());
    }
    shell.wait().unwrap();
}

#[test]
fn a_file_that_another_program_is_writing_is_refused() {
    let folder = Folder::with(TRUST);
    folder.shell("weight hop 0.5").clean();
    let other = Connection::open(folder.path("s.db")).unwrap();
    other.execute_batch("BEGIN; DELETE FROM updates").unwrap();
    assert!(folder.shell("weight hop 0.1").errors.contains("another process"));
}

#[test]
fn a_file_left_in_wal_mode_alone_holds_every_update() {
    let folder = Folder::with(TRUST);
    folder.shell("+ knows(ann, ed).").clean();
    Connection::open(folder.path("s.db"))
        .unwrap()
        .pragma_update(None, "journal_mode", "WAL")
        .unwrap();
    let server = folder.serve(&["--state", "s.db"]);
    server.command("+ knows(ann, flo).").ok();
    drop(server);
    let copy = Folder::with(TRUST);
    copy.write("s.db", folder.read("s.db"));
    let replies = copy.shell("?- knows(ann, ed), knows(ann, flo).").clean();
    assert_eq!(replies[0]["answers"][0]["degree"], 1);
}
