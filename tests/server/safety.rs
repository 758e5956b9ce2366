//! What the server refuses, and how it ends.

use std::io::Read;

use crate::running::{Folder, Server, TRUST};

const ENDLESS: &str = "X in 1..1000000000000, (X * 7) mod 7 = 1";
const EDIT: &str = r#"{"command":"weight hop 0"}"#;

#[test]
fn another_site_cannot_drive_the_server() {
    let server = Folder::with(TRUST).serve(&[]);
    let send = |headers: &[(&str, &str)]| server.send("POST /api/command", headers, EDIT);
    for origin in ["http://other.test", "null", "http://127.0.0.1:1", ""] {
        send(&[("origin", origin)]).assert_refused(403, "another site");
    }
    send(&[("sec-fetch-site", "cross-site")]).assert_refused(403, "another site");
    send(&[("host", "other.test"), ("origin", "http://other.test")])
        .assert_refused(403, "host name");
    server.send("GET /", &[("host", "other.test")], "").assert_refused(403, "host name");
    assert_eq!(server.degree("trust(cy)"), 0.72);

    let own = format!("http://{}", server.address);
    let allowed = send(&[("origin", &own), ("sec-fetch-site", "same-origin")]);
    assert_eq!(allowed.ok()["gone"], 2);
    assert!(!allowed.headers.contains_key("access-control-allow-origin"));
    let page = server.get("/");
    let policy = page.headers["content-security-policy"].to_str().unwrap();
    assert!(policy.contains("default-src 'none'") && !policy.contains("unsafe"), "{policy}");
}

#[test]
fn a_token_guards_all_but_the_page_itself() {
    let folder = Folder::with(TRUST);
    let mut command = folder.gradus("serve", &["--port", "0", "--allow-host", "gradus.test"]);
    let server = Server::start(command.env("GRADUS_TOKEN", "a-token-for-a-test"));
    for path in ["/api/model", "/api/events", "/api/weights", "/view/clauses", "/page/other"] {
        server.get(path).assert_refused(401, "token");
    }
    let send = |token| {
        server.send("POST /api/command", &[("authorization", token), ("host", "gradus.test")], EDIT)
    };
    send("Bearer a-token-for-a-tes").assert_refused(401, "token");
    assert_eq!(send("Bearer a-token-for-a-test").ok()["version"], 1);
    assert_eq!((server.get("/").status, server.get("/page/main.js").status), (200, 200));
}

#[test]
fn it_does_not_start_in_the_open_without_a_token() {
    let folder = Folder::with(TRUST);
    for flags in [["--host", "0.0.0.0"], ["--allow-host", "gradus.test"], ["--token", ""]] {
        let output = folder.gradus("serve", &flags).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{flags:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("token"), "{flags:?}");
    }
}

#[test]
fn no_request_reads_or_writes_a_path() {
    let folder = Folder::with(TRUST);
    folder.write("secret.csv", "ann,secret\n");
    folder.write("weights.csv", "hop,0\n");
    let server = folder.serve(&[]);
    for command in
        ["load knows secret.csv", "weights weights.csv", "save out", "\u{feff} save. out"]
    {
        server.command(command).assert_refused(400, "cannot name a file");
        server.transact(&[command]).assert_refused(400, "cannot name a file");
    }
    assert_eq!(server.command(r#"+ .input knows(a, b) from "secret.csv"."#).status, 400);
    server.post("/api/csv?relation=knows&name=secret.csv", "ann,ed\n").ok();
    for path in ["/secret.csv", "/page/../secret.csv", "/page/%2e%2e/p.qdl"] {
        server.get(path).assert_refused(404, "no such route");
    }
    server.command("quit").assert_refused(400, "signal");
    assert_eq!((server.degree("trust(secret)"), server.degree("trust(cy)")), (0.0, 0.72));
    assert!(!folder.path("out").exists());
}

#[test]
fn any_symbol_of_a_grammar_has_proofs_and_is_only_text_in_a_header() {
    let folder = Folder::with("");
    folder.write("p.gr", "1\tROOT\ta\";b/é\n1\ta\";b/é\tword\n");
    let mut command = folder.command(env!("CARGO_BIN_EXE_gradus"));
    let server = Server::start(command.args(["serve", "p.gr", "--port", "0"]));
    let download = server.get("/api/csv?relation=a%22%3Bb%2F%C3%A9");
    assert_eq!(download.headers["content-disposition"], r#"attachment; filename="a__b__.csv""#);
    server.command("parse word").ok();
    let proof = server.post("/view/proof", r#"["a\";b/é", [0, 1]]"#).ok();
    assert_eq!(proof["view"][1]["literal"], "a\";b/é(0, 1)");
}

#[test]
fn a_request_past_a_limit_is_stopped_and_changes_nothing() {
    let folder = Folder::with(TRUST);
    let hasty = folder.serve(&["--query-timeout", "0.2", "--max-body", "1000"]);
    hasty.command(&format!("?- {ENDLESS}.")).assert_refused(422, "--query-timeout");
    hasty.post("/api/csv?relation=knows", &"a,b\n".repeat(251)).assert_refused(413, "--max-body");
    hasty.command("why 101 trust(cy).").assert_refused(400, "at most 100");
    assert_eq!(hasty.command("weight hop 0").ok()["gone"], 2);

    let server = folder.serve(&["--update-timeout", "0.2", "--max-tuples", "1000"]);
    let endless = ["weight hop 0".to_owned(), format!("+ n(X) :- {ENDLESS}.")];
    server.transact(&endless).assert_refused(422, "--update-timeout");
    server.command("?- X in 1..100000.").assert_refused(422, "1000 tuples");
    assert_eq!(server.degree("trust(cy)"), 0.72);
}

#[test]
fn a_signal_ends_the_server_cleanly_whatever_its_clients_do() {
    for signal in ["TERM", "INT"] {
        let folder = Folder::with(TRUST);
        let server = folder.serve(&["--state", "s.db", "--update-timeout", "100000"]);
        server.command("weight hop 0.5").ok();
        let mut subscriber = server.open("GET /api/events", "");
        subscriber.read_exact(&mut [0; 1]).unwrap();
        let _idle = std::net::TcpStream::connect(&server.address).unwrap();
        let endless = format!(r#"{{"commands":["weight hop 0","+ n(X) :- {ENDLESS}."]}}"#);
        let _busy = server.open("POST /api/command", &endless);
        // By the time this is answered, the update has been read.
        assert_eq!(server.get("/").status, 200);

        let (status, errors) = server.stop(signal);
        assert_eq!(status.code(), Some(0), "{errors}");
        assert!(!folder.path("s.db-journal").exists());
        assert_eq!(folder.shell("?- trust(cy).").clean()[0]["answers"][0]["degree"], 0.4);
    }
}
