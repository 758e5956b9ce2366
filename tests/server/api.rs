//! What each route answers.

use serde_json::{Value, json};

use crate::running::{Folder, GRAMMAR, SENTENCE, TRUST};

#[test]
fn commands_are_answered_as_the_shell_answers_them() {
    let commands = [
        "?- trust(Who).",
        "weight hop 0.5",
        "+ 0.4 :: knows(di, ed).",
        "- knows(cy, di).",
        "+ far: 0.5 :: far(X) :- trust(X).",
        "why 2 far(cy).",
        "whynot trust(ed).",
        "holds trust(X) :- knows(_, X).",
        "drop far",
        "clauses",
        "weight hip 0.5",
        "?- trust(",
    ];
    let folder = Folder::with(TRUST);
    let (server, shell) = (folder.serve(&["--exact"]), folder.shell(&commands.join("\n")));
    assert_eq!(shell.replies.len(), commands.len());
    for (command, expected) in commands.iter().zip(shell.replies) {
        let reply = server.command(command).json();
        for (name, value) in expected.as_object().unwrap().iter().filter(|it| it.0 != "ms") {
            assert_eq!(&reply[name], value, "`{name}` of `{command}`");
        }
    }
}

#[test]
fn a_transaction_is_applied_whole_or_not_at_all() {
    let server = Folder::with(TRUST).serve(&[]);
    server.transact(&["weight hop 0.5", "+ knos(a, b)."]).assert_refused(400, "knos");
    server.transact(&["weight hop 0.5", "?- trust(X)."]).assert_refused(400, "command 2 is not");
    let faulty = ["weight hop 0.5", "+ odd(Y) :- trust(X), Y = X + 1."];
    server.transact(&faulty).assert_refused(400, "where X =");
    server.command("begin").assert_refused(400, "one request");
    assert_eq!(server.degree("trust(cy)"), 0.72);

    let reply = server.transact(&["weight hop 0.5", "+ knows(ann, ed).", "- knows(cy, di)."]).ok();
    let counts =
        ["changed", "raised", "lowered", "appeared", "gone", "version"].map(|it| &reply[it]);
    assert_eq!(counts, [3, 0, 1, 1, 1, 1]);
}

