//! Several processes on loopback.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::{folder_with, gradus, parts};

/// Recursion, negation, aggregates, merging and each kind of join, with texts, reals and faults invented along the way.
const PROGRAM: &str = "
    .input edge(from, to).
    .combine product.
    0.9 :: path(X, Y) :- edge(X, Y).
    0.9 :: path(X, Z) :- path(X, Y), path(Y, Z).
    label(concat(X, '>', Y), Y / 7) :- path(X, Y), not edge(Y, X).
    alike(A, B) :- label(A, N), label(B, N), A < B, length(A) = 3.
    fan(N, C) :- label(_, N), C = count { label(_, N) }.
    ratio(X, R) :- path(X, Y), R = 100 / Y, edge(Y, Z), Z != 1, Z != 3.
    named(concat(n, X), concat(n, Y)) :- edge(X, Y).
    ring(A, B, C) :- named(A, B), named(A, C), named(D, B), named(D, C), A != D.
    before(A, M, K) :- label(A, N), M = max { B : label(B, _), B < A }, K = sum { V : label(_, V), V < N }.
    close(A, B) :- label(A, N), named(B, _), M = length(B), abs(N - M) < 0.1.
    .merge votes noisy_or.  .top 2 votes(_, Key).
    0.1 :: votes([concat(v, X), X / 7], concat(k, Y mod 5)) :- path(X, Y).
    ?- fan(N, C), C > 3.";

const ENDLESS: &str = "n(0).  n(X + 1) :- n(X).";

fn edges() -> String {
    let rows =
        (0..60).flat_map(|node| [(node, (node * 7 + 1) % 60), (node, (node * node + 3) % 60)]);
    rows.fold("from,to,degree\n".to_owned(), |text, (from, to)| {
        text + &format!("{from},{to},0.{}\n", 50 + (from + to) % 50)
    })
}

fn write_hosts(folder: &Path, processes: usize) {
    let listeners: Vec<_> =
        (0..processes).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
    let lines: String =
        listeners.iter().map(|listener| format!("{}\n", listener.local_addr().unwrap())).collect();
    fs::write(folder.join("hosts"), lines).unwrap();
}

