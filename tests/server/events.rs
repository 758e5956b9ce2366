//! The stream of changes.

use std::io::BufRead;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};

use crate::running::{Client, Folder, TRUST};

/// Subscribes, and yields each event's name and data.
fn subscribe(client: &Client) -> impl Iterator<Item = (String, Value)> + use<> {
    let mut lines = client.open("GET /api/events", "").lines().map(Result::unwrap);
    std::iter::from_fn(move || {
        let name = lines.find_map(|line| line.strip_prefix("event: ").map(str::to_owned))?;
        Some((name, serde_json::from_str(lines.next()?.strip_prefix("data: ")?).unwrap()))
    })
}

#[test]
fn a_subscriber_hears_each_update_as_its_author_does() {
    let server = Folder::with(TRUST).serve(&[]);
    server.command("weight hop 0.8").ok();
    let mut events = subscribe(&server);
    assert_eq!(events.next(), Some(("ready".to_owned(), json!({ "version": 1 }))));
    assert_eq!(server.command("weight hop 7").status, 400);
    for command in ["weight hop 0.5", r#"+ knows(ann, "two\n\nevent: lines")."#] {
        let reply = server.command(command).ok();
        assert_eq!(events.next(), Some(("update".to_owned(), reply)));
    }
    server.stop("TERM");
    assert_eq!(events.next(), None);
}

#[test]
fn a_subscriber_that_does_not_read_is_told_to_refresh_and_holds_nobody_up() {
    // Together the events are far larger than the buffers of a socket.
    const UPDATES: usize = 300;
    let program = format!("text({}).\nall: p(X) :- text(X).", "x".repeat(200_000));
    let server = Folder::with(&program).serve(&[]);
    let (mut slow, mut quick) = (subscribe(&server), subscribe(&server));
    assert_eq!([slow.next().unwrap().0, quick.next().unwrap().0], ["ready", "ready"]);
    for version in 1..=UPDATES {
        server.command(&format!("weight all 0.{}", 1 + version % 2)).ok();
        assert_eq!(quick.next().unwrap().1["version"], version);
    }
    let heard = slow.by_ref().take(UPDATES).position(|(name, _)| name == "refresh");
    assert!(heard.is_some());
    server.command("weight all 1").ok();
    assert_eq!(slow.next().unwrap().1["version"], UPDATES + 1);
}

#[test]
fn a_subscriber_that_joins_amid_updates_that_await_their_commit_starts_after_them() {
    let folder = Folder::with(TRUST);
    let (server, is_done) = (folder.serve(&["--state", "s.db"]), AtomicBool::new(false));
    let versions: Vec<[Value; 2]> = std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    server.command("weight hop 0.5").ok();
                }
            });
        }
        let first_two = |_| {
            let mut events = subscribe(&server);
            [(); 2].map(|()| events.next().unwrap_or_default().1["version"].take())
        };
        let versions = (0..30).map(first_two).collect();
        is_done.store(true, Ordering::Relaxed);
        versions
    });
    for [ready, first] in versions {
        assert_eq!(first, ready.as_u64().unwrap() + 1);
    }
}