#[test]
fn answers_and_changes_are_cut_at_their_limits() {
    let server = Folder::with(TRUST).serve(&["--max-answers", "2", "--max-changes", "1"]);
    let cut = server.command("?- trust(X).").ok();
    assert_eq!((cut["answers"].as_array().unwrap().len(), &cut["truncated"]), (2, &json!(true)));
    let best = server.post("/api/command", r#"{"command":"?- trust(X).","top":1}"#).ok();
    assert_eq!(best["answers"], json!([{ "bindings": { "X": "bo" }, "degree": 0.9 }]));
    assert_eq!(server.command("?- trust(X), X != bo.").ok()["truncated"], Value::Null);
    let page = server.get("/api/tuples?relation=trust&limit=50").ok();
    assert_eq!(page["tuples"].as_array().unwrap().len(), 2);
    let update = server.command("weight hop 0.5").ok();
    assert_eq!((&update["changed"], update["changes"].as_array().unwrap().len()), (&json!(2), 1));
}

#[test]
fn tuples_are_sorted_filtered_and_paged() {
    let program = r#"0.3 :: p("New York", 2).  0.3 :: p(york, 10).  0.9 :: p(oslo, 1).  0.1 :: p(rome, 1).
        .input p(city, size) from none."#;
    let server = Folder::with(program).serve(&[]);
    let cities = |parameters: &str| -> String {
        let reply = server.get(&format!("/api/tuples?relation=p&{parameters}")).ok();
        let tuples = reply["tuples"].as_array().unwrap().iter();
        tuples.map(|it| it["tuple"][0].as_str().unwrap()).collect::<Vec<&str>>().join(",")
    };
    assert_eq!(cities(""), "oslo,New York,york,rome");
    assert_eq!(cities("order=asc"), "rome,New York,york,oslo");
    assert_eq!(cities("sort=size"), "oslo,rome,New York,york");
    assert_eq!(cities("sort=size&order=desc&offset=1&limit=2"), "New York,oslo");
    assert_eq!(cities("offset=18446744073709551615"), "");
    assert_eq!(cities("filter=YORK"), "New York,york");
    assert_eq!(cities("filter=size%3D1"), "oslo,rome");
    assert_eq!(cities("filter=city%3D%22new+york%22+2"), "New York");
    assert_eq!(cities("above=0.1&upto=0.3"), "New York,york");

    let reply = server.get("/api/tuples?relation=p&filter=york&limit=1").ok();
    assert_eq!([&reply["total"], &reply["matched"], &reply["histogram"]["counts"][5]], [4, 2, 2]);
    assert_eq!(reply["tuples"][0]["atom"], r#"p("New York", 2)"#);
    server.get("/api/tuples?relation=p&sort=town").assert_refused(400, "city, size, degree");
    server.get("/api/tuples?relation=q").assert_refused(400, "no relation `q`");
    server.get("/api/tuples?relation=p&limit=-1").assert_refused(400, "limit");
}

#[test]
fn facts_go_up_and_come_down_as_csv() {
    let server = Folder::with(TRUST).serve(&["--exact"]);
    let upload = |csv| server.post("/api/csv?relation=knows&name=more.csv", csv);
    upload("from,to,degree\nann,ed,0.5\nann,flo,7\n").assert_refused(400, "more.csv:3:3");
    let form = [("content-type", "multipart/form-data; boundary=x")];
    server.send("POST /api/csv?relation=knows", &form, "ann,ed").assert_refused(400, "not a form");
    assert_eq!(server.degree("trust(ed)"), 0.0);
    let reply = upload("to,from,note,degree\n=1+1,ann,hello,0.95\n").ok();
    assert!(reply["warnings"][0].as_str().unwrap().contains("note"), "{reply}");

    let download = server.get("/api/csv?relation=trust");
    assert_eq!(download.headers["content-disposition"], r#"attachment; filename="trust.csv""#);
    assert_eq!(download.text, "p,degree\n'=1+1,0.95\nbo,0.9\ncy,0.72\ndi,0.45\n");
    assert_eq!(server.get("/api/csv?goal=knows(X,cy)").text, "X,degree\nbo,0.8\n");
}

#[test]
fn weights_are_saved_loaded_and_reset_to_those_of_the_start() {
    let server = Folder::with(TRUST).serve(&["--set", "direct=0.75"]);
    server
        .transact(&["+ 0.5 :: far(X) :- trust(X).", "weight 3 0", "weight hop 0.123456789012345"])
        .ok();
    let saved = server.get("/api/weights").text;
    assert_eq!(saved, "clause,weight\ndirect,0.75\nhop,0.123456789012345\n3,0\n");
    server.send("DELETE /api/weights", &[], "").ok();
    assert_eq!(server.get("/api/weights").text, "clause,weight\ndirect,0.75\nhop,0.9\n3,0.5\n");
    server.post("/api/weights", &saved).ok();
    assert_eq!(server.get("/api/weights").text, saved);
}

#[test]
fn a_sentence_is_parsed_and_then_follows_the_weights() {
    let server = Folder::with(GRAMMAR).serve(&[]);
    let before = server.command(&format!("parse {SENTENCE}")).ok();
    let update = server.command("weight to_noun 0.9").ok();
    assert_eq!(update["sentences"][0]["old"], before["parses"][0]);
    assert_ne!(update["sentences"][0]["new"]["tree"], before["parses"][0]["tree"]);
    let model = server.get("/api/model").ok();
    assert_eq!((&model["grammar"], &model["sentences"]), (&json!(true), &json!([SENTENCE])));
}

#[test]
fn the_model_is_described_and_a_wrong_request_explained() {
    let server = Folder::with(TRUST).serve(&[]);
    let relations = json!([
        { "relation": "knows", "columns": ["from", "to"], "tuples": 3, "output": false },
        { "relation": "trust", "columns": ["p"], "tuples": 3, "output": true },
    ]);
    assert_eq!(server.get("/api/model").ok()["relations"], relations);
    server.get("/api/nothing").assert_refused(404, "no such route");
    server.get("/api/command").assert_refused(405, "method");
    for body in ["", "weight hop 0.5", "{}", r#"{"command":"stats","commands":[]}"#, "[[[["] {
        server.post("/api/command", body).assert_refused(400, "the body must be");
    }
}
