//! Hard kills during updates. `GRADUS_KILLS` sets their number.

use std::time::Duration;

use serde_json::json;

use crate::running::{Client, Folder, say, size};

const PROGRAM: &str = "
.input slot(place, update) from none.
.input seen(update) from none.
copy: copy(P, U) :- slot(P, U).
";
const SLOTS: u64 = 60;

/// Update `number` replaces every slot, a weight and a clause, and leaves a trace that stays.
fn update(number: u64) -> String {
    let previous = number - 1;
    let slots = (0..SLOTS)
        .flat_map(|at| [format!("- slot({at}, {previous})."), format!("+ slot({at}, {number}).")]);
    let mut commands: Vec<String> = slots.collect();
    commands.push(format!("+ seen({number})."));
    commands.push(format!("weight copy {}", factor(number)));
    commands.push(format!("+ c{number}: last({number}) :- seen({number})."));
    commands.extend((previous > 0).then(|| format!("drop c{previous}")));
    json!({ "commands": commands }).to_string()
}

fn factor(number: u64) -> f64 {
    1.0 / (number + 1) as f64
}

/// The number of updates that a model has had, each of which it must have had in full.
fn applied(client: &Client) -> u64 {
    let tuples = |relation: &str| client.get(&format!("/api/tuples?relation={relation}")).ok();
    let number = tuples("seen")["total"].as_u64().unwrap();
    let copies = tuples("copy")["tuples"].as_array().unwrap().clone();
    assert_eq!(copies.len() as u64, SLOTS * number.min(1));
    for copy in copies {
        assert_eq!((&copy["tuple"][1], &copy["degree"]), (&json!(number), &json!(factor(number))));
    }
    if number > 0 {
        assert_eq!(
            client.command("?- last(N).").ok()["answers"],
            json!([{ "bindings": { "N": number }, "degree": 1 }])
        );
    }
    assert_eq!(client.command("stale").ok()["stale"], json!([]));
    number
}

#[test]
fn a_kill_loses_no_acknowledged_update_and_leaves_none_half_applied() {
    let (folder, kills) = (Folder::with(PROGRAM), size("GRADUS_KILLS", 10));

    let (mut acknowledged, mut unacknowledged, mut interrupted) = (0, 0, 0);
    for round in 0..=kills {
        let server = folder.serve(&["--state", "s.db", "--exact"]);
        let found = applied(&server);
        assert!(found == acknowledged || found == acknowledged + 1, "{found} of {acknowledged}");
        unacknowledged += found - acknowledged;
        acknowledged = found;
        if round == kills {
            break;
        }
        let client = Client::new(&server.address);
        let writer = std::thread::spawn(move || {
            let is_acknowledged = |number: &u64| {
                client
                    .try_send("POST /api/command", &[], &update(*number))
                    .map(|it| it.ok())
                    .is_ok()
            };
            (found + 1..).take_while(is_acknowledged).last().unwrap_or(found)
        });
        std::thread::sleep(Duration::from_micros(fastrand::u64(..150_000)));
        drop(server);
        acknowledged = writer.join().unwrap();
        let journal = std::fs::read(folder.path("s.db-journal")).unwrap_or_default();
        interrupted += u64::from(journal.first().is_some_and(|&byte| byte != 0));
    }
    say(&format!(
        "{kills} kills in {acknowledged} updates: {interrupted} left a write to undo, \
         and {unacknowledged} fell between a commit and its reply"
    ));
}

/// Writes `done(id, turn)` for turn after turn until the server is gone, with an update between them
/// that the model refuses. Returns the last turn that was acknowledged, and the most tuples seen.
fn write_turns(client: &Client, id: u64, first: u64) -> (u64, u64) {
    let send = |commands: &[String]| {
        client.try_send("POST /api/command", &[], &json!({ "commands": commands }).to_string())
    };
    let (mut acknowledged, mut seen) = (first - 1, 0);
    for turn in first.. {
        let Ok(reply) = send(&[format!("+ done({id}, {turn})."), format!("+ twin({id}, {turn}).")])
        else {
            break;
        };
        (_, acknowledged) = (reply.ok(), turn);
        if (id + turn).is_multiple_of(8) {
            let Ok(reply) = send(&[format!("+ done({id}, 0).")]) else { break };
            reply.assert_refused(400, "zero");
        }
        let Ok(reply) = client.try_send("GET /api/tuples?relation=done&limit=0", &[], "") else {
            break;
        };
        seen = reply.ok()["total"].as_u64().unwrap();
    }
    (acknowledged, seen)
}

#[test]
fn a_kill_under_load_loses_nothing_that_was_acknowledged_or_shown() {
    const CLIENTS: usize = 32;
    let folder = Folder::with(
        ".input done(client, turn) from none. .input twin(client, turn) from none.
         share(S) :- done(_, T), S = 1 / T.",
    );
    let (kills, mut acknowledged, mut shown) = (size("GRADUS_KILLS", 10), [0; CLIENTS], 0);
    for round in 0..=kills {
        let server = folder.serve(&["--state", "s.db"]);
        let read = |relation: &str| server.get(&format!("/api/csv?relation={relation}")).text;
        let (done, mut turns) = (read("done"), [const { Vec::new() }; CLIENTS]);
        assert!(done == read("twin"), "an update is half applied");
        for line in done.lines().skip(1) {
            let cells: Vec<u64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
            turns[cells[0] as usize].push(cells[1]);
        }
        for (turns, acknowledged) in turns.iter().zip(&mut acknowledged) {
            let found = turns.len() as u64;
            assert!(turns.iter().copied().eq(1..=found), "{turns:?}");
            assert!(
                [0, 1].contains(&found.wrapping_sub(*acknowledged)),
                "{found} of {acknowledged}"
            );
            *acknowledged = found;
        }
        assert!(acknowledged.iter().sum::<u64>() >= shown, "a query showed an update that is lost");
        if round == kills {
            break;
        }
        let start = |(&turn, id): (&u64, u64)| {
            let client = Client::new(&server.address);
            std::thread::spawn(move || write_turns(&client, id, turn + 1))
        };
        let writers: Vec<_> = acknowledged.iter().zip(0..).map(start).collect();
        // The kill comes once the server is at work.
        server.command("weight 1 1").ok();
        std::thread::sleep(Duration::from_micros(fastrand::u64(..150_000)));
        drop(server);
        for (writer, acknowledged) in writers.into_iter().zip(&mut acknowledged) {
            let seen;
            (*acknowledged, seen) = writer.join().unwrap();
            shown = shown.max(seen);
        }
    }
    say(&format!(
        "{kills} kills in {} updates of {CLIENTS} clients",
        acknowledged.iter().sum::<u64>()
    ));
}