fn start(folder: &Path, process: usize, arguments: &str) -> Child {
    let mut command = gradus(folder, &format!("run {arguments} --hosts hosts --process {process}"));
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn finish(child: Child) -> (Option<i32>, String, String) {
    parts(child.wait_with_output().unwrap())
}

#[test]
fn several_processes_give_the_model_of_one() {
    let folder = folder_with(&[("p.qdl", PROGRAM), ("edge.csv", &edges())]);
    let alone = parts(gradus(folder.path(), "run p.qdl --format json --exact").output().unwrap());
    assert!(alone.1.lines().count() > 2000, "{}", alone.2);
    for (processes, workers) in [(2, 1), (2, 2), (3, 1)] {
        write_hosts(folder.path(), processes);
        let arguments = format!("p.qdl --format json --exact --quiet --workers {workers}");
        let children: Vec<_> =
            (0..processes).map(|process| start(folder.path(), process, &arguments)).collect();
        let results: Vec<_> = children.into_iter().map(finish).collect();
        assert!(results[0] == alone, "{}", results[0].2);
        assert!(
            results[1..].iter().all(|result| *result == (Some(0), String::new(), String::new()))
        );
    }
}

#[test]
fn several_processes_unify_as_one_does() {
    let grammar = ".term f/2.  word(a, I, I + 1) :- I in 0..5.
        s(X, f(X, Y))[p = Z, q = Z, n = Y] --> s(_, Y), [a].  s(X, X) --> [a].";
    let folder = folder_with(&[("p.qdl", grammar)]);
    let alone = parts(gradus(folder.path(), "run p.qdl --format json").output().unwrap());
    assert!(alone.1.contains(r#"{"tag":2}"#), "{alone:?}");
    write_hosts(folder.path(), 2);
    let [first, _] = [0, 1]
        .map(|process| start(folder.path(), process, "p.qdl --format json --quiet"))
        .map(finish);
    assert_eq!(first, alone);
}

/// Has two or three processes run a program, and checks that they report what one does.
fn assert_as_alone(folder: &Path, processes: usize, arguments: &str) -> (String, String) {
    let alone = parts(gradus(folder, &format!("run {arguments}")).output().unwrap());
    write_hosts(folder, processes);
    let children: Vec<_> = (0..processes).map(|it| start(folder, it, arguments)).collect();
    let first = children.into_iter().map(finish).collect::<Vec<_>>().remove(0);
    assert_eq!(first, alone);
    (alone.1, alone.2)
}

const TALLY: &str = "
    .input big(key, name).  .output big, reach, tally.
    reach(K, K) :- K in 0..20.
    0.9 :: reach(S, N) :- reach(S, K), big(K, N).
    tally(N, C) :- big(_, N), C = count { big(_, N) }.";

/// Over four megabytes, with names that only one share has. `middle` stands where two shares meet.
fn large_file(middle: &str) -> String {
    let row = |at: usize| format!("{at},name {:032},0.{}\n", at / 700, 10 + at % 89);
    let half = |first: usize| (first..first + 50_000).map(row).collect::<String>();
    format!("key,name,degree\n{}{middle}{}", half(0), half(100_000))
}

#[test]
fn processes_that_each_read_a_share_of_a_file_give_the_model_of_one() {
    let folder = folder_with(&[("p.qdl", TALLY), ("big.csv", &large_file(""))]);
    let (results, _) = assert_as_alone(folder.path(), 2, "p.qdl --format json --exact");
    assert!(results.contains(",700]"), "{results}");
    assert_as_alone(folder.path(), 3, "p.qdl --summary --exact --workers 2");
    assert_as_alone(folder.path(), 2, "p.qdl --summary --exact --costs --workers 1");
}

#[test]
fn a_share_in_doubt_is_read_as_part_of_the_whole() {
    let quoted = format!("7,\"{}\",0.5\n", "8,x,0.5\n".repeat(30_000));
    for (middle, said) in [
        (quoted.as_str(), " 100001 "),
        ("key,name,degree\n", "repeats the header"),
        (&("1,a,0.5\n".repeat(30_000) + "1,a,7\n"), "big.csv:80002"),
    ] {
        let folder = folder_with(&[("p.qdl", TALLY), ("big.csv", &large_file(middle))]);
        let (results, messages) = assert_as_alone(folder.path(), 2, "p.qdl --summary --exact");
        assert!(results.contains(said) || messages.contains(said), "{results}{messages}");
    }
}

#[test]
fn large_files_that_differ_are_refused() {
    let other = large_file("").replace(",0.1", ",0.2");
    let folder = folder_with(&[("p.qdl", TALLY), ("big.csv", &large_file("")), ("b.csv", &other)]);
    write_hosts(folder.path(), 2);
    let both =
        [start(folder.path(), 0, "p.qdl"), start(folder.path(), 1, "p.qdl --input big=b.csv")];
    for (status, _, message) in both.map(finish) {
        assert!(status == Some(1) && message.contains("has other facts"), "{message}");
    }
}

#[test]
fn a_summary_of_tiny_degrees_is_that_of_one_process() {
    let folder = folder_with(&[("p.qdl", "cost(C) :: far(X) :- X in 1..50, C = 2000 + X.")]);
    let (results, _) = assert_as_alone(folder.path(), 2, "p.qdl --summary --exact");
    assert!(results.contains("50"), "{results}");
}

#[test]
fn processes_that_were_given_different_things_refuse_to_run() {
    let folder = folder_with(&[
        ("p.qdl", PROGRAM),
        ("edge.csv", &edges()),
        ("other.csv", &(edges() + "1,1,0.5\n")),
    ]);
    for (extra, cause) in [
        ("--input edge=other.csv", "has other facts"),
        ("--set 1=0.5", "has another program"),
        ("--input edge=absent.csv", "absent.csv"),
    ] {
        write_hosts(folder.path(), 2);
        for (status, results, message) in
            [start(folder.path(), 0, "p.qdl"), start(folder.path(), 1, &format!("p.qdl {extra}"))]
                .map(finish)
        {
            assert_eq!((status, results.as_str()), (Some(1), ""));
            assert!(message.contains(cause), "{message}");
        }
    }
}

#[test]
fn a_fault_or_a_limit_reaches_every_process() {
    for (program, code, cause) in
        [("p(1 / X) :- X in 0..9.", 1, "division by zero"), (ENDLESS, 3, "limit of 50 rounds")]
    {
        let folder = folder_with(&[("p.qdl", program)]);
        write_hosts(folder.path(), 2);
        for (status, _, message) in
            [0, 1].map(|process| start(folder.path(), process, "p.qdl --max-rounds 50")).map(finish)
        {
            assert_eq!(status, Some(code));
            assert!(message.contains(cause), "{message}");
        }
    }
}

fn lose_a_peer(signal: &str, cause: &str) {
    let folder = folder_with(&[("p.qdl", ENDLESS)]);
    write_hosts(folder.path(), 2);
    let [first, mut second] = [0, 1]
        .map(|process| start(folder.path(), process, "p.qdl --out out --max-rounds 1000000000"));
    // The warning comes once the processes have met.
    let warnings = BufReader::new(second.stderr.as_mut().unwrap()).lines().next();
    assert!(warnings.unwrap().unwrap().contains("may invent"));
    std::thread::sleep(std::time::Duration::from_millis(300));
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", second.id())])
            .status()
            .unwrap()
            .success()
    );
    let (status, results, message) = finish(first);
    second.kill().unwrap();
    second.wait().unwrap();
    assert_eq!((status, results.as_str()), (Some(1), ""));
    assert!(
        message.contains("process 1 at 127.0.0.1")
            && message.contains(cause)
            && !message.contains("panic"),
        "{message}"
    );
    assert!(!folder.path().join("out").exists());
}

#[test]
fn a_peer_that_is_killed_ends_the_run_with_no_output() {
    lose_a_peer("KILL", "has died");
}

#[test]
fn a_peer_that_falls_silent_ends_the_run_with_no_output() {
    lose_a_peer("STOP", "has been silent");
}

#[test]
fn a_peer_that_never_starts_is_named() {
    let folder = folder_with(&[("p.qdl", "p :- 1 < 2.")]);
    write_hosts(folder.path(), 2);
    let (status, _, message) = finish(start(folder.path(), 0, "p.qdl"));
    assert_eq!(status, Some(1));
    assert!(
        message.contains("process 1 at 127.0.0.1") && message.contains("did not appear"),
        "{message}"
    );
}
