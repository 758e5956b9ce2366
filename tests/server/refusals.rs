//! State files that cannot be used, and a disk that takes no more.

use rusqlite::Connection;

use crate::running::{Folder, Server, TRUST};

#[track_caller]
fn assert_refused_untouched(folder: &Folder, cause: &str) {
    let before = folder.read("s.db");
    let run = folder.shell("weight hop 0.1");
    assert!(run.code == Some(1) && run.errors.contains(cause), "{}", run.errors);
    assert!(folder.read("s.db") == before, "the file has changed");
}

fn used() -> Folder {
    let folder = Folder::with(TRUST);
    let facts: String = (0..300).map(|at| format!("+ knows(ann, friend{at}).\n")).collect();
    folder.shell(&format!("begin\nweight hop 0.25\n{facts}commit\n")).clean();
    folder
}

#[test]
fn a_second_process_is_refused() {
    for folder in [Folder::with(TRUST), used()] {
        let server = folder.serve(&["--state", "s.db"]);
        assert_refused_untouched(&folder, "another process");
        assert_eq!(server.command("weight hop 7").status, 400);
        assert_eq!(server.command("+ odd(Y) :- trust(X), Y = X + 1.").status, 400);
        assert_refused_untouched(&folder, "another process");
        server.command("weight hop 0.5").ok();
        assert_refused_untouched(&folder, "another process");
    }
}

#[test]
fn a_damaged_file_is_refused() {
    let folder = used();
    let sound = folder.read("s.db");
    let factor = sound.windows(4).position(|bytes| bytes == b"0.25").unwrap();
    let altered =
        |at: usize, bytes: &[u8]| [&sound[..at], bytes, &sound[at + bytes.len()..]].concat();
    for damaged in [
        sound[..50].to_vec(),
        sound[..sound.len() / 2].to_vec(),
        altered(0, b"x"),
        altered(100, &[0xff; 64]),
        altered(sound.len() - 4096, &[0; 4096]),
        altered(factor, b"0.35"),
    ] {
        folder.write("s.db", damaged);
        assert_refused_untouched(&folder, "damaged");
    }
}

#[test]
fn a_newer_format_is_refused() {
    let folder = used();
    Connection::open(folder.path("s.db")).unwrap().pragma_update(None, "user_version", 2).unwrap();
    assert_refused_untouched(&folder, "format 2, from a newer Gradus");
}

#[test]
fn a_file_of_another_kind_is_refused() {
    let folder = Folder::with(TRUST);
    let other = Connection::open(folder.path("other.db")).unwrap();
    other.execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE notes (text)").unwrap();
    // SQLite would move this log into the database on opening and closing it.
    folder.write("s.db-wal", folder.read("other.db-wal"));
    folder.write("s.db", folder.read("other.db"));
    assert_refused_untouched(&folder, "some other program");
    folder.write("s.db", TRUST);
    assert_refused_untouched(&folder, "not a state file");
}

#[test]
fn an_update_that_the_disk_refuses_is_neither_applied_nor_acknowledged() {
    let folder = Folder::with(TRUST);
    let limited = r#"trap '' XFSZ; ulimit -f 128; exec "$0" serve p.qdl --port 0 --state s.db"#;
    let server =
        Server::start(folder.command("sh").args(["-c", limited, env!("CARGO_BIN_EXE_gradus")]));
    let upload = |batch: usize| {
        let rows: String = (0..40).map(|at| format!("ann,friend{batch}_{at}\n")).collect();
        server.post("/api/csv?relation=knows", &rows)
    };
    let stored = (0..100).find(|&batch| upload(batch).status != 200).unwrap();
    upload(stored).assert_refused(507, "nothing changed");
    let tuples = |server: &Server| server.get("/api/tuples?relation=trust").ok()["total"].clone();
    assert!(stored > 0);
    assert_eq!(tuples(&server), 3 + 40 * stored);
    assert_refused_untouched(&folder, "another process");

    server.command("- knows(ann, friend0_0).").ok();
    drop(server);
    assert_eq!(tuples(&folder.serve(&["--state", "s.db"])), 2 + 40 * stored);
}

#[test]
fn a_full_disk_spares_the_updates_that_share_a_commit_with_the_one_refused() {
    let folder = Folder::with(TRUST);
    let limited = r#"trap '' XFSZ; ulimit -f 256; exec "$0" serve p.qdl --port 0 --state s.db"#;
    let server =
        Server::start(folder.command("sh").args(["-c", limited, env!("CARGO_BIN_EXE_gradus")]));
    let large: String = (0..4000).map(|at| format!("ann,stranger{at}\n")).collect();
    std::thread::scope(|scope| {
        for id in 0..16 {
            let (server, large) = (&server, &large);
            scope.spawn(move || {
                for turn in 0..10 {
                    match id % 4 {
                        0 => server
                            .post("/api/csv?relation=knows", large)
                            .assert_refused(507, "nothing"),
                        _ => _ = server.command(&format!("+ knows(ann, f{id}_{turn}).")).ok(),
                    }
                }
            });
        }
    });
    let trusted = server.get("/api/csv?relation=trust").text;
    assert_eq!(trusted.lines().count(), 1 + 3 + 120);
    drop(server);
    assert_eq!(folder.serve(&["--state", "s.db"]).get("/api/csv?relation=trust").text, trusted);
}
