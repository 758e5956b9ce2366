//! 32 clients at once. `GRADUS_LOAD_SECONDS` sets for how long, and `GRADUS_LOAD_STATE=0` leaves out
//! the state file.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::running::{Client, Folder, Response, say, size};

const CLIENTS: u64 = 32;
/// The nodes whose edges one client alone changes, so that the final facts are known.
const OWN_NODES: u64 = 16;
const NODES: u64 = CLIENTS * OWN_NODES;

/// Each transaction moves a client's `left` and `right` together, so `torn` is always empty.
const RULES: &str = "
.input edge(from, to) from none.
.input left(client, turn) from none.
.input right(client, turn) from none.
.output reach.
start: reach(S, S) :- S in 0..15.
hop: 0.9 :: reach(S, Z) :- reach(S, Y), edge(Y, Z).
torn(C) :- left(C, T), not right(C, T).
";

/// The degree of each edge in hundredths; one outside 1..100 is withdrawn.
type Edges = BTreeMap<(u64, u64), u64>;

fn neighbour(from: u64, choice: u64) -> u64 {
    (from * 7 + choice * 85 + 1) % NODES
}

fn first_edges() -> Edges {
    let edges = |from: u64| (0..3).map(move |choice| ((from, neighbour(from, choice)), 50));
    (0..NODES).flat_map(edges).collect()
}

fn program(edges: &Edges) -> String {
    let stated = edges.iter().filter(|(_, degree)| (1..100).contains(*degree));
    let facts =
        stated.map(|((from, to), degree)| format!("0.{degree:02} :: edge({from}, {to}).\n"));
    RULES.to_owned() + &facts.collect::<String>()
}

/// What one client has done.
#[derive(Default)]
struct Record {
    edges: Edges,
    hop: Option<u64>,
    queries: Vec<Duration>,
    updates: Vec<Duration>,
}

fn timed(times: &mut Vec<Duration>, request: impl FnOnce() -> Response) -> serde_json::Value {
    let started = Instant::now();
    let response = request();
    times.push(started.elapsed());
    response.ok()
}

fn work(client: &Client, id: u64, end: Instant) -> Record {
    let (mut record, mut random) = (Record::default(), fastrand::Rng::with_seed(id));
    let Record { edges, hop, queries, updates } = &mut record;
    for turn in (1..).take_while(|&turn| turn == 1 || Instant::now() < end) {
        let from = id * OWN_NODES + random.u64(..OWN_NODES);
        let (to, degree) = (neighbour(from, random.u64(..6)), random.u64(..130));
        let mut commands = vec![match degree {
            1..100 => format!("+ 0.{degree:02} :: edge({from}, {to})."),
            _ => format!("- edge({from}, {to})."),
        }];
        edges.insert((from, to), degree);
        for side in ["left", "right"] {
            commands.extend([
                format!("- {side}({id}, {}).", turn - 1),
                format!("+ {side}({id}, {turn})."),
            ]);
        }
        if id == 0 && turn % 4 == 1 {
            commands.push(format!("weight hop 0.{}", hop.insert(80 + random.u64(..20))));
        }
        timed(updates, || client.transact(&commands));

        let (source, node) = (random.u64(..16), random.u64(..NODES));
        let seen =
            timed(queries, || client.command(&format!("?- left({id}, {turn}), not torn(_).")));
        assert_eq!(seen["answers"][0]["degree"], 1);
        timed(queries, || client.command(&format!("?- reach(S, {node}).")));
        timed(queries, || client.command(&format!("why reach({source}, {node}).")));
        timed(queries, || client.get("/api/tuples?relation=reach&limit=20"));
    }
    record
}

fn summary(kind: &str, mut times: Vec<Duration>, elapsed: Duration) -> String {
    times.sort_unstable();
    let at = |percent: usize| times[(times.len() - 1) * percent / 100];
    let (count, rate) = (times.len(), times.len() as f64 / elapsed.as_secs_f64());
    let (median, tail, worst) = (at(50), at(99), at(100));
    format!(
        "{count} {kind}, {rate:.0} a second: median {median:.1?}, 99% {tail:.1?}, worst {worst:.1?}"
    )
}

#[test]
fn no_request_fails_and_the_final_model_is_that_of_a_fresh_run() {
    let folder = Folder::with(&program(&first_edges()));
    let flags: &[&str] = if size("GRADUS_LOAD_STATE", 1) == 0 { &[] } else { &["--state", "s.db"] };
    let (server, started) = (folder.serve(flags), Instant::now());
    let end = started + Duration::from_secs(size("GRADUS_LOAD_SECONDS", 2));
    let start = |id: u64| {
        let client = Client::new(&server.address);
        std::thread::spawn(move || work(&client, id, end))
    };
    let threads: Vec<_> = (0..CLIENTS).map(start).collect();
    let records: Vec<Record> = threads.into_iter().map(|thread| thread.join().unwrap()).collect();
    let elapsed = started.elapsed();

    let mut edges = first_edges();
    edges.extend(records.iter().flat_map(|record| &record.edges));
    let fresh = Folder::with(&program(&edges));
    let hop = format!("hop=0.{}", records[0].hop.unwrap());
    assert!(
        fresh.gradus("run", &["--out", "out", "--set", &hop, "-q"]).status().unwrap().success()
    );
    let expected = String::from_utf8(fresh.read("out/reach.csv")).unwrap();
    assert!(server.get("/api/csv?relation=reach").text == expected, "the models differ");
    drop(server);
    if !flags.is_empty() {
        let restored = folder.serve(flags).get("/api/csv?relation=reach").text;
        assert!(restored == expected, "the restored model differs");
    }

    let all = |times: fn(&Record) -> &[Duration]| records.iter().flat_map(times).copied().collect();
    say(&format!(
        "{CLIENTS} clients for {elapsed:.0?}, ending with {} tuples\n  {}\n  {}",
        expected.lines().count() - 1,
        summary("queries", all(|record| &record.queries), elapsed),
        summary("updates", all(|record| &record.updates), elapsed)
    ));
}
